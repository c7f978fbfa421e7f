//! Generators and condensers as sellers of reactive power: their offers, and their pay.

mod iso;
mod record;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, Owns, TrueCost};
use super::availability::Availability;
use super::clock::{Given, Today};
use super::firm::Firm;
use super::generator::Generator;
use super::iso::Iso;
use super::settlement::Accounts;
use crate::bidding::strategy::{ReactiveOffer, ReactiveUnitView, ReactiveView};
use crate::error::{Error, Result};
use crate::market::reactive::{Award, Capability, ReactivePrices};
use crate::math::random::Stream;
use crate::scenario::{ReactiveRules, Unit};
use crate::units::{BusId, HOURS, Hourly, Market, Money};
pub(super) use iso::{ReactiveMarket, clear};
pub(super) use record::record;

/// The ledger's item, both for what units are paid and for what loads are charged.
const ITEM: &str = "reactive_power";

/// Every unit has one while the market is on. A condenser has nothing else to sell.
#[derive(Component)]
pub(super) struct ReactiveSource {
    bus: BusId,
    capability: Capability,
    cost: ReactivePrices,
    forced_outage_rate: f64,
    offer: ReactiveOffer,
    /// One for each hour, or none on a day when it takes no part.
    awards: Vec<Award>,
    /// Under commitment, it takes part only in the hours in which it runs.
    is_running: Hourly<bool>,
}

impl ReactiveSource {
    pub(super) fn new(unit: &Unit, rules: &ReactiveRules) -> Self {
        Self {
            bus: unit.bus,
            capability: rules.capability(unit),
            cost: unit.reactive_cost,
            forced_outage_rate: unit.reliability.forced_outage_rate,
            offer: ReactiveOffer::new(unit.reactive_cost),
            awards: Vec::new(),
            is_running: [true; HOURS],
        }
    }

    fn offered(&self) -> Capability {
        Capability { offered: 1.0 - self.offer.withhold, ..self.capability }
    }

    /// The share of its active capacity that it has given up for an hour.
    pub(super) fn derate(&self, rules: &ReactiveRules, hour: usize) -> f64 {
        self.awards.get(hour).map_or(0.0, |award| rules.derate * self.capability.strain(award.mvar))
    }
}

pub(super) fn is_on(given: Res<Given>) -> bool {
    given.reactive.is_some()
}

pub(super) fn bid(
    given: Res<Given>,
    today: Res<Today>,
    market: Res<ReactiveMarket>,
    mut firms: Query<(&mut Firm, &Owns)>,
    mut sources: Query<(&Actor, &mut ReactiveSource, &Availability, &Orders)>,
) -> Result<()> {
    let day = today.day();
    for (mut firm, owns) in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let units: Vec<Entity> = owns
            .iter()
            .filter(|&unit| sources.get(unit).is_ok_and(|(_, _, availability, _)| availability.expected))
            .collect();
        let views = units.iter().flat_map(|&unit| sources.get(unit)).map(|(actor, source, _, orders)| {
            ReactiveUnitView {
                name: actor.name.to_string(),
                bus: given.network.number(source.bus),
                min_mvar: source.capability.min,
                max_mvar: source.capability.max,
                cost: source.cost,
                scheduled: orders.awarded(Market::DayAhead),
            }
        });
        let random_seed =
            Stream::new(given.calendar().seed, "reactive strategy", &firm.name, day.into()).bits();
        let view = ReactiveView { day, units: views.collect(), last_prices: market.prices(), random_seed };
        let offers = firm.strategy.reactive_offers(&view);
        check_offers(&offers, &view).map_err(|error| firm.blame(error))?;
        for (unit, offer) in units.into_iter().zip(offers) {
            sources.get_mut(unit).into_iter().for_each(|(_, mut source, ..)| source.offer = offer);
        }
    }
    Ok(())
}

fn check_offers(offers: &[ReactiveOffer], view: &ReactiveView) -> Result<()> {
    if offers.len() != view.units.len() {
        return Err(Error::input(format_args!(
            "it made {} reactive offers; expected one for each of {} units",
            offers.len(),
            view.units.len()
        )));
    }
    let fault = offers.iter().zip(&view.units).find_map(|(offer, unit)| Some((offer.fault()?, &unit.name)));
    fault.map_or(Ok(()), |(fault, unit)| {
        Err(Error::input(format_args!("the reactive offer for {unit} {fault}")))
    })
}

pub(super) fn settle(
    given: Res<Given>,
    mut accounts: ResMut<Accounts>,
    iso: Single<&Actor, With<Iso>>,
    mut sources: Query<(&Actor, &ReactiveSource, &mut TrueCost, Has<Generator>)>,
) {
    for (actor, source, mut true_cost, is_generator) in sources.iter_mut().sort::<&Actor>() {
        let payment = Money(source.awards.iter().map(|award| award.payment).sum());
        accounts.pay_for_loads(&iso, actor, ITEM, payment);
        // In real time a generator really loses the sales that its opportunity cost stands for.
        let opportunity = if is_generator && given.rules.real_time { 0.0 } else { source.cost.opportunity };
        let cost = |award: &Award| {
            Money(source.offered().payment(
                ReactivePrices { opportunity, ..source.cost },
                award.region,
                award.mvar,
            ))
        };
        true_cost.0 += source.awards.iter().map(cost).sum();
    }
}
