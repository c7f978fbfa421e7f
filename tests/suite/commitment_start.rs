//! The first hours of a run under commitment, for each way of giving or omitting a unit's initial state.

use crate::sandbox::{Sandbox, assert_all_near, hours, select};

const COMMITS: &str = "market.day_ahead.commitment = \"optimal\"\n";

/// A cheap unit of 120 MW with the given columns, and a dear one without limits. The load is
/// forecast as 90 MW and turns out to be 120, so real time clears again in every hour.
fn world(columns: &str, cells: &str) -> Sandbox {
    let blanks = ",".repeat(cells.split(',').count());
    let units = format!("unit,max_mw,cost_linear,{columns}\ncheap,120,15,{cells}\ndear,200,70{blanks}\n");
    let sandbox =
        Sandbox::one_bus(&units, |_| 120.0, &format!("{COMMITS}demand.forecast_file = \"forecast.csv\"\n"));
    sandbox.write("forecast.csv", hours("bus1", 24, |_| 90.0));
    sandbox
}

/// Checks the cheap unit's first four hours in both markets, and whether the run warns of them.
fn assert_begins(sandbox: &Sandbox, [day_ahead, real_time]: [[f64; 4]; 2], warns: bool) {
    let stderr = sandbox.succeed("run . --days 1 --out out").stderr;
    assert_eq!(stderr.contains("no ramp limits the first hour of cheap"), warns, "{stderr}");
    for (market, expected) in [("day_ahead", day_ahead), ("real_time", real_time)] {
        let output = select(&sandbox.table("dispatch"), &format!("market={market},actor=cheap"), "mw");
        assert_all_near(&output[..4], &expected);
    }
}

#[test]
fn a_unit_that_is_off_before_the_first_day_starts_within_its_limits() {
    for (column, cell) in [
        ("initial_on", ""),
        ("initial_on", "false"),
        ("initial_mw", "0"),
        ("initial_hours", "9"),
        ("must_run", "true"),
    ] {
        let sandbox = world(
            &format!("min_mw,cost_start,start_mw,ramp_up_mw,{column}"),
            &format!("30,200,35,25,{cell}"),
        );
        assert_begins(&sandbox, [[35.0, 60.0, 85.0, 90.0], [35.0, 60.0, 85.0, 110.0]], false);
    }
    // Without start_mw, the ramp counts from the minimum output.
    assert_begins(
        &world("min_mw,ramp_up_mw", "30,25"),
        [[55.0, 80.0, 90.0, 90.0], [55.0, 80.0, 105.0, 120.0]],
        false,
    );
    assert_begins(&world("start_mw", "35"), [[35.0, 90.0, 90.0, 90.0], [35.0, 120.0, 120.0, 120.0]], false);
}

#[test]
fn a_unit_that_is_on_at_an_unknown_output_ramps_in_real_time_from_its_day_ahead_schedule() {
    // The second has no minimum and no fixed cost, so it has never been off.
    for (columns, cells) in [("min_mw,ramp_up_mw,initial_on", "30,10,true"), ("ramp_up_mw", "10")] {
        assert_begins(&world(columns, cells), [[90.0; 4], [100.0, 110.0, 120.0, 120.0]], true);
    }
    let known = world("ramp_up_mw,initial_mw", "10,60");
    assert_begins(&known, [[70.0, 80.0, 90.0, 90.0], [70.0, 80.0, 90.0, 100.0]], false);
}
