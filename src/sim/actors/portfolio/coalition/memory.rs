//! The last few days as players remember them, so that any group can be tried on what really happened.

use std::collections::VecDeque;

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use crate::bidding::outlook::{Draw, Outlook};
use crate::bidding::portfolio::Holding;
use crate::bidding::portfolio::asset::State;
use crate::coalition::formation::Basis;
use crate::sim::actors::portfolio::{Der, Outlooks, Player, Portfolio, Rules};
use crate::sim::core::{Prices, SavedState, Setting, Weather};
use crate::units::Market;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct RememberedDay {
    /// What was planned on in the morning.
    pub outlook: Outlook,
    /// For each player, the state in which each of its assets began the day.
    states: Vec<Vec<State>>,
    pub real: Draw,
}

impl RememberedDay {
    /// The players' holdings as they stood on that morning.
    pub(super) fn holdings<'a>(&self, today: &[Vec<Holding<'a>>]) -> Vec<Vec<Holding<'a>>> {
        let restored = |(holdings, states): (&Vec<Holding<'a>>, &Vec<State>)| {
            holdings.iter().zip(states).map(|(&holding, &state)| Holding { state, ..holding }).collect()
        };
        today.iter().zip(&self.states).map(restored).collect()
    }
}

/// The latest day comes first.
#[derive(Resource, Default)]
pub(super) struct Memory(pub VecDeque<RememberedDay>);

/// It must run before the assets' states are carried into tomorrow.
pub(super) fn remember(
    (setting, rules, outlooks): (Res<Setting>, Res<Rules>, Res<Outlooks>),
    (prices, weather): (Res<Prices>, Res<Weather>),
    mut memory: ResMut<Memory>,
    ders: Query<&Der>,
    players: Query<(&Player, &Portfolio)>,
) {
    let (Basis::Realised { memory_days }, Some(outlook)) = (rules.coalitions.decide_on, &outlooks.today)
    else {
        return;
    };
    let states = players.iter().sort_by_key::<&Player, _>(|player| player.index).map(|(_, portfolio)| {
        portfolio.holdings(|der| ders.get(der).ok()).iter().map(|holding| holding.state).collect()
    });
    let [day_ahead, real_time] = [Market::DayAhead, setting.rules().last_market()]
        .map(|market| outlooks.at_asset_buses(prices.clearings(market)));
    let day = Outlook::certain(
        setting.intervals(Market::RealTime),
        day_ahead.clone(),
        weather.actual.profiles.clone(),
    )
    .looking_ahead(outlook.ahead.clone());
    let real = Draw { day, day_ahead, real_time, forecast_profiles: weather.forecast.profiles.clone() };
    memory.0.push_front(RememberedDay { outlook: outlook.clone(), states: states.collect(), real });
    memory.0.truncate(memory_days);
}

impl SavedState for Memory {
    type Saved = VecDeque<RememberedDay>;

    fn save(&self) -> Self::Saved {
        self.0.clone()
    }

    fn restore(&mut self, days: Self::Saved) {
        self.0 = days;
    }
}
