//! Segments of consumers, and the retailers that compete for them: what the retail market keeps, and the order of its day.

mod billing;
mod purchase;
mod review;

use std::collections::VecDeque;

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use crate::bidding::consumer::{Retailer, Usage};
use crate::error::Result;
use crate::scenario::retail::{Competitor, FORWARD_MARKET, RetailMarket};
use crate::sim::core::{Actor, Demand, SavedState, Setup, Step};
use crate::time::mean;

/// Prices are expected to be the mean of the days since the last review, and of no fewer days than this.
const LEAST_MEMORY_DAYS: usize = 7;

/// Lists here are in the order of the rules' competitors, or of their segments.
#[derive(Resource)]
struct Retail {
    rules: RetailMarket,
    suppliers: Vec<Supplier>,
    segments: Vec<Actor>,
    forward_market: Actor,
    state: State,
    /// For each retailer and each segment, the day that all of the segment would have had with that retailer.
    usages: Vec<Vec<Consumption>>,
}

/// A retailer that competes, or the supplier of last resort.
struct Supplier {
    entity: Entity,
    actor: Actor,
    data: Retailer,
}

/// What outlasts a day.
#[derive(Clone, Serialize, Deserialize)]
struct State {
    businesses: Vec<Business>,
    /// The day-ahead prices of recent days, the latest first.
    past_prices: VecDeque<Vec<f64>>,
    /// The prices that were expected at the last review. Forward contracts are struck on them.
    review_prices: Vec<f64>,
    /// For each segment, the energy that comes back tomorrow after today's calls.
    rebound_mwh: Vec<f64>,
}

/// Where a retailer stands.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Business {
    /// Its share of each segment.
    shares: Vec<f64>,
    margin: f64,
    /// What a best response to its rivals' present margins would add to its daily profit, if it chooses its margin.
    regret: Option<f64>,
    /// The part of its tariff that covers wholesale energy, as set at the last review. Empty before the first.
    energy_rates: Vec<f64>,
    total_profit: f64,
    has_failed: bool,
}

/// A segment's day before any call.
struct Consumption {
    /// After shifting, and with the rebound.
    usage: Usage,
    shifted_mwh: f64,
}

impl Retail {
    fn competitors(&self) -> impl Iterator<Item = (&Competitor, &Supplier, &Business)> {
        let lists = self.rules.competitors.iter().zip(&self.suppliers).zip(&self.state.businesses);
        lists.map(|((competitor, supplier), business)| (competitor, supplier, business))
    }

    /// The mean day-ahead prices of recent days, or `None` on day 1.
    fn expected_prices(&self) -> Option<Vec<f64>> {
        let past = &self.state.past_prices;
        let expected = |interval: usize| mean(&past.iter().map(|day| day[interval]).collect::<Vec<_>>());
        Some((0..past.front()?.len()).map(expected).collect())
    }

    fn remember(&mut self, prices: Vec<f64>) {
        self.state.past_prices.push_front(prices);
        self.state.past_prices.truncate(LEAST_MEMORY_DAYS.max(self.rules.review_days as usize));
    }

    /// What a retailer's tariff adds to cover its costs beside wholesale energy.
    fn overhead(&self, competitor: &Competitor) -> f64 {
        competitor.cost_per_mwh + competitor.hedge_share * self.rules.forward_premium
    }
}

impl SavedState for Retail {
    type Saved = State;

    fn save(&self) -> Self::Saved {
        self.state.clone()
    }

    fn restore(&mut self, state: State) {
        self.state = state;
    }
}

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let (scenario, rules) = (setup.scenario, &setup.scenario.retail);
    if rules.segments.is_empty() {
        return Ok(());
    }
    let (mut suppliers, mut businesses) = (Vec::new(), Vec::new());
    for (index, competitor) in rules.competitors.iter().enumerate() {
        let data = scenario.retailers[competitor.retailer].clone();
        let actor = Actor::new(&data.name, "retailer");
        let entity = setup.spawn(actor.clone(), Demand::new(scenario, competitor.bus))?;
        suppliers.push(Supplier { entity, actor, data });
        businesses.push(Business {
            shares: rules.segments.iter().map(|segment| segment.initial_shares[index]).collect(),
            margin: competitor.fixed_margin.unwrap_or(0.0),
            ..Business::default()
        });
    }
    let segments: Vec<Actor> =
        rules.segments.iter().map(|segment| Actor::new(&segment.consumer.name, "consumer")).collect();
    let forward_market = Actor::new(FORWARD_MARKET, "market");
    let is_hedged = rules.competitors.iter().any(|competitor| competitor.hedge_share > 0.0);
    for actor in segments.iter().chain(is_hedged.then_some(&forward_market)) {
        setup.spawn(actor.clone(), ())?;
    }
    let rebound_mwh = vec![0.0; segments.len()];
    let state = State { businesses, past_prices: VecDeque::new(), review_prices: Vec::new(), rebound_mwh };
    setup.world.insert_resource(Retail {
        rules: rules.clone(),
        suppliers,
        segments,
        forward_market,
        state,
        usages: Vec::new(),
    });
    setup.state.resource::<Retail>("retail market");
    setup
        .add(Step::ForecastActors, (review::when_due, purchase::forecast).chain())
        .add(Step::Operate, purchase::bid_real_time)
        .add(Step::SettleCustomers, (review::on_first_day, billing::settle).chain())
        .add(Step::Record, billing::close_day);
    Ok(())
}
