//! `study reactive` by hand. On one bus the units must give exactly the reactive load.

use serde_json::Value;

use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, select, total};

/// Base outputs are 5, 2 and 3 MVAr. The generators' opportunity regions begin at 40 and 16.
pub const UNITS: &str = "unit,firm,max_mw,cost_linear,min_mvar,max_mvar,output_mw,forced_outage_rate
a,A,100,10,-20,50,100,
b,B,100,30,-10,20,0,
c,C,0,,-30,30,,
";
pub const OFFERS: &str = "unit,availability,absorb,inject,opportunity
a,0.1,0.4,0.5,0.02
b,0.05,0.6,0.7,0.04
c,0.2,0.3,0.9,
";
const FLAT: &str = "--set market.reactive.availability_basis=flat";

/// The load is 100 MW in even hours, from 0, and 90 in odd ones.
pub fn one_bus(load_mvar: f64) -> Sandbox {
    let more = "network.buses = \"buses.csv\"\nmarket.reactive.offers = \"offers.csv\"\n";
    let sandbox = Sandbox::one_bus(UNITS, |hour| [100.0, 90.0][hour % 2], more);
    sandbox
        .write("buses.csv", format!("bus,load_mw,load_mvar\n1,100,{load_mvar}\n"))
        .write("offers.csv", OFFERS);
    sandbox
}

fn regions(sandbox: &Sandbox) -> Vec<String> {
    sandbox.table("units").iter().map(|row| row.text("region").to_owned()).collect()
}

#[test]
fn each_region_is_paid_by_its_formula_and_the_cheapest_choice_wins() {
    for (load, options, payment, expected, outputs) in [
        (30.0, "", 0.1 * 70.0 + 0.5 * 25.0, ["inject", "none", "none"], [30.0, 0.0, 0.0]),
        (45.0, "", 7.0 + 0.5 * 40.0 + 0.01 * 425.0, ["opportunity", "none", "none"], [45.0, 0.0, 0.0]),
        (-15.0, "", 7.0 + 0.4 * 15.0, ["absorb", "none", "none"], [-15.0, 0.0, 0.0]),
        (-15.0, FLAT, 0.2 + 0.3 * 15.0, ["none", "none", "absorb"], [0.0, 0.0, -15.0]),
        // Nobody can inject as little as 1 MVAr.
        (1.0, "", 0.1 * 100.0 + 0.4, ["absorb", "inject", "none"], [-1.0, 2.0, 0.0]),
        (0.0, "", 0.0, ["none"; 3], [0.0; 3]),
        (
            45.0,
            "--set market.reactive.q_a_share=0.9",
            7.0 + 0.5 * 40.0,
            ["inject", "none", "none"],
            [45.0, 0.0, 0.0],
        ),
        (
            30.0,
            "--set market.reactive.q_base_share=0",
            7.0 + 0.5 * 30.0,
            ["inject", "none", "none"],
            [30.0, 0.0, 0.0],
        ),
    ] {
        let sandbox = one_bus(load);
        let summary = sandbox.summary(format!("study reactive . {options}").trim());
        assert_all_near(&numbers(&summary, ["total_payment", "violation"]), &[payment, 0.0]);
        assert_eq!(regions(&sandbox), expected, "{load} {options}");
        assert_all_near(&select(&sandbox.table("units"), "", "q_mvar"), &outputs);
    }
}

#[test]
fn the_dearest_selected_offer_sets_each_price_and_the_indices_follow() {
    let sandbox = one_bus(50.0);
    let summary = sandbox.summary(&format!("study reactive . {FLAT}"));
    assert_all_near(
        &numbers(&summary["prices"], ["availability", "absorb", "inject", "opportunity"]),
        &[0.1, 0.0, 0.7, 0.0],
    );
    let units = sandbox.table("units");
    assert_all_near(&select(&units, "", "payment"), &[0.1 + 0.7 * 35.0, 0.1 + 0.7 * 8.0, 0.0]);
    assert_all_near(&select(&units, "", "net_surplus"), &[0.2 * 35.0, 0.05, 0.0]);
    assert_eq!(units[0].text("q_mvar"), "40.000000000");

    // Of three values, with n − 1 = 2.
    let deviation = |a: f64, b: f64| ((a * a + b * b - (a + b).powi(2) / 3.0) / 2.0).sqrt();
    assert_all_near(
        &numbers(&summary["indices"], ["upr", "mpr", "ppnr", "nsdr", "gsr", "rwcl", "crlo", "ngo"]),
        &[
            200.0 / 3.0,
            705.0 / 30.3,
            100.0,
            100.0 * deviation(7.0, 0.05) / 7.05,
            100.0 * deviation(0.8, 0.2),
            0.0,
            0.0,
            0.0,
        ],
    );
    assert_all_near(&numbers(&summary, ["hhi", "top_share"]), &[0.68, 0.8]);
    assert_all_near(
        &numbers(&summary["variation"], ["output", "payment"]),
        &[3.0 * deviation(0.8, 0.2), 3.0 * deviation(24.6, 5.7) / 30.3],
    );

    let strained = one_bus(45.0).summary("study reactive .");
    assert_all_near(
        &numbers(&strained["indices"], ["mpr", "ppnr", "rwcl", "crlo", "ngo"]),
        &[0.0, 0.0, 100.0, 100.0, 100.0],
    );
}

#[test]
fn the_indices_follow_their_weights() {
    let sandbox = one_bus(30.0);
    let study = |weights: &str| {
        sandbox.summary(&format!("study reactive . --set market.reactive.objective=indices --set market.reactive.weights={{{weights}}}"))
    };
    let even = study("gsr=10000");
    assert_eq!(even["indices"]["upr"], 100.0);
    assert!(even["indices"]["gsr"].as_f64().unwrap() < 0.01);
    assert_near(total(&sandbox.table("units"), "", "q_mvar"), 30.0);

    // The least payment is 100% of itself, and its one unit makes upr a third and gsr 57.735%.
    let thrifty = study("payment=992");
    assert_all_near(
        &numbers(&thrifty, ["total_payment", "weighted_mean"]),
        &[19.5, (100.0 / 3.0 - 100.0 / 3f64.sqrt() - 99_200.0) / 1000.0],
    );
}

#[test]
fn where_nothing_is_feasible_the_least_violation_is_reported_with_its_cause() {
    let line = |load: &str, limit: &str| {
        let sandbox = one_bus(0.0);
        sandbox.write("buses.csv", format!("bus,load_mw,load_mvar\n1,100,0\n2,{load}\n"));
        sandbox
            .write("units.csv", "unit,bus,max_mw,min_mvar,max_mvar,output_mw\na,1,900,-20,90,100\n")
            .write("offers.csv", &OFFERS[..OFFERS.find("b,0").unwrap()]);
        sandbox.write("branches.csv", format!("from_bus,to_bus,reactance_pu,limit_mva\n1,2,0.5,{limit}\n"));
        sandbox.write("scenario.toml", "network = { buses = 'buses.csv', branches = 'branches.csv', units = 'units.csv' }\nmarket.reactive.offers = 'offers.csv'");
        sandbox
    };
    // With bus 1 at 1.05, a reactive load q leaves bus 2 the larger root of v² − 1.05·v + 0.5·q.
    let far_end = |q: f64| (1.05 + (1.1025 - 2.0 * q).sqrt()) / 2.0;
    let condenser_alone = one_bus(0.0);
    condenser_alone
        .write("units.csv", UNITS.replace("A,100,10,-20,50,100", "A,0,,-20,50,0").replace("B,100", "B,0"));
    for (sandbox, least, cause) in [
        (line("0,30", ""), Some(0.95 - far_end(0.3)), "low voltage at bus 2"),
        (
            line("0,10", "8"),
            Some(1.05 * 0.1 / far_end(0.1) / 0.08 - 1.0),
            "overload of branch 1 from bus 1 to 2",
        ),
        (one_bus(120.0), Some(0.2), "reactive power out of balance at bus 1"),
        (condenser_alone, Some(1.0), "no generator on the island at bus 1"),
        (line("300,0", ""), None, "no power flow, worst at bus 2"),
    ] {
        let outcome = sandbox.succeed("study reactive . --json");
        let summary: Value = serde_json::from_str(&outcome.stdout).unwrap();
        let violation = summary["violation"].as_f64().unwrap();
        assert!(
            least.map_or(violation > 0.0, |least| (0.9999..1.0102).contains(&(violation / least))),
            "{cause}: {violation} for {least:?}"
        );
        assert!(
            summary["violations"][0]["cause"] == cause && outcome.stderr.contains(cause),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn without_outage_rates_the_stochastic_market_is_the_deterministic_one() {
    let sandbox = one_bus(50.0);
    let (plain, units) = (sandbox.summary("study reactive ."), sandbox.read("out/units.csv"));
    let stochastic =
        sandbox.summary("study reactive . --set market.reactive.contingencies={samples=100,keep=5}");
    assert_eq!(
        (&stochastic["expected_payment"], &stochastic["expected_prices"]),
        (&plain["total_payment"], &plain["prices"])
    );
    assert_eq!(
        (numbers(&stochastic, ["states", "covered_probability"]), sandbox.read("out/units.csv")),
        ([1.0, 1.0], units)
    );
}

#[test]
fn outages_are_drawn_at_their_rates_redispatched_and_weighted_by_their_probability() {
    let sandbox = one_bus(30.0);
    sandbox.write(
        "units.csv",
        UNITS.replace("50,100,", "50,100,0.2").replace("20,0,", "20,0,0.1").replace("b,B,100", "b,B,80"),
    );
    let summary =
        sandbox.summary("study reactive . --set market.reactive.contingencies={samples=40000,keep=3}");
    let states = sandbox.table("states");
    assert_eq!(states.iter().map(|row| row.text("units_out")).collect::<Vec<_>>(), ["", "a", "b"]);
    assert_all_near(&select(&states, "", "probability"), &[0.72, 0.18, 0.08]);
    for (rows, rate) in [(&states, "probability"), (&sandbox.table("outages"), "forced_outage_rate")] {
        for row in rows {
            let error = (row.number(rate) * (1.0 - row.number(rate)) / 40_000.0).sqrt();
            assert!((row.number("frequency") - row.number(rate)).abs() <= 4.0 * error);
            assert_near(row.number("standard_error"), error);
        }
    }
    // Without a, b serves 80 of the 100 MW, and the condenser that share of the 30 MVAr.
    let without_a = 0.2 * 60.0 + 0.9 * 21.0;
    assert_all_near(&select(&states, "", "total_payment"), &[19.5, without_a, 19.5]);
    assert_all_near(&select(&states, "", "shed_mw"), &[0.0, 20.0, 0.0]);
    assert_all_near(&select(&sandbox.table("state_units"), "state=2", "mw"), &[80.0, 0.0]);
    assert_all_near(
        &numbers(&summary, ["covered_probability", "expected_payment"]),
        &[0.98, (0.8 * 19.5 + 0.18 * without_a) / 0.98],
    );
    assert_near(summary["expected_prices"]["inject"].as_f64().unwrap(), (0.8 * 0.5 + 0.18 * 0.9) / 0.98);
}

#[test]
fn regions_of_no_width_give_exactly_their_output() {
    // At half their maxima a and b give 25 and 10 MVAr for availability alone.
    let sandbox = one_bus(35.0);
    let summary = sandbox.summary(
        "study reactive . --set market.reactive.q_base_share=0.5 --set market.reactive.q_a_share=0.5",
    );
    assert_all_near(&select(&sandbox.table("units"), "", "q_mvar"), &[25.0, 10.0, 0.0]);
    assert_near(summary["total_payment"].as_f64().unwrap(), 0.1 * 100.0);
}

#[test]
fn a_reference_that_must_pass_its_capacity_brings_a_warning() {
    let sandbox = one_bus(30.0);
    sandbox.write("buses.csv", "bus,load_mw\n1,150\n");
    assert!(sandbox.succeed("study reactive .").stderr.contains("a at 150.0 of 100 MW"));
}

#[test]
fn the_order_of_rows_changes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.succeed("init rts24 .");
    let study = "study reactive . --set market.reactive.effort=fast";
    let before = sandbox.summary(study);
    for file in ["units.csv", "reactive-offers.csv"] {
        let text = sandbox.read(file);
        sandbox.write(
            file,
            text.lines()
                .take(1)
                .chain(text.lines().skip(1).collect::<Vec<_>>().into_iter().rev())
                .collect::<Vec<_>>()
                .join("\n"),
        );
    }
    assert_eq!(sandbox.summary(study), before);
}

#[test]
fn bad_offers_and_limits_are_named() {
    for (file, text, parts) in [
        ("offers.csv", OFFERS.replace("b,0.05,0.6,0.7,0.04\n", ""), ["offers.csv:1:", "no offer for b"]),
        ("offers.csv", OFFERS.replace("0.6", ""), ["offers.csv:3: absorb is empty", "offer of b"]),
        ("offers.csv", OFFERS.replace("0.7", "-0.7"), ["offers.csv:3: inject is \"-0.7\"", "offer of b"]),
        ("offers.csv", OFFERS.replace("c,", "cc,"), ["offers.csv:4: unit is \"cc\"", "no such unit"]),
        ("offers.csv", OFFERS.replace("b,0", "a,0"), ["offers.csv:3:", "\"a\" is there twice"]),
        ("units.csv", UNITS.replace("-10,20", "20,-10"), ["units.csv:3:", "min_mvar is 20"]),
        ("units.csv", UNITS.replace("-10,20", "5,20"), ["units.csv:3:", "range of b is from 5 to 20"]),
        ("units.csv", UNITS.replace("20,0,", "20,,"), ["units.csv:3:", "expected output_mw"]),
        ("buses.csv", "bus,min_vm,max_vm\n1,1.1,0.9\n".to_owned(), ["buses.csv:2:", "min_vm is 1.1"]),
    ] {
        one_bus(30.0).write(file, text).refuse("study reactive .", &parts);
    }
    for (setting, part) in [
        ("weights.gsr=93", "unless objective is \"indices\""),
        ("weights.gsrr=93", "did you mean \"gsr\""),
        ("weights.gsr=-1", "at least 0"),
        ("q_base_share=0.9", "at most q_a_share"),
        ("contingencies.keep=0", "from 1 to"),
        ("enabled=false", "no reactive market"),
    ] {
        let sandbox = one_bus(30.0);
        sandbox.refuse(&format!("study reactive . --set market.reactive.{setting}"), &[part]);
    }
    Sandbox::new().refuse(
        "run five-bus --set market.reactive.objective=indices",
        &["market.reactive.offers is missing"],
    );
}
