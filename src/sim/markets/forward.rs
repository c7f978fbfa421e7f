//! Forward contracts: contracts for differences between firms and the loads.

use bevy_ecs::prelude::*;

use super::energy::Book;
use crate::error::Result;
use crate::sim::core::{Accounts, Competitive, Ownership, Prices, Setup, Step, Today};
use crate::units::{Market, Mw};

/// The ledger's item, both for the sellers' side and for the loads'.
pub(crate) const FORWARD: &str = "forward";

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    if setup.scenario.sells_forward() {
        setup.add(Step::SettleContracts, settle);
    }
    Ok(())
}

/// Quantity and strike price are those of the clearing at true cost, so no bid moves them.
fn settle(
    (today, prices, competitive): (Res<Today>, Res<Prices>, Res<Competitive>),
    (book, ownership): (Book, Ownership),
    mut accounts: ResMut<Accounts>,
) {
    let intervals = today.intervals(Market::DayAhead);
    for trader in book.traders() {
        let share = ownership.forward_share(trader.entity);
        let Some(supply) = trader.supply.filter(|_| share > 0.0) else { continue };
        let Some((at_cost, strike)) = competitive.trade(&prices, trader.orders, supply.bus) else { continue };
        let price = prices.at(Market::DayAhead, supply.bus);
        let difference = |interval: usize| {
            at_cost.award(interval).net().max(Mw(0.0))
                * share
                * intervals.length()
                * (strike(interval) - price[interval])
        };
        accounts.pay_from_loads(trader.actor, FORWARD, (0..intervals.count()).map(difference).sum());
    }
}
