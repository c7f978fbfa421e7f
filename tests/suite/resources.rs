//! Storage, units with a profile, demand bids, fuels and carbon, worked by hand on one bus.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select, total};

const UNITS: &str = "unit,max_mw,cost_linear\ncheap,100,10\ndear,100,50\n";
const STORE: &str = "storage = [{ name = \"s\", max_mwh = 40, charge_mw = 50, discharge_mw = 50, charge_efficiency = 0.8 }]\n";

#[test]
fn storage_is_not_emptied_by_the_end_of_the_horizon() {
    // Prices are highest at the end of the day, where all that it holds would sell.
    let sandbox = Sandbox::one_bus(UNITS, |hour| if hour < 20 { 50.0 } else { 150.0 }, STORE);
    let level = || select(&sandbox.table("storage"), "market=real_time", "stored_mwh");
    let summary = sandbox.summary("run . --set market.day_ahead.look_ahead_hours=0");
    assert_all_near(&[19, 23, 43, 47].map(|hour| level()[hour]), &[40.0, 20.0, 40.0, 20.0]);
    assert_near(summary["profits"]["s"].as_f64().unwrap(), 2.0 * (20.0 * 50.0 - 25.0 * 10.0));

    // With a look-ahead it sells all, since tomorrow's cheap hours can fill it again.
    let summary = sandbox.summary("run .");
    assert_all_near(&[19, 23, 43, 47].map(|hour| level()[hour]), &[40.0, 0.0, 40.0, 0.0]);
    assert_near(summary["profits"]["s"].as_f64().unwrap(), 80.0 * 50.0 - 75.0 * 10.0);
    assert_near(total(&sandbox.table("dispatch"), "market=real_time,kind=storage", "mw"), 80.0 - 75.0);
}

#[test]
fn marginal_storage_sets_the_price_at_what_its_energy_cost() {
    let store = STORE.replace(" }", ", cost_throughput = 1 }");
    let sandbox = Sandbox::one_bus(UNITS, |hour| if hour == 12 { 110.0 } else { 50.0 }, &store);
    sandbox.summary("run .");
    assert_near(select(&sandbox.table("prices"), "market=day_ahead", "lmp")[12], (10.0 + 1.0) / 0.8 + 1.0);
}

#[test]
fn storage_meets_a_surprise_and_returns_to_its_schedule() {
    let sandbox = Sandbox::one_bus(
        UNITS,
        |hour| if hour == 3 { 215.0 } else { 50.0 },
        &format!("demand.forecast_file = \"forecast.csv\"\n{STORE}"),
    );
    sandbox.write("forecast.csv", hours("bus1", 24, |_| 50.0));
    assert_near(numbers(&sandbox.summary("run . --days 1"), ["shed_mwh"])[0], 0.0);
    let level = select(&sandbox.table("storage"), "market=real_time", "stored_mwh");
    assert_all_near(&[level[2], level[3], level[23]], &[20.0, 0.0, 20.0]);
}

#[test]
fn storage_sells_capacity_for_as_long_as_it_lasts() {
    let sandbox = Sandbox::one_bus(UNITS, |_| 150.0, &format!("market.capacity.firm_hours = 4\n{STORE}"));
    sandbox.summary("run . --days 1");
    assert_all_near(&select(&sandbox.table("capacity"), "seller=s", "offered_mw"), &[10.0]);
}

#[test]
fn units_with_a_profile_are_curtailed_pro_rata_above_a_committed_minimum() {
    let units = "unit,min_mw,max_mw,cost_linear,profile,must_run\ncoal,30,100,20,,true\nwind,,120,0,half,\nhydro,,40,0,half,\n";
    let sandbox = Sandbox::one_bus(
        units,
        |_| 70.0,
        "profiles.half.file = \"half.csv\"\nmarket.day_ahead.commitment = \"optimal\"\n",
    );
    sandbox.write("half.csv", hours("share", 24, |_| 0.5));
    assert_all_near(
        &numbers(&sandbox.summary("run . --days 1"), ["curtailed_mwh", "mean_price"]),
        &[24.0 * 40.0, 0.0],
    );
    assert_all_near(&select(&sandbox.table("production"), "", "curtailed_mwh"), &[0.0, 240.0, 720.0]);
}

#[test]
fn a_demand_bid_buys_until_its_value_falls_to_the_price() {
    // It values its 80 MW from 90 down to 10. With 60 MW of cheap supply left that is 30, and with none 50 at 40 MW.
    let bid = "demand_bid = [{ name = \"mill\", mw = 80, price = 90, last_price = 10 }]\n";
    for more in ["", "market.day_ahead.reserve = 1\n"] {
        let sandbox =
            Sandbox::one_bus(UNITS, |hour| if hour < 12 { 40.0 } else { 100.0 }, &format!("{bid}{more}"));
        assert_near(numbers(&sandbox.summary("run . --days 1"), ["shed_mwh"])[0], 0.0);
        assert_all_near(&select(&sandbox.table("prices"), "market=real_time", "lmp")[11..13], &[30.0, 50.0]);
        assert_all_near(
            &select(&sandbox.table("dispatch"), "market=real_time,actor=mill", "mw")[11..13],
            &[-60.0, -40.0],
        );
        assert_near(
            total(&sandbox.table("profits"), "actor=mill", "profit"),
            12.0 * (60.0 * 60.0 + 40.0 * 40.0) / 2.0,
        );
    }
}

#[test]
fn fuel_and_carbon_prices_set_the_merit_order_and_the_emissions() {
    // Coal costs 1 + 10·2 and emits 1 t a MWh. Gas costs 8 times its price, 2 and then 4, and emits 0.4 t.
    let units = "unit,max_mw,cost_linear,fuel,heat_rate\ncoal,100,1,coal,10\ngas,100,,gas,8\n";
    let fuels = "simulation.start = 2024-03-01\nfuels.coal = { price = 2, emission_factor = 0.1 }\n\
                 fuels.gas = { price = { file = \"gas.csv\", gaps = \"hold\" }, emission_factor = 0.05 }\n";
    let sandbox = Sandbox::one_bus(units, |_| 50.0, fuels);
    sandbox.write("gas.csv", "date,price\n2024-03-01,2\n2024-03-02,4\n");
    let prices = || select(&sandbox.table("prices"), "market=day_ahead,hour=24", "lmp");
    assert_near(numbers(&sandbox.summary("run ."), ["emissions_t"])[0], 1200.0 * (0.4 + 1.0));
    assert_all_near(&prices(), &[16.0, 21.0]);
    let summary = sandbox.summary("run . --set carbon.price=30");
    assert_all_near(&prices(), &[28.0, 44.0]);
    assert_all_near(&numbers(&summary, ["emissions_t", "production_cost"]), &[2400.0 * 0.4, 1200.0 * 72.0]);
    assert_near(total(&sandbox.table("production"), "fuel=gas", "fuel_used"), 2400.0 * 8.0);

    sandbox.write("carbon.csv", hours("price", 24, |hour| hour as f64));
    sandbox.summary("run . --days 1 --set carbon.price.file=carbon.csv");
    assert_all_near(&select(&sandbox.table("prices"), "market=real_time", "lmp")[9..11], &[19.6, 20.0]);
    sandbox.refuse("run . --days 3", &["gas.csv", "day 3"]);
}

#[test]
fn no_load_and_starts_burn_fuel_only_under_commitment() {
    let more = "network.curves = \"curves.csv\"\nnetwork.starts = \"starts.csv\"\nfuels.oil = { price = 3, emission_factor = 0.5 }\ncarbon.price = 2\n";
    let sandbox = Sandbox::one_bus("unit,min_mw,max_mw,fuel,cost_linear\na,20,100,oil,1\n", |_| 80.0, more);
    sandbox
        .write("curves.csv", "unit,mw,fuel\na,20,300\na,60,700\na,100,1180\n")
        .write("starts.csv", "unit,hours_off,cost,fuel\na,0,7,50\n");
    for (commitment, fuel, start) in [("none", 24.0 * 840.0, 0.0), ("optimal", 24.0 * 940.0 + 50.0, 7.0)] {
        let summary =
            sandbox.summary(&format!("run . --days 1 --set market.day_ahead.commitment={commitment}"));
        let expected = [1.0 + 12.0 * 4.0, fuel / 2.0, 4.0 * fuel + 24.0 * 80.0 + start];
        assert_all_near(&numbers(&summary, ["mean_price", "emissions_t", "production_cost"]), &expected);
    }
}
