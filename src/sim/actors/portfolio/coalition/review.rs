//! The review at which groups merge, split and agree on their shares.

use bevy_ecs::prelude::*;

use super::agreement::{Agreement, Agreements};
use super::departures::{Departures, Notice};
use super::memory::Memory;
use super::{Coalition, partition, regroup};
use crate::bidding::outlook::{Draw, Outlook};
use crate::bidding::portfolio::Holding;
use crate::bidding::portfolio::valuation::Plans;
use crate::bidding::portfolio::valuation::rivalry::Rivalry;
use crate::bidding::portfolio::valuation::trials::Trials;
use crate::coalition::formation::{Basis, Change, Formation, Partition};
use crate::coalition::{Values, replaced};
use crate::error::Result;
use crate::results::{Day, FormationRow};
use crate::scenario::{Coalitions, FormationRule};
use crate::sim::actors::portfolio::planning::{KnownPlans, unseen, valuation};
use crate::sim::actors::portfolio::{Der, ExpectedCurves, Outlooks, Player, Portfolio, Rules};
use crate::sim::core::{Rows, Setting, Today};

/// A validated value is a mean over this many mornings like the coming ones, which share the validation
/// scenarios between them. Each further morning costs a plan for every group that is valued.
const VALIDATED_MORNINGS: usize = 4;
/// With fewer scenarios a morning would show no risk.
const LEAST_SCENARIOS_A_MORNING: usize = 2;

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
    (outlooks, curves, memory): (Res<Outlooks>, Res<ExpectedCurves>, Res<Memory>),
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
    let each = scenarios.div_ceil(VALIDATED_MORNINGS).max(LEAST_SCENARIOS_A_MORNING);
    let like_days = if basis == Basis::Validated {
        outlooks.like_days(&setting, review_days, VALIDATED_MORNINGS, each)
    } else {
        Vec::new()
    };
    let imagined = like_days.iter().map(|day| (&day.outlook, holdings.clone(), &day.draws[..]));
    let remembered =
        memory.0.iter().map(|day| (&day.outlook, day.holdings(&holdings), std::slice::from_ref(&day.real)));
    let days: Vec<TrialDay> = imagined.chain(remembered).collect();
    let mut trial_plans = vec![Plans::default(); days.len()];
    let days = days.iter().zip(&mut trial_plans).map(|((outlook, holdings, draws), plans)| {
        (valuation((&setting, &rules), outlook, holdings, plans), unseen(&setting, draws))
    });
    let mut trials = match basis {
        Basis::Planned => None,
        Basis::Validated => Some(Trials::on_samples(days.collect())),
        // On the first morning there is nothing to go by, and nothing moves.
        Basis::Realised { .. } if memory.0.is_empty() => return Ok(()),
        Basis::Realised { .. } => Some(Trials::on_history(days.collect())),
    };
    let mut planned = valuation((&setting, &rules), outlook, &holdings, &mut plans.0);
    let outsiders = rules.coalitions.outsiders;
    match (&curves.today, &mut trials) {
        (None, None) => review.hold(&mut planned),
        (None, Some(trials)) => review.hold(trials),
        (Some(curves), None) => review.hold(&mut Rivalry::new(&mut planned, curves, outsiders)),
        (Some(curves), Some(trials)) => {
            review.hold(&mut Rivalry::new(&mut planned, curves, outsiders).corrected_by(trials))
        }
    }?;
    let partition = review.partition;
    commands.queue(move |world: &mut World| regroup(world, &partition));
    Ok(())
}

/// A morning's outlook, the players' holdings then, and the ways in which the day goes.
type TrialDay<'a> = (&'a Outlook, Vec<Vec<Holding<'a>>>, &'a [Draw]);

impl Review<'_> {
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
        if self.basis == Basis::Planned { Ok(()) } else { self.agree_on_shares(values) }
    }

    /// For the standing groups, and for those that will stand once the notices have run out.
    fn agree_on_shares(&mut self, values: &mut impl Values) -> Result<()> {
        let later = self.departures.notices.iter().fold(self.partition.clone(), |partition, notice| {
            replaced(&partition, std::slice::from_ref(&notice.group), &notice.parts)
        });
        self.agreements.0.clear();
        for partition in [&self.partition, &later] {
            for group in partition.iter().filter(|group| group.len() > 1) {
                if self.agreements.of(group).is_none() {
                    values.assume(partition);
                    let agreement = Agreement::reach(values, self.rules, partition, group, self.seed)?;
                    self.agreements.0.insert(group.clone(), agreement);
                }
            }
        }
        Ok(())
    }

    fn record(&mut self, change: Change) {
        let (rules, day, is_merge) = (self.rules, self.rows.day, change.after.len() == 1);
        let is_notice = !is_merge && rules.notice_days > 0;
        let gain = change.gain;
        let error = (self.basis == Basis::Validated)
            .then(|| format!("; the gain has a standard error of {:.2}", change.error));
        self.rows.formation.push(FormationRow {
            day,
            change: if is_merge {
                "merge"
            } else if is_notice {
                "notice"
            } else {
                "split"
            },
            before: rules.names(&change.before).into(),
            after: rules.names(&change.after).into(),
            gain: gain.found,
            gain_lower: gain.lower,
            gain_upper: gain.upper,
            reason: (reason(&change, rules) + &error.unwrap_or_default()).into(),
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
