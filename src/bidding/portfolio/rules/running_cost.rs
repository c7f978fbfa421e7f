//! The running cost of a unit or a flexible load, with straight pieces for its quadratic part.

use super::{Formulation, Writer};
use crate::bidding::portfolio::asset::mean_power;
use crate::bidding::portfolio::curved::{Curved, Pieces};
use crate::bidding::portfolio::dominance::RunningCost;
use crate::math::linear::INFINITY;
use crate::time::mean;

impl Writer<'_> {
    /// Adds the running cost of every interval. `ranges` are the least and the most that the power can be.
    pub(super) fn add_running_cost(
        &mut self,
        part: &mut Formulation,
        cost: &RunningCost,
        ranges: &[(f64, f64)],
    ) {
        let (holding, length) = (self.holding, self.intervals.length().0);
        let mean_mw_at = |mw: &[f64]| mean_power(mw, holding.state.mw, holding.asset.kind.is_ramped());
        let (least, most): (Vec<f64>, Vec<f64>) = ranges.iter().copied().unzip();
        let (least, most) = (mean_mw_at(&least), mean_mw_at(&most));
        let known =
            self.known.as_ref().filter(|_| self.scope.choices.is_empty()).map(|known| mean_mw_at(&known.mw));
        for (interval, mean_mw) in part.mean_mw.iter().enumerate() {
            part.cost.add_all(cost.linear * length, mean_mw);
            if cost.quadratic > 0.0 {
                let best_at = |price: f64| (price - cost.linear) / (2.0 * cost.quadratic);
                let [low, price, high] = self.likely_values(interval).map(best_at);
                let (focus, pieces) = match &known {
                    Some(known) => ((known[interval], known[interval]), Pieces::Chords),
                    None => ((low, high), Pieces::Tangents),
                };
                let curved = Curved {
                    factor: cost.quadratic,
                    range: (least[interval], most[interval]),
                    at_prices: [low, price, high],
                };
                part.cost
                    .add_all(length, &curved.add(self.program, mean_mw, focus, self.scope.tolerance, pieces));
            }
        }
    }

    /// An interval's price, between the least and the most that a MWh is likely to be worth to the portfolio then.
    fn likely_values(&self, interval: usize) -> [f64; 3] {
        let outlook = self.setting.outlook;
        let mean_price = |prices: &[f64]| mean(&prices[outlook.intervals.within(self.intervals, interval)]);
        let price = mean_price(self.prices());
        let (low, high) = match self.setting.imbalance {
            Some(dual) => (dual.sell(price), dual.buy(price)),
            None => outlook
                .futures
                .iter()
                .map(|future| mean_price(&future.prices[&self.holding.asset.bus]))
                .fold((INFINITY, -INFINITY), |(low, high), price| (low.min(price), high.max(price))),
        };
        [low, price, high]
    }
}
