//! A unit commitment problem of PGLib-UC, through the model that a run uses.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use crate::error::{Error, Place, Result};
use crate::grid::{Bus, Network, Topology};
use crate::market::commitment::plant::{Duty, Plant, State};
use crate::market::commitment::{Horizon, Operation, Participant, Period};
use crate::market::curve::Segment;
use crate::market::energy::Bid;
use crate::math::mixed::{MipBound, MipLimits};
use crate::results::folder::Folder;
use crate::scenario::formats::pglib_uc::{self, Problem};
use crate::scenario::input::source::{Inputs, Source};
use crate::time::Intervals;
use crate::units::{BusId, Mw, Price};

#[derive(Serialize)]
pub(crate) struct Summary {
    /// The cost of the schedule, added up from it.
    pub objective: f64,
    pub lower_bound: f64,
    pub gap: f64,
    pub at_node_limit: bool,
    pub start_cost: f64,
    pub starts: u32,
    pub hours: usize,
    pub thermal_units: usize,
    pub renewable_units: usize,
}

pub(crate) fn run(file: &Path, search: MipLimits, mut folder: Folder) -> Result<Summary> {
    let (source, mut inputs) = (Source::Disk(file.to_owned()), Inputs::default());
    let problem = pglib_uc::read(&source, &mut inputs)?;
    let operation =
        solve(&problem, search)?.ok_or_else(|| why_infeasible(&problem).within(Place::new(&source)))?;

    let (mut rows, mut running_cost, mut start_cost, mut starts) = (Vec::new(), 0.0, 0.0, 0);
    for (slot, thermal) in problem.thermal.iter().enumerate() {
        let mut state = thermal.state;
        for (hour, parts) in (1_u32..).zip(&operation.periods) {
            let (on, mw, reserve_mw) = parts[slot];
            let duty = Duty::after(state, on, mw, Intervals::HOURLY);
            running_cost += f64::from(on) * thermal.cost.total(Mw(mw)).0;
            start_cost += duty.started_after.map_or(0.0, |hours| thermal.unit.costs.at(0).start(hours));
            starts += u32::from(duty.started_after.is_some());
            state = duty.state;
            rows.push((thermal.name.as_str(), hour, u32::from(on), mw, reserve_mw, "thermal"));
        }
    }
    for (slot, renewable) in (problem.thermal.len()..).zip(&problem.renewable) {
        rows.extend(
            (1..)
                .zip(&operation.periods)
                .map(|(hour, parts)| (renewable.name.as_str(), hour, 1, parts[slot].1, 0.0, "renewable")),
        );
    }
    let cost = running_cost + start_cost;
    let mip_bound = MipBound {
        cost,
        lower_bound: operation.mip_bound.map_or(cost, |mip_bound| mip_bound.lower_bound.min(cost)),
    };
    let summary = Summary {
        objective: cost,
        lower_bound: mip_bound.lower_bound,
        gap: mip_bound.gap(),
        at_node_limit: mip_bound.falls_short_of(search),
        start_cost,
        starts,
        hours: problem.demand_mw.len(),
        thermal_units: problem.thermal.len(),
        renewable_units: problem.renewable.len(),
    };
    folder.begin(&inputs.finish().origin(None), &["units"])?;
    folder.table("units", &["unit", "hour", "on", "mw", "reserve_mw", "kind"])?.append(&rows)?;
    folder.finish(&summary)?;
    Ok(summary)
}

/// The participants are the thermal units, the renewable ones, and the load.
fn solve(problem: &Problem, search: MipLimits) -> Result<Option<Operation>> {
    let topology = Topology::intact(Arc::new(Network::new(vec![Bus::new(1, 0.0)], Vec::new())))?;
    let plants: Vec<Plant> =
        problem.thermal.iter().map(|thermal| Plant::Unit(thermal.unit.clone())).collect();
    let offers: Vec<Bid> = problem
        .thermal
        .iter()
        .map(|thermal| Bid { fixed: Mw(0.0), curve: thermal.cost.marginal(Mw(0.0), Mw(thermal.max_mw)) })
        .collect();
    let others = |(hour, &demand): (usize, &f64)| {
        let renewable = problem.renewable.iter().map(|renewable| {
            let (least, most) = renewable.ranges[hour];
            Bid {
                fixed: Mw(least),
                curve: [Segment::flat(Mw(most - least), Price(0.0))].into_iter().collect(),
            }
        });
        renewable.chain([Bid::fixed(Mw(-demand))]).collect()
    };
    let others: Vec<Vec<Bid>> = problem.demand_mw.iter().enumerate().map(others).collect();

    let plain = Participant { bus: BusId(0), plant: None, state: State::default(), target_mwh: 0.0 };
    let thermal = problem.thermal.iter().zip(&plants).map(|(thermal, plant)| Participant {
        plant: Some(plant),
        state: thermal.state,
        ..plain
    });
    let period = |hour: usize| Period {
        shortage_price: None,
        interval_of_day: hour,
        topology: &topology,
        bids: offers.iter().chain(&others[hour]).collect(),
        reserve_mw: problem.reserve_mw[hour],
    };
    let horizon = Horizon {
        intervals: Intervals::HOURLY,
        participants: thermal.chain(vec![plain; problem.renewable.len() + 1]).collect(),
        periods: (0..others.len()).map(period).collect(),
        binding: others.len(),
        limits: None,

        least_link_flows: true,
    };
    horizon.operate(search)
}

fn why_infeasible(problem: &Problem) -> Error {
    let thermal: f64 = problem.thermal.iter().map(|thermal| thermal.max_mw).sum();
    let capacity = |hour: usize| {
        thermal + problem.renewable.iter().map(|renewable| renewable.ranges[hour].1).sum::<f64>()
    };
    let needed = |hour: usize| problem.demand_mw[hour] + problem.reserve_mw[hour];
    let cause = match (0..problem.demand_mw.len()).find(|&hour| needed(hour) > capacity(hour)) {
        Some(hour) => format!(
            "hour {} needs {} MW, and all units together have {}",
            hour + 1,
            needed(hour),
            capacity(hour)
        ),
        None => {
            "look at the minimum outputs, the ramps, the least times and the state at the start".to_owned()
        }
    };
    Error::input(format_args!("no commitment meets demand and reserve; {cause}"))
}
