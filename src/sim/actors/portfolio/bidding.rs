//! A portfolio's plan as day-ahead orders.

use bevy_ecs::prelude::*;

use super::{Der, Outlooks, Portfolio};
use crate::sim::core::{MemberOf, Orders, Setting};
use crate::units::Market;

/// A coalition's member works out its bids too, but does not submit them.
pub(super) fn bid(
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
        portfolio
            .bids
            .iter()
            .for_each(|(&bus, bids)| orders.submit_intervals(Market::DayAhead, bus, bids.clone()));
        for (index, &entity) in portfolio.ders.iter().enumerate() {
            let Ok(mut der) = ders.get_mut(entity) else { continue };
            let by_future: Vec<_> = portfolio
                .plan
                .courses
                .iter()
                .map(|course| der.asset.kind.mean_mw(der.state, &course.operations[index]))
                .collect();
            let expected = |interval: usize| -> f64 {
                by_future.iter().zip(&probabilities).map(|(mw, probability)| probability * mw[interval]).sum()
            };
            der.expected_mw = (0..outlook.intervals.count()).map(expected).collect();
        }
    }
}
