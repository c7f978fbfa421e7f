//! Whether a fleet can serve a year's demand: exactly on one node, or by sampling on the network.

mod capability;
mod draws;
mod outage_table;
mod sampled;
mod shedding;
mod shifts;
mod tally;

use std::sync::Arc;

use serde::Serialize;

use super::Network;
use crate::error::Result;
use crate::units::{BusId, ProfileId};
use sampled::Sampler;
use tally::Lost;

/// Load is lost when capacity falls short of it by more than this, in MW.
const LOSS_MW: f64 = 1e-6;

/// Hours, or daily peaks, with the same demand.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Period {
    /// By bus. A negative one is a supply.
    pub loads: Vec<f64>,
    pub profiles: Vec<f64>,
    /// How many daily peaks of a year it stands for, and how many hours.
    pub days: f64,
    pub hours: f64,
}

impl Period {
    pub(crate) fn total_mw(&self) -> f64 {
        self.loads.iter().sum()
    }

    /// With more demand, shared like its own.
    fn raised(&self, extra_mw: f64) -> impl Iterator<Item = f64> {
        let positive: f64 = if extra_mw == 0.0 { 1.0 } else { self.loads.iter().map(|mw| mw.max(0.0)).sum() };
        self.loads.iter().map(move |&mw| if mw > 0.0 { mw + extra_mw * mw / positive } else { mw })
    }
}

/// Something that supplies power, all of it or none.
#[derive(Clone, Debug)]
pub(crate) struct Resource {
    pub supplies: Vec<(BusId, f64)>,
    /// Its place among the assessor's units, unless it is firm.
    pub unit: Option<usize>,
    pub profile: Option<ProfileId>,
}

impl Resource {
    pub(crate) fn mw(&self) -> f64 {
        self.supplies.iter().map(|(_, mw)| mw).sum()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Method {
    OneNode,
    /// Until each index has this relative standard error, or the samples run out.
    Sampled {
        seed: u64,
        precision: f64,
        most_samples: u32,
    },
}

/// What a fleet has to meet, beyond the periods' own demand and the usual outages.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stress<'a> {
    /// Rows of branches that are out.
    pub branches: &'a [usize],
    pub extra_mw: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Estimate {
    pub value: f64,
    /// 0 if the value is exact.
    pub standard_error: f64,
}

/// All figures are for a year.
#[derive(Clone, Default)]
pub(crate) struct Assessment {
    pub lole_days: Estimate,
    pub lole_hours: Estimate,
    pub eens_mwh: Estimate,
    pub eens_by_bus: Vec<Estimate>,
    /// The fall in EENS per firm MW at each bus, at the margin.
    pub relief_by_bus: Vec<Estimate>,
    /// 0 on one node.
    pub samples: u32,
    /// On one node, the step to which capacities had to be rounded, if they had.
    pub rounded_to_mw: Option<f64>,
    lost: Lost,
    /// On one node, the rows of tables that it took.
    work: usize,
}

impl Assessment {
    /// The largest of the three indices'. Infinite if sampling met no loss.
    pub(crate) fn relative_error(&self) -> f64 {
        let relative = |index: Estimate| {
            if index.value > 0.0 { index.standard_error / index.value } else { f64::INFINITY }
        };
        if self.samples == 0 {
            0.0
        } else {
            relative(self.lole_days).max(relative(self.lole_hours)).max(relative(self.eens_mwh))
        }
    }
}

/// Assesses any fleet of the same units against the same draws, so that fleets differ by more than luck.
pub(crate) struct Assessor {
    periods: Arc<[Period]>,
    /// Each unit's forced outage rate.
    rates: Vec<f64>,
    sampler: Option<Sampler>,
}

impl Assessor {
    /// `units` are the names and forced outage rates of all that can fail.
    pub(crate) fn new(
        network: &Arc<Network>,
        periods: Arc<[Period]>,
        units: &[(&str, f64)],
        method: Method,
    ) -> Self {
        let sampler = match method {
            Method::OneNode => None,
            Method::Sampled { seed, precision, most_samples } => {
                Some(Sampler::new(network, periods.clone(), units, seed, precision, most_samples))
            }
        };
        Self { periods, rates: units.iter().map(|&(_, rate)| rate).collect(), sampler }
    }

    pub(crate) fn assess(&self, fleet: &[&Resource], stress: Stress) -> Result<Assessment> {
        self.sampler.as_ref().map_or_else(
            || Ok(self.on_one_node(fleet, stress.extra_mw)),
            |sampler| sampler.assess(fleet, stress),
        )
    }

    /// With enough samples to choose between fleets. Where samples are cheap, those are all that [`Self::assess`] takes.
    pub(crate) fn screen(&self, fleet: &[&Resource], stress: Stress) -> Result<Assessment> {
        self.sampler
            .as_ref()
            .map_or_else(|| self.assess(fleet, stress), |sampler| sampler.screen(fleet, stress))
    }

    /// Takes a screening of this fleet to the full precision.
    pub(crate) fn refine(
        &self,
        screening: &Assessment,
        fleet: &[&Resource],
        stress: Stress,
    ) -> Result<Assessment> {
        if self.sampler.as_ref().is_none_or(|sampler| sampler.is_final(screening)) {
            Ok(screening.clone())
        } else {
            self.assess(fleet, stress)
        }
    }

    /// On the samples of `before`, which is of a part of this fleet under no less stress. Only where that lost load can this.
    pub(crate) fn reassess(
        &self,
        before: &Assessment,
        fleet: &[&Resource],
        stress: Stress,
    ) -> Result<Assessment> {
        self.sampler
            .as_ref()
            .map_or_else(|| self.assess(fleet, stress), |sampler| sampler.reassess(before, fleet, stress))
    }

    pub(crate) fn on_one_node(&self, fleet: &[&Resource], extra_mw: f64) -> Assessment {
        outage_table::assess(&self.periods, &self.rates, fleet, extra_mw)
    }
}
