//! Reading users' files, whatever they describe: text, layered TOML, tables and their time columns.

pub(crate) mod document;
pub(crate) mod overlay;
pub(crate) mod range;
pub(crate) mod section;
pub(crate) mod source;
pub(crate) mod table;
pub(crate) mod timeline;
