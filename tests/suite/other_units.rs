//! Cases worked by hand, written in other units of money and power.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, select, total};

/// Factors on prices and on MW.
const UNITS: [(f64, f64); 6] = [(1.0, 1.0), (1e-3, 1.0), (100.0, 1.0), (1e-6, 1.0), (1e-3, 1e3), (1e3, 1e-3)];

#[test]
fn a_flexible_load_draws_until_its_marginal_utility_meets_the_price() {
    for ((price, power), real_time) in UNITS.into_iter().zip([true, false].into_iter().cycle()) {
        let sandbox = Sandbox::new();
        let scenario = format!(
            "simulation.days = 1\nprices.file = 'prices.csv'\nmarket.real_time.enabled = {real_time}\n[[vpp]]\nname = 'farm'\n\
             flexible_load = [{{ name = 'dryer', max_mw = {}, utility_linear = {}, utility_quadratic = {} }}]\n",
            9.0 * power,
            61.0 * price,
            -2.5 * price / power,
        );
        sandbox.write("scenario.toml", scenario).write("prices.csv", hours("price", 24, |_| 35.0 * price));
        let day = sandbox.days().remove(0);
        // It draws (61 − 35) / 5 MW, and gains half of 26 on each MWh.
        assert_all_near(&day.schedules.iter().map(|row| row.mw / power).collect::<Vec<_>>(), &[-5.2; 24]);
        let profit = day.profits.iter().find(|row| &*row.actor == "farm").unwrap().profit;
        assert_near(profit / (price * power), 24.0 * 13.0 * 5.2);
    }
}

/// Unit `a` can serve all 60 MW at a cost of 20, and its rival at 45. `more` gives `a` a strategy.
fn duopoly(price: f64, power: f64, more: &str) -> Sandbox {
    let units = format!(
        "unit,max_mw,cost_linear\na,{mw},{}\nb,{mw},{}\n",
        20.0 * price,
        45.0 * price,
        mw = 80.0 * power
    );
    Sandbox::one_bus(
        &units,
        |_| 60.0 * power,
        &format!("market.day_ahead.price_cap = {}\n{more}", 500.0 * price),
    )
}

#[test]
fn a_best_response_undercuts_by_the_same_share_in_any_units() {
    for (price, power) in UNITS {
        let responds = "firm = [{ name = 'a', bidding.strategy = 'best_response' }]\n";
        assert_near(duopoly(price, power, responds).days()[0].prices[0].lmp / price, 44.99);
    }
}

#[test]
fn conduct_and_impact_catch_a_doubled_offer_in_any_units() {
    for (price, power) in UNITS {
        let doubles = "mitigation.rule = 'conduct_impact'\nfirm = [{ name = 'a', bidding = { strategy = 'markup', markup = 1 } }]\n";
        assert_near(duopoly(price, power, doubles).days()[0].prices[0].lmp / price, 20.0);
    }
}

#[test]
fn the_usual_price_tick_of_capacity_follows_the_unit_of_money() {
    let units = "unit,max_mw,cost_linear,capacity_offer\na,80,0.02,0.05\nb,80,0.045,0.09\n";
    let more =
        "market.capacity.period_days = 2\nfirm = [{ name = 'a', bidding.strategy = 'best_response' }]\n";
    let sandbox = Sandbox::one_bus(units, |_| 60.0, more);
    let asked = |options: &str| {
        sandbox.summary(&format!("run . --days 1{options}"));
        1000.0 * total(&sandbox.table("capacity"), "seller=a", "offer_price")
    };
    assert_all_near(&[asked(""), asked(" --set market.capacity.price_tick=0.01")], &[89.99, 80.0]);
}

#[test]
fn a_border_without_a_limit_carries_millions_of_kilowatts() {
    let sandbox = Sandbox::new();
    sandbox
        .write("buses.csv", "bus,load_mw,zone\n1,0,hills\n2,3000000,coast\n")
        .write("branches.csv", "from_bus,to_bus,reactance_pu\n1,2,0.0001\n")
        .write("units.csv", "unit,bus,max_mw,cost_linear\ndam,1,4000000,0.01\ngas,2,4000000,0.07\n")
        .write("demand.csv", hours("factor", 24, |_| 1.0))
        .write(
            "scenario.toml",
            "simulation.days = 1\ndemand.file = 'demand.csv'\nmarket.day_ahead.pricing = 'zonal'\n\
             network = { buses = 'buses.csv', branches = 'branches.csv', units = 'units.csv' }\n",
        );
    sandbox.summary("run .");
    assert_all_near(&select(&sandbox.table("transfers"), "market=day_ahead", "mw"), &[3e6; 24]);
    assert_all_near(&select(&sandbox.table("prices"), "market=day_ahead,hour=1", "lmp"), &[0.01; 2]);
}

#[test]
fn a_small_sloped_bid_at_the_margin_leaves_the_price_to_the_highest_accepted_offer() {
    // The bid gets 0.1 of its 0.2 MW, at which it is worth 50.
    let more = "market.day_ahead.price_rule = 'highest_accepted_offer'\n\
                demand_bid = [{ name = 'kiln', mw = 0.2, price = 70, last_price = 30 }]\n";
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\na,0.5,20\nb,0.5,90\n", |_| 0.4, more);
    assert_near(sandbox.days()[0].prices[0].lmp, 20.0);
}
