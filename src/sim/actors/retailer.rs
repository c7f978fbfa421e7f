//! A retailer's daily business with its consumers: buying, calling response, billing and penalties.

use bevy_ecs::prelude::*;

use crate::bidding::consumer::{self, Programme, SelfGeneration, Terms, Usage};
use crate::error::Result;
use crate::grid::OutageChain;
use crate::market::curve::Segment;
use crate::market::energy::Bid;
use crate::results::ConsumerRow;
use crate::scenario::environment::Conditions;
use crate::sim::core::{
    Accounts, Actor, Demand, Orders, Prices, ResponseSeller, Rows, SavedState, Setting, Setup, Step, Today,
    TrueCost, Weather,
};
use crate::units::{HOURS, Hourly, Market, Money, Mw, Price, hourly};

#[derive(Component)]
struct Retailer {
    energy_tariff: Option<Price>,
    call_price: Price,
    terms: Terms,
    generation: Option<(SelfGeneration, OutageChain)>,
    /// What its own generation can give in each hour of today.
    generation_mw: Hourly<f64>,
}

#[derive(Component)]
struct Consumer {
    data: consumer::Consumer,
    /// Today as it really went.
    usage: Usage,
}

#[derive(Component)]
#[relationship(relationship_target = Customers)]
struct CustomerOf(Entity);

#[derive(Component)]
#[relationship_target(relationship = CustomerOf)]
struct Customers(Vec<Entity>);

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let scenario = setup.scenario;
    for (rank, data) in scenario.retailers.iter().enumerate() {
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
        let retailer =
            setup.spawn(Actor::new(&data.name, "retailer"), (Demand::new(scenario, data.bus), retailer))?;
        if scenario.capacity.is_on {
            setup.world.entity_mut(retailer).insert(ResponseSeller {
                retailer: data.clone(),
                rank,
                decision: None,
            });
        }
        for data in &data.consumers {
            let consumer = Consumer { data: data.clone(), usage: Usage::default() };
            setup.spawn(Actor::new(&data.name, "consumer"), (consumer, CustomerOf(retailer)))?;
        }
    }
    setup.state.components::<Retailer>("retailers");
    if !scenario.retailers.is_empty() {
        let is_auction_day = |setting: Res<Setting>, today: Res<Today>| setting.is_auction_day(today.day());
        setup
            .add(Step::ForecastActors, forecast)
            .add(Step::FollowAuction, (follow_auction, forecast).chain().run_if(is_auction_day))
            .add(Step::Operate, serve)
            .add(Step::SettleCustomers, settle);
    }
    Ok(())
}

/// Its incentives and the size of its generation hold until the next capacity auction.
fn follow_auction(retailers: Query<(&mut Retailer, &mut ResponseSeller)>) {
    for (mut retailer, mut seller) in retailers {
        let Some(decision) = seller.decision.take() else { continue };
        (retailer.terms.incentive_dr, retailer.terms.incentive_ee) =
            (decision.incentive_dr, decision.incentive_ee);
        retailer.generation.iter_mut().for_each(|(generation, _)| generation.max_mw = decision.generation_mw);
    }
}

fn usage(consumer: &Consumer, terms: &Terms, conditions: &Conditions, normal_c: &Hourly<f64>) -> Usage {
    consumer.data.usage(terms, &conditions.temperature_c, normal_c, &conditions.demand_factor)
}

fn forecast(
    setting: Res<Setting>,
    today: Res<Today>,
    weather: Res<Weather>,
    retailers: Query<(&Retailer, &Customers, &mut Demand)>,
    consumers: Query<&Consumer>,
) {
    for (retailer, customers, mut demand) in retailers {
        let normal = setting.environment().normal_temperature(today.day());
        let usages: Vec<Usage> = customers
            .iter()
            .flat_map(|customer| consumers.get(customer))
            .map(|consumer| usage(consumer, &retailer.terms, &weather.forecast, &normal))
            .collect();
        demand.set_need(Market::DayAhead, |hour| Mw(usages.iter().map(|usage| usage.load_mw[hour]).sum()));
    }
}

/// Bids the real load, and offers the response that the day leaves at the call price.
fn serve(
    setting: Res<Setting>,
    today: Res<Today>,
    weather: Res<Weather>,
    retailers: Query<(&mut Retailer, &Customers, &Demand, &mut Orders)>,
    mut consumers: Query<&mut Consumer>,
) {
    for (mut retailer, customers, demand, mut orders) in retailers {
        let normal = setting.environment().normal_temperature(today.day());
        if let Some((generation, chain)) = &mut retailer.generation {
            let max_mw = generation.max_mw;
            retailer.generation_mw = chain.advance(today.day()).map(|is_up| if is_up { max_mw } else { 0.0 });
        }
        let (mut load, mut response) = ([0.0; HOURS], retailer.generation_mw);
        for customer in customers.iter() {
            let Ok(mut consumer) = consumers.get_mut(customer) else { continue };
            consumer.usage = usage(&consumer, &retailer.terms, &weather.actual, &normal);
            for hour in 0..HOURS {
                load[hour] += consumer.usage.load_mw[hour];
                response[hour] += consumer.usage.responsive_mw[hour];
            }
        }
        let bids = hourly(|hour| Bid {
            fixed: Mw(-load[hour]),
            curve: [Segment::flat(Mw(response[hour]), retailer.call_price)].into_iter().collect(),
        });
        orders.submit(Market::RealTime, demand.bus, bids);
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
        for order in orders.cleared(market) {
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

type RetailerParts<'a> = (&'a Actor, &'a Retailer, &'a Customers, &'a Demand, &'a Orders, &'a mut TrueCost);

fn settle(
    setting: Res<Setting>,
    prices: Res<Prices>,
    mut accounts: ResMut<Accounts>,
    mut rows: ResMut<Rows>,
    mut retailers: Query<RetailerParts>,
    consumers: Query<(&Actor, &Consumer)>,
) {
    for (actor, retailer, customers, demand, orders, mut cost) in retailers.iter_mut().sort::<&Actor>() {
        let Calls { called, served } = Calls::new(setting.rules().last_market(), retailer, orders, &prices);
        let tariff = retailer
            .energy_tariff
            .map_or_else(|| prices.at(Market::DayAhead, demand.bus), |tariff| vec![tariff; HOURS]);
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
            if setting.capacity().is_on {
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
        accounts.pay_from_iso(&actor.name, "penalty", -penalties);
        accounts.hold("penalty_refund", penalties);
        if let Some((generation, _)) = &retailer.generation {
            cost.0 = Money(
                (0..HOURS).map(|hour| generation.cost(called[hour] * retailer.generation_mw[hour])).sum(),
            );
        }
    }
}

impl SavedState for Retailer {
    /// Its incentives, the size of its generation, and whether that works.
    type Saved = ([f64; 2], Option<(f64, bool)>);

    fn save(&self) -> Self::Saved {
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
