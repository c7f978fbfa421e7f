//! VPPs, aggregators and their assets: bidding, and redispatching when the day comes.

mod coalition;
mod outlook;
mod planning;

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use rayon::prelude::*;

use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::asset::{Asset, Kind, Operation, State};
use crate::bidding::portfolio::{Effort, Holding, Plan, Positions, net_energy, true_cost};
use crate::error::Result;
use crate::market::energy::{Award, Bid};
use crate::math::risk::Risk;
use crate::results::ScheduleRow;
use crate::scenario::{Coalitions, Planning};
use crate::sim::core::{
    Actor, MemberOf, Orders, OwnedBy, Ownership, PlannedLoad, Prices, Rows, SavedState, SelfDispatched,
    Setting, Setup, Stamp, Step, Today, TrueCost, Weather, halt,
};
use crate::units::{BusId, HOURS, Hourly, Market, Money, Mw, hourly};
pub(crate) use outlook::Outlooks;
use planning::KnownPlans;

/// How portfolios plan, and the rules by which they form coalitions.
#[derive(Resource)]
struct Rules {
    planning: Planning,
    coalitions: Coalitions,
}

/// A distributed resource or a contract.
#[derive(Component)]
struct Der {
    asset: Asset,
    /// What its state is saved under.
    key: String,
    offers_curve: bool,
    /// As it stood last midnight.
    state: State,
    /// The energy that it was expected to inject when its position was bid.
    expected: Hourly<f64>,
    operation: Operation,
}

impl Der {
    fn energy(&self, market: Market) -> Hourly<f64> {
        if market == Market::DayAhead {
            self.expected
        } else {
            self.asset.kind.energy(self.state, &self.operation)
        }
    }
}

/// One who may bid alone or join a coalition: an owner or an asset, by its index among the scenario's players.
#[derive(Component)]
struct Player {
    index: usize,
    /// Its own attitude to risk, which holds only while it is alone.
    risk: Risk,
}

/// A player or a coalition, with its plan for today. A coalition's member plans too, but submits
/// nothing: its figures are what it would have done alone.
#[derive(Component, Default)]
struct Portfolio {
    ders: Vec<Entity>,
    plan: Plan,
    bids: BTreeMap<BusId, Hourly<Bid>>,
    sold: Positions,
    delivered: Positions,
    cost: Money,
}

impl Portfolio {
    fn of(world: &World, ders: Vec<Entity>) -> (Self, SelfDispatched) {
        let has_choice =
            ders.iter().filter_map(|&der| world.get::<Der>(der)).any(|der| !der.asset.is_fixed_load());
        (
            Self { ders, ..Self::default() },
            SelfDispatched { label: "portfolio", has_choice, by_owner: BTreeMap::new() },
        )
    }

    fn holdings<'a>(&self, der: impl Fn(Entity) -> Option<&'a Der>) -> Vec<Holding<'a>> {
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
                .cleared(Market::DayAhead)
                .map(|order| (order.bus, hourly(|hour| prices.traded(order).award(hour).net().0)))
                .collect();
        }
        let won = |(&bus, bids): (&BusId, &Hourly<Bid>)| {
            let lmp = prices.at(Market::DayAhead, bus);
            let awards =
                prices.ration(Market::DayAhead, bus, bids.iter().zip(lmp).map(|(bid, price)| bid.at(price)));
            (bus, hourly(|hour| awards[hour].net().0))
        };
        self.bids.iter().map(won).collect()
    }
}

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let scenario = setup.scenario;
    setup.world.insert_resource(Rules {
        planning: scenario.planning.clone(),
        coalitions: scenario.coalitions.clone(),
    });
    setup.world.insert_resource(Outlooks::at(
        scenario.owners.iter().flat_map(|owner| &owner.assets).map(|asset| asset.bus),
    ));
    setup.world.init_resource::<KnownPlans>();
    spawn(setup)?;
    coalition::regroup(&mut setup.world, &scenario.coalitions.groups);
    setup.state.custom("coalitions", coalition::save, coalition::restore);
    setup.state.resource::<Outlooks>("history").resource::<KnownPlans>("plans").components::<Der>("assets");
    if !scenario.owners.is_empty() {
        setup
            .add(Step::BuildOutlook, outlook::build.pipe(halt))
            .add(Step::FormCoalitions, planning::review.pipe(halt))
            .add(Step::MakeOffers, (planning::plan.pipe(halt), bid).chain())
            .add(Step::Operate, redispatch.pipe(halt))
            .add(Step::CountCosts, count_costs)
            .add(Step::SettleCustomers, coalition::divide)
            .add(Step::Record, declare_owners)
            .add(Step::EndDay, (close_day, outlook::remember).chain());
    }
    Ok(())
}

fn spawn(setup: &mut Setup) -> Result<()> {
    let (scenario, mut rank) = (setup.scenario, 0);
    for (owner_index, owner) in scenario.owners.iter().enumerate() {
        let (firm, mut ders) = (setup.firm(&owner.name), Vec::new());
        for asset in &owner.assets {
            let der = Der {
                asset: asset.clone(),
                key: format!("{}\n{}", owner.name, asset.name),
                offers_curve: owner.offers_curve,
                state: asset.kind.initial_state(),
                expected: [0.0; HOURS],
                operation: Operation::default(),
            };
            let mut der = setup.world.spawn((der, OwnedBy(firm)));
            if let Kind::FlexibleLoad(load) = &asset.kind {
                der.insert(PlannedLoad { bus: asset.bus, mw: load.min_mw, rank });
                rank += 1;
            }
            ders.push(der.id());
        }
        let players = scenario.coalitions.players.iter().enumerate();
        for (index, player) in players.filter(|(_, player)| player.owner == owner_index) {
            let (entity, kind, ders) = match player.asset {
                None => (firm, owner.kind, ders.clone()),
                Some(asset) => (ders[asset], owner.assets[asset].kind.name(), vec![ders[asset]]),
            };
            setup.make_actor(entity, Actor::new(&player.name, kind))?;
            let portfolio = Portfolio::of(&setup.world, ders);
            setup.world.entity_mut(entity).insert((Player { index, risk: owner.risk }, portfolio));
        }
    }
    Ok(())
}

impl Rules {
    fn problem<'a>(&self, setting: &Setting, outlook: &'a Outlook) -> crate::bidding::portfolio::Setting<'a> {
        crate::bidding::portfolio::Setting {
            outlook,
            imbalance: setting.rules().planned_imbalance(),
            continues: true,
            effort: self.planning.effort.unwrap_or(Effort::Fast),
        }
    }
}

fn bid(
    setting: Res<Setting>,
    outlooks: Res<Outlooks>,
    portfolios: Query<(&mut Portfolio, &mut Orders, Has<MemberOf>)>,
    mut ders: Query<&mut Der>,
) {
    let Some(outlook) = &outlooks.today else { return };
    let probabilities = outlook.probabilities();
    for (mut portfolio, mut orders, is_member) in portfolios {
        portfolio.bids = portfolio.plan.bids(outlook);
        for bid in portfolio.bids.values_mut().flatten() {
            bid.curve = bid.curve.clamped(setting.rules().limits.floor, setting.rules().offer_cap);
        }
        if is_member {
            continue;
        }
        portfolio.bids.iter().for_each(|(&bus, bids)| orders.submit(Market::DayAhead, bus, bids.clone()));
        for (index, &entity) in portfolio.ders.iter().enumerate() {
            let Ok(mut der) = ders.get_mut(entity) else { continue };
            let energies: Vec<_> = portfolio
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

fn redispatch(
    (setting, rules, outlooks): (Res<Setting>, Res<Rules>, Res<Outlooks>),
    (prices, weather): (Res<Prices>, Res<Weather>),
    mut portfolios: Query<(&Actor, &mut Portfolio, &mut Orders, Has<MemberOf>)>,
    mut ders: Query<&mut Der>,
) -> Result<()> {
    let today = Outlook::certain(
        outlooks.at_asset_buses(prices.clearings(Market::DayAhead)),
        weather.actual.profiles.clone(),
    );
    let (problem, has_real_time) = (rules.problem(&setting, &today), setting.rules().real_time);
    let mut portfolios: Vec<_> = portfolios.iter_mut().sort::<&Actor>().collect();
    for (_, portfolio, orders, is_member) in &mut portfolios {
        portfolio.sold = portfolio.award(orders, *is_member, &prices);
    }
    let tasks: Vec<_> = portfolios
        .iter()
        .map(|(actor, portfolio, ..)| {
            (&actor.name, portfolio.holdings(|der| ders.get(der).ok()), &portfolio.sold, &portfolio.plan)
        })
        .collect();
    let outcomes: Vec<Result<_>> = tasks
        .par_iter()
        .map(|(name, holdings, positions, plan)| {
            let operations = if has_real_time {
                problem.redispatch(holdings, positions, &today).map_err(|error| error.within(name))?
            } else {
                plan.cheapest_operations(holdings)
            };
            Ok((net_energy(holdings, &operations), Money(true_cost(holdings, &operations)), operations))
        })
        .collect();

    for ((_, portfolio, orders, is_member), outcome) in portfolios.iter_mut().zip(outcomes) {
        let operations;
        (portfolio.delivered, portfolio.cost, operations) = outcome?;
        if !*is_member {
            for (&bus, energy) in &portfolio.delivered {
                orders.submit(Market::RealTime, bus, energy.map(|mwh| Bid::fixed(Mw(mwh))));
            }
            for (&entity, operation) in portfolio.ders.iter().zip(operations) {
                let Ok(mut der) = ders.get_mut(entity) else { continue };
                der.operation = operation;
            }
        }
    }
    Ok(())
}

/// A portfolio's assets keep their schedule when its purchase is shed, so that energy is a true
/// cost at the price cap. Otherwise being shed would pay.
fn cost_of_shedding(setting: &Setting, awards: impl IntoIterator<Item = Award>) -> Money {
    awards.into_iter().map(|award| award.shed * setting.rules().limits.cap).sum()
}

/// Each player bears its own assets' costs, whoever chose to run them.
fn count_costs(
    setting: Res<Setting>,
    portfolios: Query<(&Portfolio, &Orders, &mut TrueCost, Has<Player>)>,
    ders: Query<&Der>,
) {
    for (portfolio, orders, mut cost, is_player) in portfolios {
        cost.0 = cost_of_shedding(
            &setting,
            orders.cleared(setting.rules().last_market()).flat_map(|order| order.awards.iter().copied()),
        );
        if is_player {
            cost.0 += Money(
                portfolio
                    .ders
                    .iter()
                    .flat_map(|&der| ders.get(der))
                    .map(|der| der.asset.kind.cost(der.state, &der.operation))
                    .sum(),
            );
        }
    }
}

/// Tells the monitor whose assets stand behind each portfolio's trades.
fn declare_owners(
    (setting, ownership): (Res<Setting>, Ownership),
    portfolios: Query<(&Portfolio, &mut SelfDispatched), Without<MemberOf>>,
    ders: Query<&Der>,
) {
    for (portfolio, mut declared) in portfolios {
        for &market in setting.rules().markets() {
            let by_owner = declared.by_owner.entry(market).or_default();
            by_owner.clear();
            for (entity, der) in
                portfolio.ders.iter().filter_map(|&entity| Some((entity, ders.get(entity).ok()?)))
            {
                let injected = der.energy(market);
                let total = by_owner
                    .entry(ownership.owner(entity).clone())
                    .or_insert_with(|| vec![0.0; injected.len()]);
                total.iter_mut().zip(injected).for_each(|(total, mw)| *total += mw);
            }
        }
    }
}

/// Records what each asset did, and carries its state into tomorrow.
fn close_day(
    (today, ownership): (Res<Today>, Ownership),
    mut rows: ResMut<Rows>,
    mut ders: Query<(Entity, &mut Der)>,
) {
    let mut ders: Vec<_> = ders.iter_mut().map(|(entity, der)| (ownership.owner(entity), der)).collect();
    ders.sort_by(|a, b| (a.0, &a.1.asset.name).cmp(&(b.0, &b.1.asset.name)));
    for (owner, mut der) in ders {
        let Der { asset: Asset { name, kind, .. }, state, operation, .. } = &*der;
        let (asset, levels): (Arc<str>, _) = (name.as_str().into(), kind.levels(*state, operation));
        for (index, mw) in kind.energy(*state, operation).into_iter().enumerate() {
            let Stamp { day, hour, time, minutes } = today.stamp(today.intervals(Market::DayAhead), index);
            rows.0.schedules.push(ScheduleRow {
                day,
                hour,
                time,
                owner: owner.clone(),
                asset: asset.clone(),
                kind: kind.name(),
                mw,
                stored_mwh: levels.map(|levels| levels[index]),
                minutes,
            });
        }
        der.state = kind.next_state(*state, operation);
    }
}

impl SavedState for Der {
    type Saved = State;

    fn name(&self) -> Option<&str> {
        Some(&self.key)
    }

    fn save(&self) -> Self::Saved {
        self.state
    }

    fn restore(&mut self, state: State) {
        self.state = state;
    }
}
