//! VPPs, aggregators and their assets: planning, bidding, and redispatching when the day comes.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use rayon::prelude::*;

use super::actor::{Actor, Orders, OwnedBy, TrueCost};
use super::checkpoint::Lasting;
use super::clock::{Given, Today};
use super::coalition::MemberOf;
use super::iso::Prices;
use super::outlook::{Outlooks, at_asset_buses};
use super::record::Rows;
use super::weather::Reality;
use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::asset::{Asset, Operation, State};
use crate::bidding::portfolio::{Effort, Holding, Plan, Positions, Setting, net_energy, true_cost};
use crate::error::Result;
use crate::market::energy::{Award, Bid};
use crate::results::ScheduleRow;
use crate::scenario::Scenario;
use crate::units::{BusId, HOURS, Hourly, Market, Money, Mw, hourly};

/// A distributed resource or a contract.
#[derive(Component)]
pub(super) struct Der {
    asset: Asset,
    pub owner: Arc<str>,
    offers_curve: bool,
    /// As it stood last midnight.
    state: State,
    /// The energy that it was expected to inject when its position was bid.
    expected: Hourly<f64>,
    operation: Operation,
}

impl Der {
    pub(super) fn energy(&self, market: Market) -> Hourly<f64> {
        if market == Market::DayAhead {
            self.expected
        } else {
            self.asset.kind.energy(self.state, &self.operation)
        }
    }
}

/// One who may bid alone or join a coalition: an owner or an asset, by its index among the scenario's players.
#[derive(Component)]
pub(super) struct Player(pub usize);

/// A player or a coalition, with its plan for today. A coalition's member plans too, but submits
/// nothing: its figures are what it would have done alone.
#[derive(Component, Default)]
pub(super) struct Trader {
    pub ders: Vec<Entity>,
    pub plan: Plan,
    bids: BTreeMap<BusId, Hourly<Bid>>,
    pub sold: Positions,
    pub delivered: Positions,
    pub cost: Money,
}

impl Trader {
    pub(super) fn of(ders: Vec<Entity>) -> Self {
        Self { ders, ..Self::default() }
    }

    pub(super) fn holdings<'a>(&self, der: impl Fn(Entity) -> Option<&'a Der>) -> Vec<Holding<'a>> {
        self.ders
            .iter()
            .filter_map(|&entity| der(entity))
            .map(|der| Holding { asset: &der.asset, state: der.state, offers_curve: der.offers_curve })
            .collect()
    }

    /// Its day-ahead award, or for a coalition's member what its own bids would have won.
    fn award(&self, orders: &Orders, is_member: bool, prices: &Prices) -> Positions {
        if !is_member {
            return orders
                .of(Market::DayAhead)
                .map(|order| (order.bus, prices.traded_mw(order).map(|mw| mw.0)))
                .collect();
        }
        let won = |(&bus, bids): (&BusId, &Hourly<Bid>)| {
            let lmp = prices.at(Market::DayAhead, bus);
            (
                bus,
                prices
                    .ration(Market::DayAhead, bus, &hourly(|hour| bids[hour].at(lmp[hour]).0))
                    .map(|award| award.net().0),
            )
        };
        self.bids.iter().map(won).collect()
    }
}

pub(super) fn spawn(world: &mut World, scenario: &Scenario) {
    for (owner_index, owner) in scenario.owners.iter().enumerate() {
        let entity = world.spawn(Name::new(owner.name.clone())).id();
        let ders: Vec<Entity> = owner
            .assets
            .iter()
            .map(|asset| {
                let der = Der {
                    asset: asset.clone(),
                    owner: owner.name.as_str().into(),
                    offers_curve: owner.offers_curve,
                    state: asset.kind.initial_state(),
                    expected: [0.0; HOURS],
                    operation: Operation::default(),
                };
                world.spawn((der, OwnedBy(entity))).id()
            })
            .collect();
        for (index, player) in
            scenario.coalitions.players.iter().enumerate().filter(|(_, player)| player.owner == owner_index)
        {
            let (entity, kind, ders) = match player.asset {
                None => (entity, owner.kind, ders.clone()),
                Some(asset) => (ders[asset], owner.assets[asset].kind.name(), vec![ders[asset]]),
            };
            world.entity_mut(entity).insert((
                Actor::owned(&player.name, kind, &owner.name),
                Player(index),
                Trader::of(ders),
            ));
        }
    }
}

pub(super) fn setting<'a>(given: &Given, outlook: &'a Outlook) -> Setting<'a> {
    Setting {
        outlook,
        imbalance: given.rules.planned_imbalance(),
        continues: true,
        effort: given.planning.effort.unwrap_or(Effort::Fast),
    }
}

pub(super) fn bid(
    given: Res<Given>,
    outlooks: Res<Outlooks>,
    traders: Query<(&mut Trader, &mut Orders, Has<MemberOf>)>,
    mut ders: Query<&mut Der>,
) {
    let Some(outlook) = &outlooks.today else { return };
    let probabilities = outlook.probabilities();
    for (mut trader, mut orders, is_member) in traders {
        trader.bids = trader.plan.bids(outlook);
        for bid in trader.bids.values_mut().flatten() {
            bid.curve = bid.curve.clamped(given.rules.limits.floor, given.rules.offer_cap);
        }
        if is_member {
            continue;
        }
        trader.bids.iter().for_each(|(&bus, bids)| orders.submit(Market::DayAhead, bus, bids.clone()));
        for (index, &entity) in trader.ders.iter().enumerate() {
            let Ok(mut der) = ders.get_mut(entity) else { continue };
            let energies: Vec<_> = trader
                .plan
                .courses
                .iter()
                .map(|course| der.asset.kind.energy(der.state, &course.operations[index]))
                .collect();
            der.expected = hourly(|hour| {
                energies
                    .iter()
                    .zip(&probabilities)
                    .map(|(energy, probability)| probability * energy[hour])
                    .sum()
            });
        }
    }
}

pub(super) fn redispatch(
    given: Res<Given>,
    prices: Res<Prices>,
    reality: Res<Reality>,
    mut traders: Query<(&Actor, &mut Trader, &mut Orders, Has<MemberOf>)>,
    mut ders: Query<&mut Der>,
) -> Result<()> {
    let today =
        Outlook::certain(at_asset_buses(&given, prices.hours(Market::DayAhead)), reality.0.profiles.clone());
    let setting = setting(&given, &today);
    let mut traders: Vec<_> = traders.iter_mut().sort::<&Actor>().collect();
    for (_, trader, orders, is_member) in &mut traders {
        trader.sold = trader.award(orders, *is_member, &prices);
    }
    let tasks: Vec<_> = traders
        .iter()
        .map(|(actor, trader, ..)| {
            (&actor.name, trader.holdings(|der| ders.get(der).ok()), &trader.sold, &trader.plan)
        })
        .collect();
    let outcomes: Vec<Result<_>> = tasks
        .par_iter()
        .map(|(name, holdings, positions, plan)| {
            let operations = if given.rules.real_time {
                setting.redispatch(holdings, positions, &today).map_err(|error| error.within(name))?
            } else {
                plan.cheapest_operations(holdings)
            };
            Ok((net_energy(holdings, &operations), Money(true_cost(holdings, &operations)), operations))
        })
        .collect();

    for ((_, trader, orders, is_member), outcome) in traders.iter_mut().zip(outcomes) {
        let operations;
        (trader.delivered, trader.cost, operations) = outcome?;
        if !*is_member {
            for (&bus, energy) in &trader.delivered {
                orders.submit(Market::RealTime, bus, energy.map(|mwh| Bid::fixed(Mw(mwh))));
            }
            for (&entity, operation) in trader.ders.iter().zip(operations) {
                let Ok(mut der) = ders.get_mut(entity) else { continue };
                der.operation = operation;
            }
        }
    }
    Ok(())
}

/// A portfolio's assets keep their schedule when its purchase is shed, so that energy is a true
/// cost at the price cap. Otherwise being shed would pay.
pub(super) fn cost_of_shedding(given: &Given, awards: impl IntoIterator<Item = Award>) -> Money {
    awards.into_iter().map(|award| award.shed * given.rules.limits.cap).sum()
}

/// Each player bears its own assets' costs, whoever chose to run them.
pub(super) fn count_costs(
    given: Res<Given>,
    traders: Query<(&Trader, &Orders, &mut TrueCost, Has<Player>)>,
    ders: Query<&Der>,
) {
    for (trader, orders, mut cost, is_player) in traders {
        cost.0 =
            cost_of_shedding(&given, orders.of(given.rules.last_market()).flat_map(|order| order.awards));
        if is_player {
            cost.0 += Money(
                trader
                    .ders
                    .iter()
                    .flat_map(|&der| ders.get(der))
                    .map(|der| der.asset.kind.cost(der.state, &der.operation))
                    .sum(),
            );
        }
    }
}

/// Records what each asset did, and carries its state into tomorrow.
pub(super) fn close_day(today: Res<Today>, mut rows: ResMut<Rows>, mut ders: Query<&mut Der>) {
    for mut der in
        ders.iter_mut().sort_by::<&Der>(|a, b| (&a.owner, &a.asset.name).cmp(&(&b.owner, &b.asset.name)))
    {
        let Der { asset: Asset { name, kind, .. }, owner, state, operation, .. } = &*der;
        let (asset, levels): (Arc<str>, _) = (name.as_str().into(), kind.levels(*state, operation));
        for (index, mw) in kind.energy(*state, operation).into_iter().enumerate() {
            let (day, hour, time) = today.stamp(index);
            rows.0.schedules.push(ScheduleRow {
                day,
                hour,
                time,
                owner: owner.clone(),
                asset: asset.clone(),
                kind: kind.name(),
                mw,
                stored_mwh: levels.map(|levels| levels[index]),
            });
        }
        der.state = kind.next_state(*state, operation);
    }
}

impl Lasting for Der {
    type Saved = State;

    fn name(&self) -> Option<String> {
        Some(format!("{}\n{}", self.owner, self.asset.name))
    }

    fn saved(&self) -> Self::Saved {
        self.state
    }

    fn restore(&mut self, state: State) {
        self.state = state;
    }
}
