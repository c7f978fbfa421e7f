//! Mixed features: outlooks, forecasts and backtests.

use gridbazaar::Day;

use super::draft::Dimension::Price;
use super::draft::Draft;
use super::features::{Conflict, Feature, runs};
use super::system::DAYS;

pub const FEATURES: &[Feature] = &[
    Feature {
        name: "price model",
        percent: 30,
        fits: has_no_outlook,
        add: |draft| draft.set("outlook.method", "'model'"),
        shows_in: trades_after_day_1,
    },
    Feature {
        name: "own forecasts",
        percent: 25,
        fits: has_no_outlook,
        add: own_forecasts,
        shows_in: trades_after_day_1,
    },
    Feature {
        name: "perfect foresight",
        percent: 100,
        fits: |draft| has_no_outlook(draft) && draft.has("given prices"),
        add: |draft| draft.set("outlook.method", "'perfect'"),
        shows_in: |day| day.forecasts.iter().any(|row| row.perfect_profit.is_some() && row.mae == 0.0),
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
    for hour in 0..24 * DAYS {
        draft.row(FILE, hour).set("hour", hour + 1);
        draft.draw_cell((FILE, hour), "price_q20", Price, [5.0, 35.0]);
        draft.draw_cell((FILE, hour), "price_q80", Price, [35.0, 70.0]);
    }
}
