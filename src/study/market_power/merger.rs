//! A scenario with several of its firms as one.

use crate::bidding::bidder::{Behaviour, Rule};
use crate::bidding::strategy::Arena;
use crate::error::{Error, Result, suggestion};
use crate::scenario::{Firm, Scenario};

/// The merged firm, and the scenario with it. It takes a best response if a part has one, or else the first
/// strategy of its parts that is not true cost in energy, and their forward shares weighted by capacity.
pub(super) fn merge(scenario: &Scenario, names: &[String]) -> Result<(Firm, Scenario)> {
    let refuse = |fault: String| Error::input(format_args!("--merge {fault}"));
    let mut parts: Vec<&Firm> = Vec::new();
    for name in names {
        let hint = || suggestion(name, scenario.firms.iter().map(|firm| firm.name.as_str()));
        let firm = scenario.firm(name).ok_or_else(|| {
            refuse(format!("names \"{name}\", and no unit belongs to such a firm; {}", hint()))
        })?;
        if scenario.bidder(name) != name {
            return Err(refuse(format!(
                "names \"{name}\", which is in a cartel; leave those out with --set cartel=[]"
            )));
        }
        if parts.iter().any(|part| part.name == *name) {
            return Err(refuse(format!("names \"{name}\" twice")));
        }
        parts.push(&scenario.firms[firm]);
    }
    let name = names.join("+");
    if parts.len() < 2 {
        return Err(refuse("names one firm; expected two or more, as in --merge A,B".to_owned()));
    }
    if scenario.firm(&name).is_some() {
        return Err(refuse(format!("would make a second firm called \"{name}\"")));
    }
    let capacity = |firm: &Firm| {
        scenario
            .units
            .iter()
            .filter(|unit| unit.firm == firm.name)
            .map(|unit| unit.max_mw.max(0.0))
            .sum::<f64>()
    };
    let (covered, total) = parts.iter().fold((0.0, 0.0), |(covered, total), part| {
        (covered + part.forward_share * capacity(part), total + capacity(part))
    });
    let strategy = parts
        .iter()
        .map(|part| &part.strategy)
        .filter(|strategy| strategy.rule != Rule::TrueCost && strategy.arenas[Arena::Energy as usize])
        .min_by_key(|strategy| strategy.rule != Rule::BestResponse)
        .cloned()
        .unwrap_or(Behaviour::TRUE_COST);

    let mut merged = scenario.clone();
    let owners = merged
        .units
        .iter_mut()
        .map(|unit| &mut unit.firm)
        .chain(merged.stores.iter_mut().map(|store| &mut store.firm));
    owners.filter(|firm| names.contains(firm)).for_each(|firm| firm.clone_from(&name));
    merged.firms.retain(|firm| !names.contains(&firm.name));
    let firm = Firm { name, strategy, forward_share: if total > 0.0 { covered / total } else { 0.0 } };
    merged.firms.push(firm.clone());
    merged.firms.sort_by(|a, b| a.name.cmp(&b.name));
    Ok((firm, merged))
}
