//! What units, stores and portfolios can be counted on for.

use super::PlanningDemand;
use crate::bidding::consumer::Retailer;
use crate::bidding::portfolio::asset::{Asset, Kind};
use crate::grid::adequacy::Resource;
use crate::market::capacity::{Offer, Tender};
use crate::scenario::{Player, Scenario, Store, Unit};
use crate::units::{BusId, ProfileId};

/// What a seller can inject through a peak, and what a MW of that costs it for a day.
#[derive(Clone)]
pub(crate) struct Capacity {
    /// By bus, each with the profile that it follows, if it follows one.
    supplies: Vec<(BusId, f64, Option<ProfileId>)>,
    /// For a unit, whose outages the adequacy assessment draws. Anything else is taken never to fail.
    forced_outage_rate: Option<f64>,
    cost: f64,
}

impl Capacity {
    pub(crate) fn of_unit(
        bus: BusId,
        mw: f64,
        profile: Option<ProfileId>,
        forced_outage_rate: f64,
        cost: f64,
    ) -> Self {
        Self { supplies: vec![(bus, mw, profile)], forced_outage_rate: Some(forced_outage_rate), cost }
    }

    /// All its unforced capacity at its cost, held to any cap. `unit` is its position among the units, if it is one.
    fn tender(&self, unit: usize, demand: &PlanningDemand, cap: Option<f64>) -> Tender {
        let credit = |profile: Option<ProfileId>| profile.map_or(1.0, |profile| demand.credits[profile.0]);
        let price = self.cost.min(cap.unwrap_or(self.cost));
        if let (Some(rate), &[(bus, mw, profile)]) = (self.forced_outage_rate, &self.supplies[..]) {
            let resource = Resource { supplies: vec![(bus, mw)], unit: Some(unit), profile };
            return Tender { offer: Offer { mw: mw * (1.0 - rate) * credit(profile), price }, resource };
        }
        let supplies = self.supplies.iter().map(|&(bus, mw, profile)| (bus, mw * credit(profile)));
        let resource = Resource { supplies: supplies.collect(), unit: None, profile: None };
        Tender { offer: Offer { mw: resource.mw(), price }, resource }
    }
}

/// A seller, before the demand to plan for has said what its profiles are worth.
pub(crate) struct Unpriced {
    pub name: String,
    pub owner: String,
    pub capacity: Capacity,
}

/// A unit, a store or a player, with all its unforced capacity at its true cost.
#[derive(Clone)]
pub(crate) struct Seller {
    pub name: String,
    pub owner: String,
    pub tender: Tender,
}

/// The actors that a capacity auction or an adequacy assessment counts.
pub(crate) struct PlannedActors<'a> {
    pub sellers: Vec<Unpriced>,
    /// Loads beside the network's own that must be served in every hour, in MW.
    pub loads: Vec<(BusId, f64)>,
    pub retailers: &'a [Retailer],
}

impl PlannedActors<'_> {
    /// Each unit's name and forced outage rate.
    pub(super) fn outage_rates(&self) -> Vec<(&str, f64)> {
        self.sellers
            .iter()
            .filter_map(|seller| Some((seller.name.as_str(), seller.capacity.forced_outage_rate?)))
            .collect()
    }

    pub(super) fn has_unit_with_profile(&self) -> bool {
        let units =
            self.sellers.iter().map(|seller| &seller.capacity).filter(|own| own.forced_outage_rate.is_some());
        units.flat_map(|unit| &unit.supplies).any(|(.., profile)| profile.is_some())
    }

    /// Every unit, and every other seller that has anything to sell, each with its position.
    pub(crate) fn sellers(
        &self,
        demand: &PlanningDemand,
        cap: Option<f64>,
    ) -> impl Iterator<Item = (usize, Seller)> {
        let mut units = 0;
        self.sellers.iter().enumerate().filter_map(move |(position, Unpriced { name, owner, capacity })| {
            let tender = capacity.tender(units, demand, cap);
            units += usize::from(tender.resource.unit.is_some());
            let is_seller = tender.resource.unit.is_some() || tender.offer.mw > 0.0;
            is_seller.then(|| (position, Seller { name: name.clone(), owner: owner.clone(), tender }))
        })
    }
}

impl Scenario {
    /// The sellers are the units by name, then the stores, and then the players by name.
    pub(crate) fn planned_actors(&self) -> PlannedActors<'_> {
        let firm_hours = self.capacity.firm_hours;
        let unit = |unit: &Unit| {
            let (rate, cost) = (unit.reliability.forced_outage_rate, unit.capacity_offer.unwrap_or(0.0));
            let capacity = Capacity::of_unit(unit.bus, unit.max_mw, unit.profile, rate, cost);
            Unpriced { name: unit.name.clone(), owner: unit.firm.clone(), capacity }
        };
        let store = |store: &Store| {
            let supplies = vec![(store.bus, store.storage.firm_mw(firm_hours), None)];
            let capacity = Capacity { supplies, forced_outage_rate: None, cost: store.capacity_offer };
            Unpriced { name: store.name.clone(), owner: store.firm.clone(), capacity }
        };
        let player = |player: &Player| {
            let owner = &self.owners[player.owner];
            let assets = player.asset.map_or(&owner.assets[..], |asset| &owner.assets[asset..=asset]);
            let mut supplies: Vec<_> = assets.iter().map(|asset| firm_supply(asset, firm_hours)).collect();
            let (total_mw, limit_mw) =
                (supplies.iter().map(|supply| supply.1).sum::<f64>(), assets[0].site.tightest_limit_mw());
            if total_mw > limit_mw {
                supplies.iter_mut().for_each(|supply| supply.1 *= limit_mw / total_mw);
            }
            let capacity = Capacity { supplies, forced_outage_rate: None, cost: owner.capacity_offer };
            Unpriced { name: player.name.clone(), owner: owner.name.clone(), capacity }
        };
        let mut units: Vec<Unpriced> = self.units.iter().filter(|unit| unit.max_mw > 0.0).map(unit).collect();
        let mut players: Vec<Unpriced> = self.coalitions.players.iter().map(player).collect();
        [&mut units, &mut players]
            .into_iter()
            .for_each(|sellers| sellers.sort_by(|a, b| a.name.cmp(&b.name)));
        let loads = self
            .owners
            .iter()
            .flat_map(|owner| &owner.assets)
            .filter_map(|asset| Some((asset.bus, asset.steady_need_mw()?)));
        PlannedActors {
            sellers: units.into_iter().chain(self.stores.iter().map(store)).chain(players).collect(),
            loads: loads.collect(),
            retailers: &self.retailers,
        }
    }

    /// With prices held to the cap.
    pub(crate) fn capacity_sellers(&self, demand: &PlanningDemand) -> Vec<Seller> {
        self.planned_actors().sellers(demand, self.capacity.asking.cap).map(|(_, seller)| seller).collect()
    }
}

/// What an asset can inject through a peak of so many hours, and the profile that this follows.
fn firm_supply(asset: &Asset, hours: f64) -> (BusId, f64, Option<ProfileId>) {
    let mw = match &asset.kind {
        Kind::Renewable(plant) => plant.max_mw,
        Kind::Dispatchable(unit) if unit.max_starts > 0 => unit.max_mw,
        Kind::Dispatchable(_)
        | Kind::FlexibleLoad(_)
        | Kind::Load(_)
        | Kind::Fleet(_)
        | Kind::HeatPump(_) => 0.0,
        Kind::Storage(storage) => storage.firm_mw(hours),
        Kind::Contract(contract) => {
            contract.mw * (contract.max_hours as f64 * contract.max_calls as f64 / hours).min(1.0)
        }
    };
    (asset.bus, mw, asset.profile)
}
