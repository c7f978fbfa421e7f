//! Tests of the program and the library from outside. They are one binary, so HiGHS is linked once.

mod ac_check;
mod adequacy;
mod bad_input;
mod capacity;
mod capacity_conformance;
mod capacity_run;
mod commands;
mod conformance;
mod determinism;
mod extension;
mod floors;
mod flow;
mod formation;
mod laws;
mod layers;
mod market_power;
mod matpower;
#[path = "../../benches/reactive/matrix.rs"]
mod matrix;
#[path = "../../benches/portfolio/plain.rs"]
mod plain;
mod portfolios;
mod reactive;
mod reactive_conformance;
mod reactive_enumerated;
mod reactive_run;
mod retail;
mod sandbox;
mod schedules;
mod series;
mod studies;
