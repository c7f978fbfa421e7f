//! The capacity market in a run: the periodic auction, and the daily payments that follow from it.

mod record;

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::actor::Actor;
use super::clock::{Given, Today};
use super::firm::Firm;
use super::iso::Iso;
use super::record::Rows;
use super::retailer::Retailer;
use super::settlement::Accounts;
use crate::bidding::retailer::Contest;
use crate::bidding::strategy::{CapacityUnitView, CapacityView};
use crate::error::{Error, Result};
use crate::market::capacity::{Award, Book, Offer, Tender};
use crate::market::concentration;
use crate::math::random::Stream;
use crate::scenario::capacity::{Horizon, Seller};
use crate::units::Money;
pub(super) use record::measure;

/// The ledger's item, both for what sellers are paid and for what loads are charged.
const ITEM: &str = "capacity";

/// A seller's place in the latest auction.
struct Position {
    name: Arc<str>,
    owner: Arc<str>,
    /// With what it withheld.
    unforced_mw: f64,
    offer: Offer,
    award: Award,
}

/// The latest auction, which holds until the next.
#[derive(Resource, Default)]
pub(super) struct CapacityMarket {
    positions: Vec<Position>,
    price: Option<f64>,
    required_mw: f64,
    lerner: Option<f64>,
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
        offer(&mut firm, view, &sellers, &mut tenders).map_err(|error| firm.blame(error))?;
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
    let position = |(index, (name, owner)): (usize, (&String, &String))| Position {
        name: name.as_str().into(),
        owner: owner.as_str().into(),
        unforced_mw: at_cost[index].mw,
        offer: contest.tenders[index].offer,
        award: outcome.awards[index],
    };
    *market = CapacityMarket {
        positions: names.enumerate().map(position).collect(),
        price: Some(outcome.price),
        required_mw: auction.demand.required_mw,
        lerner: concentration::lerner(
            outcome.price,
            Book::new(&auction.demand, at_cost.iter().copied()).clear_with(Offer::default()).price,
        ),
    };
    record::auction(&mut rows.0, &given, &market, &contest, &outcome);
    Ok(())
}

/// Lets a firm's strategy set its units' offers.
fn offer(firm: &mut Firm, mut view: CapacityView, sellers: &[Seller], tenders: &mut [Tender]) -> Result<()> {
    let is_own =
        |&index: &usize| *sellers[index].owner == *firm.name && sellers[index].tender.resource.unit.is_some();
    let own: Vec<usize> = (0..sellers.len()).filter(is_own).collect();
    let unit = |&index: &usize| CapacityUnitView {
        name: sellers[index].name.clone(),
        unforced_mw: tenders[index].offer.mw,
        cost: tenders[index].offer.price,
    };
    view.units = own.iter().map(unit).collect();
    let offers = firm.strategy.capacity_offers(&view);
    if offers.len() != own.len() {
        return Err(Error::input(format_args!(
            "it made {} capacity offers; expected one for each of {} units",
            offers.len(),
            own.len()
        )));
    }
    for (index, offer) in own.into_iter().zip(offers) {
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
