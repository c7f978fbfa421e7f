//! `[[segment]]`, and the competition of retailers.

use crate::error::Result;
use crate::scenario::Scenario;
use crate::scenario::input::section::Section;

pub(super) const ROOT_KEYS: &[&str] = &[];

/// Reads its keys into a scenario that is otherwise whole.
pub(super) fn complete(_: &Section, _: &mut Scenario, _: &mut super::Context) -> Result<()> {
    Ok(())
}
