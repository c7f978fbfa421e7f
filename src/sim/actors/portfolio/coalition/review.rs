//! The review at which groups merge, split and agree on their shares, and the notice and the cost of leaving.

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::agreement::{Agreement, Agreements};
use super::memory::Memory;
use super::{Coalition, partition, regroup};
use crate::bidding::outlook::{Draw, Outlook};
use crate::bidding::portfolio::Holding;
use crate::bidding::portfolio::valuation::Plans;
use crate::bidding::portfolio::valuation::trials::Trials;
use crate::coalition::formation::{Basis, Change, Formation, Partition};
use crate::coalition::{Group, Values, replaced};
use crate::error::Result;
use crate::results::{Day, FormationRow};
use crate::scenario::{Coalitions, FormationRule};
use crate::sim::actors::portfolio::planning::{KnownPlans, unseen, valuation};
use crate::sim::actors::portfolio::{Der, Outlooks, Player, Portfolio, Rules};
use crate::sim::core::{Rows, SavedState, Setting, Today, TrueCost};
use crate::units::Money;

/// A validated value is a mean over this many mornings like the coming ones, which share the validation
/// scenarios between them. Each further morning costs a plan for every group that is valued.
const VALIDATED_MORNINGS: usize = 4;
/// With fewer scenarios a morning would show no risk.
const LEAST_SCENARIOS_A_MORNING: usize = 2;

/// A split that has been decided, and takes effect on a later day.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Notice {
    given_on: u32,
    group: Group,
    parts: Vec<Group>,
    leavers: Group,
    /// The gain that was expected, and the solver's bounds on it.
    gain: [f64; 3],
}

#[derive(Resource, Default)]
pub(super) struct Departures {
    notices: Vec<Notice>,
    /// Those who leave a group today, once for each time that they do.
    leavers: Vec<usize>,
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
            after: names(&parts, rules).into(),
            gain,
            gain_lower,
            gain_upper,
            reason: format!("notice was given on day {given_on}").into(),
            gain_error: None,
        });
        partition = replaced(&partition, &[group], &parts);
        departures.leavers.extend(leavers);
    }
    commands.queue(move |world: &mut World| regroup(world, &partition));
}

/// One review, on whatever values the players go by.
struct Review<'a> {
    rules: &'a Coalitions,
    basis: Basis,
    seed: u64,
    partition: Partition,
    departures: &'a mut Departures,
    agreements: &'a mut Agreements,
    rows: &'a mut Day,
}

pub(super) fn review(
    (setting, rules, today): (Res<Setting>, Res<Rules>, Res<Today>),
    (outlooks, memory): (Res<Outlooks>, Res<Memory>),
    (mut plans, mut rows): (ResMut<KnownPlans>, ResMut<Rows>),
    (mut departures, mut agreements): (ResMut<Departures>, ResMut<Agreements>),
    (ders, players): (Query<&Der>, Query<(&Player, &Portfolio)>),
    coalitions: Query<&Coalition>,
    mut commands: Commands,
) -> Result<()> {
    let (scenarios, review_days) = (rules.planning.validation_scenarios, rules.coalitions.review_days);
    let basis = rules.coalitions.basis(scenarios);
    let is_due = (today.day() - 1).is_multiple_of(review_days)
        && (rules.coalitions.formation != FormationRule::Fixed || basis != Basis::Planned);
    let Some(outlook) = outlooks.today.as_ref().filter(|_| is_due) else { return Ok(()) };
    let players = players.iter().sort_by_key::<&Player, _>(|player| player.index);
    let holdings: Vec<Vec<Holding>> =
        players.map(|(_, portfolio)| portfolio.holdings(|der| ders.get(der).ok())).collect();
    let mut review = Review {
        rules: &rules.coalitions,
        basis,
        seed: setting.calendar().seed,
        partition: partition(coalitions.iter(), holdings.len()),
        departures: &mut departures,
        agreements: &mut agreements,
        rows: &mut rows.0,
    };
    match basis {
        Basis::Planned => {
            review.hold(&mut valuation((&setting, &rules), outlook, &holdings, &mut plans.0))?
        }
        Basis::Validated => {
            let each = scenarios.div_ceil(VALIDATED_MORNINGS).max(LEAST_SCENARIOS_A_MORNING);
            let days = outlooks.like_days(&setting, review_days, VALIDATED_MORNINGS, each);
            let days: Vec<TrialDay> =
                days.iter().map(|day| (&day.outlook, holdings.clone(), &day.draws[..])).collect();
            review.hold_on_trials((&setting, &rules), &days)?;
        }
        Basis::Realised { .. } => {
            let days = memory
                .0
                .iter()
                .map(|day| (&day.outlook, day.holdings(&holdings), std::slice::from_ref(&day.real)));
            review.hold_on_trials((&setting, &rules), &days.collect::<Vec<_>>())?;
        }
    }
    let partition = review.partition;
    commands.queue(move |world: &mut World| regroup(world, &partition));
    Ok(())
}

/// A morning's outlook, the players' holdings then, and the ways in which the day goes.
type TrialDay<'a> = (&'a Outlook, Vec<Vec<Holding<'a>>>, &'a [Draw]);

impl Review<'_> {
    /// Without a day to go by, as on the first morning of a run that decides on realised values, nothing moves.
    fn hold_on_trials(&mut self, (setting, rules): (&Setting, &Rules), days: &[TrialDay]) -> Result<()> {
        if days.is_empty() {
            return Ok(());
        }
        let mut plans = vec![Plans::default(); days.len()];
        let days = days.iter().zip(&mut plans).map(|((outlook, holdings, draws), plans)| {
            (valuation((setting, rules), outlook, holdings, plans), unseen(setting, draws))
        });
        let mut values = if self.basis == Basis::Validated {
            Trials::on_samples(days.collect())
        } else {
            Trials::on_history(days.collect())
        };
        self.hold(&mut values)?;
        self.agreements.0.clear();
        let parts = self.departures.notices.iter().flat_map(|notice| &notice.parts);
        for group in self.partition.iter().chain(parts).filter(|group| group.len() > 1) {
            let agreement = Agreement::reach(&mut values, self.rules, &self.partition, group, self.seed)?;
            self.agreements.0.insert(group.clone(), agreement);
        }
        Ok(())
    }

    fn hold(&mut self, values: &mut impl Values) -> Result<()> {
        let rules = self.rules;
        let mut formation = Formation::new(values, rules.allocation, self.seed, rules.max_size);
        formation.terms = rules.terms();
        formation.under_notice = self.departures.notices.iter().map(|notice| notice.group.clone()).collect();
        let changes = match rules.formation {
            FormationRule::Fixed => Vec::new(),
            FormationRule::MergeSplit => formation.merge_and_split(&mut self.partition)?,
            FormationRule::Optimal => formation.optimise(&mut self.partition)?,
        };
        self.rows.pooling.moves_solved = formation.screen.solved();
        self.rows.pooling.moves_screened = formation.screen.screened_out();
        changes.into_iter().for_each(|change| self.record(change));
        Ok(())
    }

    fn record(&mut self, change: Change) {
        let (rules, day, is_merge) = (self.rules, self.rows.day, change.after.len() == 1);
        let is_notice = !is_merge && rules.notice_days > 0;
        let gain = change.gain;
        self.rows.formation.push(FormationRow {
            day,
            change: if is_merge {
                "merge"
            } else if is_notice {
                "notice"
            } else {
                "split"
            },
            before: names(&change.before, rules).into(),
            after: names(&change.after, rules).into(),
            gain: gain.found,
            gain_lower: gain.lower,
            gain_upper: gain.upper,
            reason: reason(&change, rules).into(),
            gain_error: (self.basis == Basis::Validated).then_some(change.error),
        });
        if is_notice {
            self.departures.notices.push(Notice {
                given_on: day,
                group: change.before.concat(),
                parts: change.after,
                leavers: change.leavers,
                gain: [gain.found, gain.lower, gain.upper],
            });
        } else {
            self.departures.leavers.extend(change.leavers);
        }
    }
}

fn names(groups: &[Group], rules: &Coalitions) -> String {
    groups.iter().map(|group| rules.name(group)).collect::<Vec<_>>().join(" | ")
}

fn reason(change: &Change, rules: &Coalitions) -> String {
    // Adding zero after rounding keeps a loss within the noise from showing as -0.00.
    let gains = change.gains.iter().map(|&(player, gain)| {
        format!("{} {:+.2}", rules.players[player].name, (100.0 * gain).round() / 100.0 + 0.0)
    });
    let gains = gains.collect::<Vec<_>>().join(", ");
    if gains.is_empty() {
        "a step to the partition of greatest total value".to_owned()
    } else if change.is_unilateral {
        format!("{} gains by leaving: {gains}", rules.name(&change.leavers))
    } else if change.error > 0.0 {
        format!("no member loses beyond the error: {gains}")
    } else {
        format!("no member loses: {gains}")
    }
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
