//! `import assume`, on a case worked by hand and on ASSUME's own examples.

use crate::conformance::shared;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, select, total};

const CONFIG: &str = "base: &base
  start_date: 2019-01-01 00:00
  end_date: 2019-01-02 00:00
  time_step: 1h
  storage_units: null
  exchange_units: null
  markets_config:
    CRM: { product_type: capacity_pos, market_mechanism: pay_as_bid }
    EOM: { product_type: energy, maximum_bid_price: 1000, market_mechanism: pay_as_clear }
stored:
  <<: *base
  storage_units: storage_units.csv
traded:
  <<: *base
  exchange_units: exchange_units.csv
elastic:
  <<: *base
  demand_units: elastic.csv
nodal:
  <<: *base
  markets_config:
    EOM: { market_mechanism: nodal_clearing, param_dict: { network_path: . } }
";
const PLANTS: &str = "name,technology,bidding_EOM,fuel_type,emission_factor,max_power,efficiency,additional_cost,unit_operator,node,partial_load_eff
Wind,wind_onshore,powerplant_energy_naive,renewable,0,100,1,0,North Co,north,
Gas,ccgt,pp_learning,natural gas,0.2,200,0.5,3,South Co,south,true
Idle,ccgt,-,natural gas,0.2,200,1,0,South Co,south,
";

/// Gas costs (20 + 25·0.2)/0.5 + 3 = 53 until noon, and then 73. The wind gives 100 MW and then 50, of a load of 90.
fn case() -> Sandbox {
    let series = |header: &str, cells: fn(u32) -> &'static str| {
        (0..96).fold(format!("datetime,{header}\n"), |text, step| {
            format!("{text}2019-01-01 {:02}:{:02}:00,{}\n", step / 4, step % 4 * 15, cells(step))
        })
    };
    let sandbox = Sandbox::new();
    sandbox
        .write("in/config.yaml", CONFIG)
        .write("in/powerplant_units.csv", PLANTS)
        .write("in/demand_units.csv", "name,bidding_EOM,max_power,node\nhomes,demand_energy_naive,1000,south\nworks,naive_eom,1000,south\n")
        .write("in/elastic.csv", "name,bidding_EOM,max_power,price,elasticity_model,num_bids\nhomes,demand_energy_naive,1000,60,,\nworks,demand_energy_heuristic_elastic,40,100,linear,4\n")
        .write("in/demand_df.csv", series("homes,works", |step| ["50,-30", "70,-30"][step as usize % 2]))
        .write("in/fuel_prices_df.csv", series("natural gas,co2", |step| if step < 48 { "20,25" } else { "30,25" }))
        .write("in/availability_df.csv", series("Wind", |step| if step < 48 { "1" } else { "0.5" }))
        .write("in/storage_units.csv", "name,bidding_EOM,max_power_charge,max_power_discharge,capacity,max_soc,efficiency_charge\nPump,flexable_eom_storage,-10,10,100,0.6,0.8\n")
        .write("in/exchange_units.csv", "name,bidding_EOM,price_import,price_export\nborder,exchange_energy_naive,1,60\n")
        .write("in/exchanges_df.csv", series("border_import,border_export", |_| "5,25"))
        .write("in/buses.csv", "name,v_nom\nnorth,380\nsouth,380\n")
        .write("in/lines.csv", "name,bus0,bus1,s_nom,s_max_pu,x\na,north,south,80,0.5,1\nb,north,south,100,1,2\nc,north,south,0,1,2\n");
    sandbox
}

fn run(sandbox: &Sandbox, dir: &str, case: &str) -> serde_json::Value {
    sandbox.succeed(&format!("import assume {dir} --case {case} --out {case}"));
    sandbox.summary(&format!("run {case}"))
}

fn at_night_and_by_day(sandbox: &Sandbox, table: &str, conditions: &str, column: &str) -> Vec<f64> {
    [1, 24]
        .iter()
        .flat_map(|hour| select(&sandbox.table(table), &format!("hour={hour},{conditions}"), column))
        .collect()
}

#[test]
fn plants_fuels_availability_and_demand_are_taken_and_the_rest_is_named() {
    let sandbox = case();
    let warnings = sandbox.succeed("import assume in --out first").stderr;
    for part in [
        "config.yaml:8: the market CRM",
        "powerplant_units.csv:3: the strategy pp_learning",
        "true_cost",
        "Idle: left out",
        "partial_load_eff",
    ] {
        assert!(warnings.contains(part), "{part}: {warnings}");
    }
    let summary = sandbox.summary("run first");
    assert_all_near(&at_night_and_by_day(&sandbox, "prices", "", "lmp"), &[0.0, 73.0]);
    assert_all_near(
        &numbers(&summary, ["days", "demand_mwh", "emissions_t"]),
        &[1.0, 24.0 * 90.0, 12.0 * 40.0 * 0.4],
    );
    assert_near(summary["profits"]["North Co"].as_f64().unwrap(), 12.0 * 50.0 * 73.0);
}

#[test]
fn storage_exchanges_elastic_demand_and_lines_are_taken() {
    let sandbox = case();
    run(&sandbox, "in", "stored");
    assert_all_near(
        &["charge_mw", "discharge_mw"].map(|column| total(&sandbox.table("storage"), "", column)),
        &[75.0, 60.0],
    );
    run(&sandbox, "in", "traded");
    assert_all_near(&at_night_and_by_day(&sandbox, "dispatch", "actor=Gas", "mw"), &[10.0, 35.0]);
    // By day the steps at 100 and 75 take 20 MW of the wind, and the homes the rest at their price.
    run(&sandbox, "in", "elastic");
    assert_all_near(&at_night_and_by_day(&sandbox, "dispatch", "actor=homes", "mw"), &[-60.0, -30.0]);
    run(&sandbox, "in", "nodal");
    assert_all_near(&select(&sandbox.table("flows"), "hour=1", "mw"), &[40.0, 20.0]);
    assert_all_near(&select(&sandbox.table("prices"), "hour=1", "lmp"), &[0.0, 53.0]);
}

#[test]
fn faults_are_named_in_the_source() {
    let sandbox = case();
    sandbox.refuse("import assume in --case stord", &["did you mean \"stored\"?"]);
    sandbox.refuse("import assume .", &["no config.yaml"]);
    for (old, new, parts) in [
        ("200,0.5", "200,50", ["powerplant_units.csv:3:", "efficiency"]),
        ("Co,north", "Co,nort", ["powerplant_units.csv:2:", "did you mean \"north\"?"]),
        ("Idle", "Gas", ["powerplant_units.csv:4:", "twice"]),
    ] {
        sandbox
            .write("in/powerplant_units.csv", PLANTS.replace(old, new))
            .refuse("import assume in --case nodal", &parts);
    }
    sandbox
        .write("in/config.yaml", CONFIG.replace("01-02 00:00", "01-32"))
        .refuse("import assume in", &["config.yaml:3:", "end_date"]);
    sandbox
        .write("in/config.yaml", "base: [\n")
        .refuse("import assume in", &["config.yaml:", "not valid YAML"]);
    sandbox
        .write("in/config.yaml", "- ".repeat(10_000))
        .refuse("import assume in", &["config.yaml:1:", "64 deep"]);
    let doubling: String =
        (1..60).map(|level| format!("a{level}: &a{level} [*a{0}, *a{0}]\n", level - 1)).collect();
    sandbox
        .write("in/config.yaml", format!("a0: &a0 x\n{doubling}"))
        .refuse("import assume in", &["start_date is missing"]);
}

#[test]
#[ignore = "needs the reference folder"]
fn its_first_example_gives_its_mean_price_and_every_case_runs() {
    let (sandbox, example) = (Sandbox::new(), shared().join("data/assume/example_01a").display().to_string());
    run(&sandbox, &example, "base");
    let prices = select(&sandbox.table("prices"), "", "lmp");
    let mean = prices[1..].iter().sum::<f64>() / 719.0;
    assert!(prices.len() == 720 && (mean - 49.5186).abs() < 5e-5, "{mean}");
    for case in ["base_with_exchanges", "tiny", "dam", "dam_with_complex_clearing"] {
        assert!(numbers(&run(&sandbox, &example, case), ["mean_price"])[0] > 0.0);
    }
}

#[test]
#[ignore = "needs the reference folder"]
fn its_example_with_a_network_runs_on_it() {
    let (sandbox, example) = (Sandbox::new(), shared().join("data/assume/example_01d").display().to_string());
    for case in ["base", "zonal_case", "nodal_case"] {
        let summary = run(&sandbox, &example, case);
        let largest = select(&sandbox.table("flows"), "", "mw")
            .into_iter()
            .fold(0.0, |largest: f64, mw| largest.max(mw.abs()));
        assert_all_near(&[largest, numbers(&summary, ["shed_mwh"])[0]], &[5000.0, 0.0]);
    }
}
