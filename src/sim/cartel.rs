//! What a cartel gains over its members' bidding apart.

use bevy_ecs::prelude::*;

use super::clock::Given;
use super::record::Rows;
use crate::results::{AllocationRow, CoalitionRow, Day};
use crate::scenario::Cartel;

/// For each cartel, its members' profits today in a run that lacks only that cartel. Empty if there are no such runs.
#[derive(Resource, Default)]
pub(super) struct Apart(pub Vec<Vec<f64>>);

pub(super) fn profits(cartel: &Cartel, day: &Day) -> Vec<f64> {
    let profit =
        |member: &String| day.profits.iter().filter(|row| *row.owner == **member).map(|row| row.profit).sum();
    cartel.members.iter().map(profit).collect()
}

/// Members make no side payments, and nothing is expected beforehand: every figure is what happened.
pub(super) fn record(given: Res<Given>, apart: Res<Apart>, mut rows: ResMut<Rows>) {
    let rows = &mut rows.0;
    for (cartel, apart) in given.cartels.iter().zip(&apart.0) {
        let (day, together) = (rows.day, profits(cartel, rows));
        let value: f64 = together.iter().sum();
        let surplus = value - apart.iter().sum::<f64>();
        let coalition: std::sync::Arc<str> = cartel.name.as_str().into();
        for ((member, &standalone), allocation) in cartel.members.iter().zip(apart).zip(together) {
            rows.allocations.push(AllocationRow {
                day,
                coalition: coalition.clone(),
                member: member.as_str().into(),
                standalone,
                allocation,
            });
        }
        rows.coalitions.push(CoalitionRow {
            day,
            coalition,
            value,
            surplus,
            surplus_lower: surplus,
            surplus_upper: surplus,
            realised_surplus: surplus,
        });
    }
}
