//! The hourly reactive market in a run, by hand, on the one bus of `reactive.rs`.

use gridbazaar::{EnergyOffer, FirmView, ReactiveOffer, ReactivePrices, ReactiveView, Strategy};

use crate::reactive::one_bus;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, paid, select, total};

/// At 50 MVAr for 100 MW, a gives 50 and 45 MVAr in turn, all in its opportunity region.
const STRAINED: [f64; 2] = [7.0 + 22.5 + 9.0, 7.0 + 20.0 + 4.25];

#[test]
fn loads_pay_through_the_iso_for_reactive_power_that_follows_their_demand() {
    let sandbox = one_bus(30.0);
    let summary = sandbox.summary("run .");
    assert_all_near(&select(&sandbox.table("reactive"), "day=1,unit=a", "q_mvar")[..2], &[30.0, 27.0]);
    let (ledger, day) = (sandbox.table("ledger"), 12.0 * (19.5 + 18.0));
    assert_all_near(
        &[paid(&ledger, "iso", "a", "reactive_power"), paid(&ledger, "load1", "iso", "reactive_power")],
        &[day, day],
    );
    assert_near(summary["reactive_payment"].as_f64().unwrap(), 2.0 * day);
    let profits = sandbox.table("profits");
    assert_near(total(&profits, "actor=iso", "profit"), 0.0);
    assert_near(total(&profits, "day=1,actor=a", "cost"), 10.0 * 12.0 * 190.0 + day);
}

#[test]
fn the_opportunity_region_costs_active_capacity_which_real_time_replaces() {
    let sandbox = one_bus(50.0);
    sandbox.summary("run .");
    assert_all_near(&select(&sandbox.table("reactive_hours"), "day=1", "total_payment")[..2], &STRAINED);
    // At the end of its range a keeps 85 MW, and half-way 92.5, which still covers the load of 90.
    let output = |actor: &str| {
        select(&sandbox.table("dispatch"), &format!("market=real_time,actor={actor}"), "mw")[..2].to_vec()
    };
    assert_all_near(&[output("a"), output("b")].concat(), &[85.0, 90.0, 15.0, 0.0]);
    // The lost sale is the opportunity cost, which is not counted a second time.
    assert_near(
        total(&sandbox.table("profits"), "day=1,actor=a", "cost"),
        12.0 * (10.0 * 175.0 + 29.5 + 27.0),
    );

    sandbox.summary("run . --set market.reactive.opportunity_derate=0.4");
    assert_all_near(&output("a"), &[60.0, 80.0]);
    sandbox.summary("run . --set market.reactive.enabled=false");
    assert_eq!((output("a"), sandbox.table("reactive").len()), (vec![100.0, 90.0], 0));
}

#[test]
fn a_condenser_earns_its_markup_and_shows_in_the_days_concentration() {
    let sandbox = one_bus(-15.0);
    sandbox.summary("run . --set market.reactive.availability_basis=flat --set firm.C.bidding={strategy='markup',markup=0.25}");
    let cost = 12.0 * (0.4 + 0.3 * 28.5);
    assert_all_near(&select(&sandbox.table("profits"), "day=1,actor=c", "profit"), &[0.25 * cost]);
    let rows = sandbox.table("concentration");
    // Without the condenser's 30 MVAr of absorption, 30 are left for a need of 15.
    let measures = ["hhi", "hhi_lower", "hhi_upper", "rsi_min", "pivotal_hours", "lerner"]
        .map(|column| total(&rows, "day=1,market=reactive,basis=firm", column));
    assert_all_near(&measures, &[1.0, 1.0, 1.0, 2.0, 0.0, 0.2]);
}

#[test]
fn a_firm_that_withholds_is_paid_for_less_range_and_lets_a_rival_in() {
    let sandbox = one_bus(30.0);
    sandbox.summary("run . --set firm.A.bidding={strategy='markup',withhold=0.5}");
    let rows = sandbox.table("reactive");
    assert_all_near(&select(&rows, "day=1,hour=1", "q_mvar"), &[25.0, 5.0, 0.0]);
    assert_all_near(&select(&rows, "day=1,hour=1", "payment"), &[3.5 + 0.7 * 20.0, 3.0 + 0.7 * 3.0, 0.0]);
}

#[test]
fn an_hour_with_a_violation_is_counted_and_the_run_goes_on() {
    let sandbox = one_bus(75.0);
    sandbox.write("out.toml", "[[event]]\nname = 'out'\nfrom_day = 2\nto_day = 2\nunits = ['c']\n");
    let text = sandbox.succeed("run . --days 3 --config out.toml --out out").stdout;
    assert!(
        text.contains("a violation in 12 of 72 hours") && text.contains("out of balance at bus 1: 12 hours"),
        "{text}"
    );
    // Without the condenser 70 MVAr are left, which is enough for 90 MW and 5 short for 100.
    let violations = select(&sandbox.table("reactive_hours"), "day=2", "violation");
    assert!((0.05..0.0506).contains(&violations[0]) && violations[1] == 0.0, "{violations:?}");
    assert!(select(&sandbox.table("reactive"), "day=2,unit=c", "q_mvar").is_empty());
}

#[test]
fn contingencies_give_each_hour_an_expected_payment_and_settle_the_intact_state() {
    let sandbox = one_bus(30.0);
    sandbox.write("units.csv", crate::reactive::UNITS.replace("50,100,", "50,100,0.01"));
    sandbox.summary("run . --days 1 --set market.reactive.contingencies.keep=2");
    let measures = ["total_payment", "expected_payment", "covered_probability"]
        .map(|column| total(&sandbox.table("reactive_hours"), "hour=1", column));
    assert_all_near(&measures, &[19.5, 0.99 * 19.5 + 0.01 * (12.0 + 0.9 * 27.0), 1.0]);
}

#[test]
fn running_units_share_the_losses_and_an_island_clears_by_itself() {
    let sandbox = Sandbox::new();
    sandbox.write("out.toml", "[[event]]\nname = 'out'\nfrom_day = 2\nto_day = 2\nbranches = [11]\n");
    sandbox.summary("run rts24 --days 2 --config out.toml --set bidding.strategy=true_cost --set firm.Eastbrook.bidding.markup=0");
    let (reactive, dispatch, hours) =
        (sandbox.table("reactive"), sandbox.table("dispatch"), sandbox.table("reactive_hours"));
    let (scheduled, loss) = (
        total(&dispatch, "day=1,hour=12,market=day_ahead,kind=generator", "mw"),
        total(&hours, "day=1,hour=12", "loss_mw"),
    );
    for row in reactive.iter().filter(|row| (row.text("day"), row.text("hour")) == ("1", "12")) {
        let own =
            total(&dispatch, &format!("day=1,hour=12,market=day_ahead,actor={}", row.text("unit")), "mw");
        assert_near(row.number("mw"), own * (1.0 + loss / scheduled));
    }
    // Cut off, bus 7 has 25 MVAr of load for every 125 MW, and only its own units to give them.
    let given: f64 = ["a", "b", "c"]
        .iter()
        .map(|unit| total(&reactive, &format!("day=2,hour=12,unit=oil-7{unit}"), "q_mvar"))
        .sum();
    assert_near(given, -0.2 * total(&dispatch, "day=2,hour=12,market=day_ahead,actor=load7", "mw"));
}

/// Asks yesterday's first price for injecting, times this factor.
struct Creep(f64);

impl Strategy for Creep {
    fn name(&self) -> &str {
        "creep"
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        view.units.iter().map(|unit| unit.offer(Clone::clone)).collect()
    }

    fn reactive_offers(&mut self, view: &ReactiveView) -> Vec<ReactiveOffer> {
        let cost = view.units[0].cost;
        let inject = self.0 * view.last_prices.map_or(cost.inject, |prices| prices[0].inject);
        vec![ReactiveOffer::new(ReactivePrices { inject, ..cost })]
    }
}

#[test]
fn a_strategy_sets_reactive_offers_and_a_faulty_one_is_named() {
    let mut simulation = one_bus(30.0).simulation();
    simulation.set_strategy("A", Creep(1.1)).unwrap();
    let prices = [(); 2].map(|()| simulation.step().unwrap().unwrap().reactive_hours[0].inject);
    assert_all_near(&prices, &[0.55, 0.605]);
    for factor in [f64::NAN, -1.0] {
        let mut simulation = one_bus(30.0).simulation();
        simulation.set_strategy("A", Creep(factor)).unwrap();
        let message = simulation.step().unwrap_err().to_string();
        assert!(
            ["day 1", "firm A", "reactive offer for a", "inject"].iter().all(|part| message.contains(part)),
            "{message}"
        );
    }
}
