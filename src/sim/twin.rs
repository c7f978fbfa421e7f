//! Twins: forks that a run carries beside itself, to measure it against what would have happened otherwise.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Simulation;
use super::actors::cartel::{self, ProfitsApart};
use super::actors::portfolio::Outlooks;
use super::core::Rows;
use crate::coalition::formation::Basis;
use crate::error::Result;
use crate::results::{Day, GainRow};
use crate::scenario::{FormationRule, Scenario};
use crate::time::MINUTES_PER_HOUR;
use crate::units::Market;

/// A twin has no twins of its own.
#[derive(Default)]
pub(super) struct Twins {
    /// For each cartel, a fork without it. Empty if the cartels report no surplus.
    pub of_cartels: Vec<Simulation>,
    /// The fork in which no players bid together, if the run measures its members' gains.
    pub apart: Option<Box<Simulation>>,
    /// For a backtest, the fork with perfect foresight.
    pub foresight: Option<Box<Simulation>>,
    pub unreported: Unreported,
}

/// For each player that may still join its first coalition, its days so far: profit, profit apart, and what moved prices earned it.
/// They go into `gains.csv` on the day that it joins, so that the table has every member's whole run and nobody else's.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Unreported {
    members: BTreeSet<String>,
    days: BTreeMap<String, Vec<(u32, [f64; 3])>>,
}

/// Nobody reads a twin's tables, so it validates plans only if its players decide by that.
fn for_twin(mut scenario: Scenario) -> Arc<Scenario> {
    scenario.monitor = Default::default();
    if scenario.coalitions.decide_on != Basis::Validated {
        scenario.planning.validation_scenarios = 0;
    }
    Arc::new(scenario)
}

fn without_cartel(scenario: &Scenario, cartel: usize) -> Arc<Scenario> {
    let mut apart = scenario.clone();
    apart.cartels.remove(cartel);
    for_twin(apart)
}

fn without_coalitions(scenario: &Scenario) -> Option<Arc<Scenario>> {
    let has_coalitions = scenario.coalitions.are_possible() || scenario.retail.has_groups();
    (scenario.coalitions.twin && has_coalitions).then(|| {
        let mut apart = scenario.clone();
        apart.retail.competitors.iter_mut().for_each(|competitor| competitor.group = None);
        (apart.coalitions.formation, apart.coalitions.groups) = (FormationRule::Fixed, Vec::new());
        for_twin(apart)
    })
}

/// Goes on from `parent` under the twin's scenario, if there are both.
fn fork_of(parent: Option<&Simulation>, scenario: Option<Arc<Scenario>>) -> Result<Option<Box<Simulation>>> {
    parent.zip(scenario).map(|(parent, scenario)| parent.fork_alone(scenario).map(Box::new)).transpose()
}

impl Simulation {
    /// The twins of a simulation that stands at the eve of day 1.
    pub(super) fn first_twins(&self) -> Result<Twins> {
        let scenario = &self.scenario;
        let of_cartel = |cartel: usize| self.fork_alone(without_cartel(scenario, cartel));
        // These begin afresh: a fork would carry the standing groups, or the outlook, into them.
        let build =
            |scenario: Option<Arc<Scenario>>| scenario.map(|own| Self::build(own).map(Box::new)).transpose();
        Ok(Twins {
            of_cartels: (0..scenario.cartels.len()).map(of_cartel).collect::<Result<_>>()?,
            apart: build(without_coalitions(scenario))?,
            foresight: build(scenario.with_perfect_foresight().map(for_twin))?,
            unreported: Unreported::default(),
        })
    }

    /// The twins of a fork of this simulation that goes on under `scenario`.
    pub(super) fn twins_under(&self, scenario: &Scenario) -> Result<Twins> {
        let Twins { of_cartels, apart, foresight, unreported } = &self.twins;
        let has_lost_twins = of_cartels.len() < self.scenario.cartels.len();
        let cartels =
            scenario.cartels.iter().enumerate().filter(|_| !has_lost_twins).map(|(position, cartel)| {
                // A cartel that is new in the fork is measured against its members' going on as they were.
                let mut own = self.scenario.cartels.iter().zip(of_cartels);
                let twin = own.find(|(own, _)| own.name == cartel.name).map_or(self, |(_, twin)| twin);
                twin.fork_alone(without_cartel(scenario, position))
            });
        Ok(Twins {
            of_cartels: cartels.collect::<Result<_>>()?,
            apart: fork_of(apart.as_deref(), without_coalitions(scenario))?,
            foresight: fork_of(foresight.as_deref(), scenario.with_perfect_foresight().map(for_twin))?,
            unreported: unreported.clone(),
        })
    }

    /// Simulates each twin's day, and tells the world what it needs to know of them.
    pub(super) fn step_twins(&mut self) -> Result<()> {
        let today = self.summary().days + 1;
        let apart = self.scenario.cartels.iter().zip(&mut self.twins.of_cartels).map(|(cartel, twin)| {
            let day = twin
                .step()
                .map_err(|error| error.within(format_args!("without the cartel {}", cartel.name)))?;
            let profit = |member: &String| {
                (member.as_str().into(), day.map_or(0.0, |day| cartel::profit(member, day)))
            };
            let members = self.scenario.cartel_members(&cartel.name, today);
            Ok((cartel.name.as_str().into(), members.iter().map(profit).collect()))
        });
        self.world.resource_mut::<ProfitsApart>().0 = apart.collect::<Result<_>>()?;
        if let Some(twin) = &mut self.twins.foresight
            && let Some(day) = twin.step().map_err(|error| error.within("with perfect foresight"))?
        {
            self.world.resource_mut::<Outlooks>().compare_with(day);
        }
        if let Some(twin) = &mut self.twins.apart {
            twin.step().map_err(|error| error.within("in the twin run without coalitions"))?;
        }
        Ok(())
    }

    /// Sets the day's profit of each player that is or has been in a coalition against its profit in the twin.
    pub(super) fn record_gains(&mut self) {
        let Twins { apart: Some(twin), unreported, .. } = &mut self.twins else { return };
        let (apart, rules) = (twin.world.resource::<Rows>().day(), &self.scenario.coalitions);
        let day = &mut self.world.resource_mut::<Rows>().into_inner().0;
        let mut from_prices = earned_from_prices(day, apart);
        let is_of_players =
            |coalition: &str| day.coalitions.iter().any(|row| *row.coalition == *coalition && !row.is_cartel);
        let mut transferred = 0.0;
        for row in day.allocations.iter().filter(|row| is_of_players(&row.coalition)) {
            unreported.members.insert(row.member.to_string());
            transferred += from_prices.remove(&row.coalition).unwrap_or(0.0);
        }
        let [profits, profits_apart] = [&*day, apart].map(|day| {
            day.profits.iter().map(|row| (row.actor.clone(), row.profit)).collect::<BTreeMap<_, _>>()
        });
        for competitor in self.scenario.retail.competitors.iter().filter(|own| own.group.is_some()) {
            let member: Arc<str> = self.scenario.retailers[competitor.retailer].name.as_str().into();
            let [profit, profit_apart] =
                [&profits, &profits_apart].map(|all| all.get(&member).copied().unwrap_or(0.0));
            transferred += earned_from_margin(&member, day, apart);
            day.gains.push(GainRow { day: day.day, member, profit, profit_apart });
        }
        for player in &rules.players {
            let of =
                |figures: &BTreeMap<Arc<str>, f64>| figures.get(player.name.as_str()).copied().unwrap_or(0.0);
            let mut days = unreported.days.remove(&player.name).unwrap_or_default();
            days.push((day.day, [of(&profits), of(&profits_apart), of(&from_prices)]));
            if unreported.members.contains(&player.name) {
                for (date, [profit, profit_apart, from_prices]) in days {
                    day.gains.push(GainRow {
                        day: date,
                        member: player.name.as_str().into(),
                        profit,
                        profit_apart,
                    });
                    transferred += from_prices;
                }
            } else if rules.formation != FormationRule::Fixed {
                unreported.days.insert(player.name.clone(), days);
            }
        }
        day.gains.sort_by_key(|row| row.day);
        day.pooling.transferred = Some(transferred);
    }
}

/// What a retailer's sales earn at its margin beyond what they would at its margin in the twin.
fn earned_from_margin(retailer: &str, day: &Day, apart: &Day) -> f64 {
    let [own, apart] = [day, apart].map(|day| day.retail.iter().find(|row| *row.retailer == *retailer));
    own.zip(apart).map_or(0.0, |(own, apart)| own.mwh * (own.margin - apart.margin))
}

/// What each actor's day-ahead trades earn at the run's prices beyond what they would at the twin's.
fn earned_from_prices(day: &Day, apart: &Day) -> BTreeMap<Arc<str>, f64> {
    let prices = day.prices.iter().zip(&apart.prices).filter(|(own, _)| own.market == Market::DayAhead);
    let rises: BTreeMap<(&str, u32), f64> =
        prices.map(|(own, apart)| ((&*own.time, own.bus), own.lmp - apart.lmp)).collect();
    let mut earned = BTreeMap::new();
    for row in day.dispatch.iter().filter(|row| row.market == Market::DayAhead) {
        let mwh = row.mw * f64::from(row.minutes) / f64::from(MINUTES_PER_HOUR);
        *earned.entry(row.actor.clone()).or_default() +=
            mwh * rises.get(&(&*row.time, row.bus)).unwrap_or(&0.0);
    }
    earned
}
