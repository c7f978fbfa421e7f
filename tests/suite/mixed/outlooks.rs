//! Mixed features: outlooks, forecasts and backtests. Every backtest with a portfolio also runs with perfect foresight, as its twin.

use gridbazaar::Day;

use super::draft::Dimension::Price;
use super::draft::Draft;
use super::features::{Conflict, Feature, runs};
use super::system::DAYS;

pub const FEATURES: &[Feature] = &[
    Feature {
        name: "price model",
        percent: 35,
        fits: has_no_outlook,
        add: |draft| draft.set("outlook.method", "'model'"),
        shows_in: trades_after_day_1,
    },
    Feature {
        name: "own forecasts",
        percent: 45,
        fits: has_no_outlook,
        add: own_forecasts,
        shows_in: trades_after_day_1,
    },
];
pub const CONFLICTS: &[Conflict] = &[];

fn has_no_outlook(draft: &Draft) -> bool {
    draft.has("vpp")
        && draft.rows("outlook.csv").is_empty()
        && !draft.has("price model")
        && !draft.has("own forecasts")
}

fn trades_after_day_1(day: &Day) -> bool {
    day.day > 1 && runs(day, "turbine")
}

fn own_forecasts(draft: &mut Draft) {
    const FILE: &str = "forecasts.csv";
    draft.set("outlook.forecasts", format!("'{FILE}'"));
    // Over many futures a fast plan stops anywhere within its gap, and rounding decides where.
    draft.set("solver.effort", "'exact'");
    for hour in 0..24 * DAYS {
        draft.row(FILE, hour).set("hour", hour + 1);
        draft.draw_cell((FILE, hour), "price_q20", Price, [5.0, 35.0]);
        draft.draw_cell((FILE, hour), "price_q80", Price, [35.0, 70.0]);
    }
}
