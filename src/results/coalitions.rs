//! The coalitions' tables, and their sums over a run.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::row::row;
use super::{Day, Summary};

row! {
    /// What a coalition was expected to gain on a day, and what it did.
    CoalitionRow { day: u32, coalition: Arc<str>, value: f64, surplus: f64, surplus_lower: f64, surplus_upper: f64, realised_surplus: f64 }
}
row! {
    /// A member's value alone, and its share of its coalition's.
    AllocationRow { day: u32, coalition: Arc<str>, member: Arc<str>, standalone: f64, allocation: f64 }
}
row! {
    /// Whether a coalition's allocations lie in the core, and if not, who would leave.
    StabilityRow { day: u32, coalition: Arc<str>, in_core: Option<bool>, least_core_epsilon: Option<f64>, would_leave: Option<Arc<str>>, leaving_gain: Option<f64>, standard_error: Option<f64> }
}
row! {
    /// A merge or a split, and its reason.
    FormationRow { day: u32, change: &'static str, before: Arc<str>, after: Arc<str>, gain: f64, gain_lower: f64, gain_upper: f64, reason: Arc<str> }
}
row! {
    /// A member's profit, and what it made in the twin run in which everyone stays apart.
    GainRow { day: u32, member: Arc<str>, profit: f64, profit_apart: f64 }
}

/// What the summary needs to know of the coalitions' day beyond their rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct PoolingDay {}

impl CoalitionRow {
    /// A cartel expects nothing beforehand, so each of its figures is what happened.
    pub(crate) fn of_cartel(day: u32, coalition: Arc<str>, value: f64, surplus: f64) -> Self {
        Self {
            day,
            coalition,
            value,
            surplus,
            surplus_lower: surplus,
            surplus_upper: surplus,
            realised_surplus: surplus,
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct CoalitionTally {}

impl CoalitionTally {
    /// Takes in a day, and returns the warnings for the run so far.
    pub(super) fn add(&mut self, day: &Day, summary: &mut Summary) -> Vec<String> {
        let count = |change: &str| day.formation.iter().filter(|row| row.change == change).count() as u32;
        summary.merges += count("merge");
        summary.splits += count("split");
        summary.coalitions = day.coalitions.iter().map(|row| row.coalition.to_string()).collect();
        for row in &day.coalitions {
            summary.surplus += row.surplus;
            summary.surplus_lower += row.surplus_lower;
            summary.surplus_upper += row.surplus_upper;
            summary.realised_surplus += row.realised_surplus;
        }
        Vec::new()
    }
}
