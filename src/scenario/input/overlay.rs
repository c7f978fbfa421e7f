//! Laying a `--config` file or a `--set` option over a scenario.

use std::path::PathBuf;
use std::rc::Rc;

use toml::de::DeValue;

use super::dialect;
use super::document::{Layer, Node, Value};
use super::source::Source;
use crate::error::{Place, Result};

const ASSET_LISTS: &[&str] =
    &["dispatchable", "flexible_load", "storage", "renewable", "contract", "load", "ev_fleet", "heat_pump"];

/// Whether `key`, under the key `parent`, holds a list of named things.
fn is_named_list(parent: &str, key: &str) -> bool {
    match parent {
        "" => [
            "firm",
            "vpp",
            "aggregator",
            "retailer",
            "segment",
            "feeder",
            "event",
            "storage",
            "demand_bid",
            "exchange",
            "zone",
            "transfer",
            "cartel",
            "merger",
            "divestiture",
        ]
        .contains(&key),
        "vpp" | "aggregator" => ASSET_LISTS.contains(&key),
        "retailer" => key == "consumer",
        "reliability" => key == "storm",
        _ => false,
    }
}

/// Whether an item of a list has this name. A merger without one goes by its merged firm, and a divestiture by its buyer.
fn is_called(item: &Node, name: &str) -> bool {
    fn text(node: &Node) -> Option<&str> {
        node.plain()?.as_str()
    }
    match (item.name(), item.get("firms").map(|firms| &firms.value)) {
        (Some(own), _) => own == name,
        (None, Some(Value::List(firms))) => {
            firms.iter().filter_map(text).collect::<Vec<_>>().join("+") == name
        }
        (None, _) => item.get("units").and(item.get("to")).and_then(text) == Some(name),
    }
}

/// Tables merge by key and lists of named things by name. Anything else, an empty list included, replaces.
pub(crate) fn lay_over(base: &mut Node, top: Node) {
    // A key on how to read a file keeps the path that stood alone.
    let is_dialect = |(key, _): &(String, Node)| dialect::KEYS[1..].contains(&key.as_str());
    if base.plain().is_some_and(toml::Value::is_str)
        && !top.entries().is_empty()
        && top.entries().iter().all(is_dialect)
    {
        let path = std::mem::replace(base, Node::new(Value::Table(Vec::new()), &top.place, &top.layer));
        base.value = Value::Table(vec![("file".to_owned(), path)]);
    }
    match (&mut base.value, top.value) {
        (Value::Table(entries), Value::Table(changes)) => {
            for (key, change) in changes {
                match entries.iter_mut().find(|(own, _)| *own == key) {
                    Some((_, node)) => lay_over(node, change),
                    None => entries.push((key, change)),
                }
            }
        }
        (Value::List(items), Value::List(changes))
            if changes.iter().any(|change| change.name().is_some()) =>
        {
            // A name that the overlay repeats is kept twice, to be refused like any other.
            let mut unmatched = vec![true; items.len()];
            for change in changes {
                match (0..unmatched.len()).find(|&index| {
                    unmatched[index] && change.name().is_some_and(|name| is_called(&items[index], name))
                }) {
                    Some(index) => {
                        unmatched[index] = false;
                        lay_over(&mut items[index], change);
                    }
                    None => items.push(change),
                }
            }
        }
        (_, value) => *base = Node { value, ..top },
    }
}

/// The document that sets one dotted key. The value is read as TOML, or else as text.
pub(crate) fn setting(key: &str, value: &str, order: usize) -> Result<Node> {
    /// Deeper than any key of a scenario.
    const MOST_PARTS: usize = 12;

    let place = Place::new(format_args!("--set {key}={value}"));
    let layer = Rc::new(Layer { order, source: Source::Disk(PathBuf::new()) });
    let parts = split(key);
    if parts.iter().any(String::is_empty) || parts.len() > MOST_PARTS {
        return Err(place.error("expected a dotted key, such as simulation.days=10"));
    }
    let value = match DeValue::parse(value.trim()) {
        Ok(parsed) => Node::convert(&parsed, &|_| place.clone(), &layer)?,
        Err(_) => Node::new(Value::Plain(value.trim().into()), &place, &layer),
    };
    Ok(nest("", &parts, value))
}

/// Splits at dots that are not in double quotes.
fn split(key: &str) -> Vec<String> {
    let mut quoted = false;
    let is_separator = |character: char| {
        quoted ^= character == '"';
        character == '.' && !quoted
    };
    key.split(is_separator).map(|part| part.trim().trim_matches('"').to_owned()).collect()
}

fn nest(parent: &str, parts: &[String], value: Node) -> Node {
    let (place, layer) = (value.place.clone(), value.layer.clone());
    let node = |value: Value| Node::new(value, &place, &layer);
    let (key, inner) = match parts {
        [] => return value,
        [key, name, rest @ ..] if is_named_list(parent, key) => {
            let mut item =
                node(Value::Table(vec![("name".to_owned(), node(Value::Plain(name.as_str().into())))]));
            lay_over(&mut item, nest(key, rest, value));
            (key, node(Value::List(vec![item])))
        }
        [key, rest @ ..] => (key, nest(key, rest, value)),
    };
    node(Value::Table(vec![(key.clone(), inner)]))
}
