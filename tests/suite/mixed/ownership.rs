//! Mixed features: changes of ownership, the market-power study, and market-based redispatch.

use super::features::{Conflict, Feature};

pub const FEATURES: &[Feature] = &[];
pub const CONFLICTS: &[Conflict] = &[];
