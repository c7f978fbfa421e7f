//! The laws of a mix that is run again at intervals shorter than an hour.

use std::collections::BTreeMap;

use gridbazaar::Day;

use super::draft::Draft;
use crate::law_checks::{MW, check_books};

/// Day-ahead and in real time.
pub const MINUTES: [[u32; 2]; 4] = [[15, 15], [60, 15], [30, 5], [30, 30]];

/// With these features the hours are tied together. Then a ramp can bind inside the hour, and of several
/// equally cheap schedules the shorter intervals can take another.
const TIE_HOURS_TOGETHER: [&str; 4] = ["self commitment", "commitment", "sequential commitment", "storage"];

pub fn check(draft: &Draft, hourly: &[Day], shorter: &[Day]) {
    for (expected, day) in hourly.iter().zip(shorter) {
        check_books(day, None);
        let mut balances: BTreeMap<_, f64> = BTreeMap::new();
        day.dispatch.iter().for_each(|row| *balances.entry((row.market, &row.time)).or_default() += row.mw);
        assert!(balances.len() > 24 && balances.values().all(|mw| mw.abs() < MW), "{balances:?}");
        if TIE_HOURS_TOGETHER.iter().any(|feature| draft.has(feature)) {
            continue;
        }
        for (expected, found) in expected.profits.iter().zip(&day.profits) {
            let is_near = |a: f64, b: f64| (a - b).abs() < 1e-5 * a.abs().max(1e4);
            assert!(
                is_near(expected.revenue, found.revenue) && is_near(expected.cost, found.cost),
                "{found:?} is not {expected:?}"
            );
        }
    }
}
