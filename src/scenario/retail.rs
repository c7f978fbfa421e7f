//! The retail market, in which retailers compete for segments of consumers.

#[derive(Clone, Debug, Default)]
pub(crate) struct RetailMarket {}
