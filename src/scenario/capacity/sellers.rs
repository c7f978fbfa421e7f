//! What units, stores and portfolios can be counted on for.

use super::PlanningDemand;
use crate::bidding::portfolio::asset::{Asset, Kind};
use crate::grid::adequacy::Resource;
use crate::market::capacity::{Offer, Tender};
use crate::scenario::{Player, Scenario, Store, Unit};

/// A unit, a store or a player, with all its unforced capacity at its true cost.
#[derive(Clone)]
pub(crate) struct Seller {
    pub name: String,
    pub owner: String,
    pub tender: Tender,
}

impl Scenario {
    /// Units, stores and then players, each by name, with prices held to the cap.
    pub(crate) fn capacity_sellers(&self, demand: &PlanningDemand) -> Vec<Seller> {
        let offer =
            |mw: f64, price: f64| Offer { mw, price: price.min(self.capacity.asking.cap.unwrap_or(price)) };
        let unit = |(index, unit): (usize, &Unit)| {
            let credit = unit.profile.map_or(1.0, |profile| demand.credits[profile.0]);
            let tender = Tender {
                offer: offer(
                    unit.max_mw * (1.0 - unit.reliability.forced_outage_rate) * credit,
                    unit.capacity_offer.unwrap_or(0.0),
                ),
                resource: Resource {
                    supplies: vec![(unit.bus, unit.max_mw)],
                    unit: Some(index),
                    profile: unit.profile,
                },
            };
            Seller { name: unit.name.clone(), owner: unit.firm.clone(), tender }
        };
        let player = |player: &Player| {
            let owner = &self.owners[player.owner];
            let assets = player.asset.map_or(&owner.assets[..], |asset| &owner.assets[asset..=asset]);
            let supplies = assets
                .iter()
                .map(|asset| (asset.bus, firm_mw(asset, &demand.credits, self.capacity.firm_hours)));
            let resource = Resource { supplies: supplies.collect(), unit: None, profile: None };
            let tender = Tender { offer: offer(resource.mw(), owner.capacity_offer), resource };
            Seller { name: player.name.clone(), owner: owner.name.clone(), tender }
        };
        let mut players: Vec<Seller> = self
            .coalitions
            .players
            .iter()
            .map(player)
            .filter(|seller| seller.tender.offer.mw > 0.0)
            .collect();
        players.sort_by(|a, b| a.name.cmp(&b.name));
        let store = |store: &Store| {
            let mw = store.storage.firm_mw(self.capacity.firm_hours);
            let resource = Resource { supplies: vec![(store.bus, mw)], unit: None, profile: None };
            Seller {
                name: store.name.clone(),
                owner: store.firm.clone(),
                tender: Tender { offer: offer(mw, store.capacity_offer), resource },
            }
        };
        self.generators()
            .into_iter()
            .enumerate()
            .map(unit)
            .chain(self.stores.iter().map(store))
            .chain(players)
            .collect()
    }
}

/// What an asset can inject through a peak of so many hours.
fn firm_mw(asset: &Asset, credits: &[f64], hours: f64) -> f64 {
    match &asset.kind {
        Kind::Dispatchable(unit) => {
            if unit.max_starts > 0 {
                unit.max_mw
            } else {
                0.0
            }
        }
        Kind::FlexibleLoad(_) => 0.0,
        Kind::Storage(storage) => storage.firm_mw(hours),
        Kind::Renewable(plant) => plant.max_mw * credits[plant.profile.0],
        Kind::Contract(contract) => {
            contract.mw * (contract.max_hours as f64 * contract.max_calls as f64 / hours).min(1.0)
        }
    }
}
