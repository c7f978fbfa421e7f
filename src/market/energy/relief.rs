//! A fast path for a congested interval with one island, nothing shed or spilled, and no tie to break.

use super::Dispatch;
use super::congested::{Area, Decision};
use super::merit::Turn;
use crate::grid::NetworkRows;
use crate::math::few_rows::{FewRows, Quantity};

/// A price this near to that of shedding or spilling is left to the general method.
const NEAR_LAST_RESORT: f64 = 1e-5;

impl Area<'_> {
    /// Starts from the merit order, whose flows are `flows`, and returns the new ones. With `None` it has changed nothing.
    pub(super) fn relieve(&self, dispatch: &mut Dispatch, flows: &[f64]) -> Option<Vec<f64>> {
        let topology = self.topology;
        let first = self.buses().next().filter(|_| {
            self.islands.len() == 1 && !topology.network().links.iter().any(|link| self.holds(link.from))
        })?;
        let decisions = self.merge_blocks(dispatch, |turn| turn == Turn::Offer);
        let offers = || {
            decisions.iter().filter_map(|decision| {
                if let Decision::Blocks { bus, merged, .. } = decision { Some((*bus, merged)) } else { None }
            })
        };
        let mut base = dispatch.base.clone();
        for ((block, &(_, bus)), mw) in dispatch.blocks.iter().zip(&dispatch.origins).zip(&dispatch.accepted)
        {
            base[bus.0] +=
                if self.holds(bus) { f64::from(block.turn == Turn::Spillable) * block.mw } else { *mw };
        }
        let flows_with = |values: &[f64]| {
            let mut injections = base.clone();
            offers().zip(values).for_each(|((bus, _), mw)| injections[bus.0] += mw);
            topology.flows(&injections)
        };
        let mut problem = FewRows::new(
            offers()
                .map(|(_, block)| Quantity {
                    width: block.mw,
                    cost: block.from,
                    slope: (block.to - block.from) / block.mw,
                })
                .collect(),
        );

        let (mut rows, mut rows_added) = (NetworkRows::new(topology, self.islands.clone(), base.clone()), 0);
        self.monitor_branches(&mut rows, flows);
        let (optimum, flows) = loop {
            for row in rows_added..rows.len() {
                // The balance comes first, and its dual starts at the price of the merit order.
                let dual = if row == 0 { dispatch.lmp[first.0] } else { 0.0 };
                let weights = offers().map(|(bus, _)| bus).map(rows.weights(row)).collect();
                problem.add_row(weights, rows.bounds(row), dual);
            }
            rows_added = rows.len();
            let (near, optimum) = (problem.approach()?, problem.sole_optimum());
            let flows = flows_with(optimum.as_ref().map_or(&near, |optimum| &optimum.values));
            if !self.monitor_branches(&mut rows, &flows) {
                break (optimum?, flows);
            }
        };

        let prices = rows.prices(&optimum.duals);
        let last_resorts = || {
            dispatch
                .blocks
                .iter()
                .zip(&dispatch.origins)
                .enumerate()
                .filter(|(_, (block, (_, bus)))| block.turn != Turn::Offer && self.holds(*bus))
        };
        let is_clear = last_resorts().all(|(_, (block, (_, bus)))| {
            (prices[bus.0] - block.from) * if block.turn == Turn::Spillable { 1.0 } else { -1.0 }
                > NEAR_LAST_RESORT
        });
        let unused: Vec<(usize, f64)> = last_resorts()
            .map(|(index, (block, _))| (index, f64::from(block.turn == Turn::Spillable) * block.mw))
            .collect();
        is_clear.then(|| {
            unused.into_iter().for_each(|(index, mw)| dispatch.accepted[index] = mw);
            decisions
                .iter()
                .zip(optimum.values)
                .for_each(|(decision, value)| decision.apply(value, dispatch));
            self.set_prices(dispatch, &rows, &optimum.duals, &prices);
            flows
        })
    }
}
