//! Segments of consumers, and the retailers that compete for them.

use crate::error::Result;
use crate::sim::core::Setup;

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let _ = &setup.scenario.retail;
    Ok(())
}
