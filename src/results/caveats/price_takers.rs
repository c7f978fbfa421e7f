//! The warning that portfolios, which plan as price takers, moved the prices that they trade at.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::MOST_NAMED;
use crate::error::listing;
use crate::market::price_impact::PriceImpact;
use crate::results::Day;

/// Taking prices as given is a fair approximation while a portfolio's own effect on them costs it less
/// than this share of its net sales or purchases. For a store those are its margin.
const TOLERATED_ALONE: f64 = 0.1;
/// Many small portfolios may rightly move prices further together. Past this share their plans, which
/// all rest on the same past prices, no longer fit the prices that they bring about.
const TOLERATED_TOGETHER: f64 = 1.0 / 3.0;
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
        let is_large = |loss: f64, impact: &PriceImpact, tolerated: f64| {
            loss > tolerated * impact.net_value
                && loss > (TOLERATED_SHARE_OF_TURNOVER * impact.turnover).max(NO_LOSS)
        };
        let together: PriceImpact = self.0.values().copied().sum();
        let are_large_together = is_large(together.loss, &together, TOLERATED_TOGETHER);
        // A loss comes from the trades of all. Where prices rise evenly with demand, the part that a
        // portfolio causes itself is its share of all the losses.
        let all_losses: f64 = self.0.values().map(|impact| impact.loss.abs()).sum();
        let is_affected = |impact: &PriceImpact| {
            let share = if are_large_together { 1.0 } else { impact.loss.abs() / all_losses.max(NO_LOSS) };
            is_large(share * impact.loss, impact, TOLERATED_ALONE)
        };
        let mut affected: Vec<_> = self.0.iter().filter(|(_, impact)| is_affected(impact)).collect();
        affected.sort_by(|a, b| b.1.loss.total_cmp(&a.1.loss));
        let shifts: Vec<String> = affected
            .iter()
            .map(|(portfolio, impact)| format!("{portfolio} by {:.2}", impact.loss / impact.volume))
            .collect();
        (!shifts.is_empty()).then(|| {
            format!(
                "portfolios plan as price takers, but their trades move the day-ahead price against them ({} per \
                 MWh traded); portfolios that knew this would trade less, so these prices and profits are not \
                 those of their best plans; price_maker = true makes an owner plan for its own effect",
                listing(&shifts, MOST_NAMED)
            )
        })
    }
}
