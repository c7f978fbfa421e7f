//! Mergers and divestitures, on their days.

use crate::error::Result;
use crate::sim::core::Setup;

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let _ = &setup.scenario.ownership_changes;
    Ok(())
}
