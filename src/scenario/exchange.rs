//! Trade with a neighbouring market.

#[derive(Clone, Debug)]
pub(crate) struct Exchange {}
