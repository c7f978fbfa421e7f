//! A table of a strategy and its parameters, and `[mitigation]`.

use super::Context;
use crate::bidding::action::ActionKind;
use crate::bidding::bidder::{Behaviour, Rule};
use crate::bidding::equilibrium::Concept;
use crate::bidding::learning::{Actions, MOST_DEMAND_BANDS, Method, q_learning, roth_erev};
use crate::bidding::markup::Markup;
use crate::bidding::registry::Registration;
use crate::bidding::strategy::Arena;
use crate::error::{Error, Result, suggestion};
use crate::market::mitigation::Mitigation;
use crate::scenario::input::range::{NOT_NEGATIVE, POSITIVE, Range, SHARE, Whole};
use crate::scenario::input::section::{FLAG, Field, Section};

/// Each strategy, and the keys that it takes.
const STRATEGIES: [(&str, &[&str]); 12] = [
    ("true_cost", &[]),
    ("markup", &["markets", "markup", "withhold"]),
    ("random", &["markets", "actions", "steps", "withhold"]),
    ("roth_erev", &["markets", "actions", "steps", "withhold", "recency", "experimentation", "temperature"]),
    (
        "q_learning",
        &[
            "markets",
            "actions",
            "steps",
            "withhold",
            "learning_rate",
            "discount",
            "exploration_decay",
            "state",
        ],
    ),
    ("no_regret", &["markets", "actions", "demand_bands", "by_bus"]),
    ("gradient", &["markets", "actions", "demand_bands", "by_bus"]),
    ("best_response", &["markets", "revise"]),
    ("cournot", &["markets"]),
    ("supply_function", &["markets"]),
    ("opportunity_cost", &["markets"]),
    ("self_commit", &["markets"]),
];
/// These offer true cost in the reactive and the capacity market.
const ENERGY_ONLY: [&str; 6] =
    ["self_commit", "no_regret", "gradient", "cournot", "supply_function", "opportunity_cost"];
/// The keys that a registered strategy takes.
const REGISTERED_KEYS: &[&str] = &["markets", "parameters"];
const PARAMETERS: [&str; 16] = [
    "parameters",
    "markets",
    "markup",
    "withhold",
    "recency",
    "experimentation",
    "temperature",
    "learning_rate",
    "discount",
    "exploration_decay",
    "state",
    "actions",
    "steps",
    "demand_bands",
    "by_bus",
    "revise",
];
/// Each multiplies a learner's actions.
const MOST_WITHHOLDINGS: usize = 20;

pub(super) fn section<'a>(field: &Field<'a>) -> Result<Section<'a>> {
    field.section(&[&["strategy", "forward_share"][..], &PARAMETERS].concat())
}

/// Whatever `own` leaves out is taken from `usual`.
pub(super) fn read<'a>(own: &Section<'a>, usual: &Section<'a>, context: &mut Context) -> Result<Behaviour> {
    let key = |key: &str| Some(own.key(key)).filter(Field::is_given).unwrap_or_else(|| usual.key(key));
    let known = strategies(&context.strategies)?;
    let choices: Vec<_> = known.iter().map(|&strategy| (strategy.0, strategy)).collect();
    let (name, keys) = key("strategy").or(&choices[..], STRATEGIES[0]).map_err(|error| {
        Error::input(format_args!(
            "{error} (a strategy of your own must first be registered by your program)"
        ))
    })?;
    let markup = key("markup").or(Range::at_least(-1.0), 0.0)?;
    let withhold = match key("withhold").items() {
        Ok(items) if !key("withhold").is_given() || (1..=MOST_WITHHOLDINGS).contains(&items.len()) => {
            key("withhold").list(SHARE)?
        }
        Ok(_) => {
            return Err(key("withhold").refusal(format_args!("expected 1 to {MOST_WITHHOLDINGS} shares")));
        }
        Err(_) => vec![key("withhold").required(SHARE)?],
    };
    let withhold = if withhold.is_empty() { vec![0.0] } else { withhold };
    let (reinforcement, q) = (roth_erev::Parameters::default(), q_learning::Parameters::default());
    let reinforcement = roth_erev::Parameters {
        recency: key("recency").or(SHARE.below_max(), reinforcement.recency)?,
        experimentation: key("experimentation").or(SHARE.below_max(), reinforcement.experimentation)?,
        temperature: key("temperature").optional(POSITIVE)?,
    };
    let q = q_learning::Parameters {
        learning_rate: key("learning_rate").or(SHARE.above_min(), q.learning_rate)?,
        discount: key("discount").or(SHARE.below_max(), q.discount)?,
        exploration_decay: key("exploration_decay").or(SHARE.above_min(), q.exploration_decay)?,
        sees_offers: key("state").or(&[("price_and_demand", false), ("offers", true)][..], false)?,
    };
    let method = match name {
        "roth_erev" => Method::RothErev(reinforcement),
        "q_learning" => Method::QLearning(q),
        "no_regret" => Method::NoRegret,
        "gradient" => Method::Gradient,
        _ => Method::Random,
    };
    let (actions, revise) =
        (read_actions(&key, method, &withhold)?, key("revise").or(SHARE.above_min(), 1.0)?);
    let markets = key("markets").list(&Arena::ALL.map(|arena| (arena.name(), arena))[..])?;
    if markets.is_empty() && key("markets").is_given() {
        return Err(key("markets").refusal("expected one or more of energy, reactive and capacity"));
    }
    if ENERGY_ONLY.contains(&name) && markets.iter().any(|&arena| arena != Arena::Energy) {
        let reason = format!("beyond energy, the only market in which \"{name}\" bids");
        key("markets").unused(&key("strategy"), &reason, &mut context.inputs)?;
    }
    if !keys.contains(&"actions") {
        let reason = format!(
            "as \"{name}\" does not choose among actions, and cannot use \"{}\"; only a learner and \"random\" do",
            actions.kind.name()
        );
        own.key("actions").unused(&key("strategy"), &reason, &mut context.inputs)?;
    } else if keys.contains(&"steps") {
        let is_markup = actions.kind == ActionKind::Markup;
        let (idle, reason) = if is_markup { ("steps", "where") } else { ("withhold", "unless") };
        own.key(idle).unused(
            &key("actions"),
            &format!("{reason} actions is \"markup\""),
            &mut context.inputs,
        )?;
    }
    for parameter in
        PARAMETERS.into_iter().filter(|&parameter| !keys.contains(&parameter) && parameter != "actions")
    {
        let takers: Vec<String> = known
            .iter()
            .filter(|(_, keys)| keys.contains(&parameter))
            .map(|(name, _)| format!("\"{name}\""))
            .collect();
        let takers =
            if takers.is_empty() { "a registered one of your own".to_owned() } else { takers.join(" or ") };
        own.key(parameter).unused(
            &key("strategy"),
            &format!("unless strategy is {takers}"),
            &mut context.inputs,
        )?;
    }
    let rule = match (name, &withhold[..]) {
        ("markup", &[withhold]) => Rule::Markup(Markup { markup, withhold, slope: 0.0 }),
        ("markup", _) => {
            return Err(key("withhold").refusal("only a learner chooses among several; expected one share"));
        }
        _ if keys.contains(&"actions") => Rule::Learning(method, actions),
        ("best_response", _) => Rule::BestResponse { revise },
        ("cournot", _) => Rule::Equilibrium(Concept::Cournot),
        ("supply_function", _) => Rule::Equilibrium(Concept::SupplyFunction),
        ("self_commit", _) => Rule::SelfCommit,
        ("opportunity_cost", _) => Rule::OpportunityCost,
        _ => match context.strategies.iter().find(|registration| registration.name == name) {
            // The parameters under `[bidding]` are those of its own strategy.
            Some(registration)
                if usual.key("strategy").optional(&choices[..])?.is_some_and(|(usual, _)| usual == name) =>
            {
                configure(registration, &[usual, own])?
            }
            Some(registration) => configure(registration, &[own])?,
            None => return Ok(Behaviour::TRUE_COST),
        },
    };
    let bids_in = |arena: Arena| arena == Arena::Energy || !ENERGY_ONLY.contains(&name);
    Ok(Behaviour {
        rule,
        arenas: Arena::ALL.map(|arena| bids_in(arena) && (markets.is_empty() || markets.contains(&arena))),
    })
}

fn read_actions<'a>(key: &impl Fn(&str) -> Field<'a>, method: Method, withhold: &[f64]) -> Result<Actions> {
    let is_adaptive = matches!(method, Method::NoRegret | Method::Gradient);
    let kinds = ActionKind::ALL.map(|kind| (kind.name(), kind));
    let kind =
        key("actions").or(&kinds[..], if is_adaptive { ActionKind::Price } else { ActionKind::Markup })?;
    let usual = Actions::usual(method, kind);
    let given = Actions {
        kind,
        withhold: withhold.to_vec(),
        steps: key("steps").or(Whole(2, 1000), usual.steps as u32)? as usize,
        demand_bands: key("demand_bands").or(Whole(1, MOST_DEMAND_BANDS as u32), usual.demand_bands as u32)?
            as usize,
        by_bus: key("by_bus").or(FLAG, usual.by_bus)?,
    };
    // It takes from `[bidding]` only what its own method uses.
    Ok(match (is_adaptive, kind) {
        (true, _) => Actions { demand_bands: given.demand_bands, by_bus: given.by_bus, ..usual },
        (false, ActionKind::Markup) => Actions { withhold: given.withhold, ..usual },
        (false, _) => Actions { steps: given.steps, ..usual },
    })
}

/// The built-in strategies and the registered ones, each with the keys that it takes.
fn strategies(registered: &[Registration]) -> Result<Vec<(&'static str, &'static [&'static str])>> {
    let mut known = STRATEGIES.to_vec();
    for Registration { name, .. } in registered {
        if known.iter().any(|(other, _)| other == name) {
            return Err(Error::input(format_args!(
                "two strategies are called \"{name}\"; register yours under another name"
            )));
        }
        known.push((name, REGISTERED_KEYS));
    }
    Ok(known)
}

/// A registered strategy with the parameters of some tables, of which the later ones win.
fn configure(registration: &Registration, sections: &[&Section]) -> Result<Rule> {
    let mut given = Vec::new();
    for section in sections {
        given.extend(section.key("parameters").entries()?);
    }
    let parameters =
        given.iter().filter_map(|(key, field)| Some(((*key).to_owned(), field.node()?.resolved())));
    let whole = sections[sections.len() - 1].key("parameters");
    let (configured, keys) = registration.configure(parameters.collect()).map_err(|fault| {
        whole.error(format_args!("do not suit the strategy \"{}\": {fault}", registration.name))
    })?;
    match given.iter().find(|(key, _)| !keys.iter().any(|known| known == key)) {
        Some((key, field)) => Err(field
            .error(format_args!("is an unknown key; {}", suggestion(key, keys.iter().map(String::as_str))))),
        None => Ok(Rule::Registered(configured)),
    }
}

pub(super) fn read_mitigation(root: &Section, context: &mut Context) -> Result<Option<Mitigation>> {
    let section = root.key("mitigation").section(&["rule", "adder", "conduct", "impact"])?;
    let share = |key: &str, usual: f64| section.key(key).or(NOT_NEGATIVE, usual);
    let (pivotal, conduct_impact) = (
        Mitigation::Pivotal { adder: share("adder", 0.1)? },
        Mitigation::conduct_impact(share("conduct", 0.5)?, share("impact", 0.25)?),
    );
    let rule = section.key("rule").or(
        &[("none", None), (pivotal.name(), Some(pivotal)), (conduct_impact.name(), Some(conduct_impact))][..],
        None,
    )?;
    for (key, owner) in [("adder", pivotal), ("conduct", conduct_impact), ("impact", conduct_impact)] {
        if rule.map(Mitigation::name) != Some(owner.name()) {
            section.key(key).unused(
                &section.key("rule"),
                &format!("unless rule is \"{}\"", owner.name()),
                &mut context.inputs,
            )?;
        }
    }
    Ok(rule)
}
