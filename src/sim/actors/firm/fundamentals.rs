//! The public forecast of scarcity and prices, and the offers of the firms that bid on it.

use super::public::Public;
use crate::bidding::bidder::FirmOffers;
use crate::bidding::fleet_markup::{MarkedUp, Tightness};
use crate::bidding::self_commit::{self, Outlook};
use crate::bidding::strategy::{EnergyOffer, FirmView, UnitView};
use crate::error::{Error, Result};
use crate::market::commitment::plant::Plant;
use crate::market::energy::{self, Bid, NO_DISPATCH};
use crate::sim::core::{Operated, Setting, Supply};
use crate::units::{BusId, HOURS, Mw};

/// What anyone can work out in the morning from the forecasts, the price of fuel and the fleet's usual markups.
pub(super) struct Fundamentals {
    tightness: Tightness,
    /// By seller and hour, for today and the look-ahead.
    available: Vec<Vec<Mw>>,
    costs: Vec<MarkedUp>,
    /// By bus and hour. Empty unless a firm commits itself.
    prices: Vec<Vec<f64>>,
}

impl Fundamentals {
    /// Each seller comes with whether its firm adds the fleet's markups.
    pub(super) fn new(setting: &Setting, public: &Public, sellers: &[(&Supply, bool)]) -> Result<Self> {
        let design = setting.design();
        let hours = HOURS + design.looks_ahead(false);
        let available: Vec<Vec<Mw>> = sellers.iter().map(|(supply, _)| supply.expected_mw(hours)).collect();
        let total = |hour: usize, follows_weather: bool| {
            let kinds = sellers.iter().map(|(supply, _)| supply.conduct.follows_weather);
            kinds
                .zip(&available)
                .filter(|&(own, _)| own == follows_weather)
                .map(|(_, mw)| mw[hour])
                .sum::<Mw>()
        };
        let load = public.expected_load(hours);
        let tightness =
            Tightness::new((0..hours).map(|hour| (load[hour] - total(hour, true), total(hour, false))));
        let mut own = Self { tightness, available, costs: Vec::new(), prices: Vec::new() };
        if design.has_self_commitment {
            let cost = |&(supply, marks_up): &(&Supply, bool)| match marks_up {
                true => supply.conduct.markup.on_costs(&supply.marginal_costs(), &own.tightness),
                false => supply.marginal_costs(),
            };
            own.costs = sellers.iter().map(cost).collect();
            own.prices = own.merit_order_prices(setting, public, sellers, hours)?;
        }
        Ok(own)
    }

    /// Each hour clears by itself, without stores and without anyone's commitment.
    fn merit_order_prices(
        &self,
        setting: &Setting,
        public: &Public,
        sellers: &[(&Supply, bool)],
        hours: usize,
    ) -> Result<Vec<Vec<f64>>> {
        let (design, rules) = (setting.design(), setting.rules());
        let zonal = public.zonal_topologies(setting)?;
        let others = public.expected_bids(hours);
        let mut prices = vec![Vec::new(); setting.network().buses.len()];
        for hour in 0..hours {
            let bid = |(index, (supply, _)): (usize, &(&Supply, bool))| {
                let cost = self.costs[index].at(hour).clamped(rules.limits.floor, rules.offer_cap);
                (supply.bus, supply.bid_of(hour, cost, self.available[index][hour]))
            };
            let own: Vec<(BusId, Bid)> = sellers.iter().enumerate().map(bid).collect();
            let bids = own.iter().map(|(bus, bid)| (bus, bid));
            let bids = bids.chain(others.iter().map(|(bus, bids)| (bus, &bids[hour])));
            let bids: Vec<(BusId, &Bid)> = bids.map(|(&bus, bid)| (design.priced_at(bus), bid)).collect();
            let clearing = energy::clear(public.pricing_topology(&zonal, hour), &bids, Some(rules.limits))?
                .ok_or_else(|| Error::input(NO_DISPATCH).within("the forecast of prices"))?;
            for (bus, prices) in prices.iter_mut().enumerate() {
                prices.push(clearing.lmp[design.priced_at(BusId(bus)).0].0);
            }
        }
        Ok(prices)
    }

    /// Adds the fleet's markups to the offers that a firm has made for these sellers.
    pub(super) fn mark_up<'a>(
        &self,
        offers: FirmOffers,
        view: &FirmView,
        sellers: impl Iterator<Item = &'a Supply>,
    ) -> FirmOffers {
        let raise = |(offer, supply): (EnergyOffer, &Supply)| {
            supply.conduct.markup.on_offer(offer, &self.tightness, (view.price_floor, view.offer_cap))
        };
        FirmOffers { units: offers.units.into_iter().zip(sellers).map(raise).collect(), ..offers }
    }

    /// The offers of a firm that commits itself. Each unit comes with its position among all sellers.
    pub(super) fn self_committed_offers<'a>(
        &self,
        view: &FirmView,
        units: impl Iterator<Item = (usize, &'a Supply, &'a Operated)>,
        stores: impl Iterator<Item = (BusId, &'a Operated)>,
    ) -> FirmOffers {
        let limits = (view.price_floor, view.offer_cap);
        let unit = |((index, supply, operated), unit): ((usize, &Supply, &Operated), &UnitView)| {
            let Some(Plant::Unit(plant)) = &operated.plant else {
                let at_cost = unit.offer(|cost| cost.clamped(limits.0, limits.1));
                return supply.conduct.markup.on_offer(at_cost, &self.tightness, limits);
            };
            let outlook = Outlook {
                plant,
                state: operated.state,
                start_recovery: supply.conduct.start_recovery,
                prices: &self.prices[supply.bus.0],
                costs: &self.costs[index],
                available: &self.available[index],
                must_run: supply.must_run(),
            };
            outlook.offer(unit, limits)
        };
        let store = |(bus, operated): (BusId, &Operated)| {
            let (level, prices) = (operated.state.stored_mwh, &self.prices[bus.0]);
            operated.storage().map(|storage| self_commit::store_offer(storage, level, prices, limits))
        };
        FirmOffers { units: units.zip(&view.units).map(unit).collect(), stores: stores.map(store).collect() }
    }
}
