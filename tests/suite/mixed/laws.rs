//! The laws that every run keeps, whatever its features. Each reads the scenario as drawn, in ordinary units.

use std::collections::BTreeSet;

use gridbazaar::{Day, DispatchRow, Market};

use super::actors::{BATTERY_MW, BATTERY_MWH, EFFICIENCIES, STORE_MW, STORE_MWH};
use super::draft::Draft;
use super::system::{PRICE_CAP, PRICE_FLOOR, UNITS};
use crate::design_laws::{Rules, check_rules};
use crate::law_checks::{Hour, MONEY, MW, check_books};

pub const LAWS: &[fn(&Draft, &[Day])] = &[
    each_bus_balances_and_lines_keep_their_limits,
    the_books_balance,
    day_ahead_energy_is_paid_at_its_price,
    units_keep_their_capacity,
    committed_units_keep_their_ramps_and_minimum_times,
    sequential_units_keep_their_ramps,
    stores_keep_their_limits,
    prices_keep_the_floor_and_the_cap,
];

/// The market whose dispatch is what really happened.
fn last_market(draft: &Draft) -> Market {
    if draft.has("real time off") { Market::DayAhead } else { Market::RealTime }
}

fn hours<'a>(draft: &Draft, days: &'a [Day]) -> Vec<Hour<'a>> {
    let mut markets = vec![Market::DayAhead, last_market(draft)];
    markets.dedup();
    let of_day = |day: &'a Day| {
        markets.iter().flat_map(move |&market| (1..=24).map(move |hour| Hour::of(day, market, hour)))
    };
    days.iter().flat_map(of_day).collect()
}

fn each_bus_balances_and_lines_keep_their_limits(draft: &Draft, days: &[Day]) {
    for hour in hours(draft, days) {
        assert!(!hour.lmp.is_empty());
        hour.check_balance_and_limits();
    }
}

/// The ISO nets to zero, and every account of the ledger has a profit that agrees with it.
fn the_books_balance(draft: &Draft, days: &[Day]) {
    for day in days {
        let rent = (1..=24).map(|hour| Hour::of(day, Market::DayAhead, hour).rent()).sum();
        check_books(day, (!draft.has("zonal pricing")).then_some(rent));
        let actors: BTreeSet<&str> = day.profits.iter().map(|row| &*row.actor).collect();
        for row in &day.ledger {
            assert!(
                row.amount > 0.0 && actors.contains(&*row.payer) && actors.contains(&*row.payee),
                "{row:?}"
            );
        }
        for row in &day.profits {
            assert!((row.profit - (row.revenue - row.cost)).abs() < MONEY, "{row:?}");
        }
    }
}

/// Under zonal pricing the tables show the dispatch after redispatch, and under pay-as-bid offers set the payment.
fn day_ahead_energy_is_paid_at_its_price(draft: &Draft, days: &[Day]) {
    for day in days.iter().filter(|_| !draft.has("zonal pricing") && !draft.has("pay as bid")) {
        let hours: Vec<Hour> = (1..=24).map(|hour| Hour::of(day, Market::DayAhead, hour)).collect();
        for actor in day.profits.iter().map(|row| &row.actor).filter(|actor| &***actor != "iso") {
            let worth = |hour: &Hour| -> f64 {
                hour.dispatch
                    .iter()
                    .filter(|row| row.actor == *actor)
                    .map(|row| row.mw * hour.lmp[&row.bus])
                    .sum()
            };
            let due: f64 = hours.iter().map(worth).sum();
            let lines = day.ledger.iter().filter(|row| row.item == "day_ahead_energy");
            let paid: f64 = lines
                .map(|row| row.amount * (f64::from(row.payee == *actor) - f64::from(row.payer == *actor)))
                .sum();
            assert!((paid - due).abs() < MONEY, "{actor} is paid {paid} for {due}");
        }
    }
}

fn units_keep_their_capacity(draft: &Draft, days: &[Day]) {
    for unit in draft.rows(UNITS) {
        let is_own = |row: &&DispatchRow| row.kind == "generator" && Some(&*row.actor) == unit.text("unit");
        for row in days.iter().flat_map(|day| &day.dispatch).filter(is_own) {
            assert!((-MW..unit.number("max_mw") + MW).contains(&row.mw), "{row:?}");
        }
        for row in
            days.iter().flat_map(|day| &day.commitments).filter(|row| Some(&*row.unit) == unit.text("unit"))
        {
            assert!(row.reserve_mw > -MW && row.mw + row.reserve_mw < unit.number("max_mw") + MW, "{row:?}");
        }
    }
}

fn committed_units_keep_their_ramps_and_minimum_times(draft: &Draft, days: &[Day]) {
    // Output may fall as fast as the capacity on offer does, which these features lower from hour to hour.
    let may_withdraw =
        ["best response", "cartel", "reactive market"].iter().any(|feature| draft.has(feature));
    // So do strategies that choose quantities, but only at the units that they withhold.
    let chooses_quantities = ["cournot", "no regret", "gradient"].iter().any(|feature| draft.has(feature));
    for unit in draft.rows(UNITS).iter().filter(|unit| unit.text("min_mw").is_some() && !may_withdraw) {
        let mut offers =
            days.iter().flat_map(|day| &day.offers).filter(|row| Some(&*row.actor) == unit.text("unit"));
        if chooses_quantities && offers.any(|row| row.offered_mw < unit.number("max_mw") - MW) {
            continue;
        }
        let rules = Rules {
            min_mw: unit.number("min_mw"),
            ramp_mw: unit.number("ramp_up_mw"),
            min_up: unit.number("min_up_hours") as usize,
            min_down: unit.number("min_down_hours") as usize,
            is_quick: false,
        };
        let rows = days.iter().flat_map(|day| &day.commitments);
        let rows =
            rows.filter(|row| row.market == last_market(draft) && Some(&*row.unit) == unit.text("unit"));
        check_rules(&rules, &rows.collect::<Vec<_>>(), unit.text("forced_outage_rate").is_some());
    }
}

fn sequential_units_keep_their_ramps(draft: &Draft, days: &[Day]) {
    let units = draft.rows(UNITS).iter().filter(|unit| unit.text("ramp_up_mw").is_some());
    for unit in units.filter(|_| draft.has("sequential commitment")) {
        let rows = days.iter().flat_map(|day| &day.commitments);
        let mut before = unit.number("initial_mw");
        for row in
            rows.filter(|row| row.market == last_market(draft) && Some(&*row.unit) == unit.text("unit"))
        {
            assert!(row.mw < before + unit.number("ramp_up_mw") + MW, "{row:?} after {before}");
            before = row.mw;
        }
    }
}

fn stores_keep_their_limits(draft: &Draft, days: &[Day]) {
    /// Each hour has its charge, its discharge and its final level.
    fn check(hours: impl Iterator<Item = (f64, f64, f64)>, max_mwh: f64, max_mw: f64) {
        let mut level = max_mwh / 2.0;
        for (charge, discharge, stored) in hours {
            level += charge * EFFICIENCIES.0 - discharge / EFFICIENCIES.1;
            assert!(
                (level - stored).abs() < MW && (-MW..max_mwh + MW).contains(&level),
                "{stored} is not {level}"
            );
            assert!(
                charge.min(discharge) > -MW && charge + discharge < max_mw + MW,
                "{charge} and {discharge}"
            );
        }
    }
    let store = days.iter().flat_map(|day| &day.storage).filter(|row| row.market == last_market(draft));
    check(store.map(|row| (row.charge_mw, row.discharge_mw, row.stored_mwh)), STORE_MWH, STORE_MW);
    let battery = days.iter().flat_map(|day| &day.schedules).filter(|row| &*row.asset == "battery");
    check(
        battery.map(|row| ((-row.mw).max(0.0), row.mw.max(0.0), row.stored_mwh.unwrap())),
        BATTERY_MWH,
        BATTERY_MW,
    );
}

/// A price may pass the cap only at a bus with no load left to shed. Only congestion or a ramp takes it below the floor.
fn prices_keep_the_floor_and_the_cap(draft: &Draft, days: &[Day]) {
    for hour in hours(draft, days) {
        let is_free = !draft.has("commitment") && hour.flows.iter().all(|row| row.shadow_price == 0.0);
        for (&bus, &price) in &hour.lmp {
            let load = format!("load{bus}");
            let served: f64 = hour.dispatch.iter().filter(|row| *row.actor == load).map(|row| -row.mw).sum();
            assert!(price < PRICE_CAP + MONEY || (served < MW && !is_free), "{price} at {:?}", hour.dispatch);
            assert!(price > PRICE_FLOOR - MONEY || !is_free, "{price} at {:?}", hour.dispatch);
        }
    }
}
