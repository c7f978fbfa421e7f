//! Offers that stand above true cost by a rule, and keep back the dearest capacity.

use super::action::{UnitCost, unit_costs};
use super::strategy::{
    CapacityOffer, CapacityView, EnergyOffer, FirmView, ReactiveOffer, ReactiveView, UnitView,
};
use crate::market::commitment::plant::StorageOffer;
use crate::market::curve::{Curve, Segment};
use crate::market::energy::merit::{self, Block, Turn};
use crate::market::reactive::ReactivePrices;
use crate::market::storage::Storage;
use crate::units::{Mw, Price, hourly};

/// A sloped cost times a sloped factor is curved, and is offered in this many straight parts.
const PARTS: usize = 4;

/// At the fraction `x` of a unit's capacity it asks marginal cost times `(1 + markup)·(1 + slope·x)`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Markup {
    pub markup: f64,
    pub slope: f64,
    /// The share of the firm's available capacity that it keeps back.
    pub withhold: f64,
}

impl Markup {
    /// The slope leaves a negative cost alone, or the offer would fall.
    pub(super) fn curve(self, cost: &Curve) -> Curve {
        if self.slope == 0.0 {
            return cost.scaled(1.0 + self.markup);
        }
        cost.repriced(PARTS, |price, mw| {
            (price + price.max(Price(0.0)) * (self.slope * mw.0 / cost.mw().0)) * (1.0 + self.markup)
        })
    }

    pub(crate) fn energy_offers(self, view: &FirmView) -> Vec<EnergyOffer> {
        let kept =
            (self.withhold > 0.0).then(|| hourly(|hour| offered_mw(&unit_costs(view, hour), self.withhold)));
        let offer = |(index, unit): (usize, &UnitView)| {
            let mut offer = unit.offer(|cost| self.curve(cost).clamped(view.price_floor, view.offer_cap));
            if let Some(kept) = &kept {
                let mw = |hour: usize| kept[hour][index].unwrap_or_else(|| unit.marginal_cost(hour).mw());
                let cut = hourly(|hour| offer.curves.at(hour).truncated(mw(hour)));
                offer = EnergyOffer { before_withholding: Some(offer.curves), ..EnergyOffer::hourly(cut) };
            }
            offer.declared_markup = (self.slope == 0.0).then_some(self.markup);
            offer
        };
        view.units.iter().enumerate().map(offer).collect()
    }

    /// A store marks up its cost of throughput, and keeps back a share of its power. `None` if that is true cost.
    pub(crate) fn storage_offer(self, storage: &Storage) -> Option<StorageOffer> {
        let throughput_price = storage.cost_throughput * (1.0 + self.markup);
        let limits_mw = vec![[storage.charge_mw, storage.discharge_mw].map(|mw| mw * (1.0 - self.withhold))];
        (self.withhold > 0.0 || throughput_price != storage.cost_throughput).then_some(StorageOffer {
            limits_mw,
            throughput_price,
            steps: Vec::new(),
        })
    }

    /// The slope falls on the top of the range, the opportunity region. What it keeps back is the
    /// share of its units' whole range that is dearest to inject.
    pub(super) fn reactive_offers(self, view: &ReactiveView) -> Vec<ReactiveOffer> {
        let kept_back = dearest(
            view.units.iter().map(|unit| (unit.max_mvar - unit.min_mvar, unit.cost.inject)),
            self.withhold,
        );
        let prices = |cost: ReactivePrices| {
            ReactivePrices { opportunity: cost.opportunity * (1.0 + self.slope), ..cost }
                .scaled(1.0 + self.markup)
        };
        view.units
            .iter()
            .zip(kept_back)
            .map(|(unit, share)| ReactiveOffer::new(prices(unit.cost)).withholding(share))
            .collect()
    }

    /// A unit has one price, so it is that of its middle.
    pub(super) fn capacity_offers(self, view: &CapacityView) -> Vec<CapacityOffer> {
        let (factor, cap) =
            ((1.0 + self.markup) * (1.0 + self.slope / 2.0), view.price_cap.unwrap_or(f64::INFINITY));
        let kept_back = dearest(view.units.iter().map(|unit| (unit.unforced_mw, unit.cost)), self.withhold);
        view.units
            .iter()
            .zip(kept_back)
            .map(|(unit, share)| CapacityOffer::new((unit.cost * factor).min(cap)).withholding(share))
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

/// What each curve has of the cheapest `mw` of all.
pub(super) fn cheapest(curves: &[Curve], mw: Mw) -> Vec<Mw> {
    let blocks = curves.iter().enumerate().flat_map(|(index, curve)| {
        curve.segments().iter().map(move |&segment| (index, Block::new(segment, Turn::Offer)))
    });
    let (owners, blocks): (Vec<usize>, Vec<Block>) = blocks.unzip();
    let mut parts = vec![Mw(0.0); curves.len()];
    for (index, mw) in
        owners.into_iter().zip(merit::clear(&blocks, mw.0).map(|merit| merit.accepted).unwrap_or_default())
    {
        parts[index] += Mw(mw);
    }
    parts
}

/// How much each unit offers in one hour, or `None` if that is all of it.
fn offered_mw(units: &[UnitCost], withhold: f64) -> Vec<Option<Mw>> {
    /// Less than this withheld from a unit, in MW, is rounding.
    const ROUNDING: f64 = 1e-9;

    let available: Vec<Curve> = units.iter().map(|(cost, mw)| cost.truncated(*mw)).collect();
    let kept = cheapest(&available, available.iter().map(Curve::mw).sum::<Mw>() * (1.0 - withhold));
    let offered = |(&(cost, available), kept): (&UnitCost, Mw)| {
        if available.0 == 0.0 {
            // Should it come back during the day, it keeps back the firm's share of itself.
            Some(cost.mw() * (1.0 - withhold))
        } else {
            (kept.0 < available.0 - ROUNDING).then_some(kept)
        }
    };
    units.iter().zip(kept).map(offered).collect()
}

/// The share of what it has that each unit offers, when the firm withholds its dearest capacity.
pub(super) fn offered_shares(units: &[UnitCost], withhold: f64) -> Vec<f64> {
    if withhold == 0.0 {
        return vec![1.0; units.len()];
    }
    let share = |(&(_, available), kept): (&UnitCost, Option<Mw>)| {
        kept.map_or(1.0, |kept| if available.0 > 0.0 { kept.0 / available.0 } else { 1.0 - withhold })
    };
    units.iter().zip(offered_mw(units, withhold)).map(share).collect()
}
