//! The scenario's mergers and divestitures, each made in the world on the morning of its day.
//!
//! They are not saved. A world that is restored makes those that are due by its day, so a fork follows its own scenario.

use std::collections::{BTreeMap, VecDeque};

use bevy_ecs::prelude::*;

use super::{Firm, MemberOf, OwnedBy, ScenarioOwners, SoldForward};
use crate::bidding::bidder::{Behaviour, Bidder};
use crate::error::Result;
use crate::scenario::ownership::{Change, Deal, Structure};
use crate::sim::core::{Actor, Bidding, Setup, Step, Today, halt};

#[derive(Resource)]
struct Timeline {
    /// The scenario's structure as far as the world has followed it.
    structure: Structure,
    /// The changes from day 1, which the scenario's own actors are spawned with.
    made: Vec<Change>,
    to_come: VecDeque<Change>,
    /// Every firm and cartel of any day.
    firms: BTreeMap<String, Entity>,
}

pub(super) fn plugin(setup: &mut Setup) {
    let (scenario, changes) = (setup.scenario, &setup.scenario.ownership_changes);
    if changes.all().next().is_none() {
        return;
    }
    let structure = scenario.structure_on(1);
    let names = (scenario.firms.iter().map(|firm| &firm.name))
        .chain(scenario.cartels.iter().map(|cartel| &cartel.name))
        .chain(changes.all().map(|change| &change.firm));
    let firms = names.map(|name| (name.clone(), setup.firm(name))).collect();
    let (made, to_come) = (changes.made.clone(), changes.later.iter().cloned().collect());
    setup.world.insert_resource(Timeline { structure, made, to_come, firms });
    setup.add(Step::StartDay, catch_up.pipe(halt));
}

/// Lets the actors that plugins have given to a merging firm follow it, and gives each unit its own forward share.
pub(super) fn complete_first_day(world: &mut World) {
    world.try_resource_scope(|world, timeline: Mut<Timeline>| {
        for change in timeline.made.iter().filter(|change| matches!(change.deal, Deal::Merger { .. })) {
            timeline.transfer(world, change, |asset| !timeline.structure.holdings.contains_key(asset));
        }
        let mut actors = world.query::<(Entity, &Actor)>();
        let share = |(entity, actor): (Entity, &Actor)| {
            Some((entity, SoldForward(timeline.structure.holdings.get(actor.name())?.forward_share)))
        };
        let shares: Vec<_> = actors.iter(world).filter_map(share).collect();
        world.insert_batch(shares);
    });
}

/// Makes every change that is due by today.
pub(super) fn catch_up(world: &mut World) -> Result<()> {
    let day = world.resource::<Today>().day();
    let follow = |world: &mut World, mut timeline: Mut<Timeline>| {
        while let Some(change) = timeline.to_come.pop_front_if(|change| change.from_day <= day) {
            timeline.make(world, &change)?;
        }
        Ok(())
    };
    world.try_resource_scope(follow).unwrap_or(Ok(()))
}

impl Timeline {
    fn make(&mut self, world: &mut World, change: &Change) -> Result<()> {
        let before = self.structure.clone();
        self.structure.apply(change);
        self.transfer(world, change, |_| true);
        for (asset, owner) in &mut world.resource_mut::<ScenarioOwners>().0 {
            if change.transfers(asset, owner.as_deref().unwrap_or_default()) {
                *owner = Some(change.firm.as_str().into());
            }
        }
        for (name, &firm) in &self.firms {
            match self.structure.cartel_of(name) {
                Some(cartel) => world.entity_mut(firm).insert(MemberOf(self.firms[&cartel.name])),
                None => world.entity_mut(firm).remove::<MemberOf>(),
            };
        }
        self.reassign_strategies(world, change, &before)
    }

    /// Passes actors to the merged firm or the buyer, each with its forward contracts.
    fn transfer(&self, world: &mut World, change: &Change, counts: impl Fn(&str) -> bool) {
        let mut actors = world.query::<(Entity, &Actor, &OwnedBy, Option<&SoldForward>)>();
        let transferred =
            |(entity, actor, owner, share): (Entity, &Actor, &OwnedBy, Option<&SoldForward>)| {
                let firm = world.get::<Firm>(owner.0).filter(|_| counts(actor.name()))?;
                let share = change.forward_share.unwrap_or(share.map_or(firm.forward_share, |share| share.0));
                (change.transfers(actor.name(), &firm.name) || *firm.name == change.firm)
                    .then_some((entity, share))
            };
        for (entity, share) in actors.iter(world).filter_map(transferred).collect::<Vec<_>>() {
            world.entity_mut(entity).insert((OwnedBy(self.firms[&change.firm]), SoldForward(share)));
        }
    }

    /// A bidder whose units or strategy have changed starts afresh, since what it has learnt was of another game.
    /// A strategy from `Simulation::set_strategy` cannot be built again, so it goes on as it is.
    fn reassign_strategies(&self, world: &mut World, change: &Change, before: &Structure) -> Result<()> {
        let [old, new] =
            [before, &self.structure].map(|own| own.bidders().collect::<BTreeMap<&str, &Behaviour>>());
        let is_affected =
            |name: &str| old.get(name) != new.get(name) || before.bid_by(name) != self.structure.bid_by(name);
        let mut ended: BTreeMap<&str, Bidding> = BTreeMap::new();
        // A cartel and the firm that all its members merge into may have one name.
        for &name in old.keys().filter(|&&name| name == change.firm || is_affected(name)) {
            ended.extend(world.entity_mut(self.firms[name]).take::<Bidding>().map(|bidding| (name, bidding)));
        }
        for (&name, &behaviour) in new.iter().filter(|&(&name, _)| name == change.firm || is_affected(name)) {
            let predecessor = match &change.deal {
                _ if name == change.firm && change.strategy.is_some() => None,
                Deal::Merger { firms } if name == change.firm => ended.remove(firms[0].as_str()),
                _ => ended.remove(name),
            };
            let kept = predecessor.filter(|bidding| matches!(bidding.bidder, Bidder::Own(_)));
            world.entity_mut(self.firms[name]).insert(kept.map_or_else(|| Bidding::new(behaviour), Ok)?);
        }
        Ok(())
    }
}
