//! Retail tariffs, how consumers respond to them, and how retailers compete on their margins.

pub(crate) mod competition;
pub(crate) mod shifting;

use crate::time::Intervals;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tariff {
    Flat,
    /// One rate from `from_hour` up to `to_hour`, counted from 0 at midnight, and another for the rest of the day.
    TimeOfUse {
        from_hour: usize,
        to_hour: usize,
    },
    /// The day-ahead price of each interval.
    Dynamic,
}

impl Tariff {
    pub(crate) const FLAT: &str = "flat";
    pub(crate) const TIME_OF_USE: &str = "time_of_use";
    pub(crate) const DYNAMIC: &str = "dynamic";

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Flat => Self::FLAT,
            Self::TimeOfUse { .. } => Self::TIME_OF_USE,
            Self::Dynamic => Self::DYNAMIC,
        }
    }

    /// The rate in each interval that just covers the wholesale cost of a day's `load` at these `prices`.
    pub(crate) fn energy_rates(self, prices: &[f64], load: &[f64]) -> Vec<f64> {
        let intervals = Intervals::of_day(prices);
        let is_peak = |interval: usize| match self {
            Self::TimeOfUse { from_hour, to_hour } => {
                let hour = intervals.hour_of(interval);
                // A peak may cross midnight.
                (from_hour.min(to_hour)..from_hour.max(to_hour)).contains(&hour) == (from_hour < to_hour)
            }
            _ => false,
        };
        let rate = |peak: bool| {
            let block = || (0..prices.len()).filter(|&interval| is_peak(interval) == peak);
            let has_load = block().any(|interval| load[interval] > 0.0);
            let weight = |interval: usize| if has_load { load[interval] } else { 1.0 };
            block().map(|interval| weight(interval) * prices[interval]).sum::<f64>()
                / block().map(weight).sum::<f64>()
        };
        if self == Self::Dynamic {
            return prices.to_vec();
        }
        let rates = [rate(false), rate(true)];
        (0..prices.len()).map(|interval| rates[usize::from(is_peak(interval))]).collect()
    }
}
