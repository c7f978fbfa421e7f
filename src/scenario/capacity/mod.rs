//! The rules of the capacity market and of reliability, and the auction that a scenario makes for.

mod demand;
mod sellers;

use super::Scenario;
use crate::bidding::retailer::Asking;
use crate::grid::adequacy::{Assessor, Method};
use crate::market::capacity::{Auction, Demand, Offer, Security};
pub(crate) use demand::{Horizon, PlanningDemand};
pub(crate) use sellers::{Capacity, PlannedActors, Seller, Unpriced};

/// A point of the demand curve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CurvePoint {
    /// In MW, or as a share of the requirement.
    pub quantity: f64,
    pub is_share: bool,
    pub price: f64,
}

/// A study uses them even if the market is off.
#[derive(Clone, Debug)]
pub(crate) struct CapacityRules {
    pub is_on: bool,
    pub period_days: u32,
    pub reserve_margin: f64,
    pub curve: Vec<CurvePoint>,
    pub asking: Asking,
    /// How long storage and contracts must be able to last to count whole.
    pub firm_hours: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct ReliabilityRules {
    pub on_network: bool,
    pub security: Security,
    /// Days of a year, and their total demand in MW.
    pub levels: Vec<(f64, f64)>,
    pub outage_hours: f64,
    /// A run and a study have different defaults for these two.
    pub precision: Option<f64>,
    pub most_samples: Option<u32>,
}

impl Scenario {
    pub(crate) fn adequacy_method(&self, horizon: Horizon) -> Method {
        let (precision, most_samples) =
            if horizon == Horizon::Study { (0.005, 1 << 21) } else { (0.05, 1 << 17) };
        let rules = &self.reliability;
        if !rules.on_network {
            return Method::OneNode;
        }
        Method::Sampled {
            seed: self.calendar().seed,
            precision: rules.precision.unwrap_or(precision),
            most_samples: rules.most_samples.unwrap_or(most_samples),
        }
    }

    pub(crate) fn auction(&self, demand: &PlanningDemand, method: Method) -> Auction<'_> {
        self.auction_among(&self.planned_actors(), demand, method)
    }

    pub(crate) fn auction_among(
        &self,
        actors: &PlannedActors,
        demand: &PlanningDemand,
        method: Method,
    ) -> Auction<'_> {
        let required_mw = demand.peak_mw * (1.0 + self.capacity.reserve_margin);
        let point = |point: &CurvePoint| Offer {
            mw: point.quantity * if point.is_share { required_mw } else { 1.0 },
            price: point.price,
        };
        Auction {
            demand: Demand { required_mw, curve: self.capacity.curve.iter().map(point).collect() },
            security: &self.reliability.security,
            assessor: Assessor::new(&self.network, demand.periods.clone(), &actors.outage_rates(), method),
        }
    }
}
