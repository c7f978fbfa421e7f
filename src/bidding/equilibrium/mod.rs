//! Offers in a Cournot or a supply-function equilibrium of the morning's copy of the market.
//!
//! In both, each firm produces where the price, less its effect on the price times its output that is not sold
//! forward, equals its marginal cost. They differ in whether the other firms' outputs or their offer curves stay put
//! when it changes its own.

mod hour;
mod sensitivity;

use super::action::{UnitOffer, energy_offers};
use super::morning::{Firm, Market};
use super::storage_plan::Aim;
use super::strategy::EnergyOffer;
use crate::error::Result;
use crate::market::commitment::plant::StorageOffer;
use crate::units::{HOURS, hourly};
use hour::HourlyGame;

/// Units and stores are solved in turn, at most so often, or until no store's schedule moves by this share of its power.
const MOST_ROUNDS: usize = 15;
const SETTLED_SHARE: f64 = 1e-3;

pub(crate) const NO_SLOPE: &str = "nothing answers to the price, so there is no slope to find an equilibrium on; add a \
    [[demand_bid]] whose last_price is below its price, or give some [[firm]] another bidding.strategy, such as \"true_cost\"";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Concept {
    Cournot,
    SupplyFunction,
}

/// A firm's part in an equilibrium.
pub(crate) struct Solution {
    pub units: Vec<EnergyOffer>,
    pub stores: Vec<StorageOffer>,
    /// False if in some hour nothing answered to the price, so that its units offer true cost there.
    pub has_slope: bool,
}

/// For each of the firms, which all follow one concept.
pub(crate) fn solve(market: &Market, concept: Concept, firms: &[Firm]) -> Result<Vec<Solution>> {
    let mut market = market.clone();
    // Yesterday's offers of these firms have no bearing on today's.
    for &unit in firms.iter().flat_map(|firm| &firm.own.units) {
        market.units[unit].expected = market.units[unit].at_cost.clone();
    }
    let (mut hours, mut schedules) = (solve_units(&mut market, concept, firms)?, Vec::<Vec<Vec<f64>>>::new());
    for _ in (0..MOST_ROUNDS).take_while(|_| firms.iter().any(|firm| !firm.stores.is_empty())) {
        let planned: Vec<_> =
            firms.iter().map(|&firm| market.plan_stores(firm, Aim::FirmsProfit)).collect::<Result<_>>()?;
        let stores = firms.iter().flat_map(|firm| firm.stores);
        let mut pairs = stores.zip(planned.iter().flatten().zip(schedules.iter().flatten()));
        let has_settled = !schedules.is_empty()
            && pairs.all(|(store, (now, before))| {
                let tolerance = SETTLED_SHARE * store.storage.charge_mw.max(store.storage.discharge_mw);
                now.iter().zip(before).take(HOURS).all(|(now, before)| (now - before).abs() <= tolerance)
            });
        (hours, schedules) = (solve_units(&mut market, concept, firms)?, planned);
        if has_settled {
            break;
        }
    }
    let solution = |(index, firm): (usize, &Firm)| {
        let schedules = firm.stores.iter().zip(schedules.get(index).into_iter().flatten());
        Solution {
            units: energy_offers(&hourly(|hour| &hours[hour].0[index][..]), |unit, hour| {
                firm.view.units[unit].available[hour]
            }),
            stores: schedules
                .map(|(store, mw)| StorageOffer::of_schedule(&store.storage, mw.iter().copied()))
                .collect(),
            has_slope: firm.view.units.is_empty() || hours.iter().all(|(_, has_slope)| *has_slope),
        }
    };
    Ok(firms.iter().enumerate().map(solution).collect())
}

/// An hour's offers by firm and unit, and whether anything answered to the price.
type HourlyOffers = (Vec<Vec<UnitOffer>>, bool);

/// With the stores at the schedules that the market expects. It expects these offers from then on.
fn solve_units(market: &mut Market, concept: Concept, firms: &[Firm]) -> Result<Vec<HourlyOffers>> {
    let views: Vec<_> = firms.iter().map(|firm| firm.view).collect();
    let mut hours: Vec<HourlyOffers> = Vec::new();
    for (hour, first) in market.first_like(&views).into_iter().enumerate() {
        hours.push(if first < hour {
            hours[first].clone()
        } else {
            HourlyGame::new(market, concept, firms, hour)?.solve()?
        });
    }
    for (index, firm) in firms.iter().enumerate() {
        for (own, (&unit, view)) in firm.own.units.iter().zip(&firm.view.units).enumerate() {
            let unit = &mut market.units[unit];
            unit.expected = hourly(|hour| {
                unit.at_cost[hour].producing(&hours[hour].0[index][own].of(view.available[hour]))
            });
        }
    }
    Ok(hours)
}
