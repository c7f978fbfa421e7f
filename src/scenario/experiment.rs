//! `[sweep]`: the settings to vary and the number of seeds, in an experiment's file.

use super::input::document::{Node, Value};
use super::input::range::Whole;
use super::input::section::Field;
use super::input::source::Source;
use crate::error::Result;

#[derive(Default)]
pub(crate) struct Experiment {
    /// Each key, and its values as `--set` takes them.
    pub vary: Vec<(String, Vec<String>)>,
    pub seeds: Option<u32>,
}

impl Experiment {
    /// Takes it out of a scenario's document.
    pub(super) fn take(document: &mut Node) -> Result<Option<Self>> {
        let Some((_, field)) = Field::root(document).entries()?.into_iter().find(|(key, _)| *key == "sweep")
        else {
            return Ok(None);
        };
        let section = field.section(&["vary", "seeds"])?;
        let mut experiment =
            Self { vary: Vec::new(), seeds: section.key("seeds").optional(Whole(1, u32::MAX))? };
        experiment.add(None, &section.key("vary"))?;
        if let Value::Table(entries) = &mut document.value {
            entries.retain(|(key, _)| key != "sweep");
        }
        Ok(Some(experiment))
    }

    /// A dotted key may be in quotes or not.
    fn add(&mut self, above: Option<&str>, table: &Field) -> Result<()> {
        for (key, field) in table.entries()? {
            let key = above.map_or(key.to_owned(), |above| {
                if key.contains('.') { format!("{above}.\"{key}\"") } else { format!("{above}.{key}") }
            });
            if field.is_table() {
                self.add(Some(&key), &field)?;
                continue;
            }
            let values: Vec<String> = field.items()?.iter().filter_map(Field::node).map(as_setting).collect();
            if values.is_empty() {
                return Err(field.refusal("expected one or more values"));
            }
            self.vary.push((key, values));
        }
        Ok(())
    }
}

/// A file beside the experiment's gets its path from the working folder.
fn as_setting(node: &Node) -> String {
    match node.plain().and_then(toml::Value::as_str).map(|text| (text, node.layer.source.beside(text))) {
        Some((_, Source::Disk(path))) if path.is_file() => path.display().to_string(),
        Some((text, _)) if toml::de::DeValue::parse(text).is_err() => text.to_owned(),
        _ => node.resolved().to_string(),
    }
}
