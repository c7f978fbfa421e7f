//! Valuing groups of players on the morning's outlook: who joins whom, and what each will bid.

use bevy_ecs::prelude::*;

use super::coalition::{Coalition, regroup};
use super::{Der, Outlooks, Player, Portfolio, Rules};
use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::valuation::{Plans, Valuation};
use crate::bidding::portfolio::{self as problem, Holding};
use crate::coalition::formation::{Change, Formation, Partition};
use crate::coalition::{Group, Values};
use crate::error::Result;
use crate::results::FormationRow;
use crate::scenario::{Coalitions, FormationRule};
use crate::sim::core::{Actor, MemberOf, Rows, SavedState, Setting, Today};

/// What the review found serves the bids, and what has not changed serves tomorrow.
#[derive(Resource, Default)]
pub(super) struct KnownPlans(Plans);

fn valuation<'a>(
    (setting, rules): (&Setting, &Rules),
    outlook: &'a Outlook,
    holdings: &'a [Vec<Holding<'a>>],
    plans: &'a mut KnownPlans,
) -> Valuation<'a> {
    Valuation::new(
        holdings,
        rules.planning.risk,
        rules.problem(setting, outlook),
        rules.coalitions.cost_per_member,
        &mut plans.0,
    )
}

pub(super) fn review(
    (setting, rules, today, outlooks): (Res<Setting>, Res<Rules>, Res<Today>, Res<Outlooks>),
    (mut plans, mut rows): (ResMut<KnownPlans>, ResMut<Rows>),
    ders: Query<&Der>,
    players: Query<(&Player, &Portfolio, Has<MemberOf>)>,
    coalitions: Query<&Coalition>,
    mut commands: Commands,
) -> Result<()> {
    let (all_rules, rules) = (&*rules, &rules.coalitions);
    let is_due =
        rules.formation != FormationRule::Fixed && (today.day() - 1).is_multiple_of(rules.review_days);
    let Some(outlook) = outlooks.today.as_ref().filter(|_| is_due) else { return Ok(()) };
    let players: Vec<_> = players.iter().sort_by_key::<&Player, _>(|player| player.index).collect();
    let holdings: Vec<Vec<Holding>> =
        players.iter().map(|(_, portfolio, _)| portfolio.holdings(|der| ders.get(der).ok())).collect();
    let alone = players.iter().filter(|(.., is_member)| !is_member).map(|(player, ..)| vec![player.index]);
    let mut partition: Partition =
        coalitions.iter().map(|coalition| coalition.group.clone()).chain(alone).collect();
    partition.sort();

    let mut values = valuation((&setting, all_rules), outlook, &holdings, &mut plans);
    let mut formation = Formation {
        values: &mut values,
        rule: rules.allocation,
        seed: setting.calendar().seed,
        max_size: rules.max_size,
    };
    let changes = if rules.formation == FormationRule::Optimal {
        formation.optimise(&mut partition)?
    } else {
        formation.merge_and_split(&mut partition)?
    };
    rows.0.formation = changes.iter().map(|change| describe(change, rules, today.day())).collect();
    commands.queue(move |world: &mut World| regroup(world, &partition));
    Ok(())
}

fn describe(change: &Change, rules: &Coalitions, day: u32) -> FormationRow {
    let Change { before, after, gain, gains } = change;
    let names = |groups: &[Group]| {
        groups.iter().map(|group| rules.name(group)).collect::<Vec<_>>().join(" | ").into()
    };
    // Adding zero after rounding keeps a loss within the noise from showing as -0.00.
    let gains: Vec<String> = gains
        .iter()
        .map(|&(player, gain)| {
            format!("{} {:+.2}", rules.players[player].name, (100.0 * gain).round() / 100.0 + 0.0)
        })
        .collect();
    let reason = if gains.is_empty() {
        "a step to the partition of greatest total value".to_owned()
    } else {
        format!("no member loses: {}", gains.join(", "))
    };
    FormationRow {
        day,
        change: if after.len() == 1 { "merge" } else { "split" },
        before: names(before),
        after: names(after),
        gain: gain.found,
        gain_lower: gain.lower,
        gain_upper: gain.upper,
        reason: reason.into(),
    }
}

pub(super) fn plan(
    (setting, rules, today, outlooks): (Res<Setting>, Res<Rules>, Res<Today>, Res<Outlooks>),
    (mut plans, mut rows): (ResMut<KnownPlans>, ResMut<Rows>),
    ders: Query<&Der>,
    mut players: Query<(&Player, &mut Portfolio, Has<MemberOf>)>,
    mut coalitions: Query<(&Actor, &mut Coalition, &mut Portfolio), Without<Player>>,
) -> Result<()> {
    let Some(outlook) = &outlooks.today else { return Ok(()) };
    let players: Vec<_> = players.iter_mut().sort_by_key::<&Player, _>(|player| player.index).collect();
    let holdings: Vec<Vec<Holding>> =
        players.iter().map(|(_, portfolio, _)| portfolio.holdings(|der| ders.get(der).ok())).collect();
    let mut values = valuation((&setting, &rules), outlook, &holdings, &mut plans);

    let own_risk = |player: &Player, is_member: bool| {
        Some(player.risk).filter(|&risk| !is_member && risk != rules.planning.risk)
    };
    let common = players.iter().filter(|(player, _, is_member)| own_risk(player, *is_member).is_none());
    values.prepare(&common.map(|(player, ..)| vec![player.index]).collect::<Vec<_>>())?;
    for (own, mut portfolio, is_member) in players {
        let player = own.index;
        portfolio.plan = match own_risk(own, is_member) {
            None => values.plan(&[player]).clone(),
            Some(risk) => problem::Portfolio { risk, ..values.portfolio(&[player]) }.plan(None)?,
        };
    }
    for (_, mut coalition, mut portfolio) in coalitions.iter_mut().sort::<&Actor>() {
        rows.0.stability.push(coalition.appraise(
            &mut values,
            &rules.coalitions,
            setting.calendar().seed,
            today.day(),
        )?);
        portfolio.plan = values.plan(&coalition.group).clone();
    }
    Ok(())
}

impl SavedState for KnownPlans {
    type Saved = Plans;

    fn save(&self) -> Self::Saved {
        self.0.clone()
    }

    fn restore(&mut self, plans: Plans) {
        self.0 = plans;
    }
}
