//! Dotted keys, as `--set` takes them: what a scenario gives for one, and a layer that sets several.

use crate::error::{Error, Result};
use crate::scenario::input::document::{Node, Value};
use crate::scenario::input::overlay::{lay_over, setting};

pub(super) fn layer_of(settings: &[(&str, f64)]) -> Result<String> {
    let mut layers = settings.iter().map(|(key, value)| setting(key, &value.to_string(), 0));
    let Some(mut layer) = layers.next().transpose()? else { return Ok(String::new()) };
    layers.try_for_each(|next| next.map(|next| lay_over(&mut layer, next)))?;
    toml::to_string(&layer.resolved()).map_err(Error::failure)
}

pub(super) fn value_in(document: &Node, key: &str) -> Result<Option<toml::Value>> {
    Ok(follow(&setting(key, "0", 0)?, document).map(Node::resolved))
}

/// Follows in `document` the one path that `path` has. In an item of a list, the name comes first and the path last.
fn follow<'a>(path: &Node, document: &'a Node) -> Option<&'a Node> {
    match (&path.value, &document.value) {
        (Value::Plain(_), _) => Some(document),
        (Value::Table(entries), _) => entries.last().and_then(|(key, rest)| follow(rest, document.get(key)?)),
        (Value::List(wanted), Value::List(items)) => {
            let wanted = wanted.first()?;
            follow(wanted, items.iter().find(|item| item.name() == wanted.name())?)
        }
        (Value::List(_), _) => None,
    }
}
