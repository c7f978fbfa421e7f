//! Cartels: firms that bid as one, and what they gain over bidding apart.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::results::{AllocationRow, CoalitionRow, Day};
use crate::sim::core::{Bidding, MemberOf, Rows, Setup, Step};

/// Each cartel's name, and each member's profit today in a twin run that lacks only that cartel. Empty if there are no twins.
/// A cartel that has ended has no members.
#[derive(Resource, Default)]
pub(crate) struct ProfitsApart(pub Vec<(Arc<str>, Vec<MemberProfit>)>);

type MemberProfit = (Arc<str>, f64);

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    for cartel in &setup.scenario.cartels {
        let entity = setup.firm(&cartel.name);
        setup.world.entity_mut(entity).insert(Bidding::new(&cartel.strategy)?);
        for member in &cartel.members {
            let member = setup.firm(member);
            setup.world.entity_mut(member).insert(MemberOf(entity));
        }
    }
    setup.world.init_resource::<ProfitsApart>();
    if !setup.scenario.cartels.is_empty() {
        setup.add(Step::Record, record);
    }
    Ok(())
}

pub(crate) fn profit(firm: &str, day: &Day) -> f64 {
    day.profits.iter().filter(|row| *row.owner == *firm).map(|row| row.profit).sum()
}

/// Members make no side payments, and nothing is expected beforehand: every figure is what happened.
fn record(apart: Res<ProfitsApart>, mut rows: ResMut<Rows>) {
    let (day, rows) = (rows.0.day, &mut rows.0);
    for (cartel, members) in apart.0.iter().filter(|(_, members)| !members.is_empty()) {
        let together: Vec<f64> = members.iter().map(|(member, _)| profit(member, rows)).collect();
        let value: f64 = together.iter().sum();
        let surplus = value - members.iter().map(|(_, alone)| alone).sum::<f64>();
        for ((member, standalone), allocation) in members.iter().cloned().zip(together) {
            rows.allocations.push(AllocationRow {
                day,
                coalition: cartel.clone(),
                member,
                standalone,
                allocation,
            });
        }
        rows.coalitions.push(CoalitionRow::of_cartel(day, cartel.clone(), value, surplus));
    }
}
