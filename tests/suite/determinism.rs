//! The same luck for the same seed, whatever else changes.

use std::fs;

use crate::sandbox::{Sandbox, select};

#[test]
fn the_same_seed_gives_identical_files_on_any_number_of_threads() {
    let sandbox = Sandbox::new();
    sandbox.succeed("RAYON_NUM_THREADS=1 run rts24 --days 3 --out one");
    sandbox.succeed("RAYON_NUM_THREADS=4 run rts24 --days 3 --out four");
    sandbox.succeed("run rts24 --days 1 --seed 2 --out other");
    let files: Vec<String> = fs::read_dir(sandbox.path("one"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    assert_eq!(files.len(), 43);
    for file in files {
        assert!(
            sandbox.read(&format!("one/{file}")) == sandbox.read(&format!("four/{file}")),
            "{file} differs"
        );
    }
    assert!(!sandbox.read("one/prices.csv").starts_with(&sandbox.read("other/prices.csv")));
}

#[test]
fn adding_actors_leaves_the_weather_and_the_others_outages_alone() {
    // The cheap units run whenever they can, so their output shows their outages and the wind.
    let header = "unit,max_mw,cost_linear,forced_outage_rate,repair_hours,profile\n";
    let units = "a,10,1,0.3,6,\nb,10,2,0.3,6,wind\nlast,900,50,,,\n";
    let retailer = "[[retailer]]\nname = \"r\"\nretail_capacity_price = 1\nconsumer = [{ name = \"c\", demand_mw = 1, dr = { max_mw = 1, cost = 0, elasticity = 1 } }]\n";
    let errors = "demand.forecast_error = 0.05\nprofiles.wind.forecast_error = 0.2\n";
    let vpp = "[[vpp]]\nname = \"v\"\nrenewable = [{ name = \"s\", max_mw = 2, profile = \"sun\" }]\n";
    let luck = |units: &str, more: &str| {
        let sandbox =
            Sandbox::one_bus(&format!("{header}{units}"), |_| 200.0, &format!("{errors}{retailer}{more}"));
        sandbox.summary("run . --days 10");
        let dispatch = sandbox.table("dispatch");
        let [a, b, load] =
            ["a", "b", "load1"].map(|actor| select(&dispatch, &format!("actor={actor}"), "mw"));
        (a, b, load, select(&sandbox.table("consumers"), "", "temperature_c"))
    };
    let before = luck(units, "");
    assert!(before.0.contains(&0.0) && before.0.contains(&10.0));
    assert_eq!(before, luck(&format!("0first,10,3,0.5,4,pv\n{units}"), vpp));
}

#[test]
fn the_order_of_units_changes_no_table() {
    let tables = |rows: [&str; 3]| {
        let sandbox = Sandbox::one_bus(
            &format!("unit,max_mw,cost_linear,forced_outage_rate\n{}\n", rows.join("\n")),
            |hour| 7.3 * hour as f64,
            "",
        );
        sandbox.summary("run .");
        ["prices", "dispatch", "ledger", "concentration"]
            .map(|table| sandbox.read(&format!("out/{table}.csv")))
    };
    assert!(
        tables(["a,70,10,0.2", "b,30,10,", "c,90,20,0.1"])
            == tables(["c,90,20,0.1", "b,30,10,", "a,70,10,0.2"])
    );
}

#[test]
fn an_outage_is_a_surprise_on_its_first_day_and_known_on_the_next() {
    let sandbox = Sandbox::one_bus(
        "unit,max_mw,cost_linear,forced_outage_rate,repair_hours\na,10,1,0.4,30\nb,99,9,,\n",
        |_| 50.0,
        "",
    );
    sandbox.summary("run . --days 40");
    let [day_ahead, real_time] = ["day_ahead", "real_time"]
        .map(|market| select(&sandbox.table("dispatch"), &format!("actor=a,market={market}"), "mw"));
    assert_ne!(day_ahead, real_time);
    for (yesterday, today) in real_time.chunks(24).zip(day_ahead.chunks(24).skip(1)) {
        assert_eq!(today, [yesterday[23]; 24]);
    }
}
