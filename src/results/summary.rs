//! The headline measures of a run, added up from its rows.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::Day;
use crate::units::Market;

/// A smaller shadow price is rounding.
const NO_CONGESTION: f64 = 1e-6;

/// What `summary.json` holds. Sums are over the days run, and concentration is day-ahead.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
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
    /// The generators' and condensers' true cost.
    pub production_cost: f64,
    /// The day-ahead congestion rent.
    pub congestion_rent: f64,
    /// The coalitions' expected surplus.
    pub surplus: f64,
    /// The least that the true expected surplus can be.
    pub surplus_lower: f64,
    /// The most that the true expected surplus can be.
    pub surplus_upper: f64,
    /// What the coalitions really gained.
    pub realised_surplus: f64,
    /// How many times groups merged.
    pub merges: u32,
    /// How many times a group split.
    pub splits: u32,
    /// The coalitions of the last day.
    pub coalitions: Vec<String>,
    /// The mean daily HHI by firm.
    pub hhi: Option<f64>,
    /// The mean daily HHI with each coalition as one seller.
    pub hhi_by_coalition: Option<f64>,
    /// The mean daily share of the largest firm.
    pub top_share: Option<f64>,
    /// The lowest residual supply index of any firm.
    pub rsi_min: Option<f64>,
    /// Hours with a pivotal firm.
    pub pivotal_hours: u32,
    /// The mean daily Lerner index.
    pub lerner: Option<f64>,
    /// What was paid for reactive power, if that market is on.
    pub reactive_payment: Option<f64>,
    /// Hours in which no choice kept all voltage limits and ratings.
    pub reactive_violation_hours: Option<u32>,
    /// The largest violation of any hour.
    pub reactive_max_violation: Option<f64>,
    /// Those hours, counted by the largest cause in each.
    pub reactive_violations: BTreeMap<String, u32>,
    /// The mean daily HHI of reactive output, by firm.
    pub reactive_hhi: Option<f64>,
    /// What was paid for capacity, if that market is on.
    pub capacity_payment: Option<f64>,
    /// The mean price of its auctions.
    pub capacity_price: Option<f64>,
    /// The mean daily HHI of awarded capacity, by firm.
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
    /// The profit of each firm, portfolio owner and retailer.
    pub profits: BTreeMap<String, f64>,
}

#[derive(Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    /// Takes in the values, and returns the mean so far.
    fn add(&mut self, values: impl IntoIterator<Item = f64>) -> Option<f64> {
        for value in values {
            self.sum += value;
            self.count += 1.0;
        }
        (self.count > 0.0).then(|| self.sum / self.count)
    }
}

/// A summary in the making.
#[derive(Default)]
pub(crate) struct Tally {
    summary: Summary,
    price: Mean,
    real_time_price: Mean,
    hhi: Mean,
    hhi_by_coalition: Mean,
    top_share: Mean,
    lerner: Mean,
    reactive_hhi: Mean,
    capacity_price: Mean,
    capacity_hhi: Mean,
}

impl Tally {
    pub(crate) fn new(name: &str, seed: u64) -> Self {
        Self {
            summary: Summary {
                name: name.to_owned(),
                version: env!("CARGO_PKG_VERSION").to_owned(),
                seed,
                ..Summary::default()
            },
            ..Self::default()
        }
    }

    pub(crate) fn summary(&self) -> &Summary {
        &self.summary
    }

    pub(crate) fn add(&mut self, day: &Day) {
        self.add_prices(day);
        self.add_energy(day);
        self.add_money(day);
        self.add_coalitions(day);
        self.add_concentration(day);
        self.add_reactive(day);
        self.add_capacity(day);
        self.summary.days += 1;
    }

    fn add_prices(&mut self, day: &Day) {
        let summary = &mut self.summary;
        let prices =
            |market: Market| day.prices.iter().filter(move |row| row.market == market).map(|row| row.lmp);
        let earlier = |price: f64| (summary.days > 0).then_some(price);
        (summary.min_price, summary.max_price) = (
            prices(Market::DayAhead).chain(earlier(summary.min_price)).reduce(f64::min).unwrap_or_default(),
            prices(Market::DayAhead).chain(earlier(summary.max_price)).reduce(f64::max).unwrap_or_default(),
        );
        summary.mean_price = self.price.add(prices(Market::DayAhead)).unwrap_or_default();
        summary.mean_real_time_price = self.real_time_price.add(prices(Market::RealTime));
        let congested =
            day.flows.iter().filter(|row| row.market == Market::DayAhead && row.shadow_price > NO_CONGESTION);
        summary.congested_hours += congested.map(|row| row.hour).collect::<BTreeSet<_>>().len() as u32;
    }

    fn add_energy(&mut self, day: &Day) {
        let summary = &mut self.summary;
        let last = if summary.mean_real_time_price.is_some() { Market::RealTime } else { Market::DayAhead };
        let rows = |market: Market, kind: &'static str| {
            day.dispatch.iter().filter(move |row| row.market == market && row.kind == kind)
        };
        let energy = |market: Market, kind: &'static str| rows(market, kind).map(|row| row.mw).sum::<f64>();
        let drawn =
            day.dispatch.iter().filter(|row| row.market == last && row.kind != "spill" && row.mw < 0.0);
        summary.demand_mwh -= drawn.map(|row| row.mw).sum::<f64>();
        summary.shed_mwh += energy(last, "shed");
        summary.shed_hours += rows(last, "shed").map(|row| row.hour).collect::<BTreeSet<_>>().len() as u32;
        summary.day_ahead_shed_mwh += energy(Market::DayAhead, "shed");
        summary.spilled_mwh -= energy(last, "spill");
    }

    fn add_money(&mut self, day: &Day) {
        let summary = &mut self.summary;
        for row in
            day.profits.iter().filter(|row| !["load", "consumer", "coalition", "iso"].contains(&row.kind))
        {
            *summary.profits.entry(row.owner.to_string()).or_default() += row.profit;
            if ["generator", "condenser"].contains(&row.kind) {
                summary.production_cost += row.cost;
            }
        }
        for row in day.ledger.iter().filter(|row| row.item == "congestion_rent") {
            summary.congestion_rent += if &*row.payer == "iso" { row.amount } else { -row.amount };
        }
    }

    fn add_coalitions(&mut self, day: &Day) {
        let summary = &mut self.summary;
        let count = |change: &str| day.formation.iter().filter(|row| row.change == change).count() as u32;
        summary.merges += count("merge");
        summary.splits += count("split");
        summary.coalitions = day.coalitions.iter().map(|row| row.coalition.to_string()).collect();
        for row in &day.coalitions {
            summary.surplus += row.surplus;
            summary.surplus_lower += row.surplus_lower;
            summary.surplus_upper += row.surplus_upper;
            summary.realised_surplus += row.realised_surplus;
        }
    }

    fn add_reactive(&mut self, day: &Day) {
        let summary = &mut self.summary;
        for row in &day.reactive_hours {
            *summary.reactive_payment.get_or_insert(0.0) += row.total_payment;
            *summary.reactive_violation_hours.get_or_insert(0) += u32::from(row.cause.is_some());
            summary.reactive_max_violation =
                Some(summary.reactive_max_violation.unwrap_or(0.0).max(row.violation));
            if let Some(cause) = &row.cause {
                *summary.reactive_violations.entry(cause.to_string()).or_default() += 1;
            }
        }
        summary.reactive_hhi = self.reactive_hhi.add(hhi_by_firm(day, "reactive"));
    }

    fn add_capacity(&mut self, day: &Day) {
        let summary = &mut self.summary;
        for row in &day.auctions {
            summary.capacity_price = self.capacity_price.add([row.price]);
            summary.capacity_unsettled += u32::from(!row.settled);
            summary.capacity_shortfalls += u32::from(row.shortfall_mw > 0.0);
            summary.capacity_targets_missed += u32::from(row.target_met == Some(false));
        }
        let paid = |item: &str, by_iso: bool| {
            day.ledger
                .iter()
                .filter(|row| row.item == item && (&*row.payer == "iso") == by_iso)
                .map(|row| row.amount)
                .sum::<f64>()
        };
        summary.capacity_payment =
            summary.capacity_price.map(|_| summary.capacity_payment.unwrap_or(0.0) + paid("capacity", true));
        summary.capacity_hhi = self.capacity_hhi.add(hhi_by_firm(day, "capacity"));
        summary.penalties += paid("penalty", false);
        for row in day.consumers.iter().filter(|row| row.programme == "dr") {
            summary.response_called_mwh += row.called_mwh;
            summary.response_delivered_mwh += row.delivered_mwh;
        }
    }

    fn add_concentration(&mut self, day: &Day) {
        let summary = &mut self.summary;
        for row in day.concentration.iter().filter(|row| row.market == Market::DayAhead.name()) {
            if row.basis == "coalition" {
                summary.hhi_by_coalition = self.hhi_by_coalition.add(row.hhi);
                continue;
            }
            summary.hhi = self.hhi.add(row.hhi);
            summary.top_share = self.top_share.add(row.top_share);
            summary.lerner = self.lerner.add(row.lerner);
            summary.rsi_min = summary.rsi_min.into_iter().chain(row.rsi_min).reduce(f64::min);
            summary.pivotal_hours += row.pivotal_hours;
        }
    }
}

fn hhi_by_firm(day: &Day, market: &str) -> Option<f64> {
    day.concentration.iter().find(|row| (row.market, row.basis) == (market, "firm"))?.hhi
}
