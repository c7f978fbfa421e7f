//! Adds a run's rows up to its [`Summary`].

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::assets::AssetTally;
use super::caveats::{BiddingSetup, Caveats};
use super::coalitions::CoalitionTally;
use super::equilibrium::WindowTally;
use super::forecasts::ForecastTally;
use super::indices::Indices;
use super::retail::RetailTally;
use super::{Day, PriceComparison, ProfitRow, Summary};
use crate::time::MINUTES_PER_HOUR;
use crate::units::Market;

/// A smaller shadow price is rounding.
pub(crate) const NO_CONGESTION: f64 = 1e-6;

#[derive(Clone, Default, Serialize, Deserialize)]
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
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    summary: Summary,
    price: Mean,
    real_time_price: Mean,
    capacity_price: Mean,
    reserve_price: Mean,
    /// Checkpoints of earlier versions lack the rest.
    #[serde(default)]
    indices: Indices,
    #[serde(default)]
    caveats: Caveats,
    #[serde(default)]
    window: WindowTally,
    #[serde(default)]
    coalitions: CoalitionTally,
    #[serde(default)]
    forecasts: ForecastTally,
    #[serde(default)]
    assets: AssetTally,
    #[serde(default)]
    retail: RetailTally,
    #[serde(default)]
    observed: PriceComparison,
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

    pub(crate) fn rename(&mut self, name: &str) {
        name.clone_into(&mut self.summary.name);
    }

    /// Of a run that has ended.
    pub(crate) fn finished(summary: Summary) -> Self {
        Self { summary, ..Self::default() }
    }

    pub(crate) fn summary(&self) -> &Summary {
        &self.summary
    }

    pub(crate) fn add(&mut self, day: &Day, setup: &BiddingSetup) {
        if self.indices.follow_owners(day) {
            // A firm that has ended neither learns nor responds any longer.
            let goes_on = |firm: &str| {
                day.actions.iter().any(|row| &*row.firm == firm)
                    || day.profits.iter().any(|row| &*row.owner == firm)
            };
            self.summary.settled.retain(|firm, _| goes_on(firm));
            self.caveats.forget_responses();
        }
        self.add_prices(day);
        self.observed.add(&day.observed);
        self.summary.observed = self.observed.summary();
        self.add_energy(day);
        self.add_money(day);
        self.add_operation(day);
        self.add_concentration(day);
        self.add_reactive(day);
        self.add_capacity(day);
        self.indices.add(day);
        self.indices.write_into(&mut self.summary);
        self.summary.warnings = [
            self.window.add(day, setup.window.0, &mut self.summary),
            self.caveats.add(day, setup),
            self.coalitions.add(day, &mut self.summary),
            self.forecasts.add(day, &mut self.summary),
            self.assets.add(day, &mut self.summary),
            self.retail.add(day, &mut self.summary),
        ]
        .concat();
        self.summary
            .warnings
            .extend([self.node_limit_warning(), self.late_start_warning()].into_iter().flatten());
        self.summary.days += 1;
    }

    fn node_limit_warning(&self) -> Option<String> {
        let (days, gap) = (self.summary.days_at_node_limit, 100.0 * self.summary.commitment_gap?);
        (days > 0).then(|| {
            format!(
                "on {days} {} the search for a commitment or for blocks stopped at its node limit, with a gap of up to \
                 {gap:.3}%; gaps.csv has each, and solver.commitment_nodes allows more",
                if days == 1 { "day" } else { "days" }
            )
        })
    }

    fn late_start_warning(&self) -> Option<String> {
        let first_day = self.indices.first_day.filter(|&day| day > 1)?;
        Some(format!(
            "an earlier version of gridbazaar began this run, and its checkpoint lacks the sums for whole-run \
             indices; the Lerner index, the HHIs, the largest share and any other warnings cover only day \
             {first_day} onward, and before that day the excess payment covers energy alone; start again with \
             --force for figures of the whole run"
        ))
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
        let last = last_market(day);
        let rows = |market: Market, kind: &'static str| {
            day.dispatch.iter().filter(move |row| row.market == market && row.kind == kind)
        };
        let energy = |market: Market, kind: &'static str| {
            rows(market, kind).map(|row| mwh(row.mw, row.minutes)).sum::<f64>()
        };
        let drawn = day
            .dispatch
            .iter()
            .filter(|row| row.market == last && !["spill", "market"].contains(&row.kind) && row.mw < 0.0);
        summary.demand_mwh -= drawn.map(|row| mwh(row.mw, row.minutes)).sum::<f64>();
        summary.shed_mwh += energy(last, "shed");
        summary.shed_hours += rows(last, "shed").map(|row| row.hour).collect::<BTreeSet<_>>().len() as u32;
        summary.day_ahead_shed_mwh += energy(Market::DayAhead, "shed");
        summary.spilled_mwh -= energy(last, "spill");
    }

    fn add_money(&mut self, day: &Day) {
        let summary = &mut self.summary;
        for row in day
            .profits
            .iter()
            .filter(|row| !["load", "consumer", "coalition", "iso", "market"].contains(&row.kind))
        {
            *summary.profits.entry(row.owner.to_string()).or_default() += row.profit;
        }
        // An actor with plain orders shows no capability, and counts by its kind.
        let is_producer =
            |row: &&ProfitRow| row.is_producer || ["generator", "condenser", "storage"].contains(&row.kind);
        let is_load = |row: &&ProfitRow| row.is_load || ["load", "retailer"].contains(&row.kind);
        day.profits.iter().filter(is_producer).for_each(|row| summary.production_cost += row.cost);
        let producers: BTreeSet<&str> =
            day.profits.iter().filter(is_producer).map(|row| &*row.actor).collect();
        let loads: BTreeSet<&str> = day.profits.iter().filter(is_load).map(|row| &*row.actor).collect();
        for row in day.ledger.iter().filter(|row| &*row.payer == "iso" || &*row.payee == "iso") {
            let (other, received) =
                if &*row.payer == "iso" { (&*row.payee, row.amount) } else { (&*row.payer, -row.amount) };
            match row.item {
                "congestion_rent" => summary.congestion_rent += received,
                "make_whole" if producers.contains(other) => summary.make_whole += received,
                "reserve" if producers.contains(other) => summary.reserve_payment += received,
                _ => {}
            }
            if loads.contains(other) {
                summary.load_payment -= received;
            }
        }
    }

    fn add_operation(&mut self, day: &Day) {
        let (summary, last) = (&mut self.summary, last_market(day));
        for row in &day.production {
            summary.curtailed_mwh += row.curtailed_mwh;
            summary.emissions_t += row.emissions_t;
            summary.starts += row.starts;
        }
        summary.commitment_gap =
            day.gaps.iter().map(|row| row.gap).chain(summary.commitment_gap).reduce(f64::max);
        summary.days_at_node_limit += u32::from(day.gaps.iter().any(|row| row.at_node_limit));
        let reserves = |market: Market| day.reserves.iter().filter(move |row| row.market == market);
        summary.mean_reserve_price = self.reserve_price.add(reserves(Market::DayAhead).map(|row| row.price));
        summary.reserve_shortfall_mwh +=
            reserves(last).map(|row| mwh(row.required_mw - row.held_mw, row.minutes)).sum::<f64>();
        for row in &day.redispatch {
            summary.redispatch_cost += row.payment;
            summary.redispatch_mwh +=
                if row.market == last { mwh((row.mw - row.traded_mw).max(0.0), row.minutes) } else { 0.0 };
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
        summary.penalties += paid("penalty", false);
        for row in day.consumers.iter().filter(|row| row.programme == "dr") {
            summary.response_called_mwh += row.called_mwh;
            summary.response_delivered_mwh += row.delivered_mwh;
        }
    }

    fn add_concentration(&mut self, day: &Day) {
        let summary = &mut self.summary;
        for row in day
            .concentration
            .iter()
            .filter(|row| (row.market, row.basis) == (Market::DayAhead.name(), "firm"))
        {
            summary.rsi_min = summary.rsi_min.into_iter().chain(row.rsi_min).reduce(f64::min);
            summary.pivotal_hours += row.pivotal_hours;
            summary.excess_payment += row.excess_payment;
            summary.other_buyers_excess_payment += row.other_buyers;
            summary.welfare_loss += row.welfare_loss.unwrap_or(0.0);
        }
        let real_time = (Market::RealTime.name(), "firm");
        for row in day.concentration.iter().filter(|row| (row.market, row.basis) == real_time) {
            *summary.real_time_welfare_loss.get_or_insert(0.0) += row.welfare_loss.unwrap_or(0.0);
        }
        for (market, excess) in [
            ("reactive", &mut summary.reactive_excess_payment),
            ("capacity", &mut summary.capacity_excess_payment),
        ] {
            for row in day.concentration.iter().filter(|row| (row.market, row.basis) == (market, "firm")) {
                *excess.get_or_insert(0.0) += row.excess_payment;
            }
        }
        let failed = day
            .local_power
            .iter()
            .filter(|row| row.jointly_pivotal && (row.market, row.basis) == (Market::DayAhead, "firm"));
        summary.local_power_hours += failed.map(|row| row.hour).collect::<BTreeSet<_>>().len() as u32;
        summary.mitigated_offers +=
            day.mitigation.iter().map(|row| row.minutes).sum::<u32>() / MINUTES_PER_HOUR;
        for row in day.actions.iter().filter(|row| &*row.strategy != "random") {
            summary
                .settled
                .entry(row.firm.to_string())
                .or_default()
                .insert(row.market.to_owned(), row.settled_since);
        }
    }
}

/// The energy of an interval at this power.
fn mwh(mw: f64, minutes: u32) -> f64 {
    mw * (f64::from(minutes) / f64::from(MINUTES_PER_HOUR))
}

/// The market whose rows say what really happened.
fn last_market(day: &Day) -> Market {
    day.prices.last().map_or(Market::DayAhead, |row| row.market)
}
