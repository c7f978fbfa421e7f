//! What each kind of actor offers, given what it may know.

pub(crate) mod bidder;
pub(crate) mod consumer;
pub(crate) mod learning;
pub(crate) mod markup;
pub(crate) mod outlook;
pub(crate) mod portfolio;
pub(crate) mod registry;
pub(crate) mod response;
pub(crate) mod retailer;
pub(crate) mod strategy;
pub(crate) mod tariffs;
