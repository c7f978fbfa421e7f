//! The report's section on the retail market.

use super::Run;
use super::page::Section;
use crate::error::Result;

impl Run<'_> {
    pub(super) fn retail(&self) -> Result<Option<Section>> {
        Ok(None)
    }
}
