//! One portfolio's best bids and schedules for a day.

use serde::Serialize;

use super::day::StudyDay;
use crate::bidding::portfolio::equilibrium::sum_of_others;
use crate::bidding::portfolio::valuation::{Plans, Valuation};
use crate::bidding::portfolio::{Effort, Plan, Portfolio, Positions, Residual, Setting};
use crate::coalition::{Group, Values};
use crate::error::{Error, Result};
use crate::market::price_impact::ResidualCurves;
use crate::results::folder::Folder;
use crate::results::{Line, Row};
use crate::scenario::Scenario;
use crate::time::{Intervals, MINUTES_PER_HOUR};

#[derive(Serialize)]
pub(crate) struct Summary {
    pub members: String,
    pub objective: f64,
    pub upper_bound: f64,
    pub expected_profit: f64,
    pub cvar: f64,
    pub alpha: f64,
    pub beta: f64,
    pub real_time: bool,
    pub effort: &'static str,
    pub scenarios: usize,
    pub warnings: Vec<String>,
}

/// Schedules the named players as one, or with no names all of them.
pub(crate) fn run(scenario: &Scenario, members: &[String], folder: Folder) -> Result<Summary> {
    let group = find_members(scenario, members)?;
    let day = StudyDay::of(scenario)?;
    let risk = match group[..] {
        [player] => scenario.owners[scenario.coalitions.players[player].owner].risk,
        _ => scenario.planning.risk,
    };
    let (setting, mut plans) = (day.setting(), Plans::default());
    // With real time off the search is hard, and needs the union of the members' schedules as a start.
    let mut quick =
        Valuation::new(&day.players, risk, Setting { effort: Effort::Fast, ..setting }, 0.0, &mut plans);
    let alone = Portfolio { setting, ..quick.portfolio(&group) };
    let curves = day.curves.as_ref().filter(|_| alone.is_price_maker());
    let equilibrium = curves.map(|curves| among_the_others(&day, curves, &group, &alone)).transpose()?;
    let portfolio = match curves.zip(equilibrium.as_ref()) {
        Some((curves, (_, others))) => alone.facing(Residual::new(curves, others)),
        None => alone.clone(),
    };
    let plan = if let Some((plan, _)) = &equilibrium {
        plan.clone()
    } else if group.len() > 1 && setting.imbalance.is_none() {
        quick.prepare(std::slice::from_ref(&group))?;
        let found = quick.plan(&group).clone();
        if setting.effort == Effort::Fast { found } else { portfolio.plan(Some(found.courses))? }
    } else {
        portfolio.plan(None)?
    };

    let (expected_profit, cvar) = portfolio.mean_and_cvar(&plan.courses);
    let summary = Summary {
        members: scenario.coalitions.name(&group),
        objective: plan.objective,
        upper_bound: plan.upper_bound,
        expected_profit,
        cvar,
        alpha: risk.alpha,
        beta: risk.beta,
        real_time: scenario.rules.real_time,
        effort: setting.effort.name(),
        scenarios: day.outlook.futures.len(),
        warnings: day.warnings.clone(),
    };
    write(&day, &group, &portfolio, &plan, &summary, folder)?;
    Ok(summary)
}

/// A price-making group's plan in equilibrium with all other players apart, and what those inject.
fn among_the_others(
    day: &StudyDay,
    curves: &ResidualCurves,
    group: &[usize],
    own: &Portfolio,
) -> Result<(Plan, Positions)> {
    let other = |player: usize| {
        let risk = day.scenario.owners[day.scenario.coalitions.players[player].owner].risk;
        Portfolio { holdings: day.players[player].clone(), risk, ..own.clone() }
    };
    let others = (0..day.players.len()).filter(|player| !group.contains(player)).map(other);
    let groups: Vec<Portfolio> = others.chain([own.clone()]).collect();
    let mut plans = curves.equilibrium(&groups, &vec![None; groups.len()])?.plans;
    let injections: Vec<Positions> =
        groups.iter().zip(&plans).map(|(group, plan)| group.expected_injection(plan)).collect();
    Ok((plans.swap_remove(groups.len() - 1), sum_of_others(&injections, groups.len() - 1)))
}

fn find_members(scenario: &Scenario, names: &[String]) -> Result<Group> {
    let mut group = Group::new();
    for name in names {
        let refusal = |advice: &str| Error::input(format_args!("--members names \"{name}\"; {advice}"));
        let found =
            scenario.coalitions.find(name.trim(), &scenario.owners).map_err(|advice| refusal(&advice))?;
        if found.iter().any(|player| group.contains(player)) {
            return Err(refusal("that player is named twice"));
        }
        group.extend(found);
    }
    group.sort_unstable();
    Ok(if names.is_empty() { (0..scenario.coalitions.players.len()).collect() } else { group })
}

/// A row for one interval. Where intervals are shorter than an hour, it ends with the minute of the
/// hour at which its interval starts, and with the interval's length.
struct IntervalRow<R> {
    cells: R,
    intervals: Intervals,
    interval: usize,
}

impl<R: Row> Row for IntervalRow<R> {
    fn write(&self, line: &mut Line) {
        self.cells.write(line);
        if self.intervals != Intervals::HOURLY {
            line.push(&(self.intervals.start_minute(self.interval) as u32 % MINUTES_PER_HOUR));
            line.push(&self.intervals.minutes());
        }
    }
}

fn interval_columns<'a>(columns: &[&'a str], intervals: Intervals) -> Vec<&'a str> {
    [columns, if intervals == Intervals::HOURLY { &[] } else { &["minute", "minutes"] }].concat()
}

fn write_bids(day: &StudyDay, portfolio: &Portfolio, plan: &Plan, folder: &Folder) -> Result<()> {
    let (intervals, is_curve) = (day.outlook.intervals, portfolio.offers_curve());
    let mut rows = Vec::new();
    for interval in 0..intervals.count() {
        let hour = intervals.hour_of(interval) as u32 + 1;
        for &bus in plan.courses[0].positions.keys() {
            let points = plan.points(&day.outlook, bus, interval);
            for (price, mw) in &points[..if is_curve { points.len() } else { 1 }] {
                let cells = (hour, day.scenario.network.number(bus), is_curve.then_some(price.0), mw.0);
                rows.push(IntervalRow { cells, intervals, interval });
            }
        }
    }
    folder.table("bids", &interval_columns(&["hour", "bus", "price", "mw"], intervals))?.append(&rows)
}

fn write_schedules(day: &StudyDay, group: &[usize], plan: &Plan, folder: &Folder) -> Result<()> {
    const COLUMNS: [&str; 9] =
        ["scenario", "hour", "owner", "asset", "kind", "mw", "power_mw", "on", "stored_mwh"];

    let StudyDay { scenario, outlook, players, .. } = day;
    let intervals = outlook.intervals;
    let mut table = folder.table("schedules", &interval_columns(&COLUMNS, intervals))?;
    let owner = |player: usize| scenario.owners[scenario.coalitions.players[player].owner].name.as_str();
    for (future, course) in outlook.futures.iter().zip(&plan.courses) {
        let holdings = group
            .iter()
            .flat_map(|&player| players[player].iter().map(move |holding| (owner(player), holding)));
        for ((owner, holding), operation) in holdings.zip(&course.operations) {
            let (name, kind) = (holding.asset.name.as_str(), &holding.asset.kind);
            let (mean_mw, levels) =
                (kind.mean_mw(holding.state, operation), kind.levels(holding.state, operation));
            let row = |interval: usize| {
                let cells = (
                    future.name.as_str(),
                    intervals.hour_of(interval) as u32 + 1,
                    owner,
                    name,
                    kind.name(),
                    mean_mw[interval],
                    operation.mw[interval],
                    kind.is_switched().then_some(u32::from(operation.on[interval])),
                    levels.as_ref().map(|levels| levels[interval]),
                );
                IntervalRow { cells, intervals, interval }
            };
            table.append(&(0..intervals.count()).map(row).collect::<Vec<_>>())?;
        }
    }
    Ok(())
}

fn write(
    day: &StudyDay,
    group: &[usize],
    portfolio: &Portfolio,
    plan: &Plan,
    summary: &Summary,
    mut folder: Folder,
) -> Result<()> {
    folder.begin(&day.scenario.origin(), &["bids", "schedules", "scenarios"])?;
    write_bids(day, portfolio, plan, &folder)?;
    write_schedules(day, group, plan, &folder)?;
    let profits = day
        .outlook
        .futures
        .iter()
        .zip(portfolio.profits(&plan.courses))
        .map(|(future, profit)| (future.name.as_str(), future.probability, profit));
    folder
        .table("scenarios", &["scenario", "probability", "profit"])?
        .append(&profits.collect::<Vec<_>>())?;
    folder.finish(summary)
}
