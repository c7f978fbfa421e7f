//! A review of the retail market: retailers set their tariffs, and some consumers switch.

use bevy_ecs::prelude::*;

use super::Retail;
use super::purchase::Day;
use crate::bidding::consumer::Programme;
use crate::bidding::tariffs::competition::{Buyers, Quote, best_response};
use crate::math::dot;
use crate::scenario::retail::Segment;
use crate::sim::core::{Prices, Setting, Today, Weather};
use crate::time::Intervals;
use crate::units::Market;

impl Retail {
    /// Each segment's expected dealings with the retailers at these positions, on a day like the one forecast.
    fn buyers(&self, retailers: &[usize], day: &Day, prices: &[f64]) -> Vec<Buyers> {
        let hours_each = Intervals::of_day(prices).length().0;
        let buyers = |segment: &Segment| {
            // A segment without load weighs nothing, and must not divide by zero.
            let mwh = (day.wanted_mw(segment).iter().sum::<f64>() * hours_each).max(f64::MIN_POSITIVE);
            let quote = |&retailer: &usize| {
                let (competitor, terms) =
                    (&self.rules.competitors[retailer], &self.suppliers[retailer].data.terms);
                let rates = &self.state.businesses[retailer].energy_rates;
                let load = day.consumption(segment, terms, Some(rates), 0.0).usage.load_mw;
                let incentive =
                    |programme| terms.incentive(programme) * segment.consumer.planned_mw(programme, terms);
                let revenue =
                    dot(&load, rates) * hours_each - Programme::BOTH.map(incentive).iter().sum::<f64>();
                let sales = load.iter().sum::<f64>() * hours_each / mwh;
                Quote {
                    bill: revenue / mwh + self.overhead(competitor) * sales,
                    sales,
                    profit: (revenue - dot(&load, prices) * hours_each) / mwh,
                }
            };
            Buyers {
                mwh,
                sensitivity: segment.price_sensitivity,
                quotes: retailers.iter().map(quote).collect(),
            }
        };
        self.rules.segments.iter().map(buyers).collect()
    }

    /// Retailers price the expected wholesale cost into their tariffs, and all at once answer the margins
    /// that their rivals had. Then, if they `may_switch`, those consumers who look around choose.
    fn review(&mut self, day: &Day, prices: Vec<f64>, may_switch: bool) {
        let mut load = vec![0.0; prices.len()];
        for segment in &self.rules.segments {
            load.iter_mut().zip(day.wanted_mw(segment)).for_each(|(total, mw)| *total += mw);
        }
        for (competitor, business) in self.rules.competitors.iter().zip(&mut self.state.businesses) {
            business.energy_rates = competitor.tariff.energy_rates(&prices, &load);
        }
        let is_on_offer = |&index: &usize| {
            !self.rules.competitors[index].is_last_resort && !self.state.businesses[index].has_failed
        };
        let on_offer: Vec<usize> = (0..self.suppliers.len()).filter(is_on_offer).collect();
        let buyers = self.buyers(&on_offer, day, &prices);
        self.state.review_prices = prices;

        let respond = |margins: &[f64], position: usize| {
            let competitor = |position: usize| &self.rules.competitors[on_offer[position]];
            let own = competitor(position);
            let is_ally = |&other: &usize| {
                other == position || (own.group.is_some() && competitor(other).group == own.group)
            };
            let group: Vec<usize> = (0..on_offer.len()).filter(is_ally).collect();
            own.fixed_margin.is_none().then(|| best_response(&buyers, margins, &group, self.rules.margin_cap))
        };
        let before: Vec<f64> = on_offer.iter().map(|&index| self.state.businesses[index].margin).collect();
        let margin =
            |position: usize| respond(&before, position).map_or(before[position], |best| best.margin);
        let margins: Vec<f64> = (0..on_offer.len()).map(margin).collect();
        for (position, &index) in on_offer.iter().enumerate() {
            let business = &mut self.state.businesses[index];
            (business.margin, business.regret) =
                (margins[position], respond(&margins, position).map(|best| best.regret));
        }

        if !may_switch || on_offer.is_empty() {
            return;
        }
        for (index, (segment, buyers)) in self.rules.segments.iter().zip(&buyers).enumerate() {
            self.state
                .businesses
                .iter_mut()
                .for_each(|business| business.shares[index] *= 1.0 - segment.search_share);
            for (&retailer, choice) in on_offer.iter().zip(buyers.choices(&margins)) {
                self.state.businesses[retailer].shares[index] += segment.search_share * choice;
            }
        }
    }
}

pub(super) fn when_due(
    (setting, today, weather): (Res<Setting>, Res<Today>, Res<Weather>),
    mut retail: ResMut<Retail>,
) {
    let is_due = (today.day() - 1).is_multiple_of(retail.rules.review_days);
    if let Some(prices) = retail.expected_prices().filter(|_| is_due) {
        retail.review(&Day::new(&setting, &today, &weather.forecast), prices, true);
    }
}

/// No price is known on the first morning, so the first tariffs are set on that day's own, once it has cleared.
pub(super) fn on_first_day(
    (setting, today, weather, prices): (Res<Setting>, Res<Today>, Res<Weather>, Res<Prices>),
    mut retail: ResMut<Retail>,
) {
    if retail.state.past_prices.is_empty() {
        let prices = retail.day_ahead_prices(&prices);
        retail.review(&Day::new(&setting, &today, &weather.forecast), prices, false);
    }
}

impl Retail {
    pub(super) fn day_ahead_prices(&self, prices: &Prices) -> Vec<f64> {
        prices.at(Market::DayAhead, self.rules.competitors[0].bus).into_iter().map(|price| price.0).collect()
    }
}
