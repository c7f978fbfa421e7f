//! Clears an hour of a transport model, in which buses trade over links alone, without a solver.
//!
//! This is the network of a zonal market. All zones first clear in one merit order. If the borders
//! cannot carry the result, a minimum cut separates the zones that export from those that import.
//! The borders on that cut are full at the optimum, so each side clears again by itself. This is the
//! decomposition algorithm of Fujishige (1980) and Groenevelt (1991).

use super::merit::{self, Block};
use super::{Bid, Clearing, Dispatch, PriceLimits};
use crate::grid::{Link, Topology};
use crate::math::separable::AT_LIMIT;
use crate::units::BusId;

/// The awards and prices of [`super::clear`]. Where links form a loop, the flows are one of the
/// patterns that carry those awards, and not always the one that it would publish.
///
/// `None` if the network has branches, a link must carry a least flow, or a price has no lower bound.
pub(crate) fn clear(topology: &Topology, bids: &[(BusId, &Bid)], limits: PriceLimits) -> Option<Clearing> {
    let network = topology.network();
    let may_idle = |link: &Link| link.min_mw <= 0.0 && 0.0 <= link.max_mw;
    if !network.branches.is_empty() || network.links.is_empty() || !network.links.iter().all(may_idle) {
        return None;
    }
    let mut dispatch = Dispatch::new(topology, bids, Some(limits));
    let mut borders = Borders { links: &network.links, flows: vec![0.0; network.links.len()] };
    let mut groups = vec![vec![true; network.buses.len()]];
    while let Some(group) = groups.pop() {
        let surpluses = clear_as_one(&mut dispatch, &borders, &group)?;
        let exporters = borders.carry(surpluses, &group);
        if exporters.contains(&true) && exporters != group {
            let importers = group.iter().zip(&exporters).map(|(&member, &exports)| member && !exports);
            groups.push(importers.collect());
            groups.push(exporters);
        }
    }
    dispatch.lmp = lowest_prices(&dispatch, &borders)?;
    dispatch.link_flows = borders.flows;
    Some(dispatch.publish(bids, Vec::new()))
}

/// Clears a group of zones in one merit order, given its trade with the others. Returns what each of
/// its zones must then send to the rest of the group.
fn clear_as_one(dispatch: &mut Dispatch, borders: &Borders, group: &[bool]) -> Option<Vec<f64>> {
    let mut surpluses = dispatch.base.clone();
    for (link, mw) in borders.links.iter().zip(&borders.flows) {
        if group[link.from.0] != group[link.to.0] {
            surpluses[link.from.0] -= mw;
            surpluses[link.to.0] += mw;
        }
    }
    for (surplus, _) in surpluses.iter_mut().zip(group).filter(|(_, member)| !**member) {
        *surplus = 0.0;
    }
    let members: Vec<usize> =
        (0..dispatch.blocks.len()).filter(|&block| group[dispatch.origins[block].1.0]).collect();
    let blocks: Vec<Block> = members.iter().map(|&block| dispatch.blocks[block]).collect();
    let merit = merit::clear(&blocks, -surpluses.iter().sum::<f64>())?;
    for (&block, mw) in members.iter().zip(merit.accepted) {
        dispatch.accepted[block] = mw;
        surpluses[dispatch.origins[block].1.0] += mw;
    }
    Some(surpluses)
}

/// Each zone's price is that of the dearest MW accepted in it, or in any zone that it could send more to.
fn lowest_prices(dispatch: &Dispatch, borders: &Borders) -> Option<Vec<f64>> {
    let mut prices = vec![f64::NEG_INFINITY; dispatch.base.len()];
    for ((block, &(_, zone)), &mw) in dispatch.blocks.iter().zip(&dispatch.origins).zip(&dispatch.accepted) {
        if mw > AT_LIMIT {
            prices[zone.0] = prices[zone.0].max(block.from + (block.to - block.from) * (mw / block.mw));
        }
    }
    while let Some(arc) = borders.open_arcs().find(|arc| prices[arc.from] < prices[arc.to]) {
        prices[arc.from] = prices[arc.to];
    }
    prices.iter().all(|price| price.is_finite()).then_some(prices)
}

struct Borders<'a> {
    links: &'a [Link],
    flows: Vec<f64>,
}

/// One direction of a link, with the MW that it could carry beyond its flow.
#[derive(Clone, Copy)]
struct OpenArc {
    link: usize,
    /// 1 along the link, and −1 against it.
    direction: f64,
    from: usize,
    to: usize,
    room: f64,
}

impl Borders<'_> {
    fn open_arcs(&self) -> impl Iterator<Item = OpenArc> {
        let both_ways = self.links.iter().zip(&self.flows).enumerate().flat_map(|(link, (own, mw))| {
            let (from, to) = (own.from.0, own.to.0);
            [
                OpenArc { link, direction: 1.0, from, to, room: own.max_mw - mw },
                OpenArc { link, direction: -1.0, from: to, to: from, room: mw - own.min_mw },
            ]
        });
        both_ways.filter(|arc| arc.room > AT_LIMIT)
    }

    /// Sends as much of the surpluses as it can to the group's deficits, along shortest paths. Returns
    /// the zones that the rest can still reach, which are none if all was carried.
    fn carry(&mut self, mut surpluses: Vec<f64>, group: &[bool]) -> Vec<bool> {
        for (link, mw) in self.links.iter().zip(&mut self.flows) {
            if group[link.from.0] && group[link.to.0] {
                *mw = 0.0;
            }
        }
        loop {
            let mut reached: Vec<bool> = surpluses.iter().map(|&mw| mw > AT_LIMIT).collect();
            let mut queue: Vec<usize> = (0..group.len()).filter(|&zone| reached[zone]).collect();
            let mut arrivals: Vec<Option<OpenArc>> = vec![None; group.len()];
            let mut next = 0;
            while let Some(&zone) = queue.get(next).filter(|&&zone| surpluses[zone] >= 0.0) {
                for arc in self.open_arcs().filter(|arc| arc.from == zone && group[arc.to]) {
                    if !std::mem::replace(&mut reached[arc.to], true) {
                        arrivals[arc.to] = Some(arc);
                        queue.push(arc.to);
                    }
                }
                next += 1;
            }
            let Some(&sink) = queue.get(next) else { return reached };
            let path: Vec<OpenArc> =
                std::iter::successors(arrivals[sink], |arc| arrivals[arc.from]).collect();
            let source = path.last().map_or(sink, |arc| arc.from);
            let mw = path.iter().map(|arc| arc.room).fold(surpluses[source].min(-surpluses[sink]), f64::min);
            for arc in path {
                self.flows[arc.link] += arc.direction * mw;
            }
            surpluses[source] -= mw;
            surpluses[sink] += mw;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::sync::Arc;

    use proptest::collection::vec;
    use proptest::sample::select;
    use proptest::test_runner::{Config, RngSeed, TestRunner};

    use super::*;
    use crate::grid::{Bus, Network};
    use crate::market::curve::Segment;
    use crate::units::{Mw, Price};

    #[test]
    fn it_gives_the_awards_and_prices_of_the_linear_programs() {
        const ZONES: usize = 4;
        let limit = || select(&[0.0, 10.0, 30.0, 1e6][..]);
        let links = vec((0..ZONES, 1..ZONES, limit(), limit()), 1..7);
        let prices =
            select(&[(-500.0, 0.0), (10.0, 0.0), (10.0, 0.0), (10.0, 20.0), (25.0, 0.0), (1e4, 0.0)][..]);
        let offers = vec((0..ZONES, select(&[10.0, 20.0, 50.0][..]), prices), 1..9);
        let injections = vec(select(&[-40.0, -20.0, -10.0, 0.0, 15.0][..]), ZONES);

        let (cleared, congested) = (Cell::new(0), Cell::new(0));
        let config = Config {
            cases: 600,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Config::default()
        };
        let outcome =
            TestRunner::new(config).run(&(links, offers, injections), |(links, offers, injections)| {
                let links = links.into_iter().enumerate().map(|(row, (from, step, back, max_mw))| Link {
                    row,
                    from: BusId(from),
                    to: BusId((from + step) % ZONES),
                    min_mw: -back,
                    max_mw,
                });
                let buses = (1..=ZONES as u32).map(|number| Bus::new(number, 0.0)).collect();
                let network = Network { links: links.collect(), ..Network::new(buses, Vec::new()) };
                let topology = Topology::intact(Arc::new(network)).unwrap();
                let offers = offers.into_iter().map(|(zone, mw, (price, rise))| {
                    let segment = Segment { mw: Mw(mw), from: Price(price), to: Price(price + rise) };
                    (zone, Bid { fixed: Mw(0.0), curve: [segment].into_iter().collect() })
                });
                let bids: Vec<_> =
                    offers.chain(injections.into_iter().map(|mw| Bid::fixed(Mw(mw))).enumerate()).collect();
                let bids: Vec<_> = bids.iter().map(|(zone, bid)| (BusId(*zone), bid)).collect();

                let Some(found) = clear(&topology, &bids, PriceLimits::default()) else { return Ok(()) };
                let expected =
                    super::super::clear(&topology, &bids, Some(PriceLimits::default())).unwrap().unwrap();
                let figures = |clearing: &Clearing| -> Vec<f64> {
                    let awards = clearing.awards.iter().map(|award| award.net().0);
                    awards.chain(clearing.lmp.iter().map(|price| price.0)).collect()
                };
                let pairs = || figures(&found).into_iter().zip(figures(&expected));
                assert!(pairs().all(|(a, b)| (a - b).abs() < 1e-5), "{:?}", pairs().collect::<Vec<_>>());
                cleared.set(cleared.get() + 1);
                congested.set(
                    congested.get() + usize::from(found.links.iter().any(|flow| flow.shadow_price.0 > 1.0)),
                );
                Ok(())
            });
        outcome.unwrap();
        assert!(cleared.get() > 250 && congested.get() > 100, "{cleared:?} and {congested:?}");
    }
}
