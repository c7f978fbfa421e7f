//! A firm's best response in the merit step of a capacity auction.

use super::search::{BestResponseSearch, Trial, levels};
use crate::bidding::strategy::{CapacityOffer, CapacityView};
use crate::error::Result;
use crate::market::capacity::{Book, Demand, Offer};
use crate::market::curve::{Curve, Segment};
use crate::math::scale::Scale;
use crate::units::{Mw, Price};

const MOST_LEVELS: usize = 200;
const HALVINGS: usize = 12;

/// An auction, as far as it is public beforehand.
pub(crate) struct Market<'a> {
    pub demand: &'a Demand,
    /// What each seller is expected to offer.
    pub offers: Vec<Offer>,
    pub tick: f64,
}

impl Market<'_> {
    /// `own` gives the positions of the view's units among the offers. With neither a cap nor a demand
    /// curve a pivotal firm could ask anything, and asks no more than the dearest rival.
    pub(crate) fn best_response(&self, view: &CapacityView, own: &[usize]) -> Result<Vec<CapacityOffer>> {
        let rivals: Vec<Offer> = (0..self.offers.len())
            .filter(|index| !own.contains(index))
            .map(|index| self.offers[index])
            .collect();
        let offer =
            |curve: &Curve| Offer { mw: curve.mw().0, price: curve.last_price().unwrap_or_default().0 };
        let trial = |offers: &[Curve]| {
            let margin = Book::new(self.demand, rivals.iter().copied().chain(offers.iter().map(offer)))
                .clear_with(Offer::default());
            let sold: Vec<Mw> =
                offers.iter().map(offer).map(|offer| Mw(offer.mw * margin.share(offer.price))).collect();
            Ok(Trial {
                profit: sold
                    .iter()
                    .zip(&view.units)
                    .map(|(mw, unit)| mw.0 * (margin.price - unit.cost))
                    .sum(),
                sold,
            })
        };
        let prices = || rivals.iter().chain(&self.demand.curve).map(|offer| Price(offer.price));
        let dearest =
            prices().chain(view.units.iter().map(|unit| Price(unit.cost))).fold(Price(0.0), Price::max);
        let (cap, tick) = (view.price_cap.map_or(dearest, Price), Price(self.tick));
        let costs: Vec<Curve> = view
            .units
            .iter()
            .map(|unit| [Segment::flat(Mw(unit.unforced_mw), Price(unit.cost))].into_iter().collect())
            .collect();
        let search = BestResponseSearch {
            available: costs.iter().map(Curve::mw).collect(),
            places: vec![0; own.len()],
            levels: levels(prices(), tick * 2.0, cap, tick, MOST_LEVELS),
            halvings: if self.demand.curve.is_empty() { 0 } else { HALVINGS },
            tick,
            scale: Scale::of_capacity(
                prices().map(|price| price.0),
                self.offers.iter().map(|offer| offer.mw),
            ),
            pays_as_bid: false,
            beyond_cap: None,
            suggestions: Vec::new(),
            trial: &trial,
            costs: costs.clone(),
        };
        let offers = search.run(trial(&costs)?)?;
        let made = offers.iter().zip(&view.units).map(|(curve, unit)| {
            let withheld = if unit.unforced_mw > 0.0 { 1.0 - curve.mw().0 / unit.unforced_mw } else { 0.0 };
            CapacityOffer::new(curve.last_price().map_or(unit.cost, |price| price.0))
                .withholding(withheld.clamp(0.0, 1.0))
        });
        Ok(made.collect())
    }
}
