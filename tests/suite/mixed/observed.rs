//! Mixed features: observed.

use super::features::{Conflict, Feature};

pub const FEATURES: &[Feature] = &[];
pub const CONFLICTS: &[Conflict] = &[];
