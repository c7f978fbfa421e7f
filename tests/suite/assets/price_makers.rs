//! Price-making portfolios against Cournot's formulas.

use super::profits;
use crate::conformance::shared;
use crate::sandbox::{Sandbox, numbers, select, total};

#[track_caller]
fn assert_within(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found} is not {expected}");
}

/// The price is 0.5 for each MW of load: 30 for twelve hours and then 90. Stores that move `Q` MW in
/// all earn `12·(60 − Q)` a day on each MW, so each of `n` groups moves `60 / (n + 1)`.
fn stores(count: usize, more: &str) -> Sandbox {
    let store = "storage = [{ name = 's', max_mwh = 600, charge_mw = 50, discharge_mw = 50 }]";
    let owner = |name: &&str| format!("[[vpp]]\nname = '{name}'\nprice_maker = true\n{store}\n");
    let owners: String = ["a", "b", "c"][..count].iter().map(owner).collect();
    let units = "unit,max_mw,cost_linear,cost_quadratic\ng,400,0,0.25\n";
    Sandbox::one_bus(units, |hour| if hour < 12 { 60.0 } else { 180.0 }, &format!("{more}\n{owners}"))
}

fn sold_at_the_peak(sandbox: &Sandbox, actor: &str) -> f64 {
    total(&sandbox.table("dispatch"), &format!("day=2,hour=20,market=day_ahead,actor={actor}"), "mw")
}

#[test]
fn groups_of_stores_move_the_cournot_quantities() {
    let grouped = |members: &str| format!("coalitions = {{ formation = 'fixed', groups = [[{members}]] }}");
    let cases = [
        (1, String::new(), &["a"][..]),
        (3, String::new(), &["a", "b", "c"]),
        (3, grouped("'a', 'b'"), &["a+b", "c"]),
        (3, grouped("'a', 'b', 'c'"), &["a+b+c"]),
    ];
    for (count, coalitions, groups) in cases {
        let sandbox = stores(count, &coalitions);
        let summary = sandbox.summary("run . --set market.real_time.enabled=false");
        let mw = 60.0 / (groups.len() + 1) as f64;
        for group in groups {
            assert_within(sold_at_the_peak(&sandbox, group), mw, 0.01);
            let profit: f64 = group.split('+').map(|member| profits(&sandbox, member)[1]).sum();
            assert_within(profit, 12.0 * mw * mw, 0.01);
        }
        assert!(numbers(&summary, ["price_maker_regret"])[0] < 1e-4);
        let regret = sandbox.table("regret");
        for group in groups {
            for column in ["profit", "best_fixed_profit", "hindsight_profit"] {
                assert_within(total(&regret, &format!("firm={group}"), column), 12.0 * mw * mw, 0.01);
            }
        }
        assert!(!summary["warnings"].to_string().contains("price takers"));
    }
}

#[test]
fn a_price_maker_keeps_to_its_plan_in_real_time_in_quarter_hours_and_with_a_look_ahead() {
    let sandbox = stores(1, "");
    for variant in [
        "",
        " --set market.day_ahead.interval_minutes=15 --set market.real_time.interval_minutes=15",
        " --set outlook.look_ahead_hours=24",
    ] {
        sandbox.summary(&format!("run .{variant}"));
        assert_within(profits(&sandbox, "a")[1], 12.0 * 30.0 * 30.0, 0.01);
    }
}

#[test]
fn a_price_maker_stops_short_of_the_step_that_would_spoil_its_price() {
    // Up to 30 MW it displaces the dear unit and earns 50 on each. All its 80 MW would earn 10 on each.
    let owner = "vpp = [{ name = 'a', price_maker = true, dispatchable = [{ name = 'g', max_mw = 80, cost_linear = 10 }] }]";
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\ncheap,100,20\ndear,200,60\n", |_| 130.0, owner);
    sandbox.summary("run .");
    profits(&sandbox, "a").into_iter().for_each(|profit| assert_within(profit, 24.0 * 30.0 * 50.0, 0.01));
    // With 25 MW less load, the 5 MW before the step earn less than all of them do beyond it.
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\ncheap,100,20\ndear,200,60\n", |_| 105.0, owner);
    sandbox.summary("run .");
    profits(&sandbox, "a").into_iter().for_each(|profit| assert_within(profit, 24.0 * 80.0 * 10.0, 0.01));
}

#[test]
fn the_monitor_counts_what_a_price_maker_withholds() {
    // As a price taker it would move all its 50 MW, for prices of 55 and 65. It moves 30, for 45 and 75.
    let (paid, competitive) = (60.0 * 45.0 + 180.0 * 75.0, 60.0 * 55.0 + 180.0 * 65.0);
    for real_time in [true, false] {
        let summary = stores(1, "").summary(&format!("run . --set market.real_time.enabled={real_time}"));
        let [lerner, excess, loss] = numbers(&summary, ["lerner", "excess_payment", "welfare_loss"]);
        assert_within(lerner, (paid - competitive) / paid, 0.01);
        assert_within(excess, 24.0 * (paid - competitive), 0.01);
        // The 20 MW withheld would have closed a spread that falls from 30 to 10.
        assert_within(loss, 24.0 * 20.0 * 20.0, 0.01);
    }
}

#[test]
fn the_welfare_loss_is_net_of_the_fuel_that_withholding_saves() {
    // The price is 90 less half its output. At a cost of 50 it sells 40 MW, where a price taker would sell 80.
    let owner = "vpp = [{ name = 'a', price_maker = true, dispatchable = [{ name = 'g', max_mw = 100, cost_linear = 50 }] }]";
    let sandbox =
        Sandbox::one_bus("unit,max_mw,cost_linear,cost_quadratic\nu,400,0,0.25\n", |_| 180.0, owner);
    assert_within(numbers(&sandbox.summary("run ."), ["welfare_loss"])[0], 48.0 * 40.0 * 20.0 / 2.0, 0.01);
}

#[test]
fn price_makers_compete_across_a_free_line_and_not_across_a_full_one() {
    let owner = |name: &str, bus: u32| {
        format!(
            "[[vpp]]\nname = '{name}'\nbus = {bus}\nprice_maker = true\ndispatchable = [{{ name = 'g', max_mw = 90, cost_linear = 50 }}]\n"
        )
    };
    let units = "unit,bus,max_mw,cost_linear,cost_quadratic\nu,1,400,0,0.25\nv,2,400,0,0.25\n";
    let network = "network.buses = 'buses.csv'\nnetwork.branches = 'branches.csv'\n";
    let sandbox = Sandbox::one_bus(units, |_| 0.0, &format!("{network}{}{}", owner("a", 1), owner("b", 2)));
    let demand: String = (1..=24).map(|hour| format!("{hour},220,140\n")).collect();
    sandbox.write("buses.csv", "bus\n1\n2\n").write("demand.csv", format!("hour,bus1,bus2\n{demand}"));
    // As one market the price is 90 less a quarter of their output. Apart it is 110 and 70, less half of each one's own.
    for (limit_mw, [a, b]) in [(1000.0, [160.0 / 3.0; 2]), (0.001, [60.0, 20.0])] {
        sandbox.write("branches.csv", format!("from_bus,to_bus,reactance_pu,limit_mw\n1,2,0.1,{limit_mw}\n"));
        sandbox.summary("run . --set market.real_time.enabled=false");
        assert_within(sold_at_the_peak(&sandbox, "a"), a, 0.01);
        assert_within(sold_at_the_peak(&sandbox, "b"), b, 0.01);
    }
}

#[test]
fn concentration_counts_a_group_as_one_seller() {
    let sandbox = stores(2, "coalitions = { formation = 'fixed', groups = [['a', 'b']] }");
    sandbox.summary("run . --set market.real_time.enabled=false");
    // Of the 2,880 MWh of load and 360 of charging, the stores sell 360.
    let share = select(&sandbox.table("sellers"), "day=2,basis=coalition,seller=a+b", "output_share");
    assert_within(share[0], 360.0 / 3240.0, 0.01);
}

#[test]
fn a_study_schedules_price_makers_in_equilibrium_with_the_other_players() {
    let sandbox = stores(3, "market.real_time.enabled = false");
    for (members, mw) in [("a", 15.0), ("a,b", 20.0), ("a,b,c", 30.0)] {
        let summary = sandbox.summary(&format!("study schedule . --members {members}"));
        numbers(&summary, ["objective", "expected_profit"])
            .into_iter()
            .for_each(|value| assert_within(value, 12.0 * mw * mw, 0.01));
    }
}

#[test]
fn a_price_maker_that_plans_on_wrong_prices_has_regret() {
    // It expects a spread of 40 where there is one of 60, and so moves 20 MW in place of 30.
    let sandbox = stores(1, "outlook.file = 'outlook.csv'\nmarket.real_time.enabled = false");
    let rows: String =
        (1..=24).map(|hour| format!("one,1,{hour},{}\n", if hour <= 12 { 40 } else { 80 })).collect();
    sandbox.write("outlook.csv", format!("scenario,probability,hour,price\n{rows}")).summary("run .");
    let regret = sandbox.table("regret");
    for (column, expected) in
        [("profit", 12.0 * 20.0 * 40.0), ("best_fixed_profit", 10_800.0), ("regret", 1.0 / 9.0)]
    {
        assert_within(total(&regret, "firm=a", column), expected, 0.02);
    }
}

#[test]
fn a_price_maker_cannot_offer_a_curve() {
    stores(1, "").refuse("run . --set vpp.a.offer=curve", &["vpp.a.price_maker", "curve"]);
}

#[test]
#[ignore = "reads the reference folder"]
fn the_shared_batteries_earn_the_cournot_profits() {
    let case = shared().join("cases/oligopoly/batteries");
    let together =
        |groups: &str| format!(" --set coalitions.formation=fixed --set coalitions.groups=[{groups}]");
    let rows = [
        ("one", String::new(), &[("x", 96_000.0)][..]),
        ("three", String::new(), &[("x", 24_000.0), ("y", 24_000.0), ("z", 24_000.0)]),
        ("three", together("['x','y']"), &[("x+y", 42_667.0), ("z", 42_667.0)]),
        ("three", together("['x','y','z']"), &[("x+y+z", 96_000.0)]),
    ];
    for (layer, settings, groups) in rows {
        let (sandbox, case) = (Sandbox::new(), case.display());
        sandbox.summary(&format!("run {case} --config {case}/{layer}.toml --days 22{settings}"));
        for (group, expected) in groups {
            for day in 19..22 {
                let profit: f64 = group.split('+').map(|member| profits(&sandbox, member)[day]).sum();
                assert_within(profit, *expected, 0.03);
            }
        }
    }
}
