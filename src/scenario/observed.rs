//! Real prices to hold a run against, and the keys to fit to them.

#[derive(Clone, Debug, Default)]
pub(crate) struct Observed {}

#[derive(Clone, Debug, Default)]
pub(crate) struct CalibrationPlan {}
