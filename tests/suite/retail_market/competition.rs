//! Margins, switching, hedging and failure.

use super::market;
use crate::sandbox::{assert_all_near, assert_near, numbers, select, total};

#[test]
fn like_retailers_settle_at_the_margin_of_the_logit_oligopoly() {
    for (count, sensitivity) in [(2, 0.1), (3, 0.25), (6, 0.04)] {
        let retailers: Vec<String> =
            (0..count).map(|own| format!("{{ name = 'r{own}', cost_per_mwh = 3 }}")).collect();
        let sandbox = market(|_| 50.0, &retailers.join(", "), "");
        let scenario = sandbox
            .read("scenario.toml")
            .replace("sensitivity = 0.1", &format!("sensitivity = {sensitivity}"));
        sandbox.write("scenario.toml", scenario);
        let summary = sandbox.summary("run . --days 25 --set retail.review_days=1");
        let (count, retail) = (f64::from(count), sandbox.table("retail"));
        let margin = count / (sensitivity * (count - 1.0));
        assert_all_near(
            &numbers(&summary["retail"], ["last_margin", "regret", "hhi"]),
            &[margin, 0.0, 1.0 / count],
        );
        assert_near(total(&retail, "day=25", "profit"), 240.0 * margin);
        assert_near(total(&retail, "day=25", "revenue"), 240.0 * (53.0 + margin));
        assert_eq!(summary["warnings"], serde_json::json!([]));
    }
}

#[test]
fn a_group_sets_the_margin_of_one_firm_with_two_brands() {
    let more = "search_share = 1\n[retail]\nreview_days = 1\n[coalitions]\nformation = 'fixed'\ngroups = [['a', 'b']]\n";
    let sandbox = market(|_| 50.0, "{ name = 'a' }, { name = 'b' }, { name = 'c' }", more);
    let (summary, retail) = (sandbox.summary("run . --days 30"), sandbox.table("retail"));
    // Each seller's margin is 1 / (a·(1 - its share)), and the group sells twice what one member does.
    let (margins, share) =
        (select(&retail, "day=30", "margin"), total(&retail, "day=30,group=a+b", "mwh") / 240.0);
    assert_all_near(&margins, &[10.0 / (1.0 - share), 10.0 / (1.0 - share), 10.0 / share]);
    assert_near(share / (1.0 - share), 2.0 * (0.1 * (margins[2] - margins[0])).exp());
    assert!(summary["retail"]["hhi_by_group"].as_f64().unwrap() > 0.5);

    // Apart, each of the three settles at a margin of 15 on 80 MWh.
    let gains = sandbox.table("gains");
    assert_all_near(&select(&gains, "day=30", "profit_apart"), &[1200.0; 2]);
    assert_all_near(&select(&gains, "day=30", "profit"), &[120.0 * share * margins[0]; 2]);
    // The group loses customers, so all of its gain and more comes from the higher margin.
    let [gain, transferred] = numbers(&summary, ["gain", "gain_transferred"]);
    assert!(0.0 < gain && gain < transferred, "{summary}");
    assert!(sandbox.read("out/report.html").contains("than in a twin run"));
    sandbox.summary("run . --days 30 --set coalitions.formation=none");
    assert_eq!(
        select(&gains, "member=a", "profit_apart"),
        select(&sandbox.table("profits"), "actor=a", "profit")
    );
}

#[test]
fn a_margin_that_has_not_settled_or_is_capped_is_warned_of() {
    let early = market(|_| 50.0, "{ name = 'a' }, { name = 'b' }", "").summary("run .");
    assert!(early["warnings"][0].as_str().unwrap().contains("had not settled"));
    let monopoly = market(|_| 50.0, "{ name = 'a' }", "").summary("run . --set retail.margin_cap=35");
    assert_eq!(monopoly["retail"]["last_margin"], 35.0);
    assert!(monopoly["warnings"][0].as_str().unwrap().contains("retail.margin_cap"));
}

#[test]
fn those_who_look_around_choose_by_the_logit() {
    // A bill that is lower by 10·ln 3 gets three choices in four.
    let retailers =
        format!("{{ name = 'old', margin = {} }}, {{ name = 'new', margin = 0 }}", 10.0 * 3.0_f64.ln());
    let sandbox = market(|_| 50.0, &retailers, "search_share = 0.4\nshares = { old = 1 }\n");
    sandbox.summary("run . --days 5 --set retail.review_days=2");
    assert_all_near(
        &select(&sandbox.table("segments"), "retailer=old", "share"),
        &[1.0, 1.0, 0.7, 0.7, 0.52],
    );
    let bought = total(&sandbox.table("dispatch"), "day=5,market=day_ahead,actor=new", "mw");
    assert_near(bought, -240.0 * 0.48);
    sandbox.succeed("report out");
    assert!(sandbox.read("out/report.html").contains("Retail margins"));
}

#[test]
fn a_spike_ruins_the_retailer_that_did_not_hedge_and_the_last_resort_takes_its_customers() {
    let retailers = "{ name = 'bare', margin = 5, capital = 10000 }, { name = 'safe', margin = 5, capital = 10000, hedge_share = 1 }";
    let more =
        "search_share = 0.5\n[retail]\nreview_days = 3\nforward_premium = 2\nlast_resort.margin = 30\n";
    let sandbox = market(|hour| if hour / 24 == 1 { 150.0 } else { 50.0 }, retailers, more);
    let summary = sandbox.summary("run . --days 4");
    let (retail, segments) = (sandbox.table("retail"), sandbox.table("segments"));
    // Each sells 120 MWh a day. On day 2 the one loses 95 on each, and the other's contracts pay it 98.
    assert_all_near(&select(&retail, "retailer=bare", "equity"), &[10600.0, -800.0]);
    assert_all_near(&select(&retail, "retailer=safe", "profit")[..3], &[600.0; 3]);
    assert_near(total(&retail, "day=2,retailer=safe", "hedge_payoff"), 120.0 * 98.0);
    assert_eq!(summary["retail"]["failed"], serde_json::json!({ "bare": 2 }));
    assert_near(total(&segments, "day=3,retailer=last_resort", "bill"), 120.0 * 80.0);
    assert_all_near(&select(&segments, "day=4", "share"), &[0.75, 0.25]);

    let (days, mut simulation) = (sandbox.days(), sandbox.simulation());
    for day in &days {
        simulation = simulation.fork().unwrap();
        assert_eq!(simulation.step().unwrap().unwrap().retail, day.retail);
    }
}
