//! Commitment in a run, worked by hand on one bus.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, paid, select, total};

const COMMITS: &str = "market.day_ahead.commitment = \"optimal\"\n";

/// Two days of one bus with a load for each of 72 hours.
fn world(units: &str, load_mw: impl Fn(usize) -> f64, more: &str) -> Sandbox {
    let sandbox = Sandbox::one_bus(units, |_| 0.0, &format!("{COMMITS}{more}"));
    sandbox.write("demand.csv", hours("bus1", 72, load_mw));
    sandbox
}

fn output(sandbox: &Sandbox, market: &str, unit: &str) -> Vec<f64> {
    select(&sandbox.table("dispatch"), &format!("market={market},actor={unit},kind=generator"), "mw")
}

fn prices(sandbox: &Sandbox, market: &str) -> Vec<f64> {
    select(&sandbox.table("prices"), &format!("market={market}"), "lmp")
}

fn two_days(value: impl Fn(usize) -> f64) -> Vec<f64> {
    (0..48).map(value).collect()
}

#[test]
fn a_minimum_up_time_crosses_midnight() {
    // Hour 23 needs the peaker. Its five hours are cheapest from then on, where the base unit is at its dearest.
    let units = "unit,min_mw,max_mw,cost_quadratic,cost_linear,min_up_hours,cost_start\nbase,,100,0.05,10,,\npeak,20,50,,50,5,300\n";
    let load = |hour| match hour {
        22 => 130.0,
        23..27 => 90.0,
        _ => 40.0,
    };
    for look_ahead in [24, 0] {
        let sandbox = world(units, load, &format!("market.day_ahead.look_ahead_hours = {look_ahead}\n"));
        let summary = sandbox.summary("run .");
        let peak = two_days(|hour| match hour {
            22 => 30.0,
            23..27 => 20.0,
            _ => 0.0,
        });
        assert_all_near(&output(&sandbox, "day_ahead", "peak"), &peak);
        assert_all_near(&output(&sandbox, "real_time", "peak"), &peak);
        assert_eq!(summary["starts"], 1);
        assert_all_near(
            &select(&sandbox.table("profits"), "actor=peak", "cost"),
            &[300.0 + 50.0 * 50.0, 60.0 * 50.0],
        );
    }
}

#[test]
fn a_unit_that_loses_by_its_schedule_is_made_whole_by_the_loads() {
    // In three hours it sells its minimum of 40 MW at the other's 10: 1,200 for 500 + 3·(100 + 40·30).
    let units =
        "unit,min_mw,max_mw,cost_linear,cost_no_load,cost_start\nbase,,100,10,,\npeak,40,60,30,100,500\n";
    let sandbox = world(units, |hour| if (10..13).contains(&hour) { 120.0 } else { 70.0 }, "");
    let summary = sandbox.summary("run . --days 1");
    assert_all_near(&prices(&sandbox, "day_ahead"), &[10.0; 24]);
    let ledger = sandbox.table("ledger");
    assert_near(paid(&ledger, "iso", "peak", "make_whole"), 3200.0);
    assert_near(paid(&ledger, "load1", "iso", "make_whole"), 3200.0);
    assert_near(total(&sandbox.table("profits"), "actor=peak", "profit"), 0.0);
    assert_all_near(
        &numbers(&summary, ["make_whole", "production_cost", "load_payment"]),
        &[3200.0, 21_500.0, 21_500.0],
    );

    // It is made whole on what it asks, so a markup of a half leaves it 15 on each of 120 MWh.
    let summary = sandbox
        .summary("run . --days 1 --set firm.peak.bidding.strategy=markup --set firm.peak.bidding.markup=0.5");
    assert_near(summary["profits"]["peak"].as_f64().unwrap(), 1800.0);
}

#[test]
fn a_start_costs_by_the_time_off_and_decides_whether_to_stay_on() {
    // An hour at its minimum costs 20·(30 − 10) more than the base unit would.
    let units =
        "unit,min_mw,max_mw,cost_linear,initial_on,initial_hours\nbase,,100,10,,\npeak,20,50,30,false,3\n";
    let sandbox = world(
        units,
        |hour| if [0, 3, 7, 30].contains(&hour) { 130.0 } else { 50.0 },
        "network.starts = \"starts.csv\"\n",
    );
    sandbox.write("starts.csv", "unit,hours_off,cost\npeak,1,1000\npeak,4,1100\npeak,20,5000\n");
    let summary = sandbox.summary("run .");
    // Two hours on cost 800, less than a start. Three cost 1,200, more. Before hour 31 it would be cold, unless it runs three more.
    let on = select(&sandbox.table("commitments"), "market=real_time,unit=peak", "on");
    assert_eq!(on[..8], [1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
    let base_energy = 44.0 * 50.0 + 4.0 * 100.0;
    assert_near(
        numbers(&summary, ["production_cost"])[0],
        10.0 * base_energy + 4.0 * 900.0 + 800.0 + 2000.0 + 1100.0 + 1200.0,
    );
}

#[test]
fn a_ramp_ties_two_prices_together() {
    // A MW more in hour 12 lets the slow unit replace a dear one in hour 13: it costs 10 − (50 − 10).
    let units = "unit,max_mw,cost_linear,ramp_up_mw\nslow,200,10,30\nfast,200,50,\n";
    let sandbox = world(units, |hour| if hour < 12 { 50.0 } else { 100.0 }, "");
    sandbox.summary("run . --days 1");
    for market in ["day_ahead", "real_time"] {
        assert_all_near(&output(&sandbox, market, "slow")[11..14], &[50.0, 80.0, 100.0]);
        assert_all_near(&prices(&sandbox, market)[10..14], &[10.0, -30.0, 50.0, 10.0]);
    }
}

#[test]
fn a_must_run_unit_runs_at_a_loss_and_its_surplus_is_spilled() {
    let units = "unit,min_mw,max_mw,cost_linear,must_run\ncheap,,100,10,\nbound,60,80,40,true\n";
    let sandbox = world(units, |hour| [90.0, 60.0, 45.0][hour % 3], "");
    let summary = sandbox.summary("run . --days 1");
    assert_all_near(&output(&sandbox, "real_time", "bound"), &[60.0; 24]);
    // With the load just at its minimum, the price is that of the next MW.
    assert_all_near(&prices(&sandbox, "day_ahead")[..3], &[10.0, 10.0, -500.0]);
    assert_all_near(
        &numbers(&summary, ["spilled_mwh", "production_cost"]),
        &[8.0 * 15.0, 24.0 * 60.0 * 40.0 + 8.0 * 300.0],
    );
}

#[test]
fn real_time_starts_only_quick_units_and_keeps_to_ramps() {
    let units = "unit,min_mw,max_mw,cost_linear,ramp_up_mw,quick_start,cost_start,min_up_hours\n\
                 base,,200,10,20,,,\nslow,10,100,20,,false,100,\nquick,10,100,80,,true,100,4\n";
    let sandbox = world(
        units,
        |hour| if hour == 22 { 150.0 } else { 100.0 },
        "demand.forecast_file = \"forecast.csv\"\n",
    );
    sandbox.write("forecast.csv", hours("bus1", 24, |_| 100.0));
    let summary = sandbox.summary("run .");
    assert_all_near(&output(&sandbox, "real_time", "slow"), &[0.0; 48]);
    assert_all_near(&output(&sandbox, "real_time", "base")[21..27], &[100.0, 120.0, 90.0, 90.0, 90.0, 100.0]);
    assert_all_near(&output(&sandbox, "real_time", "quick")[21..27], &[0.0, 30.0, 10.0, 10.0, 10.0, 0.0]);
    // The next day-ahead market knows that it must stay on.
    assert_all_near(&output(&sandbox, "day_ahead", "quick")[22..27], &[0.0, 0.0, 10.0, 10.0, 0.0]);
    assert_near(prices(&sandbox, "real_time")[22], 80.0);
    assert_all_near(
        &[numbers(&summary, ["shed_mwh"])[0], summary["profits"]["quick"].as_f64().unwrap()],
        &[0.0, 0.0],
    );
}

#[test]
fn an_outage_ends_a_run_and_counts_as_time_off() {
    let units = "unit,min_mw,max_mw,cost_linear,min_up_hours,min_down_hours,ramp_down_mw\nbig,50,100,10,100,30,5\nsmall,,100,50,,,\n";
    let sandbox = world(units, |_| 80.0, "event = [{ from_day = 2, units = [\"big\"] }]\n");
    sandbox.summary("run . --days 3");
    let expected: Vec<f64> = (0..72).map(|hour| if (24..54).contains(&hour) { 0.0 } else { 80.0 }).collect();
    assert_all_near(&output(&sandbox, "real_time", "big"), &expected);
}

#[test]
fn a_binding_reserve_is_paid_what_holding_it_forgoes() {
    // The dear unit can hold 20 of the 50 MW, so the cheap one keeps back 30, and forgoes 30 − 10 on each.
    let units = "unit,max_mw,cost_linear,reserve_mw\ncheap,100,10,\ndear,100,30,20\n";
    for commitment in ["none", "optimal"] {
        let sandbox =
            world(units, |hour| if hour < 12 { 120.0 } else { 40.0 }, "market.day_ahead.reserve = 50\n");
        let summary =
            sandbox.summary(&format!("run . --days 1 --set market.day_ahead.commitment={commitment}"));
        for market in ["day_ahead", "real_time"] {
            assert_all_near(&output(&sandbox, market, "cheap")[11..13], &[70.0, 40.0]);
            assert_all_near(&prices(&sandbox, market)[11..13], &[30.0, 10.0]);
            assert_all_near(
                &select(&sandbox.table("reserves"), &format!("market={market}"), "price")[11..13],
                &[20.0, 0.0],
            );
        }
        // Where it is free, it is shared by what each could hold: 60 and 20.
        assert_all_near(
            &select(&sandbox.table("commitments"), "market=day_ahead,unit=cheap", "reserve_mw")[11..13],
            &[30.0, 37.5],
        );
        let ledger = sandbox.table("ledger");
        assert_all_near(
            &["cheap", "dear", "load1"].map(|actor| paid(&ledger, "iso", actor, "reserve")),
            &[7200.0, 4800.0, -12_000.0],
        );
        assert_all_near(&numbers(&summary, ["reserve_payment", "mean_reserve_price"]), &[12_000.0, 10.0]);
    }
}

#[test]
fn reserve_commits_a_unit_and_is_given_up_before_load() {
    let units =
        "unit,min_mw,max_mw,cost_linear,cost_no_load\na,,100,10,\nb,10,60,950,9000\nc,10,50,960,9000\n";
    let load = |hour| [10.5, 150.0, 205.0][hour % 3];
    let sandbox = world(
        units,
        load,
        "market.day_ahead.reserve = \"largest_unit\"\nmarket.day_ahead.price_cap = 1000\n",
    );
    let summary = sandbox.summary("run . --days 1 --set market.day_ahead.price_cap=10000");
    assert_all_near(
        &select(&sandbox.table("reserves"), "market=real_time", "held_mw")[..3],
        &[100.0, 60.0, 5.0],
    );
    assert_all_near(&prices(&sandbox, "day_ahead")[..3], &[10.0, 5950.0, 5960.0]);
    assert_all_near(&numbers(&summary, ["shed_mwh", "reserve_shortfall_mwh"]), &[0.0, 8.0 * 135.0]);

    // At 950 and the shortage price of 500, shedding would be cheaper than using the reserve.
    sandbox.write("units.csv", "unit,max_mw,cost_linear\na,100,10\nb,110,950\n");
    assert_near(numbers(&sandbox.summary("run . --days 1"), ["shed_mwh"])[0], 0.0);
    // All that is spare is still held, at what lifts energy to the cap. That is so at the very threshold too.
    for shortage_price in [500, 50] {
        sandbox.summary(&format!(
            "run . --days 1 --set market.day_ahead.reserve_shortage_price={shortage_price}"
        ));
        let reserves = sandbox.table("reserves");
        assert_all_near(
            &["held_mw", "price"].map(|column| select(&reserves, "market=real_time", column)[1]),
            &[60.0, 50.0],
        );
        assert_all_near(&prices(&sandbox, "day_ahead")[1..3], &[1000.0; 2]);
    }
}

#[test]
fn the_ramp_back_from_an_outage_is_not_made_whole() {
    let units =
        "unit,min_mw,max_mw,cost_linear,ramp_up_mw,profile\na,20,100,10,20,works\nbackup,,100,1000,,\n";
    let sandbox = world(
        units,
        |_| 100.0,
        "profiles.works = { file = \"real.csv\", forecast_file = \"forecast.csv\" }\n",
    );
    sandbox
        .write("real.csv", hours("share", 24, |hour| f64::from(hour != 5)))
        .write("forecast.csv", hours("share", 24, |_| 1.0));
    assert_near(numbers(&sandbox.summary("run . --days 1"), ["make_whole"])[0], 0.0);
    assert_all_near(&output(&sandbox, "real_time", "a")[5..10], &[0.0, 40.0, 60.0, 80.0, 100.0]);
}

#[test]
fn keys_with_nothing_to_act_on_are_warned_of() {
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\na,100,10\n", |_| 1.0, "");
    for setting in [
        "market.day_ahead.reserve_shortage_price=9",
        "market.day_ahead.look_ahead_hours=2",
        "solver.commitment_gap=0.1",
        "carbon.price=30",
    ] {
        assert!(
            sandbox.succeed(&format!("check . --set {setting}")).stderr.contains("has no effect without"),
            "{setting}"
        );
    }
    let stderr =
        sandbox.succeed("check . --set bidding.strategy=random --set bidding.markets=[\"capacity\"]").stderr;
    assert!(stderr.contains("only markets that are off, for a"), "{stderr}");
}

#[test]
fn the_gap_is_recorded_and_shown_when_the_nodes_run_out() {
    // Half a unit would cost half its no-load cost, so the relaxation's bound is 500 an hour too low.
    let sandbox = world(
        "unit,min_mw,max_mw,cost_linear,cost_no_load\na,10,100,10,1000\nb,10,100,11,1000\n",
        |_| 50.0,
        "",
    );
    let outcome = sandbox.succeed("run . --days 1 --out out --set solver.commitment_nodes=0");
    assert!(
        outcome.stderr.contains("node limit, with a gap of up to 33.333%")
            && outcome.stdout.contains("33.333%")
    );
    let gaps = sandbox.table("gaps");
    assert_all_near(&["cost", "lower_bound"].map(|column| gaps[0].number(column)), &[72_000.0, 48_000.0]);
    assert_eq!(gaps[0].text("at_node_limit"), "true");
    assert_all_near(
        &numbers(&sandbox.summary("run . --days 1"), ["commitment_gap", "days_at_node_limit"]),
        &[0.0, 0.0],
    );
}

#[test]
fn only_running_units_sell_reactive_power() {
    let sandbox = world(
        "unit,min_mw,max_mw,cost_linear,min_mvar,max_mvar\na,10,100,10,-20,20\nb,10,100,30,-20,20\n",
        |hour| if hour < 6 { 150.0 } else { 50.0 },
        "market.reactive.offers = \"offers.csv\"\n",
    );
    sandbox.write("offers.csv", "unit,availability,absorb,inject,opportunity\na,1,1,1,1\nb,1,1,1,1\n");
    sandbox.summary("run . --days 1");
    assert_eq!(select(&sandbox.table("reactive"), "unit=b", "hour"), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
}

#[test]
fn contradictions_in_the_units_are_named() {
    let refuse = |columns: &str, cells: &str, parts: &[&str]| {
        world(&format!("unit,min_mw,max_mw,cost_linear,{columns}\ncoal,20,100,10,{cells}\n"), |_| 50.0, "")
            .refuse("run .", &[&["units.csv:2"], parts].concat());
    };
    refuse("initial_mw", "10", &["coal is on at 10 MW", "20 to 100"]);
    refuse("initial_on,initial_mw", "false,50", &["coal is off at the start"]);
    refuse(
        "must_run,min_down_hours,initial_on,initial_hours",
        "true,8,false,2",
        &["coal must run", "2 of its least 8"],
    );
    refuse("start_mw", "15", &["start_mw", "at least 20"]);
    refuse("min_up_hours", "2.5", &["min_up_hours", "whole"]);
    refuse("heat_rate", "9", &["fuel is empty"]);
    refuse("fuel,heat_rate", "gas,9", &["no such fuel"]);

    let sandbox = world("unit,max_mw\ncoal,100\n", |_| 50.0, "network.curves = \"curves.csv\"\n");
    sandbox
        .write("curves.csv", "unit,mw,cost\ncoal,0,0\ncoal,50,1000\ncoal,100,1500\n")
        .refuse("run .", &["curves.csv:2", "coal is not convex", "from 20 to 10"]);
    sandbox
        .write("curves.csv", "unit,mw,cost\ncole,0,0\n")
        .refuse("run .", &["curves.csv:2", "did you mean \"coal\""]);
    sandbox
        .write("curves.csv", "unit,mw,cost\ncoal,0,0\ncoal,100,1000\n")
        .write("starts.csv", "unit,hours_off,cost\ncoal,1,50\ncoal,5,40\n");
    sandbox.refuse("run . --set network.starts=starts.csv", &["starts.csv:3", "out of order"]);
    sandbox
        .refuse("run . --set market.day_ahead.reserve=largest", &["reserve is \"largest\"", "largest_unit"]);
}
