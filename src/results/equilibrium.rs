//! The evidence on a run's last days: their prices, each firm's regret, and what the learners have learnt.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::row::row;
use super::{Day, Summary};
use crate::market::concentration;
use crate::time::MINUTES_PER_HOUR;
use crate::units::Market;

/// Prices count as an equilibrium while no firm's regret is above this.
pub(crate) const TOLERATED_REGRET: f64 = 0.05;

/// It names no firm and no figure, so that a sweep can count the runs that give it.
pub(super) const NOT_AN_EQUILIBRIUM: &str = "these prices are not an equilibrium: regret is above 5%, so some firm would \
    have earned that much more by changing its offers alone; a comparison of designs that rests on them can have the wrong sign";

/// The ledger's items in the energy markets.
const ENERGY_ITEMS: [&str; 11] = [
    "day_ahead_energy",
    "real_time_energy",
    "imbalance",
    "pay_as_bid_saving",
    "congestion_rent",
    "real_time_congestion_rent",
    "imbalance_remainder",
    "reserve",
    "make_whole",
    "redispatch",
    "forward",
];

row! {
    /// What a firm earned on the mean day of the run's window, and what it would have by deviating alone.
    RegretRow { firm: Arc<str>, profit: f64, best_fixed_profit: f64, hindsight_profit: f64, regret: f64, standard_error: Option<f64>, best_rule: &'static str, best_parameter: f64, first_day: u32, day: u32 }
}
row! {
    /// What a learner holds of one action in one state, on the last day.
    ValueRow { day: u32, firm: Arc<str>, market: &'static str, state: Arc<str>, action: Option<u32>, level: Option<f64>, slope: Option<f64>, withhold: Option<f64>, least_price: Option<f64>, output_slope: Option<f64>, value: Option<f64>, probability: Option<f64> }
}

/// The run's last days, over which regret is measured.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Window {
    /// How many there are.
    pub days: u32,
    /// The mean day-ahead price over buses and hours.
    pub mean_price: f64,
    /// What loads paid in the energy markets for each MWh that they got, with uplift, reserve, redispatch,
    /// forward contracts and the rent returned to them.
    pub paid_price: Option<f64>,
    /// The Lerner index, with prices weighted by load.
    pub lerner: Option<f64>,
}

impl Day {
    fn loads(&self) -> BTreeSet<&str> {
        let loads = self.profits.iter().filter(|row| row.is_load || ["load", "retailer"].contains(&row.kind));
        loads.map(|row| &*row.actor).collect()
    }

    /// What loads paid the ISO in the energy markets, less what it passed back.
    pub(crate) fn energy_payment(&self) -> f64 {
        let (loads, lines) =
            (self.loads(), self.ledger.iter().filter(|row| ENERGY_ITEMS.contains(&row.item)));
        lines
            .map(|row| {
                (f64::from(loads.contains(&*row.payer)) - f64::from(loads.contains(&*row.payee))) * row.amount
            })
            .sum()
    }

    /// The energy that loads really got.
    fn served_mwh(&self) -> f64 {
        let (loads, last) = (self.loads(), self.prices.last().map(|row| row.market));
        let rows = self.dispatch.iter().filter(|row| Some(row.market) == last && loads.contains(&*row.actor));
        rows.map(|row| -row.mw * f64::from(row.minutes) / f64::from(MINUTES_PER_HOUR)).sum()
    }
}

/// Sums over the window's days so far.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct WindowTally {
    first_day: u32,
    days: u32,
    /// Their sum, and how many.
    prices: (f64, f64),
    paid: f64,
    served_mwh: f64,
    /// Day-ahead load valued at the run's prices, and at the competitive ones.
    load_value: Option<(f64, f64)>,
}

impl WindowTally {
    /// Takes in a day, and returns the warnings for the run so far. A fork that moves the window starts it afresh.
    pub(super) fn add(&mut self, day: &Day, first_day: u32, summary: &mut Summary) -> Vec<String> {
        if self.first_day != first_day {
            *self = Self { first_day, ..Self::default() };
        }
        summary.window = (day.day >= first_day).then(|| self.add_to_window(day));
        summary.regrets = day.regret.iter().map(|row| (row.firm.to_string(), row.regret)).collect();
        summary.regret = summary.regrets.values().copied().reduce(f64::max);
        summary
            .regret
            .filter(|&regret| regret > TOLERATED_REGRET)
            .map(|_| NOT_AN_EQUILIBRIUM.to_owned())
            .into_iter()
            .collect()
    }

    fn add_to_window(&mut self, day: &Day) -> Window {
        self.days += 1;
        for row in day.prices.iter().filter(|row| row.market == Market::DayAhead) {
            self.prices = (self.prices.0 + row.lmp, self.prices.1 + 1.0);
        }
        self.paid += day.energy_payment();
        self.served_mwh += day.served_mwh();
        for row in day
            .concentration
            .iter()
            .filter(|row| (row.market, row.basis) == (Market::DayAhead.name(), "firm"))
        {
            let (actual, competitive) = self.load_value.get_or_insert_default();
            *actual += row.load_value.actual;
            *competitive += row.load_value.competitive;
        }
        Window {
            days: self.days,
            mean_price: self.prices.0 / self.prices.1.max(1.0),
            paid_price: (self.served_mwh > 0.0).then(|| self.paid / self.served_mwh),
            lerner: self
                .load_value
                .and_then(|(actual, competitive)| concentration::lerner(actual, competitive)),
        }
    }
}
