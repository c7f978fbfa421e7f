//! The AC power flow, on MATPOWER's model of branches and shunts. Powers are in MVA throughout,
//! and voltages per unit.

mod admittance;
mod newton;
mod setpoints;

pub(crate) use admittance::Admittances;
pub(crate) use newton::{Balance, Divergence, Equations, Role};
pub(crate) use num_complex::Complex64 as Complex;
pub(crate) use setpoints::{Flow, Machine, solve};
