//! Units that commit themselves, and stores that bid for themselves.

use gridbazaar::Market;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{output, prices};
use crate::design_laws::{Rules, check_rules};
use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, select, total};

const SELF_COMMIT: &str = "bidding.strategy = 'self_commit'\n";

fn night_of(night_mw: f64, start_cost: f64) -> Sandbox {
    let units = format!(
        "unit,max_mw,min_mw,cost_linear,cost_start,initial_mw\nhydro,60,,5,,\ncoal,100,50,20,{start_cost},100\ngas,100,,50,,\n"
    );
    Sandbox::one_bus(&units, |hour| if (2..6).contains(&hour) { night_mw } else { 170.0 }, SELF_COMMIT)
}

#[test]
fn a_unit_offers_its_minimum_below_cost_by_what_a_stop_would_cost() {
    // Four hours at its minimum save a start: 20 − 6,000 / (4 × 50) = −10.
    let sandbox = night_of(55.0, 6000.0);
    sandbox.summary("run .");
    let offers = sandbox.table("offers");
    assert_all_near(&select(&offers, "actor=coal,day=1,hour=4", "first_price"), &[-10.0]);
    assert_all_near(&select(&offers, "actor=coal,day=1,hour=4", "last_price"), &[20.0]);
    assert_all_near(&output(&sandbox, "coal")[1..7], &[100.0, 50.0, 50.0, 50.0, 50.0, 100.0]);
    assert_near(prices(&sandbox)[3], 5.0);

    let sandbox = night_of(50.0, 6000.0);
    sandbox.summary("run .");
    assert_near(prices(&sandbox)[3], -10.0);
}

#[test]
fn a_unit_stops_where_that_is_cheaper_and_pays_for_its_start() {
    // The night would lose 4 × 50 × 15 = 3,000.
    let sandbox = night_of(55.0, 1000.0);
    let summary = sandbox.summary("run . --days 1");
    assert_all_near(&output(&sandbox, "coal")[1..7], &[100.0, 0.0, 0.0, 0.0, 0.0, 100.0]);
    assert_near(summary["profits"]["coal"].as_f64().unwrap(), 20.0 * 100.0 * 30.0 - 1000.0);
    // Such offers are a price taker's.
    assert_all_near(&numbers(&summary, ["excess_payment"]), &[0.0]);
}

#[test]
fn a_peaker_marks_up_by_the_start_that_it_must_recover() {
    let units = "unit,max_mw,min_mw,cost_linear,cost_start\nbase,100,,10,\npeaker,50,20,40,600\n";
    for (peak_mw, sold) in [(150.0, 50.0), (105.0, 20.0)] {
        let load = |hour: usize| if (17..20).contains(&hour) { peak_mw } else { 80.0 };
        let sandbox = Sandbox::one_bus(units, load, SELF_COMMIT);
        let summary = sandbox.summary("run .");
        // It sets the price even where only a quarter of its minimum is needed, and then displaces the rest.
        assert_all_near(&prices(&sandbox)[16..21], &[10.0, 44.0, 44.0, 44.0, 10.0]);
        assert_all_near(&output(&sandbox, "peaker")[16..21], &[0.0, sold, sold, sold, 0.0]);
        assert_near(summary["profits"]["peaker"].as_f64().unwrap(), 2.0 * (3.0 * sold * 4.0 - 600.0));
        assert_near(numbers(&summary, ["shed_mwh"])[0], 0.0);
    }
}

#[test]
fn a_no_load_cost_is_offered_at_the_lowest_average_cost() {
    // 400 / q + 10 + 0.25 q is least at 40 MW, where it is 30, as is the marginal cost.
    let units = "unit,max_mw,min_mw,cost_linear,cost_quadratic,cost_no_load\nplant,100,10,10,0.25,400\n";
    let sandbox = Sandbox::one_bus(units, |hour| if hour < 12 { 20.0 } else { 60.0 }, SELF_COMMIT);
    sandbox.summary("run . --days 1");
    assert_all_near(&prices(&sandbox)[11..13], &[30.0, 40.0]);
}

#[test]
fn a_store_that_bids_for_itself_earns_what_the_iso_would_give_it() {
    let store = "storage = [{ name = 's', max_mwh = 48, initial_mwh = 0, charge_mw = 30, discharge_mw = 24, charge_efficiency = 0.8 }]\n";
    let units = "unit,max_mw,cost_linear\ncheap,100,10\nmiddle,100,30\ndear,100,50\n";
    let load = |hour: usize| match hour {
        2 | 3 => 50.0,
        18 | 19 => 250.0,
        _ => 150.0,
    };
    let sandbox = Sandbox::one_bus(units, load, store);
    for options in ["", "--set bidding.strategy=self_commit", "--set firm.cheap.bidding.strategy=self_commit"]
    {
        let options = format!("{options} --set network.units=units.csv");
        if options.contains("cheap") {
            sandbox.write(
                "units.csv",
                "unit,max_mw,cost_linear,cost_no_load\ncheap,100,10,1\nmiddle,100,30,\ndear,100,50,\n",
            );
        }
        let summary = sandbox.summary(format!("run . {}", options.trim()).as_str());
        let night_price = if options.contains("cheap") { 10.01 } else { 10.0 };
        assert_near(summary["profits"]["s"].as_f64().unwrap(), 2.0 * (48.0 * 50.0 - 60.0 * night_price));
        assert_near(total(&sandbox.table("storage"), "market=real_time", "discharge_mw"), 96.0);
    }
}

#[test]
fn it_is_refused_where_the_iso_commits_or_plans_reserve() {
    let sandbox = night_of(55.0, 1000.0);
    for (setting, word) in [
        ("commitment=optimal", "commitment"),
        ("commitment=sequential", "commitment"),
        ("reserve=10", "reserve"),
    ] {
        sandbox.refuse(&format!("run . --set market.day_ahead.{setting}"), &["self_commit", word]);
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 24, ..Config::default() })]
    #[test]
    fn minimum_times_and_ramps_hold_in_what_really_happens(
        fleet in prop::collection::vec((5..30_u32, 5..40_u32, 1..7_usize, 1..7_usize, 10..60_u32, 0..3000_u32), 4),
        loads in prop::collection::vec(20.0..260.0, 24),
    ) {
        let mut units = "unit,max_mw,min_mw,ramp_up_mw,ramp_down_mw,min_up_hours,min_down_hours,cost_linear,cost_start\nflexible,80,,,,,,70,\n".to_owned();
        for (index, (min, ramp, up, down, cost, start)) in fleet.iter().enumerate() {
            units += &format!("g{index},70,{min},{ramp},{ramp},{up},{down},{cost},{start}\n");
        }
        let more = format!("{SELF_COMMIT}demand.forecast_error = 0.2\n");
        let days = Sandbox::one_bus(&units, |hour| loads[hour], &more).days();
        for (index, &(min, ramp, min_up, min_down, ..)) in fleet.iter().enumerate() {
            let rules = Rules { min_mw: min.into(), ramp_mw: ramp.into(), min_up, min_down, is_quick: false };
            let rows = days.iter().flat_map(|day| &day.commitments);
            let rows: Vec<_> = rows.filter(|row| row.market == Market::RealTime && *row.unit == format!("g{index}")).collect();
            prop_assert_eq!(rows.len(), 48);
            check_rules(&rules, &rows, false);
        }
    }
}
