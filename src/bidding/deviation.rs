//! What a firm would earn in one interval with other offers, while everyone else's stay as they are.
//!
//! It counts the design's prices in both energy markets, forward contracts, redispatch and mitigation. It knows nothing
//! that ties intervals together: units are not committed, no reserve is held, and stores keep their schedules.

use super::action::{Action, UnitCost, UnitOffer};
use super::cleared::{Holdings, Interval, OrderBook, Seller};
use crate::error::Result;
use crate::market::curve::Curve;
use crate::market::energy::residual::{Residual, Sales};
use crate::market::energy::{self, Bid, Clearing};
use crate::market::mitigation::{self, Mitigation};
use crate::units::{BusId, Money, Mw, Price};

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
