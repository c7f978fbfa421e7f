//! Portfolios that offer into the real-time market, against hand calculations.

use super::{on_prices, profits};
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select, total};

/// The day-ahead price is 20 and then 60. In real time it is the same, but for 3,000 in one hour of day 1.
fn with_spike(spike_hour: usize, more: &str) -> Sandbox {
    let price = |hour: usize| if hour % 24 < 12 { 20.0 } else { 60.0 };
    let sandbox = on_prices(price, &format!("prices.real_time.file = 'later.csv'\n{more}"));
    sandbox
        .write("later.csv", hours("price", 72, |hour| if hour == spike_hour { 3000.0 } else { price(hour) }));
    sandbox
}

/// It needs every cheap hour to fill, and every dear one to empty.
const STORE: &str = "storage = [{ name = 's', max_mwh = 12, charge_mw = 1, discharge_mw = 1 }]";

#[test]
fn a_store_discharges_into_a_spike_that_it_would_otherwise_charge_through() {
    let sandbox = with_spike(5, &format!("vpp = [{{ name = 'v', real_time_offers = true, {STORE} }}]"));
    for minutes in [60, 30] {
        sandbox.summary(&format!("run . --days 2 --set market.real_time.interval_minutes={minutes}"));
        // It sells 2 MWh more at 3,000, and buys back the two that it then lacks at 60.
        assert_all_near(&profits(&sandbox, "v"), &[480.0 + 2.0 * (3000.0 - 60.0), 480.0]);
    }
    sandbox.summary("run . --days 1 --set vpp.v.real_time_offers=false");
    assert_all_near(&profits(&sandbox, "v"), &[480.0]);
}

#[test]
fn a_store_answers_a_spike_in_the_last_hour_and_refills_the_next_day() {
    let store = "storage = [{ name = 's', max_mwh = 2, initial_mwh = 2, charge_mw = 2, discharge_mw = 2, cost_throughput = 1 }]";
    let sandbox = with_spike(23, &format!("vpp = [{{ name = 'v', real_time_offers = true, {store} }}]"));
    sandbox.summary("run .");
    assert_all_near(&profits(&sandbox, "v"), &[2.0 * 2999.0, -2.0 * 21.0, 0.0]);
}

/// The load turns out 6 MW above the capacity in one hour, where 4 MW below it were forecast.
fn shortage(assets: &str, design: &str) -> Sandbox {
    let more = format!(
        "demand.forecast_file = 'forecast.csv'\n{design}\nvpp = [{{ name = 'v', real_time_offers = true, {assets} }}]"
    );
    let sandbox = Sandbox::one_bus(
        "unit,max_mw,cost_linear\ng,100,50\n",
        |hour| if hour == 9 { 106.0 } else { 96.0 },
        &more,
    );
    sandbox.write("forecast.csv", hours("bus1", 24, |_| 96.0));
    sandbox
}

#[test]
fn a_contract_answers_a_shortage_and_sets_the_price_at_its_cost() {
    for design in ["", "market.day_ahead.commitment = 'optimal'"] {
        let sandbox = shortage(
            "contract = [{ name = 'c', mw = 10, price = 300, cost_call = 200, max_hours = 2 }]",
            design,
        );
        assert_eq!(numbers(&sandbox.summary("run . --days 1"), ["shed_mwh"]), [0.0]);
        assert_all_near(&select(&sandbox.table("prices"), "market=real_time,hour=10", "lmp"), &[320.0]);
        assert_all_near(&select(&sandbox.table("schedules"), "hour=10", "mw"), &[6.0]);
        assert_near(total(&sandbox.table("schedules"), "", "mw"), 6.0);
    }
}

#[test]
fn a_unit_that_is_awarded_less_than_its_least_output_delivers_that_and_is_dispatched_for_it() {
    let sandbox = shortage("dispatchable = [{ name = 'g', min_mw = 8, max_mw = 10, cost_linear = 200 }]", "");
    assert_eq!(numbers(&sandbox.summary("run . --days 1"), ["shed_mwh"]), [0.0]);
    assert_all_near(&select(&sandbox.table("schedules"), "hour=10", "mw"), &[8.0]);
    assert_all_near(&select(&sandbox.table("dispatch"), "market=real_time,hour=10,actor=v", "mw"), &[8.0]);
}

#[test]
fn later_weather_changes_nothing_before_it_comes() {
    // A store that knew of the calm evening would save for it. The forecast is of steady wind.
    let morning = |evening_wind: f64, offers: bool| {
        let keys = format!(
            "profiles.wind = {{ file = 'real.csv', forecast_file = 'forecast.csv' }}\n\
             vpp = [{{ name = 'v', real_time_offers = {offers}, renewable = [{{ name = 'w', max_mw = 10, profile = 'wind' }}], \
             storage = [{{ name = 's', max_mwh = 8, charge_mw = 1, discharge_mw = 1, cost_throughput = 1 }}] }}]"
        );
        let sandbox = on_prices(|_| 50.0, &keys);
        let wind = |hour: usize| if hour < 12 { 0.6 } else { evening_wind };
        sandbox
            .write("real.csv", hours("share", 24, wind))
            .write("forecast.csv", hours("share", 24, |_| 0.5));
        sandbox.summary("run . --days 1");
        select(&sandbox.table("schedules"), "asset=s", "mw")[..12].to_vec()
    };
    assert_eq!(morning(0.5, true), morning(0.0, true));
    assert_ne!(morning(0.5, false), morning(0.0, false));
}

#[test]
fn a_member_is_measured_against_its_own_answer_to_the_real_time_price() {
    let owners = format!(
        "coalitions = {{ formation = 'fixed', groups = [['a', 'b']] }}\n\
         vpp = [{{ name = 'a', real_time_offers = true, {STORE} }}, {{ name = 'b', load = [{{ name = 'l', max_mw = 3 }}] }}]"
    );
    let sandbox = with_spike(5, &owners);
    assert_near(numbers(&sandbox.summary("run . --days 1"), ["realised_surplus"])[0], 0.0);
    assert_near(profits(&sandbox, "a")[0], 480.0 + 2.0 * (3000.0 - 60.0));
}

#[test]
fn offers_need_a_real_time_price_to_answer() {
    let sandbox = on_prices(|_| 50.0, &format!("vpp = [{{ name = 'v', real_time_offers = true, {STORE} }}]"));
    sandbox.refuse("run . --set market.real_time.enabled=false", &["real_time_offers", "real time off"]);
    sandbox.refuse(
        "run . --set market.real_time.sell_factor=0.8 --set market.real_time.buy_factor=1.2",
        &["real_time_offers", "sell_factor"],
    );
}
