//! `[fleet]`.

use super::Context;
use crate::error::Result;
use crate::scenario::Scenario;
use crate::scenario::input::section::Section;

pub(super) const ROOT_KEYS: &[&str] = &[];

pub(super) fn complete(_: &Section, _: &mut Scenario, _: &mut Context) -> Result<()> {
    Ok(())
}
