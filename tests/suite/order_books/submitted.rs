//! Blocks that strategies and plugins submit.

use gridbazaar::bevy_ecs::prelude::*;
use gridbazaar::{
    Actor, BlockOrder, Day, EnergyOffer, FirmView, Market, Mw, Orders, Plugin, Price, Result, Scenario,
    Setup, Simulation, Stage, Strategy,
};
use serde::{Deserialize, Serialize};

use crate::sandbox::{Sandbox, assert_all_near};

const UNITS: &str = "unit,firm,max_mw,cost_linear\na,A,60,10\nb,B,200,40\n";

/// Offers its first 40 MW as a block at 45, and 30 MW more as that block's child at 20.
#[derive(Serialize, Deserialize)]
struct StartAndRun {}

impl Strategy for StartAndRun {
    fn name(&self) -> &str {
        "start_and_run"
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        let start = BlockOrder::sell("start", Price(45.0), [Mw(40.0); 24]);
        let more = BlockOrder::sell("more", Price(20.0), [Mw(30.0); 24]).parent("start");
        vec![view.units[0].offer(Clone::clone).with_blocks(vec![start, more])]
    }
}

fn dispatch(day: &Day, actor: &str) -> Vec<f64> {
    day.dispatch.iter().filter(|row| &*row.actor == actor).map(|row| row.mw).collect()
}

#[test]
fn a_strategys_blocks_are_cut_to_its_capacity_and_delivered_in_real_time() {
    let sandbox =
        Sandbox::one_bus(UNITS, |_| 100.0, "firm = [{ name = 'A', bidding.strategy = 'start_and_run' }]");
    let loader = Scenario::loader(sandbox.path("")).strategy::<StartAndRun>("start_and_run");
    let mut simulation = Simulation::new(&loader.clone().load().unwrap()).unwrap();
    let day = simulation.step().unwrap().unwrap();
    // The child has the 20 MW that are left, and gains 400 an hour where its parent loses 200.
    let blocks: Vec<_> = day.blocks.iter().map(|row| (&*row.block, row.ratio, row.surplus)).collect();
    assert_eq!(blocks, [("a/more", 1.0, 24.0 * 400.0), ("a/start", 1.0, 24.0 * -200.0)]);
    assert_all_near(&dispatch(day, "a"), &[60.0; 48]);
    assert_all_near(&[day.profits[0].profit, day.bids[0].withheld_mw], &[24.0 * 60.0 * 30.0, 0.0]);

    let mitigated = loader.set("mitigation.rule", "conduct_impact").load().unwrap();
    let error = Simulation::new(&mitigated).unwrap().step().unwrap_err().to_string();
    assert!(error.contains("order of a has blocks") && error.contains("mitigation"), "{error}");
}

/// A factory that submits these blocks each day.
struct Factory(Vec<BlockOrder>);

#[derive(Resource, Default)]
struct NightRatio(f64);

impl Plugin for Factory {
    fn name(&self) -> &str {
        "factory"
    }

    fn build(&self, setup: &mut Setup) -> Result<()> {
        let (factory, blocks) = (setup.spawn(Actor::new("factory", "factory"), ())?, self.0.clone());
        let bus = setup.scenario().bus(1).unwrap();
        setup.world_mut().init_resource::<NightRatio>();
        setup.add_systems(Stage::Bid, move |mut orders: Query<&mut Orders>| {
            orders.get_mut(factory).unwrap().submit_blocks(bus, blocks.clone());
        });
        setup.add_systems(
            Stage::Settle,
            move |actors: Query<(&Actor, &Orders)>, mut night: ResMut<NightRatio>| {
                let (actor, orders) = actors.get(factory).unwrap();
                night.0 = orders.block_ratio(actor, "night");
            },
        );
        Ok(())
    }
}

fn with_factory(blocks: Vec<BlockOrder>) -> Simulation {
    let sandbox = Sandbox::one_bus(
        UNITS,
        |hour| if hour < 8 { 20.0 } else { 100.0 },
        "market.day_ahead.interval_minutes = 30",
    );
    Simulation::new(&Scenario::loader(sandbox.path("")).plugin(Factory(blocks)).load().unwrap()).unwrap()
}

fn shift(name: &str, first_hour: usize) -> BlockOrder {
    let mw = (0..24).map(|hour| Mw(if (first_hour..first_hour + 8).contains(&hour) { 30.0 } else { 0.0 }));
    BlockOrder::buy(name, Price(60.0), mw).exclusive("shift")
}

#[test]
fn an_outside_actor_buys_the_cheaper_of_two_exclusive_shifts() {
    let mut simulation = with_factory(vec![shift("day", 8), shift("night", 0)]);
    let day = simulation.step().unwrap().unwrap();
    assert_all_near(&dispatch(day, "factory"), &[[-30.0; 16], [0.0; 16], [0.0; 16]].concat().repeat(2));
    let paid = day.profits.iter().find(|row| &*row.actor == "factory").unwrap().revenue;
    assert!(day.prices.iter().any(|row| row.market == Market::RealTime));
    assert_all_near(&[paid, simulation.world().resource::<NightRatio>().0], &[-8.0 * 30.0 * 10.0, 1.0]);
}

#[test]
fn a_faulty_block_stops_the_run_with_its_actors_name() {
    for (block, message) in [
        (shift("b", 0).parent("nobody"), "parent does not exist"),
        (shift("b", 0).min_ratio(2.0), "min_ratio"),
        (shift("night", 8), "same name"),
        (BlockOrder::sell("b", Price(1e9), [Mw(1.0); 24]), "expected a price"),
        (BlockOrder::sell("b", Price(1.0), [Mw(f64::NAN); 24]), "NaN MW"),
        (BlockOrder::sell("b", Price(1.0), [Mw(1.0); 5]), "5 quantities"),
    ] {
        let error = with_factory(vec![shift("night", 0), block]).step().unwrap_err();
        let text = error.to_string();
        assert!(
            error.is_bad_input() && text.contains("order of factory") && text.contains(message),
            "{text}"
        );
    }
}
