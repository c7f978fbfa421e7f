//! Contracts for differences between firms and the loads.

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders};
use super::benchmark::Benchmark;
use super::clock::Given;
use super::generator::Generator;
use super::iso::{Iso, Prices};
use super::settlement::Accounts;
use crate::units::{HOURS, Market, Mw};

/// Quantity and price are those of the clearing at true cost, so no bid moves them.
pub(super) fn settle(
    (given, prices, benchmark): (Res<Given>, Res<Prices>, Res<Benchmark>),
    mut accounts: ResMut<Accounts>,
    iso: Single<&Actor, With<Iso>>,
    generators: Query<(&Actor, &Orders, &Generator)>,
) {
    for (actor, orders, generator) in
        generators.iter().sort::<&Actor>().filter(|(actor, ..)| given.forward_share(&actor.owner) > 0.0)
    {
        let Some((competitive, strike)) = benchmark.trade(&prices, orders) else { continue };
        let (share, price) =
            (given.forward_share(&actor.owner), prices.at(Market::DayAhead, generator.unit.bus));
        let difference =
            |hour: usize| competitive.awards[hour].net().max(Mw(0.0)) * share * (strike[hour] - price[hour]);
        accounts.pay_for_loads(&iso, actor, "forward", (0..HOURS).map(difference).sum());
    }
}
