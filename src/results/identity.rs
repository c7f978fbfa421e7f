//! Whether two runs are of the same scenario.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use toml::Value;

use super::folder::Origin;

pub(crate) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Each key's value. A file counts by its contents, so a project may move.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Identity(BTreeMap<String, String>);

impl Identity {
    pub(crate) fn of(origin: &Origin) -> Self {
        let mut identity = Self::default();
        let table: toml::Table = origin.scenario.and_then(|text| text.parse().ok()).unwrap_or_default();
        table.iter().for_each(|(key, value)| identity.add(key.clone(), value, origin.hashes));
        identity
    }

    pub(crate) fn without(mut self, key: &str) -> Self {
        self.0.remove(key);
        self
    }

    /// Without these keys and all that lie under them.
    pub(crate) fn without_sections(mut self, sections: &[&str]) -> Self {
        let lies_in = |key: &str, section: &str| {
            key.strip_prefix(section).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        };
        self.0.retain(|key, _| !sections.iter().any(|section| lies_in(key, section)));
        self
    }

    fn add(&mut self, path: String, value: &Value, hashes: &BTreeMap<String, String>) {
        let text = match value {
            Value::Table(table) if !table.is_empty() => {
                return table
                    .iter()
                    .for_each(|(key, value)| self.add(format!("{path}.{key}"), value, hashes));
            }
            Value::Array(items) if !items.is_empty() => {
                return items
                    .iter()
                    .zip(1..)
                    .for_each(|(item, place)| self.add(format!("{path}[{place}]"), item, hashes));
            }
            Value::String(file) if hashes.contains_key(file) => {
                format!("a file with the hash {}", &hashes[file].get(..16).unwrap_or_default())
            }
            _ => value.to_string(),
        };
        self.0.insert(path, text);
    }

    /// The first difference, if there is one.
    pub(crate) fn change_since(&self, earlier: &Self) -> Option<String> {
        let key = earlier.0.keys().chain(self.0.keys()).find(|&key| self.0.get(key) != earlier.0.get(key))?;
        let [was, is] =
            [earlier, self].map(|identity| identity.0.get(key).map_or("not given", String::as_str));
        Some(format!("{key} was {was}, and is {is}"))
    }
}
