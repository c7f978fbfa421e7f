//! The HHI, the largest share and the Lerner index of a whole run. Each is a ratio of sums over all
//! days, since a mean of daily ratios can be decided by one day on which little was traded.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Day, SellerRow, Summary};
use crate::market::concentration::{self, Shares};
use crate::units::Market;

/// What each seller has sold so far.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Outputs(BTreeMap<Arc<str>, f64>);

impl Outputs {
    fn add(&mut self, row: &SellerRow) {
        *self.0.entry(row.seller.clone()).or_default() += row.output;
    }

    fn total(&self) -> f64 {
        self.0.values().sum()
    }

    fn shares(&self) -> Option<Shares> {
        Shares::of(self.0.values().copied())
    }

    /// The HHI among these sellers, times their total output.
    fn weighted_hhi(&self) -> f64 {
        self.shares().map_or(0.0, |shares| shares.hhi() * self.total())
    }
}

/// Day-ahead sales with each coalition or cartel as one seller.
///
/// Portfolios may regroup during a run. Counting A, B and A+B as three sellers would understate
/// concentration, so the HHI among portfolios is taken for each period with unchanged coalitions,
/// and the periods are weighted by output.
#[derive(Clone, Default, Serialize, Deserialize)]
struct ByCoalition {
    /// Firms, cartels and all other sellers that never regroup.
    others: Outputs,
    /// The portfolios that trade in the current period, and their sales in it.
    names: BTreeSet<Arc<str>>,
    portfolios: Outputs,
    /// The portfolios' output in earlier periods, and the sum of each period's HHI times its output.
    earlier_output: f64,
    earlier_weighted_hhi: f64,
}

impl ByCoalition {
    fn start_day(&mut self, day: &Day) {
        if day.schedules.is_empty() {
            return;
        }
        let first_hour = day.dispatch.iter().take_while(|row| row.hour == 1);
        let names = first_hour.filter(|row| row.kind == "portfolio").map(|row| row.actor.clone()).collect();
        if names != self.names {
            let ended = std::mem::take(&mut self.portfolios);
            self.earlier_output += ended.total();
            self.earlier_weighted_hhi += ended.weighted_hhi();
            self.names = names;
        }
    }

    fn add(&mut self, row: &SellerRow) {
        if self.names.contains(&row.seller) { self.portfolios.add(row) } else { self.others.add(row) }
    }

    fn hhi(&self) -> Option<f64> {
        let (others, portfolios) = (self.others.total(), self.earlier_output + self.portfolios.total());
        let squared_outputs = others * self.others.weighted_hhi()
            + portfolios * (self.earlier_weighted_hhi + self.portfolios.weighted_hhi());
        let total = others + portfolios;
        concentration::share(squared_outputs, total).map(|squares| squares / total)
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Indices {
    /// The first day in the sums. It is 1 unless the run went on from a checkpoint that lacks them.
    pub first_day: Option<u32>,
    day_ahead: Outputs,
    by_coalition: ByCoalition,
    reactive: Outputs,
    capacity: Outputs,
    /// Day-ahead load valued at the run's prices, and at the competitive ones.
    load_value: Option<(f64, f64)>,
}

impl Indices {
    pub(super) fn add(&mut self, day: &Day) {
        self.first_day.get_or_insert(day.day);
        self.by_coalition.start_day(day);
        let day_ahead = Market::DayAhead.name();
        for row in &day.sellers {
            match (row.market, row.basis) {
                ("reactive", "firm") => self.reactive.add(row),
                ("capacity", "firm") => self.capacity.add(row),
                (market, "firm") if market == day_ahead => self.day_ahead.add(row),
                (market, _) if market == day_ahead => self.by_coalition.add(row),
                _ => {}
            }
        }
        for row in day.concentration.iter().filter(|row| (row.market, row.basis) == (day_ahead, "firm")) {
            let (actual, competitive) = self.load_value.get_or_insert_default();
            *actual += row.load_value.actual;
            *competitive += row.load_value.competitive;
        }
    }

    pub(super) fn write_into(&self, summary: &mut Summary) {
        let shares = self.day_ahead.shares();
        summary.hhi = shares.as_ref().map(Shares::hhi);
        summary.top_share = shares.map(|shares| shares.largest(1));
        summary.hhi_by_coalition = self.by_coalition.hhi();
        summary.reactive_hhi = self.reactive.shares().map(|shares| shares.hhi());
        summary.capacity_hhi = self.capacity.shares().map(|shares| shares.hhi());
        summary.lerner =
            self.load_value.and_then(|(actual, competitive)| concentration::lerner(actual, competitive));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outputs(sales: &[(&str, f64)]) -> Outputs {
        Outputs(sales.iter().map(|&(seller, output)| (seller.into(), output)).collect())
    }

    #[test]
    fn portfolios_that_merge_midway_count_between_apart_and_together() {
        // A firm sells half. Two portfolios sell a quarter each: an HHI of 0.375 apart, and of 0.5 as one.
        let apart = outputs(&[("a", 10.0), ("b", 10.0)]);
        let sales = ByCoalition {
            others: outputs(&[("firm", 40.0)]),
            portfolios: outputs(&[("a+b", 20.0)]),
            earlier_output: apart.total(),
            earlier_weighted_hhi: apart.weighted_hhi(),
            ..ByCoalition::default()
        };
        assert_eq!(sales.hhi(), Some(0.4375));
    }
}
