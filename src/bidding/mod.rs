//! What each kind of actor offers, given what it may know.

pub(crate) mod action;
pub(crate) mod bidder;
pub(crate) mod cleared;
pub(crate) mod consumer;
pub(crate) mod deviation;
pub(crate) mod equilibrium;
pub(crate) mod fleet_markup;
pub(crate) mod learning;
pub(crate) mod markup;
pub(crate) mod morning;
pub(crate) mod opportunity_cost;
pub(crate) mod outlook;
pub(crate) mod portfolio;
pub(crate) mod registry;
pub(crate) mod regret;
pub(crate) mod response;
pub(crate) mod retailer;
pub(crate) mod self_commit;
pub(crate) mod storage_plan;
pub(crate) mod strategy;
pub(crate) mod tariffs;
