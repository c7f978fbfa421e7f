//! The headline measures of a run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// What `summary.json` holds. Sums are over the days run, and concentration is day-ahead.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The scenario's name.
    pub name: String,
    /// The version of gridbazaar that ran it.
    pub version: String,
    /// The days run.
    pub days: u32,
    /// The seed of every random stream.
    pub seed: u64,
    /// The mean day-ahead price over buses and hours.
    pub mean_price: f64,
    /// The lowest day-ahead price.
    pub min_price: f64,
    /// The highest day-ahead price.
    pub max_price: f64,
    /// The mean real-time price, if that market is on.
    pub mean_real_time_price: Option<f64>,
    /// Day-ahead hours in which a branch or link had a shadow price.
    pub congested_hours: u32,
    /// What all actors really asked of the grid, with what was shed.
    pub demand_mwh: f64,
    /// Load that was really shed.
    pub shed_mwh: f64,
    /// Hours in which load was really shed.
    pub shed_hours: u32,
    /// Load that the day-ahead market could not cover.
    pub day_ahead_shed_mwh: f64,
    /// Fixed injection that was really spilled.
    pub spilled_mwh: f64,
    /// The true cost of generators, condensers and stores.
    pub production_cost: f64,
    /// The day-ahead congestion rent.
    pub congestion_rent: f64,
    /// What loads and retailers paid the ISO in all, less what it passed back.
    pub load_payment: f64,
    /// What units with a profile could really have produced, and did not.
    pub curtailed_mwh: f64,
    /// What generators really emitted, in tonnes.
    pub emissions_t: f64,
    /// How often committed units really started.
    pub starts: u32,
    /// What was paid to make units whole.
    pub make_whole: f64,
    /// The largest gap of any search for a commitment, if there was one.
    pub commitment_gap: Option<f64>,
    /// Days on which such a search stopped at its node limit.
    pub days_at_node_limit: u32,
    /// The mean day-ahead price of reserve, if any is bought.
    pub mean_reserve_price: Option<f64>,
    /// What was paid for reserve.
    pub reserve_payment: f64,
    /// Reserve that was really missing, summed over the hours.
    pub reserve_shortfall_mwh: f64,
    /// What the ISO paid for redispatch, less what it got back.
    pub redispatch_cost: f64,
    /// The energy that was really moved up in redispatch.
    pub redispatch_mwh: f64,
    /// The coalitions' planned surplus: of the objective, on the scenarios that the plans were fitted to.
    pub surplus: f64,
    /// The solver's lower bound on that. It is no confidence interval.
    pub surplus_lower: f64,
    /// The solver's upper bound on it.
    pub surplus_upper: f64,
    /// What the coalitions really made beyond their members alone at the same prices.
    pub realised_surplus: f64,
    /// How many times groups merged.
    pub merges: u32,
    /// How many times a group split.
    pub splits: u32,
    /// The coalitions of the last day.
    pub coalitions: Vec<String>,
    /// The HHI of the firms' output over the whole run.
    pub hhi: Option<f64>,
    /// The same with each coalition or cartel as one seller.
    pub hhi_by_coalition: Option<f64>,
    /// The largest firm's share of that output.
    pub top_share: Option<f64>,
    /// The lowest residual supply index of any firm.
    pub rsi_min: Option<f64>,
    /// Hours with a pivotal firm.
    pub pivotal_hours: u32,
    /// The Lerner index, with prices weighted by load over the whole run.
    pub lerner: Option<f64>,
    /// What loads paid in the energy markets, with uplift, reserve, forward contracts and the rent returned
    /// to them, less what they would have paid at true cost.
    pub excess_payment: f64,
    /// The welfare that was lost day-ahead against that clearing.
    pub welfare_loss: f64,
    /// Hours in which a binding branch failed the three-supplier test.
    pub local_power_hours: u32,
    /// How often an offer was lowered, counted by unit, hour and market.
    pub mitigated_offers: u32,
    /// For each firm that learns or responds, and each market, the day since which it has been settled, if it is.
    pub settled: BTreeMap<String, BTreeMap<String, Option<u32>>>,
    /// What was paid for reactive power, if that market is on.
    pub reactive_payment: Option<f64>,
    /// Hours in which no choice kept all voltage limits and ratings.
    pub reactive_violation_hours: Option<u32>,
    /// The largest violation of any hour.
    pub reactive_max_violation: Option<f64>,
    /// Those hours, counted by the largest cause in each.
    pub reactive_violations: BTreeMap<String, u32>,
    /// The HHI of the firms' reactive output over the whole run.
    pub reactive_hhi: Option<f64>,
    /// What was paid for capacity, if that market is on.
    pub capacity_payment: Option<f64>,
    /// The mean price of its auctions.
    pub capacity_price: Option<f64>,
    /// The HHI of the firms' awarded capacity, summed over the days of the run.
    pub capacity_hhi: Option<f64>,
    /// Auctions with too few offers.
    pub capacity_shortfalls: u32,
    /// Auctions that missed the reliability target.
    pub capacity_targets_missed: u32,
    /// Auctions in which rival retailers did not settle.
    pub capacity_unsettled: u32,
    /// The demand response that was called.
    pub response_called_mwh: f64,
    /// How much of that was delivered.
    pub response_delivered_mwh: f64,
    /// What retailers paid the ISO for the rest.
    pub penalties: f64,
    /// The welfare that was lost in the real-time dispatch, which includes what was lost day-ahead.
    pub real_time_welfare_loss: Option<f64>,
    /// What portfolios, stores and units that consume paid day-ahead above the prices at true cost.
    #[serde(default)]
    pub other_buyers_excess_payment: f64,
    /// What loads paid for reactive power above its cost at true offers, if that market is on.
    pub reactive_excess_payment: Option<f64>,
    /// The same for capacity.
    pub capacity_excess_payment: Option<f64>,
    /// What the coalitions' members made beyond their profits in a twin run in which everyone stays apart, if there is one.
    pub gain: Option<f64>,
    /// Its standard error, which allows for correlation between days.
    pub gain_error: Option<f64>,
    /// The part of the gain that is left at the twin's day-ahead prices.
    pub gain_saved: Option<f64>,
    /// The part of it that other participants pay, because the coalitions moved day-ahead prices.
    pub gain_transferred: Option<f64>,
    /// The coalitions' surplus of expected profit on scenarios that no plan has seen, if plans are validated.
    pub validated_surplus: Option<f64>,
    /// Its standard error from the sampling of those scenarios.
    pub validated_error: Option<f64>,
    /// What the risk term adds to it on the same scenarios.
    pub risk_relief: Option<f64>,
    /// The standard error of the realised surplus, which allows for correlation between days.
    pub realised_error: Option<f64>,
    /// How many candidate merges and splits were valued in full.
    #[serde(default)]
    pub moves_solved: u64,
    /// How many were screened out on a cheap estimate.
    #[serde(default)]
    pub moves_screened: u64,
    /// On any day, the largest share of its expected value that a price-making portfolio could have gained by another plan.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price_maker_regret: Option<f64>,
    /// The largest regret of any firm, once the run has ended, if that is measured.
    pub regret: Option<f64>,
    /// The regret of each firm and cartel.
    #[serde(default)]
    pub regrets: BTreeMap<String, f64>,
    /// The last days of the run, once they have begun.
    pub window: Option<super::Window>,
    /// A backtest's profit over that with perfect foresight.
    pub capture: Option<f64>,
    /// The energy that portfolios' assets needed and could not get.
    #[serde(default)]
    pub unserved_mwh: f64,
    /// The retail market, if retailers compete for segments of consumers.
    pub retail: Option<super::RetailSummary>,
    /// How closely day-ahead prices follow observed ones, once a day that has some has been run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed: Option<super::ObservedSummary>,
    /// The profit of each firm, portfolio owner and retailer.
    pub profits: BTreeMap<String, f64>,
    /// Reasons why these figures may not mean what they seem to.
    #[serde(default = "from_earlier_version")]
    pub warnings: Vec<String>,
}

fn from_earlier_version() -> Vec<String> {
    vec![super::FROM_EARLIER_VERSION.to_owned()]
}
