//! Mixed features: observed prices, and calibration to them.

use gridbazaar::{Day, Market};

use super::draft::{Dimension, Draft, Units};
use super::features::{self, Conflict, Feature, always};

const NAME: &str = "observed prices";
/// Every third hour of the first day and a half has none.
const HOURS_LISTED: usize = 36;

pub const FEATURES: &[Feature] =
    &[Feature { name: NAME, percent: 60, fits: always, add: observed_prices, shows_in: is_compared }];
pub const CONFLICTS: &[Conflict] = &[];

fn observed_prices(draft: &mut Draft) {
    let column = draft.pick(&["price", "bus1"]);
    for index in 0..HOURS_LISTED {
        draft.row("real.csv", index).set("hour", index + 1);
        if index % 3 != 1 {
            draft.draw_cell(("real.csv", index), column, Dimension::Price, [-10.0, 80.0]);
        }
    }
    draft.set("observed.prices.file", "'real.csv'");
}

/// Each observed price stands beside the day-ahead price of its hour, at its bus or as the mean over all.
fn is_compared(day: &Day) -> bool {
    for row in &day.observed {
        let prices =
            day.prices.iter().filter(|price| (price.market, price.hour) == (Market::DayAhead, row.hour));
        let prices: Vec<f64> = prices
            .filter(|price| row.bus.is_none_or(|bus| bus == price.bus))
            .map(|price| price.lmp)
            .collect();
        let mean = prices.iter().sum::<f64>() / prices.len() as f64;
        assert!((row.simulated - mean).abs() < 1e-9 && row.hour % 3 != 2, "{row:?}");
    }
    day.observed.len() == 16
}

#[test]
fn a_calibration_meets_the_same_prices_as_a_run_whatever_the_features() {
    /// The program knows neither of the first two, and a commitment takes seconds.
    const LEFT_OUT: [&str; 3] = ["plugin", "registered strategy", "commitment"];

    let drafts =
        super::chosen_seeds().unwrap_or(super::USUAL_SEEDS).map(|seed| features::draw(seed, Units::ORDINARY));
    let is_suited = |draft: &Draft| {
        draft.has(NAME)
            && features::conflicts(draft).is_empty()
            && !LEFT_OUT.iter().any(|name| draft.has(name))
    };
    for mut draft in drafts.filter(is_suited).take(8) {
        // Calibrating reads the scenario again for each run, and takes its series from the first reading.
        draft.set("calibrate", "{ evaluations = 1, fit = [{ key = 'carbon.price', low = 0, high = 1 }] }");
        let sandbox = super::sandbox(&draft);
        let run = sandbox.summary("run .");
        assert_eq!(sandbox.summary("calibrate .")["before"]["fit"], run["observed"], "{:?}", draft.features);
    }
}
