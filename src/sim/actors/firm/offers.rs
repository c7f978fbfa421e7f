//! Every firm makes its energy offers, on what was public before any had bid.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::Morning;
use super::fundamentals::Fundamentals;
use super::public::Public;
use crate::bidding::action::ActionRange;
use crate::bidding::bidder::{Bidder, FirmOffers, Sources};
use crate::bidding::cleared::Holdings;
use crate::bidding::equilibrium::{self, Concept, Solution};
use crate::bidding::learning::Beat;
use crate::bidding::morning::{self, Market};
use crate::bidding::opportunity_cost::LocalPrices;
use crate::bidding::storage_plan::StoreView;
use crate::bidding::strategy::{EnergyOffer, FirmView};
use crate::error::{Error, Result};
use crate::market::commitment::plant::StorageOffer;
use crate::results::BidRow;
use crate::sim::actors::storage::Store;
use crate::sim::core::{Actor, Bidding, Firm, Operated, Orders, Ownership, Rows, Supply};
use crate::units::HOURS;

/// All that a firm knows of itself.
struct Knowledge {
    view: FirmView,
    stores: Vec<StoreView>,
    own: Holdings,
}

impl Knowledge {
    fn firm(&self) -> morning::Firm<'_> {
        morning::Firm { view: &self.view, stores: &self.stores, own: &self.own }
    }
}

type Seller<'a> = (Entity, &'a Actor, &'a mut Supply, &'a mut Orders, &'a mut Operated);

pub(super) fn bid(
    (morning, public, ownership): (Morning, Public, Ownership),
    (mut firms, mut rows): (Query<(Entity, &Firm, &mut Bidding)>, ResMut<Rows>),
    mut sellers: Query<Seller>,
    mut stores: Query<(Entity, &Actor, &Store, &mut Operated), Without<Supply>>,
) -> Result<()> {
    let (setting, demand_forecast) = (&*morning.setting, morning.weather.hourly_load_forecast());
    let mut sellers: Vec<_> = sellers.iter_mut().sort::<&Actor>().collect();
    let mut stores: Vec<_> = stores.iter_mut().sort::<&Actor>().collect();
    let mut firms: Vec<_> = firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)).collect();
    let mut units_of = ownership.by_bidder(sellers.iter().map(|seller| seller.0));
    let mut stores_of = ownership.by_bidder(stores.iter().map(|store| store.0));
    let mut know = |entity: Entity, firm: &Firm| {
        let own = Holdings {
            units: units_of.remove(&entity).unwrap_or_default(),
            stores: stores_of.remove(&entity).unwrap_or_default(),
        };
        let units = own.units.iter().map(|&unit| (sellers[unit].1, &*sellers[unit].2));
        let views = own.stores.iter().filter_map(|&store| stores[store].3.store_view(setting));
        Knowledge { view: morning.view(firm, units, demand_forecast), stores: views.collect(), own }
    };
    let known: Vec<Knowledge> = firms.iter().map(|(entity, firm, _)| know(*entity, firm)).collect();

    let bidders: Vec<&Bidder> = firms.iter().map(|(.., bidding)| &bidding.bidder).collect();
    let is_needed =
        bidders.iter().zip(&known).any(|(bidder, known)| bidder.needs_market(!known.stores.is_empty()));
    let zonal = if is_needed { public.zonal_topologies(setting)? } else { Vec::new() };
    let market = is_needed.then(|| {
        let sellers: Vec<_> = sellers.iter().map(|(entity, _, supply, ..)| (*entity, &**supply)).collect();
        let stores: Vec<_> = stores.iter().map(|&(_, actor, store, _)| (actor, store.0)).collect();
        public.energy_market((setting, &ownership), &zonal, &sellers, &stores)
    });
    let mut marks_up = vec![false; sellers.len()];
    for (bidder, known) in bidders.iter().zip(&known) {
        for &unit in &known.own.units {
            let (_, _, supply, _, operated) = &mut sellers[unit];
            marks_up[unit] = bidder.adds_fleet_markups() && !supply.conduct.markup.is_none();
            if bidder.commits_itself() {
                supply.commit_itself();
                operated.plant = supply.plant(false, false);
            }
        }
    }
    let fundamentals = (setting.design().has_self_commitment || marks_up.contains(&true)).then(|| {
        let sellers: Vec<_> = sellers.iter().map(|seller| &*seller.2).zip(marks_up).collect();
        Fundamentals::new(setting, &public, &sellers)
    });
    let fundamentals = fundamentals.transpose()?;
    let solutions = solve_equilibria(market.as_ref(), &bidders, &known)?;
    // On day 1 nobody has seen a redispatch, nor the schedules of stores and portfolios.
    let expects_redispatch =
        morning.today.day() > 1 && bidders.iter().any(|bidder| bidder.expects_redispatch());
    let local_prices = market
        .as_ref()
        .filter(|_| expects_redispatch)
        .map_or(Ok(LocalPrices::none()), Market::local_prices)?;
    let probing: Vec<Entity> =
        firms.iter().filter(|(.., bidding)| bidding.bidder.follows_gradient()).map(|firm| firm.0).collect();
    let last_actions: Vec<Option<usize>> = firms
        .iter()
        .filter_map(|(.., bidding)| bidding.overridden.as_ref().unwrap_or(&bidding.bidder).last_action())
        .collect();

    let yesterday: Vec<Option<StorageOffer>> =
        stores.iter().map(|store| store.3.storage_offer().cloned()).collect();
    stores.iter_mut().for_each(|store| store.3.offer_storage(None));
    for (((entity, firm, bidding), known), solution) in firms.iter_mut().zip(&known).zip(solutions) {
        let (view, own, limits) = (&known.view, &known.own, &mut rows.0.bidding_limits);
        limits
            .without_slope
            .extend(solution.as_ref().filter(|own| !own.has_slope).map(|_| firm.name.to_string()));
        let range = || {
            let costs = sellers.iter().map(|seller| seller.2.marginal_cost(0));
            ActionRange::new(
                view.units.iter().map(|unit| unit.marginal_cost(0)),
                costs,
                (view.price_floor, view.offer_cap),
            )
        };
        let standing = || FirmOffers {
            units: own.units.iter().map(|&unit| sellers[unit].2.standing_offer()).collect(),
            stores: own.stores.iter().map(|&store| yesterday[store].clone()).collect(),
        };
        let sources = Sources {
            market: market.as_ref(),
            local_prices: &local_prices,
            solution,
            last_actions: &last_actions,
            beat: Beat::of(
                view.day,
                probing.iter().position(|own| own == entity).unwrap_or(0),
                probing.len(),
            ),
            range: &range,
            standing: &standing,
        };
        let offers = match &fundamentals {
            Some(fundamentals) if bidding.bidder.commits_itself() => Ok(fundamentals.self_committed_offers(
                view,
                own.units.iter().map(|&unit| (unit, &*sellers[unit].2, &*sellers[unit].4)),
                own.stores.iter().map(|&store| (stores[store].2.0, &*stores[store].3)),
            )),
            Some(fundamentals) if bidding.bidder.adds_fleet_markups() => {
                let units = own.units.iter().map(|&unit| &*sellers[unit].2);
                bidding
                    .bidder
                    .energy_offers(known.firm(), sources)
                    .map(|offers| fundamentals.mark_up(offers, view, units))
            }
            _ => bidding.bidder.energy_offers(known.firm(), sources),
        };
        let offers = offers
            .and_then(|offers| check_offers(&offers.units, view).map(|()| offers))
            .map_err(|error| bidding.blame(firm, error))?;
        bidding.overridden.iter_mut().for_each(|own| own.note_override(known.firm(), &offers.units, &range));

        let strategy: Arc<str> = bidding.bidder.name().into();
        for (&unit, offer) in own.units.iter().zip(offers.units) {
            let (_, _, supply, orders, _) = &mut sellers[unit];
            supply.submit_offer(strategy.clone(), offer, orders);
        }
        for ((&store, store_view), offer) in own.stores.iter().zip(&known.stores).zip(offers.stores) {
            let (entity, actor, _, operated) = &mut stores[store];
            let firm = ownership.owner(*entity).clone();
            if bidding.bidder.cannot_bid(store_view) {
                rows.0.bidding_limits.stores_at_cost.push(format!("{} of {firm}", actor.name));
            } else if !bidding.bidder.takes_prices() {
                let (markup, withheld_mw) =
                    offer.as_ref().map_or((None, 0.0), |offer| off_cost(offer, store_view));
                let (actor, strategy) = (actor.name.clone(), strategy.clone());
                rows.0.bids.push(BidRow { day: view.day, actor, firm, strategy, markup, withheld_mw });
            }
            operated.offer_storage(offer);
        }
    }
    Ok(())
}

/// A store's markup on its cost of throughput, and the day's mean of the power that it offers in neither direction.
fn off_cost(offer: &StorageOffer, StoreView { storage, .. }: &StoreView) -> (Option<f64>, f64) {
    let withheld = |hour: usize| match offer.limits_mw(hour) {
        [charge, discharge] if charge > discharge => storage.charge_mw - charge,
        [_, discharge] => storage.discharge_mw - discharge,
    };
    let markup =
        (storage.cost_throughput > 0.0).then(|| offer.throughput_price / storage.cost_throughput - 1.0);
    (markup, (0..HOURS).map(withheld).sum::<f64>() / HOURS as f64)
}

/// For each firm that computes an equilibrium, its part in that of all firms with its strategy.
fn solve_equilibria(
    market: Option<&Market>,
    bidders: &[&Bidder],
    known: &[Knowledge],
) -> Result<Vec<Option<Solution>>> {
    let mut solutions: Vec<Option<Solution>> = bidders.iter().map(|_| None).collect();
    for concept in [Concept::Cournot, Concept::SupplyFunction] {
        let players: Vec<usize> =
            (0..bidders.len()).filter(|&firm| bidders[firm].concept() == Some(concept)).collect();
        let (Some(market), Some(&first)) = (market, players.first()) else { continue };
        let firms: Vec<_> = players.iter().map(|&firm| known[firm].firm()).collect();
        let solved = equilibrium::solve(market, concept, &firms)
            .map_err(|error| error.within(format_args!("strategy \"{}\"", bidders[first].name())))?;
        players.into_iter().zip(solved).for_each(|(firm, solution)| solutions[firm] = Some(solution));
    }
    Ok(solutions)
}

fn check_offers(offers: &[EnergyOffer], view: &FirmView) -> Result<()> {
    if offers.len() != view.units.len() {
        return Err(Error::input(format_args!(
            "it made {} offers; expected one for each of {} units",
            offers.len(),
            view.units.len()
        )));
    }
    for (offer, unit) in offers.iter().zip(&view.units) {
        if let Some(fault) = offer.fault(view.price_floor, view.offer_cap) {
            return Err(Error::input(format_args!("the offer for {} {fault}", unit.name)));
        }
    }
    Ok(())
}
