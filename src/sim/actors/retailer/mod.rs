//! Retailers and their consumers as entities, and the order of their day.

pub(super) mod billing;
mod purchase;

use bevy_ecs::prelude::*;

use crate::bidding::consumer::{self, SelfGeneration, Terms, Usage};
use crate::error::Result;
use crate::grid::OutageChain;
use crate::sim::core::{Actor, Demand, ResponseSeller, SavedState, Setting, Setup, Step, Today};
use crate::units::Price;
pub(super) use purchase::real_time_bids;

#[derive(Component)]
struct Retailer {
    energy_tariff: Option<Price>,
    call_price: Price,
    terms: Terms,
    generation: Option<(SelfGeneration, OutageChain)>,
    /// What its own generation can give in each real-time interval of today.
    generation_mw: Vec<f64>,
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
    // Those that compete for segments have a plugin of their own.
    for (rank, data) in
        scenario.retailers.iter().enumerate().filter(|&(rank, _)| !scenario.retail.includes(rank))
    {
        let chain = |generation: SelfGeneration| {
            OutageChain::new(generation.reliability, scenario.calendar().seed, "unit outage", &data.name)
        };
        let retailer = Retailer {
            energy_tariff: data.energy_tariff.map(Price),
            call_price: Price(data.call_price),
            terms: data.terms,
            generation: data.self_generation.map(|generation| (generation, chain(generation))),
            generation_mw: Vec::new(),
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
            .add(Step::ForecastActors, purchase::forecast)
            .add(Step::FollowAuction, (follow_auction, purchase::forecast).chain().run_if(is_auction_day))
            .add(Step::Operate, purchase::bid_real_time)
            .add(Step::SettleCustomers, billing::settle);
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
