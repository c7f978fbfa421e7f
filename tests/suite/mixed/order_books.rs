//! Mixed features: order books.

use super::features::{Conflict, Feature};

pub const FEATURES: &[Feature] = &[];
pub const CONFLICTS: &[Conflict] = &[];
