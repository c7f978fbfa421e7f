//! Trade with a neighbouring market.

use crate::error::Result;
use crate::sim::core::Setup;

pub(crate) fn plugin(_: &mut Setup) -> Result<()> {
    Ok(())
}
