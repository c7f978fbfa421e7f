//! Tests of the program and the library from outside. They are one binary, so HiGHS is linked once.

mod ac_check;
mod adequacy;
mod bad_input;
mod capacity;
mod capacity_conformance;
mod capacity_run;
mod commands;
mod commitment;
mod commitment_check;
mod commitment_study;
mod conformance;
mod design_laws;
mod designs;
mod determinism;
mod extension;
mod floors;
mod flow;
mod formation;
mod law_checks;
mod laws;
mod layers;
mod market_power;
mod matpower;
#[path = "../../benches/reactive/matrix.rs"]
mod matrix;
mod mitigation;
#[path = "../../benches/portfolio/plain.rs"]
mod plain;
mod portfolios;
mod reactive;
mod reactive_conformance;
mod reactive_enumerated;
mod reactive_run;
mod resources;
mod retail;
mod rts_gmlc;
mod sandbox;
mod schedules;
mod series;
mod strategies;
mod studies;
mod worlds;
