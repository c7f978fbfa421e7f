//! The world outside the market: weather, demand and the state of the branches, as forecast and as they happen.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::checkpoint::Lasting;
use super::clock::{Given, Today};
use crate::error::Result;
use crate::grid::{OutageChain, Topology};
use crate::scenario::Scenario;
use crate::scenario::environment::{Conditions, Sight};
use crate::units::{HOURS, Hourly, Market, Mw, hourly};

/// Public from the morning on.
#[derive(Resource, Default)]
pub(super) struct Forecast(pub Conditions);

impl Forecast {
    pub(super) fn total_load(&self) -> Hourly<Mw> {
        hourly(|hour| self.0.loads.iter().map(|load| load[hour]).sum())
    }
}

/// Tomorrow's forecast, if the ISO looks ahead and the series reach so far.
#[derive(Resource, Default)]
pub(super) struct LookAhead(pub Option<Conditions>);

/// Yesterday's until the real-time stage, so no bid can rest on it.
#[derive(Resource, Default)]
pub(super) struct Reality(pub Conditions);

#[derive(Resource)]
pub(super) struct Grid {
    chains: Vec<OutageChain>,
    intact: Arc<Topology>,
    day_ahead: Arc<Topology>,
    real_time: Vec<Arc<Topology>>,
}

impl Grid {
    pub(super) fn topology(&self, market: Market, hour: usize) -> &Topology {
        match market {
            Market::DayAhead => &self.day_ahead,
            Market::RealTime => &self.real_time[hour],
        }
    }

    /// The network with the branches that are up and that no event takes out. One that is in use
    /// already is not factorised again.
    fn with(&self, given: &Given, day: u32, is_up: impl Fn(usize) -> bool) -> Result<Arc<Topology>> {
        let mut closed: Vec<bool> = self
            .intact
            .closed()
            .iter()
            .enumerate()
            .map(|(branch, &closed)| closed && is_up(branch))
            .collect();
        for &branch in given.environment.events_on(day).flat_map(|event| &event.branches) {
            closed[branch] = false;
        }
        match [&self.intact, &self.day_ahead]
            .into_iter()
            .chain(self.real_time.last())
            .find(|known| known.closed() == closed)
        {
            Some(known) => Ok(known.clone()),
            None => Topology::new(given.network.clone(), closed).map(Arc::new),
        }
    }
}

pub(super) fn install(world: &mut World, scenario: &Scenario) -> Result<()> {
    let network = &scenario.network;
    let branches = network.branches.iter().zip(network.circuit_names());
    let chains = branches
        .map(|(branch, name)| {
            OutageChain::new(
                scenario.in_a_run(branch.reliability),
                scenario.calendar().seed,
                "branch outage",
                &name,
            )
        })
        .collect();
    let intact = Arc::new(Topology::intact(network.clone())?);
    world.insert_resource(Grid { chains, day_ahead: intact.clone(), intact, real_time: Vec::new() });
    world.init_resource::<Forecast>();
    world.init_resource::<LookAhead>();
    world.init_resource::<Reality>();
    Ok(())
}

pub(super) fn forecast(
    given: Res<Given>,
    today: Res<Today>,
    (mut forecast, mut look_ahead): (ResMut<Forecast>, ResMut<LookAhead>),
    mut grid: ResMut<Grid>,
) -> Result<()> {
    forecast.0 = given.environment.conditions(&given.network, today.day(), Sight::Forecast);
    let (tomorrow, environment) = (today.day() + 1, &given.environment);
    let looks_ahead =
        given.design.looks_ahead(!given.stores.is_empty()) > 0 && environment.covers(tomorrow, true);
    look_ahead.0 = looks_ahead.then(|| environment.conditions(&given.network, tomorrow, Sight::Forecast));
    grid.day_ahead = grid.with(&given, today.day(), |branch| grid.chains[branch].is_up())?;
    Ok(())
}

pub(super) fn happen(
    given: Res<Given>,
    today: Res<Today>,
    forecast: Res<Forecast>,
    mut reality: ResMut<Reality>,
    mut grid: ResMut<Grid>,
) -> Result<()> {
    let up: Vec<Hourly<bool>> = grid.chains.iter_mut().map(|chain| chain.advance(today.day())).collect();
    if !given.rules.real_time {
        reality.0 = forecast.0.clone();
        return Ok(());
    }
    reality.0 = given.environment.conditions(&given.network, today.day(), Sight::Real);
    grid.real_time.clear();
    (0..HOURS).try_for_each(|hour| {
        let topology = grid.with(&given, today.day(), |branch| up[branch][hour])?;
        grid.real_time.push(topology);
        Ok(())
    })
}

impl Lasting for Grid {
    type Saved = Vec<bool>;

    fn saved(&self) -> Self::Saved {
        self.chains.iter().map(OutageChain::is_up).collect()
    }

    fn restore(&mut self, saved: Self::Saved) {
        self.chains.iter_mut().zip(saved).for_each(|(chain, is_up)| chain.set_up(is_up));
    }
}
