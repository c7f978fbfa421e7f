//! What every actor has: a name, an order book and a true cost.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::{Fit, Orders};
use crate::error::{Error, Result};
use crate::units::Money;

/// Makes an entity an actor: it has an account, and the ISO clears and settles its [`Orders`].
///
/// Queries have no stable order, so sort by this component before you sum or list anything.
#[derive(Component, Clone, Debug, PartialEq, Eq)]
#[require(Orders, TrueCost)]
pub struct Actor {
    pub(crate) name: Arc<str>,
    /// A label for tables. No market looks at it.
    pub(crate) kind: &'static str,
    /// The length of its name without the digits at the end.
    stem: usize,
}

impl Actor {
    /// No other actor may have its name. `kind` is for the tables. Without [`OwnedBy`](super::OwnedBy) it is its own firm.
    pub fn new(name: &str, kind: &'static str) -> Self {
        let stem = name.trim_end_matches(|last: char| last.is_ascii_digit()).len();
        Self { name: name.into(), kind, stem }
    }

    /// Its name in the tables.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn name_clash(&self) -> Error {
        Error::input(format_args!("two actors are called \"{}\"; every actor needs its own name", self.name))
    }

    /// By name, with `gen2` before `gen10`.
    fn sort_key(&self) -> (&str, usize, &str, &str) {
        (&self.name[..self.stem], self.name.len(), &self.name, self.kind)
    }
}

impl Ord for Actor {
    fn cmp(&self, other: &Self) -> Ordering {
        self.sort_key().cmp(&other.sort_key())
    }
}

impl PartialOrd for Actor {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// What the day costs an actor outside the ledger, such as its fuel. Zero each morning.
#[derive(Component, Clone, Copy, Debug, Default)]
pub struct TrueCost(pub Money);

pub(super) fn names(world: &World) -> BTreeSet<Arc<str>> {
    let names = |mut actors: QueryState<&Actor>| actors.iter(world).map(|actor| actor.name.clone()).collect();
    world.try_query().map(names).unwrap_or_default()
}

/// An actor that was spawned or despawned during the run would be lost, or be back, in a world that is built again.
pub(super) fn check_names(world: &mut World, saved: BTreeSet<Arc<str>>, fit: Fit) -> Result<()> {
    let built = names(world);
    let Some(actor) = saved.symmetric_difference(&built).next().filter(|_| fit == Fit::Exact) else {
        return Ok(());
    };
    let verb = if saved.contains(actor) { "spawned" } else { "despawned" };
    Err(Error::input(format_args!(
        "\"{actor}\" was {verb} outside Plugin::build, so the world cannot be built again as it was"
    )))
}

pub(super) fn start_day(actors: Query<(&mut Orders, &mut TrueCost)>) {
    for (mut orders, mut cost) in actors {
        orders.reopen();
        *cost = TrueCost::default();
    }
}
