//! The example of a hydro reservoir: an actor from outside the crate has all that a built-in one has.

use gridbazaar::{Scenario, Simulation};

use crate::hydro_reservoir::{Hydro, spring};
use crate::sandbox::{Sandbox, assert_near, paid, select};

fn days(loader: gridbazaar::ScenarioLoader, days: u32) -> Scenario {
    loader.set("simulation.days", days).load().unwrap()
}

fn recorded(scenario: &Scenario, sandbox: &Sandbox, folder: &str) -> Simulation {
    let mut simulation = Simulation::new(scenario).unwrap();
    simulation.record_to(sandbox.path(folder)).unwrap();
    simulation
}

#[test]
fn its_water_and_its_fee_add_up_in_its_own_table_and_in_the_ledger() {
    let sandbox = Sandbox::new();
    recorded(&days(spring(Hydro { markup: 0.0, ..Hydro::default() }), 4), &sandbox, "out").run().unwrap();
    let (rows, mut level) = (sandbox.table("reservoir"), 30_000.0);
    assert_eq!(select(&rows, "", "day"), [1.0, 2.0, 3.0, 4.0]);
    for row in &rows {
        level += row.number("inflow_mwh") - row.number("produced_mwh") - row.number("spilled_mwh");
        assert_near(row.number("level_mwh"), level);
    }
    let produced = rows[0].number("produced_mwh");
    assert!(produced > 0.0);
    assert_near(
        produced,
        select(&sandbox.table("dispatch"), "day=1,market=real_time,actor=dam", "mw").iter().sum(),
    );
    assert_near(paid(&sandbox.table("ledger"), "dam", "river authority", "water_fee"), produced);
    // Half full, its water is worth 10.
    assert_near(select(&sandbox.table("profits"), "day=1,actor=dam", "cost")[0], 10.0 * produced);
}

#[test]
fn its_inflow_is_random_and_follows_the_weather() {
    let inflow = |seed: u32, shift_c: f64| {
        let event = format!("[{{ from_day = 1, temperature_shift_c = {shift_c} }}]");
        let (scenario, sandbox) = (
            days(spring(Hydro::default()).set("simulation.seed", seed).set("event", event), 1),
            Sandbox::new(),
        );
        recorded(&scenario, &sandbox, "out").run().unwrap();
        let row = &sandbox.table("reservoir")[0];
        (row.number("inflow_mwh"), 2_000.0 + 300.0 * row.number("temperature_c").max(0.0))
    };
    let (mild, warm, other_seed) = (inflow(1, 5.0), inflow(1, 15.0), inflow(2, 5.0));
    assert!(warm.0 > mild.0);
    assert_near(warm.0 / warm.1, mild.0 / mild.1);
    assert!((other_seed.0 / other_seed.1 - mild.0 / mild.1).abs() > 1e-3);
}

#[test]
fn the_monitor_counts_its_markup_and_mitigation_lowers_it() {
    // Its true cost is 11 and it asks 33. It alone can serve the 100 MW below the 50 of gas.
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\ngas,200,50\n", |_| 100.0, "");
    let first_day = |rule: &str| {
        let loader = Scenario::loader(sandbox.path("")).set("mitigation.rule", rule);
        let mut simulation =
            Simulation::new(&days(loader.plugin(Hydro { bus: 1, ..Hydro::default() }), 1)).unwrap();
        (simulation.step().unwrap().unwrap().clone(), simulation.summary().clone())
    };
    let (day, summary) = first_day("none");
    let bid = day.bids.iter().find(|row| &*row.actor == "dam").unwrap();
    assert_eq!((&*bid.firm, &*bid.strategy), ("River Power", "hydro_markup"));
    assert_near(bid.markup.unwrap(), 2.0);
    assert_near(summary.lerner.unwrap(), 2.0 / 3.0);
    assert_near(summary.excess_payment, 22.0 * 2_400.0);

    let (day, summary) = first_day("conduct_impact");
    assert_eq!(day.mitigation.iter().filter(|row| &*row.unit == "dam").count(), 24);
    assert_near(summary.mean_price, 11.0);
    assert_near(summary.lerner.unwrap(), 0.0);
}

#[test]
fn a_run_that_is_stopped_and_resumed_gives_the_same_bytes() {
    for format in ["csv", "parquet"] {
        let (scenario, sandbox) =
            (days(spring(Hydro::default()).set("output.format", format), 5), Sandbox::new());
        recorded(&scenario, &sandbox, "whole").run().unwrap();
        let mut stopped = recorded(&scenario, &sandbox, "out");
        (0..2).for_each(|_| assert!(stopped.step().unwrap().is_some()));
        stopped.checkpoint().unwrap();
        // A day after the checkpoint is cut away again.
        stopped.step().unwrap();
        drop(stopped);

        let without =
            Scenario::loader("five-bus").set("simulation.start", "2024-04-01").set("output.format", format);
        let refusal = Simulation::resume(&days(without, 5), sandbox.path("out")).err().unwrap();
        assert!(
            refusal.is_bad_input() && refusal.to_string().contains("needs the plugin \"hydro\""),
            "{refusal}"
        );

        let mut resumed = Simulation::resume(&scenario, sandbox.path("out")).unwrap();
        assert_eq!(resumed.summary().days, 2);
        resumed.run().unwrap();
        assert!(sandbox.files("out") == sandbox.files("whole"));
        assert!(sandbox.files("out").contains_key(&format!("reservoir.{format}")));
    }
}
