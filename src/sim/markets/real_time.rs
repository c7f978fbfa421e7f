//! The real-time energy market, which clears on what really happens and under the day-ahead schedule.

use bevy_ecs::prelude::*;

use super::energy::{self, Bidders};
use crate::error::Result;
use crate::sim::core::{Operator, Prices, Setup, Step, halt};
use crate::units::Market;

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    if setup.scenario.rules.real_time {
        setup.add(Step::ClearRealTime, clear.pipe(halt));
    }
    Ok(())
}

fn clear(operator: Operator, mut prices: ResMut<Prices>, bidders: Bidders) -> Result<()> {
    prices.real_time = energy::clear(&operator, Market::RealTime, Some(&prices.day_ahead), bidders)?.0;
    Ok(())
}
