//! The competitive benchmark sees every payment, and differs from the run in the offers alone.

use crate::sandbox::{Sandbox, assert_near, numbers};

const COMMITTED: &str = "market.day_ahead.commitment = \"optimal\"\nsolver.commitment_gap = 0\n";

fn figures(sandbox: &Sandbox, options: &str) -> [f64; 3] {
    numbers(&sandbox.summary(format!("run . {options}").trim()), ["excess_payment", "load_payment", "lerner"])
}

#[test]
fn a_markup_that_only_raises_make_whole_payments_is_an_excess_payment() {
    // The peaker runs at its minimum of 30 MW and never sets the price. It asks 75 for a cost of 50.
    let units = "unit,firm,max_mw,min_mw,cost_linear\nbase,B,100,0,15\npeaker,P,30,30,50\n";
    let firm = "firm = [{ name = \"P\", bidding = { strategy = \"markup\", markup = 0.5 } }]\n";
    let sandbox = Sandbox::one_bus(units, |_| 110.0, &format!("{COMMITTED}{firm}"));
    for real_time in [true, false] {
        let [excess, _, lerner] = figures(&sandbox, &format!("--set market.real_time.enabled={real_time}"));
        assert_near(excess, 25.0 * 30.0 * 48.0);
        assert_near(lerner, 0.0);
    }
}

#[test]
fn forward_contracts_give_back_their_share_of_the_excess() {
    let bidding = "bidding = { strategy = \"markup\", markup = 0.5, forward_share = 0.75 }\n";
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\na,100,30\n", |_| 60.0, bidding);
    let [excess, _, lerner] = figures(&sandbox, "");
    assert_near(excess, 0.25 * 15.0 * 60.0 * 48.0);
    assert_near(lerner, 1.0 / 3.0);
}

#[test]
fn a_tiny_markup_that_tips_the_commitment_is_no_market_power() {
    // An hour costs 2,300 from `one` alone at a price of 30, and 2,300.06 from the other two at a price of 36.
    // A markup of 0.01% on the energy adds 0.15 to the first and 0.056 to the second, which then wins.
    let units = "unit,max_mw,cost_linear,cost_no_load\none,100,30,800\nbig,40,5,1740.06\nsmall,15,36,0\n";
    let bidding = "bidding = { strategy = \"markup\", markup = 0.0001 }\n";
    let sandbox = Sandbox::one_bus(units, |_| 50.0, &format!("{COMMITTED}{bidding}"));
    let [excess, _, lerner] = figures(&sandbox, "");
    assert_near(numbers(&sandbox.summary("run ."), ["mean_price"])[0], 36.0036);
    // Every unit gets just what it asks, so loads pay the offered cost.
    assert_near(excess, 48.0 * (0.06 + 0.056));
    assert_near(lerner, (50.0 * 0.0036 + 0.06) / (50.0 * 36.0036));
}

#[test]
fn a_unit_that_prices_itself_out_of_the_commitment_is_market_power() {
    // At true cost `cheap` and `mid` serve the load at 25. Asking 100, `cheap` stays off, and `dear` sets 40.
    let units = "unit,firm,max_mw,min_mw,cost_linear\ncheap,A,50,10,20\nmid,B,60,0,25\ndear,B,100,0,40\n";
    let firm = "firm = [{ name = \"A\", bidding = { strategy = \"markup\", markup = 4 } }]\n";
    let [excess, _, lerner] = figures(&Sandbox::one_bus(units, |_| 90.0, &format!("{COMMITTED}{firm}")), "");
    assert_near(excess, 15.0 * 90.0 * 48.0);
    assert_near(lerner, 15.0 / 40.0);
}

#[test]
fn the_excess_is_what_loads_pay_above_a_run_at_true_cost_under_every_design() {
    let sandbox = Sandbox::new();
    let designs = [
        "market.day_ahead.pricing=nodal",
        "market.day_ahead.pricing=zonal",
        "market.day_ahead.pricing=pay_as_bid",
        "market.day_ahead.reserve=400",
        "bidding.forward_share=0.5",
    ];
    for design in designs {
        let payments = |markup: f64| {
            let strategy = format!("--set bidding.strategy=markup --set bidding.markup={markup}");
            let run =
                format!("run five-bus --days 1 --set simulation.start=2024-07-15 --set {design} {strategy}");
            numbers(&sandbox.summary(&run), ["excess_payment", "load_payment"])
        };
        let ([excess, paid], [_, at_cost]) = (payments(0.4), payments(0.0));
        assert!(excess > 0.0, "{design}");
        assert_near(excess, paid - at_cost);
    }
}

#[test]
fn a_markup_on_capacity_that_is_bought_for_reliability_is_an_excess_payment() {
    // `big` covers the load in merit, but fails on one day in ten. `spare` is bought for the target, as bid.
    let units =
        "unit,max_mw,cost_linear,forced_outage_rate,capacity_offer\nbig,200,10,0.1,1\nspare,100,20,0,4\n";
    let rules = "market.capacity.period_days = 30\nreliability.lole_target_days = 1\nsimulation.forced_outages = false
firm = [{ name = \"spare\", bidding = { strategy = \"markup\", markup = 0.5, markets = [\"capacity\"] } }]\n";
    let sandbox = Sandbox::one_bus(units, |_| 80.0, rules);
    let summary = sandbox.summary("run .");
    assert_near(numbers(&summary, ["capacity_excess_payment"])[0], 2.0 * 100.0 * (6.0 - 4.0));
    assert!(sandbox.succeed("run . --out again").stdout.contains("for capacity, loads pay 400 more"));
}
