//! Loads: each bus's own, which buys at any price, and those that buy only while the price is below their value.

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::scenario::environment::Conditions;
use crate::scenario::load_name;
use crate::sim::core::{Actor, Demand, Orders, Setting, Setup, Step, TrueCost, Weather};
use crate::units::{BusId, Market, Money, Mw, ProfileId};

/// What a load's need follows.
#[derive(Component, Clone, Copy)]
enum Load {
    OfBus(BusId),
    PriceSensitive { mw: f64, profile: Option<ProfileId> },
}

impl Load {
    fn need(self, conditions: &Conditions, interval: usize) -> Mw {
        match self {
            Self::OfBus(bus) => conditions.loads[bus.0][interval],
            Self::PriceSensitive { mw, profile } => {
                Mw(mw * profile.map_or(1.0, |profile| conditions.profiles[profile.0][interval]))
            }
        }
    }
}

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let (scenario, network) = (setup.scenario, &setup.scenario.network);
    for bus in network.bus_ids().filter(|&bus| scenario.environment.has_load(network, bus)) {
        let actor = Actor::new(&load_name(network.number(bus)), "load");
        setup.spawn(actor, (Load::OfBus(bus), Demand::new(scenario, bus).of_bus()))?;
    }
    for bid in &scenario.demand_bids {
        let load = Load::PriceSensitive { mw: bid.mw, profile: bid.profile };
        let demand = Demand::new(scenario, bid.bus).with_values(bid.price, bid.last_price);
        setup.spawn(Actor::new(&bid.name, "load"), (load, demand))?;
    }
    setup.add(Step::ForecastActors, forecast);
    if scenario.rules.real_time {
        setup.add(Step::Operate, draw);
    }
    if !scenario.demand_bids.is_empty() {
        setup.add(Step::CountCosts, count_value);
    }
    Ok(())
}

fn forecast(weather: Res<Weather>, loads: Query<(&Load, &mut Demand)>) {
    for (load, mut demand) in loads {
        demand.set_need(Market::DayAhead, |interval| load.need(&weather.forecast, interval));
        let intervals = 0..demand.forecast.len();
        demand.tomorrow = weather
            .tomorrow
            .as_ref()
            .map(|tomorrow| intervals.map(|interval| load.need(tomorrow, interval)).collect());
    }
}

fn draw(weather: Res<Weather>, loads: Query<(&Load, &mut Demand)>) {
    for (load, mut demand) in loads {
        demand.set_need(Market::RealTime, |interval| load.need(&weather.actual, interval));
    }
}

/// What a price-sensitive load takes is worth its bid, so its profit is its consumer surplus.
fn count_value(setting: Res<Setting>, loads: Query<(&Load, &Orders, &mut TrueCost)>) {
    let market = setting.rules().last_market();
    for (_, orders, mut cost) in
        loads.into_iter().filter(|(load, ..)| matches!(load, Load::PriceSensitive { .. }))
    {
        let intervals = orders.cleared(market).flat_map(|order| order.bids.iter().zip(&order.awards));
        let per_hour: Money = intervals.map(|(bid, award)| bid.asked(award.net()) - bid.curve.area()).sum();
        cost.0 = per_hour * setting.intervals(market).length().0;
    }
}
