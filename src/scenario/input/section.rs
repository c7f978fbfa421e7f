//! Typed reading of one table of a scenario. Its keys are declared first, and any other is refused.

use std::fmt::Display;

use jiff::civil::Date;

use super::document::{Node, Value};
use super::names::{squeezed, visible};
use super::range::{Range, Whole};
use super::source::{Inputs, Source};
use super::table::number::{self, Number};
use crate::error::{Error, Place, Result, suggestion};

/// A kind of value that a key can hold.
pub(crate) trait Kind: Copy {
    type Value;

    fn take(self, node: &Node) -> Option<Self::Value>;

    /// The end of a message about `found`, which is absent if the key was.
    fn advice(self, found: Option<&Node>) -> String;
}

fn number(node: &Node) -> Option<f64> {
    node.plain().and_then(|value| value.as_float().or(value.as_integer().map(|whole| whole as f64)))
}

/// The number that a text holds, such as `"30"`, for a key that takes no text.
fn quoted_number(key: &str, node: &Node) -> Option<toml::Value> {
    let text = node.plain()?.as_str()?.trim();
    let fraction = || text.parse().ok().or_else(|| money(key, text)).map(toml::Value::Float);
    text.parse().ok().map(toml::Value::Integer).or_else(fraction)
}

/// An amount of money with its currency, such as `"$14.5"`, where the key holds money and the figure can be read in one way only.
fn money(key: &str, text: &str) -> Option<f64> {
    const MONEY_WORDS: [&str; 6] = ["cost", "price", "offer", "penalty", "incentive", "tariff"];

    match (number::read(text)?, number::read_quantity(text)?.1) {
        (Number::Sure(amount, _), Some(_)) if MONEY_WORDS.iter().any(|word| key.contains(word)) => {
            Some(amount)
        }
        _ => None,
    }
}

impl Kind for Range {
    type Value = f64;

    fn take(self, node: &Node) -> Option<f64> {
        number(node).filter(|&value| self.holds(value))
    }

    fn advice(self, found: Option<&Node>) -> String {
        format!("expected {}", self.expected(found.and_then(number)))
    }
}

impl Kind for Whole {
    type Value = u32;

    fn take(self, node: &Node) -> Option<u32> {
        Whole::take(self, number(node)?)
    }

    fn advice(self, _: Option<&Node>) -> String {
        format!("expected {self}")
    }
}

/// One of a few words, each with its meaning. Case does not matter, nor what parts the words of a phrase.
impl<T: Copy> Kind for &[(&str, T)] {
    type Value = T;

    fn take(self, node: &Node) -> Option<T> {
        let word = node.plain()?.as_str()?;
        let &(own, meaning) = self.iter().find(|(own, _)| squeezed(own) == squeezed(word))?;
        node.standard.get_or_init(|| own.into());
        Some(meaning)
    }

    fn advice(self, found: Option<&Node>) -> String {
        suggestion(
            found.and_then(Node::plain).and_then(toml::Value::as_str).unwrap_or_default(),
            self.iter().map(|&(word, _)| word),
        )
    }
}

/// A kind with no parameters.
pub(crate) struct Plain<T>(&'static str, fn(&Node) -> Option<T>);

impl<T> Kind for &Plain<T> {
    type Value = T;

    fn take(self, node: &Node) -> Option<T> {
        self.1(node)
    }

    fn advice(self, _: Option<&Node>) -> String {
        format!("expected {}", self.0)
    }
}

pub(crate) const FLAG: &Plain<bool> = &Plain("true or false", |node| {
    // Python and spreadsheets write True and TRUE, which `--set` takes as text.
    let value = node.plain()?;
    let flag = value.as_bool().or_else(|| value.as_str()?.to_lowercase().parse().ok())?;
    node.standard.get_or_init(|| flag.into());
    Some(flag)
});
pub(crate) const SEED: &Plain<u64> =
    &Plain("a whole number of at least 0", |node| node.plain()?.as_integer()?.try_into().ok());
/// As in tables, a no-break space counts as a plain one, so that names which look alike are equal.
pub(crate) const TEXT: &Plain<String> = &Plain("text in quotes, on one line and not empty", |node| {
    exact_text(node).map(visible).filter(|text| !text.trim().is_empty())
});
/// What a cell of a table holds.
pub(crate) const CELL: &Plain<String> = &Plain("text in quotes, or a number", |node| {
    exact_text(node).map(str::to_owned).or_else(|| number(node).map(|number| number.to_string()))
});
pub(crate) const DATE: &Plain<Date> = &Plain("a date such as 2024-01-31", |node| {
    let text = match node.plain()? {
        toml::Value::Datetime(time) => time.to_string(),
        other => other.as_str()?.to_owned(),
    };
    Date::strptime("%Y-%m-%d", text).ok()
});
/// A file, and where it was named.
pub(crate) const FILE: &Plain<(Source, Place)> = &Plain("a file's path in quotes", |node| {
    let path = exact_text(node)?;
    Some((node.file.get_or_init(|| node.layer.source.beside(path)).clone(), node.place.clone()))
});

fn exact_text(node: &Node) -> Option<&str> {
    node.plain()?.as_str().filter(|text| !text.trim().is_empty() && !text.contains(char::is_control))
}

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
