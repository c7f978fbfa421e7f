//! What a retailer and its consumers pay each other for a day: bills, incentives and penalties.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::{Consumer, Customers, Retailer};
use crate::bidding::consumer::{self, Programme, Terms, Usage};
use crate::results::ConsumerRow;
use crate::sim::core::{Accounts, Actor, Demand, Orders, Prices, Rows, Setting, TrueCost};
use crate::time::{Intervals, hold_day};
use crate::units::{HOURS, Market, Money, Mw, Price};

/// What the day's last market did to a retailer's consumers in each of its intervals.
pub(crate) struct Calls {
    pub intervals: Intervals,
    /// The share of the response that was called. It is below 1 where response sets the price.
    called: Vec<f64>,
    /// The share of the remaining load that was not shed.
    served: Vec<f64>,
}

/// A consumer, or the share of a segment that is with one retailer.
pub(crate) struct Account<'a> {
    pub customer: &'a Actor,
    /// Its name in `consumers.csv`.
    pub label: Arc<str>,
    /// The whole of which it is `share`.
    pub data: &'a consumer::Consumer,
    pub share: f64,
    /// The day of that share alone.
    pub usage: &'a Usage,
}

impl Calls {
    /// `generation_mw` is what the retailer's own generation could give in each interval, if it has any.
    pub(crate) fn new(
        setting: &Setting,
        (call_price, generation_mw): (Price, &[f64]),
        orders: &Orders,
        prices: &Prices,
    ) -> Self {
        let market = setting.rules().last_market();
        let intervals = setting.intervals(market);
        let (mut called, mut served) = (vec![0.0; intervals.count()], vec![1.0; intervals.count()]);
        for order in orders.cleared(market) {
            for (interval, price) in prices.at(market, order.bus).into_iter().enumerate() {
                let (bid, award) = (&order.bids[interval], order.awards[interval]);
                called[interval] = match bid.curve.mw().0 {
                    // A high price counts as a call even when no response is available to answer it.
                    0.0 => f64::from(market == Market::RealTime && price > call_price),
                    offered => ((award.scheduled - bid.fixed).0 / offered).clamp(0.0, 1.0),
                };
                if award.shed.0 > 0.0 {
                    let load =
                        called[interval] * generation_mw.get(interval).unwrap_or(&0.0) - award.scheduled.0;
                    served[interval] = 1.0 - award.shed.0 / load;
                }
            }
        }
        Self { intervals, called, served }
    }

    /// The part of an available power that was called in each interval.
    fn called_mw(&self, available_mw: &[f64]) -> Vec<f64> {
        self.called.iter().zip(available_mw).map(|(share, mw)| share * mw).collect()
    }

    /// The day's total of a figure per hour, such as the energy of a power.
    fn over_day(&self, per_hour: impl IntoIterator<Item = f64>) -> f64 {
        per_hour.into_iter().sum::<f64>() * self.intervals.length().0
    }

    fn served_mw(&self, usage: &Usage) -> Vec<f64> {
        let intervals = usage.load_mw.iter().zip(self.called_mw(&usage.responsive_mw)).zip(&self.served);
        intervals.map(|((load, cut), served)| (load - cut) * served).collect()
    }

    pub(crate) fn served_mwh(&self, usage: &Usage) -> f64 {
        self.over_day(self.served_mw(usage))
    }

    /// The energy that calls took off a consumer's load.
    pub(crate) fn cut_mwh(&self, usage: &Usage) -> f64 {
        self.over_day(self.called_mw(&usage.responsive_mw))
    }

    /// What a consumer owes for the energy that it was served.
    pub(crate) fn bill(&self, usage: &Usage, tariff: &[Price]) -> Money {
        self.served_mw(usage)
            .into_iter()
            .zip(tariff)
            .map(|(mw, &price)| Mw(mw) * self.intervals.length() * price)
            .sum()
    }

    /// Pays a customer's incentives, passes its share of the penalty through, and returns the penalty that the retailer owes for it.
    pub(crate) fn settle_programmes(
        &self,
        account: &Account,
        (retailer, terms): (&Actor, &Terms),
        accounts: &mut Accounts,
        rows: &mut Rows,
    ) -> Money {
        let (Account { customer, label, data, share, usage }, ledger) = (account, &mut accounts.ledger);
        for (programme, item) in Programme::BOTH.into_iter().zip(["incentive_dr", "incentive_ee"]) {
            if data.willingness(programme).is_some() {
                let incentive = Money(terms.incentive(programme) * data.planned_mw(programme, terms) * share);
                ledger.pay(&retailer.name, &customer.name, item, incentive);
                let row = self.row(rows.0.day, label, usage, programme);
                rows.0.consumers.push(row);
            }
        }
        // The penalty is a price per MW of capacity, so the length of the shortfall does not matter.
        let penalty = Money(terms.penalty * self.largest_shortfall_mw(usage));
        ledger.pay(
            &customer.name,
            &retailer.name,
            "penalty_pass_through",
            penalty * terms.penalty_pass_through,
        );
        penalty
    }

    /// The most by which a consumer's cut fell short of what was called, in any interval.
    fn largest_shortfall_mw(&self, usage: &Usage) -> f64 {
        let shortfall = |(share, mw): (&f64, &f64)| share * usage.dr.cut_mw - share * mw;
        self.called.iter().zip(&usage.responsive_mw).map(shortfall).fold(0.0, f64::max)
    }

    fn row(&self, day: u32, consumer: &Arc<str>, usage: &Usage, programme: Programme) -> ConsumerRow {
        let (response, delivered_mw, hours_called) = match programme {
            Programme::DemandResponse => {
                (usage.dr, self.called_mw(&usage.responsive_mw), self.over_day(self.called.iter().copied()))
            }
            Programme::Efficiency => (usage.ee, usage.saved_mw.clone(), HOURS as f64),
        };
        ConsumerRow {
            day,
            consumer: consumer.clone(),
            programme: programme.name(),
            temperature_c: usage.mean_temperature_c,
            for_temperature: response.temperature,
            for_equipment: response.equipment,
            for_overlap: response.overlap,
            for_inattention: response.inattention,
            committed_mw: response.cut_mw,
            available_mw: response.available_mw(),
            delivered_mwh: self.over_day(delivered_mw),
            called_mwh: hours_called * response.cut_mw,
        }
    }
}

type RetailerParts<'a> = (&'a Actor, &'a Retailer, &'a Customers, &'a Demand, &'a Orders, &'a mut TrueCost);

pub(super) fn settle(
    (setting, prices): (Res<Setting>, Res<Prices>),
    (mut accounts, mut rows): (ResMut<Accounts>, ResMut<Rows>),
    mut retailers: Query<RetailerParts>,
    consumers: Query<(&Actor, &Consumer)>,
) {
    for (actor, retailer, customers, demand, orders, mut cost) in retailers.iter_mut().sort::<&Actor>() {
        let calls = Calls::new(&setting, (retailer.call_price, &retailer.generation_mw), orders, &prices);
        let tariff = match retailer.energy_tariff {
            Some(tariff) => vec![tariff; calls.intervals.count()],
            None => hold_day(&prices.at(Market::DayAhead, demand.bus), calls.intervals),
        };
        let (terms, mut penalties) = (&retailer.terms, Money(0.0));
        for (customer, Consumer { data, usage }) in
            customers.iter().flat_map(|customer| consumers.get(customer))
        {
            accounts.ledger.pay(&customer.name, &actor.name, "retail_energy", calls.bill(usage, &tariff));
            if setting.capacity().is_on {
                let charge = Money(terms.retail_capacity_price * data.demand_mw);
                accounts.ledger.pay(&customer.name, &actor.name, "retail_capacity", charge);
            }
            let account = Account { customer, label: customer.name.clone(), data, share: 1.0, usage };
            penalties += calls.settle_programmes(&account, (actor, terms), &mut accounts, &mut rows);
        }
        accounts.pay_from_iso(&actor.name, "penalty", -penalties);
        accounts.hold("penalty_refund", penalties);
        if let Some((generation, _)) = &retailer.generation {
            let output_mw = calls.called_mw(&retailer.generation_mw);
            cost.0 = Money(calls.over_day(output_mw.into_iter().map(|mw| generation.cost(mw))));
        }
    }
}
