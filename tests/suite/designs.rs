//! Zonal pricing and pay-as-bid, worked by hand on three buses in a row.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, paid, select};

const ZONAL: &str = "run . --set market.day_ahead.pricing=zonal";

/// 150 MW at bus 3. Bus 1 can send 60 MW to bus 2 within the west, and that 100 MW to the east.
fn row(units: &str, more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let network = "network = { buses = \"buses.csv\", branches = \"branches.csv\", units = \"units.csv\" }";
    sandbox
        .write("buses.csv", "bus,zone,load_mw\n1,west,0\n2,west,0\n3,east,150\n")
        .write("branches.csv", "from_bus,to_bus,reactance_pu,limit_mw\n1,2,0.1,60\n2,3,0.1,100\n")
        .write("units.csv", units)
        .write("demand.csv", hours("factor", 24, |_| 1.0))
        .write(
            "scenario.toml",
            format!("simulation.days = 1\ndemand.file = \"demand.csv\"\n{network}\n{more}"),
        );
    sandbox
}

const UNITS: &str = "unit,bus,max_mw,cost_linear\na,1,200,10\nb,2,200,25\nc,3,200,40\n";

fn first_hour(sandbox: &Sandbox, table: &str, conditions: &str, column: &str) -> Vec<f64> {
    select(&sandbox.table(table), &format!("hour=1,market=day_ahead,{conditions}"), column)
}

#[test]
fn zonal_cost_and_redispatch_add_up_to_the_nodal_cost() {
    let sandbox = row(UNITS, "");
    let nodal = numbers(&sandbox.summary("run ."), ["production_cost"])[0];
    assert_near(nodal, 24.0 * (600.0 + 1000.0 + 2000.0));

    // The market takes 100 MW from a and 50 from c, for 3,000. Then b replaces 40 MW of a's, for 15 each.
    let summary = sandbox.summary(ZONAL);
    assert_all_near(&first_hour(&sandbox, "prices", "", "lmp"), &[10.0, 10.0, 40.0]);
    assert_all_near(&first_hour(&sandbox, "dispatch", "kind=generator", "mw"), &[60.0, 40.0, 50.0]);
    assert_all_near(&first_hour(&sandbox, "flows", "", "mw"), &[60.0, 100.0]);
    assert_all_near(&first_hour(&sandbox, "transfers", "from_zone=west,to_zone=east", "mw"), &[100.0]);
    assert_all_near(&first_hour(&sandbox, "redispatch", "", "payment"), &[-400.0, 1000.0]);
    let [redispatch, moved, cost, rent] =
        numbers(&summary, ["redispatch_cost", "redispatch_mwh", "production_cost", "congestion_rent"]);
    assert_all_near(&[redispatch, moved, cost, rent], &[24.0 * 600.0, 24.0 * 40.0, nodal, 24.0 * 3000.0]);
    assert_near(24.0 * 3000.0 + redispatch, nodal);
    assert_near(paid(&sandbox.table("ledger"), "load3", "iso", "redispatch"), redispatch);

    // Redispatch is paid at cost, whatever is asked.
    let summary = sandbox
        .summary(&format!("{ZONAL} --set firm.b.bidding.strategy=markup --set firm.b.bidding.markup=0.4"));
    assert_all_near(
        &[numbers(&summary, ["redispatch_cost"])[0], summary["profits"]["b"].as_f64().unwrap()],
        &[redispatch, 0.0],
    );
}

#[test]
fn a_zonal_commitment_can_cost_more_than_the_nodal_one() {
    // One zone commits a and d, both behind the weak line. Redispatch must start b and c as well.
    let units = "unit,bus,max_mw,cost_linear,cost_no_load\na,1,100,10,50\nd,1,100,11,70\nb,2,200,25,30\nc,3,200,40,20\n";
    let sandbox = row(
        units,
        "market.day_ahead.commitment = \"optimal\"\nzone = [{ name = \"all\", buses = [1, 2, 3] }]\n",
    );
    assert_near(numbers(&sandbox.summary("run ."), ["production_cost"])[0], 24.0 * 3700.0);
    let [cost, redispatch, price] =
        numbers(&sandbox.summary(ZONAL), ["production_cost", "redispatch_cost", "mean_price"]);
    assert_all_near(
        &[cost, cost - redispatch, price],
        &[24.0 * 3770.0, 24.0 * (1000.0 + 550.0 + 120.0), 11.0],
    );
}

#[test]
fn trades_that_the_network_can_carry_are_left_alone() {
    let sandbox = row(UNITS, "transfer = [{ from = \"east\", to = \"west\", limit_mw = 50 }]\n");
    for more in ["", " --set market.day_ahead.reserve=5"] {
        let summary = sandbox.summary(&format!("{ZONAL}{more}"));
        assert_all_near(&numbers(&summary, ["redispatch_cost", "production_cost"]), &[0.0, 24.0 * 4500.0]);
        assert_all_near(&first_hour(&sandbox, "flows", "", "mw"), &[50.0, 50.0]);
    }
}

#[test]
fn redispatch_keeps_a_links_least_flow() {
    // The link takes 10 MW back from bus 3, so only 90 of the line's 100 arrive.
    let sandbox = row("unit,bus,max_mw,cost_linear\nb,2,200,25\nc,3,200,40\n", "");
    sandbox.write("links.csv", "from_bus,to_bus,max_mw,min_mw\n3,2,40,10\n");
    for zones in [
        "",
        " --set zone=[{name=\"all\",buses=[1,2,3]}]",
        " --set transfer=[{from=\"west\",to=\"east\",limit_mw=100}]",
    ] {
        let summary = sandbox.summary(&format!("{ZONAL} --set network.links=links.csv{zones}"));
        assert_near(numbers(&summary, ["production_cost"])[0], 24.0 * (90.0 * 25.0 + 60.0 * 40.0));
    }
}

#[test]
fn reserve_that_redispatch_uses_up_is_missing() {
    let sandbox = row(
        "unit,bus,max_mw,cost_linear,reserve_mw\nb,2,200,25,0\nc,3,60,40,\n",
        "market.day_ahead.reserve = 50\nzone = [{ name = \"all\", buses = [1, 2, 3] }]\n",
    );
    assert_near(numbers(&sandbox.summary(ZONAL), ["reserve_shortfall_mwh"])[0], 24.0 * 40.0);
}

#[test]
fn load_that_redispatch_must_shed_is_not_paid_for() {
    let sandbox =
        row("unit,bus,max_mw,cost_linear\na,1,200,10\n", "zone = [{ name = \"all\", buses = [1, 2, 3] }]\n");
    assert_all_near(
        &numbers(&sandbox.summary(ZONAL), ["shed_mwh", "load_payment"]),
        &[24.0 * 90.0, 24.0 * 600.0],
    );
}

#[test]
fn under_pay_as_bid_each_generator_gets_what_it_asked() {
    let units = "unit,bus,max_mw,cost_quadratic,cost_linear\na,1,200,0.1,10\nb,2,30,,25\nc,3,200,,40\n";
    let sandbox = row(
        units,
        "bidding = { strategy = \"markup\", markup = 0.5 }\nmarket.day_ahead.pricing = \"pay_as_bid\"\n",
    );
    let summary = sandbox.summary("run .");
    let (ledger, costs) = (sandbox.table("ledger"), [960.0, 750.0, 2400.0]);
    assert_all_near(
        &["a", "b", "c"].map(|unit| paid(&ledger, "iso", unit, "day_ahead_energy")),
        &costs.map(|cost| 36.0 * cost),
    );
    assert_near(numbers(&summary, ["load_payment"])[0], 36.0 * 4110.0);
    assert_near(
        paid(&ledger, "iso", "load3", "pay_as_bid_saving"),
        36.0 * (60.0 * 22.0 + 90.0 * 40.0 - 4110.0),
    );
}

#[test]
fn faults_in_the_zones_are_named() {
    let refuse = |more: &str, parts: &[&str]| row(UNITS, more).refuse("run .", parts);
    refuse(
        "zone = [{ name = \"n\", buses = [1, 2, 3] }, { name = \"s\", buses = [] }]",
        &["scenario.toml:4", "zone.s has no buses"],
    );
    refuse("zone = [{ name = \"n\", buses = [1, 3] }]", &["each needs a zone: 2"]);
    refuse(
        "zone = [{ name = \"n\", buses = [1, 2] }, { name = \"s\", buses = [2, 3] }]",
        &["in zone \"n\" already"],
    );
    refuse("zone = [{ name = \"n\", buses = [1, 2, 3, 4] }]", &["is 4", "network's buses"]);
    refuse(
        "transfer = [{ from = \"west\", to = \"eats\", limit_mw = 1 }]",
        &["no bus is in such a zone", "\"east\""],
    );
}
