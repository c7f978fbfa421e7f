//! Other programs' file formats.

pub(crate) mod matpower;
