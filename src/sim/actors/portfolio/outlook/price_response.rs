//! How the day-ahead prices of a validation draw answer to what the portfolios bid today.
//!
//! A coalition's bids are in the market and its members' own are not, so a real day's prices are low just where
//! the coalition sells more than they would. Draws that ignored this would promise more than is realised.

use std::collections::VecDeque;

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::Outlooks;
use crate::bidding::outlook::ByBus;
use crate::bidding::outlook::forecaster::{Blend, Forecaster, Morning, Observation};
use crate::bidding::portfolio::{Positions, sum_of};
use crate::error::Result;
use crate::market::price_impact::PriceSlopes;
use crate::scenario::OutlookMethod;
use crate::sim::actors::portfolio::Der;
use crate::sim::actors::portfolio::residual::{ClearedBook, with_markets};
use crate::sim::core::{Operator, SavedState};

/// The slopes are a mean over this many days, which hold each day of the week equally often.
const MEMORY_DAYS: usize = 14;

/// It stays empty where prices are given, and beside price makers, whose residual curves serve the same end.
#[derive(Resource, Clone, Default, Serialize, Deserialize)]
pub(crate) struct PriceResponse {
    /// The price model, fitted to the portfolios' net sales in place of prices. Its forecast and its errors
    /// are the sales that the price forecast and its errors already allow for.
    sales: Forecaster,
    /// The latest day comes first.
    slopes: VecDeque<PriceSlopes>,
}

impl PriceResponse {
    /// The net sales that the morning's price forecast allows for, at the buses of `like`. The model's forecast
    /// of day 1 allows for none, and neither does a user's.
    fn expected_sales(&self, method: &OutlookMethod, morning: &Morning, like: &Positions) -> Positions {
        let is_users = matches!(method, OutlookMethod::Forecasts { .. });
        self.sales.predict(morning).filter(|_| !is_users).unwrap_or_else(|| sum_of([(0.0, like)]))
    }

    /// A function that moves a draw's prices from the sales that go with its blend of past days to today's `sales`.
    pub(super) fn to_sales<'a>(
        &'a self,
        method: &OutlookMethod,
        morning: &Morning,
        sales: &'a Positions,
    ) -> impl Fn(&mut ByBus, &Blend) + use<'a> {
        let (expected, errors) = (self.expected_sales(method, morning, sales), self.sales.errors());
        move |prices, blend| {
            let more_mw = sum_of([(1.0, sales), (-1.0, &errors.day_ahead(&expected, blend))]);
            for (&bus, day) in prices {
                for (interval, price) in day.iter_mut().enumerate() {
                    let falls = self.slopes.iter().map(|slopes| slopes.fall(interval, bus, &more_mw));
                    *price -= falls.sum::<f64>() / self.slopes.len().max(1) as f64;
                }
            }
        }
    }
}

/// Measures the day-ahead market once it has cleared.
pub(super) fn remember(
    (operator, outlooks, book): (Operator, Res<Outlooks>, ClearedBook),
    mut response: ResMut<PriceResponse>,
    ders: Query<&Der>,
) -> Result<()> {
    let Some(prospect) = &outlooks.prospect else { return Ok(()) };
    let [others, injected] = book.others_and_portfolios();
    let mut sales = sum_of([(0.0, &prospect.prices)]);
    for (bus, bids) in &injected {
        sales.entry(*bus).or_default().iter_mut().zip(bids).for_each(|(mw, bid)| *mw += bid.fixed.0);
    }
    let expected = response.expected_sales(&outlooks.planning.method, &prospect.morning, &sales);
    response.sales.observe(Observation {
        morning: prospect.morning.clone(),
        expected: Some(expected),
        real_time: sales.clone(),
        day_ahead: sales,
        surprises: Vec::new(),
    });
    let slopes = with_markets(&operator, ders, &others, &injected, PriceSlopes::measure)?;
    response.slopes.push_front(slopes);
    response.slopes.truncate(MEMORY_DAYS);
    Ok(())
}

impl SavedState for PriceResponse {
    type Saved = Self;

    fn save(&self) -> Self {
        self.clone()
    }

    fn restore(&mut self, saved: Self) {
        *self = saved;
    }
}
