//! A retailer's daily business with its consumers: buying, calling response, billing and penalties.

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, TrueCost};
use super::buyer::Buyer;
use super::checkpoint::Lasting;
use super::clock::{Given, Today};
use super::iso::{Iso, Prices};
use super::record::Rows;
use super::settlement::Accounts;
use super::weather::{Forecast, Reality};
use crate::bidding::consumer::{self, Programme, SelfGeneration, Terms, Usage};
use crate::bidding::retailer::Decision;
use crate::grid::OutageChain;
use crate::market::curve::Segment;
use crate::market::energy::Bid;
use crate::results::ConsumerRow;
use crate::scenario::Scenario;
use crate::scenario::environment::Conditions;
use crate::units::{HOURS, Hourly, Market, Money, Mw, Price, hourly};

#[derive(Component)]
pub(super) struct Retailer {
    energy_tariff: Option<Price>,
    call_price: Price,
    terms: Terms,
    generation: Option<(SelfGeneration, OutageChain)>,
    /// What its own generation can give in each hour of today.
    generation_mw: Hourly<f64>,
}

impl Retailer {
    /// Until the next capacity auction.
    pub(super) fn follow(&mut self, decision: Decision) {
        (self.terms.incentive_dr, self.terms.incentive_ee) = (decision.incentive_dr, decision.incentive_ee);
        self.generation.iter_mut().for_each(|(generation, _)| generation.max_mw = decision.generation_mw);
    }
}

#[derive(Component)]
pub(super) struct Consumer {
    data: consumer::Consumer,
    /// Today as it really went.
    usage: Usage,
}

#[derive(Component)]
#[relationship(relationship_target = Customers)]
pub(super) struct CustomerOf(Entity);

#[derive(Component)]
#[relationship_target(relationship = CustomerOf)]
pub(super) struct Customers(Vec<Entity>);

pub(super) fn spawn(world: &mut World, scenario: &Scenario) {
    for data in &scenario.retailers {
        let chain = |generation: SelfGeneration| {
            OutageChain::new(generation.reliability, scenario.calendar().seed, "unit outage", &data.name)
        };
        let retailer = Retailer {
            energy_tariff: data.energy_tariff.map(Price),
            call_price: Price(data.call_price),
            terms: data.terms,
            generation: data.self_generation.map(|generation| (generation, chain(generation))),
            generation_mw: [0.0; HOURS],
        };
        let retailer = world.spawn((Actor::new(&data.name, "retailer"), Buyer::at(data.bus), retailer)).id();
        for data in &data.consumers {
            world.spawn((
                Actor::new(&data.name, "consumer"),
                Consumer { data: data.clone(), usage: Usage::default() },
                CustomerOf(retailer),
            ));
        }
    }
}

fn usage(consumer: &Consumer, terms: &Terms, conditions: &Conditions, normal_c: &Hourly<f64>) -> Usage {
    consumer.data.usage(terms, &conditions.temperature_c, normal_c, &conditions.demand_factor)
}

pub(super) fn foresee(
    given: Res<Given>,
    today: Res<Today>,
    forecast: Res<Forecast>,
    retailers: Query<(&Retailer, &Customers, &mut Buyer)>,
    consumers: Query<&Consumer>,
) {
    for (retailer, customers, mut buyer) in retailers {
        let normal = given.environment.normal_temperature(today.day());
        let usages: Vec<Usage> = customers
            .iter()
            .flat_map(|customer| consumers.get(customer))
            .map(|consumer| usage(consumer, &retailer.terms, &forecast.0, &normal))
            .collect();
        buyer.forecast = hourly(|hour| Mw(usages.iter().map(|usage| usage.load_mw[hour]).sum()));
    }
}

/// Bids the real load, and offers the response that the day leaves at the call price.
pub(super) fn serve(
    given: Res<Given>,
    today: Res<Today>,
    reality: Res<Reality>,
    retailers: Query<(&mut Retailer, &Customers, &Buyer, &mut Orders)>,
    mut consumers: Query<&mut Consumer>,
) {
    for (mut retailer, customers, buyer, mut orders) in retailers {
        let normal = given.environment.normal_temperature(today.day());
        if let Some((generation, chain)) = &mut retailer.generation {
            let max_mw = generation.max_mw;
            retailer.generation_mw = chain.advance(today.day()).map(|is_up| if is_up { max_mw } else { 0.0 });
        }
        let (mut load, mut response) = ([0.0; HOURS], retailer.generation_mw);
        for customer in customers.iter() {
            let Ok(mut consumer) = consumers.get_mut(customer) else { continue };
            consumer.usage = usage(&consumer, &retailer.terms, &reality.0, &normal);
            for hour in 0..HOURS {
                load[hour] += consumer.usage.load_mw[hour];
                response[hour] += consumer.usage.responsive_mw[hour];
            }
        }
        let bids = hourly(|hour| Bid {
            fixed: Mw(-load[hour]),
            curve: [Segment::flat(Mw(response[hour]), retailer.call_price)].into_iter().collect(),
        });
        orders.submit(Market::RealTime, buyer.bus, bids);
    }
}

/// What the market that settled the day did to a retailer's consumers, hour by hour.
struct Calls {
    /// The share of the response that was called. It is below 1 where response sets the price.
    called: Hourly<f64>,
    /// The share of the remaining load that was not shed.
    served: Hourly<f64>,
}

impl Calls {
    fn new(market: Market, retailer: &Retailer, orders: &Orders, prices: &Prices) -> Self {
        let mut calls = Self { called: [0.0; HOURS], served: [1.0; HOURS] };
        for order in orders.of(market) {
            for (hour, price) in prices.at(market, order.bus).into_iter().enumerate() {
                let (bid, award) = (&order.bids[hour], order.awards[hour]);
                calls.called[hour] = match bid.curve.mw().0 {
                    // A call is still a call when the day has left nothing to answer it with.
                    0.0 => f64::from(market == Market::RealTime && price > retailer.call_price),
                    offered => ((award.scheduled - bid.fixed).0 / offered).clamp(0.0, 1.0),
                };
                if award.shed.0 > 0.0 {
                    calls.served[hour] = 1.0
                        - award.shed.0
                            / (calls.called[hour] * retailer.generation_mw[hour] - award.scheduled.0);
                }
            }
        }
        calls
    }
}

type RetailerParts<'a> = (&'a Actor, &'a Retailer, &'a Customers, &'a Buyer, &'a Orders, &'a mut TrueCost);

pub(super) fn settle(
    given: Res<Given>,
    prices: Res<Prices>,
    mut accounts: ResMut<Accounts>,
    mut rows: ResMut<Rows>,
    iso: Single<&Actor, With<Iso>>,
    mut retailers: Query<RetailerParts>,
    consumers: Query<(&Actor, &Consumer)>,
) {
    for (actor, retailer, customers, buyer, orders, mut cost) in retailers.iter_mut().sort::<&Actor>() {
        let Calls { called, served } = Calls::new(given.rules.last_market(), retailer, orders, &prices);
        let tariff = retailer
            .energy_tariff
            .map_or_else(|| prices.at(Market::DayAhead, buyer.bus), |tariff| [tariff; HOURS]);
        let (terms, ledger) = (&retailer.terms, &mut accounts.ledger);
        let mut penalties = Money(0.0);
        for (customer, Consumer { data, usage }) in
            customers.iter().flat_map(|customer| consumers.get(customer))
        {
            let cut = hourly(|hour| called[hour] * usage.responsive_mw[hour]);
            let bill = (0..HOURS)
                .map(|hour| Mw((usage.load_mw[hour] - cut[hour]) * served[hour]) * tariff[hour])
                .sum();
            ledger.pay(&customer.name, &actor.name, "retail_energy", bill);
            if given.capacity.is_on {
                ledger.pay(
                    &customer.name,
                    &actor.name,
                    "retail_capacity",
                    Money(terms.retail_capacity_price * data.demand_mw),
                );
            }

            let programmes = [
                (Programme::DemandResponse, "incentive_dr", usage.dr, &cut, called.iter().sum()),
                (Programme::Efficiency, "incentive_ee", usage.ee, &usage.saved_mw, HOURS as f64),
            ];
            for (programme, item, response, delivered, hours) in
                programmes.into_iter().filter(|&(programme, ..)| data.willingness(programme).is_some())
            {
                ledger.pay(
                    &actor.name,
                    &customer.name,
                    item,
                    Money(terms.incentive(programme) * data.planned_mw(programme, terms)),
                );
                let row = ConsumerRow {
                    day: rows.0.day,
                    consumer: customer.name.clone(),
                    programme: programme.name(),
                    temperature_c: usage.mean_temperature_c,
                    for_temperature: response.temperature,
                    for_equipment: response.equipment,
                    for_overlap: response.overlap,
                    for_inattention: response.inattention,
                    committed_mw: response.cut_mw,
                    available_mw: response.available_mw(),
                    delivered_mwh: delivered.iter().sum(),
                    called_mwh: hours * response.cut_mw,
                };
                rows.0.consumers.push(row);
            }

            // The penalty is a capacity price, so it falls on the day's largest shortfall.
            let shortfall =
                (0..HOURS).map(|hour| called[hour] * usage.dr.cut_mw - cut[hour]).fold(0.0, f64::max);
            let penalty = Money(terms.penalty * shortfall);
            ledger.pay(
                &customer.name,
                &actor.name,
                "penalty_pass_through",
                penalty * terms.penalty_pass_through,
            );
            penalties += penalty;
        }
        ledger.pay(&actor.name, &iso.name, "penalty", penalties);
        accounts.hold("penalty_refund", penalties);
        if let Some((generation, _)) = &retailer.generation {
            cost.0 = Money(
                (0..HOURS).map(|hour| generation.cost(called[hour] * retailer.generation_mw[hour])).sum(),
            );
        }
    }
}

impl Lasting for Retailer {
    /// Its incentives, the size of its generation, and whether that works.
    type Saved = ([f64; 2], Option<(f64, bool)>);

    fn saved(&self) -> Self::Saved {
        (
            [self.terms.incentive_dr, self.terms.incentive_ee],
            self.generation.as_ref().map(|(generation, chain)| (generation.max_mw, chain.is_up())),
        )
    }

    fn restore(&mut self, (incentives, saved): Self::Saved) {
        [self.terms.incentive_dr, self.terms.incentive_ee] = incentives;
        if let Some(((generation, chain), (max_mw, is_up))) = self.generation.as_mut().zip(saved) {
            generation.max_mw = max_mw;
            chain.set_up(is_up);
        }
    }
}
