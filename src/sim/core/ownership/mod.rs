//! Who owns each actor, and who bids together. Both are stored here alone, as relationships.

mod changes;

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::{Actor, Fit, Setup};
use crate::error::{Error, Result};

/// An owner of actors: a generating firm, a VPP or an aggregator. A cartel is a firm whose [`Members`] are firms.
#[derive(Component)]
pub(crate) struct Firm {
    pub name: Arc<str>,
    /// The share of its output at true cost that it has sold forward.
    pub forward_share: f64,
}

/// The firm that owns an actor, from [`Setup::firm`]. Its strategy bids the actor's [`Supply`](super::Supply),
/// and the monitor counts the actor toward it. Insert another to change the owner during a run.
#[derive(Component, Clone, Copy, Debug)]
#[relationship(relationship_target = Owns)]
pub struct OwnedBy(pub Entity);

/// On a unit that has changed hands, the share of its output that is sold forward, in place of its firm's.
#[derive(Component)]
struct SoldForward(f64);

/// What a firm owns.
#[derive(Component)]
#[relationship_target(relationship = OwnedBy)]
pub struct Owns(Vec<Entity>);

/// A firm's cartel, or a portfolio's coalition.
#[derive(Component)]
#[relationship(relationship_target = Members)]
pub(crate) struct MemberOf(pub Entity);

/// In the order in which they joined.
#[derive(Component)]
#[relationship_target(relationship = MemberOf)]
pub(crate) struct Members(Vec<Entity>);

/// Answers who stands behind an actor.
#[derive(SystemParam)]
pub(crate) struct Ownership<'w, 's> {
    actors: Query<'w, 's, &'static Actor>,
    firms: Query<'w, 's, &'static Firm>,
    owners: Query<'w, 's, &'static OwnedBy>,
    groups: Query<'w, 's, &'static MemberOf>,
    contracts: Query<'w, 's, &'static SoldForward>,
}

impl Ownership<'_, '_> {
    fn name(&self, entity: Entity) -> &Arc<str> {
        static NOBODY: std::sync::LazyLock<Arc<str>> = std::sync::LazyLock::new(Arc::default);

        let firm = self.firms.get(entity).map(|firm| &firm.name);
        firm.or_else(|_| self.actors.get(entity).map(|actor| &actor.name)).unwrap_or(&NOBODY)
    }

    /// Its firm, or itself if it has none.
    fn firm(&self, entity: Entity) -> Entity {
        self.owners.get(entity).map_or(entity, |owner| owner.0)
    }

    /// The name of the firm that it counts toward.
    pub(crate) fn owner(&self, entity: Entity) -> &Arc<str> {
        self.name(self.firm(entity))
    }

    /// Whose strategy makes its offers: its firm's cartel, or else its firm.
    pub(crate) fn bidder(&self, entity: Entity) -> Entity {
        let firm = self.firm(entity);
        self.groups
            .get(firm)
            .map(|group| group.0)
            .ok()
            .filter(|&group| self.firms.contains(group))
            .unwrap_or(firm)
    }

    pub(crate) fn bidder_name(&self, entity: Entity) -> &Arc<str> {
        self.name(self.bidder(entity))
    }

    /// The name of the coalition that it is a member of, or else its own.
    pub(crate) fn coalition_name(&self, entity: Entity) -> &Arc<str> {
        self.name(self.groups.get(entity).map_or(entity, |group| group.0))
    }

    pub(crate) fn has_cartels(&self) -> bool {
        self.groups.iter().any(|group| self.firms.contains(group.0))
    }

    pub(crate) fn forward_share(&self, entity: Entity) -> f64 {
        let of_firm = |_| self.firms.get(self.firm(entity)).map_or(0.0, |firm| firm.forward_share);
        self.contracts.get(entity).map_or_else(of_firm, |share| share.0)
    }

    /// For each bidder, the positions of its own among `entities`.
    pub(crate) fn by_bidder(
        &self,
        entities: impl IntoIterator<Item = Entity>,
    ) -> BTreeMap<Entity, Vec<usize>> {
        let mut positions: BTreeMap<Entity, Vec<usize>> = BTreeMap::new();
        for (position, entity) in entities.into_iter().enumerate() {
            positions.entry(self.bidder(entity)).or_default().push(position);
        }
        positions
    }

    /// For each of `entities` a number that it shares with the others of its firm. The numbers rise with the firms' names.
    pub(crate) fn firm_numbers(&self, entities: impl IntoIterator<Item = Entity>) -> Vec<usize> {
        let owners: Vec<&str> = entities.into_iter().map(|entity| &**self.owner(entity)).collect();
        let mut names = owners.clone();
        names.sort_unstable();
        names.dedup();
        owners.iter().map(|owner| names.partition_point(|name| name < owner)).collect()
    }
}

/// Each actor's firm, by name. An actor that is its own firm has an entry without one.
type Owners = BTreeMap<Arc<str>, Option<Arc<str>>>;

/// The owners that the scenario and its plugins give for today. Only a program's departures from them are
/// saved, so that a fork into a scenario with other owners has those.
#[derive(Resource, Default)]
struct ScenarioOwners(Owners);

pub(super) fn plugin(setup: &mut Setup) {
    setup.world.register_component::<Firm>();
    setup.world.register_component::<OwnedBy>();
    setup.state.custom("owners", changed_owners, transfer).optional();
    changes::plugin(setup);
}

pub(super) fn note_first_owners(world: &mut World) -> Result<()> {
    changes::complete_first_day(world);
    owners(world).map(|first| world.insert_resource(ScenarioOwners(first)))
}

fn owners(world: &World) -> Result<Owners> {
    let Some(mut owned) = world.try_query::<(&Actor, &OwnedBy)>() else { return Ok(Owners::new()) };
    let owner = |(actor, owner): (&Actor, &OwnedBy)| match world.get::<Firm>(owner.0) {
        Some(firm) => Ok((actor.name.clone(), Some(firm.name.clone()))),
        None => Err(Error::input(format_args!(
            "the owner of {} is no firm; take one from Setup::firm",
            actor.name
        ))),
    };
    owned.iter(world).map(owner).collect()
}

fn changed_owners(world: &World) -> Result<Owners> {
    let (first, mut now) = (&world.resource::<ScenarioOwners>().0, owners(world)?);
    for actor in first.keys() {
        now.entry(actor.clone()).or_default();
    }
    now.retain(|actor, owner| first.get(actor) != Some(owner));
    Ok(now)
}

fn transfer(world: &mut World, changes: Owners, fit: Fit) -> Result<()> {
    // The day has been restored, and the firms' strategies, which come later, need that day's firms.
    changes::catch_up(world)?;
    for (name, owner) in changes {
        let mut actors = world.query::<(Entity, &Actor)>();
        let actor = actors.iter(world).find(|(_, actor)| actor.name == name).map(|(entity, _)| entity);
        let mut firms = world.query::<(Entity, &Firm)>();
        let firm =
            firms.iter(world).find(|(_, firm)| Some(&firm.name) == owner.as_ref()).map(|(entity, _)| entity);
        match (actor, firm) {
            (Some(actor), Some(firm)) => drop(world.entity_mut(actor).insert(OwnedBy(firm))),
            (Some(actor), None) if owner.is_none() => drop(world.entity_mut(actor).remove::<OwnedBy>()),
            (None, _) if fit == Fit::Partial || owner.is_none() => {}
            _ => {
                return Err(Error::input(format_args!(
                    "\"{name}\" has passed to the firm \"{}\", and one of the two is not there",
                    owner.unwrap_or_default()
                )));
            }
        }
    }
    Ok(())
}
