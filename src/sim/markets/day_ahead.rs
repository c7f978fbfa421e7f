//! The day-ahead energy market, and the settlement and the record that both energy markets share.

use bevy_ecs::prelude::*;

use super::energy::{self, Bidders};
use crate::error::Result;
use crate::sim::core::{Operator, Prices, Setup, Step, halt};
use crate::units::Market;

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    setup.add(Step::ClearDayAhead, clear.pipe(halt));
    energy::add_settlement_and_record(setup);
    Ok(())
}

fn clear(operator: Operator, mut prices: ResMut<Prices>, bidders: Bidders) -> Result<()> {
    prices.day_ahead = energy::clear(&operator, Market::DayAhead, None, bidders)?;
    Ok(())
}
