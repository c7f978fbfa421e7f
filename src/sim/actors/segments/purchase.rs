//! What segments use under each retailer's tariff, and the retailers' orders for it.

use bevy_ecs::prelude::*;

use super::{Consumption, Retail};
use crate::bidding::consumer::{Terms, Usage};
use crate::bidding::tariffs::Tariff;
use crate::scenario::environment::Conditions;
use crate::scenario::retail::Segment;
use crate::sim::actors::retailer::real_time_bids;
use crate::sim::core::{Demand, Orders, Prices, Setting, Today, Weather};
use crate::time::{Intervals, hold_day};
use crate::units::{Hourly, Market, Mw, Price};

/// Today's weather and demand, as forecast or as they are.
pub(super) struct Day<'a> {
    conditions: &'a Conditions,
    normal_c: Hourly<f64>,
}

impl<'a> Day<'a> {
    pub(super) fn new(setting: &Setting, today: &Today, conditions: &'a Conditions) -> Self {
        Self { conditions, normal_c: setting.environment().normal_temperature(today.day()) }
    }

    /// A segment's load before any programme and any shifting.
    pub(super) fn wanted_mw(&self, segment: &Segment) -> Vec<f64> {
        let intervals = self.conditions.temperature_c.iter().zip(&self.conditions.demand_factor);
        intervals.map(|(&celsius, &factor)| segment.consumer.wanted_mw(celsius, factor)).collect()
    }

    /// The day of a whole segment that has these terms, and that shifts its load by these rates if it knows any.
    pub(super) fn consumption(
        &self,
        segment: &Segment,
        terms: &Terms,
        rates: Option<&[f64]>,
        rebound_mwh: f64,
    ) -> Consumption {
        let Conditions { temperature_c, demand_factor, .. } = self.conditions;
        let usage = segment.consumer.usage(terms, temperature_c, &self.normal_c, demand_factor);
        let intervals = Intervals::of_day(&usage.load_mw);
        let mut load_mw = match segment.shifting.zip(rates) {
            Some((shifting, rates)) => shifting.apply(&usage.load_mw, &hold_day(rates, intervals)),
            None => usage.load_mw.clone(),
        };
        let moved_mw: f64 =
            usage.load_mw.iter().zip(&load_mw).map(|(before, after)| (before - after).max(0.0)).sum();
        for mw in &mut load_mw[..segment.rebound_hours * intervals.per_hour()] {
            *mw += rebound_mwh / segment.rebound_hours as f64;
        }
        Consumption { usage: usage.with_load(load_mw), shifted_mwh: moved_mw * intervals.length().0 }
    }
}

impl Retail {
    /// Works out each segment's day with each retailer. Consumers on a dynamic tariff shift by `day_ahead_prices`.
    fn consume(&mut self, day: &Day, day_ahead_prices: Option<&[f64]>) {
        let usages = self.competitors().map(|(competitor, supplier, business)| {
            let fixed_rates = Some(&business.energy_rates[..]).filter(|rates| !rates.is_empty());
            let rates = if competitor.tariff == Tariff::Dynamic { day_ahead_prices } else { fixed_rates };
            let segments = self.rules.segments.iter().zip(&self.state.rebound_mwh);
            segments
                .map(|(segment, &rebound)| day.consumption(segment, &supplier.data.terms, rates, rebound))
                .collect()
        });
        self.usages = usages.collect();
    }

    /// The sum of a series over a retailer's customers.
    fn total(&self, retailer: usize, series: fn(&Usage) -> &Vec<f64>) -> Vec<f64> {
        let (usages, shares) = (&self.usages[retailer], &self.state.businesses[retailer].shares);
        let total = |interval: usize| {
            usages.iter().zip(shares).map(|(own, share)| share * series(&own.usage)[interval]).sum()
        };
        (0..series(&usages[0].usage).len()).map(total).collect()
    }
}

/// Retailers buy the load that they forecast, with dynamic customers shifting by the expected prices.
pub(super) fn forecast(
    (setting, today, weather): (Res<Setting>, Res<Today>, Res<Weather>),
    mut retail: ResMut<Retail>,
    mut demands: Query<&mut Demand>,
) {
    let expected = retail.expected_prices();
    retail.consume(&Day::new(&setting, &today, &weather.forecast), expected.as_deref());
    for (index, supplier) in retail.suppliers.iter().enumerate() {
        let Ok(mut demand) = demands.get_mut(supplier.entity) else { continue };
        let load = retail.total(index, |usage| &usage.load_mw);
        demand.set_need(Market::DayAhead, |interval| Mw(load[interval]));
    }
}

/// Dynamic customers now know the day-ahead prices. With real time off the day stays as it was bought.
pub(super) fn bid_real_time(
    (setting, today, weather, prices): (Res<Setting>, Res<Today>, Res<Weather>, Res<Prices>),
    mut retail: ResMut<Retail>,
    mut books: Query<&mut Orders>,
) {
    if !setting.rules().real_time {
        return;
    }
    let cleared = retail.day_ahead_prices(&prices);
    retail.consume(&Day::new(&setting, &today, &weather.actual), Some(&cleared));
    for (index, (competitor, supplier, _)) in retail.competitors().enumerate() {
        let Ok(mut orders) = books.get_mut(supplier.entity) else { continue };
        let load = retail.total(index, |usage| &usage.load_mw);
        let response = retail.total(index, |usage| &usage.responsive_mw);
        let bids = real_time_bids(load, response, Price(supplier.data.call_price));
        orders.submit_intervals(Market::RealTime, competitor.bus, bids);
    }
}
