//! The owner of a portfolio.

use crate::bidding::portfolio::asset::Asset;
use crate::math::risk::Risk;

/// A VPP or a load aggregator.
#[derive(Clone, Debug)]
pub(crate) struct Owner {
    pub name: String,
    pub kind: &'static str,
    pub risk: Risk,
    pub offers_curve: bool,
    pub capacity_offer: f64,
    pub assets: Vec<Asset>,
}

impl Owner {
    pub(crate) fn is_price_maker(&self) -> bool {
        self.assets.iter().any(|asset| asset.site.is_price_maker)
    }
}
