//! Every coalition of a scenario's players on one day: values, shares, the frontier, and the four
//! cases of Shabanzadeh, Sheikh-El-Eslami and Haghifam (2017).

mod partitions;

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Serialize;

use super::day::StudyDay;
use super::{frontier, game};
use crate::bidding::portfolio::valuation::{Plans, Valuation};
use crate::bidding::portfolio::{DualPrices, Effort, Portfolio, Setting};
use crate::coalition::formation::{Formation, Partition};
use crate::coalition::game::{Game, MOST_EXACT_PLAYERS};
use crate::coalition::surplus::Surplus;
use crate::coalition::{Group, Values, subsets};
use crate::error::{Error, Result};
use crate::math::risk::Risk;
use crate::results::folder::Folder;
use crate::scenario::Scenario;

/// Real time on or off, and `beta`.
const FOUR_CASES: [(bool, f64); 4] = [(false, 0.0), (false, 0.85), (true, 0.0), (true, 0.85)];

const VALUE_COLUMNS: [&str; 8] = [
    "coalition",
    "value",
    "upper_bound",
    "expected_profit",
    "cvar",
    "surplus",
    "surplus_lower",
    "surplus_upper",
];

/// The grand coalition in one setting.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Case {
    pub real_time: bool,
    pub beta: f64,
    pub effort: &'static str,
    /// The sum of its members' values alone.
    pub apart: f64,
    pub together: f64,
    pub surplus: f64,
    pub surplus_lower: f64,
    pub surplus_upper: f64,
}

#[derive(Serialize)]
pub(crate) struct Summary {
    #[serde(flatten)]
    pub case: Case,
    #[serde(flatten)]
    pub game: game::Summary,
    pub best_partition: Vec<String>,
    pub cases: Vec<Case>,
    /// With price makers: for each expectation of outsiders, whether the scenario's allocation holds the grand coalition together.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub stability: BTreeMap<&'static str, game::Verdict>,
    /// With price makers: the largest share of its value that a group could gain by another plan, in any partition.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub regret: Option<f64>,
    pub warnings: Vec<String>,
}

impl Case {
    fn of(values: &Valuation, everyone: &[usize]) -> Self {
        Self::with(&values.portfolio(everyone), values.of(everyone).value, Surplus::of(values, everyone))
    }

    fn with(portfolio: &Portfolio, together: f64, surplus: Surplus) -> Self {
        Self {
            real_time: portfolio.setting.imbalance.is_some(),
            beta: portfolio.risk.beta,
            effort: portfolio.setting.effort.name(),
            apart: together - surplus.found,
            together,
            surplus: surplus.found,
            surplus_lower: surplus.lower,
            surplus_upper: surplus.upper,
        }
    }
}

/// The frontier and the other cases take some forty more plans, so they are fast unless `thorough`.
pub(crate) fn run(scenario: &Scenario, thorough: bool, mut folder: Folder) -> Result<Summary> {
    let rules = &scenario.coalitions;
    if !(2..=MOST_EXACT_PLAYERS).contains(&rules.players.len()) {
        let message = format!(
            "this study values every coalition, so it takes 2 to {MOST_EXACT_PLAYERS} players, and the scenario has {}",
            rules.players.len()
        );
        return Err(Error::input(message).within(&scenario.name));
    }
    partitions::check_size(scenario)?;
    let day = StudyDay::of(scenario)?;
    let (everyone, mut plans): (Group, _) = ((0..rules.players.len()).collect(), Plans::default());
    let mut values = Valuation::new(
        &day.players,
        scenario.planning.risk,
        day.setting(),
        rules.cost_per_member,
        &mut plans,
    );
    if let Some(curves) = &day.curves {
        return partitions::study(&day, &mut values, curves, folder);
    }
    let game = Game::among(&mut values, &everyone)?;
    let mut partition: Partition = everyone.iter().map(|&player| vec![player]).collect();
    Formation::new(&mut values, rules.allocation, 0, rules.max_size).optimise(&mut partition)?;

    let side_setting =
        if thorough { day.setting() } else { Setting { effort: Effort::Fast, ..day.setting() } };
    let frontier = frontier::trace(&day, &values, side_setting)?;
    let case = Case::of(&values, &everyone);
    let summary = Summary {
        case,
        game: game::Summary::of(rules.players.iter().map(|player| player.name.clone()).collect(), game)?,
        best_partition: partition.iter().map(|group| rules.name(group)).collect(),
        cases: FOUR_CASES
            .par_iter()
            .map(|&wanted| {
                if wanted == (case.real_time, case.beta) {
                    Ok(case)
                } else {
                    other_case(&day, side_setting, wanted)
                }
            })
            .collect::<Result<_>>()?,
        stability: BTreeMap::new(),
        regret: None,
        warnings: day.warnings.clone(),
    };

    let by_partition = partitions::values(scenario, &mut values)?;
    folder.begin(&scenario.origin(), &["values", "allocations", "frontier", "cases", "partitions"])?;
    write_values(&folder, scenario, &values, &everyone)?;
    folder.table("partitions", &partitions::COLUMNS)?.append(&by_partition)?;
    summary.game.write_allocations(&folder)?;
    folder.table("frontier", &frontier::COLUMNS)?.append(&frontier)?;
    write_cases(&folder, &summary.cases)?;
    folder.finish(&summary)?;
    Ok(summary)
}

fn write_cases(folder: &Folder, cases: &[Case]) -> Result<()> {
    let row = |case: &Case| {
        (
            case.real_time,
            case.beta,
            case.effort,
            case.apart,
            case.together,
            case.surplus,
            case.surplus_lower,
            case.surplus_upper,
        )
    };
    let columns =
        ["real_time", "beta", "effort", "apart", "together", "surplus", "surplus_lower", "surplus_upper"];
    folder.table("cases", &columns)?.append(&cases.iter().map(row).collect::<Vec<_>>())
}

fn other_case(day: &StudyDay, setting: Setting, (real_time, beta): (bool, f64)) -> Result<Case> {
    let scenario = day.scenario;
    let imbalance = real_time.then(|| scenario.rules.dual_prices.unwrap_or(DualPrices::FOR_PLANNING));
    let (everyone, mut plans): (Group, _) = ((0..day.players.len()).collect(), Plans::default());
    let risk = Risk { beta, ..scenario.planning.risk };
    let mut values = Valuation::new(
        &day.players,
        risk,
        Setting { imbalance, ..setting },
        scenario.coalitions.cost_per_member,
        &mut plans,
    );
    values.prepare(std::slice::from_ref(&everyone))?;
    Ok(Case::of(&values, &everyone))
}

fn write_values(folder: &Folder, scenario: &Scenario, values: &Valuation, everyone: &[usize]) -> Result<()> {
    let row = |group: &Group| {
        let (worth, (mean, cvar)) =
            (values.of(group), values.portfolio(group).mean_and_cvar(&values.plan(group).courses));
        let surplus = if group.len() > 1 { Surplus::of(values, group) } else { Surplus::default() };
        (
            scenario.coalitions.name(group),
            worth.value,
            worth.bound,
            mean,
            cvar,
            surplus.found,
            surplus.lower,
            surplus.upper,
        )
    };
    folder
        .table("values", &VALUE_COLUMNS)?
        .append(&smallest_first(everyone).iter().map(row).collect::<Vec<_>>())
}

fn smallest_first(everyone: &[usize]) -> Vec<Group> {
    let mut groups = subsets(everyone);
    groups.sort_by_key(|group| (group.len(), group.clone()));
    groups
}
