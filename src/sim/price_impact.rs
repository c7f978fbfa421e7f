//! The monitor's measure of how far portfolios, which plan as price takers, moved the day-ahead prices.

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders};
use super::iso::{self, Prices, Setting};
use super::operation::Operated;
use super::portfolio::{Der, Trader};
use super::record::Rows;
use crate::error::Result;
use crate::market::price_impact;
use crate::units::Market;

pub(super) fn measure(
    setting: Setting,
    prices: Res<Prices>,
    mut rows: ResMut<Rows>,
    actors: Query<(&Actor, &Orders, Option<&Operated>, Option<&Trader>)>,
    ders: Query<&Der>,
) -> Result<()> {
    if setting.0.owners.is_empty() || setting.0.prices.is_some() {
        return Ok(());
    }
    // A portfolio of fixed loads would plan no differently if it knew its effect on prices.
    let has_choice = |trader: Option<&Trader>| {
        let holdings = trader.map(|trader| trader.holdings(|der| ders.get(der).ok())).unwrap_or_default();
        holdings.iter().any(|holding| !holding.asset.is_fixed_load())
    };
    let cleared = prices.cleared(Market::DayAhead);
    let books = actors.iter().map(|(_, orders, operated, trader)| (orders, operated, has_choice(trader)));
    let entries = iso::entries(books, Market::DayAhead, cleared.slots());
    let impacts = price_impact::measure(&iso::session(&setting, Market::DayAhead, entries), &cleared.traded)?;
    for (actor, orders, ..) in actors.iter().sort::<&Actor>().filter(|(.., trader)| has_choice(*trader)) {
        let own = orders.of(Market::DayAhead).filter_map(|order| Some(impacts[order.slot?]));
        rows.0.price_impacts.push((actor.name.clone(), own.sum()));
    }
    Ok(())
}
