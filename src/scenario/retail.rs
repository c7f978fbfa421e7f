//! The retail market, in which retailers compete for segments of consumers.

use std::sync::Arc;

use crate::bidding::consumer::Consumer;
use crate::bidding::tariffs::Tariff;
use crate::bidding::tariffs::shifting::Shifting;
use crate::units::BusId;

/// The actor that sells retailers their forward contracts.
pub(crate) const FORWARD_MARKET: &str = "forward_market";

/// Without segments there is no retail market.
#[derive(Clone, Debug, Default)]
pub(crate) struct RetailMarket {
    pub segments: Vec<Segment>,
    /// If any can fail, the last is the supplier of last resort.
    pub competitors: Vec<Competitor>,
    pub review_days: u32,
    pub margin_cap: f64,
    /// What a forward contract costs above the expected price.
    pub forward_premium: f64,
}

/// Many like consumers.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    /// All of them as one.
    pub consumer: Consumer,
    /// The share with each competitor on day 1.
    pub initial_shares: Vec<f64>,
    /// The share that looks around at a review.
    pub search_share: f64,
    pub price_sensitivity: f64,
    pub shifting: Option<Shifting>,
    /// The share of the energy cut by calls that is taken in the first `rebound_hours` of the next day.
    pub rebound_share: f64,
    pub rebound_hours: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Competitor {
    /// Its position among the scenario's retailers.
    pub retailer: usize,
    pub bus: BusId,
    pub tariff: Tariff,
    /// Without one it sets its margin by best response.
    pub fixed_margin: Option<f64>,
    pub cost_per_mwh: f64,
    pub hedge_share: f64,
    /// Without any it never fails.
    pub capital: Option<f64>,
    pub is_last_resort: bool,
    /// The name of the group with which it sets one margin, if it is in any.
    pub group: Option<Arc<str>>,
}

impl RetailMarket {
    pub(crate) fn has_groups(&self) -> bool {
        self.competitors.iter().any(|competitor| competitor.group.is_some())
    }

    /// Whether the retailer at this position among the scenario's serves segments.
    pub(crate) fn includes(&self, retailer: usize) -> bool {
        self.competitors.iter().any(|competitor| competitor.retailer == retailer)
    }
}
