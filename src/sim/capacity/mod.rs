//! The capacity market in a run: the periodic auction, and the daily payments that follow from it.

mod record;

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::actor::Actor;
use super::checkpoint::Lasting;
use super::clock::{Given, Today};
use super::firm::Firm;
use super::iso::Iso;
use super::record::Rows;
use super::retailer::Retailer;
use super::settlement::Accounts;
use crate::bidding::response;
use crate::bidding::retailer::Contest;
use crate::bidding::strategy::{CapacityUnitView, CapacityView, Earnings};
use crate::error::{Error, Result};
use crate::market::capacity::{Award, Book, Offer, Reason, Tender};
use crate::market::concentration::{self, Excess};
use crate::math::random::Stream;
use crate::scenario::capacity::{Horizon, Seller};
use crate::units::Money;
pub(super) use record::measure;

/// The ledger's item, both for what sellers are paid and for what loads are charged.
const ITEM: &str = "capacity";

/// A seller's place in the latest auction.
#[derive(Clone, Serialize, Deserialize)]
struct Position {
    name: Arc<str>,
    owner: Arc<str>,
    /// With what it withheld.
    unforced_mw: f64,
    offer: Offer,
    award: Award,
    /// Over its `capacity_offer`, for a day.
    earnings: Earnings,
}

/// The latest auction, which holds until the next.
#[derive(Resource, Clone, Default, Serialize, Deserialize)]
pub(super) struct CapacityMarket {
    positions: Vec<Position>,
    price: Option<f64>,
    required_mw: f64,
    excess: Excess,
    /// The day on which it was held.
    pub day: u32,
}

impl CapacityMarket {
    fn position(&self, seller: &str) -> Option<&Position> {
        self.positions.iter().find(|position| *position.name == *seller)
    }

    pub(super) fn payment(&self, seller: &str) -> f64 {
        self.position(seller).map_or(0.0, |position| position.award.mw * position.award.price)
    }

    pub(super) fn earnings(&self, seller: &str) -> Earnings {
        self.position(seller).map_or_else(Earnings::default, |position| position.earnings)
    }

    /// What the sellers, and then the retailers, are expected to offer: as at the last auction, or at first their cost.
    fn expected(&self, sellers: &[Seller]) -> Vec<Offer> {
        let seller = |seller: &Seller| match (self.position(&seller.name), seller.tender.offer) {
            (Some(last), now) if last.unforced_mw > 0.0 => {
                Offer { mw: now.mw * (last.offer.mw / last.unforced_mw), price: last.offer.price }
            }
            (_, now) => now,
        };
        let retailers =
            self.positions.iter().filter(|last| sellers.iter().all(|seller| *seller.name != *last.name));
        sellers.iter().map(seller).chain(retailers.map(|last| last.offer)).collect()
    }
}

pub(super) fn is_on(given: Res<Given>) -> bool {
    given.capacity.is_on
}

pub(super) fn is_due(given: Res<Given>, today: Res<Today>) -> bool {
    given.capacity.is_on && (today.day() - 1).is_multiple_of(given.capacity.period_days)
}

pub(super) fn auction(
    (given, today): (Res<Given>, Res<Today>),
    (mut market, mut rows): (ResMut<CapacityMarket>, ResMut<Rows>),
    mut firms: Query<&mut Firm>,
    mut retailers: Query<(&Actor, &mut Retailer)>,
) -> Result<()> {
    let horizon = Horizon::Auction { day: today.day() };
    let demand = given.planning_demand(horizon)?;
    let (auction, sellers) =
        (given.auction(&demand, given.adequacy_method(horizon)), given.capacity_sellers(&demand));
    let mut tenders: Vec<Tender> = sellers.iter().map(|seller| seller.tender.clone()).collect();
    let copy = response::capacity::Market {
        demand: &auction.demand,
        offers: market.expected(&sellers),
        tick: given.capacity.asking.tick,
    };
    for mut firm in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let random_seed =
            Stream::new(given.calendar().seed, "capacity strategy", &firm.name, today.day().into()).bits();
        let view = CapacityView {
            day: today.day(),
            units: Vec::new(),
            required_mw: auction.demand.required_mw,
            last_price: market.price,
            price_cap: given.capacity.asking.cap,
            random_seed,
        };
        let is_own = |&index: &usize| {
            given.bidder(&sellers[index].owner) == &*firm.name
                && sellers[index].tender.resource.unit.is_some()
        };
        let own: Vec<usize> = (0..sellers.len()).filter(is_own).collect();
        offer(&mut firm, view, (&copy, &own), &sellers, &mut tenders).map_err(|error| firm.blame(error))?;
    }
    let (contest, outcome) = Contest::held(&auction, &tenders, &given.retailers, given.capacity.asking)?;

    let decisions: BTreeMap<&str, _> =
        given.retailers.iter().map(|retailer| retailer.name.as_str()).zip(&contest.decisions).collect();
    retailers.iter_mut().for_each(|(actor, mut retailer)| retailer.follow(decisions[actor.name()].0));

    let at_cost: Vec<Offer> = sellers
        .iter()
        .map(|seller| &seller.tender)
        .chain(&contest.tenders[sellers.len()..])
        .map(|tender| tender.offer)
        .collect();
    let names = sellers
        .iter()
        .map(|seller| (&seller.name, &seller.owner))
        .chain(given.retailers.iter().map(|retailer| (&retailer.name, &retailer.name)));
    let margin = Book::new(&auction.demand, at_cost.iter().copied()).clear_with(Offer::default());
    let position = |(index, (name, owner)): (usize, (&String, &String))| {
        let (Offer { mw, price: cost }, award) = (at_cost[index], outcome.awards[index]);
        let earnings = Earnings {
            profit: award.mw * (award.price - cost),
            competitive_profit: mw * margin.share(cost) * (margin.price - cost),
            competitive_value: mw * margin.price,
        };
        Position {
            name: name.as_str().into(),
            owner: owner.as_str().into(),
            unforced_mw: mw,
            offer: contest.tenders[index].offer,
            award,
            earnings,
        }
    };
    let in_merit: f64 =
        outcome.awards.iter().filter(|award| award.reason == Some(Reason::Merit)).map(|award| award.mw).sum();
    let competitive: f64 = at_cost.iter().map(|offer| offer.mw * margin.share(offer.price)).sum();
    *market = CapacityMarket {
        positions: names.enumerate().map(position).collect(),
        price: Some(outcome.price),
        required_mw: auction.demand.required_mw,
        excess: Excess {
            lerner: concentration::lerner(outcome.price, margin.price),
            ..Excess::of_payment(in_merit * outcome.price, competitive * margin.price)
        },
        day: today.day(),
    };
    record::auction(&mut rows.0, &given, &market, &contest, &outcome);
    Ok(())
}

/// Lets a firm's strategy set its units' offers.
fn offer(
    firm: &mut Firm,
    mut view: CapacityView,
    (copy, own): (&response::capacity::Market, &[usize]),
    sellers: &[Seller],
    tenders: &mut [Tender],
) -> Result<()> {
    let unit = |&index: &usize| CapacityUnitView {
        name: sellers[index].name.clone(),
        unforced_mw: tenders[index].offer.mw,
        cost: tenders[index].offer.price,
    };
    view.units = own.iter().map(unit).collect();
    let offers = firm.bidder.capacity_offers(&view, (copy, own))?;
    if offers.len() != own.len() {
        return Err(Error::input(format_args!(
            "it made {} capacity offers; expected one for each of {} units",
            offers.len(),
            own.len()
        )));
    }
    for (&index, offer) in own.iter().zip(offers) {
        if let Some(fault) = offer.fault(view.price_cap) {
            return Err(Error::input(format_args!("the capacity offer for {} {fault}", sellers[index].name)));
        }
        tenders[index].offer =
            Offer { mw: (1.0 - offer.withhold) * tenders[index].offer.mw, price: offer.price };
    }
    Ok(())
}

pub(super) fn settle(
    market: Res<CapacityMarket>,
    mut accounts: ResMut<Accounts>,
    iso: Single<&Actor, With<Iso>>,
) {
    for Position { name, award, .. } in &market.positions {
        let payment = Money(award.mw * award.price);
        accounts.ledger.pay(&iso.name, name, ITEM, payment);
        accounts.hold(ITEM, -payment);
    }
}

impl Lasting for CapacityMarket {
    type Saved = Self;

    fn saved(&self) -> Self::Saved {
        self.clone()
    }

    fn restore(&mut self, saved: Self) {
        *self = saved;
    }
}
