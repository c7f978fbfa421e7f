//! The scores of each day's outlook, and a backtest's capture.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::row::row;
use super::{Day, Summary};

row! {
    /// How well a day's outlook foresaw the price or a profile. In a backtest the price's row also has the
    /// portfolios' profit, and what they would have made with perfect foresight.
    ForecastRow { day: u32, series: Arc<str>, forecast: f64, actual: f64, mae: f64, rmse: f64, crps: f64, coverage: f64, profit: Option<f64>, perfect_profit: Option<f64> }
}

impl ForecastRow {
    pub(crate) const PRICE: &str = "price";
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct ForecastTally {
    /// The days that have both profits.
    days: u32,
    profit: f64,
    perfect_profit: f64,
}

impl ForecastTally {
    /// Takes in a day, and returns the warnings for the run so far.
    pub(super) fn add(&mut self, day: &Day, summary: &mut Summary) -> Vec<String> {
        if let Some((profit, perfect)) =
            day.forecasts.first().and_then(|row| row.profit.zip(row.perfect_profit))
        {
            self.days += 1;
            self.profit += profit;
            self.perfect_profit += perfect;
        }
        // A ratio of losses would rise as the forecast got worse.
        let has_meaning = self.days == day.day && self.perfect_profit > 0.0;
        summary.capture = has_meaning.then(|| self.profit / self.perfect_profit);
        Vec::new()
    }
}
