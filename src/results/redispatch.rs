//! The table of redispatch.

use std::sync::Arc;

use super::row::row;
use crate::units::Market;

row! {
    /// How the ISO moved an actor from what it had traded in a zonal market, and what it paid for that.
    RedispatchRow { day: u32, hour: u32, time: Arc<str>, market: Market, actor: Arc<str>, bus: u32, traded_mw: f64, mw: f64, payment: f64, price: Option<f64> } minutes
}
