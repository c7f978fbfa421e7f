//! Mixed features: what coalitions promise and gain, and how they form.

use super::features::{Conflict, Feature};

pub const FEATURES: &[Feature] = &[];
pub const CONFLICTS: &[Conflict] = &[];
