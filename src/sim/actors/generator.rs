//! Generators and condensers: their outages, what the weather lets them produce, and the fuel that they burn.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::grid::OutageChain;
use crate::market::commitment::plant::Plant;
use crate::results::ProductionRow;
use crate::scenario::environment::Conditions;
use crate::scenario::fuels::Fuels;
use crate::scenario::{Scenario, Unit};
use crate::sim::core::{
    Actor, Conduct, Operated, Orders, OwnedBy, Ownership, Prices, ReactiveSource, Rows, SavedState, Setting,
    Setup, Step, Supply, Technology, Today, Weather,
};
use crate::time::{Intervals, mean};
use crate::units::{HOURS, Hourly, Market, Mw};

/// The data that a generator's costs, capacity and emissions follow from.
#[derive(Component)]
pub(super) struct Generator(pub Unit);

impl Generator {
    /// What the weather and its planned outages leave it in each interval of a day.
    fn capacity(&self, setting: &Setting, day: u32, conditions: &Conditions) -> impl Fn(usize) -> Mw {
        let intervals = Intervals::of_day(&conditions.demand_factor);
        let planned = self.0.terms.planned_share((day, setting.calendar().date(day)), intervals);
        move |interval: usize| {
            Mw(self.0.max_mw.max(0.0))
                * self.0.profile.map_or(1.0, |profile| conditions.profiles[profile.0][interval])
                * planned.as_ref().map_or(1.0, |shares| shares[interval])
        }
    }
}

/// Whether a generator or a condenser works. It fails and is repaired on the hour.
#[derive(Component)]
struct Outages(OutageChain);

#[derive(Resource)]
struct FuelMarket(Fuels);

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let scenario = setup.scenario;
    for unit in &scenario.units {
        let actor = Actor::new(&unit.name, if unit.is_condenser() { "condenser" } else { "generator" });
        let reliability = scenario.in_a_run(unit.reliability);
        let outages =
            Outages(OutageChain::new(reliability, scenario.calendar().seed, "unit outage", &unit.name));
        let owner = OwnedBy(setup.firm(&unit.firm));
        let entity = setup.spawn(actor, (owner, outages))?;
        let mut entity = setup.world.entity_mut(entity);
        if !unit.is_condenser() {
            entity.insert((
                Generator(unit.clone()),
                supply(unit, scenario),
                Operated { plant: None, state: unit.initial },
            ));
        }
        if let Some(rules) = &scenario.reactive {
            let mut source = ReactiveSource::new(rules, unit.bus, rules.capability(unit), unit.reactive_cost);
            source.forced_outage_rate = unit.reliability.forced_outage_rate;
            entity.insert(source);
        }
    }
    setup.world.insert_resource(FuelMarket(scenario.fuels.clone()));
    setup.state.components::<Outages>("outages");
    setup
        .add(Step::ForecastActors, forecast)
        .add(Step::Operate, operate)
        .add(Step::Record, record_production);
    Ok(())
}

fn supply(unit: &Unit, scenario: &Scenario) -> Supply {
    let technology = Technology {
        min_mw: unit.min_mw,
        max_mw: unit.max_mw,
        limits: unit.limits(),
        commits: scenario.design.commits && unit.min_mw >= 0.0,
    };
    let mut supply = Supply::of_unit(
        scenario.rules,
        unit.bus,
        technology,
        &scenario.fuels.prices(1).map(|prices| unit.costs(prices)),
    );
    supply.conduct = Conduct {
        markup: unit.terms.markup,
        start_recovery: unit.terms.start_recovery,
        follows_weather: unit.profile.is_some() && unit.burn.is_none(),
    };
    supply
}

fn is_taken_out(setting: &Setting, day: u32, actor: &Actor) -> bool {
    setting.environment().events_on(day).any(|event| event.units.iter().any(|name| *name == *actor.name))
}

type Forecast<'a> =
    (&'a Actor, &'a Outages, Option<(&'a Generator, &'a mut Supply)>, Option<&'a mut ReactiveSource>);

/// A unit that is out at bidding is expected to stay out all day.
fn forecast(
    (setting, today): (Res<Setting>, Res<Today>),
    (weather, fuels): (Res<Weather>, Res<FuelMarket>),
    units: Query<Forecast>,
) {
    let fuel_prices = fuels.0.prices(today.day());
    for (actor, outages, generator, source) in units {
        let [is_up, is_up_tomorrow] = [today.day(), today.day() + 1]
            .map(|day| outages.0.is_up() && !is_taken_out(&setting, day, actor));
        source.into_iter().for_each(|mut source| source.is_available = is_up);
        let Some((generator, mut supply)) = generator else { continue };
        let capacity = generator.capacity(&setting, today.day(), &weather.forecast);
        supply.set_capacity(Market::DayAhead, |interval| is_up.then(|| capacity(interval)));
        if let Some(tomorrow) = &weather.tomorrow {
            let capacity = generator.capacity(&setting, today.day() + 1, tomorrow);
            supply.set_capacity_tomorrow(|interval| is_up_tomorrow.then(|| capacity(interval)));
        }
        let unit = &generator.0;
        let has_terms = unit.terms.is_supported() || unit.terms.owes_output();
        if has_terms || unit.burn.is_some() || unit.emission_rate != 0.0 {
            supply.set_costs(&fuel_prices, |prices| unit.costs(prices));
        }
        if has_terms {
            let must_run = unit.must_run(today.day(), mean(&weather.forecast.temperature_c));
            supply.set_terms(&unit.terms.premium.day(today.day()), must_run);
        }
    }
}

type Operating<'a> = (&'a Actor, &'a mut Outages, Option<(&'a Generator, &'a mut Supply)>);

/// Units fail and are repaired, and have what the weather really gives them.
fn operate((setting, today, weather): (Res<Setting>, Res<Today>, Res<Weather>), units: Query<Operating>) {
    let intervals = today.intervals(Market::RealTime);
    for (actor, mut outages, generator) in units {
        let drawn = outages.0.advance(today.day());
        let Some((generator, mut supply)) = generator.filter(|_| setting.rules().real_time) else { continue };
        let is_up: Hourly<bool> =
            if is_taken_out(&setting, today.day(), actor) { [false; HOURS] } else { drawn };
        let capacity = generator.capacity(&setting, today.day(), &weather.actual);
        supply.set_capacity(Market::RealTime, |interval| {
            is_up[intervals.hour_of(interval)].then(|| capacity(interval))
        });
    }
}

type Producing<'a> = (Entity, &'a Actor, &'a Generator, (&'a Supply, &'a Operated, &'a Orders));

fn record_production(
    (setting, prices, fuels, ownership): (Res<Setting>, Res<Prices>, Res<FuelMarket>, Ownership),
    mut rows: ResMut<Rows>,
    generators: Query<Producing>,
) {
    let market = setting.rules().last_market();
    let (day, intervals) = (rows.0.day, setting.intervals(market));
    for (entity, actor, Generator(unit), (supply, operated, orders)) in generators.iter().sort::<&Actor>() {
        let is_switched = matches!(&operated.plant, Some(Plant::Unit(unit)) if unit.is_switched());
        for outcome in orders.cleared(market).map(|order| prices.outcome(order)) {
            let mut row = ProductionRow {
                day,
                unit: actor.name.clone(),
                firm: ownership.owner(entity).clone(),
                fuel: unit.burn.as_ref().map(|burn| Arc::from(fuels.0.list[burn.fuel].name.as_str())),
                mwh: 0.0,
                curtailed_mwh: 0.0,
                starts: 0,
                fuel_used: 0.0,
                emissions_t: 0.0,
            };
            for interval in 0..intervals.count() {
                let (mw, duty, length) =
                    (outcome.output(interval), outcome.duty(interval), intervals.length());
                let (fuel, tonnes) = unit.burns(mw, supply.commits().then_some(&duty), length);
                let curtailed =
                    unit.profile.map(|_| (supply.available_in(market, interval) - mw).max(Mw(0.0)));
                row.mwh += (mw * length).0;
                row.curtailed_mwh += (curtailed.unwrap_or_default() * length).0;
                row.starts += u32::from(is_switched && duty.started_after.is_some());
                row.fuel_used += fuel;
                row.emissions_t += tonnes;
            }
            rows.0.production.push(row);
        }
    }
}

impl SavedState for Outages {
    type Saved = bool;

    fn save(&self) -> Self::Saved {
        self.0.is_up()
    }

    fn restore(&mut self, is_up: bool) {
        self.0.set_up(is_up);
    }
}
