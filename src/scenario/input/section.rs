//! Typed reading of one table of a scenario. Its keys are declared first, and any other is refused.

use std::fmt::Display;

use super::document::{Node, Value};
use super::kind::quoted_number;
pub(crate) use super::kind::{CELL, DATE, FILE, FLAG, Kind, SEED, TEXT};
use super::source::Inputs;
use crate::error::{Error, Place, Result, suggestion};

/// A key, which the scenario may or may not give.
#[derive(Clone)]
pub(crate) struct Field<'a> {
    node: Option<&'a Node>,
    /// As `--set` would name it.
    path: String,
    /// Its own place, or that of the table which lacks it.
    place: &'a Place,
}

impl<'a> Field<'a> {
    pub(crate) fn root(node: &'a Node) -> Self {
        Self { node: Some(node), path: String::new(), place: &node.place }
    }

    pub(crate) fn is_given(&self) -> bool {
        self.node.is_some()
    }

    pub(crate) fn is_table(&self) -> bool {
        self.node.is_some_and(|node| matches!(node.value, Value::Table(_)))
    }

    pub(crate) fn node(&self) -> Option<&'a Node> {
        self.node
    }

    pub(crate) fn path(&self) -> &str {
        &self.path
    }

    /// An error whose message goes on from the key's name.
    pub(crate) fn error(&self, message: impl Display) -> Error {
        self.place.error(format_args!("{} {message}", self.path))
    }

    /// An error that shows the value.
    pub(crate) fn refusal(&self, advice: impl Display) -> Error {
        match self.node {
            Some(node) => self.error(format_args!("is {node}; {advice}")),
            None => self.error(format_args!("is missing; {advice}")),
        }
    }

    pub(crate) fn optional<K: Kind>(&self, kind: K) -> Result<Option<K::Value>> {
        self.node.map(|_| self.required(kind)).transpose()
    }

    pub(crate) fn required<K: Kind>(&self, kind: K) -> Result<K::Value> {
        let key = self.path.rsplit('.').next().unwrap_or_default();
        let as_number = |node: &Node| {
            let number = quoted_number(key, node)?;
            let value = kind.take(&Node::new(Value::Plain(number.clone()), &node.place, &node.layer))?;
            node.standard.get_or_init(|| number);
            Some(value)
        };
        self.node
            .and_then(|node| kind.take(node).or_else(|| as_number(node)))
            .ok_or_else(|| self.refusal(kind.advice(self.node)))
    }

    pub(crate) fn or<K: Kind>(&self, kind: K, default: K::Value) -> Result<K::Value> {
        Ok(self.optional(kind)?.unwrap_or(default))
    }

    /// The items of a list; none if it is absent.
    pub(crate) fn items(&self) -> Result<Vec<Field<'a>>> {
        match self.node.map(|node| &node.value) {
            None => Ok(Vec::new()),
            Some(Value::List(items)) => Ok(items
                .iter()
                .enumerate()
                .map(|(index, item)| Self {
                    node: Some(item),
                    path: item.name().map_or_else(
                        || format!("{}[{}]", self.path, index + 1),
                        |name| format!("{}.{name}", self.path),
                    ),
                    place: &item.place,
                })
                .collect()),
            Some(Value::Table(_)) => {
                Err(self.refusal(format_args!("expected a list, as in [[{}]]", self.path)))
            }
            Some(Value::Plain(_)) => Err(self.refusal("expected a list in square brackets")),
        }
    }

    pub(crate) fn list<K: Kind>(&self, kind: K) -> Result<Vec<K::Value>> {
        self.items()?.iter().map(|item| item.required(kind)).collect()
    }

    /// The entries of a table whose keys are the user's own names.
    pub(crate) fn entries(&self) -> Result<Vec<(&'a str, Field<'a>)>> {
        if self.is_given() && !self.is_table() {
            return Err(self.refusal("expected a table of keys"));
        }
        Ok(self
            .node
            .map_or(&[][..], Node::entries)
            .iter()
            .map(|(key, _)| (key.as_str(), self.child(key)))
            .collect())
    }

    /// A table that may hold `keys`; an empty one if it is absent.
    pub(crate) fn section(&self, keys: &[&str]) -> Result<Section<'a>> {
        match self.entries()?.into_iter().find(|(key, _)| !keys.contains(key)) {
            Some((key, field)) => {
                Err(field.error(format_args!("is an unknown key; {}", suggestion(key, keys.iter().copied()))))
            }
            None => Ok(Section(self.clone())),
        }
    }

    pub(crate) fn sections(&self, keys: &[&str]) -> Result<Vec<Section<'a>>> {
        self.items()?.iter().map(|item| item.section(keys)).collect()
    }

    /// Deals with a key to which the value of `switch` leaves no meaning. It is a mistake, unless a
    /// later layer threw the switch: a layer cannot remove keys.
    pub(crate) fn unused(&self, switch: &Field, reason: &str, inputs: &mut Inputs) -> Result<()> {
        if self.comes_before(switch) || (inputs.is_merged && self.is_given()) {
            inputs.has_idle_keys = true;
            self.warn(format_args!("has no effect {reason}"), inputs);
        } else if self.is_given() {
            return Err(self.error(format_args!("would have no effect {reason}")));
        }
        Ok(())
    }

    /// Whether both are given, and this one in an earlier layer.
    pub(crate) fn comes_before(&self, other: &Field) -> bool {
        self.node.zip(other.node).is_some_and(|(own, other)| own.layer.order < other.layer.order)
    }

    pub(crate) fn warn(&self, message: impl Display, inputs: &mut Inputs) {
        inputs.warn(self.place, format_args!("{} {message}", self.path));
    }

    fn child(&self, key: &str) -> Self {
        let node = self.node.and_then(|node| node.get(key));
        let path = if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) };
        Self { node, path, place: node.map_or(self.place, |node| &node.place) }
    }
}

/// A table whose keys are all known.
pub(crate) struct Section<'a>(Field<'a>);

impl<'a> Section<'a> {
    pub(crate) fn key(&self, key: &str) -> Field<'a> {
        self.0.child(key)
    }

    /// The table itself.
    pub(crate) fn whole(&self) -> &Field<'a> {
        &self.0
    }
}
