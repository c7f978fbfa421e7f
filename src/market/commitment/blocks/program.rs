//! A horizon's program with a variable for each block, and the rows that link blocks to each other.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::market::blocks::{Block, families};
use crate::market::commitment::Horizon;
use crate::market::commitment::formulation::{Formulation, Purpose};
use crate::math::model::Sum;
use crate::math::separable::Problem;

/// A ratio this near to 0, to its least value or to 1 is at it.
pub(super) const RATIO_ROUNDING: f64 = 1e-8;

pub(super) struct BlockProgram<'a> {
    pub formulation: Formulation<'a>,
    pub blocks: &'a [Block],
    /// For each block, itself and its descendants.
    pub families: Vec<Vec<usize>>,
    /// The position of the first block's variable. The others follow it.
    first_variable: usize,
}

impl<'a> BlockProgram<'a> {
    /// Each block's variable is the accepted MW of its largest leg, so that it has the scale of a simple order.
    pub(super) fn new(horizon: &'a Horizon<'a>, blocks: &'a [Block]) -> Result<Self> {
        let statuses = horizon.statuses(None, |_| true);
        if statuses.iter().flatten().any(Option::is_none) {
            return Err(Error::input("block orders cannot go with units that the ISO commits"));
        }
        let mut formulation = Formulation::without_network(horizon, &statuses, Purpose::Dispatch);
        let (model, mut injections) = (&mut formulation.model, Vec::new());
        let first_variable = model.problem.variables.len();
        let mut ratios = Vec::new();
        for block in blocks {
            let size = block.largest_mw();
            let ratio = model.variable(size, -block.gain(|_| 0.0) / size, 0.0).times(1.0 / size);
            injections.extend(block.legs.iter().map(|leg| (leg.interval, leg.bus, ratio.times(leg.mw))));
            ratios.push(ratio);
        }
        let mut groups: BTreeMap<usize, (Sum, f64)> = BTreeMap::new();
        for (block, ratio) in blocks.iter().zip(&ratios) {
            if let Some(parent) = block.parent {
                let excess = ratio.clone().plus(-1.0, &ratios[parent]);
                model.row(f64::NEG_INFINITY, 0.0, &excess.times(block.largest_mw()));
            }
            if let Some(group) = block.exclusive {
                let (sum, size) = groups.entry(group).or_default();
                sum.add_all(1.0, ratio);
                *size = size.max(block.largest_mw());
            }
        }
        for (sum, size) in groups.into_values() {
            model.row(f64::NEG_INFINITY, size, &sum.times(size));
        }
        formulation.add_network(&injections, &[]);
        Ok(Self { formulation, blocks, families: families(blocks), first_variable })
    }

    pub(super) fn problem(&self) -> &Problem {
        &self.formulation.model.problem
    }

    pub(super) fn variable(&self, block: usize) -> usize {
        self.first_variable + block
    }

    pub(super) fn ratios(&self, values: &[f64]) -> Vec<f64> {
        let ratio = |(position, block): (usize, &Block)| {
            let ratio = values[self.variable(position)] / block.largest_mw();
            let mut limits = [0.0, 1.0, block.min_ratio].into_iter();
            limits.find(|limit| (ratio - limit).abs() <= RATIO_ROUNDING).unwrap_or(ratio).clamp(0.0, 1.0)
        };
        self.blocks.iter().enumerate().map(ratio).collect()
    }
}
