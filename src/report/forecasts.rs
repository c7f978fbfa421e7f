//! The report's section on forecasts and backtests.

use super::Run;
use super::page::Section;
use crate::error::Result;

impl Run<'_> {
    pub(super) fn forecasts(&self) -> Result<Option<Section>> {
        Ok(None)
    }
}
