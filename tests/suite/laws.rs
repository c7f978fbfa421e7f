//! The laws of the energy markets, on whole runs over random networks.

use std::cell::RefCell;
use std::collections::BTreeSet;

use gridbazaar::Market;

use crate::law_checks::{Hour, check_accounts};
use crate::worlds::{World, runner, world};

#[test]
fn the_laws_hold_on_random_networks() {
    let seen = RefCell::new(BTreeSet::new());
    let note = |what: &'static str, happened: bool| seen.borrow_mut().extend(happened.then_some(what));
    let check = |world: World| {
        for day in world.sandbox().days() {
            let mut rent = 0.0;
            for hour in 1..=24 {
                let [day_ahead, real_time] =
                    [Market::DayAhead, Market::RealTime].map(|market| Hour::of(&day, market, hour));
                for market in [&day_ahead, &real_time] {
                    market.check_balance_and_limits();
                    note("islands", market.check_angles(&world) > 1 && !world.is_lively);
                    note("ties", market.check_offers(&world));
                }
                let repeats = day_ahead.lmp == real_time.lmp
                    && day_ahead
                        .dispatch
                        .iter()
                        .map(|row| row.mw)
                        .eq(real_time.dispatch.iter().map(|row| row.mw));
                assert!(repeats || world.is_lively);
                rent += day_ahead.rent();
                note("surprises", !repeats);
                note("negative prices", day_ahead.lmp.values().any(|&price| price < 0.0));
                note("shortage", day_ahead.dispatch.iter().any(|row| row.kind == "shed"));
                note("spill", day_ahead.dispatch.iter().any(|row| row.kind == "spill"));
            }
            note("congestion", rent > 1.0);
            check_accounts(&day, Some(rent));
        }
        Ok(())
    };
    runner(120).run(&world(), check).unwrap();
    assert_eq!(
        Vec::from_iter(seen.take()),
        ["congestion", "islands", "negative prices", "shortage", "spill", "surprises", "ties"]
    );
}
