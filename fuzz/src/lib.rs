//! The parsers' own sources under their own module paths, so that fuzzing needs neither the solver nor a public API.

#![allow(dead_code, unused_imports)]

#[path = "../../src/error.rs"]
mod error;

#[path = "../../src/time.rs"]
mod time;
#[path = "../../src/units.rs"]
mod units;

#[path = "../../src/results"]
mod results {
    pub(crate) mod guard;
}

#[path = "../../src/scenario"]
mod scenario {
    pub(crate) mod input {
        pub(crate) mod archive;
        pub(crate) mod json;
        pub(crate) mod names;
        pub(crate) mod probes;
        pub(crate) mod range;
        pub(crate) mod sources;
        pub(crate) mod table;
        pub(crate) mod text;
        pub(crate) mod timeline;
    }
}

#[path = "../../src/scenario/formats/matpower"]
mod case {
    mod expression;
    mod script;
    mod tokens;

    pub(crate) fn run(text: &str) {
        script::run(text, &crate::error::Place::new("case.m")).ok();
    }
}

use scenario::input::{probes, text};

pub fn table(bytes: &[u8]) {
    probes::table(bytes);
}

pub fn time(bytes: &[u8]) {
    probes::series(bytes);
}

pub fn archive(bytes: &[u8]) {
    probes::archive(bytes);
}

pub fn workbook(bytes: &[u8]) {
    probes::workbook(bytes);
}

pub fn json(bytes: &[u8]) {
    probes::json(bytes);
}

pub fn matpower(bytes: &[u8]) {
    if let Ok(decoded) = text::decode(bytes, &error::Place::new("case.m"), None, text::Stray::Replace) {
        case::run(&decoded.text);
    }
}
