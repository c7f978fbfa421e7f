//! How portfolios plan, and where their price and weather scenarios come from.

use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::Effort;
use crate::math::risk::Risk;

/// How portfolios plan.
#[derive(Clone, Debug)]
pub(crate) struct Planning {
    pub risk: Risk,
    /// A run and a study have different defaults.
    pub effort: Option<Effort>,
    pub outlook: OutlookSource,
}

impl Planning {
    pub(super) fn new(risk: Risk, effort: Option<Effort>, outlook: OutlookSource) -> Self {
        Self { risk, effort, outlook }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum OutlookSource {
    History { days: usize, scenarios: usize },
    File(Outlook),
}
