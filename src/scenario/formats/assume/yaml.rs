//! A YAML file as a tree that knows its lines. An alias shares its node, so no file can grow in memory.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::rc::Rc;

use yaml_rust2::parser::{Event, Parser};

use crate::error::{Error, Place, Result};
use crate::scenario::input::range::Range;

const MOST_DEPTH: usize = 64;
const MOST_ITEMS: usize = 2_000;

pub(super) struct Node {
    pub place: Place,
    /// Absent for a mapping, a list and a null.
    pub text: Option<String>,
    /// A mapping's. A list's items have empty keys.
    pub entries: Vec<(String, Rc<Node>)>,
    depth: usize,
}

struct Reader<'a> {
    parser: Parser<std::str::Chars<'a>>,
    anchors: BTreeMap<usize, Rc<Node>>,
    file: &'a Place,
}

pub(super) fn read(text: &str, file: &Place) -> Result<Rc<Node>> {
    Reader { parser: Parser::new_from_str(text), anchors: BTreeMap::new(), file }
        .node(0)?
        .ok_or_else(|| file.error("the file is empty"))
}

impl Reader<'_> {
    /// `None` at the end of what holds it.
    fn node(&mut self, level: usize) -> Result<Option<Rc<Node>>> {
        let (event, mark) = loop {
            match self.parser.next_token().map_err(|fault| {
                self.file
                    .line(fault.marker().line())
                    .error(format_args!("this is not valid YAML: {}", fault.info()))
            })? {
                (Event::StreamStart | Event::DocumentStart, _) => {}
                other => break other,
            }
        };
        let mut node = Node { place: self.file.line(mark.line()), text: None, entries: Vec::new(), depth: 0 };
        let too_large = |node: &Node| {
            node.place.error(format_args!("this nests more than {MOST_DEPTH} deep or has more than {MOST_ITEMS} items, the most that is read"))
        };
        let anchor = match event {
            Event::Alias(anchor) => {
                return Ok(Some(
                    self.anchors
                        .get(&anchor)
                        .cloned()
                        .ok_or_else(|| node.place.error("the alias is inside what it names"))?,
                ));
            }
            Event::Scalar(text, _, anchor, _) => {
                node.text =
                    Some(text).filter(|text| !["", "~", "null", "Null", "NULL"].contains(&text.as_str()));
                anchor
            }
            Event::MappingStart(..) | Event::SequenceStart(..) if level >= MOST_DEPTH => {
                return Err(too_large(&node));
            }
            Event::MappingStart(anchor, _) | Event::SequenceStart(anchor, _) => {
                while let Some(first) = self.node(level + 1)? {
                    match (&first.text, matches!(event, Event::MappingStart(..))) {
                        (key, true) => self
                            .node(level + 1)?
                            .into_iter()
                            .for_each(|value| node.insert(key.clone().unwrap_or_default(), value)),
                        (_, false) => node.entries.push((String::new(), first)),
                    }
                    node.depth = node.entries.iter().map(|(_, entry)| entry.depth + 1).max().unwrap_or(0);
                    if node.entries.len() > MOST_ITEMS || node.depth > MOST_DEPTH {
                        return Err(too_large(&node));
                    }
                }
                anchor
            }
            _ => return Ok(None),
        };
        let node = Rc::new(node);
        self.anchors.insert(anchor, node.clone());
        Ok(Some(node))
    }
}

impl Node {
    /// The later of two like keys counts, but what `<<` merges in gives way to all others.
    fn insert(&mut self, key: String, value: Rc<Self>) {
        if key != "<<" {
            self.entries.retain(|(own, _)| *own != key);
            return self.entries.push((key, value));
        }
        for (key, entry) in value.entries.iter().flat_map(|entry| {
            if entry.0.is_empty() { &entry.1.entries[..] } else { std::slice::from_ref(entry) }
        }) {
            if self.get(key).is_none() && self.entries.len() <= MOST_ITEMS {
                self.entries.push((key.clone(), entry.clone()));
            }
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Self> {
        self.entries.iter().find(|(own, _)| own == key).map(|(_, node)| &**node)
    }

    pub(super) fn word(&self, key: &str) -> Option<&str> {
        self.get(key)?.text.as_deref()
    }

    pub(super) fn number(&self, key: &str, range: Range) -> Result<Option<f64>> {
        let read = |text: &str| {
            text.replace('_', "")
                .parse()
                .ok()
                .filter(|&value| range.holds(value))
                .ok_or_else(|| self.refusal(key, format_args!("expected {range}")))
        };
        self.word(key).map(read).transpose()
    }

    /// An upper limit above 0, of any size.
    pub(super) fn limit(&self, key: &str) -> Result<Option<f64>> {
        let read = |text: &str| {
            let limit = text.replace('_', "").replace(".inf", "inf").parse().ok();
            limit
                .filter(|&limit: &f64| limit > 0.0)
                .ok_or_else(|| self.refusal(key, "expected a number above 0"))
        };
        self.word(key).map(read).transpose()
    }

    pub(super) fn refusal(&self, key: &str, advice: impl Display) -> Error {
        let found = self.word(key).map_or("missing".to_owned(), |word| format!("{word:?}"));
        self.get(key).unwrap_or(self).place.error(format_args!("{key} is {found}; {advice}"))
    }
}
