//! Segments' bills, retailers' forward contracts, and the failure of a retailer that has lost its capital.

use bevy_ecs::prelude::*;

use super::Retail;
use crate::bidding::tariffs::Tariff;
use crate::results::{RetailRow, SegmentRow};
use crate::sim::actors::retailer::billing::{Account, Calls};
use crate::sim::core::{Accounts, Demand, Orders, Prices, Rows, Setting, TrueCost};
use crate::time::{Intervals, hold_day};
use crate::units::{Money, Price};

/// Profit is a difference of payments, and is exact to about this share of them.
const ROUNDING: f64 = 1e-9;

impl Retail {
    /// What a retailer's forward contracts pay it: contracts for differences on a share of its day-ahead purchase.
    fn hedge_payoff(&self, hedge_share: f64, demand: &Demand, day_ahead: &[f64]) -> f64 {
        let strikes = self.state.review_prices.iter().map(|expected| expected + self.rules.forward_premium);
        let intervals = demand.forecast.iter().zip(day_ahead).zip(strikes);
        let per_hour: f64 = intervals.map(|((mw, price), strike)| mw.0 * (price - strike)).sum();
        hedge_share * per_hour * Intervals::of_day(day_ahead).length().0
    }
}

pub(super) fn settle(
    (setting, prices): (Res<Setting>, Res<Prices>),
    (mut retail, mut accounts, mut rows): (ResMut<Retail>, ResMut<Accounts>, ResMut<Rows>),
    mut books: Query<(&Demand, &Orders, &mut TrueCost)>,
) {
    let (day, day_ahead) = (rows.0.day, retail.day_ahead_prices(&prices));
    let mut rebound_mwh = vec![0.0; retail.segments.len()];
    for ((competitor, supplier, business), usages) in retail.competitors().zip(&retail.usages) {
        let Ok((demand, orders, mut cost)) = books.get_mut(supplier.entity) else { continue };
        let calls = Calls::new(&setting, (Price(supplier.data.call_price), &[]), orders, &prices);
        let rates = if competitor.tariff == Tariff::Dynamic { &day_ahead } else { &business.energy_rates };
        let with_margin = |rate: f64| Price(rate + retail.overhead(competitor) + business.margin);
        let tariff: Vec<Price> = hold_day(rates, calls.intervals).into_iter().map(with_margin).collect();

        let (mut sold_mwh, mut revenue, mut penalties) = (0.0, 0.0, Money(0.0));
        for (index, &share) in business.shares.iter().enumerate().filter(|(_, share)| **share > 0.0) {
            let (segment, customer) = (&retail.rules.segments[index], &retail.segments[index]);
            let usage = usages[index].usage.part(share);
            let (mwh, bill, cut_mwh) =
                (calls.served_mwh(&usage), calls.bill(&usage, &tariff), calls.cut_mwh(&usage));
            accounts.pay(customer, &supplier.actor, "retail_energy", bill);
            let label = format!("{} at {}", customer.name, supplier.actor.name).into();
            let account = Account { customer, label, data: &segment.consumer, share, usage: &usage };
            penalties += calls.settle_programmes(
                &account,
                (&supplier.actor, &supplier.data.terms),
                &mut accounts,
                &mut rows,
            );
            rows.0.segments.push(SegmentRow {
                day,
                segment: customer.name.clone(),
                retailer: supplier.actor.name.clone(),
                share,
                mwh,
                bill: bill.0,
                shifted_mwh: share * usages[index].shifted_mwh,
                cut_mwh,
                rebound_mwh: share * retail.state.rebound_mwh[index],
            });
            rebound_mwh[index] += segment.rebound_share * cut_mwh;
            (sold_mwh, revenue) = (sold_mwh + mwh, revenue + bill.0);
        }
        accounts.pay_from_iso(&supplier.actor.name, "penalty", -penalties);
        accounts.hold("penalty_refund", penalties);
        let hedge_payoff = retail.hedge_payoff(competitor.hedge_share, demand, &day_ahead) + 0.0;
        accounts.pay(&retail.forward_market, &supplier.actor, "retail_hedge", Money(hedge_payoff));
        cost.0 = Money(competitor.cost_per_mwh * sold_mwh);

        let is_trading = if competitor.is_last_resort { sold_mwh > 0.0 } else { !business.has_failed };
        rows.0.retail.extend(is_trading.then(|| RetailRow {
            day,
            retailer: supplier.actor.name.clone(),
            tariff: competitor.tariff.name(),
            margin: business.margin,
            regret: business.regret,
            mwh: sold_mwh,
            revenue,
            hedge_payoff,
            // These three are known once the books have closed.
            profit: 0.0,
            equity: None,
            failed: false,
            group: competitor.group.clone(),
            is_at_cap: business.regret.is_some() && business.margin >= retail.rules.margin_cap,
        }));
    }
    retail.state.rebound_mwh = rebound_mwh;
    retail.remember(day_ahead);
}

/// A retailer whose losses so far pass its capital fails, and tomorrow the supplier of last resort has its customers.
pub(super) fn close_day(mut retail: ResMut<Retail>, mut rows: ResMut<Rows>) {
    let (Retail { rules, suppliers, state, .. }, day) = (&mut *retail, &mut rows.0);
    for (index, (competitor, supplier)) in rules.competitors.iter().zip(suppliers).enumerate() {
        let name = &supplier.actor.name;
        let Some(row) = day.retail.iter_mut().find(|row| row.retailer == *name) else { continue };
        let business = &mut state.businesses[index];
        row.profit = day.profits.iter().find(|own| own.actor == *name).map_or(0.0, |own| own.profit);
        business.total_profit += row.profit;
        row.equity = competitor.capital.map(|capital| capital + business.total_profit);
        // A retailer without capital that breaks even must not fail from rounding.
        row.failed = row.equity.is_some_and(|equity| equity < -ROUNDING * row.revenue.abs());
        if row.failed {
            business.has_failed = true;
            let stranded = std::mem::replace(&mut business.shares, vec![0.0; rules.segments.len()]);
            let last_resort = state.businesses.iter_mut().last().into_iter().flat_map(|own| &mut own.shares);
            last_resort.zip(stranded).for_each(|(share, stranded)| *share += stranded);
        }
    }
}
