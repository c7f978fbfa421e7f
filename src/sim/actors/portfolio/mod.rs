//! VPPs, aggregators and their assets as entities, and the order of their day.

mod assets;
mod bidding;
mod coalition;
mod delivery;
mod outlook;
mod planning;
mod price_makers;
mod residual;

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::{Effort, Holding, Operation, Plan, Positions};
use crate::error::Result;
use crate::market::energy::Bid;
use crate::math::risk::Risk;
use crate::scenario::{Coalitions, Owner, Planning};
use crate::sim::core::{Actor, OwnedBy, PlannedLoad, SelfDispatched, Setting, Setup, Step, Today, halt};
use crate::units::{BusId, Market, Money};
use assets::Der;
pub(crate) use outlook::Outlooks;
pub(crate) use residual::ExpectedCurves;

/// How portfolios plan, and the rules by which they form coalitions.
#[derive(Resource)]
struct Rules {
    planning: Planning,
    coalitions: Coalitions,
}

/// An owner or a single asset that may bid alone or join a coalition.
#[derive(Component)]
struct Player {
    /// Its position among the scenario's players.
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
    /// Its bids and its award are for each day-ahead interval.
    bids: BTreeMap<BusId, Vec<Bid>>,
    sold: Positions,
    /// For each interval of the day's last market.
    delivered: Positions,
    /// What its assets do, in their order.
    operations: Vec<Operation>,
    /// Its assets' true cost. For a coalition's member it also holds what else would have been
    /// different alone: its grid fee, and the value of the energy that it carries into tomorrow.
    cost: Money,
}

impl Portfolio {
    fn of(world: &World, ders: Vec<Entity>) -> (Self, SelfDispatched) {
        let has_choice =
            ders.iter().filter_map(|&der| world.get::<Der>(der)).any(|der| !der.asset.is_fixed_load());
        (Self { ders, ..Self::default() }, SelfDispatched::new("portfolio", has_choice))
    }

    fn holdings<'a>(&self, der: impl Fn(Entity) -> Option<&'a Der>) -> Vec<Holding<'a>> {
        self.ders
            .iter()
            .filter_map(|&entity| der(entity))
            .map(|der| Holding { asset: &der.asset, state: der.state, offers_curve: der.offers_curve })
            .collect()
    }
}

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let scenario = setup.scenario;
    setup.world.insert_resource(Rules {
        planning: scenario.planning.clone(),
        coalitions: scenario.coalitions.clone(),
    });
    outlook::plugin(setup);
    spawn(setup)?;
    coalition::plugin(setup);
    setup.state.components::<Der>("assets");
    setup.world.init_resource::<ExpectedCurves>();
    if scenario.owners.iter().any(Owner::is_price_maker) {
        setup.state.resource::<ExpectedCurves>("residual curves").optional();
        setup
            .add(Step::BuildOutlook, residual::expect.pipe(halt))
            .add(Step::Operate, residual::remember.pipe(halt));
        if scenario.monitor.regret {
            let first = *scenario.window().start();
            let is_measured = move |today: Res<Today>| today.day() >= first;
            setup.add(Step::Operate, price_makers::look_back.pipe(halt).run_if(is_measured));
        }
    }
    if !scenario.owners.is_empty() {
        setup
            .add(
                Step::MakeOffers,
                (planning::plan.pipe(halt), price_makers::plan.pipe(halt), bidding::bid).chain(),
            )
            .add(Step::Operate, delivery::redispatch.pipe(halt))
            .add(
                Step::CountCosts,
                (delivery::conclude.pipe(halt), delivery::count_costs, delivery::pay_grid_fees).chain(),
            )
            .add(Step::Record, assets::declare_owners)
            .add(Step::EndDay, assets::close_day);
    }
    Ok(())
}

fn spawn(setup: &mut Setup) -> Result<()> {
    let (scenario, mut rank) = (setup.scenario, 0);
    for (owner_index, owner) in scenario.owners.iter().enumerate() {
        let (firm, mut ders) = (setup.firm(&owner.name), Vec::new());
        for asset in &owner.assets {
            let mut der = setup.world.spawn((Der::new(owner, asset), OwnedBy(firm)));
            if let Some(mw) = asset.steady_need_mw() {
                der.insert(PlannedLoad { bus: asset.bus, mw, rank });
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
        use crate::bidding::portfolio::Setting;

        let effort = self.planning.effort.unwrap_or(Effort::Fast);
        Setting {
            switching: setting.intervals(Market::DayAhead),
            next_day: Some(setting.intervals(setting.rules().last_market())),
            ..Setting::new(outlook, setting.rules().planned_imbalance(), effort)
        }
    }
}
