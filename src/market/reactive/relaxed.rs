//! The market with the choice of regions relaxed, so that a unit may give anything in its range. It
//! shows the least violation, and rounding it gives the search for regions its starts.

use super::model::{Give, Model, Span, Step};
use super::payment::NO_OUTPUT;
use super::polish::{FULL_REACH, Goal};
use super::system::{Point, System};
use super::{ReactivePrices, Region, Supplier};
use crate::error::Result;

/// Beside one start at the units' own offers, one is made with only these shares of the units, the cheapest.
const CHEAPEST_SHARES: [f64; 6] = [1.0, 0.85, 0.7, 0.55, 0.4, 0.25];

pub(super) struct Relaxed<'a> {
    suppliers: &'a [Supplier],
    prices: Vec<ReactivePrices>,
    /// The least and greatest output left to each unit.
    ranges: Vec<(f64, f64)>,
}

/// Choices of regions that the linear form at a point finds feasible, or nearly so.
pub(super) fn starts(system: &System, point: &Point) -> Result<Vec<Vec<Region>>> {
    let mut own = Relaxed::at_own_offers(&system.suppliers);
    let Some(mut model) = Model::new(system, point, 3 * system.suppliers.len(), Give::Balances)? else {
        return Ok(Vec::new());
    };
    model.reach(FULL_REACH)?;
    let mut starts: Vec<Vec<Region>> =
        own.round(&mut model)?.map(|step| own.regions(&step.mvar)).into_iter().collect();
    for share in CHEAPEST_SHARES {
        let mut capped = Relaxed::capped(&system.suppliers, share);
        match capped.round(&mut model)? {
            Some(step) if step.excess == 0.0 => starts.push(capped.regions(&step.mvar)),
            _ => break,
        }
    }
    Ok(starts)
}

impl<'a> Relaxed<'a> {
    pub(super) fn at_own_offers(suppliers: &'a [Supplier]) -> Self {
        Self {
            suppliers,
            prices: suppliers.iter().map(|supplier| supplier.offer).collect(),
            ranges: suppliers.iter().map(|supplier| supplier.capability.range()).collect(),
        }
    }

    /// Output is bought only from the cheapest share of the units, at the price of the last.
    fn capped(suppliers: &'a [Supplier], share: f64) -> Self {
        let cap = |price: fn(&ReactivePrices) -> f64| {
            let mut asked: Vec<f64> = suppliers.iter().map(|supplier| price(&supplier.offer)).collect();
            asked.sort_by(f64::total_cmp);
            asked[(share * (asked.len() - 1) as f64).round() as usize]
        };
        let (absorb, inject) = (cap(|offer| offer.absorb), cap(|offer| offer.inject));
        let mut relaxed = Self::at_own_offers(suppliers);
        for (prices, range) in relaxed.prices.iter_mut().zip(&mut relaxed.ranges) {
            *range = (
                if prices.absorb > absorb { 0.0 } else { range.0 },
                if prices.inject > inject { 0.0 } else { range.1 },
            );
            (prices.absorb, prices.inject) = (absorb, inject);
        }
        relaxed
    }

    /// Pushes each unit that gives less than its base output, and more than none, to one side.
    fn round(&mut self, model: &mut Model) -> Result<Option<Step>> {
        let mut solve =
            |relaxed: &Self| if model.has_failed { Ok(None) } else { model.solve(&relaxed.spans(&[], 1.0)) };
        let mut step = solve(self)?;
        while let Some(Step { mvar, excess, .. }) = &step {
            let base = |unit: usize| self.suppliers[unit].capability.base;
            let Some(unit) =
                (0..mvar.len()).find(|&unit| mvar[unit] > NO_OUTPUT && mvar[unit] < base(unit) - NO_OUTPUT)
            else {
                break;
            };
            let ((least, most), before) = (self.ranges[unit], *excess);
            self.ranges[unit] = (least, 0.0);
            let without = solve(self)?;
            let shortfall = |step: &Option<Step>| step.as_ref().map_or(f64::INFINITY, |step| step.excess);
            step = without;
            if shortfall(&step) > before && most >= base(unit) {
                self.ranges[unit] = (base(unit), most);
                let with = solve(self)?;
                if shortfall(&with) < shortfall(&step) {
                    step = with;
                } else {
                    self.ranges[unit] = (least, 0.0);
                }
            }
        }
        Ok(step)
    }

    fn regions(&self, mvar: &[f64]) -> Vec<Region> {
        let region = |(Supplier { capability, .. }, &mvar): (&Supplier, &f64)| match mvar {
            _ if mvar < -NO_OUTPUT => Region::Absorb,
            _ if mvar > capability.knee + NO_OUTPUT => Region::Opportunity,
            _ if mvar > NO_OUTPUT => Region::Inject,
            _ => Region::None,
        };
        self.suppliers.iter().zip(mvar).map(region).collect()
    }
}

impl Goal for Relaxed<'_> {
    /// One for each region, with the payment for availability spread over its width.
    fn spans(&self, _: &[f64], _: f64) -> Vec<Span> {
        let spans = |((Supplier { capability, .. }, prices), &(least, most)): (
            (&Supplier, &ReactivePrices),
            &(f64, f64),
        )| {
            let knee = capability.knee.min(most);
            let spread = |width: f64| {
                if width > 0.0 { prices.availability * capability.availability() / width } else { 0.0 }
            };
            let inject = prices.inject + spread(knee);
            [
                Span { least: least.min(0.0), most: 0.0, slope: -prices.absorb - spread(-least) },
                Span { least: least.max(0.0), most: knee, slope: inject },
                Span { least: 0.0, most: most - knee, slope: inject + prices.opportunity * knee },
            ]
        };
        self.suppliers.iter().zip(&self.prices).zip(&self.ranges).flat_map(spans).collect()
    }

    fn cost(&self, mvar: &[f64]) -> f64 {
        let cost = |(spans, &mvar): (&[Span], &f64)| {
            let knee = spans[1].most;
            spans[0].slope * mvar.min(0.0)
                + spans[1].slope * mvar.clamp(0.0, knee)
                + spans[2].slope * (mvar - knee).max(0.0)
        };
        self.spans(mvar, 1.0).chunks(3).zip(mvar).map(cost).sum()
    }
}
