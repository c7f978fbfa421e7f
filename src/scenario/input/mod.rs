//! Reading the scenario's own formats: text, TOML documents and their layers, tables and their times.

pub(crate) mod archive;
pub(crate) mod dialect;
pub(super) mod document;
pub(super) mod json;
mod kind;
pub(crate) mod names;
pub(super) mod overlay;
#[cfg(test)]
mod probes;
pub(crate) mod range;
pub(super) mod section;
pub(crate) mod source;
pub(crate) mod sources;
pub(crate) mod table;
#[cfg(test)]
mod tests;
pub(crate) mod text;
pub(super) mod timeline;
