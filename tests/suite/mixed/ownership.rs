//! Mixed features: changes of ownership.

use gridbazaar::Day;

use super::draft::Draft;
use super::features::{Conflict, Feature};

pub const FEATURES: &[Feature] = &[
    Feature {
        name: "merger",
        percent: 20,
        fits: has_firms,
        add: |draft| {
            let day = draft.pick(&[1, 2]);
            draft.add("merger", &format!("firms = ['C', 'B'], from_day = {day}"));
        },
        shows_in: |day| owns_something(day, "C+B"),
    },
    Feature {
        name: "divestiture",
        percent: 20,
        fits: has_firms,
        add: |draft| {
            let day = draft.pick(&[1, 2]);
            draft.add("divestiture", &format!("units = ['g4'], to = 'Newcomer', from_day = {day}"));
        },
        shows_in: |day| owns_something(day, "Newcomer"),
    },
];
pub const CONFLICTS: &[Conflict] = &[];

fn has_firms(draft: &Draft) -> bool {
    !draft.rows("units.csv").is_empty()
}

fn owns_something(day: &Day, firm: &str) -> bool {
    day.bids.iter().any(|row| &*row.firm == firm)
}
