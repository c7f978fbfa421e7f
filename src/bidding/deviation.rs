//! What a firm would earn in one interval with other offers, while everyone else's stay as they are.
//!
//! It counts the design's prices in both energy markets, forward contracts, redispatch and mitigation. It knows nothing
//! that ties intervals together: units are not committed, no reserve is held, and stores keep their schedules.

use std::collections::BTreeMap;

use super::action::{Action, UnitCost, UnitOffer};
use crate::error::Result;
use crate::market::curve::Curve;
use crate::market::energy::residual::{Residual, Sales};
use crate::market::energy::{self, Bid, Clearing};
use crate::market::mitigation::{self, Hour, Mitigation};
use crate::units::{BusId, HOURS, Money, Mw, Price};

/// One interval of one energy market. A position in its bids is a slot, which is the same in both markets.
pub(crate) struct OrderBook<'a> {
    /// On the network that sets the prices.
    pub priced: Hour<'a>,
    /// The same orders on the grid itself, if that is another.
    pub on_grid: Option<Hour<'a>>,
    /// The orders of the redispatch that follows, if that is a market.
    pub redispatch: Option<Hour<'a>>,
}

/// A unit with a true cost.
#[derive(Clone, Copy)]
pub(crate) struct Seller<'a> {
    pub slot: usize,
    /// Its marginal cost, and what it expects to have in the hour.
    pub cost: UnitCost<'a>,
    pub forward_mw: Mw,
}

#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub pays_as_bid: bool,
    pub offer_cap: Price,
    pub mitigation: Option<Mitigation>,
}

/// An interval of the day's last market, with the day-ahead interval that holds it.
pub(crate) struct Interval<'a> {
    pub rules: Rules,
    /// Day-ahead, and then real time if that is on.
    pub books: Vec<OrderBook<'a>>,
    pub sellers: Vec<Seller<'a>>,
    /// The slot of each store, whose bid is its schedule.
    pub stores: Vec<usize>,
}

impl Interval<'_> {
    /// The least and the most that an offer may ask.
    pub(crate) fn price_range(&self) -> (Price, Price) {
        (self.books[0].priced.limits.floor, self.rules.offer_cap)
    }
}

/// The positions of a firm's own among a market's sellers and among its stores.
#[derive(Clone, Debug, Default)]
pub(crate) struct Holdings {
    pub units: Vec<usize>,
    pub stores: Vec<usize>,
}

/// What some offers would have brought.
#[derive(Clone, Copy)]
pub(crate) struct Earned {
    /// For an hour, without the strike price of forward contracts, which no offer changes.
    pub profit: f64,
    /// By the firm's units: the sum of their awards in the markets.
    pub sold_mw: f64,
}

impl Earned {
    /// Whether the two differ by no more than the rounding of a clearing.
    pub(crate) fn is_like(self, other: Self) -> bool {
        let is_near = |one: f64, other: f64| (one - other).abs() <= 1e-6 * one.abs().max(other.abs());
        is_near(self.profit, other.profit) && is_near(self.sold_mw, other.sold_mw)
    }
}

/// What is known of one book once it has been needed.
struct Prepared<'a> {
    residual: Residual<'a>,
    /// Whether load would be shed without the firm.
    is_pivotal: Option<bool>,
    redispatched: Option<Clearing>,
}

pub(crate) struct Deviation<'a> {
    interval: &'a Interval<'a>,
    units: Vec<Seller<'a>>,
    /// Those of its units, and then those of its stores.
    slots: Vec<usize>,
    prepared: Vec<Prepared<'a>>,
}

impl<'a> Deviation<'a> {
    pub(crate) fn new(interval: &'a Interval<'a>, own: &Holdings) -> Self {
        let units: Vec<Seller> = own.units.iter().map(|&unit| interval.sellers[unit]).collect();
        let stores = own.stores.iter().map(|&store| interval.stores[store]);
        let slots: Vec<usize> = units.iter().map(|unit| unit.slot).chain(stores).collect();
        let prepare = |OrderBook { priced, .. }: &'a OrderBook<'a>| {
            let rivals = priced.bids.iter().enumerate().filter(|(slot, _)| !slots.contains(slot));
            let rivals = rivals.map(|(_, rival)| (rival.bus, rival.bid)).collect();
            let residual = Residual::new(priced.topology, priced.limits, rivals);
            Prepared { residual, is_pivotal: None, redispatched: None }
        };
        Self { prepared: interval.books.iter().map(prepare).collect(), interval, units, slots }
    }

    /// Whether prices can differ by bus.
    pub(crate) fn has_limits(&self) -> bool {
        self.interval.books[0].priced.topology.network().limits_flows()
    }

    /// Where each of its units is priced.
    pub(crate) fn buses(&self) -> Vec<BusId> {
        self.units.iter().map(|unit| self.interval.books[0].priced.bids[unit.slot].bus).collect()
    }

    /// With new offers for some of its units, each by its position among them.
    pub(crate) fn earned(&mut self, offers: impl IntoIterator<Item = (usize, UnitOffer)>) -> Result<Earned> {
        self.settle(offers.into_iter().collect(), None).map(|(earned, _)| earned)
    }

    /// With one action for some of its units.
    pub(crate) fn earned_by(&mut self, action: Action, units: &[usize]) -> Result<Earned> {
        let costs: Vec<UnitCost> = units.iter().map(|&unit| self.units[unit].cost).collect();
        let (floor, cap) = self.interval.price_range();
        self.earned(units.iter().copied().zip(action.offers(&costs, floor, cap)))
    }

    /// Whether a higher price, a steeper slope or more withholding never sells more. Where two such actions
    /// earn and sell the same, so then do all between them. Mitigation breaks this.
    pub(crate) fn is_monotone(&self) -> bool {
        self.interval.rules.mitigation.is_none()
    }

    /// With one of its stores at another injection. Also gives the day-ahead price at that store.
    pub(crate) fn earned_with_store(&mut self, store: usize, mw: Mw) -> Result<(Earned, Price)> {
        let bus = self.interval.books[0].priced.bids[self.slots[self.units.len() + store]].bus;
        self.settle(Vec::new(), Some((store, mw))).map(|(earned, lmp)| (earned, lmp[bus.0]))
    }

    /// A unit's bid at true cost.
    fn at_cost(&self, book: usize, unit: usize) -> &'a Bid {
        let order = &self.interval.books[book].priced.bids[self.slots[unit]];
        order.reference.map_or(order.bid, |(_, at_cost)| at_cost)
    }

    fn true_cost(&self, book: usize, unit: usize, mw: Mw) -> Money {
        let Some(seller) = self.units.get(unit) else { return Money(0.0) };
        if mw.0 >= 0.0 {
            return seller.cost.0.area_up_to(mw);
        }
        let at_cost = self.at_cost(book, unit);
        at_cost.asked(mw) - at_cost.asked(Mw(0.0))
    }

    /// A unit that has more than it expected withholds the same share of that.
    fn bid(&self, book: usize, unit: usize, offer: &UnitOffer) -> Bid {
        let at_cost = self.at_cost(book, unit);
        if offer.share == 1.0 {
            return at_cost.producing(&offer.curve);
        }
        let has = |bid: &Bid| bid.fixed + bid.curve.mw();
        at_cost.producing(&offer.of(has(at_cost).max(has(self.at_cost(0, unit)))))
    }

    fn settle(
        &mut self,
        mut offers: Vec<(usize, UnitOffer)>,
        store: Option<(usize, Mw)>,
    ) -> Result<(Earned, Vec<Price>)> {
        let (interval, count) = (self.interval, self.slots.len());
        let (mut profit, mut sold_mw, mut day_ahead) = (Money(0.0), 0.0, None);
        // What each has sold so far, and by how much redispatch has moved it from that.
        let (mut traded, mut moved) = (vec![Mw(0.0); count], vec![Mw(0.0); count]);
        for (index, book) in interval.books.iter().enumerate() {
            let mut changed: Vec<Option<Bid>> = vec![None; count];
            offers.iter().for_each(|(unit, offer)| changed[*unit] = Some(self.bid(index, *unit, offer)));
            store
                .into_iter()
                .for_each(|(store, mw)| changed[self.units.len() + store] = Some(Bid::fixed(mw)));
            self.mitigate(index, &mut offers, &mut changed)?;
            let order = |own: usize| &book.priced.bids[self.slots[own]];
            let bids: Vec<(BusId, &Bid)> = (0..count)
                .map(|own| (order(own).bus, changed[own].as_ref().unwrap_or(order(own).bid)))
                .collect();
            let (sales, redispatched) = self.prepared[index].clear(book, &self.slots, &bids)?;
            for (own, &(bus, bid)) in bids.iter().enumerate() {
                let (sold, price) = (sales.sold[own], sales.lmp[bus.0]);
                let unit = self.units.get(own).filter(|_| index == 0);
                profit += match unit {
                    Some(_) if interval.rules.pays_as_bid && sold.0 > 0.0 => {
                        bid.asked(sold) - bid.asked(Mw(0.0))
                    }
                    _ => (sold - traded[own]) * price,
                };
                profit -= unit.map_or(Mw(0.0), |unit| unit.forward_mw) * price;
                let (output, local) = redispatched.get(own).copied().unwrap_or((sold, price));
                profit += (output - sold - moved[own]) * local;
                (traded[own], moved[own]) = (sold, output - sold);
            }
            sold_mw += sales.sold[..self.units.len()].iter().map(|mw| mw.0).sum::<f64>();
            day_ahead.get_or_insert(sales.lmp);
        }
        let last = interval.books.len() - 1;
        profit -= (0..count).map(|own| self.true_cost(last, own, traded[own] + moved[own])).sum();
        Ok((Earned { profit: profit.0, sold_mw }, day_ahead.unwrap_or_default()))
    }

    /// Lowers the new offers that the ISO would, for this market and any after it.
    fn mitigate(
        &mut self,
        index: usize,
        offers: &mut [(usize, UnitOffer)],
        bids: &mut [Option<Bid>],
    ) -> Result<()> {
        let (book, Some(rule)) = (&self.interval.books[index], self.interval.rules.mitigation) else {
            return Ok(());
        };
        let is_suspect = |unit: usize| {
            bids[unit].as_ref().is_some_and(|bid| rule.is_breached(bid, self.at_cost(index, unit)))
        };
        let mut caught: Vec<usize> =
            offers.iter().map(|&(unit, _)| unit).filter(|&unit| is_suspect(unit)).collect();
        if caught.is_empty() {
            return Ok(());
        }
        if let Mitigation::Pivotal { .. } = rule {
            let hour = book.on_grid.as_ref().unwrap_or(&book.priced);
            let seller = |unit: usize| hour.bids[self.slots[unit]].reference.map(|(seller, _)| seller);
            // A cartel's members are screened one by one, so only a lone firm's answer is kept.
            let is_one_seller = (0..self.units.len()).all(|unit| seller(unit) == seller(0));
            let known = self.prepared[index].is_pivotal.filter(|_| is_one_seller);
            let pivotal = match known {
                Some(is_pivotal) => seller(0).into_iter().filter(|_| is_pivotal).collect(),
                None => mitigation::pivotal(hour, caught.iter().filter_map(|&unit| seller(unit)).collect())?,
            };
            caught.retain(|&unit| seller(unit).is_some_and(|seller| pivotal.contains(&seller)));
            self.prepared[index].is_pivotal = Some(!pivotal.is_empty());
        } else {
            let mut hour = book.priced.clone();
            for (&slot, bid) in self.slots.iter().zip(&*bids) {
                hour.bids[slot].bid = bid.as_ref().unwrap_or(hour.bids[slot].bid);
            }
            let mut whole = Residual::new(hour.topology, hour.limits, Vec::new());
            let slots = rule.screen_by(&hour, &mut |bids| Ok(whole.clear(bids)?.lmp))?;
            caught.retain(|&unit| slots.contains(&self.slots[unit]));
        }
        let (floor, cap) = self.interval.price_range();
        for (unit, offer) in offers.iter_mut().filter(|(unit, _)| caught.contains(unit)) {
            let (cost, expected_mw) = self.units[*unit].cost;
            let lowered: Curve = rule.remedy(&offer.of(expected_mw), &cost.clamped(floor, cap), cap);
            *offer = UnitOffer::whole(lowered);
            bids[*unit] = Some(self.bid(index, *unit, offer));
        }
        Ok(())
    }
}

impl Prepared<'_> {
    /// The firm's trades. If a redispatch market then moves it, also each one's output and local price.
    fn clear(
        &mut self,
        book: &OrderBook,
        slots: &[usize],
        bids: &[(BusId, &Bid)],
    ) -> Result<(Sales, Vec<(Mw, Price)>)> {
        let Some(redispatch) = &book.redispatch else { return Ok((self.residual.clear(bids)?, Vec::new())) };
        let zonal =
            book.priced.clear(|slot, _| slots.iter().position(|&own| own == slot).map(|own| bids[own].1))?;
        let injections: Vec<(BusId, Mw)> = redispatch
            .bids
            .iter()
            .zip(&zonal.awards)
            .map(|(order, award)| (order.bus, award.net()))
            .collect();
        let sales = Sales { sold: slots.iter().map(|&slot| injections[slot].1).collect(), lmp: zonal.lmp };
        if energy::can_carry(redispatch.topology, &injections)? {
            return Ok((sales, Vec::new()));
        }
        let nodal = match &mut self.redispatched {
            Some(known) => known,
            unknown => unknown.insert(redispatch.clear(|_, _| None)?),
        };
        let result = |&slot: &usize| (nodal.awards[slot].net(), nodal.lmp[redispatch.bids[slot].bus.0]);
        Ok((sales, slots.iter().map(result).collect()))
    }
}

/// A day that has cleared, with each set of like intervals kept once.
pub(crate) struct ClearedDay<'a> {
    pub distinct: Vec<Interval<'a>>,
    /// For each interval of the day's last market, its position in `distinct`.
    pub positions: Vec<usize>,
}

impl ClearedDay<'_> {
    /// That of the first interval of an hour.
    pub(crate) fn position_of_hour(&self, hour: usize) -> usize {
        self.positions[hour * self.positions.len() / HOURS]
    }

    /// At most `most` distinct intervals to stand for some of the day's, each with the hours that it stands for. If those
    /// have more, they are taken at even steps from `start`, which must be a uniform draw from 0 to 1 for a sum to be unbiased.
    pub(crate) fn sample(&self, intervals: &[usize], most: usize, start: f64) -> Sample {
        let length = HOURS as f64 / self.positions.len() as f64;
        let merged = |picks: &mut dyn Iterator<Item = usize>, hours: f64| {
            let mut weights = BTreeMap::new();
            picks.for_each(|interval| *weights.entry(self.positions[interval]).or_insert(0.0) += hours);
            weights.into_iter().collect::<Vec<_>>()
        };
        let all = merged(&mut intervals.iter().copied(), length);
        if all.len() <= most {
            return Sample { intervals: all, is_whole: true };
        }
        let step = intervals.len() as f64 / most as f64;
        let mut picks = (0..most)
            .map(|pick| intervals[(((pick as f64 + start) * step) as usize).min(intervals.len() - 1)]);
        Sample { intervals: merged(&mut picks, length * step), is_whole: false }
    }

    /// About how long one clearing of all markets takes, in units of that for a handful of bids at one bus.
    pub(crate) fn effort(&self) -> f64 {
        let of_book = |OrderBook { priced, .. }: &OrderBook| {
            let is_network = priced.topology.network().limits_flows();
            (1.0 + priced.bids.len() as f64 / 20.0) * if is_network { 3.0 } else { 1.0 }
        };
        self.distinct[0].books.iter().map(of_book).sum()
    }
}

pub(crate) struct Sample {
    /// Positions among a day's distinct intervals, each with the hours that it stands for.
    pub intervals: Vec<(usize, f64)>,
    /// Whether no interval was left out.
    pub is_whole: bool,
}
