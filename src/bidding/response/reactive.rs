//! A firm's best response in the reactive market, judged on a few hours of the day.

use rayon::prelude::*;

use super::{groups, is_better};
use crate::bidding::learning::HIGHEST_LEVEL;
use crate::bidding::strategy::{ReactiveOffer, ReactiveView};
use crate::error::Result;
use crate::market::reactive::{self, Clearing, Effort, Moment, Objective};
use crate::math::scale::largest_size;

/// Factors on all four prices, and shares withheld. The market has no cap, so the highest is the learners'.
const CANDIDATES: [(f64, f64); 6] = [
    (1.0, 0.0),
    (1.25, 0.0),
    (2.0, 0.0),
    (1.0 / (1.0 - HIGHEST_LEVEL), 0.0),
    (1.0, 0.5),
    (1.0 / (1.0 - HIGHEST_LEVEL), 0.5),
];

/// Some hours of the day-ahead schedule, with yesterday's offers.
pub(crate) struct Market<'a> {
    /// Each with the numbers of its suppliers.
    pub hours: Vec<(Moment<'a>, Vec<usize>)>,
    pub objective: Objective,
}

impl Market<'_> {
    /// `own` gives the numbers of the view's units.
    pub(crate) fn best_response(&self, view: &ReactiveView, own: &[usize]) -> Result<Vec<ReactiveOffer>> {
        let offers = |chosen: &[usize]| -> Vec<ReactiveOffer> {
            let candidates = chosen.iter().map(|&candidate| CANDIDATES[candidate]);
            view.units
                .iter()
                .zip(candidates)
                .map(|(unit, (factor, share))| {
                    ReactiveOffer::new(unit.cost.scaled(factor)).withholding(share)
                })
                .collect()
        };
        let dearest_cost = largest_size(view.units.iter().flat_map(|unit| unit.cost.list()));
        let mut chosen = vec![0; own.len()];
        let (mut profit, at_cost) = self.trial(view, own, &offers(&chosen), &[])?;
        for group in groups(&view.units.iter().map(|unit| unit.bus).collect::<Vec<_>>()) {
            for candidate in 0..CANDIDATES.len() {
                let mut tried = chosen.clone();
                group.iter().for_each(|&unit| tried[unit] = candidate);
                let gained = if tried == chosen {
                    profit
                } else {
                    self.trial(view, own, &offers(&tried), &at_cost)?.0
                };
                if is_better(gained, profit, dearest_cost) {
                    (chosen, profit) = (tried, gained);
                }
            }
        }
        Ok(offers(&chosen))
    }

    /// The firm's profit, and the clearings. Each starts from that in `like`, so that the search's luck is not taken for a gain.
    fn trial(
        &self,
        view: &ReactiveView,
        own: &[usize],
        offers: &[ReactiveOffer],
        like: &[Clearing],
    ) -> Result<(f64, Vec<Clearing>)> {
        let hour = |(index, (moment, numbers)): (usize, &(Moment, Vec<usize>))| {
            let places: Vec<(usize, usize)> = own
                .iter()
                .enumerate()
                .filter_map(|(unit, own)| Some((unit, numbers.iter().position(|number| number == own)?)))
                .collect();
            let mut moment = Moment {
                suppliers: moment.suppliers.clone(),
                withdrawals: moment.withdrawals.clone(),
                ..*moment
            };
            for &(unit, place) in &places {
                let supplier = &mut moment.suppliers[place];
                (supplier.offer, supplier.capability.offered) =
                    (offers[unit].prices, 1.0 - offers[unit].withhold);
            }
            let clearing = reactive::clear(&moment, self.objective, Effort::Fast, like.get(index))?;
            let profit = |&(unit, place): &(usize, usize)| {
                clearing.awards[place].profit(moment.suppliers[place].capability, view.units[unit].cost)
            };
            Ok((places.iter().map(profit).sum::<f64>(), clearing))
        };
        let hours: Vec<(f64, Clearing)> =
            self.hours.par_iter().enumerate().map(hour).collect::<Result<_>>()?;
        Ok((hours.iter().map(|hour| hour.0).sum(), hours.into_iter().map(|hour| hour.1).collect()))
    }
}
