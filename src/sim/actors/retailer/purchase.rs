//! A retailer's orders: its consumers' forecast load day-ahead, and their real load and response in real time.

use bevy_ecs::prelude::*;

use super::{Consumer, Customers, Retailer};
use crate::bidding::consumer::{Terms, Usage};
use crate::market::curve::Segment;
use crate::market::energy::Bid;
use crate::scenario::environment::Conditions;
use crate::sim::core::{Demand, Orders, Setting, Today, Weather};
use crate::time::hold_day;
use crate::units::{HOURS, Hourly, Market, Mw, Price};

fn usage(consumer: &Consumer, terms: &Terms, conditions: &Conditions, normal_c: &Hourly<f64>) -> Usage {
    consumer.data.usage(terms, &conditions.temperature_c, normal_c, &conditions.demand_factor)
}

pub(super) fn forecast(
    (setting, today, weather): (Res<Setting>, Res<Today>, Res<Weather>),
    retailers: Query<(&Retailer, &Customers, &mut Demand)>,
    consumers: Query<&Consumer>,
) {
    let normal = setting.environment().normal_temperature(today.day());
    for (retailer, customers, mut demand) in retailers {
        let usages: Vec<Usage> = customers
            .iter()
            .flat_map(|customer| consumers.get(customer))
            .map(|consumer| usage(consumer, &retailer.terms, &weather.forecast, &normal))
            .collect();
        let load = |interval: usize| Mw(usages.iter().map(|usage| usage.load_mw[interval]).sum());
        demand.set_need(Market::DayAhead, load);
    }
}

/// Bids the real load, and offers the available response and its own generation at the call price.
pub(super) fn bid_real_time(
    (setting, today, weather): (Res<Setting>, Res<Today>, Res<Weather>),
    retailers: Query<(&mut Retailer, &Customers, &Demand, &mut Orders)>,
    mut consumers: Query<&mut Consumer>,
) {
    let (normal, intervals) =
        (setting.environment().normal_temperature(today.day()), today.intervals(Market::RealTime));
    for (mut retailer, customers, demand, mut orders) in retailers {
        let generation_mw = retailer.generation.as_mut().map_or([0.0; HOURS], |(generation, chain)| {
            chain.advance(today.day()).map(|is_up| if is_up { generation.max_mw } else { 0.0 })
        });
        retailer.generation_mw = hold_day(&generation_mw, intervals);
        let (mut load, mut response) = (vec![0.0; intervals.count()], retailer.generation_mw.clone());
        for customer in customers.iter() {
            let Ok(mut consumer) = consumers.get_mut(customer) else { continue };
            consumer.usage = usage(&consumer, &retailer.terms, &weather.actual, &normal);
            for interval in 0..intervals.count() {
                load[interval] += consumer.usage.load_mw[interval];
                response[interval] += consumer.usage.responsive_mw[interval];
            }
        }
        orders.submit_intervals(
            Market::RealTime,
            demand.bus,
            real_time_bids(load, response, retailer.call_price),
        );
    }
}

/// Withdraws the load in each interval, and offers the response back at the call price.
pub(in crate::sim::actors) fn real_time_bids(
    load_mw: Vec<f64>,
    response_mw: Vec<f64>,
    call_price: Price,
) -> Vec<Bid> {
    let bid = |(load, response): (f64, f64)| Bid {
        fixed: Mw(-load),
        curve: [Segment::flat(Mw(response), call_price)].into_iter().collect(),
    };
    load_mw.into_iter().zip(response_mw).map(bid).collect()
}
