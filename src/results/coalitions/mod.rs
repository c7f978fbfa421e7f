//! The coalitions' tables.

mod daily_sum;
mod tally;

use std::sync::Arc;

use super::row::row;
pub(super) use tally::CoalitionTally;

row! {
    /// What a coalition was expected to gain on a day, and what it did.
    CoalitionRow { day: u32, coalition: Arc<str>, value: f64, surplus: f64, surplus_lower: f64, surplus_upper: f64, realised_surplus: f64, validated_surplus: Option<f64>, validated_error: Option<f64>, risk_relief: Option<f64>; is_cartel: bool }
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
pub(crate) struct PoolingDay {
    /// Whether coalitions' plans are tried on unseen scenarios.
    pub validates: bool,
    /// Whether players go by a planned surplus that holds prices fixed, as the realised one does.
    pub decides_on_plans: bool,
    /// Whether one of today's coalitions plans for its effect on prices.
    pub has_price_maker: bool,
    /// The candidate moves of today's review that were valued in full, and those that were dropped on an estimate.
    pub moves_solved: usize,
    pub moves_screened: usize,
    /// The part of today's rows of gains that comes from moved day-ahead prices, if there is a twin run.
    pub transferred: Option<f64>,
}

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
            validated_surplus: None,
            validated_error: None,
            risk_relief: None,
            is_cartel: true,
        }
    }
}
