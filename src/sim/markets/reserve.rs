//! Spinning reserve, which clears together with energy: how much the ISO buys, and what it pays.

use bevy_ecs::prelude::*;

use super::energy::{Book, Trades, TradingDay};
use crate::error::Result;
use crate::market::commitment::Reserve;
use crate::results::ReserveRow;
use crate::scenario::Requirement;
use crate::sim::core::{
    Accounts, Prices, ReserveRequirement, Rows, Setting, Setup, Stamp, Step, Supply, Today,
};
use crate::units::{Market, Mw};

/// The ledger's item, both for what sellers are paid and for what loads are charged.
pub(crate) const RESERVE: &str = "reserve";

#[derive(Resource)]
struct Rule(Requirement);

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    if let Some(requirement) = &setup.scenario.reserve {
        setup.world.insert_resource(Rule(requirement.clone()));
        setup.add(Step::DeclarePlants, require).add(Step::SettleReserve, settle).add(Step::Record, record);
    }
    Ok(())
}

fn require(
    rule: Res<Rule>,
    today: Res<Today>,
    mut requirement: ResMut<ReserveRequirement>,
    sellers: Query<&Supply>,
) {
    let intervals = today.intervals(Market::DayAhead);
    let largest = |available: fn(&Supply, usize) -> Mw| {
        let largest =
            |interval: usize| sellers.iter().map(|supply| available(supply, interval).0).fold(0.0, f64::max);
        (0..intervals.count()).map(largest).collect::<Vec<f64>>()
    };
    let (today, tomorrow) = match &rule.0 {
        Requirement::Mw(level) => {
            (level.over(today.day(), intervals), level.over(today.day() + 1, intervals))
        }
        Requirement::LargestUnit => (
            largest(|supply, interval| supply.available_in(Market::DayAhead, interval)),
            largest(Supply::available_tomorrow),
        ),
    };
    let tomorrow = if tomorrow.iter().any(|mw| mw.is_nan()) { &today } else { &tomorrow };
    requirement.mw = [&today[..], tomorrow].concat();
}

fn settle(setting: Res<Setting>, book: Book, prices: Res<Prices>, mut accounts: ResMut<Accounts>) {
    TradingDay::of_run(&setting, &book, &prices, |day| day.pay_for_reserve(&mut accounts));
}

impl TradingDay<'_> {
    pub(crate) fn pay_for_reserve(&self, accounts: &mut Accounts) {
        for trader in self.traders.iter().filter(|_| self.setting.buys_reserve()) {
            let Some(trades) = Trades::of(*self, trader) else { continue };
            let payment = (0..trades.intervals.count()).map(|interval| trades.for_reserve(interval)).sum();
            accounts.pay_from_loads(trader.actor, RESERVE, payment);
        }
    }
}

fn record((setting, today, prices): (Res<Setting>, Res<Today>, Res<Prices>), mut rows: ResMut<Rows>) {
    for &market in setting.rules().markets() {
        let (cleared, intervals) = (prices.cleared(market), setting.intervals(market));
        for (interval, &Reserve { required_mw, price, .. }) in
            cleared.traded.reserves.iter().enumerate().take(intervals.count())
        {
            let Stamp { day, hour, time, minutes } = today.stamp(intervals, interval);
            let held_mw = cleared.physical().reserves[interval].held_mw;
            rows.0.reserves.push(ReserveRow {
                day,
                hour,
                time,
                market,
                required_mw,
                held_mw,
                price: price.0,
                minutes,
            });
        }
    }
}
