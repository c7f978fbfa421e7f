//! The strategies that follow a fixed rule: true cost, and a markup with withholding.

use super::strategy::{
    CapacityOffer, CapacityView, EnergyOffer, FirmView, ReactiveOffer, ReactiveView, Strategy, UnitView,
};
use crate::market::curve::Segment;
use crate::market::energy::merit::{self, Block, Turn};
use crate::units::{Mw, Price, hourly};

/// A built-in strategy with its parameters, as a scenario names it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FixedRule {
    TrueCost,
    /// Asks `1 + markup` times marginal cost, and keeps back the dearest share `withhold` of the
    /// firm's available capacity.
    Markup {
        markup: f64,
        withhold: f64,
    },
}

impl FixedRule {
    fn parameters(self) -> (f64, f64) {
        match self {
            Self::TrueCost => (0.0, 0.0),
            Self::Markup { markup, withhold } => (markup, withhold),
        }
    }
}

impl Strategy for FixedRule {
    fn name(&self) -> &str {
        match self {
            Self::TrueCost => "true_cost",
            Self::Markup { .. } => "markup",
        }
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        let (markup, withhold) = self.parameters();
        let kept = (withhold > 0.0).then(|| hourly(|hour| offered_mw(&view.units, hour, withhold)));
        let offer = |(index, unit): (usize, &UnitView)| {
            let mut offer =
                unit.offer(|cost| cost.scaled(1.0 + markup).clamped(view.price_floor, view.offer_cap));
            if let Some(kept) = &kept {
                offer =
                    EnergyOffer::hourly(hourly(|hour| offer.curves.at(hour).truncated(kept[hour][index])));
            }
            offer.declared_markup = Some(markup);
            offer
        };
        view.units.iter().enumerate().map(offer).collect()
    }

    /// What it keeps back is the share of its units' whole range that is dearest to inject.
    fn reactive_offers(&mut self, view: &ReactiveView) -> Vec<ReactiveOffer> {
        let (markup, withhold) = self.parameters();
        let kept_back = dearest(
            view.units.iter().map(|unit| (unit.max_mvar - unit.min_mvar, unit.cost.inject)),
            withhold,
        );
        view.units
            .iter()
            .zip(kept_back)
            .map(|(unit, share)| ReactiveOffer::new(unit.cost.scaled(1.0 + markup)).withholding(share))
            .collect()
    }

    fn capacity_offers(&mut self, view: &CapacityView) -> Vec<CapacityOffer> {
        let ((markup, withhold), cap) = (self.parameters(), view.price_cap.unwrap_or(f64::INFINITY));
        let kept_back = dearest(view.units.iter().map(|unit| (unit.unforced_mw, unit.cost)), withhold);
        view.units
            .iter()
            .zip(kept_back)
            .map(|(unit, share)| CapacityOffer::new((unit.cost * (1.0 + markup)).min(cap)).withholding(share))
            .collect()
    }
}

/// Of quantities at their costs, the share of each that lies in the dearest `share` of all.
fn dearest(quantities: impl Iterator<Item = (f64, f64)>, share: f64) -> Vec<f64> {
    let blocks: Vec<Block> = quantities
        .map(|(quantity, cost)| Block::new(Segment::flat(Mw(quantity), Price(-cost)), Turn::Offer))
        .collect();
    let total: f64 = blocks.iter().map(|block| block.mw).sum();
    let taken = merit::clear(&blocks, share * total).map(|merit| merit.accepted).unwrap_or_default();
    let part = |(index, block): (usize, &Block)| {
        taken.get(index).filter(|&&taken| taken > 0.0).map_or(0.0, |taken| (taken / block.mw).min(1.0))
    };
    blocks.iter().enumerate().map(part).collect()
}

/// How much each unit offers in one hour.
fn offered_mw(units: &[UnitView], hour: usize, withhold: f64) -> Vec<Mw> {
    /// Less than this withheld from a unit, in MW, is rounding.
    const ROUNDING: f64 = 1e-9;

    let (mut blocks, mut owners) = (Vec::new(), Vec::new());
    for (index, unit) in units.iter().enumerate() {
        for &segment in unit.marginal_cost(hour).truncated(unit.available[hour]).segments() {
            blocks.push(Block::new(segment, Turn::Offer));
            owners.push(index);
        }
    }
    let capacity: f64 = blocks.iter().map(|block| block.mw).sum();
    let cheapest =
        merit::clear(&blocks, (1.0 - withhold) * capacity).map(|merit| merit.accepted).unwrap_or_default();
    let mut kept = vec![Mw(0.0); units.len()];
    for (index, mw) in owners.into_iter().zip(cheapest) {
        kept[index] += Mw(mw);
    }
    units
        .iter()
        .zip(kept)
        .map(|(unit, kept)| {
            let (whole, available) = (unit.marginal_cost(hour).mw(), unit.available[hour]);
            if available.0 == 0.0 {
                // Should it come back during the day, it keeps back the firm's share of itself.
                whole * (1.0 - withhold)
            } else if kept.0 >= available.0 - ROUNDING {
                whole
            } else {
                kept
            }
        })
        .collect()
}
