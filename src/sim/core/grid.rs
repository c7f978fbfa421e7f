//! The network as it is expected and as it turns out, and all else that the ISO clears a market by.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::{SavedState, Setting, Setup, Step, Today, halt};
use crate::error::Result;
use crate::grid::{OutageChain, Topology};
use crate::market::design::{Entry, Session};
use crate::time::Intervals;
use crate::units::{HOURS, Hourly, Market};

#[derive(Resource)]
pub(crate) struct Grid {
    outages: Vec<OutageChain>,
    intact: Arc<Topology>,
    day_ahead: Arc<Topology>,
    /// For each hour, as branches fail and are repaired on the hour.
    real_time: Vec<Arc<Topology>>,
    /// By market, where limits change: the network in each interval. Day-ahead it has tomorrow's intervals too.
    with_limits: [Vec<Arc<Topology>>; 2],
    intervals: [Intervals; 2],
}

impl Grid {
    /// The network at the start of an hour.
    pub(crate) fn topology(&self, market: Market, hour: usize) -> &Topology {
        self.topology_in(market, hour * self.intervals[market as usize].per_hour())
    }

    /// The network in one of a market's intervals.
    pub(crate) fn topology_in(&self, market: Market, interval: usize) -> &Topology {
        self.with_limits[market as usize].get(interval).unwrap_or_else(|| match market {
            Market::DayAhead => &self.day_ahead,
            Market::RealTime => &self.real_time[self.intervals[market as usize].hour_of(interval)],
        })
    }

    /// The network without outages in each day-ahead interval of a day, from the day before the run to the day after it.
    pub(crate) fn intact_on(&self, setting: &Setting, day: u32) -> Vec<Arc<Topology>> {
        setting.changing_limits().on_day(day, setting.intervals(Market::DayAhead), |_| &self.intact)
    }

    /// The network with the branches that are up and that no event takes out. One that is in use
    /// already is not factorised again.
    fn with(&self, setting: &Setting, day: u32, is_up: impl Fn(usize) -> bool) -> Result<Arc<Topology>> {
        let in_service = self.intact.closed().iter().enumerate();
        let mut closed: Vec<bool> = in_service.map(|(branch, &closed)| closed && is_up(branch)).collect();
        for &branch in setting.environment().events_on(day).flat_map(|event| &event.branches) {
            closed[branch] = false;
        }
        let mut in_use = [&self.intact, &self.day_ahead].into_iter().chain(self.real_time.last());
        match in_use.find(|known| known.closed() == closed) {
            Some(known) => Ok(known.clone()),
            None => Topology::new(setting.network().clone(), closed).map(Arc::new),
        }
    }
}

/// The spinning reserve to buy.
#[derive(Resource, Default)]
pub(crate) struct ReserveRequirement {
    /// For each day-ahead interval of today and tomorrow. Empty if none is bought.
    pub mw: Vec<f64>,
}

/// What the ISO clears by, beside the orders.
#[derive(SystemParam)]
pub(crate) struct Operator<'w> {
    pub setting: Res<'w, Setting>,
    pub grid: Res<'w, Grid>,
    reserve: Res<'w, ReserveRequirement>,
}

impl Operator<'_> {
    pub(crate) fn session<'a>(&'a self, market: Market, entries: Vec<Entry<'a>>) -> Session<'a> {
        let real_time = self.setting.intervals(Market::RealTime);
        let count = if market == Market::DayAhead { 0 } else { real_time.count() };
        Session {
            design: self.setting.design(),
            limits: self.setting.rules().limits,
            day_ahead_intervals: self.setting.intervals(Market::DayAhead),
            real_time_intervals: real_time,
            entries,
            expected: self.grid.topology(Market::DayAhead, 0),
            expected_by_interval: self.grid.with_limits[0].iter().map(|topology| &**topology).collect(),
            real: (0..count).map(|interval| self.grid.topology_in(market, interval)).collect(),
            reserve_mw: &self.reserve.mw,
            held: None,
        }
    }
}

pub(super) fn plugin(setup: &mut Setup) -> Result<()> {
    let (scenario, network) = (setup.scenario, &setup.scenario.network);
    let outages = network.branches.iter().zip(network.circuit_names()).map(|(branch, name)| {
        OutageChain::new(
            scenario.in_a_run(branch.reliability),
            scenario.calendar().seed,
            "branch outage",
            &name,
        )
    });
    let intact = Arc::new(Topology::intact(network.clone())?);
    let grid = Grid {
        outages: outages.collect(),
        day_ahead: intact.clone(),
        intact,
        real_time: Vec::new(),
        with_limits: Default::default(),
        intervals: [Market::DayAhead, Market::RealTime].map(|market| scenario.rules.intervals(market)),
    };
    setup.world.insert_resource(grid);
    setup.world.init_resource::<ReserveRequirement>();
    setup.state.resource::<Grid>("branches");
    setup.add(Step::ForecastOutages, forecast.pipe(halt)).add(Step::RealiseOutages, realise.pipe(halt));
    Ok(())
}

fn forecast(setting: Res<Setting>, today: Res<Today>, mut grid: ResMut<Grid>) -> Result<()> {
    grid.day_ahead = grid.with(&setting, today.day(), |branch| grid.outages[branch].is_up())?;
    if !setting.changing_limits().is_empty() {
        let on_day = |day: u32| setting.changing_limits().on_day(day, grid.intervals[0], |_| &grid.day_ahead);
        grid.with_limits[0] = [today.day(), today.day() + 1].map(on_day).concat();
    }
    Ok(())
}

fn realise(setting: Res<Setting>, today: Res<Today>, mut grid: ResMut<Grid>) -> Result<()> {
    let up: Vec<Hourly<bool>> = grid.outages.iter_mut().map(|chain| chain.advance(today.day())).collect();
    grid.real_time.clear();
    for hour in (0..HOURS).filter(|_| setting.rules().real_time) {
        let topology = grid.with(&setting, today.day(), |branch| up[branch][hour])?;
        grid.real_time.push(topology);
    }
    if setting.rules().real_time && !setting.changing_limits().is_empty() {
        let (intervals, limits) = (grid.intervals[1], setting.changing_limits());
        let topologies =
            limits.on_day(today.day(), intervals, |interval| &grid.real_time[intervals.hour_of(interval)]);
        grid.with_limits[1] = topologies;
    }
    Ok(())
}

impl SavedState for Grid {
    type Saved = Vec<bool>;

    fn save(&self) -> Self::Saved {
        self.outages.iter().map(OutageChain::is_up).collect()
    }

    fn restore(&mut self, saved: Self::Saved) {
        self.outages.iter_mut().zip(saved).for_each(|(chain, is_up)| chain.set_up(is_up));
    }
}
