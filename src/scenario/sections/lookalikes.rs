//! Warnings of names that differ only in case or spacing. Two spellings of one firm would split its market power in two.

use crate::error::Place;
use crate::scenario::Unit;
use crate::scenario::input::document::{Node, Value};
use crate::scenario::input::names::lookalikes;
use crate::scenario::input::source::Inputs;

/// The lists of a scenario whose items are actors.
const ACTOR_LISTS: [&str; 5] = ["storage", "demand_bid", "vpp", "aggregator", "retailer"];
/// The lists of named things inside an actor.
const INNER_LISTS: [&str; 9] = [
    "dispatchable",
    "flexible_load",
    "storage",
    "renewable",
    "contract",
    "load",
    "ev_fleet",
    "heat_pump",
    "consumer",
];

type Named<'a> = (&'a str, &'a Place);

/// Names are compared within their kind, since a firm `Coal` may well own a unit `coal`.
pub(super) fn warn(document: &Node, units: &[Unit], inputs: &mut Inputs) {
    let mut check = |kind: &str, names: Vec<Named>| {
        lookalikes(kind, names).into_iter().for_each(|(place, warning)| inputs.warn(place, warning));
    };
    check("units", units.iter().map(|unit| (unit.name.as_str(), &unit.place)).collect());

    // A unit without a firm is its own, and has been compared as a unit.
    let has_firms = units.iter().any(|unit| unit.firm != unit.name);
    let of_stores = texts(document, &["storage"], "firm");
    if has_firms || !of_stores.is_empty() {
        check("firms", units.iter().map(|unit| (unit.firm.as_str(), &unit.place)).chain(of_stores).collect());
    }
    check("actors", texts(document, &ACTOR_LISTS, "name"));
    for actor in items(document, &ACTOR_LISTS) {
        check("assets", texts(actor, &INNER_LISTS, "name"));
    }
    check("zones", texts(document, &["zone"], "name"));
    for kind in ["fuels", "profiles"] {
        let entries = document.get(kind).map_or(&[][..], Node::entries);
        check(kind, entries.iter().map(|(name, node)| (name.as_str(), &node.place)).collect());
    }
}

fn items<'a>(parent: &'a Node, lists: &[&str]) -> Vec<&'a Node> {
    let items_of = |list: &&str| match parent.get(list).map(|node| &node.value) {
        Some(Value::List(items)) => &items[..],
        _ => &[],
    };
    lists.iter().flat_map(items_of).collect()
}

/// The text under `key` in each item of these lists.
fn texts<'a>(parent: &'a Node, lists: &[&str], key: &str) -> Vec<Named<'a>> {
    let text = |item: &'a Node| item.get(key).and_then(|node| Some((node.plain()?.as_str()?, &node.place)));
    items(parent, lists).into_iter().filter_map(text).collect()
}
