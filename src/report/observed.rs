//! The report's section on observed prices: the simulated ones laid over them.

use std::collections::BTreeMap;

use super::Run;
use super::chart::{COLOURS, Chart, Point, Shape};
use super::page::Section;
use super::trend::Trend;
use super::words::{amount, figure};
use crate::error::Result;
use crate::results::ObservedSummary;
use crate::units::HOURS;

/// The points that a duration curve is drawn through.
const CURVE_POINTS: usize = 400;
const PRICE_AXIS: &str = "Price per MWh";

pub(crate) fn errors_in_words(observed: &ObservedSummary) -> String {
    let [mae, rmse, bias] = [observed.mae, observed.rmse, observed.bias].map(|error| figure(error, 2));
    let correlation = observed.correlation.map_or("undefined".to_owned(), |value| figure(value, 3));
    format!("mean absolute error {mae}, RMSE {rmse}, bias {bias}, correlation {correlation}")
}

pub(crate) fn spreads_in_words(observed: &ObservedSummary) -> String {
    format!(
        "standard deviation {} against {} observed; hours below zero {} against {}",
        figure(observed.simulated_std, 2),
        figure(observed.observed_std, 2),
        amount(observed.simulated_negative_hours),
        amount(observed.observed_negative_hours)
    )
}

/// The simulated or the observed prices, in the hours that have both.
struct Prices {
    in_time: Trend,
    /// The sum and the count for each hour of the day.
    by_hour: [(f64, f64); HOURS],
    all: Vec<f64>,
}

impl Prices {
    fn add(&mut self, day: f64, hour: f64, price: f64) {
        self.in_time.add(day, hour, price);
        if let Some((sum, count)) = self.by_hour.get_mut((hour - 1.0) as usize) {
            (*sum, *count) = (*sum + price, *count + 1.0);
        }
        self.all.push(price);
    }

    fn hourly_means(&self) -> Vec<Point> {
        self.by_hour.iter().zip(1..).map(|((sum, count), hour)| (f64::from(hour), sum / count)).collect()
    }

    /// From the highest price down to the lowest, against the percentage of all prices.
    fn duration_curve(&self) -> Vec<Point> {
        let mut sorted = self.all.clone();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let point = |step: usize| {
            let price = sorted.get(step * sorted.len().saturating_sub(1) / CURVE_POINTS)?;
            Some((100.0 * step as f64 / CURVE_POINTS as f64, *price))
        };
        (0..=CURVE_POINTS).filter_map(point).collect()
    }
}

impl Run<'_> {
    /// Without the table `observed`, the page still gets the summary's figures as a finding.
    pub(super) fn observed(&self, findings: &mut Vec<String>) -> Result<Option<Section>> {
        let Ok(summary) = serde_json::from_value::<ObservedSummary>(self.stored.summary["observed"].clone())
        else {
            return Ok(None);
        };
        let finding = format!(
            "Against {} hours of observed prices: {}; {}.",
            amount(summary.hours),
            errors_in_words(&summary),
            spreads_in_words(&summary)
        );
        let [mut simulated, mut observed] = [(); 2].map(|()| Prices {
            in_time: Trend::hourly(self.days),
            by_hour: [(0.0, 0.0); HOURS],
            all: Vec::new(),
        });
        let mut errors_by_bus = BTreeMap::<u32, (f64, f64)>::new();
        let columns = ["day", "hour", "bus", "simulated", "observed"];
        self.stored.scan("observed", [], columns, |[], [day, hour, bus, own, real]| {
            simulated.add(day, hour, own);
            observed.add(day, hour, real);
            let (sum, count) = errors_by_bus.entry(bus as u32).or_default();
            (*sum, *count) = (*sum + (own - real).abs(), *count + 1.0);
        })?;
        if observed.all.is_empty() {
            findings.push(finding);
            return Ok(None);
        }
        let overlay = |title: &str, x: &str, line: fn(&Prices) -> Vec<Point>| {
            let chart = Chart::new(title, x, PRICE_AXIS);
            let chart = chart.with("observed", COLOURS[1], Shape::Line(line(&observed)));
            chart.with("simulated", COLOURS[0], Shape::Line(line(&simulated)))
        };
        let has_buses = errors_by_bus.len() > 1;
        let over_buses = if has_buses { "The mean over the observed buses. " } else { "" };
        let mut charts = vec![
            overlay("Simulated and observed prices", "Day", |prices| prices.in_time.means())
                .noting(format!("{over_buses}{}", observed.in_time.note(1)).trim()),
            overlay("Duration curves of both prices", "Per cent of observed hours", Prices::duration_curve),
            overlay("Both prices by hour of day", "Hour", Prices::hourly_means),
        ];
        if has_buses {
            let errors = errors_by_bus.iter().map(|(bus, (sum, count))| (format!("bus {bus}"), sum / count));
            charts.push(Chart::ranking("Mean absolute error by bus", PRICE_AXIS, errors.collect()));
        }
        Ok(Section::new("Observed prices", finding, charts))
    }
}
