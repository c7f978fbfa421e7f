//! The outlook (a set of price and weather scenarios) that every portfolio plans on, built each morning from what is public.

mod look_ahead;
mod predictors;
mod price_response;
mod sampling;
mod scoring;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bevy_ecs::prelude::*;

use crate::bidding::outlook::forecaster::{Forecaster, Morning, Observation};
use crate::bidding::outlook::{ByBus, Outlook, PastDay};
use crate::error::Result;
use crate::market::design::{Entry, Session};
use crate::market::energy::{Bid, Clearing};
use crate::math::random::Stream;
use crate::scenario::environment::Sight;
use crate::scenario::{GivenPrices, OutlookMethod, OutlookSource, Owner, Planning};
use crate::sim::core::{
    Actor, BookTrader, Demand, Operator, Prices, SavedState, Setting, Setup, Step, Supply, Today, Weather,
    halt,
};
use crate::units::{BusId, Market};
use predictors::Predictors;
pub(super) use price_response::PriceResponse;

#[derive(Resource)]
pub(crate) struct Outlooks {
    planning: Planning,
    /// Where portfolios have assets.
    buses: BTreeSet<BusId>,
    /// In a backtest. Only perfect foresight reads today's.
    given_prices: Option<GivenPrices>,
    predictors: Predictors,
    history: VecDeque<PastDay>,
    forecaster: Forecaster,
    prospect: Option<Prospect>,
    /// Absent in a world without portfolios.
    pub today: Option<Outlook>,
    /// The names of the players, and what they made today in the twin run with perfect foresight.
    players: BTreeSet<String>,
    perfect_profit: Option<f64>,
}

/// What is expected of a day on its morning.
struct Prospect {
    morning: Morning,
    /// The public forecast of each profile.
    profiles: Vec<Vec<f64>>,
    prices: ByBus,
    /// Whether those prices are a forecast whose errors say something about later days.
    is_informed: bool,
}

impl Outlooks {
    /// The prices at the buses where portfolios have assets.
    pub(super) fn at_asset_buses(&self, clearings: &[Clearing]) -> BTreeMap<BusId, Vec<f64>> {
        self.buses
            .iter()
            .map(|&bus| (bus, clearings.iter().map(|clearing| clearing.lmp[bus.0].0).collect()))
            .collect()
    }

    fn at_every_bus(&self, prices: &[f64]) -> ByBus {
        self.buses.iter().map(|&bus| (bus, prices.to_vec())).collect()
    }

    /// The prices to plan on in a backtest's first morning: those of the day before, if the file has them.
    /// Otherwise the model expects prices of 0, a file of scenarios its own, and the outlook from history takes day 1's own.
    fn opening_prices(&self, given: &GivenPrices, setting: &Setting) -> ByBus {
        let intervals = setting.intervals(Market::DayAhead);
        match (&self.planning.outlook, &self.planning.method) {
            _ if given.day_ahead.covers(0) => self.at_every_bus(&given.day_ahead.over(0, intervals)),
            (OutlookSource::File(outlook), _) => {
                let mut prices = outlook.over(intervals).mean_prices();
                prices.retain(|bus, _| self.buses.contains(bus));
                prices
            }
            (_, OutlookMethod::PastDays) => self.at_every_bus(&given.day_ahead.over(1, intervals)),
            _ => self.at_every_bus(&vec![0.0; intervals.count()]),
        }
    }

    /// The day itself, in a backtest.
    fn foreseen(&self, given: &GivenPrices, setting: &Setting, day: u32, market: Market) -> Outlook {
        let intervals = setting.intervals(market);
        let sight = if setting.rules().real_time { Sight::Real } else { Sight::Forecast };
        let conditions = setting.environment().conditions(setting.network(), day, sight, intervals);
        let prices = given.day_ahead.over(day, setting.intervals(Market::DayAhead));
        Outlook::certain(intervals, self.at_every_bus(&prices), conditions.profiles)
    }

    /// The outlook of a morning from the file that holds for every day, or else from past days or the model.
    fn usual_outlook(&self, setting: &Setting, prospect: &Prospect, stream: &mut Stream) -> Outlook {
        let (profiles, intervals) = (&prospect.profiles, setting.intervals(Market::DayAhead));
        match (&self.planning.outlook, &self.planning.method) {
            (OutlookSource::File(outlook), _) => with_known_profiles(outlook.clone(), setting, profiles),
            (OutlookSource::History { .. }, OutlookMethod::PastDays) if self.history.is_empty() => {
                Outlook::certain(intervals, prospect.prices.clone(), profiles.clone())
            }
            (OutlookSource::History { scenarios, .. }, OutlookMethod::PastDays) => {
                Outlook::from_history(intervals, self.history.iter(), profiles).reduced(*scenarios)
            }
            (OutlookSource::History { scenarios, .. }, _) => {
                self.modelled(setting, prospect, *scenarios, stream)
            }
        }
    }
}

/// Puts the run's forecast in the place of a user's where that is sure: the temperature, which the user's file
/// lacks, and with real time off all profiles, as the day will happen as forecast and a position must be met exactly.
fn with_known_profiles(mut outlook: Outlook, setting: &Setting, forecast: &[Vec<f64>]) -> Outlook {
    for (index, profile) in setting.environment().profiles.iter().enumerate() {
        if profile.is_temperature_profile() || !setting.rules().real_time {
            outlook.futures.iter_mut().for_each(|future| future.profiles[index].clone_from(&forecast[index]));
        }
    }
    outlook
}

type Traders<'w, 's, 'a> = (
    Query<'w, 's, (&'a Actor, &'a Supply)>,
    Query<'w, 's, (&'a Actor, &'a Demand)>,
    Query<'w, 's, (&'a Actor, &'a BookTrader)>,
);

/// The prices of today's forecasts with every seller at true cost.
fn competitive_prices(
    operator: &Operator,
    (sellers, loads, book): &Traders,
    outlooks: &Outlooks,
) -> Result<ByBus> {
    let offers = sellers
        .iter()
        .sort::<&Actor>()
        .map(|(_, supply)| (supply.bus, supply.competitive_bids(Market::DayAhead)));
    let loads = Demand::in_order(loads.iter()).map(|load| (load.bus, load.day_ahead_bids()));
    let orders: Vec<(BusId, Vec<Bid>)> = offers.chain(loads).chain(BookTrader::all_expected(book)).collect();
    let entries = orders.iter().map(|(bus, bids)| Entry { day_ahead: bids, ..Entry::empty(*bus) }).collect();
    let session = Session { reserve_mw: &[], ..operator.session(Market::DayAhead, entries) };
    Ok(outlooks.at_asset_buses(session.clear(None)?.clearings()))
}

fn build(
    (operator, today, weather): (Operator, Res<Today>, Res<Weather>),
    mut outlooks: ResMut<Outlooks>,
    traders: Traders,
) -> Result<()> {
    let (setting, day) = (&*operator.setting, today.day());
    outlooks.prospect = None;
    let morning = outlooks.predictors.morning(setting, day, &weather.forecast);
    let (prices, is_informed) = match (outlooks.predict(setting, &morning), &outlooks.given_prices) {
        (Some(prices), _) => (prices, true),
        (None, Some(given)) => (outlooks.opening_prices(given, setting), false),
        (None, None) => (competitive_prices(&operator, &traders, &outlooks)?, true),
    };
    let mut prospect = Prospect { morning, profiles: weather.forecast.profiles.clone(), prices, is_informed };
    let mut stream = today.random("outlook", "");
    let outlook = match (&outlooks.planning.method, &outlooks.given_prices) {
        (OutlookMethod::Perfect, Some(given)) => outlooks.foreseen(given, setting, day, Market::DayAhead),
        (OutlookMethod::Forecasts { days, scenarios }, _) => {
            let outlook =
                outlooks.of_forecast(setting, &prospect, &days[day as usize - 1], *scenarios, &mut stream);
            (prospect.prices, prospect.is_informed) = (outlook.mean_prices(), true);
            outlook
        }
        _ => outlooks.usual_outlook(setting, &prospect, &mut stream),
    };
    let ahead = outlooks.prices_ahead(setting, &outlook, &prospect.morning);
    (outlooks.today, outlooks.prospect) = (Some(outlook.looking_ahead(ahead)), Some(prospect));
    Ok(())
}

fn remember(
    (today, prices, weather): (Res<Today>, Res<Prices>, Res<Weather>),
    mut outlooks: ResMut<Outlooks>,
) {
    let day_ahead = outlooks.at_asset_buses(prices.clearings(Market::DayAhead));
    if let (&OutlookSource::History { days, .. }, OutlookMethod::PastDays) =
        (&outlooks.planning.outlook, &outlooks.planning.method)
    {
        // The latest day comes first, and so wins a tie in the reduction.
        outlooks.history.push_front(PastDay {
            day: today.day(),
            prices: day_ahead.clone(),
            forecast_profiles: weather.forecast.profiles.clone(),
            real_profiles: weather.actual.profiles.clone(),
        });
        outlooks.history.truncate(days);
    }
    let Some(prospect) = outlooks.prospect.as_ref().filter(|_| !outlooks.planning.has_perfect_foresight())
    else {
        return;
    };
    let observation = Observation {
        morning: prospect.morning.clone(),
        day_ahead,
        expected: prospect.is_informed.then(|| prospect.prices.clone()),
        real_time: outlooks.at_asset_buses(prices.clearings(today.last_market())),
        surprises: outlooks.predictors.surprises(&prospect.profiles, &weather.actual.profiles),
    };
    outlooks.forecaster.observe(observation);
}

impl SavedState for Outlooks {
    type Saved = VecDeque<PastDay>;

    fn save(&self) -> Self::Saved {
        self.history.clone()
    }

    fn restore(&mut self, history: Self::Saved) {
        self.history = history;
    }
}

pub(super) fn plugin(setup: &mut Setup) {
    let scenario = setup.scenario;
    setup.world.insert_resource(Outlooks {
        planning: scenario.planning.clone(),
        buses: scenario.owners.iter().flat_map(|owner| &owner.assets).map(|asset| asset.bus).collect(),
        given_prices: scenario.prices.clone(),
        predictors: Predictors::of(scenario),
        history: VecDeque::new(),
        forecaster: Forecaster::default(),
        prospect: None,
        today: None,
        players: scenario.coalitions.players.iter().map(|player| player.name.clone()).collect(),
        perfect_profit: None,
    });
    let restore = |world: &mut World, forecaster, _| {
        world.resource_mut::<Outlooks>().forecaster = forecaster;
        Ok(())
    };
    let save = |world: &World| Ok(world.resource::<Outlooks>().forecaster.clone());
    setup.state.resource::<Outlooks>("history").custom("price forecaster", save, restore).optional();
    if !scenario.owners.is_empty() {
        setup
            .add(Step::BuildOutlook, build.pipe(halt))
            .add(Step::Record, scoring::record)
            .add(Step::EndDay, remember);
    }
    setup.world.init_resource::<PriceResponse>();
    let validates = scenario.coalitions.are_possible() && scenario.planning.validation_scenarios > 0;
    if validates && scenario.prices.is_none() && !scenario.owners.iter().any(Owner::is_price_maker) {
        setup.state.resource::<PriceResponse>("price response").optional();
        setup.add(Step::Operate, price_response::remember.pipe(halt));
    }
}
