//! The warning that portfolios, which plan as price takers, moved the prices that they trade at.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::MOST_NAMED;
use crate::error::listing;
use crate::market::price_impact::PriceImpact;
use crate::results::Day;

/// Taking prices as given is a fair approximation while their movement costs a portfolio less than
/// this share of its net sales or purchases. For a store those are its margin.
const TOLERATED_SHARE_OF_NET_VALUE: f64 = 0.1;
/// A loss below this share of turnover is too small to mention, however thin the margin is.
const TOLERATED_SHARE_OF_TURNOVER: f64 = 0.01;
/// A smaller loss is rounding, which matters where prices are zero.
const NO_LOSS: f64 = 1e-6;

/// Each portfolio's sums over the run. A day's net value counts without its sign, so that days of
/// buying and days of selling do not cancel.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PriceTakers(BTreeMap<Arc<str>, PriceImpact>);

impl PriceTakers {
    pub(super) fn add(&mut self, day: &Day) {
        for (portfolio, today) in &day.price_impacts {
            let total = self.0.entry(portfolio.clone()).or_default();
            *total = [*total, PriceImpact { net_value: today.net_value.abs(), ..*today }].into_iter().sum();
        }
    }

    pub(super) fn warning(&self) -> Option<String> {
        let is_large = |impact: &PriceImpact| {
            impact.loss > TOLERATED_SHARE_OF_NET_VALUE * impact.net_value
                && impact.loss > (TOLERATED_SHARE_OF_TURNOVER * impact.turnover).max(NO_LOSS)
        };
        let mut affected: Vec<_> = self.0.iter().filter(|(_, impact)| is_large(impact)).collect();
        affected.sort_by(|a, b| b.1.loss.total_cmp(&a.1.loss));
        let shifts: Vec<String> = affected
            .iter()
            .map(|(portfolio, impact)| format!("{portfolio} by {:.2}", impact.loss / impact.volume))
            .collect();
        (!shifts.is_empty()).then(|| {
            format!(
                "portfolios plan as price takers, but their trades move the day-ahead price against them ({} per \
                 MWh traded); a portfolio that knew this would trade less, so these prices and profits are not \
                 those of its best plan",
                listing(&shifts, MOST_NAMED)
            )
        })
    }
}
