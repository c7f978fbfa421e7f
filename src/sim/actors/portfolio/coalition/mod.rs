//! Coalitions as entities: who is in one, and the order of their day.

mod agreement;
mod departures;
mod memory;
mod review;
mod sharing;

use bevy_ecs::prelude::*;

use super::planning::KnownPlans;
use super::{Player, Portfolio, Rules};
use crate::bidding::portfolio::valuation::validation::Validated;
use crate::coalition::formation::{Basis, Partition};
use crate::coalition::surplus::{Surplus, realised_shares, worth_apart};
use crate::coalition::{Bounded, Group, Values};
use crate::error::Result;
use crate::results::StabilityRow;
use crate::scenario::{Coalitions, FormationRule};
use crate::sim::core::{Actor, Fit, MemberOf, Setup, Step, halt};
use agreement::Agreement;
pub(super) use agreement::Agreements;
use departures::Departures;
use memory::Memory;

/// A group of players that bids as one, and what it expects of today.
#[derive(Component, Default)]
pub(super) struct Coalition {
    pub group: Group,
    value: f64,
    surplus: Surplus,
    pub validated: Option<Validated>,
    /// In the order of its members, like the allocations and the shares.
    standalone: Vec<f64>,
    allocations: Vec<f64>,
    /// Each member's share of the realised surplus.
    shares: Vec<f64>,
}

impl Coalition {
    /// Values it on today's plans, and divides that value: by the shares that were agreed at the last
    /// review, or without any by today's own game.
    pub(super) fn appraise(
        &mut self,
        values: &mut impl Values,
        (rules, agreements): (&Coalitions, &Agreements),
        partition: &Partition,
        (seed, day): (u64, u32),
    ) -> Result<StabilityRow> {
        let (group, standing) = (&self.group, agreements.of(&self.group));
        values.assume(partition);
        let agreement = match standing {
            Some(agreement) => agreement.clone(),
            None => Agreement::reach(values, rules, partition, group, seed)?,
        };
        values.prepare(std::slice::from_ref(group))?;
        let apart: Vec<Bounded> = worth_apart(values, partition, group)?;
        self.value = values.of(group).value;
        self.surplus = Surplus::between(&apart, &[values.of(group)]);
        self.standalone = apart.iter().map(|alone| alone.value).collect();
        if standing.is_some() {
            self.shares = realised_shares(&agreement.allocations, &agreement.standalone);
            let own = self.standalone.iter().zip(&self.shares);
            self.allocations = own.map(|(alone, share)| alone + share * self.surplus.found).collect();
        } else {
            self.shares = realised_shares(&agreement.allocations, &self.standalone);
            self.allocations.clone_from(&agreement.allocations);
        }
        Ok(agreement.stability(rules, group, day))
    }
}

/// The standing groups, and every other player alone.
pub(super) fn partition<'a>(coalitions: impl Iterator<Item = &'a Coalition>, players: usize) -> Partition {
    let mut partition: Partition = coalitions.map(|coalition| coalition.group.clone()).collect();
    let members = partition.concat();
    partition.extend((0..players).filter(|player| !members.contains(player)).map(|player| vec![player]));
    partition.sort();
    partition
}

fn save(world: &World) -> Result<Vec<Group>> {
    let Some(mut coalitions) = world.try_query::<&Coalition>() else { return Ok(Vec::new()) };
    let mut groups: Vec<Group> = coalitions.iter(world).map(|coalition| coalition.group.clone()).collect();
    groups.sort();
    Ok(groups)
}

/// Groups that never change are the scenario's own, also in a fork with other ones.
fn restore(world: &mut World, groups: Vec<Group>, _: Fit) -> Result<()> {
    if world.resource::<Rules>().coalitions.formation != FormationRule::Fixed {
        regroup(world, &groups);
    }
    Ok(())
}

/// Makes these groups, where they have two or more members, the only coalitions.
fn regroup(world: &mut World, groups: &[Group]) {
    let standing: Vec<(Entity, Group)> = world
        .query::<(Entity, &Coalition)>()
        .iter(world)
        .map(|(entity, coalition)| (entity, coalition.group.clone()))
        .collect();
    for &(entity, _) in standing.iter().filter(|(_, group)| !groups.contains(group)) {
        world.despawn(entity);
    }
    let players: Vec<(Entity, Vec<Entity>)> = world
        .query::<(Entity, &Player, &Portfolio)>()
        .iter(world)
        .sort_by_key::<&Player, _>(|player| player.index)
        .map(|(entity, _, portfolio)| (entity, portfolio.ders.clone()))
        .collect();
    for group in
        groups.iter().filter(|&group| group.len() > 1 && !standing.iter().any(|(_, own)| own == group))
    {
        let actor = Actor::new(&world.resource::<Rules>().coalitions.name(group), "coalition");
        let portfolio =
            Portfolio::of(world, group.iter().flat_map(|&player| players[player].1.clone()).collect());
        let coalition =
            world.spawn((actor, Coalition { group: group.clone(), ..Coalition::default() }, portfolio)).id();
        for &player in group {
            world.entity_mut(players[player].0).insert(MemberOf(coalition));
        }
    }
}

pub(super) fn plugin(setup: &mut Setup) {
    let rules = &setup.scenario.coalitions;
    setup.world.init_resource::<KnownPlans>();
    setup.world.init_resource::<Agreements>();
    setup.world.init_resource::<Departures>();
    setup.world.init_resource::<Memory>();
    regroup(&mut setup.world, &rules.groups);
    setup.state.custom("coalitions", save, restore).resource::<KnownPlans>("plans");
    if !rules.are_possible() {
        return;
    }
    setup.state.resource::<Agreements>("coalition_agreements").optional();
    setup.state.resource::<Departures>("coalition_notices").optional();
    setup.state.resource::<Memory>("coalition_memory").optional();
    setup
        .add(Step::FormCoalitions, (departures::end_notices, review::review.pipe(halt)).chain())
        .add(Step::SettleCustomers, (sharing::divide, departures::charge_leavers).chain());
    if matches!(rules.decide_on, Basis::Realised { .. }) {
        setup.add(Step::Record, memory::remember);
    }
}
