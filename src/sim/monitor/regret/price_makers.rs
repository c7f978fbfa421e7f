//! The regret of price-making portfolios, which measure their own deviations on every day of the window.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Regrets, share_of_profit};
use crate::results::RegretRow;
use crate::sim::core::{Actor, CapacitySeller, MemberOf, Members, Rows, SelfDispatched, Today};

/// A price maker's sums over its days in the window.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PriceMakerRecord {
    first_day: u32,
    last_day: u32,
    /// A coalition may stand on only some of the days between.
    days: u32,
    profit: f64,
    best_gain: f64,
    /// Each rule's parameter and gain.
    rule_gains: Vec<(f64, f64)>,
}

pub(super) fn measure(
    (today, rows): (Res<Today>, Res<Rows>),
    mut regrets: ResMut<Regrets>,
    portfolios: Query<(Entity, &Actor, &SelfDispatched, Option<&Members>), Without<MemberOf>>,
    earners: Query<(&Actor, Option<&CapacitySeller>)>,
) {
    let energy_profit = |(actor, capacity): (&Actor, Option<&CapacitySeller>)| {
        let profit = rows.0.profits.iter().find(|row| row.actor == actor.name).map_or(0.0, |row| row.profit);
        profit - capacity.map_or(0.0, |own| own.payment)
    };
    for (entity, actor, declared, members) in portfolios {
        let Some(hindsight) = &declared.hindsight else { continue };
        let new = || PriceMakerRecord {
            first_day: today.day(),
            rule_gains: hindsight.rule_gains.iter().map(|&(parameter, _)| (parameter, 0.0)).collect(),
            ..PriceMakerRecord::default()
        };
        let record = regrets.price_makers.entry(actor.name.clone()).or_insert_with(new);
        let entities = [entity].into_iter().chain(members.into_iter().flat_map(|members| members.iter()));
        record.profit += entities.flat_map(|entity| earners.get(entity)).map(energy_profit).sum::<f64>();
        (record.last_day, record.days) = (today.day(), record.days + 1);
        record.best_gain += hindsight.best_gain;
        record.rule_gains.iter_mut().zip(&hindsight.rule_gains).for_each(|(total, rule)| total.1 += rule.1);
    }
}

impl PriceMakerRecord {
    pub(super) fn row(&self, name: &Arc<str>, least_profit: f64) -> RegretRow {
        let better = |best: (f64, f64), &rule: &(f64, f64)| if rule.1 > best.1 { rule } else { best };
        let (best_parameter, total_gain) = self.rule_gains.iter().fold((0.0, 0.0), better);
        let [profit, gain, best_gain] =
            [self.profit, total_gain, self.best_gain].map(|total| total / f64::from(self.days));
        RegretRow {
            firm: name.clone(),
            profit,
            best_fixed_profit: profit + gain,
            hindsight_profit: profit + best_gain,
            regret: share_of_profit(gain, (profit + gain).max(least_profit)),
            standard_error: Some(0.0),
            best_rule: "plan",
            best_parameter,
            first_day: self.first_day,
            day: self.last_day,
        }
    }
}
