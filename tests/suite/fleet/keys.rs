//! Keys for whole groups of units.

use super::prices;
use crate::sandbox::{Sandbox, assert_all_near};

const UNITS: &str = "unit,technology,max_mw,fuel,heat_rate,min_mw\nold,steam,100,hard coal,3,40\nnew,steam,100,hard coal,2,40\nturbine,gas turbine,100,gas,4,\n";
const FUELS: &str = "fuels = { 'hard coal' = { price = 10 }, gas = { price = 20 } }\n";

fn sandbox(keys: &str) -> Sandbox {
    Sandbox::one_bus(UNITS, |hour| [50.0, 150.0, 250.0][hour % 3], &format!("{FUELS}{keys}"))
}

#[test]
fn a_narrower_group_wins_and_what_it_leaves_out_stays() {
    let keys = "[fleet]\nunit.new.cost_linear = 4\nall.cost_linear = 1\nfuel.'hard coal' = { cost_linear = 2, heat_rate = 2.5 }\ntechnology.steam.cost_linear = 3\n";
    let sandbox = sandbox(keys);
    sandbox.summary("run . --days 1");
    assert_all_near(&prices(&sandbox)[..3], &[28.0, 29.0, 81.0]);
}

#[test]
fn a_key_for_a_group_is_the_same_as_its_column() {
    let by_keys = sandbox(
        "market.day_ahead.commitment = 'optimal'\nfleet.fuel.'hard coal' = { min_up_hours = 2, cost_start = 300, ramp_up_mw = 30 }\n",
    );
    let by_columns = sandbox("market.day_ahead.commitment = 'optimal'\n");
    let cells = [",min_up_hours,cost_start,ramp_up_mw", ",2,300,30", ",2,300,30", ",,,"];
    by_columns.write(
        "units.csv",
        UNITS.lines().zip(cells).map(|(line, cells)| format!("{line}{cells}\n")).collect::<String>(),
    );
    let [one, other] =
        [by_keys, by_columns].map(|sandbox| sandbox.summary("run . --days 1")["profits"].clone());
    assert_eq!(one, other);
}

#[test]
fn a_faulty_group_is_refused_with_its_place() {
    for (keys, words) in [
        ("fleet.fuel.coal.premium = 1", ["fleet.fuel.coal", "hard coal"]),
        ("fleet.technology.stem.premium = 1", ["fleet.technology.stem", "steam"]),
        ("fleet.all.premum = 1", ["fleet.all.premum", "premium"]),
        ("fleet.all.availability = 1.5", ["fleet.all.availability", "1.5"]),
        ("fleet.all.max_mw = 30", ["fleet.all", "old"]),
        ("fleet.all.bus = 1", ["fleet.all.bus", "unknown key"]),
        ("fleet.storage.availability = 0.5", ["fleet.storage", "[[storage]]"]),
    ] {
        sandbox(&format!("{keys}\n")).refuse("run .", &[&["scenario.toml"][..], &words].concat());
    }
}
