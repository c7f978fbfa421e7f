//! A capacity auction as rows.

use super::{CapacityMarket, Position};
use crate::bidding::consumer::Retailer;
use crate::bidding::retailer::Contest;
use crate::market::capacity::{Outcome, Reason};
use crate::results::{AuctionRow, CapacityRow, Day, IncentiveRow};

pub(super) fn auction(
    rows: &mut Day,
    retailers: &[Retailer],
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
    rows.incentives.extend(retailers.iter().zip(&contest.decisions).map(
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
