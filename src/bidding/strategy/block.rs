//! The block orders that strategies and outside actors submit.

use std::sync::Arc;

use crate::market::blocks::{Leg, NamedBlock};
use crate::time::{Intervals, hold_day};
use crate::units::{BusId, HOURS, Mw, Price};

/// A day-ahead order over several intervals that is accepted in one ratio, or not at all.
///
/// It is never accepted at a loss, unless its accepted children cover that. It may be rejected although it would gain.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct BlockOrder {
    pub(crate) name: String,
    pub(crate) sells: bool,
    pub(crate) price: Price,
    pub(crate) mw: Vec<Mw>,
    pub(crate) min_ratio: f64,
    pub(crate) parent: Option<String>,
    pub(crate) exclusive: Option<String>,
}

impl BlockOrder {
    /// An offer to sell at a mean price of at least `price`. `mw` has a quantity for each hour of the day, or
    /// for each day-ahead interval. No other block of the same actor may have its name today.
    pub fn sell(name: &str, price: Price, mw: impl IntoIterator<Item = Mw>) -> Self {
        let (name, mw) = (name.to_owned(), mw.into_iter().collect());
        Self { name, sells: true, price, mw, min_ratio: 1.0, parent: None, exclusive: None }
    }

    /// Like [`BlockOrder::sell`], for a bid to buy at a mean price of at most `price`.
    pub fn buy(name: &str, price: Price, mw: impl IntoIterator<Item = Mw>) -> Self {
        Self { sells: false, ..Self::sell(name, price, mw) }
    }

    /// Lets it be accepted in part, down to this share. Without this it is all or nothing.
    pub fn min_ratio(self, min_ratio: f64) -> Self {
        Self { min_ratio, ..self }
    }

    /// Links it to another block of the same actor, whose ratio its own cannot exceed.
    pub fn parent(self, name: &str) -> Self {
        Self { parent: Some(name.to_owned()), ..self }
    }

    /// Puts it in one of the actor's exclusive groups, in which the ratios sum to at most 1.
    pub fn exclusive(self, group: &str) -> Self {
        Self { exclusive: Some(group.to_owned()), ..self }
    }

    /// Why the ISO would refuse it, if it would.
    pub(crate) fn fault(&self, floor: Price, cap: Price) -> Option<String> {
        let fault = if !(floor.0..=cap.0).contains(&self.price.0) {
            format!("asks {}; expected a price from {} to {}", self.price.0, floor.0, cap.0)
        } else if let Some(mw) = self.mw.iter().find(|mw| !(mw.0.is_finite() && mw.0 >= 0.0)) {
            format!("has {} MW; expected 0 or more", mw.0)
        } else if !(0.0..=1.0).contains(&self.min_ratio) {
            format!("has a min_ratio of {}; expected a share from 0 to 1", self.min_ratio)
        } else {
            return None;
        };
        Some(format!("has a block {:?} that {fault}", self.name))
    }

    /// Its quantity in each of a market's intervals, or why it has none.
    pub(crate) fn mw_in(&self, intervals: Intervals) -> Result<Vec<Mw>, String> {
        if self.mw.len() != HOURS && self.mw.len() != intervals.count() {
            return Err(format!(
                "has a block {:?} with {} quantities; expected one for each hour, or for each of the market's {} intervals",
                self.name,
                self.mw.len(),
                intervals.count()
            ));
        }
        Ok(hold_day(&self.mw, intervals))
    }

    /// As the market knows it: at a bus, and with the actor's name before each of its own names.
    pub(crate) fn of_actor(
        &self,
        actor: &str,
        bus: BusId,
        intervals: Intervals,
    ) -> Result<NamedBlock, String> {
        let qualified = |name: &String| -> Arc<str> { format!("{actor}/{name}").into() };
        let (sign, quantities) =
            (if self.sells { 1.0 } else { -1.0 }, self.mw_in(intervals)?.into_iter().enumerate());
        let leg = |(interval, mw): (usize, Mw)| Leg { bus, interval, mw: sign * mw.0, price: self.price.0 };
        Ok(NamedBlock {
            name: qualified(&self.name),
            legs: quantities.filter(|(_, mw)| mw.0 > 0.0).map(leg).collect(),
            min_ratio: self.min_ratio,
            parent: self.parent.as_ref().map(qualified),
            exclusive: self.exclusive.as_ref().map(qualified),
        })
    }
}
