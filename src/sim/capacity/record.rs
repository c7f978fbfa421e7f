//! An auction as rows, and the daily concentration of the capacity that it bought.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::{CapacityMarket, Position};
use crate::bidding::retailer::Contest;
use crate::market::capacity::{Outcome, Reason};
use crate::market::concentration::Seller;
use crate::results::{AuctionRow, CapacityRow, Day, IncentiveRow};
use crate::scenario::Scenario;
use crate::sim::actor::Actor;
use crate::sim::clock::Given;
use crate::sim::coalition::Coalition;
use crate::sim::monitor;
use crate::sim::record::Rows;
use crate::units::HOURS;

pub(super) fn auction(
    rows: &mut Day,
    scenario: &Scenario,
    market: &CapacityMarket,
    contest: &Contest,
    outcome: &Outcome,
) {
    let (day, usual) = (rows.day, &outcome.standing.usual);
    rows.capacity.extend(market.positions.iter().map(|Position { name, offer, award, .. }| CapacityRow {
        day,
        seller: name.clone(),
        offer_price: offer.price,
        offered_mw: offer.mw,
        awarded_mw: award.mw,
        price: award.price,
        reason: award.reason.map(Reason::name),
    }));
    rows.auctions.push(AuctionRow {
        day,
        required_mw: market.required_mw,
        shortfall_mw: outcome.shortfall_mw,
        cleared_mw: outcome.cleared_mw(),
        price: outcome.price,
        daily_payment: outcome.daily_payment(),
        lole_days: usual.lole_days.value,
        lole_days_standard_error: usual.lole_days.standard_error,
        eens_mwh: usual.eens_mwh.value,
        eens_mwh_standard_error: usual.eens_mwh.standard_error,
        target_met: outcome.target_met,
        settled: contest.settled,
    });
    rows.incentives.extend(scenario.retailers.iter().zip(&contest.decisions).map(
        |(retailer, (decision, prospect))| IncentiveRow {
            day,
            retailer: retailer.name.as_str().into(),
            incentive_dr: decision.incentive_dr,
            incentive_ee: decision.incentive_ee,
            generation_mw: decision.generation_mw,
            objective: prospect.objective,
            expected_profit: prospect.expected_profit,
            cvar: prospect.cvar,
        },
    ));
}

pub(in crate::sim) fn measure(
    given: Res<Given>,
    market: Res<CapacityMarket>,
    mut rows: ResMut<Rows>,
    coalitions: Query<(&Actor, &Coalition)>,
) {
    let players = &given.coalitions.players;
    let mut groups: BTreeMap<&str, &str> =
        players.iter().map(|player| (player.name.as_str(), player.name.as_str())).collect();
    for (actor, Coalition { group, .. }) in coalitions {
        groups.extend(group.iter().map(|&member| (players[member].name.as_str(), actor.name())));
    }
    for basis in ["firm", "coalition"] {
        let mut sellers: BTreeMap<&str, Seller> = BTreeMap::new();
        for position in market.positions.iter().filter(|position| position.unforced_mw > 0.0) {
            let group = || groups.get(&*position.name).copied().unwrap_or(given.bidder(&position.owner));
            let seller = sellers.entry(if basis == "firm" { &position.owner } else { group() }).or_default();
            seller.output += position.award.mw;
            seller.capacity = seller.capacity.map(|mw| mw + position.unforced_mw);
        }
        monitor::record(
            &mut rows.0,
            ("capacity", basis),
            sellers,
            &[market.required_mw; HOURS],
            market.excess,
        );
    }
}
