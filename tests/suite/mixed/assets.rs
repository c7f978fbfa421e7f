//! Mixed features: what portfolios hold, and how they answer and move prices.

use super::features::{Conflict, Feature};

pub const FEATURES: &[Feature] = &[];
pub const CONFLICTS: &[Conflict] = &[];
