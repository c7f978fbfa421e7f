//! Trade with a neighbouring market: a schedule, and an answer to the price.

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::market::energy::Bid;
use crate::scenario::exchange::Exchange;
use crate::sim::core::{Actor, Orders, Prices, Setting, Setup, Step, Today, TrueCost};
use crate::time::{Intervals, mean};
use crate::units::{BusId, Market, Money, Mw};

#[derive(Component)]
pub(super) struct Neighbour {
    exchange: Exchange,
    /// What all can expect it to bid in each hour of today and tomorrow.
    pub expected: Vec<Bid>,
}

impl Neighbour {
    pub(super) fn bus(&self) -> BusId {
        self.exchange.bus
    }
}

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    for exchange in &setup.scenario.exchanges {
        let neighbour = Neighbour { exchange: exchange.clone(), expected: Vec::new() };
        setup.spawn(Actor::new(&exchange.name, "exchange"), neighbour)?;
    }
    if !setup.scenario.exchanges.is_empty() {
        setup.add(Step::ForecastActors, bid).add(Step::CountCosts, count_costs);
    }
    Ok(())
}

fn bid(
    (setting, today, prices): (Res<Setting>, Res<Today>, Res<Prices>),
    neighbours: Query<(&mut Neighbour, &mut Orders)>,
) {
    for (mut neighbour, mut orders) in neighbours {
        let (exchange, day) = (&neighbour.exchange, today.day());
        let last_price = prices.lmp(Market::DayAhead, exchange.bus).map(|prices| mean(&prices));
        let bids = |day: u32, intervals| exchange.bids((day, intervals), last_price, setting.rules().limits);
        for &market in setting.rules().markets() {
            let intervals = setting.intervals(market);
            let tomorrow = (market == Market::DayAhead).then(|| bids(day + 1, intervals));
            orders.submit_ahead(market, exchange.bus, bids(day, intervals), tomorrow);
        }
        neighbour.expected = [bids(day, Intervals::HOURLY), bids(day + 1, Intervals::HOURLY)].concat();
    }
}

/// Its schedule is given, so only what it trades beyond that has a cost, or a value: the one that it bid.
fn count_costs(
    setting: Res<Setting>,
    today: Res<Today>,
    neighbours: Query<(&Neighbour, &Orders, &mut TrueCost)>,
) {
    let market = setting.rules().last_market();
    let intervals = setting.intervals(market);
    for (neighbour, orders, mut cost) in neighbours {
        let schedule = neighbour.exchange.schedule(today.day(), intervals);
        let beyond = |((bid, award), &scheduled): ((&Bid, Mw), &Mw)| bid.asked(award) - bid.asked(scheduled);
        let per_hour = orders.cleared(market).flat_map(|order| {
            order.bids.iter().zip(order.awards.iter().map(|award| award.scheduled)).zip(&schedule).map(beyond)
        });
        cost.0 = per_hour.sum::<Money>() * intervals.length().0;
    }
}
