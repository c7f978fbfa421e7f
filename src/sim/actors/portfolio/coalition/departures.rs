//! The notice that members give before they leave a group, and what leaving costs them.

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Coalition, partition, regroup};
use crate::coalition::{Group, replaced};
use crate::results::FormationRow;
use crate::sim::actors::portfolio::{Player, Rules};
use crate::sim::core::{Rows, SavedState, Today, TrueCost};
use crate::units::Money;

/// A split that has been decided, and takes effect on a later day.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Notice {
    pub given_on: u32,
    pub group: Group,
    pub parts: Vec<Group>,
    pub leavers: Group,
    /// The gain that was expected, and the solver's bounds on it.
    pub gain: [f64; 3],
}

#[derive(Resource, Default)]
pub(super) struct Departures {
    pub notices: Vec<Notice>,
    /// Those who leave a group today, once for each time that they do.
    pub leavers: Vec<usize>,
}

/// Splits the groups whose notice has run out.
pub(super) fn end_notices(
    (rules, today): (Res<Rules>, Res<Today>),
    (mut departures, mut rows): (ResMut<Departures>, ResMut<Rows>),
    coalitions: Query<&Coalition>,
    mut commands: Commands,
) {
    let rules = &rules.coalitions;
    let is_over = |notice: &mut Notice| notice.given_on + rules.notice_days <= today.day();
    let ended: Vec<Notice> = departures.notices.extract_if(.., is_over).collect();
    if ended.is_empty() {
        return;
    }
    let mut partition = partition(coalitions.iter(), rules.players.len());
    for Notice { given_on, group, parts, leavers, gain: [gain, gain_lower, gain_upper] } in ended {
        rows.0.formation.push(FormationRow {
            day: today.day(),
            change: "split",
            before: rules.name(&group).into(),
            after: rules.names(&parts).into(),
            gain,
            gain_lower,
            gain_upper,
            reason: format!("notice was given on day {given_on}").into(),
        });
        partition = replaced(&partition, &[group], &parts);
        departures.leavers.extend(leavers);
    }
    commands.queue(move |world: &mut World| regroup(world, &partition));
}

/// The switching cost is the leaver's own, and no coalition makes it good.
pub(super) fn charge_leavers(
    rules: Res<Rules>,
    mut departures: ResMut<Departures>,
    players: Query<(&Player, &mut TrueCost)>,
) {
    for (player, mut cost) in players {
        let times = departures.leavers.iter().filter(|&&leaver| leaver == player.index).count();
        cost.0 += Money(rules.coalitions.switching_cost * times as f64);
    }
    departures.leavers.clear();
}

impl SavedState for Departures {
    type Saved = Vec<Notice>;

    fn save(&self) -> Self::Saved {
        self.notices.clone()
    }

    fn restore(&mut self, notices: Self::Saved) {
        self.notices = notices;
    }
}
