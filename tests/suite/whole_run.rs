//! Summary indices are ratios of sums over the whole run, by hand.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select};

/// One bus with a constant load on each of several days.
fn days_of(units: &str, loads: &[f64], more: &str) -> Sandbox {
    let sandbox = Sandbox::one_bus(units, |_| 0.0, more);
    sandbox.write("demand.csv", hours("bus1", 24 * loads.len(), |hour| loads[hour / 24]));
    sandbox
}

#[test]
fn shares_are_of_the_output_of_all_days() {
    // A sells 10 and then 100 MW, and B sells 0 and then 290. The days' HHIs are 1 and 0.619.
    let sandbox = days_of("unit,firm,max_mw,cost_linear\na,A,100,10\nb,B,300,30\n", &[10.0, 390.0], "");
    let hhi = 0.275 * 0.275 + 0.725 * 0.725;
    assert_all_near(
        &numbers(&sandbox.summary("run ."), ["hhi", "hhi_by_coalition", "top_share"]),
        &[hhi, hhi, 0.725],
    );
    assert!(sandbox.read("out/report.html").contains("with an HHI of 0.601"));
}

#[test]
fn the_lerner_index_weights_each_day_by_the_value_of_its_load() {
    // On day 1 the price is 0.5 against -20 at true cost, an index of 41. On day 2 it is 75 against 50.
    let units = "unit,firm,max_mw,cost_linear\nsun,S,60,-20\nriver,R,50,0.5\noil,O,200,50\n";
    let firms = "firm = [{ name = \"S\", bidding = { strategy = \"markup\", withhold = 0.5 } }, \
                 { name = \"O\", bidding = { strategy = \"markup\", markup = 0.5 } }]\n";
    let sandbox = days_of(units, &[40.0, 200.0], firms);
    let lerner = (40.0 * 20.5 + 200.0 * 25.0) / (40.0 * 0.5 + 200.0 * 75.0);
    assert_near(numbers(&sandbox.summary("run ."), ["lerner"])[0], lerner);
    assert_all_near(
        &select(&sandbox.table("concentration"), "market=day_ahead,basis=firm", "lerner"),
        &[41.0, 1.0 / 3.0],
    );
    assert!(sandbox.read("out/report.html").contains("whole run is 0.387"));
    assert!(sandbox.succeed("run . --out plain").stdout.contains("Lerner index 0.387"));
    sandbox.summary("sweep . --seeds 1");
    assert_near(sandbox.table("runs")[0].number("lerner"), lerner);
}

#[test]
fn a_day_at_true_cost_counts_in_the_lerner_index() {
    // The firm that asks 60 for a cost of 40 is out on day 2, when the price is 70 either way.
    let more = "firm = [{ name = \"a\", bidding = { strategy = \"markup\", markup = 0.5 } }]\n\
                event = [{ from_day = 2, to_day = 2, units = [\"a\"] }]\n";
    let sandbox = days_of("unit,max_mw,cost_linear\na,100,40\nb,100,70\n", &[50.0, 80.0], more);
    assert_near(numbers(&sandbox.summary("run ."), ["lerner"])[0], 50.0 * 20.0 / (50.0 * 60.0 + 80.0 * 70.0));
}

#[test]
fn the_capacity_hhi_is_of_the_awards_of_all_days() {
    let units = "unit,max_mw,cost_linear,capacity_offer\na,100,10,1\nb,400,30,2\n";
    let sandbox = days_of(units, &[50.0, 300.0], "market.capacity.period_days = 1\n");
    let summary = sandbox.summary("run .");
    let sold = |seller: &str| select(&sandbox.table("capacity"), &format!("seller={seller}"), "awarded_mw");
    assert_eq!(sold("b")[0], 0.0);
    let [a, b] = ["a", "b"].map(|seller| sold(seller).iter().sum::<f64>());
    assert_near(numbers(&summary, ["capacity_hhi"])[0], (a * a + b * b) / (a + b).powi(2));
}

#[test]
fn a_coalition_is_one_seller_for_the_whole_run() {
    // The portfolios sell 10 and 30 MW on both days, and the firm 10 and then 110.
    let plants = "vpp = [{ name = \"p\", dispatchable = [{ name = \"g\", max_mw = 10 }] }, \
                  { name = \"q\", dispatchable = [{ name = \"h\", max_mw = 30 }] }]\n\
                  coalitions = { formation = \"fixed\", groups = [[\"p\", \"q\"]] }\n";
    let sandbox = days_of("unit,max_mw,cost_linear\nfirm,200,40\n", &[50.0, 150.0], plants);
    assert_all_near(
        &numbers(&sandbox.summary("run ."), ["hhi", "hhi_by_coalition"]),
        &[0.36 + 0.01 + 0.09, 0.36 + 0.16],
    );
}
