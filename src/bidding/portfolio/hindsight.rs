//! What a price maker would have gained on a day by other day-ahead positions, with all other bids as they were.

use super::price_making::{Conduct, Residual};
use super::{Course, Plan, Portfolio, Positions, sum_of};
use crate::error::Result;
use crate::math::dot;

/// Blends go from the plan that was bid to each other plan in this many steps.
const BLEND_STEPS: u32 = 20;

/// Gains over the positions that were bid, on the day's own residual curves and forecast.
#[derive(Clone)]
pub(crate) struct Hindsight {
    /// With the best plan for the day as it was, which nobody could have known.
    pub best_gain: f64,
    /// With each rule that could have been followed in the morning, by its parameter. From 0 to 1 the positions move
    /// to those of a price taker, and from 0 to −1 to those of a price maker that counts its own effect twice.
    pub rule_gains: Vec<(f64, f64)>,
}

impl Portfolio<'_> {
    /// For a portfolio with one future, what day-ahead positions earn at the prices that they bring about.
    fn revenue(&self, sold: &Positions) -> f64 {
        let at_given_prices: f64 = sold.iter().map(|(bus, mw)| dot(&self.futures()[0].prices[bus], mw)).sum();
        at_given_prices * self.intervals().length().0 + self.gain_from_price_changes(sold)
    }

    /// Its objective, had it sold these positions of a plan that it made on other futures.
    fn value_of_positions(&self, sold: &Positions, plan: &Plan) -> Result<f64> {
        let operations = match self.setting.imbalance {
            Some(_) => self.setting.redispatch(&self.holdings, sold, self.setting.outlook)?,
            None => plan.cheapest_operations(&self.holdings),
        };
        Ok(self.objective(&[Course { positions: sold.clone(), operations }]))
    }

    /// This portfolio faces the day as it was, and `morning` is the same as it planned, which gave it `plan` and `sold`.
    /// A blend of two plans is taken to cost the same blend of their costs, which overstates a convex cost.
    pub(crate) fn hindsight(
        &self,
        morning: &Portfolio,
        expected: Residual,
        (plan, sold): (&Plan, &Positions),
    ) -> Result<Hindsight> {
        let profit = self.value_of_positions(sold, plan)?;
        let (own_cost, mut rule_gains) = (self.revenue(sold) - profit, Vec::new());
        for (sign, conduct) in [(1.0, Conduct::COMPETITIVE), (-1.0, Conduct::OVERCAUTIOUS)] {
            let other = morning.facing(expected.with_conduct(conduct)).plan(None)?;
            let positions = &other.courses[0].positions;
            let other_cost = self.revenue(positions) - self.value_of_positions(positions, &other)?;
            for share in (1..=BLEND_STEPS).map(|step| f64::from(step) / f64::from(BLEND_STEPS)) {
                let revenue = self.revenue(&sum_of([(1.0 - share, sold), (share, positions)]));
                rule_gains
                    .push((sign * share, revenue - (1.0 - share) * own_cost - share * other_cost - profit));
            }
        }
        let best_gain =
            rule_gains.iter().map(|rule| rule.1).fold(self.plan(None)?.objective - profit, f64::max);
        Ok(Hindsight { best_gain: best_gain.max(0.0), rule_gains })
    }
}
