//! Out-of-sample validation: a plan's bids are held fixed, and its assets are redispatched in scenarios that it was not fitted to.

use rayon::prelude::*;

use super::Valuation;
use super::outcomes::{Outcome, Outcomes};
use crate::bidding::outlook::{Draw, resample_by_bus};
use crate::bidding::portfolio::{Course, DualPrices, Portfolio, Positions, Setting};
use crate::coalition::singles;
use crate::error::Result;
use crate::math::risk::Risk;
use crate::units::Price;

/// Scenarios that no plan has seen, which are equally likely.
#[derive(Clone, Copy)]
pub(crate) struct Unseen<'a> {
    pub draws: &'a [Draw],
    /// What deviations really settle at. Without dual prices it is the real-time price, whatever plans assume.
    pub dual_prices: Option<DualPrices>,
}

/// What a group gains over its members alone on unseen scenarios.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Validated {
    /// Of expected profit, after fees.
    pub surplus: f64,
    /// The standard error of that, if there are two scenarios or more.
    pub error: Option<f64>,
    /// What the risk term of the objective adds to it.
    pub risk_relief: f64,
}

impl Valuation<'_> {
    /// The group and its members, which must have been prepared, meet the same scenarios.
    pub(crate) fn validate(&self, group: &[usize], unseen: Unseen) -> Result<Validated> {
        let outcomes = |group: &[usize]| {
            Ok(Outcomes::new(&self.portfolio(group).holdings, vec![self.unseen_outcomes(group, unseen)?]))
        };
        let together = outcomes(group)?;
        let members: Vec<Outcomes> =
            singles(group).iter().map(|member| outcomes(member)).collect::<Result<_>>()?;
        let gain =
            |risk: Risk| together.value(risk) - members.iter().map(|alone| alone.value(risk)).sum::<f64>();
        let error = Outcomes::error(&members.iter().collect::<Vec<_>>(), &[&together], Risk::NEUTRAL);
        Ok(Validated {
            surplus: gain(Risk::NEUTRAL) - self.fees(group.len()),
            error: (unseen.draws.len() > 1).then_some(error),
            risk_relief: gain(self.risk) - gain(Risk::NEUTRAL),
        })
    }

    /// Follows a prepared group through each scenario as a run would: its bids clear at the day-ahead
    /// prices, it redispatches in the real weather, and its deviations are settled.
    pub(super) fn unseen_outcomes(&self, group: &[usize], unseen: Unseen) -> Result<Vec<Outcome>> {
        const AT_DAY_AHEAD_PRICE: DualPrices = DualPrices { sell_factor: 1.0, buy_factor: 1.0 };

        let (portfolio, plan) = (self.portfolio(group), self.plan(group));
        let bids = plan.bids(self.setting.outlook);
        let imbalance = self.setting.imbalance.map(|_| unseen.dual_prices.unwrap_or(AT_DAY_AHEAD_PRICE));
        let outcome = |draw: &Draw| {
            let mut awarded = Positions::new();
            for (&bus, bids) in &bids {
                let day = bids.iter().zip(&draw.day_ahead[&bus]);
                awarded.insert(bus, day.map(|(bid, &price)| bid.at(Price(price)).0).collect());
            }
            let operations = match imbalance {
                Some(_) => self.setting.redispatch(&portfolio.holdings, &awarded, &draw.day)?,
                None => plan.cheapest_operations(&portfolio.holdings),
            };
            let course = Course { positions: resample_by_bus(&awarded, draw.day.intervals), operations };
            let settled = Portfolio {
                setting: Setting { outlook: &draw.day, imbalance, ..self.setting },
                ..portfolio.clone()
            };
            let future = &draw.day.futures[0];
            let mut outcome = Outcome::of(&settled, future, &course, 1.0 / unseen.draws.len() as f64);
            if imbalance.is_some() && unseen.dual_prices.is_none() {
                outcome.reprice(&future.prices, &draw.real_time);
            }
            Ok(outcome)
        };
        let outcomes: Vec<Result<Outcome>> = unseen.draws.par_iter().map(outcome).collect();
        outcomes.into_iter().collect()
    }
}
