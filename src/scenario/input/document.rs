//! A TOML document in which every value remembers the file and line that gave it.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::source::Source;
use super::text::Lines;
use crate::error::{Place, Result};

/// One of the files and `--set` options that are laid over each other.
pub(crate) struct Layer {
    /// Later layers win.
    pub order: usize,
    /// Paths are relative to this file.
    pub source: Source,
}

pub(crate) struct Node {
    pub value: Value,
    pub place: Place,
    pub layer: Rc<Layer>,
    /// Set once it has been read as a path.
    pub file: OnceCell<Source>,
    /// Set if it was typed loosely, such as `"Pay as bid"`, to the value as the manual writes it.
    pub standard: OnceCell<toml::Value>,
}

pub(crate) enum Value {
    Plain(toml::Value),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Node {
    pub(super) fn new(value: Value, place: &Place, layer: &Rc<Layer>) -> Self {
        Self {
            value,
            place: place.clone(),
            layer: layer.clone(),
            file: OnceCell::new(),
            standard: OnceCell::new(),
        }
    }

    pub(crate) fn parse(text: &str, layer: Layer) -> Result<Self> {
        let (file, lines) = (Place::new(&layer.source), Lines::of(text));
        let place = |offset: usize| file.line(lines.at(offset));
        let table = DeTable::parse(text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = text.lines().nth(lines.at(offset) - 1).unwrap_or_default().trim();
            let shown: String = line.chars().take(60).collect();
            place(offset).error(format_args!("this is not valid TOML: {}, in: {shown}", error.message()))
        })?;
        let root = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
        Ok(Self { place: file.clone(), ..Self::convert(&root, &place, &Rc::new(layer))? })
    }

    pub(super) fn convert(
        parsed: &Spanned<DeValue>,
        place: &dyn Fn(usize) -> Place,
        layer: &Rc<Layer>,
    ) -> Result<Self> {
        let here = place(parsed.span().start);
        let too_large = |text: &str| here.error(format_args!("{text} is too large a number"));
        let value = match parsed.get_ref() {
            DeValue::String(text) => Value::Plain(text.as_ref().into()),
            DeValue::Integer(number) => Value::Plain(
                i64::from_str_radix(number.as_str(), number.radix())
                    .map_err(|_| too_large(number.as_str()))?
                    .into(),
            ),
            DeValue::Float(number) => {
                Value::Plain(number.as_str().parse::<f64>().map_err(|_| too_large(number.as_str()))?.into())
            }
            DeValue::Boolean(flag) => Value::Plain((*flag).into()),
            DeValue::Datetime(time) => Value::Plain((*time).into()),
            DeValue::Array(items) => Value::List(
                items.iter().map(|item| Self::convert(item, place, layer)).collect::<Result<_>>()?,
            ),
            DeValue::Table(entries) => Value::Table(
                entries
                    .iter()
                    .map(|(key, item)| Ok((key.get_ref().to_string(), Self::convert(item, place, layer)?)))
                    .collect::<Result<_>>()?,
            ),
        };
        Ok(Self::new(value, &here, layer))
    }

    pub(crate) fn entries(&self) -> &[(String, Node)] {
        match &self.value {
            Value::Table(entries) => entries,
            _ => &[],
        }
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Node> {
        self.entries().iter().find(|(own, _)| own == key).map(|(_, node)| node)
    }

    pub(crate) fn plain(&self) -> Option<&toml::Value> {
        match &self.value {
            Value::Plain(value) => Some(value),
            _ => None,
        }
    }

    /// What names it in a list of named things.
    pub(crate) fn name(&self) -> Option<&str> {
        self.get("name")?.plain()?.as_str()
    }

    /// As plain TOML, with the paths that were read made absolute, and with loose spellings made standard.
    pub(crate) fn resolved(&self) -> toml::Value {
        match (&self.value, self.file.get()) {
            (_, Some(file)) => file.absolute().to_string().into(),
            (Value::Plain(value), _) => self.standard.get().unwrap_or(value).clone(),
            (Value::List(items), _) => toml::Value::Array(items.iter().map(Self::resolved).collect()),
            (Value::Table(entries), _) => {
                toml::Value::Table(entries.iter().map(|(key, node)| (key.clone(), node.resolved())).collect())
            }
        }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            Value::Plain(toml::Value::String(text)) => write!(f, "{text:?}"),
            Value::Plain(toml::Value::Datetime(time)) => time.fmt(f),
            Value::Plain(toml::Value::Float(number)) => write!(f, "{number:?}"),
            Value::Plain(value) => value.fmt(f),
            Value::List(_) => f.write_str("a list"),
            Value::Table(_) => f.write_str("a table"),
        }
    }
}
