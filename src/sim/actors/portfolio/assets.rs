//! The assets of portfolios: their state from day to day, and the record of what each did.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::Portfolio;
use crate::bidding::portfolio::Operation;
use crate::bidding::portfolio::asset::{Asset, State};
use crate::results::{ScheduleRow, UnservedRow};
use crate::scenario::Owner;
use crate::sim::core::{MemberOf, Ownership, Rows, SavedState, SelfDispatched, Setting, Stamp, Today};
use crate::units::Market;

/// A distributed energy resource (DER) or a curtailment contract.
#[derive(Component)]
pub(super) struct Der {
    pub asset: Asset,
    /// What its state is saved under.
    key: String,
    pub offers_curve: bool,
    /// As it stood last midnight.
    pub state: State,
    /// What it was expected to inject in each day-ahead interval when its position was bid.
    pub expected_mw: Vec<f64>,
    /// What it did in each interval of the day's last market.
    pub operation: Operation,
}

impl Der {
    pub(super) fn new(owner: &Owner, asset: &Asset) -> Self {
        Self {
            asset: asset.clone(),
            key: format!("{}\n{}", owner.name, asset.name),
            offers_curve: owner.offers_curve,
            state: asset.kind.initial_state(),
            expected_mw: Vec::new(),
            operation: Operation::default(),
        }
    }

    /// Its mean injection in each of a market's intervals.
    fn mean_mw(&self, market: Market) -> Vec<f64> {
        if market == Market::DayAhead {
            self.expected_mw.clone()
        } else {
            self.asset.kind.mean_mw(self.state, &self.operation)
        }
    }
}

/// Tells the monitor whose assets stand behind each portfolio's trades.
pub(super) fn declare_owners(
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
                let injected = der.mean_mw(market);
                let total = by_owner
                    .entry(ownership.owner(entity).clone())
                    .or_insert_with(|| vec![0.0; injected.len()]);
                total.iter_mut().zip(injected).for_each(|(total, mw)| *total += mw);
            }
        }
    }
}

/// Records what each asset did, and carries its state into tomorrow.
pub(super) fn close_day(
    (today, ownership): (Res<Today>, Ownership),
    mut rows: ResMut<Rows>,
    mut ders: Query<(Entity, &mut Der)>,
) {
    let mut ders: Vec<_> = ders.iter_mut().map(|(entity, der)| (ownership.owner(entity), der)).collect();
    ders.sort_by(|a, b| (a.0, &a.1.asset.name).cmp(&(b.0, &b.1.asset.name)));
    for (owner, mut der) in ders {
        let Der { asset: Asset { name, kind, .. }, state, operation, .. } = &*der;
        let (asset, levels): (Arc<str>, _) = (name.as_str().into(), kind.levels(*state, operation));
        for (index, mw) in kind.mean_mw(*state, operation).into_iter().enumerate() {
            let Stamp { day, hour, time, minutes } = today.stamp(today.intervals(Market::RealTime), index);
            rows.0.schedules.push(ScheduleRow {
                day,
                hour,
                time,
                owner: owner.clone(),
                asset: asset.clone(),
                kind: kind.name(),
                mw,
                stored_mwh: levels.as_ref().map(|levels| levels[index]),
                minutes,
            });
        }
        if operation.unserved_mwh > 0.0 {
            let (day, mwh) = (today.day(), operation.unserved_mwh);
            rows.0.unserved.push(UnservedRow { day, owner: owner.clone(), asset, mwh });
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
