//! Portfolios and coalitions in a run, by hand.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, paid, select, total};

/// The price is 20 in the first half of the day and 60 in the second.
fn two_prices(more: &str) -> Sandbox {
    Sandbox::one_bus(
        "unit,max_mw,cost_linear\ncheap,100,20\ndear,200,60\n",
        |hour| if hour < 12 { 50.0 } else { 200.0 },
        more,
    )
}

#[test]
fn storage_buys_low_sells_high_and_ends_where_it_began() {
    let storage = "storage = [{ name = \"s\", max_mwh = 10, initial_mwh = 2, charge_mw = 5, discharge_mw = 5, charge_efficiency = 0.8, cost_throughput = 1 }]";
    let sandbox = two_prices(&format!("[[vpp]]\nname = \"v\"\n{storage}"));
    for real_time in [true, false] {
        sandbox.summary(&format!("run . --set market.real_time.enabled={real_time}"));
        // It buys 10 MWh to store 8, and sells those.
        assert_all_near(
            &select(&sandbox.table("profits"), "actor=v", "profit"),
            &[8.0 * 59.0 - 10.0 * 21.0; 2],
        );
        assert_all_near(&select(&sandbox.table("schedules"), "hour=24", "stored_mwh"), &[2.0; 2]);
    }
}

#[test]
fn a_unit_that_is_on_at_midnight_pays_for_no_start() {
    let sandbox = two_prices(
        "[[vpp]]\nname = \"v\"\ndispatchable = [{ name = \"g\", max_mw = 2, cost_linear = 10, cost_start = 100 }]",
    );
    sandbox.summary("run .");
    assert_all_near(&select(&sandbox.table("profits"), "actor=v", "profit"), &[1440.0 - 100.0, 1440.0]);
}

#[test]
fn a_position_moves_the_price() {
    // Ten MW of cuts take the load of 105 MW off the dear unit.
    let more = "[[aggregator]]\nname = \"a\"\ncontract = [{ name = \"c\", mw = 10, price = 30, max_hours = 3, max_calls = 1 }]";
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\ncheap,100,20\ndear,200,60\n", |_| 105.0, more);
    assert_near(
        sandbox.summary("run . --days 1 --set market.real_time.enabled=false")["mean_price"]
            .as_f64()
            .unwrap(),
        (21.0 * 60.0 + 3.0 * 20.0) / 24.0,
    );
    assert_near(total(&sandbox.table("profits"), "actor=a", "profit"), 30.0 * (20.0 - 30.0));
}

/// Two farms of 10 MW. In one scenario, at 0.6, only the east has wind; in the other only the west.
/// In fact only the west has. The price is always 50, so a surplus earns 40 and a deficit costs 60.
pub fn opposite_winds() -> Sandbox {
    let more = r#"
outlook.file = "outlook.csv"
profiles = { east.file = "calm.csv", west.file = "windy.csv" }
market.real_time = { sell_factor = 0.8, buy_factor = 1.2 }
coalitions = { formation = "fixed", groups = [["e", "w"]] }
vpp = [
  { name = "e", renewable = [{ name = "east", max_mw = 10, profile = "east" }] },
  { name = "w", renewable = [{ name = "west", max_mw = 10, profile = "west" }] },
]
"#;
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\ng,200,50\n", |_| 100.0, more);
    let rows =
        (1..=24).map(|hour| format!("one,0.6,{hour},50,1,0\ntwo,0.4,{hour},50,0,1\n")).collect::<String>();
    sandbox.write("outlook.csv", format!("scenario,probability,hour,price,east,west\n{rows}"));
    sandbox.write("calm.csv", hours("share", 24, |_| 0.0)).write("windy.csv", hours("share", 24, |_| 1.0));
    sandbox
}

#[test]
fn opposite_winds_pool_their_imbalance_and_share_the_gain() {
    let sandbox = opposite_winds();
    sandbox.summary("run . --days 1 --set coalitions.cost_per_member=60");
    // Each hour: east alone sells 10 for 500 - 0.4·600 = 260, west alone sells nothing for 0.4·400 = 160,
    // and together they sell 10 for 500. On the day east would lose 100 and west make 400.
    let row = ["value", "surplus", "surplus_lower", "surplus_upper", "realised_surplus"]
        .map(|column| total(&sandbox.table("coalitions"), "coalition=e+w", column));
    assert_all_near(&row, &[500.0, 80.0, 80.0, 80.0, 200.0].map(|hourly| 24.0 * hourly - 120.0));
    assert_all_near(&select(&sandbox.table("allocations"), "", "standalone"), &[6240.0, 3840.0]);
    assert_all_near(
        &select(&sandbox.table("allocations"), "", "allocation"),
        &[6240.0 + 900.0, 3840.0 + 900.0],
    );
    let ledger = sandbox.table("ledger");
    assert_all_near(
        &["e", "w"].map(|member| paid(&ledger, "e+w", member, "coalition_share")),
        &[-2400.0 + 2340.0, 9600.0 + 2340.0],
    );
    // The generator sells 90%. The farms are expected to sell 6% and 4%.
    assert_all_near(
        &select(&sandbox.table("concentration"), "market=day_ahead", "hhi"),
        &[0.81 + 0.0036 + 0.0016, 0.82],
    );
}

#[test]
fn what_dual_prices_leave_over_goes_to_the_loads() {
    let sandbox = opposite_winds();
    let outcome = sandbox.succeed("run . --days 1 --set coalitions.formation=none --out out");
    assert!(outcome.stderr.contains("coalitions.groups has no effect"));
    let ledger = sandbox.table("ledger");
    assert_all_near(
        &["e", "w"].map(|owner| paid(&ledger, "iso", owner, "imbalance")),
        &[-24.0 * 600.0, 24.0 * 400.0],
    );
    assert_near(paid(&ledger, "iso", "load1", "imbalance_remainder"), 24.0 * 200.0);
}

#[test]
fn an_owner_that_fears_its_worst_case_sells_nothing_it_may_not_have() {
    let sandbox = opposite_winds();
    sandbox.summary("run . --days 1 --set coalitions.formation=none --set vpp.e.risk.beta=1");
    assert_near(total(&sandbox.table("dispatch"), "market=day_ahead,actor=e", "mw"), 0.0);
}

#[test]
fn being_shed_neither_pays_nor_makes_a_surplus() {
    // 55 MW serve half of 110. Each VPP gets 600 of utility for a MWh that costs it the cap, served or not.
    let vpp = |name: &str| {
        format!(
            "[[vpp]]\nname = \"{name}\"\nflexible_load = [{{ name = \"f\", min_mw = 5, max_mw = 5, utility_linear = 600 }}]\n"
        )
    };
    let more = format!(
        "market.day_ahead.price_cap = 500\ncoalitions.groups = [[\"x\", \"y\"]]\n{}{}",
        vpp("x"),
        vpp("y")
    );
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\ng,55,20\n", |_| 100.0, &more);
    for (formation, real_time) in [("fixed", true), ("fixed", false), ("none", true)] {
        let summary = sandbox.summary(&format!(
            "run . --days 1 --set coalitions.formation={formation} --set market.real_time.enabled={real_time}"
        ));
        let found = [
            &summary["profits"]["x"],
            &summary["realised_surplus"],
            &summary["shed_mwh"],
            &summary["demand_mwh"],
        ];
        assert_all_near(
            &found.map(|figure| figure.as_f64().unwrap()),
            &[24.0 * 5.0 * 100.0, 0.0, 24.0 * 55.0, 24.0 * 110.0],
        );
    }
}
