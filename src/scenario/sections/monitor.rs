//! `[monitor]`, the events that override a firm's strategy, and what the computed strategies need of a market.

use super::{Context, bidding, markets, weather};
use crate::bidding::bidder::{Behaviour, Rule};
use crate::bidding::equilibrium::{Concept, NO_SLOPE};
use crate::bidding::strategy::Arena;
use crate::error::{Result, suggestion};
use crate::market::design::Pricing;
use crate::scenario::input::range::Whole;
use crate::scenario::input::section::{FLAG, Section, TEXT};
use crate::scenario::monitor::{Monitor, Override};
use crate::scenario::{Owner, Scenario};

/// Reads its keys into a scenario whose firms are known.
pub(super) fn complete(root: &Section, scenario: &mut Scenario, context: &mut Context) -> Result<()> {
    scenario.overrides = read_overrides(root, scenario, context)?;
    let section = root.key("monitor").section(&["regret", "regret_days", "learner_values"])?;
    let adapts = scenario.strategies().any(Behaviour::learns_or_responds)
        || scenario.owners.iter().any(Owner::is_price_maker);
    scenario.monitor = Monitor {
        regret: section.key("regret").or(FLAG, adapts && scenario.prices.is_none())?,
        regret_days: section.key("regret_days").optional(Whole(1, u32::MAX))?,
        learner_values: section.key("learner_values").or(FLAG, false)?,
    };
    if scenario.monitor.regret && scenario.prices.is_some() {
        return Err(section
            .key("regret")
            .refusal("it cannot go with [prices], which nobody's offer can move"));
    }
    if scenario.monitor.regret_days.is_some_and(|days| days > scenario.days()) {
        section
            .key("regret_days")
            .warn("is more than the run has, so all its days count", &mut context.inputs);
    }
    check_slope(root, scenario, context);
    check_redispatch(root, scenario, context)
}

fn read_overrides(root: &Section, scenario: &Scenario, context: &mut Context) -> Result<Vec<Override>> {
    let mut overrides: Vec<Override> = Vec::new();
    for (section, event) in weather::event_sections(root)?.iter().zip(&scenario.environment.events) {
        let (field, own) = (section.key("firm"), bidding::section(&section.key("bidding"))?);
        if !field.is_given() && !own.whole().is_given() {
            continue;
        }
        let firm = field.required(TEXT)?;
        if !own.whole().is_given() {
            return Err(own.whole().refusal(
                "expected the firm's strategy on those days, such as { strategy = \"true_cost\" }",
            ));
        }
        if own.key("forward_share").is_given() {
            return Err(own.key("forward_share").error("cannot change for some days; give it in [[firm]]"));
        }
        for day in [*event.days.start(), *event.days.end().min(&scenario.days()).max(event.days.start())] {
            let structure = scenario.structure_on(day);
            if let Some(cartel) = structure.cartel_of(&firm) {
                return Err(
                    field.refusal(format_args!("that firm bids in a cartel; expected \"{}\"", cartel.name))
                );
            }
            if structure.bidders().all(|(name, _)| name != firm) {
                let hint = suggestion(&firm, structure.bidders().map(|(name, _)| name));
                return Err(field.refusal(format_args!("there is no such firm on day {day}; {hint}")));
            }
        }
        let overlaps = |other: &Override| {
            other.days.start() <= event.days.end() && event.days.start() <= other.days.end()
        };
        if overrides.iter().any(|other| other.firm == firm && overlaps(other)) {
            return Err(field.refusal("another event sets that firm's strategy on some of the same days"));
        }
        let strategy = bidding::read(&own, &bidding::section(&root.key("bidding"))?, context)?;
        overrides.push(Override { days: event.days.clone(), firm, strategy });
    }
    Ok(overrides)
}

/// Two supply functions that face nothing but each other steepen without end, so they need a third.
fn check_slope(root: &Section, scenario: &Scenario, context: &mut Context) {
    let structure = scenario.structure_on(1);
    let has_capacity = |bidder: &str| {
        let own = structure.bid_by(bidder);
        scenario.units.iter().any(|unit| unit.max_mw > 0.0 && own.binary_search(&unit.name.as_str()).is_ok())
    };
    let is_computed = |strategy: &Behaviour| matches!(strategy.rule_in(Arena::Energy), Rule::Equilibrium(_));
    let Some((_, first)) = structure.bidders().find(|(_, strategy)| is_computed(strategy)) else { return };
    let sellers: Vec<&Behaviour> =
        structure.bidders().filter(|(name, _)| has_capacity(name)).map(|(_, own)| own).collect();
    let has_buyers = scenario.demand_bids.iter().any(|bid| bid.mw > 0.0)
        || scenario.units.iter().any(|unit| unit.min_mw < 0.0);
    let have_each_other = first.rule == Rule::Equilibrium(Concept::SupplyFunction) && sellers.len() > 2;
    if !has_buyers
        && !have_each_other
        && sellers.iter().all(|other| other.rule_in(Arena::Energy) == &first.rule)
    {
        let field = ["bidding", "firm"].map(|key| root.key(key)).into_iter().find(|field| field.is_given());
        let field = field.unwrap_or_else(|| root.key("bidding"));
        context
            .obstacle(field.error(format_args!("names the strategy \"{}\", but {NO_SLOPE}", first.name())));
    }
}

fn check_redispatch(root: &Section, scenario: &Scenario, context: &mut Context) -> Result<()> {
    let market = markets::day_ahead(root)?;
    if !matches!(scenario.design.pricing, Pricing::Zonal(_)) {
        market.key("redispatch").unused(
            &market.key("pricing"),
            "unless pricing is \"zonal\"",
            &mut context.inputs,
        )?;
    }
    if !scenario.design.has_redispatch_market
        && scenario.strategies().any(|own| own.rule == Rule::OpportunityCost)
    {
        market.key("redispatch").warn(
            "is not \"market\" under zonal pricing, so no later market pays more than cost, and \"opportunity_cost\" offers true cost",
            &mut context.inputs,
        );
    }
    Ok(())
}
