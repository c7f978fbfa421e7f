//! The capacity market in a run, by hand.

use gridbazaar::{CapacityOffer, CapacityView, EnergyOffer, FirmView, Strategy};

use crate::capacity::UNITS;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, paid, select, total};

fn sandbox(more: &str) -> Sandbox {
    Sandbox::one_bus(
        &UNITS.replace("100,10,0.1", "90,10,0"),
        |hour| if hour == 12 { 120.0 } else { 60.0 },
        &format!("market.capacity.period_days = 2\n{more}"),
    )
}

#[test]
fn each_period_has_its_auction_and_loads_pay_its_price_every_day() {
    let sandbox = sandbox("");
    sandbox.write("demand.csv", hours("bus1", 96, |hour| if hour < 48 { 120.0 } else { 150.0 }));
    let summary = sandbox.summary("run . --days 4");
    assert_all_near(
        &select(&sandbox.table("capacity"), "", "awarded_mw"),
        &[90.0, 30.0, 0.0, 0.0, 90.0, 50.0, 10.0, 0.0],
    );
    let ledger = sandbox.table("ledger");
    assert_all_near(
        &select(&ledger, "payer=iso,payee=b,item=capacity", "amount"),
        &[900.0, 900.0, 2500.0, 2500.0],
    );
    assert_near(paid(&ledger, "load1", "iso", "capacity"), 3600.0);
    assert_near(summary["capacity_payment"].as_f64().unwrap(), 2.0 * (3600.0 + 7500.0));
    assert_all_near(&select(&sandbox.table("profits"), "actor=iso", "profit"), &[0.0; 4]);
    assert_all_near(
        &select(&sandbox.table("concentration"), "market=capacity,basis=firm", "hhi"),
        &[1.0, 1.0, 197.0 / 225.0, 197.0 / 225.0],
    );
}

#[test]
fn a_firm_marks_up_and_withholds_its_dearest_capacity() {
    let sandbox = sandbox("");
    // A keeps back 35 of its 140 MW, all from b, and c must make up the rest.
    sandbox.summary("run . --set firm.A.bidding={strategy='markup',markup=0.5,withhold=0.25}");
    let rows = sandbox.table("capacity");
    assert_all_near(
        &[select(&rows, "", "offer_price"), select(&rows, "", "awarded_mw")].concat(),
        &[30.0, 45.0, 50.0, 60.0, 90.0, 15.0, 15.0, 0.0],
    );
    let measures = ["lerner", "rsi_min", "pivotal_hours"]
        .map(|column| total(&sandbox.table("concentration"), "day=2,market=capacity,basis=firm", column));
    assert_all_near(&measures, &[0.4, 50.0 / 120.0, 24.0]);
}

#[test]
fn portfolios_offer_what_they_can_hold_through_a_peak_and_a_coalition_is_one_seller() {
    let sandbox = sandbox(
        "coalitions = { formation = 'fixed', groups = [['v', 'g']] }
[[vpp]]
name = 'v'
dispatchable = [{ name = 'engine', max_mw = 5, cost_linear = 90 }]
storage = [{ name = 'battery', max_mwh = 8, charge_mw = 4, discharge_mw = 4, discharge_efficiency = 0.5 }]
flexible_load = [{ name = 'pump', min_mw = 2, max_mw = 3, utility_linear = 50 }]
[[aggregator]]
name = 'g'
capacity_offer = 25
contract = [{ name = 'cut', mw = 8, price = 90, max_hours = 3, max_calls = 1 }]",
    );
    sandbox.summary("run .");
    let ledger = sandbox.table("ledger");
    assert_all_near(
        &["v", "g"].map(|seller| paid(&ledger, "iso", seller, "capacity")),
        &[30.0 * (5.0 + 1.0), 30.0 * 6.0],
    );
    // The pump adds its minimum to the peak of 120.
    let squares = [110.0 * 110.0 + 36.0 + 36.0, 110.0 * 110.0 + 144.0];
    assert_all_near(
        &select(&sandbox.table("concentration"), "day=1,market=capacity", "hhi"),
        &squares.map(|sum| sum / (122.0 * 122.0)),
    );
}

#[test]
fn a_retailer_follows_its_decision_and_pays_for_what_a_cold_day_takes_away() {
    // At a price of 30 it pays 12 for 10·(12 + 10 − 4)/100 = 1.8 MW. At 5 °C use is a fifth above normal.
    let sandbox = sandbox(
        "weather.temperature = { mean_c = 20, seasonal_swing_c = 0, daily_swing_c = 0, noise_c = 0 }
event = [{ name = 'cold', from_day = 2, temperature_shift_c = -15 }]
[[retailer]]
name = 'r'
call_price = 15
retail_capacity_price = 100
uncertainty.penalty = 10
consumer = [{ name = 'k', demand_mw = 10, dr = { max_mw = 9, cost = 4, elasticity = 1 } }]",
    );
    let summary = sandbox.summary("run .");
    let close =
        |found: f64, expected: f64| assert!((found - expected).abs() < 0.01, "{found} is not {expected}");
    let ledger = sandbox.table("ledger");
    // The auction plans for normal weather.
    assert_near(total(&sandbox.table("auctions"), "", "required_mw"), 130.0);
    close(total(&sandbox.table("incentives"), "", "incentive_dr"), 12.0);
    close(total(&ledger, "day=1,payee=r,item=capacity", "amount"), 30.0 * 1.8);
    close(paid(&ledger, "r", "k", "incentive_dr"), 12.0 * 1.8);
    assert_near(paid(&ledger, "k", "r", "retail_capacity"), 1000.0);
    // It is called in each day's peak hour.
    assert!(select(&ledger, "day=1,item=penalty", "amount").is_empty());
    for (key, expected) in
        [("penalties", 10.0 * 0.2 * 1.8), ("response_called_mwh", 3.6), ("response_delivered_mwh", 1.8 * 1.8)]
    {
        close(summary[key].as_f64().unwrap(), expected);
    }
    assert_all_near(&select(&sandbox.table("profits"), "actor=iso", "profit"), &[0.0; 2]);
}

struct Asks(f64);

impl Strategy for Asks {
    fn name(&self) -> &str {
        "asks"
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        view.units.iter().map(|unit| unit.offer(Clone::clone)).collect()
    }

    fn capacity_offers(&mut self, view: &CapacityView) -> Vec<CapacityOffer> {
        vec![CapacityOffer::new(self.0); view.units.len()]
    }
}

#[test]
fn a_strategy_sets_capacity_offers_and_a_faulty_one_is_named() {
    let step = |price: f64| {
        let mut simulation = sandbox("market.capacity.price_cap = 70").simulation();
        simulation.set_strategy("A", Asks(price)).unwrap();
        simulation.step().map(|day| day.unwrap().auctions[0].price).map_err(|error| error.to_string())
    };
    assert_eq!(step(65.0), Ok(65.0));
    for message in [f64::NAN, 71.0].map(|price| step(price).unwrap_err()) {
        assert!(
            ["day 1", "firm A", "capacity offer for a", "from 0 to 70"]
                .iter()
                .all(|part| message.contains(part)),
            "{message}"
        );
    }
}
