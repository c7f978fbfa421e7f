//! A firm's best response in the day-ahead market, hour by hour and without commitment.

use rayon::prelude::*;

use super::search::{BestResponseSearch, Trial, levels};
use crate::bidding::morning::{Firm, Market};
use crate::bidding::strategy::EnergyOffer;
use crate::error::Result;
use crate::market::curve::Curve;
use crate::market::energy::{Bid, Clearing};
use crate::market::mitigation::Mitigation;
use crate::math::scale::Scale;
use crate::units::{HOURS, Mw, Price};

/// By how much it undercuts a rival, where costs are in the tens. It follows the scale of prices.
const TICK: Price = Price(0.01);
/// How many of the rivals' prices it tries, and how many halvings between them. A congested hour takes a hundred times as long to clear.
const EFFORT: (usize, usize) = (64, 10);
const EFFORT_IF_CONGESTED: (usize, usize) = (6, 4);

impl Market<'_> {
    /// The best offers for its units, with its stores at the schedules that are expected of them.
    pub(crate) fn best_response(&self, firm: Firm) -> Result<Vec<EnergyOffer>> {
        let (first_like, own) = (self.first_like(&[firm.view]), &firm.own.units);
        let scale = self.scale();
        let respond = |hour: usize| {
            if first_like[hour] == hour { self.respond(firm, hour, scale) } else { Ok(Vec::new()) }
        };
        let curves: Vec<Vec<Curve>> = (0..HOURS).into_par_iter().map(respond).collect::<Result<_>>()?;
        Ok((0..own.len())
            .map(|unit| EnergyOffer::hourly(first_like.map(|hour| curves[hour][unit].clone())))
            .collect())
    }

    /// The hour with these offers from the firm, and its bids as they stand after any mitigation.
    fn clear(
        &self,
        hour: usize,
        own: &[usize],
        offers: &[Curve],
        cap: Price,
    ) -> Result<(Clearing, Vec<Bid>)> {
        let bids: Vec<Bid> = own
            .iter()
            .zip(offers)
            .map(|(&unit, offer)| self.units[unit].at_cost[hour].producing(offer))
            .collect();
        let mut market = self.hour(hour);
        own.iter().zip(&bids).for_each(|(&unit, bid)| market.bids[unit].bid = bid);
        let mut lowered: Vec<(usize, Bid)> = Vec::new();
        if let Some(rule) = self.mitigation {
            for unit in rule.screen(&market)? {
                let bid = market.bids[unit].bid;
                lowered.push((
                    unit,
                    Bid {
                        curve: rule.remedy(&bid.curve, &self.units[unit].at_cost[hour].curve, cap),
                        ..*bid
                    },
                ));
            }
        }
        lowered.iter().for_each(|(unit, bid)| market.bids[*unit].bid = bid);
        Ok((market.clear(|_, _| None)?, own.iter().map(|&unit| market.bids[unit].bid.clone()).collect()))
    }

    /// By each unit's highest marginal cost and its capacity, in the hour in which it has most.
    fn scale(&self) -> Scale {
        let fullest_bids = self.units.iter().filter_map(|unit| {
            unit.at_cost.iter().map(|bid| &bid.curve).max_by(|a, b| a.mw().0.total_cmp(&b.mw().0))
        });
        let costs = fullest_bids.clone().filter_map(Curve::last_price).map(|price| price.0);
        Scale::of_energy(costs, fullest_bids.map(|curve| curve.mw().0))
    }

    fn respond(&self, firm: Firm, hour: usize, scale: Scale) -> Result<Vec<Curve>> {
        let (view, own) = (firm.view, &firm.own.units[..]);
        let tick = TICK * scale.price;
        let (cap, forward) = (view.offer_cap, self.forward_mw(hour, own)?);
        let costs: Vec<Curve> =
            view.units.iter().map(|unit| unit.marginal_cost(hour).clamped(view.price_floor, cap)).collect();
        let price = |clearing: &Clearing, unit: usize| clearing.lmp[self.units[unit].bus.0];
        let judge = |(clearing, bids): &(Clearing, Vec<Bid>)| {
            let sold: Vec<Mw> = own.iter().map(|&unit| clearing.awards[unit].net().max(Mw(0.0))).collect();
            let profit = |index: usize| {
                let (mw, price, bid) = (sold[index], price(clearing, own[index]), &bids[index]);
                let revenue = if self.pays_as_bid { bid.asked(mw) - bid.asked(Mw(0.0)) } else { mw * price };
                (revenue
                    - view.units[index].marginal_cost(hour).truncated(mw).area()
                    - forward[index] * price)
                    .0
            };
            let of_store = |&store: &usize| {
                let bus = self.others[self.stores[store]].0;
                (clearing.awards[self.slot_of_store(store)].net() * clearing.lmp[bus.0]).0
            };
            Trial {
                profit: (0..own.len()).map(profit).chain(firm.own.stores.iter().map(of_store)).sum(),
                sold,
            }
        };
        let at_cost = self.clear(hour, own, &costs, cap)?;
        let Some(least) = own.iter().map(|&unit| price(&at_cost.0, unit)).reduce(Price::min) else {
            return Ok(costs);
        };

        let market = self.hour(hour);
        let rivals = || {
            market
                .bids
                .iter()
                .enumerate()
                .filter(|(unit, _)| !own.contains(unit))
                .flat_map(|(_, rival)| rival.bid.curve.segments())
        };
        let is_congested = at_cost.0.branches.iter().any(|flow| flow.shadow_price.0 > 0.0);
        let (most_levels, halvings) = if is_congested { EFFORT_IF_CONGESTED } else { EFFORT };
        let is_smooth =
            self.topologies[0].network().limits_flows() || rivals().any(|segment| segment.to > segment.from);
        let mut levels = levels(
            rivals().flat_map(|segment| [segment.from, segment.to]).chain([least]),
            least,
            cap,
            tick,
            most_levels,
        );
        if let Some(unnoticed) =
            self.mitigation.and_then(|rule| rule.unnoticed_price(least)).filter(|&price| price < cap)
        {
            levels.insert(levels.partition_point(|&level| level < unnoticed), unnoticed);
        }
        levels.retain(|&level| level >= view.price_floor + tick || level == cap);
        let safe = |rule: Mitigation| {
            costs.iter().map(|cost| rule.safe_offer(cost).clamped(view.price_floor, cap)).collect()
        };
        let search = BestResponseSearch {
            available: view.units.iter().map(|unit| unit.available[hour]).collect(),
            places: own.iter().map(|&unit| self.units[unit].bus.0).collect(),
            levels,
            halvings: if is_smooth { halvings } else { 0 },
            tick,
            scale,
            beyond_cap: (cap < self.limits.cap).then_some((cap + self.limits.cap) * 0.5),
            pays_as_bid: self.pays_as_bid,
            suggestions: self.mitigation.map(safe).into_iter().collect(),
            trial: &|offers| self.clear(hour, own, offers, cap).map(|cleared| judge(&cleared)),
            costs: costs.clone(),
        };
        search.run(judge(&at_cost))
    }
}
