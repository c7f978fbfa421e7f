//! The best voltages and outputs for units whose regions are given, by successive linear programs
//! in a trust region.

use std::cmp::Ordering;

use super::model::{Give, Model, Span};
use super::system::{IN_BALANCE, Point, System};
use crate::error::Result;

/// The first radius of the trust region, per unit: as wide as voltage limits usually are.
pub(super) const FULL_REACH: f64 = 0.1;
/// Below this radius no step changes a result.
const NO_REACH: f64 = 1e-7;
/// As a share of their first length.
const SHORTEST_CHORDS: f64 = 1e-4;

/// Something to minimise over the units' outputs.
pub(super) trait Goal {
    /// Whether its slopes are chords, which hide any gain that is shorter than they are.
    const HAS_CHORDS: bool = false;

    /// The outputs that it allows, and its slopes near `mvar`. `reach` shrinks from 1 as the search closes in.
    fn spans(&self, mvar: &[f64], reach: f64) -> Vec<Span>;

    fn cost(&self, mvar: &[f64]) -> f64;

    /// Shares each site's output anew, where the best way is known.
    fn share(&self, _mvar: &mut [f64]) {}
}

/// Outputs and voltages, and how good they are.
#[derive(Clone)]
pub(super) struct Dispatch {
    pub mvar: Vec<f64>,
    pub point: Point,
    pub excess: f64,
    pub cost: f64,
}

impl Dispatch {
    /// `mvar` must be allowed by the goal.
    pub(super) fn new(system: &System, goal: &impl Goal, mut mvar: Vec<f64>, point: Point) -> Self {
        goal.share(&mut mvar);
        Self { excess: system.excess(&point, &mvar), cost: goal.cost(&mvar), mvar, point }
    }

    /// No cost makes up for an excess.
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        self.excess.total_cmp(&other.excess).then(self.cost.total_cmp(&other.cost))
    }
}

/// When to stop.
#[derive(Clone, Copy)]
pub(super) struct Finish {
    /// The most steps while there is an excess.
    pub repairs: usize,
    /// The most steps once there is none.
    pub steps: usize,
    /// A step must promise to gain this share.
    pub precision: f64,
}

pub(super) fn polish<G: Goal>(
    system: &System,
    goal: &G,
    mut best: Dispatch,
    mut finish: Finish,
) -> Result<Dispatch> {
    let (mut radius, mut reach) = (FULL_REACH, 1.0);
    let mut kept: Option<Model> = None;
    loop {
        let left = if best.excess > 0.0 { &mut finish.repairs } else { &mut finish.steps };
        let Some(fewer) = left.checked_sub(1) else { break };
        *left = fewer;
        let spans = goal.spans(&best.mvar, reach);
        let fresh = || Model::new(system, &best.point, spans.len(), Give::Limits);
        let Some(mut model) = kept.take().map_or_else(fresh, |model| Ok(Some(model)))? else { break };
        model.forget()?;
        model.reach(radius)?;
        let Some(step) = model.solve(&spans)? else { break };

        // The excess comes first, for as long as there is any.
        let (now, promised) =
            if best.excess > 0.0 { (best.excess, step.excess) } else { (best.cost, goal.cost(&step.mvar)) };
        if (now - promised).abs() <= finish.precision * now.abs() {
            if !G::HAS_CHORDS || best.excess > 0.0 || reach < SHORTEST_CHORDS {
                break;
            }
            (kept, reach) = (Some(model), reach / 4.0);
            continue;
        }
        let length = step.rises.iter().map(|rise| rise.abs()).fold(NO_REACH, f64::max);
        let trial = model.realise(&spans, step, IN_BALANCE / 2.0, |_| true)?;
        let trial = trial.map(|(step, point)| Dispatch::new(system, goal, step.mvar, point));
        let shrink = match trial.filter(|trial| trial.compare(&best).is_lt()) {
            Some(trial) => {
                let reached = if best.excess > 0.0 { trial.excess } else { trial.cost };
                best = trial;
                if now - reached < (now - promised) / 2.0 { 0.5 } else { 1.0 }
            }
            None => {
                kept = Some(model).filter(|model| !model.has_failed);
                0.25
            }
        };
        if shrink < 1.0 {
            (radius, reach) = (shrink * length.min(radius), shrink * reach);
        }
        if radius < NO_REACH && reach < NO_REACH {
            break;
        }
    }
    Ok(best)
}
