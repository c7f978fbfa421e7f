//! Clearing at the least violation, and then at the least total payment.

use rayon::prelude::*;

use super::anneal::{self, Budget};
use super::enumerate;
use super::payment::{Choice, Payment};
use super::polish::{Dispatch, Finish, polish};
use super::relaxed::{self, Relaxed};
use super::system::{Point, System};
use super::{Effort, Region, Supplier};
use crate::error::Result;
use crate::math::random::Stream;

/// How many more choices are polished while none has proved feasible.
const RESERVE: usize = 3;
/// The least violation is sought closely at any effort, because it sets the limits for all else.
const LEAST_VIOLATION: Finish = Finish { repairs: 40, steps: 0, precision: 1e-4 };

#[derive(Clone, Copy)]
struct Plan {
    /// Independent searches. Every second one roams.
    searches: usize,
    /// How often each takes a new linear form at its best choice.
    rounds: usize,
    /// It takes none unless a voltage has moved this far, per unit.
    drift: f64,
    budget: Budget,
    /// How many choices of a round are polished.
    finalists: usize,
    finish: Finish,
    /// Whether a small market also has all its choices tried.
    enumerates: bool,
}

impl Plan {
    fn of(effort: Effort) -> Self {
        match effort {
            Effort::Fast => Self {
                searches: 1,
                rounds: 2,
                drift: 0.01,
                budget: Budget { chains: 160, patience: 25, sweeps: 5, margin: 0.0, roams: false },
                finalists: 1,
                finish: Finish { repairs: 6, steps: 1, precision: 2e-3 },
                enumerates: false,
            },
            Effort::Thorough => Self {
                searches: 8,
                rounds: 3,
                drift: 0.0,
                budget: Budget { chains: 300, patience: 100, sweeps: 30, margin: 0.03, roams: false },
                finalists: 5,
                finish: Finish { repairs: 20, steps: 40, precision: 1e-7 },
                enumerates: true,
            },
        }
    }
}

/// The choice of a like hour.
#[derive(Clone, Copy)]
pub(super) struct Hint<'a> {
    pub regions: &'a [Region],
    pub was_feasible: bool,
}

/// Eases the system's limits where they cannot be kept.
pub(super) fn clear(system: &mut System, point: Point, hint: Option<Hint>, effort: Effort) -> Result<Choice> {
    let plan = Plan::of(effort);
    let possible = |(supplier, &region): (&Supplier, &Region)| {
        supplier.capability.band(region).map_or(Region::None, |_| region)
    };
    let hinted: Option<Vec<Region>> =
        hint.map(|hint| system.suppliers.iter().zip(hint.regions).map(possible).collect());
    if let Some(regions) = hinted.as_ref().filter(|_| hint.is_some_and(|hint| hint.was_feasible)) {
        let choice = search(system, &point, &[regions], plan)?;
        if choice.dispatch.excess == 0.0 {
            return Ok(choice);
        }
    }

    let relaxed = Relaxed::at_own_offers(&system.suppliers);
    let idle = Dispatch::new(system, &relaxed, vec![0.0; system.suppliers.len()], point);
    let loose = polish(system, &relaxed, idle, LEAST_VIOLATION)?;
    system.ease(&loose.point, &loose.mvar);
    let mut starts = relaxed::starts(system, &loose.point)?;
    starts.extend(hinted);
    if starts.is_empty() {
        starts.push(vec![Region::None; system.suppliers.len()]);
    }
    let starts: Vec<&[Region]> = starts.iter().map(Vec::as_slice).collect();
    let mut choice = search(system, &loose.point, &starts, plan)?;
    if choice.dispatch.excess > 0.0 && effort == Effort::Fast {
        choice = choice.better(search(
            system,
            &loose.point,
            &starts,
            Plan { searches: 1, ..Plan::of(Effort::Thorough) },
        )?);
    }
    if choice.dispatch.excess > 0.0 {
        // No unit can give a little less than its base output, which the relaxation overlooks.
        choice = choice.polished(system, LEAST_VIOLATION)?;
        system.ease(&choice.dispatch.point, &choice.dispatch.mvar);
        choice.dispatch.excess = 0.0;
        choice = search(system, &choice.dispatch.point, &[&choice.regions], plan)?.better(choice);
    }
    Ok(choice)
}

/// The answer rests on no scenario's seed, so equal inputs always clear alike.
fn search(system: &System, point: &Point, starts: &[&[Region]], plan: Plan) -> Result<Choice> {
    let one = |number: usize| {
        let plan = Plan { budget: Budget { roams: number % 2 == 1, ..plan.budget }, ..plan };
        search_once(system, point, starts, plan, &mut Stream::new(0, "reactive regions", "", number as i64))
    };
    let best = (0..plan.searches)
        .into_par_iter()
        .map(one)
        .try_reduce_with(|a, b| Ok(a.better(b)))
        .unwrap_or_else(|| one(0))?;
    if !plan.enumerates {
        return Ok(best);
    }
    let ceiling = if best.dispatch.excess > 0.0 { f64::INFINITY } else { best.dispatch.cost };
    Ok(enumerate::rivals(system, point, ceiling, plan.finish)?.into_iter().fold(best, Choice::better))
}

fn search_once(
    system: &System,
    point: &Point,
    starts: &[&[Region]],
    plan: Plan,
    stream: &mut Stream,
) -> Result<Choice> {
    let goal = Payment::new(system, starts[0]);
    let mut best = Choice {
        regions: starts[0].to_vec(),
        dispatch: Dispatch::new(system, &goal, goal.idle(), point.clone()),
    };
    let mut polished: Vec<Vec<Region>> = Vec::new();
    let mut point = point.clone();
    for round in 0..plan.rounds {
        let moves = system.magnitudes(&point).into_iter().zip(system.magnitudes(&best.dispatch.point));
        if round > 0
            && best.dispatch.excess == 0.0
            && moves.into_iter().all(|(from, to)| (to - from).abs() < plan.drift)
        {
            break;
        }
        point = best.dispatch.point.clone();
        let latest = [&best.regions[..]];
        let choices =
            anneal::search(system, &point, if round == 0 { starts } else { &latest }, plan.budget, stream)?;
        let mut count = 0;
        for choice in choices {
            if count >= plan.finalists + if best.dispatch.excess > 0.0 { RESERVE } else { 0 } {
                break;
            }
            if !polished.contains(&choice.regions) {
                count += 1;
                polished.push(choice.regions.clone());
                best = best.better(choice.polished(system, plan.finish)?);
            }
        }
    }
    Ok(best)
}
