//! Branch and bound over the blocks to accept.
//!
//! A node's relaxation lets every undecided block take any ratio. At its prices such a block cannot
//! lose, so only a block that the search has forced in can. If no prices spare it a loss, some other
//! accepted block must go: accepting more on top of an optimal selection cannot help, since prices
//! that supported the larger selection would support this one too. So the search misses no better selection.

use super::program::BlockProgram;
use crate::error::Result;
use crate::math::bounded::{Bounds, LinearBound};
use crate::math::separable::Optimum;

/// Two costs that differ by less than this share of them are equal.
const COST_ROUNDING: f64 = 1e-11;

#[derive(Clone, Copy, PartialEq)]
enum Decision {
    Open,
    Accepted,
    Rejected,
}

#[derive(Clone)]
struct Node {
    decisions: Vec<Decision>,
    /// No selection with these decisions costs less.
    lower_bound: f64,
}

impl Node {
    fn with(&self, block: usize, decision: Decision, lower_bound: f64) -> Self {
        let mut decisions = self.decisions.clone();
        decisions[block] = decision;
        Self { decisions, lower_bound }
    }
}

/// Blocks to accept, for which there are prices at which none loses.
pub(super) struct Selection {
    /// Of all the program's variables.
    pub values: Vec<f64>,
    /// The limits of the blocks' variables, once it is settled which are accepted.
    pub bounds: Vec<Bounds>,
    pub cost: f64,
    /// If the search stopped at its node limit, the least that any selection can cost.
    pub lower_bound: Option<f64>,
}

struct Search<'a, 'b> {
    program: &'a mut BlockProgram<'b>,
    relaxation: LinearBound,
    best: Option<Selection>,
    /// The nodes that are left, with the lowest bound last.
    waiting: Vec<Node>,
}

/// The selection with the greatest welfare, or `None` if the network allows no dispatch at all.
pub(super) fn best(program: &mut BlockProgram, most_nodes: u32) -> Result<Option<Selection>> {
    let root = Node { decisions: vec![Decision::Open; program.blocks.len()], lower_bound: f64::NEG_INFINITY };
    let mut search =
        Search { relaxation: LinearBound::new(program.problem())?, program, best: None, waiting: Vec::new() };
    let (mut next, mut nodes) = (Some(root), 0);
    while let Some(node) = next.take().or_else(|| search.waiting.pop()) {
        if !search.may_improve(node.lower_bound) {
            continue;
        }
        if let Some(best) = search.best.as_mut().filter(|_| nodes >= most_nodes) {
            let lowest = search.waiting.last().map_or(f64::INFINITY, |other| other.lower_bound);
            best.lower_bound = Some(lowest.min(node.lower_bound));
            break;
        }
        nodes += 1;
        next = search.explore(node)?;
    }
    Ok(search.best)
}

impl Search<'_, '_> {
    fn may_improve(&self, cost: f64) -> bool {
        self.best.as_ref().is_none_or(|best| cost < best.cost - COST_ROUNDING * best.cost.abs())
    }

    fn postpone(&mut self, node: Node) {
        if self.may_improve(node.lower_bound) {
            let position = self.waiting.partition_point(|other| other.lower_bound >= node.lower_bound);
            self.waiting.insert(position, node);
        }
    }

    fn bounds(&self, decisions: impl Iterator<Item = Decision>) -> Vec<Bounds> {
        let bounds = decisions.zip(self.program.blocks).enumerate().map(|(position, (decision, block))| {
            let (least, most) = match decision {
                Decision::Open => (0.0, 1.0),
                Decision::Accepted => (block.min_ratio, 1.0),
                Decision::Rejected => (0.0, 0.0),
            };
            (self.program.variable(position), least * block.largest_mw(), most * block.largest_mw())
        });
        bounds.collect()
    }

    /// Solves a node's relaxation and branches on it. Returns the child to go on with at once, if there is one.
    fn explore(&mut self, node: Node) -> Result<Option<Node>> {
        let bounds = self.bounds(node.decisions.iter().copied());
        let Some((relaxed, cost)) = self.relaxation.minimise(&bounds)? else { return Ok(None) };
        if !self.may_improve(cost) {
            return Ok(None);
        }
        let (blocks, ratios) = (self.program.blocks, self.program.ratios(&relaxed.values));
        let shortfall = |block: usize| {
            let energy: f64 = blocks[block].legs.iter().map(|leg| leg.mw.abs()).sum();
            energy * ratios[block].min(blocks[block].min_ratio - ratios[block])
        };
        let fractional = (0..blocks.len())
            .filter(|&block| node.decisions[block] == Decision::Open && shortfall(block) > 0.0)
            .max_by(|&a, &b| shortfall(a).total_cmp(&shortfall(b)));
        if let Some(block) = fractional {
            let [accepted, rejected] =
                [Decision::Accepted, Decision::Rejected].map(|decision| node.with(block, decision, cost));
            // Rejecting alone always ends in a valid selection, so the first descent does just that.
            let rounds_up = self.best.is_some() && ratios[block] > blocks[block].min_ratio / 2.0;
            let (first, second) = if rounds_up { (accepted, rejected) } else { (rejected, accepted) };
            self.postpone(second);
            return Ok(Some(first));
        }

        let decided = |block: usize| match node.decisions[block] {
            Decision::Open if ratios[block] > 0.0 => Decision::Accepted,
            Decision::Open => Decision::Rejected,
            decision => decision,
        };
        let bounds = self.bounds((0..blocks.len()).map(decided));
        let problem = self.program.problem();
        let exact = if problem.is_linear() { None } else { problem.minimise_within(&bounds)? };
        let optimum = exact.as_ref().unwrap_or(&relaxed);
        if self.program.formulation.monitor_branches(&optimum.values, 0.0) {
            self.relaxation = LinearBound::new(self.program.problem())?;
            return Ok(Some(node));
        }
        if self.program.has_prices_without_loss(optimum, &bounds)? {
            let cost = self.program.problem().cost(&optimum.values);
            if self.may_improve(cost) {
                self.best =
                    Some(Selection { values: optimum.values.clone(), bounds, cost, lower_bound: None });
            }
        } else {
            self.postpone_other_selections(node, (&relaxed, cost), &ratios);
        }
        Ok(None)
    }

    /// Divides a node among children that each differ from its relaxation in one more open block.
    fn postpone_other_selections(
        &mut self,
        mut node: Node,
        (relaxed, cost): (&Optimum, f64),
        ratios: &[f64],
    ) {
        let (blocks, problem) = (self.program.blocks, self.program.problem());
        // Accepting an exclusive block can curtail the others of its group, which acts like rejecting a part of them.
        let has_curtailable = blocks.iter().any(|block| block.min_ratio < 1.0);
        let may_curtail = |block: usize| has_curtailable && blocks[block].exclusive.is_some();
        let extra_cost = |block: usize| {
            let variable = self.program.variable(block);
            let gain = problem.variables[variable].price(&relaxed.duals) - problem.variables[variable].cost;
            (gain * relaxed.values[variable]).max(0.0)
        };
        let mut changes: Vec<(usize, f64)> = (0..blocks.len())
            .filter(|&block| node.decisions[block] == Decision::Open)
            .filter(|&block| ratios[block] > 0.0 || may_curtail(block))
            .map(|block| (block, extra_cost(block)))
            .collect();
        changes.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (block, extra_cost) in changes {
            let (kept, changed) = match ratios[block] > 0.0 {
                true => (Decision::Accepted, Decision::Rejected),
                false => (Decision::Rejected, Decision::Accepted),
            };
            self.postpone(node.with(block, changed, cost + extra_cost));
            node.decisions[block] = kept;
        }
    }
}
