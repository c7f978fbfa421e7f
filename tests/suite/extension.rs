//! Strategies, actors and measures added from outside the crate.

use std::sync::mpsc::{Sender, channel};

use gridbazaar::bevy_ecs::prelude::*;
use gridbazaar::{
    Actor, Bid, Curve, EnergyOffer, FirmOutcome, FirmView, Market, Money, Mw, Orders, Price, Rows, Scenario,
    Segment, Stage, Strategy, TrueCost,
};

use crate::sandbox::{Sandbox, assert_all_near, assert_near};

fn sandbox() -> Sandbox {
    Sandbox::one_bus("unit,firm,max_mw,cost_linear\na1,A,100,10\nb1,B,100,40\n", |_| 80.0, "")
}

/// Offers the given steps, and reports yesterday's price and then the day's profit.
struct Steps(Vec<(f64, f64)>, Sender<f64>);

impl Strategy for Steps {
    fn name(&self) -> &str {
        "steps"
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        self.1.send(view.units[0].last_prices.map_or(-1.0, |prices| prices[0].0)).unwrap();
        vec![EnergyOffer::all_day(
            self.0.iter().map(|&(mw, price)| Segment::flat(Mw(mw), Price(price))).collect::<Curve>(),
        )]
    }

    fn learn(&mut self, outcome: &FirmOutcome) {
        self.1.send(outcome.profit.0).unwrap();
    }
}

#[test]
fn a_strategy_sets_offers_sees_published_prices_and_hears_its_profit() {
    let (mut simulation, (sender, heard)) = (sandbox().simulation(), channel());
    simulation.set_strategy("A", Steps(vec![(90.0, 25.0)], sender)).unwrap();
    let bid = simulation.step().unwrap().unwrap().bids[0].clone();
    assert_eq!((&*bid.strategy, bid.markup, bid.withheld_mw), ("steps", Some(1.5), 10.0));
    simulation.run().unwrap();
    assert_all_near(
        &heard.try_iter().collect::<Vec<_>>(),
        &[-1.0, 24.0 * 80.0 * 15.0, 25.0, 24.0 * 80.0 * 15.0],
    );
}

#[test]
fn a_faulty_offer_stops_the_run_with_the_unit_and_the_day() {
    for (steps, fault) in [
        (vec![(9.0, f64::NAN)], "not finite"),
        (vec![(9.0, 30.0), (9.0, 20.0)], "falls from 30 to 20"),
        (vec![(9.0, 1e5)], "from -500 to 10000"),
    ] {
        let (mut simulation, (sender, _heard)) = (sandbox().simulation(), channel());
        simulation.set_strategy("A", Steps(steps, sender)).unwrap();
        let message = simulation.step().unwrap_err().to_string();
        assert!(["day 1", "firm A", "a1", fault].iter().all(|part| message.contains(part)), "{message}");
        assert!(simulation.step().is_err());
    }
}

#[derive(Component)]
struct Import;

#[derive(Resource, Default)]
struct ImportProfit(f64);

#[test]
fn an_outside_actor_is_cleared_settled_and_measured() {
    let sandbox = sandbox();
    let bus = Scenario::load(sandbox.path("")).unwrap().bus(1).unwrap();
    let mut simulation = sandbox.simulation();
    simulation.world_mut().spawn((Actor::new("cable", "import"), Import));
    simulation.world_mut().init_resource::<ImportProfit>();
    simulation
        .add_systems(Stage::Bid, move |mut orders: Single<&mut Orders, With<Import>>| {
            for market in [Market::DayAhead, Market::RealTime] {
                orders.submit(market, bus, std::array::from_fn(|_| Bid::fixed(Mw(20.0))));
            }
        })
        .add_systems(Stage::Settle, |mut cost: Single<&mut TrueCost, With<Import>>| cost.0 = Money(800.0))
        .add_systems(Stage::Reflect, |rows: Res<Rows>, mut total: ResMut<ImportProfit>| {
            total.0 += rows
                .day()
                .profits
                .iter()
                .filter(|row| row.kind == "import")
                .map(|row| row.profit)
                .sum::<f64>();
        });
    assert_near(simulation.run().unwrap().hhi.unwrap(), 0.75 * 0.75 + 0.25 * 0.25);
    assert_near(simulation.world_mut().resource::<ImportProfit>().0, 2.0 * (24.0 * 20.0 * 10.0 - 800.0));
}

#[test]
fn systems_with_no_order_between_them_are_an_error() {
    let mut simulation = sandbox().simulation();
    simulation.add_systems(Stage::Reflect, (|_: Query<&mut TrueCost>| {}, |_: Query<&TrueCost>| {}));
    assert!(simulation.step().unwrap_err().to_string().contains("cannot be put in order"));
}
