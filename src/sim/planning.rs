//! Valuing groups of players on the morning's outlook: who joins whom, and what each will bid.

use bevy_ecs::prelude::*;

use super::actor::Actor;
use super::checkpoint::Lasting;
use super::clock::{Given, Today};
use super::coalition::{Coalition, MemberOf, regroup};
use super::outlook::Outlooks;
use super::portfolio::{Der, Player, Trader, setting};
use super::record::Rows;
use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::valuation::{Plans, Valuation};
use crate::bidding::portfolio::{Holding, Portfolio};
use crate::coalition::formation::{Change, Formation, Partition};
use crate::coalition::{Group, Values};
use crate::error::Result;
use crate::results::FormationRow;
use crate::scenario::{Coalitions, FormationRule};

/// What the review found serves the bids, and what has not changed serves tomorrow.
#[derive(Resource, Default)]
pub(super) struct KnownPlans(Plans);

fn valuation<'a>(
    given: &Given,
    outlook: &'a Outlook,
    holdings: &'a [Vec<Holding<'a>>],
    plans: &'a mut KnownPlans,
) -> Valuation<'a> {
    Valuation::new(
        holdings,
        given.planning.risk,
        setting(given, outlook),
        given.coalitions.cost_per_member,
        &mut plans.0,
    )
}

pub(super) fn review(
    (given, today, outlooks): (Res<Given>, Res<Today>, Res<Outlooks>),
    (mut plans, mut rows): (ResMut<KnownPlans>, ResMut<Rows>),
    ders: Query<&Der>,
    players: Query<(&Player, &Trader, Has<MemberOf>)>,
    coalitions: Query<&Coalition>,
    mut commands: Commands,
) -> Result<()> {
    let rules = &given.coalitions;
    let is_due =
        rules.formation != FormationRule::Fixed && (today.day() - 1).is_multiple_of(rules.review_days);
    let Some(outlook) = outlooks.today.as_ref().filter(|_| is_due) else { return Ok(()) };
    let players: Vec<_> = players.iter().sort_by_key::<&Player, _>(|player| player.0).collect();
    let holdings: Vec<Vec<Holding>> =
        players.iter().map(|(_, trader, _)| trader.holdings(|der| ders.get(der).ok())).collect();
    let alone = players.iter().filter(|(.., is_member)| !is_member).map(|(player, ..)| vec![player.0]);
    let mut partition: Partition =
        coalitions.iter().map(|coalition| coalition.group.clone()).chain(alone).collect();
    partition.sort();

    let mut values = valuation(&given, outlook, &holdings, &mut plans);
    let mut formation = Formation {
        values: &mut values,
        rule: rules.allocation,
        seed: given.calendar().seed,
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
    (given, today, outlooks): (Res<Given>, Res<Today>, Res<Outlooks>),
    (mut plans, mut rows): (ResMut<KnownPlans>, ResMut<Rows>),
    ders: Query<&Der>,
    mut players: Query<(&Player, &mut Trader, Has<MemberOf>)>,
    mut coalitions: Query<(&Actor, &mut Coalition, &mut Trader), Without<Player>>,
) -> Result<()> {
    let Some(outlook) = &outlooks.today else { return Ok(()) };
    let players: Vec<_> = players.iter_mut().sort_by_key::<&Player, _>(|player| player.0).collect();
    let holdings: Vec<Vec<Holding>> =
        players.iter().map(|(_, trader, _)| trader.holdings(|der| ders.get(der).ok())).collect();
    let mut values = valuation(&given, outlook, &holdings, &mut plans);

    // A player's own attitude to risk holds only while it is alone.
    let own_risk = |player: usize, is_member: bool| {
        Some(given.owners[given.coalitions.players[player].owner].risk)
            .filter(|&risk| !is_member && risk != given.planning.risk)
    };
    let common = players.iter().filter(|(player, _, is_member)| own_risk(player.0, *is_member).is_none());
    values.prepare(&common.map(|(player, ..)| vec![player.0]).collect::<Vec<_>>())?;
    for (&Player(player), mut trader, is_member) in players {
        trader.plan = match own_risk(player, is_member) {
            None => values.plan(&[player]).clone(),
            Some(risk) => Portfolio { risk, ..values.portfolio(&[player]) }.plan(None)?,
        };
    }
    for (_, mut coalition, mut trader) in coalitions.iter_mut().sort::<&Actor>() {
        rows.0.stability.push(coalition.appraise(&mut values, &given, today.day())?);
        trader.plan = values.plan(&coalition.group).clone();
    }
    Ok(())
}

impl Lasting for KnownPlans {
    type Saved = Plans;

    fn saved(&self) -> Self::Saved {
        self.0.clone()
    }

    fn restore(&mut self, plans: Plans) {
        self.0 = plans;
    }
}
