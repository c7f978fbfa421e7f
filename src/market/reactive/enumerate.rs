//! Every choice of regions in turn, for a market that is small enough. Unlike the search, this does
//! not rest on one linear form of the network.

use rayon::prelude::*;

use super::Region;
use super::payment::{Choice, Payment};
use super::polish::{Dispatch, Finish, Goal, polish};
use super::system::{Point, System};
use crate::error::Result;

/// Those of six units with all four regions.
const MOST_CHOICES: usize = 4096;
/// Enough to tell the infeasible and the dear from the rest.
const SCREENING: Finish = Finish { repairs: 4, steps: 3, precision: 1e-3 };
/// Further polishing gains less than this share.
const MARGIN: f64 = 0.03;

/// The feasible choices that may pay less than `ceiling`, polished; none if there are too many choices.
pub(super) fn rivals(system: &System, point: &Point, ceiling: f64, finish: Finish) -> Result<Vec<Choice>> {
    let mut choices: Vec<Vec<Region>> = vec![Vec::new()];
    for supplier in &system.suppliers {
        let regions = || Region::ALL.into_iter().filter(|&region| supplier.capability.band(region).is_some());
        if choices.len() * regions().count() > MOST_CHOICES {
            return Ok(Vec::new());
        }
        choices = choices
            .iter()
            .flat_map(|choice| regions().map(|region| [&choice[..], &[region]].concat()))
            .collect();
    }
    let rival = |regions: Vec<Region>| {
        let goal = Payment::new(system, &regions);
        if goal.cost(&goal.idle()) >= ceiling {
            return Ok(None);
        }
        let rough =
            polish(system, &goal, Dispatch::new(system, &goal, goal.idle(), point.clone()), SCREENING)?;
        if rough.excess > 0.0 || rough.cost > ceiling * (1.0 + MARGIN) {
            return Ok(None);
        }
        Choice { regions, dispatch: rough }.polished(system, finish).map(Some)
    };
    choices.into_par_iter().filter_map(|regions| rival(regions).transpose()).collect()
}
