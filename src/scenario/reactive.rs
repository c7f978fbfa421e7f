//! The rules of the reactive-power market, and what they make of a unit.

use super::Unit;
use crate::market::reactive::contingency::Contingencies;
use crate::market::reactive::{Basis, Capability, Effort, Objective};

#[derive(Clone, Copy, Debug)]
pub(crate) struct ReactiveRules {
    pub basis: Basis,
    /// Of a unit's greatest output: its own needs, and where its opportunity region begins.
    pub base_share: f64,
    pub knee_share: f64,
    /// The share of its active capacity that a unit gives up at its greatest reactive output.
    pub derate: f64,
    pub objective: Objective,
    /// A run and a study have different defaults.
    pub effort: Option<Effort>,
    pub contingencies: Option<Contingencies>,
}

impl ReactiveRules {
    pub(crate) fn capability(&self, unit: &Unit) -> Capability {
        self.capability_of(unit.reactive_mvar, !unit.is_condenser())
    }

    /// Only a seller of energy has an opportunity region.
    pub(crate) fn capability_of(&self, (min, max): (f64, f64), sells_energy: bool) -> Capability {
        let knee = if sells_energy { self.knee_share * max } else { max };
        Capability { min, base: self.base_share * max, knee, max, offered: 1.0, basis: self.basis }
    }
}
