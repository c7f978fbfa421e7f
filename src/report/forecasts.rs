//! The report's section on forecasts and backtests.

use super::chart::{COLOURS, Chart, GREY, Shape};
use super::page::Section;
use super::trend::Trend;
use super::words::{amount, figure};
use super::{Run, number};
use crate::error::Result;
use crate::results::ForecastRow;
use crate::units::HOURS;

impl Run<'_> {
    pub(super) fn forecasts(&self) -> Result<Option<Section>> {
        let (mut trends, mut days) = ([(); 7].map(|()| Trend::daily(self.days)), 0.0);
        self.stored.scan(
            "forecasts",
            ["series"],
            ["day", "forecast", "actual", "mae", "crps", "coverage", "profit", "perfect_profit"],
            |[series], [day, figures @ ..]| {
                if series == ForecastRow::PRICE {
                    trends.iter_mut().zip(figures).for_each(|(trend, figure)| trend.add(day, 1.0, figure));
                    days += 1.0;
                }
            },
        )?;
        if days == 0.0 {
            return Ok(None);
        }
        let [forecast, actual, error, crps, coverage, profit, perfect] = &trends;
        let mut finding = format!(
            "The portfolios' outlook missed the day-ahead price by {} on average, and the price lay within the range of its scenarios {}% of the time.",
            figure(error.total() / days, 2),
            figure(100.0 * coverage.total() / days, 0)
        );
        let mut charts = vec![
            Chart::new("The day's mean price and its forecast", "Day", "Price per MWh")
                .with("actual", COLOURS[1], Shape::Line(actual.means()))
                .with("forecast", COLOURS[0], Shape::Line(forecast.means()))
                .noting(actual.note(HOURS)),
            Chart::new("Error of the price forecast", "Day", "Price per MWh")
                .with("", GREY, Shape::Level(0.0))
                .with("mean absolute error", COLOURS[0], Shape::Line(error.means()))
                .with("CRPS", COLOURS[2], Shape::Line(crps.means()))
                .noting("The continuous ranked probability score (CRPS) judges the scenarios' spread as well as their mean."),
        ];
        let capture = number(self.stored, "capture");
        if capture.is_finite() {
            finding += &format!(
                " They made {}, which is {}% of the {} that they would have made with perfect foresight.",
                amount(profit.total()),
                figure(100.0 * capture, 1),
                amount(perfect.total())
            );
            charts.push(
                Chart::new("Profit against perfect foresight", "Day", "Money per day")
                    .with("", GREY, Shape::Level(0.0))
                    .with("with perfect foresight", COLOURS[0], Shape::Line(perfect.rates(HOURS)))
                    .with("made", COLOURS[1], Shape::Line(profit.rates(HOURS)))
                    .noting(profit.note(HOURS)),
            );
        }
        Ok(Section::new("Forecasts", finding, charts))
    }
}
