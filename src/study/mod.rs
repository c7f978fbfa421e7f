//! One question answered without a run.

pub(crate) mod dispatch;
