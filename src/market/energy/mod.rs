//! One interval of a nodal energy market under the lossless DC model.
//!
//! Each island first clears in merit order. Where that brings a branch to a limit, or a DC link
//! joins islands, the area clears again as an optimisation that monitors only such branches: by
//! `relief` where that finds a sole optimum, and otherwise by `congested`.
//!
//! Quantities are power and prices are per MWh, so the length of the interval plays no part here.

mod congested;
mod ladder;
pub(crate) mod merit;
mod relief;
pub(crate) mod residual;
#[cfg(test)]
mod tests;
pub(crate) mod transport;

use super::curve::{Curve, Segment};
use crate::error::{Error, Result};
use crate::grid::Topology;
use crate::math::separable::AT_LIMIT;
use crate::units::{BusId, Money, Mw, Price};
use merit::{Block, Turn};

/// Why an interval cannot clear even with shedding and spilling.
pub(crate) const NO_DISPATCH: &str = "no dispatch keeps the branches within their limits, even with load shed; look at the phase shifts and angle limits";

/// What one actor brings to one bus in one interval: an injection of `fixed`, and as much more along
/// `curve` as the price pays for.
///
/// A seller has only a curve, and a load only a negative `fixed`. A buyer with a price limit has
/// both: the curve is what it would give up, at what it is willing to pay.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bid {
    /// Injected at any price; negative for a withdrawal.
    pub fixed: Mw,
    /// Further injection and its price.
    pub curve: Curve,
}

impl Bid {
    pub(crate) const NONE: Self = Self { fixed: Mw(0.0), curve: Curve::EMPTY };

    /// What it withdraws even at the highest price.
    pub(super) fn sheddable(&self) -> Mw {
        (-(self.fixed + self.curve.mw())).max(Mw(0.0))
    }

    /// A generator's bid, with another curve for what it produces.
    pub(crate) fn producing(&self, offer: &Curve) -> Self {
        let (consumption, production) =
            (self.curve.truncated(-self.fixed), offer.truncated(self.fixed + self.curve.mw()));
        Self {
            fixed: self.fixed,
            curve: consumption.segments().iter().chain(production.segments()).copied().collect(),
        }
    }

    /// What it asks for an hour at an injection of `mw`: the area under its curve.
    pub(crate) fn asked(&self, mw: Mw) -> Money {
        self.curve.truncated(mw - self.fixed).area()
    }

    /// An injection, or if negative a withdrawal, at any price.
    pub fn fixed(mw: Mw) -> Self {
        Self { fixed: mw, curve: Curve::default() }
    }

    /// What it would inject at a price that it did not move.
    pub(crate) fn at(&self, price: Price) -> Mw {
        self.fixed
            + Mw(self
                .curve
                .segments()
                .iter()
                .map(|&segment| Block::new(segment, Turn::Offer).below(price.0))
                .sum())
    }
}

/// What the ISO made of a [`Bid`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Award {
    /// The fixed part and the accepted part of the curve.
    pub scheduled: Mw,
    /// Withdrawal that could not be served.
    pub shed: Mw,
    /// Fixed injection that could not be taken.
    pub spilled: Mw,
}

impl Award {
    /// What really enters the grid, and is paid for.
    pub(crate) fn net(self) -> Mw {
        self.scheduled + self.shed - self.spilled
    }
}

/// Load is shed at `cap` and surplus is spilled at `floor`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PriceLimits {
    pub floor: Price,
    pub cap: Price,
}

impl Default for PriceLimits {
    fn default() -> Self {
        Self { floor: Price(-500.0), cap: Price(10_000.0) }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flow {
    pub mw: Mw,
    /// What one more MW of the limit that it stands at would save. Never negative.
    pub shadow_price: Price,
}

impl Flow {
    /// Of a least and a greatest flow, the size of the one in this flow's direction, if it is finite.
    pub(crate) fn limit_mw(self, (least, most): (f64, f64)) -> Option<f64> {
        Some(if self.mw.0 < 0.0 { -least } else { most }).filter(|limit| limit.is_finite())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Clearing {
    /// In the order of the bids.
    pub awards: Vec<Award>,
    pub lmp: Vec<Price>,
    /// For each bus, the price at its island's reference.
    pub energy: Vec<Price>,
    pub branches: Vec<Flow>,
    pub links: Vec<Flow>,
    /// For each bus, the share of fixed withdrawals that was shed, and of fixed injections spilled.
    cuts: Vec<(f64, f64)>,
}

/// The flow and the dual of each branch, and the flow of each link.
pub(super) struct Flows {
    pub branches: Vec<f64>,
    pub shadow_prices: Vec<f64>,
    pub links: Vec<f64>,
}

impl Clearing {
    /// One of which only the prices are remembered.
    pub(crate) fn of_prices(lmp: Vec<Price>) -> Self {
        Self {
            lmp,
            awards: Vec::new(),
            energy: Vec::new(),
            branches: Vec::new(),
            links: Vec::new(),
            cuts: Vec::new(),
        }
    }

    pub(super) fn new(
        topology: &Topology,
        awards: Vec<Award>,
        cuts: Vec<(f64, f64)>,
        lmp: Vec<f64>,
        flows: Flows,
    ) -> Self {
        let network = topology.network();
        let flow = |mw: f64, shadow_price: f64| Flow { mw: Mw(mw), shadow_price: Price(shadow_price.abs()) };
        Self {
            awards,
            cuts,
            energy: network.bus_ids().map(|bus| Price(lmp[topology.reference(bus).0])).collect(),
            branches: flows
                .branches
                .into_iter()
                .zip(flows.shadow_prices)
                .map(|(mw, shadow_price)| flow(mw, shadow_price))
                .collect(),
            links: network
                .links
                .iter()
                .zip(flows.links)
                .map(|(link, mw)| flow(mw, lmp[link.to.0] - lmp[link.from.0]))
                .collect(),
            lmp: lmp.into_iter().map(Price).collect(),
        }
    }

    /// Gives the same awards and flows other prices.
    pub(super) fn set_prices(&mut self, topology: &Topology, lmp: Vec<f64>, shadow_prices: Vec<f64>) {
        let mw = |flows: &[Flow]| flows.iter().map(|flow| flow.mw.0).collect();
        let flows = Flows { branches: mw(&self.branches), shadow_prices, links: mw(&self.links) };
        *self =
            Self::new(topology, std::mem::take(&mut self.awards), std::mem::take(&mut self.cuts), lmp, flows);
    }

    /// Takes the prices of another clearing of the same orders on the same network.
    pub(crate) fn copy_prices(&mut self, other: &Self) {
        self.lmp.clone_from(&other.lmp);
        self.energy.clone_from(&other.energy);
        let flows =
            self.branches.iter_mut().zip(&other.branches).chain(self.links.iter_mut().zip(&other.links));
        flows.for_each(|(own, other)| own.shadow_price = other.shadow_price);
    }

    /// Its flows, with the awards and the prices of a market whose buses are the zones of its own.
    pub(super) fn with_awards_of(self, zonal: &Self, zones: &[usize]) -> Self {
        Self {
            awards: zonal.awards.clone(),
            lmp: zones.iter().map(|&zone| zonal.lmp[zone]).collect(),
            cuts: zones.iter().map(|&zone| zonal.cuts[zone]).collect(),
            ..self
        }
    }

    /// Keeps its quantities, at the prices of another clearing on the same network. It keeps its own
    /// prices if the other's rest on the limit of a branch or a link that is not reached here.
    pub(super) fn take_prices(&mut self, other: Self) {
        let mut flows = self.branches.iter().zip(&other.branches).chain(self.links.iter().zip(&other.links));
        if flows.any(|(own, other)| other.shadow_price.0 > 0.0 && (own.mw - other.mw).0.abs() > AT_LIMIT) {
            return;
        }
        (self.lmp, self.energy) = (other.lmp, other.energy);
        let flows =
            self.branches.iter_mut().zip(other.branches).chain(self.links.iter_mut().zip(other.links));
        flows.for_each(|(own, other)| own.shadow_price = other.shadow_price);
    }

    /// What one more fixed injection at a bus would have been awarded, had it changed nothing.
    pub(crate) fn ration(&self, bus: BusId, mw: Mw) -> Award {
        let (shed, spilled) = self.cuts[bus.0];
        Award { scheduled: mw, shed: (-mw).max(Mw(0.0)) * shed, spilled: mw.max(Mw(0.0)) * spilled }
    }
}

/// A clearing in the making.
struct Dispatch<'a> {
    topology: &'a Topology,
    blocks: Vec<Block>,
    /// The bid and the bus of each block.
    origins: Vec<(usize, BusId)>,
    /// The injection at each bus with no block accepted and no link in use.
    base: Vec<f64>,
    accepted: Vec<f64>,
    link_flows: Vec<f64>,
    lmp: Vec<f64>,
    shadow_prices: Vec<f64>,
}

/// Clears one interval. Without `limits` nothing is shed or spilled. `None` if no dispatch is feasible,
/// which with `limits` takes a phase shifter or an angle limit that no injections can satisfy.
pub(crate) fn clear(
    topology: &Topology,
    bids: &[(BusId, &Bid)],
    limits: Option<PriceLimits>,
) -> Result<Option<Clearing>> {
    clear_by(topology, bids, limits, true)
}

/// Clears one interval for its awards and prices. A search does so thousands of times, so zones are cleared without the solver.
pub(crate) fn clear_for_prices(
    topology: &Topology,
    bids: &[(BusId, &Bid)],
    limits: PriceLimits,
) -> Result<Clearing> {
    if let Some(clearing) = transport::clear(topology, bids, limits) {
        return Ok(clearing);
    }
    clear(topology, bids, Some(limits))?.ok_or_else(|| Error::input(NO_DISPATCH))
}

/// Whether the network can carry these net injections, which must balance.
pub(crate) fn can_carry(topology: &Topology, injections: &[(BusId, Mw)]) -> Result<bool> {
    let network = topology.network();
    if topology.island_count() > 1 || !network.links.is_empty() {
        let bids: Vec<Bid> = injections.iter().map(|&(_, mw)| Bid::fixed(mw)).collect();
        let bids: Vec<(BusId, &Bid)> = injections.iter().map(|&(bus, _)| bus).zip(&bids).collect();
        return clear(topology, &bids, None).map(|clearing| clearing.is_some());
    }
    let mut by_bus = vec![0.0; network.buses.len()];
    injections.iter().for_each(|(bus, mw)| by_bus[bus.0] += mw.0);
    Ok(topology.flows(&by_bus).into_iter().enumerate().all(|(branch, mw)| {
        let (least, most) = topology.flow_limits(branch);
        !topology.closed()[branch] || (least - AT_LIMIT..=most + AT_LIMIT).contains(&mw)
    }))
}

fn clear_by(
    topology: &Topology,
    bids: &[(BusId, &Bid)],
    limits: Option<PriceLimits>,
    tries_relief: bool,
) -> Result<Option<Clearing>> {
    let mut dispatch = Dispatch::new(topology, bids, limits);
    let balanced = dispatch.clear_in_merit_order(limits);
    let mut flows = dispatch.flows();

    for islands in topology.areas() {
        let area = congested::Area::new(topology, islands);
        if area.is_settled(&balanced, &flows) {
            continue;
        }
        flows = match tries_relief.then(|| area.relieve(&mut dispatch, &flows)).flatten() {
            Some(flows) if topology.island_count() == 1 => flows,
            None if !area.clear(&mut dispatch, flows)? => return Ok(None),
            _ => dispatch.flows(),
        };
    }
    Ok(Some(dispatch.publish(bids, flows)))
}

impl<'a> Dispatch<'a> {
    fn new(topology: &'a Topology, bids: &[(BusId, &Bid)], limits: Option<PriceLimits>) -> Self {
        let network = topology.network();
        let (mut blocks, mut origins) = (Vec::with_capacity(bids.len()), Vec::with_capacity(bids.len()));
        let mut base = vec![0.0; network.buses.len()];
        for (index, &(bus, bid)) in bids.iter().enumerate() {
            let mut add = |segment: Segment, turn: Turn| {
                if segment.mw.0 > 0.0 {
                    blocks.push(Block::new(segment, turn));
                    origins.push((index, bus));
                }
            };
            base[bus.0] += bid.fixed.0;
            bid.curve.segments().iter().for_each(|&segment| add(segment, Turn::Offer));
            if let Some(limits) = limits {
                add(Segment::flat(bid.fixed, limits.floor), Turn::Spillable);
                base[bus.0] -= bid.fixed.0.max(0.0);
                add(Segment::flat(bid.sheddable(), limits.cap), Turn::Shedding);
            }
        }
        Self {
            topology,
            accepted: vec![0.0; blocks.len()],
            blocks,
            origins,
            link_flows: vec![0.0; network.links.len()],
            lmp: vec![0.0; base.len()],
            shadow_prices: vec![0.0; network.branches.len()],
            base,
        }
    }

    /// Clears each island as if it were one bus, and says which of them balance.
    fn clear_in_merit_order(&mut self, limits: Option<PriceLimits>) -> Vec<bool> {
        let topology = self.topology;
        let mut members = vec![Vec::new(); topology.island_count()];
        for (block, &(_, bus)) in self.origins.iter().enumerate() {
            members[topology.island(bus)].push(block);
        }
        let mut needs = vec![0.0; members.len()];
        for bus in topology.network().bus_ids() {
            needs[topology.island(bus)] -= self.base[bus.0];
        }

        // An island where nobody bids has no price of its own.
        let no_price = limits.map_or(Price(0.0), |limits| Price(0.0).max(limits.floor).min(limits.cap)).0;
        let mut prices = vec![no_price; members.len()];
        let mut balanced = Vec::new();
        for (island, members) in members.iter().enumerate() {
            let blocks: Vec<Block> = members.iter().map(|&block| self.blocks[block]).collect();
            let merit = merit::clear(&blocks, needs[island]);
            balanced.push(merit.is_some());
            if let Some(merit) = merit {
                prices[island] = merit.price.unwrap_or(no_price);
                members.iter().zip(merit.accepted).for_each(|(&block, mw)| self.accepted[block] = mw);
            }
        }
        for bus in topology.network().bus_ids() {
            self.lmp[bus.0] = prices[topology.island(bus)];
        }
        balanced
    }

    fn flows(&self) -> Vec<f64> {
        let mut injections = self.base.clone();
        for (&(_, bus), mw) in self.origins.iter().zip(&self.accepted) {
            injections[bus.0] += mw;
        }
        for (link, mw) in self.topology.network().links.iter().zip(&self.link_flows) {
            injections[link.from.0] -= mw;
            injections[link.to.0] += mw;
        }
        self.topology.flows(&injections)
    }

    fn publish(self, bids: &[(BusId, &Bid)], flows: Vec<f64>) -> Clearing {
        let network = self.topology.network();
        let mut awards: Vec<Award> =
            bids.iter().map(|(_, bid)| Award { scheduled: bid.fixed, ..Award::default() }).collect();
        let mut cuts = vec![(0.0, 0.0); network.buses.len()];
        for ((block, &(bid, bus)), &mw) in self.blocks.iter().zip(&self.origins).zip(&self.accepted) {
            // At one bus, every bid is cut by the same share.
            match block.turn {
                Turn::Spillable => {
                    (awards[bid].spilled, cuts[bus.0].1) = (Mw(block.mw - mw), 1.0 - mw / block.mw)
                }
                Turn::Offer => awards[bid].scheduled += Mw(mw),
                Turn::Shedding => (awards[bid].shed, cuts[bus.0].0) = (Mw(mw), mw / block.mw),
            }
        }
        let flows = Flows { branches: flows, shadow_prices: self.shadow_prices, links: self.link_flows };
        Clearing::new(self.topology, awards, cuts, self.lmp, flows)
    }
}
