//! Scenarios of any size, each of which grows in one way.

use std::fs;
use std::path::Path;

const BASE: &str =
    "network.units = \"units.csv\"\ndemand.file = \"demand.csv\"\nprofiles.wind.forecast_error = 0.2\n";

fn each(count: usize, row: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| row(index) + "\n").collect()
}

/// 8,000 MW in so many units on one bus, and whatever more.
fn one_bus(folder: &Path, units: usize, more: &str) {
    let unit = |index: usize| {
        format!("g{index},{},0.03,{}", 8000.0 / units as f64, 10.0 + 60.0 * index as f64 / units as f64)
    };
    fs::write(
        folder.join("units.csv"),
        format!("unit,max_mw,cost_quadratic,cost_linear\n{}", each(units, unit)),
    )
    .unwrap();
    fs::write(
        folder.join("demand.csv"),
        format!("hour,bus1\n{}", each(24, |hour| format!("{hour},{}", 2000 + 100 * hour))),
    )
    .unwrap();
    fs::write(folder.join("scenario.toml"), format!("{BASE}{more}")).unwrap();
}

pub fn generators(folder: &Path, count: usize) {
    one_bus(folder, count, "bidding.strategy = \"roth_erev\"\n");
}

/// A mesh ten buses wide with a unit at every fourth, and ten weak branches after its cheap end.
pub fn buses(folder: &Path, count: usize) {
    one_bus(folder, 1, "network.buses = \"buses.csv\"\nnetwork.branches = \"branches.csv\"\n");
    let along = |bus: usize| {
        format!("{bus},{},0.0{},{}", bus + 10, 10 + bus % 7, if bus / 10 == count / 20 { 20 } else { 0 })
    };
    let across = |bus: usize| format!("{bus},{},0.02,0", bus / 10 * 10 + (bus + 1) % 10);
    let unit = |index: usize| {
        format!("g{index},{},90,0.05,{}", 4 * index, 10.0 + 160.0 * index as f64 / count as f64)
    };
    fs::write(folder.join("buses.csv"), format!("bus,load_mw\n{}", each(count, |bus| format!("{bus},10"))))
        .unwrap();
    fs::write(
        folder.join("branches.csv"),
        format!("from_bus,to_bus,reactance_pu,limit_mw\n{}{}", each(count - 10, along), each(count, across)),
    )
    .unwrap();
    fs::write(
        folder.join("units.csv"),
        format!("unit,bus,max_mw,cost_quadratic,cost_linear\n{}", each(count / 4, unit)),
    )
    .unwrap();
    fs::write(
        folder.join("demand.csv"),
        format!("hour,factor\n{}", each(24, |hour| format!("{hour},{}", 0.7 + 0.02 * hour as f64))),
    )
    .unwrap();
}

pub fn consumers(folder: &Path, count: usize) {
    let consumer = |index: usize| {
        format!(
            "{{ name = \"c{index}\", demand_mw = 0.05, dr = {{ max_mw = 0.02, cost = {}, elasticity = 0.01 }} }},",
            1 + index % 9
        )
    };
    one_bus(
        folder,
        20,
        &format!(
            "market.capacity.period_days = 30\n[[retailer]]\nname = \"r\"\nretail_capacity_price = 5\nconsumer = [{}]\n",
            each(count, consumer)
        ),
    );
}

/// A VPP with so many of each of an engine, a battery, a wind farm and a flexible load.
fn vpp(first: usize, count: usize) -> String {
    let assets = |index: usize| {
        let index = first + index;
        format!(
            "[[vpp.dispatchable]]\nname = \"e{index}\"\nmax_mw = 1\ncost_quadratic = 0.005\ncost_linear = {}\ncost_no_load = 5\ncost_start = 20\n\
             [[vpp.storage]]\nname = \"s{index}\"\nmax_mwh = {}\ncharge_mw = 0.4\ndischarge_mw = 0.4\ncharge_efficiency = 0.9\n\
             [[vpp.renewable]]\nname = \"w{index}\"\nmax_mw = 1\nprofile = \"wind\"\n\
             [[vpp.flexible_load]]\nname = \"f{index}\"\nmax_mw = 1\nutility_quadratic = -20\nutility_linear = {}\nmin_daily_mwh = 5",
            25 + index % 23,
            1 + index % 3,
            60 + index % 17
        )
    };
    format!("[[vpp]]\nname = \"v{first}\"\n{}", each(count, assets))
}

pub fn ders_in_one_vpp(folder: &Path, count: usize) {
    one_bus(folder, 20, &vpp(0, count / 4));
}

pub fn ders_in_fours(folder: &Path, count: usize) {
    one_bus(folder, 20, &each(count / 4, |index| vpp(index, 1)));
}
