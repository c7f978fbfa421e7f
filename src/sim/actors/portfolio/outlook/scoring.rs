//! Scoring the day's outlook against what happened, and a backtest's profit against perfect foresight.

use bevy_ecs::prelude::*;

use super::Outlooks;
use crate::bidding::outlook::Future;
use crate::bidding::outlook::score::Score;
use crate::results::{Day, ForecastRow};
use crate::scenario::OutlookSource;
use crate::sim::core::{Prices, Rows, Setting, Weather};
use crate::time::resample_day;
use crate::units::Market;

impl Outlooks {
    fn players_profit(&self, day: &Day) -> f64 {
        day.profits.iter().filter(|row| self.players.contains(&*row.actor)).map(|row| row.profit).sum()
    }

    /// Takes in today as it went in the twin run with perfect foresight.
    pub(crate) fn compare_with(&mut self, twin_day: &Day) {
        self.perfect_profit = Some(self.players_profit(twin_day));
    }
}

fn add_day<'a>(
    score: &mut Score,
    futures: &'a [Future],
    series: impl Fn(&'a Future) -> &'a Vec<f64>,
    actual: &[f64],
) {
    for (interval, &actual) in actual.iter().enumerate() {
        score.add(
            futures.iter().map(|future| (series(future)[interval], future.probability)).collect(),
            actual,
        );
    }
}

pub(super) fn record(
    (setting, prices, weather): (Res<Setting>, Res<Prices>, Res<Weather>),
    (mut outlooks, mut rows): (ResMut<Outlooks>, ResMut<Rows>),
) {
    let (of_twin, profit) = (outlooks.perfect_profit.take(), outlooks.players_profit(&rows.0));
    let Some(outlook) = &outlooks.today else { return };
    let perfect_profit = if outlooks.planning.has_perfect_foresight() { Some(profit) } else { of_twin };
    let (day, futures) = (rows.0.day, &outlook.futures);
    let row = |series: &str, score: Score| ForecastRow {
        day,
        series: series.into(),
        forecast: score.forecast,
        actual: score.actual,
        mae: score.absolute_error,
        rmse: score.squared_error.sqrt(),
        crps: score.crps,
        coverage: score.coverage,
        profit: None,
        perfect_profit: None,
    };

    let mut score = Score::default();
    for (bus, actual) in outlooks.at_asset_buses(prices.clearings(Market::DayAhead)) {
        add_day(&mut score, futures, |future| &future.prices[&bus], &actual);
    }
    let profit = outlooks.given_prices.is_some().then_some(profit);
    rows.0.forecasts.push(ForecastRow { profit, perfect_profit, ..row(ForecastRow::PRICE, score) });

    let environment = setting.environment();
    for (index, name) in environment.profile_names().iter().enumerate() {
        // An outlook's file gives only the profiles that assets follow, and leaves the others at 0.
        let is_left_out = matches!(&outlooks.planning.outlook, OutlookSource::File(file)
            if file.futures.iter().all(|future| future.profiles[index].iter().all(|&share| share == 0.0)));
        if !is_left_out && !environment.profiles[index].is_temperature_profile() {
            let (mut score, actual) = (Score::default(), &weather.actual.profiles[index]);
            add_day(
                &mut score,
                futures,
                |future| &future.profiles[index],
                &resample_day(actual, outlook.intervals),
            );
            rows.0.forecasts.push(row(name, score));
        }
    }
}
