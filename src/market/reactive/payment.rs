//! The total payment for given regions, as a goal.

use super::model::Span;
use super::polish::{Dispatch, Finish, Goal, polish};
use super::system::System;
use super::{ReactivePrices, Region};
use crate::error::Result;
use crate::market::curve::Segment;
use crate::market::energy::merit::{self, Block, Turn};
use crate::units::{Mw, Price};

/// Less output than this, in MVAr, is none.
pub(super) const NO_OUTPUT: f64 = 1e-9;

/// Regions, and a dispatch within them.
#[derive(Clone)]
pub(super) struct Choice {
    pub regions: Vec<Region>,
    pub dispatch: Dispatch,
}

impl Choice {
    /// At the least payment nearby, and with no region that is of no use there.
    pub(super) fn polished(self, system: &System, finish: Finish) -> Result<Self> {
        let goal = Payment::new(system, &self.regions);
        let Dispatch { mvar, point, .. } = polish(system, &goal, self.dispatch, finish)?;
        let regions = goal.needed(&mvar);
        Ok(Self { dispatch: Dispatch::new(system, &Payment::new(system, &regions), mvar, point), regions })
    }

    /// Of equals, the first.
    pub(super) fn better(self, other: Self) -> Self {
        if other.dispatch.compare(&self.dispatch).is_lt() { other } else { self }
    }
}

pub(super) struct Payment<'a> {
    system: &'a System,
    regions: &'a [Region],
    pub prices: ReactivePrices,
}

impl<'a> Payment<'a> {
    pub(super) fn new(system: &'a System, regions: &'a [Region]) -> Self {
        Self { system, regions, prices: ReactivePrices::uniform(&system.suppliers, regions) }
    }

    fn band(&self, unit: usize) -> (f64, f64) {
        self.system.suppliers[unit].capability.band(self.regions[unit]).unwrap_or_default()
    }

    /// The allowed outputs nearest to zero.
    pub(super) fn idle(&self) -> Vec<f64> {
        (0..self.regions.len()).map(|unit| self.band(unit).0.max(0.0)).collect()
    }

    /// The regions without any that these outputs make no use of.
    pub(super) fn needed(&self, mvar: &[f64]) -> Vec<Region> {
        let needed = |(unit, &region): (usize, &Region)| match region {
            Region::Opportunity if mvar[unit] <= self.band(unit).0 + NO_OUTPUT => Region::Inject,
            _ if mvar[unit].abs() <= NO_OUTPUT => Region::None,
            _ => region,
        };
        self.regions.iter().enumerate().map(needed).collect()
    }

    /// What a unit can add from the bottom of its band. Among units that are paid alike, the lowest offer serves first.
    fn block(&self, unit: usize) -> Block {
        let ((least, most), region) = (self.band(unit), self.regions[unit]);
        let prices =
            if region == Region::Opportunity { self.prices } else { self.system.suppliers[unit].offer };
        let [from, to] = [least, most].map(|mvar| Price(prices.marginal(region, mvar)));
        Block::new(Segment { mw: Mw(most - least), from, to }, Turn::Offer)
    }
}

impl Goal for Payment<'_> {
    fn spans(&self, mvar: &[f64], _: f64) -> Vec<Span> {
        let span = |(unit, &region): (usize, &Region)| {
            let (least, most) = self.band(unit);
            Span { least, most, slope: self.prices.marginal(region, mvar[unit]) }
        };
        self.regions.iter().enumerate().map(span).collect()
    }

    fn cost(&self, mvar: &[f64]) -> f64 {
        let units = self.system.suppliers.iter().zip(self.regions).zip(mvar);
        units.map(|((supplier, &region), &mvar)| supplier.capability.payment(self.prices, region, mvar)).sum()
    }

    fn share(&self, mvar: &mut [f64]) {
        let mut selected: Vec<usize> =
            (0..mvar.len()).filter(|&unit| self.regions[unit] != Region::None).collect();
        selected.sort_by_key(|&unit| self.system.site_of[unit]);
        for units in selected
            .chunk_by(|&a, &b| self.system.site_of[a] == self.system.site_of[b])
            .filter(|units| units.len() > 1)
        {
            let blocks: Vec<Block> = units.iter().map(|&unit| self.block(unit)).collect();
            let need = units.iter().map(|&unit| mvar[unit] - self.band(unit).0).sum();
            let accepted = merit::clear(&blocks, need).map(|merit| merit.accepted).unwrap_or_default();
            units.iter().zip(accepted).for_each(|(&unit, more)| mvar[unit] = self.band(unit).0 + more);
        }
    }
}
