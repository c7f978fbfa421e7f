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
        Shares::of_named(self.0.iter().map(|(name, &output)| (&**name, output)))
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

/// An index over the periods before the last change of ownership: their output, and the sum of each one's index times its output.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Earlier {
    output: f64,
    weighted_index: f64,
}

impl Earlier {
    fn and(self, (index, output): (Option<f64>, f64)) -> Self {
        let Some(index) = index else { return self };
        Self { output: self.output + output, weighted_index: self.weighted_index + index * output }
    }

    fn mean_with(self, current: (Option<f64>, f64)) -> Option<f64> {
        let all = self.and(current);
        if self.output > 0.0 { Some(all.weighted_index / all.output) } else { current.0 }
    }
}

/// Counting A, B and the merged A+B as three sellers would understate concentration, so each index is
/// taken for each period with unchanged owners, and the periods are weighted by output.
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
    /// Each producer's owner on the last day.
    #[serde(default)]
    owners: BTreeMap<Arc<str>, Arc<str>>,
    /// In the order of [`Indices::current_period`].
    #[serde(default)]
    earlier: [Earlier; 5],
}

impl Indices {
    /// Starts a new period if a producer has another owner than the day before, and says whether it did.
    pub(super) fn follow_owners(&mut self, day: &Day) -> bool {
        let mut has_changed = false;
        for row in day.profits.iter().filter(|row| row.is_producer || row.kind == "storage") {
            let previous = self.owners.insert(row.actor.clone(), row.owner.clone());
            has_changed |= previous.is_some_and(|owner| owner != row.owner);
        }
        if has_changed {
            let ended = self.current_period();
            self.earlier = std::array::from_fn(|index| self.earlier[index].and(ended[index]));
            (self.day_ahead, self.by_coalition, self.reactive, self.capacity) = Default::default();
        }
        has_changed
    }

    /// The HHI, the largest share, and the HHIs by coalition, of reactive power and of capacity, each with the output that it is of.
    fn current_period(&self) -> [(Option<f64>, f64); 5] {
        let hhi = |outputs: &Outputs| (outputs.shares().map(|shares| shares.hhi()), outputs.total());
        let output = self.day_ahead.total();
        [
            hhi(&self.day_ahead),
            (self.day_ahead.shares().map(|shares| shares.largest(1)), output),
            (self.by_coalition.hhi(), output),
            hhi(&self.reactive),
            hhi(&self.capacity),
        ]
    }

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
            // A market without a benchmark, as that of an order book alone, has no Lerner index.
            if row.welfare_loss.is_none() {
                continue;
            }
            let (actual, competitive) = self.load_value.get_or_insert_default();
            *actual += row.load_value.actual;
            *competitive += row.load_value.competitive;
        }
    }

    pub(super) fn write_into(&self, summary: &mut Summary) {
        let current = self.current_period();
        [
            summary.hhi,
            summary.top_share,
            summary.hhi_by_coalition,
            summary.reactive_hhi,
            summary.capacity_hhi,
        ] = std::array::from_fn(|index| self.earlier[index].mean_with(current[index]));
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
