//! What the linear programs solved so far say about any choice of regions, without solving another.
//!
//! A program's duals put a value on a MVAr at each site. From a choice that fell short, they give
//! an inequality that every choice must meet; from one that did not, a bound on any choice's payment.
//! Both are sums over units, so changing a unit's region changes one term.

use super::model::Step;
use super::system::System;
use super::{ReactivePrices, Region};
use crate::math::dot;

/// A unit and its new region.
pub(super) type Change = (usize, Region);

/// Several sums over units.
struct Sums {
    constants: Vec<f64>,
    /// For each unit and region, its term in each sum.
    terms: Vec<[Vec<f64>; 4]>,
    /// Each sum for the current choice.
    totals: Vec<f64>,
}

impl Sums {
    fn new(units: usize) -> Self {
        Self { constants: Vec::new(), terms: vec![Default::default(); units], totals: Vec::new() }
    }

    fn add(&mut self, constant: f64, term: impl Fn(usize, Region) -> f64) {
        self.constants.push(constant);
        for (unit, terms) in self.terms.iter_mut().enumerate() {
            Region::ALL.into_iter().for_each(|region| terms[region as usize].push(term(unit, region)));
        }
    }

    fn choose(&mut self, regions: &[Region]) {
        self.totals.clone_from(&self.constants);
        regions.iter().enumerate().for_each(|(unit, &region)| self.shift(unit, Region::None, region));
    }

    fn shift(&mut self, unit: usize, from: Region, to: Region) {
        let terms = self.terms[unit][from as usize].iter().zip(&self.terms[unit][to as usize]);
        self.totals.iter_mut().zip(terms).for_each(|(total, (from, to))| *total += to - from);
    }

    /// The totals after two changes, newest first.
    fn after(&self, regions: &[Region], changes: [Change; 2]) -> impl Iterator<Item = f64> {
        let [first, second] = changes.map(|(unit, to)| {
            self.terms[unit][regions[unit] as usize]
                .iter()
                .zip(&self.terms[unit][to as usize])
                .map(|(from, to)| to - from)
        });
        self.totals.iter().zip(first).zip(second).map(|((total, first), second)| total + first + second).rev()
    }
}

/// What is known of a choice: it lacks at least so many MVAr, and is paid about so much or more.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub shortfall: f64,
    pub payment: f64,
}

impl Estimate {
    pub(super) fn energy(self, weight: f64) -> f64 {
        self.payment + weight * self.shortfall
    }

    /// Feasibility comes first.
    pub(super) fn rank(self) -> (f64, f64) {
        /// A smaller shortfall, in MVAr, is rounding.
        const NO_SHORTFALL: f64 = 1e-6;

        (if self.shortfall > NO_SHORTFALL { self.shortfall } else { 0.0 }, self.payment)
    }
}

/// The cuts, and a current choice of regions.
pub(super) struct Cuts<'a> {
    pub system: &'a System,
    shortfalls: Sums,
    /// Of the payment for output, without availability.
    payments: Sums,
    /// One over each payment cut's prices for absorbing, injecting and opportunity.
    bases: Vec<[f64; 3]>,
    regions: Vec<Region>,
    prices: ReactivePrices,
    availability: f64,
}

impl<'a> Cuts<'a> {
    pub(super) fn new(system: &'a System) -> Self {
        let units = system.suppliers.len();
        Self {
            system,
            shortfalls: Sums::new(units),
            payments: Sums::new(units),
            bases: Vec::new(),
            regions: vec![Region::None; units],
            prices: ReactivePrices::default(),
            availability: 0.0,
        }
    }

    pub(super) fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// Takes in a program's solution at these prices. The current choice must be set anew afterwards.
    pub(super) fn learn(&mut self, step: &Step, prices: ReactivePrices) {
        let system = self.system;
        let worth = dot(&step.values, &system.supplies(&step.mvar));
        let value = |unit: usize| system.site_of[unit].map_or(0.0, |site| step.values[site]);
        let band =
            |unit: usize, region: Region| system.suppliers[unit].capability.band(region).unwrap_or_default();
        if step.excess > 0.0 {
            return self.shortfalls.add(step.excess + worth, |unit, region| {
                let (least, most) = band(unit, region);
                -(value(unit) * least).max(value(unit) * most)
            });
        }
        // A price that nobody was paid takes the other's place, so that the cut can be scaled to any prices.
        let usual = prices.absorb.max(prices.inject);
        let or_usual = |price: f64| if price > 0.0 { price } else { usual };
        let prices = ReactivePrices {
            availability: 0.0,
            absorb: or_usual(prices.absorb),
            inject: or_usual(prices.inject),
            ..prices
        };
        self.bases.push(
            [prices.absorb, prices.inject, prices.opportunity]
                .map(|price| if price > 0.0 { 1.0 / price } else { 0.0 }),
        );
        self.payments.add(worth, |unit, region| {
            let (supplier, (least, most)) = (&system.suppliers[unit], band(unit, region));
            let prices =
                ReactivePrices { opportunity: prices.opportunity.max(supplier.offer.opportunity), ..prices };
            let net = |mvar: f64| supplier.capability.payment(prices, region, mvar) - value(unit) * mvar;
            net(least).min(net(most))
        });
    }

    pub(super) fn choose(&mut self, regions: &[Region]) {
        self.regions.copy_from_slice(regions);
        self.shortfalls.choose(regions);
        self.payments.choose(regions);
        self.prices = ReactivePrices::uniform(&self.system.suppliers, regions);
        self.availability =
            regions.iter().enumerate().map(|(unit, &region)| self.availability_in(unit, region)).sum();
    }

    fn availability_in(&self, unit: usize, region: Region) -> f64 {
        if region == Region::None { 0.0 } else { self.system.suppliers[unit].capability.availability() }
    }

    /// Makes changes to two different units, if the payment and `weight` times the shortfall then stay below `ceiling`.
    pub(super) fn try_change(&mut self, changes: [Change; 2], weight: f64, ceiling: f64) -> Option<Estimate> {
        let prices = self.prices_after(changes);
        let more = |(unit, to): Change| {
            self.availability_in(unit, to) - self.availability_in(unit, self.regions[unit])
        };
        let availability = self.availability + more(changes[0]) + more(changes[1]);
        let fixed = prices.availability * availability;

        let (mut shortfall, allowed) = (0.0, (ceiling - fixed) / weight);
        for bound in self.shortfalls.after(&self.regions, changes).chain([0.0]) {
            if bound > allowed {
                return None;
            }
            shortfall = if bound > shortfall { bound } else { shortfall };
        }
        let (mut output, allowed) = (0.0, ceiling - fixed - weight * shortfall);
        for (bound, base) in self.payments.after(&self.regions, changes).zip(self.bases.iter().rev()) {
            let bound = bound * scale(prices, base);
            if bound > allowed {
                return None;
            }
            output = if bound > output { bound } else { output };
        }

        for (unit, to) in changes {
            let from = std::mem::replace(&mut self.regions[unit], to);
            if from != to {
                self.shortfalls.shift(unit, from, to);
                self.payments.shift(unit, from, to);
            }
        }
        (self.prices, self.availability) = (prices, availability);
        Some(Estimate { shortfall, payment: fixed + output })
    }

    fn prices_after(&mut self, changes: [Change; 2]) -> ReactivePrices {
        let suppliers = &self.system.suppliers;
        let drops_a_price = |&(unit, to): &Change| {
            let asked = suppliers[unit].offer.paid_in(self.regions[unit]).list();
            to != self.regions[unit]
                && asked
                    .into_iter()
                    .zip(self.prices.list())
                    .any(|(asked, price)| asked > 0.0 && asked == price)
        };
        if !changes.iter().any(drops_a_price) {
            return changes
                .iter()
                .fold(self.prices, |prices, &(unit, to)| prices.highest(suppliers[unit].offer.paid_in(to)));
        }
        let before = changes.map(|(unit, to)| (unit, std::mem::replace(&mut self.regions[unit], to)));
        let prices = ReactivePrices::uniform(suppliers, &self.regions);
        before.into_iter().rev().for_each(|(unit, from)| self.regions[unit] = from);
        prices
    }
}

/// The least factor by which the prices that are paid stand above a cut's.
fn scale(prices: ReactivePrices, base: &[f64; 3]) -> f64 {
    let ratio = |price: f64, base: f64| {
        if price > 0.0 { if base > 0.0 { price * base } else { 1.0 } } else { f64::MAX }
    };
    let least = ratio(prices.absorb, base[0])
        .min(ratio(prices.inject, base[1]))
        .min(ratio(prices.opportunity, base[2]));
    if least == f64::MAX { 0.0 } else { least }
}
