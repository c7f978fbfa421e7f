//! Pairs of features that are each valid alone, and that cannot go together or do so only in part.

use super::markets;
use crate::error::{Result, listing};
use crate::market::cost::Cost;
use crate::market::design::{PriceRule, Pricing};
use crate::scenario::input::section::Section;
use crate::scenario::input::source::Inputs;
use crate::scenario::{Scenario, Unit};

pub(super) fn check(root: &Section, scenario: &Scenario, inputs: &mut Inputs) -> Result<()> {
    let market = markets::day_ahead(root)?;
    check_sequential_commitment(&market, scenario, inputs)?;
    check_price_rule(&market, scenario, inputs)?;
    check_negative_fuel_prices(scenario)
}

fn check_sequential_commitment(market: &Section, scenario: &Scenario, inputs: &mut Inputs) -> Result<()> {
    if scenario.design.auction_hours.is_none() {
        for field in
            [market.key("auction_hours"), market.key("ramp_from")].iter().filter(|own| own.is_given())
        {
            field.warn("has no effect without sequential commitment", inputs);
        }
        return Ok(());
    }
    let has_unknown_ramp = |unit: &&Unit| unit.initial.mw.is_none() && unit.limits().ramp_up_mw < unit.max_mw;
    let names: Vec<&String> = scenario.units.iter().filter(has_unknown_ramp).map(|unit| &unit.name).collect();
    if let Some(first) = scenario.units.iter().find(has_unknown_ramp) {
        inputs.warn(
            &first.place,
            format_args!("no ramp limits the first hour of {}; give initial_mw", listing(&names, 5)),
        );
    }
    let planned = [(!scenario.stores.is_empty(), "[[storage]]"), (scenario.reserve.is_some(), "a reserve")];
    planned.into_iter().find(|&(is_there, _)| is_there).map_or(Ok(()), |(_, feature)| {
        Err(market.key("commitment").refusal(format_args!(
            "it cannot go with {feature}, for which the ISO plans the whole day; expected \"none\" or \"optimal\""
        )))
    })
}

fn check_price_rule(market: &Section, scenario: &Scenario, inputs: &mut Inputs) -> Result<()> {
    if scenario.design.price_rule == PriceRule::Marginal {
        return Ok(());
    }
    let field = market.key("price_rule");
    if scenario.prices.is_some() {
        return Err(field.refusal("it cannot go with [prices], which stands in for the market"));
    }
    let (price_areas, kind) = match &scenario.design.pricing {
        Pricing::Zonal(zones) => (zones.names.len(), "zones"),
        _ => (scenario.network.buses.iter().filter(|bus| bus.in_service).count(), "buses"),
    };
    if price_areas > 1 {
        return Err(field.refusal(format_args!(
            "it cannot go with separate prices for {price_areas} {kind}; expected one bus, zonal pricing with one zone, or \"marginal\""
        )));
    }
    let firms = scenario.firms.iter().map(|firm| &firm.strategy);
    let responds = firms
        .chain(scenario.cartels.iter().map(|cartel| &cartel.strategy))
        .any(|strategy| strategy.rule.is_best_response());
    for (is_there, feature) in [(responds, "best_response"), (scenario.mitigation.is_some(), "mitigation")] {
        if is_there {
            field.warn(
                format_args!(
                    "is not foreseen by {feature}, which expects a buyer that is cut to set the price"
                ),
                inputs,
            );
        }
    }
    Ok(())
}

/// At a negative price a rising heat rate would make marginal cost fall, and a start would earn money.
fn check_negative_fuel_prices(scenario: &Scenario) -> Result<()> {
    for (index, fuel) in scenario.fuels.list.iter().enumerate() {
        let mut prices = (1..=scenario.calendar().days).flat_map(|day| fuel.price.day(day));
        let Some(price) = prices.find(|&price| price < 0.0) else { continue };
        for unit in &scenario.units {
            let Some(burn) = unit.burn.as_ref().filter(|burn| burn.fuel == index) else { continue };
            if matches!(burn.used, Cost::Piecewise(_)) || unit.starts.iter().any(|start| start.fuel > 0.0) {
                return Err(unit.place.error(format_args!(
                    "{} has a curve of fuel or burns fuel to start, which cannot go with the negative price of {}, {price}; expected one heat_rate, and starts with a cost alone",
                    unit.name, fuel.name
                )));
            }
        }
    }
    Ok(())
}
