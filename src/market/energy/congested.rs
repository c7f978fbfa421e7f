//! Clearing an area under branch limits, which join the problem as the flows reach them.

use super::Dispatch;
use super::merit::{Block, Turn};
use crate::error::Result;
use crate::grid::{NetworkRows, Topology};
use crate::math::separable::{Problem, Variable};
use crate::math::ties::{SHARE_COST, break_ties};
use crate::units::BusId;

/// Relieving the worst overloads relieves most others, so only this many join in a round,
/// or half as many as are monitored already.
const JOIN_PER_ROUND: usize = 40;

/// Islands that DC links join.
pub(super) struct Area<'a> {
    pub topology: &'a Topology,
    pub islands: Vec<usize>,
}

/// What one variable of the problem stands for.
pub(super) enum Decision {
    /// Blocks at one bus with the same prices, which share pro rata. `merged` is their sum.
    Blocks { bus: BusId, merged: Block, members: Vec<usize> },
    /// Flow on a link, along it if `direction` is 1 and against it if −1.
    Link { link: usize, direction: f64, mw: f64 },
}

impl<'a> Area<'a> {
    pub(super) fn new(topology: &'a Topology, islands: Vec<usize>) -> Self {
        Self { topology, islands }
    }

    pub(super) fn holds(&self, bus: BusId) -> bool {
        self.topology.island_count() == 1 || self.islands.contains(&self.topology.island(bus))
    }

    pub(super) fn buses(&self) -> impl Iterator<Item = BusId> {
        self.topology.network().bus_ids().filter(|&bus| self.holds(bus))
    }

    /// Whether the merit order, with idle links, is already the answer here.
    pub(super) fn is_settled(&self, balanced: &[bool], flows: &[f64]) -> bool {
        let mut links = self.topology.network().links.iter().filter(|link| self.holds(link.from));
        matches!(self.islands[..], [island] if balanced[island])
            && links.all(|link| link.min_mw <= 0.0 && 0.0 <= link.max_mw)
            && self.at_limits(flows).is_empty()
    }

    /// The branches at or past a limit, worst first.
    fn at_limits(&self, flows: &[f64]) -> Vec<usize> {
        let mut found = self.topology.at_limits(flows, 0.0);
        found.retain(|&index| self.holds(self.topology.network().branches[index].from));
        found
    }

    /// Rewrites this area's part of `dispatch`, whose flows are `flows`. False if it is infeasible.
    pub(super) fn clear(&self, dispatch: &mut Dispatch, flows: Vec<f64>) -> Result<bool> {
        // A link's least flow gives way only where the interval cannot clear with it.
        Ok(self.optimise(dispatch, flows.clone(), true)? || self.optimise(dispatch, flows, false)?)
    }

    fn optimise(&self, dispatch: &mut Dispatch, mut flows: Vec<f64>, least_link_flows: bool) -> Result<bool> {
        let network = self.topology.network();
        let mut decisions = self.merge_blocks(dispatch, |_| true);
        let mut base = dispatch.base.clone();
        let mut base_link_flows = dispatch.link_flows.clone();
        for (index, link) in network.links.iter().enumerate().filter(|(_, link)| self.holds(link.from)) {
            let least = link.base_flow_mw(least_link_flows);
            base[link.from.0] -= least;
            base[link.to.0] += least;
            base_link_flows[index] = least;
            let room = [(1.0, link.max_mw - least), (-1.0, least - link.min_mw)];
            decisions.extend(
                room.into_iter().filter(|&(_, mw)| mw > 0.0).map(|(direction, mw)| Decision::Link {
                    link: index,
                    direction,
                    mw,
                }),
            );
        }

        let mut rows = NetworkRows::new(self.topology, self.islands.clone(), base);
        self.monitor_branches(&mut rows, &flows);
        loop {
            let problem = Problem {
                variables: decisions.iter().map(|decision| self.variable(decision, &rows)).collect(),
                rows: (0..rows.len()).map(|row| rows.bounds(row)).collect(),
            };

            // Where several sets of prices fit, take the lowest in sum: the cost of the last MW accepted.
            let price_sum: Vec<f64> =
                (0..rows.len()).map(|row| self.buses().map(rows.weights(row)).sum()).collect();
            let Some(optimum) = problem.minimise(&price_sum)? else { return Ok(false) };
            let values = break_ties(
                &problem,
                &optimum,
                &[
                    &|index| (decisions[index].turn_cost(), 0.0),
                    &|index| (0.0, decisions[index].share_slope(false)),
                    &|index| (0.0, decisions[index].share_slope(true)),
                ],
            )?;

            dispatch.link_flows.clone_from(&base_link_flows);
            for (decision, value) in decisions.iter().zip(values) {
                decision.apply(value, dispatch);
            }
            flows = dispatch.flows();
            if !self.monitor_branches(&mut rows, &flows) {
                self.set_prices(dispatch, &rows, &optimum.duals, &rows.prices(&optimum.duals));
                return Ok(true);
            }
        }
    }

    /// One decision for each set of like blocks, in an order that does not depend on the bids' order.
    pub(super) fn merge_blocks(&self, dispatch: &Dispatch, takes: fn(Turn) -> bool) -> Vec<Decision> {
        let key = |&index: &usize| {
            let block = dispatch.blocks[index];
            (
                self.topology.network().number(dispatch.origins[index].1),
                block.from.to_bits(),
                block.to.to_bits(),
                block.turn,
            )
        };
        let mut order: Vec<usize> = (0..dispatch.blocks.len())
            .filter(|&index| takes(dispatch.blocks[index].turn) && self.holds(dispatch.origins[index].1))
            .collect();
        order.sort_by_key(key);
        order
            .chunk_by(|a, b| key(a) == key(b))
            .map(|members| Decision::Blocks {
                bus: dispatch.origins[members[0]].1,
                merged: Block {
                    mw: members.iter().map(|&index| dispatch.blocks[index].mw).sum(),
                    ..dispatch.blocks[members[0]]
                },
                members: members.to_vec(),
            })
            .collect()
    }

    /// Monitors the branches that have come to a limit. False if there were none to add.
    pub(super) fn monitor_branches(&self, rows: &mut NetworkRows, flows: &[f64]) -> bool {
        let mut joining = self.at_limits(flows);
        joining.retain(|&branch| !rows.is_monitored(branch));
        joining.truncate(JOIN_PER_ROUND.max(rows.monitored_branches().len() / 2));
        for &branch in &joining {
            rows.monitor(branch);
        }
        !joining.is_empty()
    }

    fn variable(&self, decision: &Decision, rows: &NetworkRows) -> Variable {
        match *decision {
            Decision::Blocks { bus, merged, .. } => Variable {
                width: merged.mw,
                cost: merged.from,
                slope: (merged.to - merged.from) / merged.mw,
                weights: sparse(rows.column(bus)),
            },
            Decision::Link { link, direction, mw } => {
                let link = &self.topology.network().links[link];
                let ends = rows.column(link.to).zip(rows.column(link.from));
                Variable {
                    width: mw,
                    cost: 0.0,
                    slope: 0.0,
                    weights: sparse(ends.map(|(to, from)| direction * (to - from))),
                }
            }
        }
    }

    pub(super) fn set_prices(
        &self,
        dispatch: &mut Dispatch,
        rows: &NetworkRows,
        duals: &[f64],
        prices: &[f64],
    ) {
        self.buses().for_each(|bus| dispatch.lmp[bus.0] = prices[bus.0]);
        rows.write_shadow_prices(duals, &mut dispatch.shadow_prices);
    }
}

fn sparse(weights: impl IntoIterator<Item = f64>) -> Vec<(usize, f64)> {
    weights.into_iter().enumerate().filter(|&(_, weight)| weight != 0.0).collect()
}

impl Decision {
    /// The first tie-break: shed and spill as little as possible.
    fn turn_cost(&self) -> f64 {
        match self {
            Self::Blocks { merged: Block { turn: Turn::Spillable, .. }, .. } => -1.0,
            Self::Blocks { merged: Block { turn: Turn::Shedding, .. }, .. } => 1.0,
            _ => 0.0,
        }
    }

    /// The later tie-breaks, for blocks and then for links. A marginal cost equal to the share in
    /// use evens the shares out as far as the network lets it.
    fn share_slope(&self, of_links: bool) -> f64 {
        match (self, of_links) {
            (Self::Blocks { merged: Block { mw, .. }, .. }, false) | (Self::Link { mw, .. }, true) => {
                SHARE_COST / mw
            }
            _ => 0.0,
        }
    }

    pub(super) fn apply(&self, value: f64, dispatch: &mut Dispatch) {
        match self {
            Self::Blocks { merged, members, .. } => {
                for &index in members {
                    dispatch.accepted[index] = dispatch.blocks[index].mw * (value / merged.mw);
                }
            }
            Self::Link { link, direction, .. } => dispatch.link_flows[*link] += direction * value,
        }
    }
}
