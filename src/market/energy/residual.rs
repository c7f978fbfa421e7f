//! The residual demand that one seller faces: an interval cleared again and again, with only that seller's bids changed.
//!
//! Without branch limits this is the merit order, and exact. On a network, flat offers are tilted a little,
//! so that the duals alone fix the dispatch, and each clearing starts from the duals of the last. Prices are then
//! within about a thousandth of a unit of the ISO's, and a clearing takes microseconds where a tie costs the ISO's milliseconds.

use super::ladder::Ladder;
use super::merit::{self, Block, Turn};
use super::{Bid, Dispatch, PriceLimits, clear_for_prices};
use crate::error::Result;
use crate::grid::{NetworkRows, Topology};
use crate::math::few_rows::{FewRows, NEARLY_MET, Quantity, TILT};
use crate::math::scale::Scale;
use crate::units::{BusId, Mw, Price};

/// Demand is lowered and every limit widened by this, so that where several prices fit, the lowest is found, as by the ISO.
const SLACK: f64 = 3.0 * NEARLY_MET;

/// What came of a seller's bids.
pub(crate) struct Sales {
    /// The net injection of each bid.
    pub sold: Vec<Mw>,
    /// By bus.
    pub lmp: Vec<Price>,
}

pub(crate) struct Residual<'a> {
    topology: &'a Topology,
    limits: PriceLimits,
    rivals: Vec<(BusId, &'a Bid)>,
    /// The rivals' bids as blocks, none of them accepted.
    blocks: Dispatch<'a>,
    limits_flows: bool,
    ladder: Option<Ladder>,
    tilted: Option<Tilted<'a>>,
}

impl<'a> Residual<'a> {
    pub(crate) fn new(topology: &'a Topology, limits: PriceLimits, rivals: Vec<(BusId, &'a Bid)>) -> Self {
        let blocks = Dispatch::new(topology, &rivals, Some(limits));
        Self {
            topology,
            limits,
            rivals,
            blocks,
            limits_flows: topology.network().limits_flows(),
            ladder: None,
            tilted: None,
        }
    }

    pub(crate) fn clear(&mut self, own: &[(BusId, &Bid)]) -> Result<Sales> {
        let added = Dispatch::new(self.topology, own, Some(self.limits));
        let quickly = match self.topology.island_count() {
            1 if !self.limits_flows && self.topology.network().links.is_empty() => {
                self.in_merit_order(&added)
            }
            1 => self.tilted.get_or_insert_with(|| Tilted::new(&self.blocks, &added)).clear(&added),
            _ => None,
        };
        let Some((accepted, lmp)) = quickly else {
            let all: Vec<(BusId, &Bid)> = own.iter().chain(&self.rivals).copied().collect();
            let clearing = clear_for_prices(self.topology, &all, self.limits)?;
            let sold = clearing.awards[..own.len()].iter().map(|award| award.net()).collect();
            return Ok(Sales { sold, lmp: clearing.lmp });
        };
        // A fixed injection is among the blocks, since it may be spilled.
        let mut sold: Vec<Mw> = own.iter().map(|(_, bid)| bid.fixed.min(Mw(0.0))).collect();
        added.origins.iter().zip(accepted).for_each(|(&(bid, _), mw)| sold[bid] += Mw(mw));
        Ok(Sales { sold, lmp })
    }

    /// What is accepted of each added block, and the prices.
    fn in_merit_order(&mut self, added: &Dispatch) -> Option<(Vec<f64>, Vec<Price>)> {
        let need = -added.base.iter().chain(&self.blocks.base).sum::<f64>();
        let ladder = self.ladder.get_or_insert_with(|| Ladder::of(&self.blocks.blocks));
        let (rivals, accepted) =
            ladder.between(need - added.blocks.iter().map(|block| block.mw).sum::<f64>(), need);
        let merit = merit::clear(&[&added.blocks[..], rivals].concat(), need - accepted)?;
        Some((merit.accepted, vec![Price(merit.price?); added.base.len()]))
    }
}

/// Where a quantity is injected, and for a DC link where it is withdrawn.
type Ends = (BusId, Option<BusId>);

/// A network of one island. Quantities and duals are in the units of `scale`.
struct Tilted<'a> {
    topology: &'a Topology,
    scale: Scale,
    quantities: Vec<Quantity>,
    ends: Vec<Ends>,
    base: Vec<f64>,
    rows: NetworkRows<'a>,
    /// For each row so far, the weights of the rivals' quantities, and its last dual.
    weights: Vec<Vec<f64>>,
    duals: Vec<f64>,
}

/// At one price, spillable output is taken before offers, and those before load is shed.
fn quantity(block: &Block, scale: Scale) -> Quantity {
    let turn = match block.turn {
        Turn::Spillable => -2.0,
        Turn::Offer => 0.0,
        Turn::Shedding => 2.0,
    };
    let (width, rise) = (block.mw / scale.power, (block.to - block.from) / scale.price);
    Quantity { width, cost: block.from / scale.price + turn * TILT, slope: rise.max(TILT) / width }
}

impl<'a> Tilted<'a> {
    fn new(rivals: &Dispatch<'a>, added: &Dispatch) -> Self {
        let topology = rivals.topology;
        let offers = || rivals.blocks.iter().chain(&added.blocks).filter(|block| block.turn == Turn::Offer);
        let scale = Scale::of_energy(offers().map(|block| block.from), offers().map(|block| block.mw));
        let mut quantities: Vec<Quantity> =
            rivals.blocks.iter().map(|block| quantity(block, scale)).collect();
        let mut ends: Vec<Ends> = rivals.origins.iter().map(|&(_, bus)| (bus, None)).collect();
        let mut base = rivals.base.clone();
        for link in &topology.network().links {
            base[link.from.0] -= link.min_mw;
            base[link.to.0] += link.min_mw;
            if link.max_mw > link.min_mw {
                let width = (link.max_mw - link.min_mw) / scale.power;
                quantities.push(Quantity { width, cost: -TILT / 2.0, slope: 0.0 });
                ends.push((link.to, Some(link.from)));
            }
        }
        let rows = NetworkRows::of_whole_network(topology, base.clone());
        Self { topology, scale, quantities, ends, base, rows, weights: Vec::new(), duals: Vec::new() }
    }

    /// What is accepted of each added block, and the prices. `None` if the search does not end.
    fn clear(&mut self, added: &Dispatch) -> Option<(Vec<f64>, Vec<Price>)> {
        let Scale { price, power } = self.scale;
        let own = added.blocks.iter().map(|block| quantity(block, self.scale));
        let mut problem = FewRows::new(own.chain(self.quantities.iter().copied()).collect());
        let mut rows_added = 0;
        let values = loop {
            (rows_added..self.rows.len()).for_each(|row| self.add_row(&mut problem, row, added));
            rows_added = self.rows.len();
            let Some(values) = problem.approach() else {
                self.duals.fill(0.0);
                return None;
            };
            self.duals = problem.duals();
            let overloaded = self.topology.at_limits(&self.flows(added, &values), 0.0);
            if !overloaded.into_iter().any(|branch| self.rows.monitor(branch).is_some()) {
                break values;
            }
        };
        let lmp = self.rows.prices(&self.duals).into_iter().map(|lmp| Price(lmp * price)).collect();
        Some((values[..added.blocks.len()].iter().map(|value| value * power).collect(), lmp))
    }

    fn add_row(&mut self, problem: &mut FewRows, row: usize, added: &Dispatch) {
        let weight = self.rows.weights(row);
        if row == self.weights.len() {
            self.weights
                .push(self.ends.iter().map(|&(to, from)| weight(to) - from.map_or(0.0, &weight)).collect());
            self.duals.push(0.0);
        }
        let fixed: f64 = added.base.iter().enumerate().map(|(bus, mw)| mw * weight(BusId(bus))).sum();
        let (least, most) = self.rows.bounds(row);
        let [least, most] = [least, most].map(|bound| (bound - fixed) / self.scale.power);
        let bounds = if row == 0 { (least - SLACK, most - SLACK) } else { (least - SLACK, most + SLACK) };
        let own = added.origins.iter().map(|&(_, bus)| weight(bus));
        problem.add_row(own.chain(self.weights[row].iter().copied()).collect(), bounds, self.duals[row]);
    }

    fn flows(&self, added: &Dispatch, values: &[f64]) -> Vec<f64> {
        let mut injections: Vec<f64> =
            self.base.iter().zip(&added.base).map(|(one, other)| one + other).collect();
        let ends = added.origins.iter().map(|&(_, bus)| (bus, None)).chain(self.ends.iter().copied());
        for ((to, from), value) in ends.zip(values) {
            injections[to.0] += value * self.scale.power;
            from.into_iter().for_each(|from| injections[from.0] -= value * self.scale.power);
        }
        self.topology.flows(&injections)
    }
}
