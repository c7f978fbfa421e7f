//! How a group's members agree to divide its value, and whether any of them would do better outside.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use crate::coalition::allocation::Rule;
use crate::coalition::core_search::most_aggrieved;
use crate::coalition::formation::Partition;
use crate::coalition::game::{Game, MOST_EXACT_PLAYERS};
use crate::coalition::surplus::worth_apart;
use crate::coalition::{Group, Values};
use crate::error::Result;
use crate::results::StabilityRow;
use crate::scenario::Coalitions;
use crate::sim::core::SavedState;

/// Up to this size, valuing every subgroup takes little longer than searching among them.
const MOST_ALWAYS_ENUMERATED: usize = 4;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Agreement {
    /// In the order of the members, like their values alone.
    pub allocations: Vec<f64>,
    pub standalone: Vec<f64>,
    standard_error: Option<f64>,
    /// Whether every subgroup was valued, so that finding no objection proves that there is none.
    is_exhaustive: bool,
    least_core_epsilon: Option<f64>,
    /// The players that would gain most by leaving together, and how much.
    objection: Option<(Group, f64)>,
}

impl Agreement {
    /// Divides the value of a group of `partition`, which must be the assumed one, and checks the division against the core.
    pub(super) fn reach(
        values: &mut impl Values,
        rules: &Coalitions,
        partition: &Partition,
        group: &Group,
        seed: u64,
    ) -> Result<Self> {
        let saves_work = rules.screening || rules.allocation == Rule::Dual;
        let is_exhaustive = rules.allocation.enumerates(group.len())
            || group.len() <= if saves_work { MOST_ALWAYS_ENUMERATED } else { MOST_EXACT_PLAYERS };
        let game = is_exhaustive.then(|| Game::among(values, group)).transpose()?;
        let division = rules.allocation.divide(values, group, seed)?;
        let objection = match &game {
            Some(game) => game.objection(&division.allocations),
            None => most_aggrieved(values, group, &division.allocations)?,
        };
        Ok(Self {
            allocations: division.allocations,
            standalone: worth_apart(values, partition, group)?.iter().map(|alone| alone.value).collect(),
            standard_error: division.standard_error,
            is_exhaustive,
            least_core_epsilon: game.map_or(Ok(None), |game| game.least_core_epsilon())?,
            objection: objection
                .map(|found| (found.group.iter().map(|&member| group[member]).collect(), found.gain)),
        })
    }

    pub(super) fn stability(&self, rules: &Coalitions, group: &Group, day: u32) -> StabilityRow {
        StabilityRow {
            day,
            coalition: rules.name(group).into(),
            in_core: (self.is_exhaustive || self.objection.is_some()).then_some(self.objection.is_none()),
            least_core_epsilon: self.least_core_epsilon,
            would_leave: self.objection.as_ref().map(|(leavers, _)| rules.name(leavers).into()),
            leaving_gain: self.objection.as_ref().map(|&(_, gain)| gain),
            standard_error: self.standard_error,
        }
    }
}

/// What each group agreed on at the last review, by validated or realised values. It holds until the next.
#[derive(Resource, Default)]
pub(in crate::sim::actors::portfolio) struct Agreements(pub(super) BTreeMap<Group, Agreement>);

impl Agreements {
    pub(super) fn of(&self, group: &[usize]) -> Option<&Agreement> {
        self.0.get(group)
    }
}

/// The agreements as a checkpoint holds them.
#[derive(Serialize, Deserialize)]
pub(in crate::sim::actors::portfolio) struct SavedAgreements(BTreeMap<Group, Agreement>);

impl SavedState for Agreements {
    type Saved = SavedAgreements;

    fn save(&self) -> Self::Saved {
        SavedAgreements(self.0.clone())
    }

    fn restore(&mut self, saved: Self::Saved) {
        self.0 = saved.0;
    }
}
