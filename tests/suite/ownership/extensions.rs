//! A program's own actors and strategies across a merger.

use gridbazaar::{
    Actor, Curve, EnergyOffer, FirmView, OwnedBy, Plugin, Scenario, Setup, Simulation, Strategy,
};

use super::four_firms;
use crate::sandbox::assert_near;

/// Gives firm D an actor that the scenario does not know.
struct Depot;

impl Plugin for Depot {
    fn name(&self) -> &str {
        "depot"
    }

    fn build(&self, setup: &mut Setup) -> gridbazaar::Result<()> {
        let owner = OwnedBy(setup.firm("D"));
        setup.spawn(Actor::new("depot", "depot"), owner).map(|_| ())
    }
}

#[test]
fn a_plugins_actor_follows_its_firm_into_a_merger() {
    for day in [1, 2] {
        let sandbox = four_firms(&format!("merger = [{{ firms = ['A', 'D'], from_day = {day} }}]"));
        let scenario = Scenario::loader(sandbox.path("")).plugin(Depot).load().unwrap();
        let mut simulation = Simulation::new(&scenario).unwrap();
        simulation.run().unwrap();
        let mut fork = simulation.fork().unwrap();
        let world = fork.world_mut();
        let mut owned = world.query::<(&Actor, &OwnedBy)>();
        let [depot, unit] =
            ["depot", "a"].map(|name| owned.iter(world).find(|(actor, _)| actor.name() == name).unwrap().1.0);
        assert_eq!(depot, unit);
    }
}

struct TenthMore;

impl Strategy for TenthMore {
    fn name(&self) -> &str {
        "tenth_more"
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        view.units.iter().map(|unit| unit.offer(|cost: &Curve| cost.scaled(1.1))).collect()
    }
}

#[test]
fn a_strategy_that_a_program_has_set_passes_to_the_merged_firm() {
    // On day 2 it bids `c` too, which sets the price.
    let mut simulation = four_firms("merger = [{ firms = ['A', 'C'], from_day = 2 }]").simulation();
    simulation.set_strategy("A", TenthMore).unwrap();
    assert_near(simulation.run().unwrap().mean_price, (30.0 + 33.0) / 2.0);
}
