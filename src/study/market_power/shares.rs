//! The firms' places in the day-ahead market, added up over days.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::market::concentration::share;
use crate::results::Day;
use crate::units::Market;

/// A firm's place in the market while it existed.
pub(crate) struct Seller {
    pub name: Arc<str>,
    pub days: u32,
    /// The mean of its daily shares of available capacity.
    pub capacity_share: Option<f64>,
    pub output_share: Option<f64>,
    pub rsi_min: Option<f64>,
    pub pivotal_hours: u32,
}

#[derive(Default)]
struct Sums {
    capacity_shares: f64,
    output: f64,
    rsi_min: Option<f64>,
    pivotal_hours: u32,
}

/// Days with unchanged owners.
#[derive(Default)]
struct Period {
    days: u32,
    sellers: BTreeMap<Arc<str>, Sums>,
}

impl Period {
    fn total(&self, figure: fn(&Sums) -> f64) -> f64 {
        self.sellers.values().map(figure).sum()
    }
}

#[derive(Default)]
pub(super) struct Shares {
    earlier: Vec<Period>,
    current: Period,
}

impl Shares {
    /// Call it before a day with new owners.
    pub(super) fn start_period(&mut self) {
        self.earlier.push(std::mem::take(&mut self.current));
    }

    pub(super) fn add(&mut self, day: &Day) {
        self.current.days += 1;
        for row in
            day.sellers.iter().filter(|row| (row.market, row.basis) == (Market::DayAhead.name(), "firm"))
        {
            let sums = self.current.sellers.entry(row.seller.clone()).or_default();
            sums.capacity_shares += row.capacity_share.unwrap_or_default();
            sums.output += row.output;
            sums.rsi_min = sums.rsi_min.into_iter().chain(row.rsi_min).reduce(f64::min);
            sums.pivotal_hours += row.pivotal_hours;
        }
    }

    fn periods(&self) -> impl Iterator<Item = &Period> + Clone {
        self.earlier.iter().chain([&self.current])
    }

    /// Taken for each period, and weighted by its days.
    pub(super) fn hhi_by_capacity(&self) -> Option<f64> {
        let days = |period: &Period| period.total(|sums| sums.capacity_shares);
        let weighted_hhi =
            |period: &Period| share(period.total(|sums| sums.capacity_shares.powi(2)), days(period));
        share(self.periods().filter_map(weighted_hhi).sum(), self.periods().map(days).sum())
    }

    /// In the order of their names.
    pub(super) fn sellers(&self) -> Vec<Seller> {
        let mut names: Vec<&Arc<str>> = self.periods().flat_map(|period| period.sellers.keys()).collect();
        names.sort();
        names.dedup();
        let seller = |name: &Arc<str>| {
            let periods = self.periods().filter(|period| period.sellers.contains_key(name));
            let own = periods.clone().map(|period| &period.sellers[name]);
            let share_of = |figure: fn(&Sums) -> f64| {
                share(own.clone().map(figure).sum(), periods.clone().map(|period| period.total(figure)).sum())
            };
            Seller {
                name: name.clone(),
                days: periods.clone().map(|period| period.days).sum(),
                capacity_share: share_of(|sums| sums.capacity_shares),
                output_share: share_of(|sums| sums.output),
                rsi_min: own.clone().filter_map(|sums| sums.rsi_min).reduce(f64::min),
                pivotal_hours: own.clone().map(|sums| sums.pivotal_hours).sum(),
            }
        };
        names.into_iter().map(seller).collect()
    }
}
