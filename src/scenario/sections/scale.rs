//! Fits the defaults that are prices or MW to the units that a scenario is written in.

use super::markets;
use crate::error::Result;
use crate::market::design::Pricing;
use crate::market::mitigation::Mitigation;
use crate::math::scale::Scale;
use crate::scenario::Scenario;
use crate::scenario::input::section::Section;
use crate::units::Mw;

pub(super) fn fit_defaults(root: &Section, scenario: &mut Scenario) -> Result<()> {
    let energy = energy_scale(scenario);
    if let Some(Mitigation::ConductImpact { least_threshold, .. }) = &mut scenario.mitigation {
        *least_threshold *= energy.price;
    }
    if let Pricing::Zonal(zones) = &mut scenario.design.pricing {
        zones.unlimited_mw *= energy.power;
    }
    let capacity = markets::section(root)?.key("capacity");
    if !(capacity.is_given() && capacity.entries()?.iter().any(|(key, _)| *key == "price_tick")) {
        scenario.capacity.asking.tick *= capacity_scale(scenario).price;
    }
    Ok(())
}

/// By the units' marginal costs in the first hour of the run.
fn energy_scale(scenario: &Scenario) -> Scale {
    let fuel_prices = scenario.fuels.prices(1);
    let costs = scenario.units.iter().filter_map(|unit| {
        let (cost, _) = unit.costs(fuel_prices.at(0));
        cost.marginal(Mw(0.0), Mw(unit.max_mw.max(0.0))).last_price().map(|price| price.0)
    });
    Scale::of_energy(costs, scenario.units.iter().map(|unit| unit.max_mw))
}

fn capacity_scale(scenario: &Scenario) -> Scale {
    let offers = scenario.units.iter().filter_map(|unit| unit.capacity_offer);
    let curve = scenario.capacity.curve.iter().map(|point| point.price);
    let retail = scenario.retailers.iter().map(|retailer| retailer.terms.retail_capacity_price);
    Scale::of_capacity(offers.chain(curve).chain(retail), [])
}
