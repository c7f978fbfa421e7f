//! Holding a capacity auction: who sells, what their strategies offer, and what each has won.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::{CapacityMarket, Position, record};
use crate::bidding::consumer::Retailer;
use crate::bidding::response;
use crate::bidding::retailer::Contest;
use crate::bidding::strategy::{CapacityUnitView, CapacityView, Earnings};
use crate::error::{Error, Result};
use crate::market::capacity::{Book, Offer, Reason, Tender};
use crate::market::concentration::{self, Excess};
use crate::scenario::capacity::{PlannedActors, Seller, Unpriced};
use crate::sim::core::{
    Actor, Bidding, CapacitySeller, Firm, Ownership, PlannedLoad, ResponseSeller, Rows, Setting, Today,
};

#[derive(SystemParam)]
pub(super) struct Participants<'w, 's> {
    ownership: Ownership<'w, 's>,
    sellers: Query<'w, 's, (Entity, &'static Actor, &'static CapacitySeller)>,
    loads: Query<'w, 's, &'static PlannedLoad>,
    responders: Query<'w, 's, &'static mut ResponseSeller>,
    firms: Query<'w, 's, (Entity, &'static Firm, &'static mut Bidding)>,
}

pub(super) fn hold(
    (setting, today): (Res<Setting>, Res<Today>),
    (mut market, mut rows): (ResMut<CapacityMarket>, ResMut<Rows>),
    Participants { ownership, sellers, loads, mut responders, mut firms }: Participants,
) -> Result<()> {
    let mut candidates: Vec<_> = sellers.iter().collect();
    candidates.sort_by_key(|&(_, actor, seller)| (seller.rank, actor));
    let unpriced = |&(entity, actor, seller): &(Entity, &Actor, &CapacitySeller)| Unpriced {
        name: actor.name.to_string(),
        owner: ownership.owner(entity).to_string(),
        capacity: seller.capacity.clone(),
    };
    let by_rank = responders.iter().sort_by_key::<&ResponseSeller, _>(|seller| seller.rank);
    let retailers: Vec<Retailer> = by_rank.map(|seller| seller.retailer.clone()).collect();
    let actors = PlannedActors {
        sellers: candidates.iter().map(unpriced).collect(),
        loads: loads
            .iter()
            .sort_by_key::<&PlannedLoad, _>(|load| load.rank)
            .map(|load| (load.bus, load.mw))
            .collect(),
        retailers: &retailers,
    };
    let ((auction, demand), asking) = (setting.auction(today.day(), &actors)?, setting.capacity().asking);
    let (entities, sellers): (Vec<Entity>, Vec<Seller>) = actors
        .sellers(&demand, asking.cap)
        .map(|(position, seller)| (candidates[position].0, seller))
        .unzip();

    let mut tenders: Vec<Tender> = sellers.iter().map(|seller| seller.tender.clone()).collect();
    let copy = response::capacity::Market {
        demand: &auction.demand,
        offers: market.expected(&sellers),
        tick: asking.tick,
    };
    let mut by_bidder = ownership.by_bidder(entities);
    for (entity, firm, mut bidding) in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let mut own = by_bidder.remove(&entity).unwrap_or_default();
        own.retain(|&index| sellers[index].tender.resource.unit.is_some());
        let unit = |&index: &usize| CapacityUnitView {
            name: sellers[index].name.clone(),
            unforced_mw: tenders[index].offer.mw,
            cost: tenders[index].offer.price,
        };
        let view = CapacityView {
            day: today.day(),
            units: own.iter().map(unit).collect(),
            required_mw: auction.demand.required_mw,
            last_price: market.price,
            price_cap: asking.cap,
            random_seed: today.random("capacity strategy", &firm.name).bits(),
        };
        offer(&mut bidding, &view, (&copy, &own), &mut tenders)
            .map_err(|error| bidding.blame(firm, error))?;
    }
    let (contest, outcome) = Contest::held(&auction, &tenders, &retailers, asking)?;
    let by_rank = responders.iter_mut().sort_by_key::<&ResponseSeller, _>(|seller| seller.rank);
    by_rank.zip(&contest.decisions).for_each(|(mut seller, &(decision, _))| seller.decision = Some(decision));

    let at_cost = sellers.iter().map(|seller| &seller.tender).chain(&contest.tenders[sellers.len()..]);
    let at_cost: Vec<Offer> = at_cost.map(|tender| tender.offer).collect();
    let names =
        sellers.iter().map(|seller| &seller.name).chain(retailers.iter().map(|retailer| &retailer.name));
    let margin = Book::new(&auction.demand, at_cost.iter().copied()).clear_with(Offer::default());
    let position = |(index, name): (usize, &String)| {
        let (Offer { mw, price: cost }, award) = (at_cost[index], outcome.awards[index]);
        let earnings = Earnings {
            profit: award.mw * (award.price - cost),
            competitive_profit: mw * margin.share(cost) * (margin.price - cost),
            competitive_value: mw * margin.price,
        };
        Position {
            name: name.as_str().into(),
            unforced_mw: mw,
            offer: contest.tenders[index].offer,
            award,
            earnings,
        }
    };
    let in_merit: f64 = at_cost.iter().map(|offer| offer.mw * margin.share(offer.price)).sum();
    // What is bought for reliability is paid as bid. At true cost it is taken to be bought too, unless it is then in merit.
    let later = outcome.awards.iter().zip(&at_cost).filter(|(award, offer)| {
        award.reason.is_some_and(|reason| reason != Reason::Merit) && margin.share(offer.price) == 0.0
    });
    let (later_mw, later_cost) =
        later.fold((0.0, 0.0), |(mw, cost), (_, offer)| (mw + offer.mw, cost + offer.mw * offer.price));
    // As for energy, where less is bought it is set against as much at true cost.
    let bought_mw: f64 = outcome.awards.iter().map(|award| award.mw).sum();
    let competitive = in_merit.min(bought_mw - later_mw).max(0.0) * margin.price + later_cost;
    let is_truthful = contest
        .tenders
        .iter()
        .zip(&at_cost)
        .all(|(tender, cost)| (tender.offer.mw, tender.offer.price) == (cost.mw, cost.price));
    *market = CapacityMarket {
        positions: names.enumerate().map(position).collect(),
        price: Some(outcome.price),
        required_mw: auction.demand.required_mw,
        excess: Excess {
            lerner: concentration::lerner(outcome.price, margin.price),
            payment: if is_truthful { 0.0 } else { outcome.daily_payment() - competitive },
            ..Excess::default()
        },
    };
    record::auction(&mut rows.0, &retailers, &market, &contest, &outcome);
    Ok(())
}

impl CapacityMarket {
    /// What the sellers, and then the sellers of demand response, are expected to offer: as at the last auction, or at first their cost.
    fn expected(&self, sellers: &[Seller]) -> Vec<Offer> {
        let positions = self.by_seller();
        let seller = |seller: &Seller| match (positions.get(seller.name.as_str()), seller.tender.offer) {
            (Some(last), now) if last.unforced_mw > 0.0 => {
                Offer { mw: now.mw * (last.offer.mw / last.unforced_mw), price: last.offer.price }
            }
            (_, now) => now,
        };
        let others =
            self.positions.iter().filter(|last| sellers.iter().all(|seller| *seller.name != *last.name));
        sellers.iter().map(seller).chain(others.map(|last| last.offer)).collect()
    }
}

/// Lets a firm's strategy set the tenders of its units, whose positions are `own`.
fn offer(
    bidding: &mut Bidding,
    view: &CapacityView,
    (copy, own): (&response::capacity::Market, &[usize]),
    tenders: &mut [Tender],
) -> Result<()> {
    let offers = bidding.bidder.capacity_offers(view, (copy, own))?;
    if offers.len() != own.len() {
        return Err(Error::input(format_args!(
            "it made {} capacity offers; expected one for each of {} units",
            offers.len(),
            own.len()
        )));
    }
    for ((&index, offer), unit) in own.iter().zip(offers).zip(&view.units) {
        if let Some(fault) = offer.fault(view.price_cap) {
            return Err(Error::input(format_args!("the capacity offer for {} {fault}", unit.name)));
        }
        tenders[index].offer =
            Offer { mw: (1.0 - offer.withhold) * tenders[index].offer.mw, price: offer.price };
    }
    Ok(())
}
