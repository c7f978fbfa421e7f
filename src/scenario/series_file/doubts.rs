//! Warnings of values that are allowed, and that are more likely in another unit than the key takes.

use super::coverage::Covered;
use super::report::Statistics;
use super::units::Conversion;
use super::{Quantity, SeriesFile};

/// Few places stay above this mean for long in °C, and it is the freezing point in °F.
const HOT_MEAN: f64 = 32.0;
/// Air this hot makes the news.
const HOT_PEAK: f64 = 48.0;
/// Air seldom changes by a degree an hour on average, so this many are tenths.
const RESTLESS_CHANGE: f64 = 3.0;
/// A network's loads are near their usual size, so a factor this large is a load itself, or a percentage.
const LARGE_FACTOR: f64 = 20.0;

impl SeriesFile<'_> {
    pub(super) fn query_values(
        &self,
        column: &str,
        quantity: Quantity,
        conversion: &Conversion,
        covered: &Covered,
    ) {
        let (unit, divide_by) = (self.key("unit"), self.key("divide_by"));
        let is_divided = self.section.key("divide_by").is_given();
        let Statistics { least, mean, greatest } = Statistics::of(&covered.series.values);
        match quantity {
            Quantity::Temperature if conversion.unit.is_none() => {
                let settle = format!("and if they are in °C, {unit} = \"celsius\"");
                if !is_divided && self.looks_like_tenths(&covered.series.values) {
                    self.warn(column, format_args!(
                        "holds whole numbers that jump from hour to hour, as tenths of a degree do; if they are, set {divide_by} = 10, {settle}"
                    ));
                } else if mean > HOT_MEAN || greatest > HOT_PEAK {
                    self.warn(column, format_args!(
                        "runs from {least:.1} to {greatest:.1} and is read as °C, but looks like °F; if it is, set {unit} = \"fahrenheit\", {settle}"
                    ));
                }
            }
            Quantity::LoadFactor(network_mw) if !is_divided && network_mw > 1.0 && mean > LARGE_FACTOR => {
                self.warn(column, format_args!(
                    "has a mean of {mean:.1}, and is a factor on the network's load of {network_mw:.1} MW; if it is a load in MW, set {divide_by} = {network_mw:.1}, and if a percentage, 100"
                ));
            }
            _ => {}
        }
    }

    fn looks_like_tenths(&self, values: &[f64]) -> bool {
        let hourly: Vec<f64> = values.iter().copied().step_by(self.intervals.per_hour()).collect();
        let changes: Vec<f64> = hourly.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        hourly.iter().all(|value| value.is_nan() || value.fract() == 0.0)
            && Statistics::of(&changes).mean > RESTLESS_CHANGE
    }
}
