//! The day-ahead energy market, and the settlement and the record that both energy markets share.

use bevy_ecs::prelude::*;

use super::energy::{self, Bidders, DayBlocks};
use crate::error::Result;
use crate::sim::core::{Operator, Prices, PricesSetByBlocks, Setup, Step, halt};
use crate::units::Market;

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    setup.add(Step::ClearDayAhead, clear.pipe(halt));
    energy::add_settlement_and_record(setup);
    Ok(())
}

fn clear(
    (operator, decided): (Operator, Res<PricesSetByBlocks>),
    (mut prices, mut blocks): (ResMut<Prices>, ResMut<DayBlocks>),
    bidders: Bidders,
) -> Result<()> {
    (prices.day_ahead, *blocks) = energy::clear(&operator, Market::DayAhead, None, bidders)?;
    let traded = &mut prices.day_ahead.traded;
    for (&interval, clearing) in &decided.0 {
        traded.clearings[interval].copy_prices(clearing);
        traded.set_by_blocks.push(interval);
    }
    Ok(())
}
