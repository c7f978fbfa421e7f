//! A cheap estimate of what groups would gain by merging, for screening. It solves no programme.

use std::collections::BTreeMap;

use super::outcomes::{FeederUse, Outcome, Outcomes, Trade};
use crate::math::risk::Risk;
use crate::units::BusId;

/// Moving an asset to suit a partner has a cost of its own, so it is taken to save only this share of a charge.
const SHARE_SAVED_BY_FLEXIBILITY: f64 = 0.25;
/// A smaller flow, or distance from a limit, is the solver's rounding.
const NO_FLOW_MW: f64 = 1e-7;

/// What these groups would gain as one, before fees of membership, if each kept its bids. Their deviations
/// offset each other, and so do their imports and exports behind a shared meter. Idle flexibility makes up
/// for some of the rest, those at the limit of a feeder use what the others leave, and their risks are pooled.
pub(super) fn estimate_merger(parts: &[&Outcomes], risk: Risk) -> f64 {
    let mut profits = Outcomes::total(parts);
    for (day, profits) in profits.iter_mut().enumerate() {
        for (scenario, profit) in profits.iter_mut().enumerate() {
            *profit += saving(parts, |part| &part.days[day][scenario]);
        }
    }
    let together = parts[0].objectives(&profits, risk).iter().sum::<f64>() / profits.len() as f64;
    together - parts.iter().map(|part| part.value(risk)).sum::<f64>()
}

/// The saving in the one scenario that `outcome` picks.
fn saving(parts: &[&Outcomes], outcome: impl Fn(&Outcomes) -> &Outcome) -> f64 {
    let mut buses: BTreeMap<BusId, Vec<(&[Trade], f64)>> = BTreeMap::new();
    let mut feeders: BTreeMap<usize, Vec<&FeederUse>> = BTreeMap::new();
    for &part in parts {
        for (&bus, trades) in &outcome(part).trades {
            buses.entry(bus).or_default().push((trades, part.flexible_mw[&bus]));
        }
        outcome(part).feeders.iter().for_each(|(&feeder, own)| feeders.entry(feeder).or_default().push(own));
    }
    let at_buses =
        buses.values().filter(|here| here.len() > 1).map(|here| saving_at_bus(here, parts[0].shared_fee));
    let on_feeders = feeders.values().filter(|uses| uses.len() > 1).map(|uses| saving_on_feeder(uses));
    at_buses.chain(on_feeders).sum::<f64>() * outcome(parts[0]).interval_hours
}

/// From each group's trades and its flexible power, as a rate per hour summed over the intervals.
fn saving_at_bus(groups: &[(&[Trade], f64)], shared_fee: f64) -> f64 {
    let in_interval = |interval: usize| {
        let offset = |flow: fn(&Trade) -> f64| {
            offset_mw(groups.iter().map(|(day, flexible_mw)| (flow(&day[interval]), *flexible_mw)))
        };
        groups[0].0[interval].spread * offset(|trade| trade.imbalance_mw)
            + shared_fee * offset(|trade| trade.net_mw)
    };
    (0..groups[0].0.len()).map(in_interval).sum()
}

/// The power that groups would settle among themselves, from each one's flow and its flexible power.
/// A group that has a flow in the direction of the sum has already found that moving does not pay.
fn offset_mw(flows: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (mut surplus, mut deficit, mut can_absorb, mut can_supply) = (0.0, 0.0, 0.0, 0.0);
    for (mw, flexible_mw) in flows {
        surplus += mw.max(0.0);
        deficit += (-mw).max(0.0);
        can_absorb += if mw > NO_FLOW_MW { 0.0 } else { flexible_mw };
        can_supply += if mw < -NO_FLOW_MW { 0.0 } else { flexible_mw };
    }
    let moved = f64::min((surplus - deficit).abs(), if surplus > deficit { can_absorb } else { can_supply });
    f64::min(surplus, deficit) + SHARE_SAVED_BY_FLEXIBILITY * moved
}

/// A group at its limit is taken to want as much again, and to earn the price on what the others leave free.
fn saving_on_feeder(uses: &[&FeederUse]) -> f64 {
    let in_direction = |interval: usize, sign: f64| {
        let room = |own: &&FeederUse| own.part_mw - sign * own.net_mw[interval];
        let wanted: f64 = uses.iter().filter(|own| room(own) < NO_FLOW_MW).map(|own| own.part_mw).sum();
        wanted.min(uses.iter().map(room).sum()) * uses[0].prices[interval].abs()
    };
    (0..uses[0].prices.len()).map(|interval| in_direction(interval, 1.0) + in_direction(interval, -1.0)).sum()
}
