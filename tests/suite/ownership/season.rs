//! The study of market power over a season, and its screens of a merger, by hand.

use super::four_firms;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select};

fn row(sandbox: &Sandbox, firm: &str, columns: &[&str]) -> Vec<f64> {
    let firms = sandbox.table("firms");
    columns.iter().flat_map(|column| select(&firms, &format!("firm={firm}"), column)).collect()
}

#[test]
fn a_season_finds_the_market_power_that_its_first_day_lacks() {
    // With 380 MW on day 2, A is needed for 80 MW. They earn 140 each at the cap, against 100 MW at 35.
    let sandbox = four_firms("");
    sandbox.write("demand.csv", hours("bus1", 48, |hour| if hour < 24 { 300.0 - 1e-3 } else { 380.0 }));
    assert_eq!(sandbox.summary("study market-power .")["pivotal_hours"], 0);
    let first_day = row(&sandbox, "A", &["gain_from_best_response"])[0];

    let summary = sandbox.summary("study market-power . --days 2");
    assert_all_near(
        &numbers(&summary, ["study_days", "pivotal_hours", "hhi_by_capacity"]),
        &[2.0, 24.0, 0.25],
    );
    assert_eq!(summary["warnings"].as_array().unwrap().len(), 0);
    let gain = first_day + 24.0 * (80.0 * 140.0 - 100.0 * 35.0);
    assert_all_near(
        &row(&sandbox, "A", &["gain_from_best_response", "gain_per_hour", "rsi_min", "output_share"]),
        &[gain, gain / 48.0, 300.0 / 380.0, 200.0 / (680.0 - 1e-3)],
    );
}

#[test]
fn a_season_gains_what_a_run_with_a_store_and_commitment_gains() {
    let sandbox = four_firms("storage = [{ name = 's', max_mwh = 40, charge_mw = 10, discharge_mw = 10 }]");
    sandbox.write("units.csv", "unit,firm,max_mw,min_mw,cost_linear\na,A,200,20,10\nb,B,100,20,20\n");
    sandbox.write("demand.csv", hours("bus1", 24, |hour| if hour < 12 { 80.0 } else { 260.0 }));
    let design = "--days 2 --set market.day_ahead.commitment=optimal";
    sandbox.summary(&format!("study market-power . {design}"));
    let firms = sandbox.table("firms");
    let found = firms.iter().find(|row| row.text("firm") == "B").unwrap();
    let profit =
        |more: &str| numbers(&sandbox.summary(&format!("run . {design}{more}"))["profits"], ["B"])[0];
    let in_a_run = profit(" --set firm.B.bidding.strategy=markup --set firm.B.bidding.markup=9") - profit("");
    assert!(in_a_run > 0.0 && found.number("gain_from_best_response") >= in_a_run * (1.0 - 1e-9));
}

#[test]
fn a_season_follows_the_scenarios_own_merger() {
    // Together A and D are needed for 50 MW, which earn 140 each at the cap, against 100 MW at 20.
    let sandbox = four_firms("merger = [{ firms = ['A', 'D'], from_day = 2 }]");
    let summary = sandbox.summary("study market-power . --days 4");
    assert_near(numbers(&summary, ["hhi_by_capacity"])[0], (0.25 + 3.0 * 0.375) / 4.0);
    assert_all_near(
        &row(&sandbox, "A+D", &["capacity_share", "pivotal_hours", "gain_per_hour"]),
        &[0.5, 72.0, 5000.0],
    );
    assert!(
        sandbox.gridbazaar("study market-power . --out day").stderr.contains("changes of ownership after")
    );
    sandbox.refuse("study market-power . --days 4 --merge A,B", &["\"A\"", "merging or buying on day 2"]);
}

#[test]
fn the_screens_give_twice_the_product_of_the_shares() {
    let sandbox = four_firms("");
    let screens = |firms: &str| {
        sandbox.summary(&format!("study market-power . --days 2 --merge {firms} --screens-only"))["merger"]
            .clone()
    };
    let rises = |merger| numbers(merger, ["hhi_change", "hhi_by_capacity_change"]);
    let (idle, three) = (screens("C,D"), screens("A,B,C"));
    assert_all_near(&rises(&idle), &[0.0, 2.0 * 0.25 * 0.25]);
    assert!(idle["flagged_by_capacity"] == true && idle["flagged_by_output"] == false);
    assert_all_near(&numbers(&idle["parties"][0], ["output_share", "capacity_share"]), &[0.2, 0.25]);
    assert_all_near(&rises(&three), &[2.0 * (0.4 * 0.4 + 2.0 * 0.4 * 0.2), 6.0 * 0.25 * 0.25]);
}
