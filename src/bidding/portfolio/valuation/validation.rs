//! Out-of-sample validation: a plan's bids are held fixed, and its assets are redispatched in scenarios that it was not fitted to.

use rayon::prelude::*;

use super::Valuation;
use super::outcomes::{Outcome, Outcomes};
use crate::bidding::outlook::{Draw, resample_by_bus};
use crate::bidding::portfolio::{
    Course, DualPrices, Plan, Portfolio, Positions, RealTimeOperation, Residual, Setting, sum_of,
};
use crate::error::Result;
use crate::market::energy::PriceLimits;
use crate::market::price_impact::ResidualCurves;
use crate::math::risk::Risk;
use crate::time::Intervals;
use crate::units::Price;

/// Scenarios that no plan has seen, which are equally likely.
#[derive(Clone, Copy)]
pub(crate) struct Unseen<'a> {
    pub draws: &'a [Draw],
    /// What deviations really settle at. Without dual prices it is the real-time price, whatever plans assume.
    pub dual_prices: Option<DualPrices>,
    pub limits: PriceLimits,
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

/// A portfolio with the plan whose bids are tried.
pub(super) type Bidder<'a> = (Portfolio<'a>, &'a Plan);

/// Where there are price makers, how prices answer to trades, and what all portfolios are expected to trade.
#[derive(Clone, Copy)]
pub(super) struct Market<'a> {
    pub curves: &'a ResidualCurves,
    pub traded: &'a Positions,
}

impl Market<'_> {
    /// A scenario with the prices that those trades bring about.
    fn moved(self, draw: &Draw) -> Draw {
        let mut moved = draw.clone();
        for prices in [&mut moved.day_ahead, &mut moved.real_time, &mut moved.day.futures[0].prices] {
            for (&bus, day) in prices {
                let intervals = Intervals::of_day(day);
                for (interval, price) in day.iter_mut().enumerate() {
                    *price += self.curves.beside((intervals, interval), bus, self.traded).at(0.0);
                }
            }
        }
        moved
    }
}

impl Valuation<'_> {
    /// For a group that has been prepared.
    pub(crate) fn validate(&self, group: &[usize], unseen: Unseen) -> Result<Validated> {
        let members: Vec<Bidder> = group.iter().map(|&member| self.bidder(&[member])).collect();
        self.compare(&self.bidder(group), &members, unseen, None)
    }

    pub(super) fn bidder(&self, group: &[usize]) -> Bidder<'_> {
        (self.portfolio(group), self.plan(group))
    }

    /// The group and its members meet the same scenarios.
    pub(super) fn compare(
        &self,
        group: &Bidder,
        members: &[Bidder],
        unseen: Unseen,
        market: Option<Market>,
    ) -> Result<Validated> {
        let moved: Option<Vec<Draw>> =
            market.map(|market| unseen.draws.iter().map(|draw| market.moved(draw)).collect());
        let unseen = Unseen { draws: moved.as_deref().unwrap_or(unseen.draws), ..unseen };
        let outcomes =
            |bidder: &Bidder| Ok(Outcomes::new(&bidder.0.holdings, vec![unseen.outcomes(bidder, market)?]));
        let together = outcomes(group)?;
        let alone: Vec<Outcomes> = members.iter().map(outcomes).collect::<Result<_>>()?;
        let gain = |risk: Risk| together.value(risk) - alone.iter().map(|own| own.value(risk)).sum::<f64>();
        let error = Outcomes::error(&alone.iter().collect::<Vec<_>>(), &[&together], Risk::NEUTRAL);
        Ok(Validated {
            surplus: gain(Risk::NEUTRAL) - self.fees(members.len()),
            error: (unseen.draws.len() > 1).then_some(error),
            risk_relief: gain(self.risk) - gain(Risk::NEUTRAL),
        })
    }
}

impl Unseen<'_> {
    /// Follows a portfolio through each scenario as a run would: its bids clear at the day-ahead
    /// prices, it redispatches in the real weather or answers the real-time prices, and its deviations are settled.
    pub(super) fn outcomes(self, (portfolio, plan): &Bidder, market: Option<Market>) -> Result<Vec<Outcome>> {
        const AT_DAY_AHEAD_PRICE: DualPrices = DualPrices { sell_factor: 1.0, buy_factor: 1.0 };

        let (setting, bids) = (portfolio.setting, plan.bids(portfolio.setting.outlook));
        let imbalance = setting.imbalance.map(|_| self.dual_prices.unwrap_or(AT_DAY_AHEAD_PRICE));
        let outcome = |draw: &Draw| {
            let mut awarded = Positions::new();
            for (&bus, bids) in &bids {
                let day = bids.iter().zip(&draw.day_ahead[&bus]);
                awarded.insert(bus, day.map(|(bid, &price)| bid.at(Price(price)).0).collect());
            }
            let others = market.map(|market| sum_of([(1.0, market.traded), (-1.0, &awarded)]));
            let residual =
                market.zip(others.as_ref()).map(|(market, others)| Residual::new(market.curves, others));
            let operations = match imbalance {
                Some(_) if portfolio.holdings.iter().any(|holding| holding.asset.site.offers_real_time) => {
                    let day = Setting { outlook: &draw.day, residual, ..setting };
                    let forecast = &draw.forecast_profiles;
                    let mut operation =
                        RealTimeOperation::new(day, &portfolio.holdings, &awarded, forecast, self.limits);
                    operation.answer_prices(&draw.real_time)?;
                    operation.into_operations()
                }
                Some(_) => {
                    Setting { residual, ..setting }.redispatch(&portfolio.holdings, &awarded, &draw.day)?
                }
                None => plan.cheapest_operations(&portfolio.holdings),
            };
            let course = Course { positions: resample_by_bus(&awarded, draw.day.intervals), operations };
            let settled = Portfolio {
                setting: Setting { outlook: &draw.day, imbalance, ..setting },
                ..portfolio.clone()
            };
            let future = &draw.day.futures[0];
            let mut outcome = Outcome::of(&settled, future, &course, 1.0 / self.draws.len() as f64);
            if imbalance.is_some() && self.dual_prices.is_none() {
                outcome.reprice(&future.prices, &draw.real_time);
            }
            Ok(outcome)
        };
        let outcomes: Vec<Result<Outcome>> = self.draws.par_iter().map(outcome).collect();
        outcomes.into_iter().collect()
    }
}
