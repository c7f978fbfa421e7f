//! Limits of links and of transfers between zones that change from one interval to the next.

use std::sync::Arc;

use super::Level;
use crate::grid::{Network, Topology};
use crate::time::{Intervals, resample};

/// One link's limits from day 0, the day before the run, to the day after it.
#[derive(Clone, Debug)]
pub(crate) struct LinkLimits {
    /// Its position among the network's links.
    pub link: usize,
    pub intervals: Intervals,
    pub min_mw: Vec<f64>,
    pub max_mw: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ChangingLimits {
    pub links: Vec<LinkLimits>,
    /// The most that may be traded from one zone to another.
    pub transfers: Vec<((usize, usize), Level)>,
}

impl ChangingLimits {
    pub(crate) fn is_empty(&self) -> bool {
        self.links.is_empty() && self.transfers.is_empty()
    }

    /// The network in each interval of a day, given its topology in that interval at the usual limits.
    /// Like any series, a limit is averaged over a longer interval than its own.
    pub(crate) fn on_day<'a>(
        &self,
        day: u32,
        intervals: Intervals,
        topology: impl Fn(usize) -> &'a Topology,
    ) -> Vec<Arc<Topology>> {
        let of_link = |own: &LinkLimits| {
            let count = own.intervals.count();
            [&own.min_mw, &own.max_mw]
                .map(|mw| resample(&mw[day as usize * count..][..count], own.intervals, intervals))
        };
        let links: Vec<[Vec<f64>; 2]> = self.links.iter().map(of_link).collect();
        // The look-ahead of the last day may reach beyond a series, which is then taken to repeat that day.
        let of_transfer = |(_, level): &(_, Level)| match level.over(day, intervals) {
            mw if mw.iter().any(|mw| mw.is_nan()) => level.over(day.saturating_sub(1), intervals),
            mw => mw,
        };
        let transfers: Vec<Vec<f64>> = self.transfers.iter().map(of_transfer).collect();

        let mut topologies: Vec<Arc<Topology>> = Vec::new();
        for interval in 0..intervals.count() {
            let repeats = interval > 0
                && std::ptr::eq(topology(interval), topology(interval - 1))
                && links.iter().flatten().chain(&transfers).all(|mw| mw[interval] == mw[interval - 1]);
            if repeats {
                topologies.push(topologies[interval - 1].clone());
                continue;
            }
            let mut network: Network = topology(interval).network().clone();
            for (own, [least, most]) in self.links.iter().zip(&links) {
                let link = &mut network.links[own.link];
                (link.min_mw, link.max_mw) = (least[interval], most[interval]);
            }
            let limits = self.transfers.iter().zip(&transfers).map(|((zones, _), mw)| (*zones, mw[interval]));
            network.transfer_limits = limits.collect();
            topologies.push(Arc::new(topology(interval).with_limits_of(Arc::new(network))));
        }
        topologies
    }
}
