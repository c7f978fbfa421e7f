//! The kinds of value that a key can hold, and the loose spellings that each takes.

use jiff::civil::Date;

use super::document::Node;
use super::names::{squeezed, visible};
use super::range::{Range, Whole};
use super::source::Source;
use super::table::number::{self, Number};
use crate::error::{Place, suggestion};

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
pub(super) fn quoted_number(key: &str, node: &Node) -> Option<toml::Value> {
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
