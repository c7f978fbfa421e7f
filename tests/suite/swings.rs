//! What goes by hourly means or by forecasts does not mislead when the day departs from them.

use crate::intervals::quarters;
use crate::run_warnings::assert_warns;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select, total};

const QUARTER_HOURS: &str = "market.real_time.enabled = false\nmarket.day_ahead.interval_minutes = 15\n";

fn wind_that_withholds_a_fifth(more: &str) -> Sandbox {
    let units = "unit,firm,max_mw,cost_linear,profile\nwind,W,80,1,breeze\ngas,G,200,50,\n";
    let firm = "firm = [{ name = \"W\", bidding = { strategy = \"markup\", withhold = 0.2 } }]";
    Sandbox::one_bus(units, |_| 150.0, &format!("{more}\n{firm}"))
}

#[test]
fn a_share_that_is_withheld_is_a_share_of_each_interval() {
    let sandbox = wind_that_withholds_a_fifth(&format!("{QUARTER_HOURS}profiles.breeze.file = \"wind.csv\""));
    sandbox.write("wind.csv", quarters("share", |quarter| [0.0, 0.25, 0.75, 1.0][quarter % 4]));
    sandbox.summary("run . --days 1");
    assert_all_near(&select(&sandbox.table("dispatch"), "actor=wind,hour=3", "mw"), &[0.0, 16.0, 48.0, 64.0]);
    assert_near(total(&sandbox.table("bids"), "actor=wind", "withheld_mw"), 0.2 * 40.0);
}

#[test]
fn wind_beyond_its_forecast_is_offered_in_the_same_share() {
    let sandbox = wind_that_withholds_a_fifth(
        "profiles.breeze = { file = \"wind.csv\", forecast_file = \"forecast.csv\" }",
    );
    sandbox.write("forecast.csv", hours("share", 24, |_| 0.5));
    sandbox.write("wind.csv", hours("share", 24, |hour| [1.0, 0.5, 0.45, 0.25][hour % 4]));
    sandbox.summary("run . --days 1");
    let output = select(&sandbox.table("dispatch"), "actor=wind,market=real_time", "mw");
    assert_all_near(&output[..4], &[64.0, 32.0, 32.0, 20.0]);
}

#[test]
fn studies_and_best_responses_say_when_hourly_means_hide_a_peak() {
    // The mean of 70 MW needs only the cheap unit, and the peak of 160 needs 60 of the dear one.
    let units = "unit,firm,max_mw,cost_linear,capacity_offer\ncheap,A,100,20,1\ndear,B,100,30,1\n";
    let sandbox =
        Sandbox::one_bus(units, |_| 0.0, &format!("{QUARTER_HOURS}market.day_ahead.price_cap = 900"));
    sandbox.write("demand.csv", quarters("bus1", |quarter| [40.0, 40.0, 40.0, 160.0][quarter % 4]));
    let day = "--set simulation.days=1";
    assert_warns(&sandbox, &format!("study market-power . {day}"), &["swings within the hour"]);
    let gain = total(&sandbox.table("firms"), "firm=B", "gain_from_best_response");
    assert_near(gain, (900.0 - 30.0) * 60.0 * 6.0);
    assert_warns(&sandbox, &format!("study adequacy . {day}"), &["peaks within the hour"]);
    let responding = "run . --days 1 --set firm.B.bidding.strategy=best_response";
    // Regret shows what the best response has missed, and without it the run says so in words.
    assert_warns(&sandbox, responding, &["regret is above 5%"]);
    let responding = &format!("{responding} --set monitor.regret=false");
    assert_warns(&sandbox, responding, &["takes no account of swings within the hour"]);

    let hourly = "--set market.day_ahead.interval_minutes=60";
    assert_warns(&sandbox, &format!("{responding} {hourly}"), &[]);
    assert_warns(
        &sandbox,
        &format!("{responding} {hourly} --set market.day_ahead.reserve=10"),
        &["of reserve"],
    );
    let in_real_time = "--set market.real_time.enabled=true --set market.real_time.interval_minutes=15";
    let study = format!("study market-power . {day} {hourly} {in_real_time}");
    assert_warns(&sandbox, &study, &["market power in real time"]);
}

#[test]
fn welfare_that_is_lost_only_in_real_time_is_in_the_summary() {
    // The 40 MW that were not forecast come from the peaker at 120, since the unit at 30 asks 150.
    let units = "unit,firm,max_mw,cost_linear\nbase,A,100,20\nmid,B,100,30\npeaker,C,100,120\n";
    let more = "demand.forecast_file = \"forecast.csv\"
firm = [{ name = \"B\", bidding = { strategy = \"markup\", markup = 4 } }]";
    let sandbox = Sandbox::one_bus(units, |_| 140.0, more);
    sandbox.write("forecast.csv", hours("bus1", 24, |_| 80.0));
    let losses = numbers(&sandbox.summary("run . --days 1"), ["welfare_loss", "real_time_welfare_loss"]);
    assert_all_near(&losses, &[0.0, 24.0 * 40.0 * 90.0]);
    assert!(sandbox.succeed("run . --days 1 --out out --force").stdout.contains("or 86,400 as dispatched"));
}
