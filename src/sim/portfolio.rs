//! VPPs, aggregators and their assets: planning, bidding, and redispatching when the day comes.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use rayon::prelude::*;

use super::actor::{Actor, Orders, OwnedBy, TrueCost};
use super::clock::{Given, Today};
use super::coalition::{Coalition, MemberOf, Members};
use super::iso::Prices;
use super::outlook::{Outlooks, at_asset_buses};
use super::record::Rows;
use super::weather::Reality;
use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::asset::{Asset, Operation, State};
use crate::bidding::portfolio::valuation::{Group, Valuation};
use crate::bidding::portfolio::{
    Effort, Holding, Plan, Portfolio, Positions, Setting, net_energy, true_cost,
};
use crate::coalition::game::subsets;
use crate::error::Result;
use crate::market::energy::Bid;
use crate::math::risk::Risk;
use crate::results::ScheduleRow;
use crate::scenario::Scenario;
use crate::units::{HOURS, Hourly, Market, Money, Mw, hourly};

/// A distributed resource or a contract.
#[derive(Component)]
pub(super) struct Der {
    asset: Asset,
    pub owner: Arc<str>,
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

/// One who may bid alone or join a coalition.
#[derive(Component)]
pub(super) struct Player {
    pub index: usize,
    risk: Risk,
}

/// A player or a coalition, with its plan for today. A coalition's member plans too, but does not
/// bid: its figures are what it would have done alone.
#[derive(Component)]
pub(super) struct Trader {
    pub ders: Vec<Entity>,
    plan: Plan,
    pub delivered: Positions,
    pub cost: Money,
}

impl Trader {
    pub(super) fn of(ders: Vec<Entity>) -> Self {
        Self { ders, plan: Plan::default(), delivered: Positions::new(), cost: Money(0.0) }
    }

    pub(super) fn positions(&self) -> &Positions {
        &self.plan.courses[0].positions
    }

    fn holdings<'a>(&self, der: impl Fn(Entity) -> Option<&'a Der>) -> Vec<Holding<'a>> {
        self.ders
            .iter()
            .filter_map(|&entity| der(entity))
            .map(|der| Holding { asset: &der.asset, state: der.state })
            .collect()
    }
}

/// Returns the players, in the scenario's order.
pub(super) fn spawn(world: &mut World, scenario: &Scenario) -> Vec<Entity> {
    scenario
        .owners
        .iter()
        .enumerate()
        .map(|(index, owner)| {
            let entity =
                world.spawn((Actor::new(&owner.name, owner.kind), Player { index, risk: owner.risk })).id();
            let ders = owner
                .assets
                .iter()
                .map(|asset| {
                    let der = Der {
                        asset: asset.clone(),
                        owner: owner.name.as_str().into(),
                        state: asset.kind.initial_state(),
                        expected: [0.0; HOURS],
                        operation: Operation::default(),
                    };
                    world.spawn((der, OwnedBy(entity))).id()
                })
                .collect();
            world.entity_mut(entity).insert(Trader::of(ders)).id()
        })
        .collect()
}

fn setting<'a>(given: &Given, outlook: &'a Outlook) -> Setting<'a> {
    Setting {
        outlook,
        imbalance: given.rules.planned_imbalance(),
        continues: true,
        effort: given.planning.effort.unwrap_or(Effort::Fast),
    }
}

pub(super) fn plan(
    given: Res<Given>,
    outlooks: Res<Outlooks>,
    ders: Query<&Der>,
    mut players: Query<(&Player, &mut Trader, Has<MemberOf>)>,
    coalitions: Query<(&Members, &mut Coalition, &mut Trader), Without<Player>>,
) -> Result<()> {
    let Some(outlook) = &outlooks.today else { return Ok(()) };
    let (risk, setting) = (given.planning.risk, setting(&given, outlook));
    let group_of = |members: &Members| -> Group {
        members.iter().flat_map(|member| players.get(member)).map(|(player, ..)| player.index).collect()
    };
    let coalitions: Vec<_> = coalitions
        .into_iter()
        .map(|(members, coalition, trader)| (group_of(members), coalition, trader))
        .collect();
    let mut players: Vec<_> = players.iter_mut().sort_by_key::<&Player, _>(|player| player.index).collect();
    let holdings: Vec<Vec<Holding>> =
        players.iter().map(|(_, trader, _)| trader.holdings(|der| ders.get(der).ok())).collect();

    // A player's own attitude to risk holds only while it is alone.
    let is_common = |player: usize| players[player].2 || players[player].0.risk == risk;
    let alone = (0..players.len()).filter(|&player| is_common(player)).map(|player| vec![player]);
    let mut valuation = Valuation::new(&holdings, risk, setting);
    valuation.plan_all(
        &coalitions.iter().flat_map(|(group, ..)| subsets(group)).chain(alone).collect::<Vec<_>>(),
    )?;
    let plans = (0..players.len())
        .map(|player| match is_common(player) {
            true => Ok(valuation.plan(&[player]).clone()),
            false => Portfolio { risk: players[player].0.risk, ..valuation.portfolio(&[player]) }.plan(None),
        })
        .collect::<Result<Vec<Plan>>>()?;

    for ((_, trader, _), plan) in players.iter_mut().zip(plans) {
        trader.plan = plan;
    }
    for (group, mut coalition, mut trader) in coalitions {
        *coalition = Coalition::valued(&valuation, &group, given.coalitions.cost_per_member);
        trader.plan = valuation.plan(&group).clone();
    }
    Ok(())
}

fn submit(orders: &mut Orders, market: Market, positions: &Positions) {
    for (&bus, energy) in positions {
        orders.submit(market, bus, energy.map(|mwh| Bid::fixed(Mw(mwh))));
    }
}

pub(super) fn bid(
    outlooks: Res<Outlooks>,
    traders: Query<(&Trader, &mut Orders), Without<MemberOf>>,
    mut ders: Query<&mut Der>,
) {
    let probabilities = outlooks.today.as_ref().map(Outlook::probabilities).unwrap_or_default();
    for (trader, mut orders) in traders {
        submit(&mut orders, Market::DayAhead, trader.positions());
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
    let tasks: Vec<_> = traders
        .iter()
        .map(|(actor, trader, orders, is_member)| {
            let awarded = || {
                orders
                    .of(Market::DayAhead)
                    .map(|order| (order.bus, order.awards.map(|award| award.net().0)))
                    .collect()
            };
            (
                &actor.name,
                trader.holdings(|der| ders.get(der).ok()),
                if *is_member { trader.positions().clone() } else { awarded() },
                &trader.plan,
            )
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
            submit(orders, Market::RealTime, &trader.delivered);
            for (&entity, operation) in trader.ders.iter().zip(operations) {
                let Ok(mut der) = ders.get_mut(entity) else { continue };
                der.operation = operation;
            }
        }
    }
    Ok(())
}

/// Each player bears its own assets' costs, whoever chose to run them.
pub(super) fn count_costs(players: Query<(&Trader, &mut TrueCost), With<Player>>, ders: Query<&Der>) {
    for (trader, mut cost) in players {
        cost.0 = Money(
            trader
                .ders
                .iter()
                .flat_map(|&der| ders.get(der))
                .map(|der| der.asset.kind.cost(der.state, &der.operation))
                .sum(),
        );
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
