//! The market monitor: the competitive benchmark, concentration, local market power, mitigation and regret.

mod benchmark;
mod concentration;
mod local_power;
mod mitigation;
mod price_impact;
mod regret;
mod services;

use bevy_ecs::prelude::*;

use super::core::{Setup, Step, halt};
use crate::error::Result;

pub(super) fn plugin(setup: &mut Setup) -> Result<()> {
    let scenario = setup.scenario;
    if scenario.mitigation.is_some() {
        setup.add(Step::MitigateDayAhead, mitigation::screen_day_ahead.pipe(halt));
        if scenario.rules.real_time {
            setup.add(Step::MitigateRealTime, mitigation::screen_real_time.pipe(halt));
        }
    }
    // Nobody can move prices that are given.
    if scenario.prices.is_none() {
        setup.world.init_resource::<benchmark::Benchmark>();
        setup.add(Step::ClearAtTrueCost, benchmark::clear.pipe(halt));
        setup.add(
            Step::Measure,
            (
                benchmark::add_charges,
                concentration::measure,
                local_power::test,
                price_impact::measure.pipe(halt),
            )
                .chain(),
        );
    }
    if scenario.monitor.regret {
        regret::plugin(setup);
    }
    if scenario.reactive.is_some() {
        setup.add(Step::Measure, services::measure_reactive);
    }
    if scenario.capacity.is_on {
        setup.add(Step::Measure, services::measure_capacity);
    }
    Ok(())
}
