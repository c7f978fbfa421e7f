//! Regret: what a firm would have gained over some days by one fixed rule, and by its best offer in each hour.

mod trace;

use serde::{Deserialize, Serialize};

use super::action::{Action, ActionKind, ActionRange};
use super::deviation::Deviation;
use crate::error::Result;
use crate::math::spread::Spread;
pub(crate) use trace::Trace;

/// The kinds of fixed rule that are tried.
pub(crate) const RULES: [ActionKind; 3] = [ActionKind::Price, ActionKind::Quantity, ActionKind::Slope];

/// What a firm could have gained in a sampled interval, for each of its hours, or on a whole day.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Gains {
    /// The hours that it stands for, or 1 for a day.
    pub weight: f64,
    /// For each of the [`RULES`].
    pub traces: Vec<Trace>,
    /// By the best offers that were found for it alone.
    pub hindsight: f64,
}

impl Gains {
    /// On a network, the search for hindsight also raises the price at each of the firm's buses alone.
    pub(crate) fn in_interval(deviation: &mut Deviation, range: ActionRange, hours: f64) -> Result<Self> {
        /// A search at one bus gets this many times fewer trials.
        const THRIFT: usize = 3;

        let (actual, buses) = (deviation.earned([])?.profit, deviation.buses());
        let all: Vec<usize> = (0..buses.len()).collect();
        let traces: Vec<Trace> = RULES
            .into_iter()
            .map(|kind| Trace::of(deviation, &all, (kind, range), actual, 1))
            .collect::<Result<_>>()?;
        let mut hindsight = traces.iter().map(|trace| trace.best().1).fold(0.0, f64::max);
        for first in all.iter().copied().filter(|&unit| !buses[..unit].contains(&buses[unit])) {
            let units: Vec<usize> = all.iter().copied().filter(|&unit| buses[unit] == buses[first]).collect();
            if units.len() < all.len() && deviation.has_limits() {
                hindsight = hindsight
                    .max(Trace::of(deviation, &units, (ActionKind::Price, range), actual, THRIFT)?.best().1);
            }
        }
        Ok(Self { weight: hours, traces, hindsight })
    }

    /// The best of its rules, if that gains.
    pub(crate) fn best_action(&self, range: ActionRange) -> Action {
        let best =
            RULES.into_iter().zip(self.traces.iter().map(Trace::best)).max_by(|a, b| a.1.1.total_cmp(&b.1.1));
        best.map_or(Action::TRUE_COST, |(kind, (position, _))| range.action(kind, position))
    }
}

/// The position of one rule at which some samples together gain most, and that gain.
pub(crate) fn best_position<'a>(samples: impl Iterator<Item = &'a Gains> + Clone, rule: usize) -> (f64, f64) {
    /// Of all the positions that were tried, so many are looked at, and then as many again around the best, and so on.
    const LOOKED_AT: usize = 200;

    let total = |position: f64| {
        samples.clone().map(|sample| sample.weight * sample.traces[rule].at(position)).sum::<f64>()
    };
    let mut tried: Vec<f64> =
        samples.clone().flat_map(|sample| &sample.traces[rule].0).map(|point| point.0).collect();
    tried.sort_by(f64::total_cmp);
    tried.dedup();
    // A sharp peak of the sum is one of a sample's own.
    let mut candidates: Vec<f64> = samples.clone().map(|sample| sample.traces[rule].best().0).collect();
    candidates.sort_by(f64::total_cmp);
    candidates.dedup();
    let (mut around, mut best) = (&tried[..], (0.0, f64::MIN));
    loop {
        let stride = around.len().div_ceil(LOOKED_AT).max(1);
        for position in around.iter().copied().step_by(stride).chain(candidates.drain(..)) {
            best = Some((position, total(position))).filter(|next| next.1 > best.1).unwrap_or(best);
        }
        if stride == 1 {
            return best;
        }
        let centre = tried.partition_point(|&position| position < best.0);
        around = &tried[centre.saturating_sub(stride)..tried.len().min(centre + stride)];
    }
}

/// A sampled day.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SampledDay {
    pub gains: Vec<Gains>,
    /// The share of its intervals that were sampled.
    pub share: f64,
}

/// What a firm could have gained on the mean day.
pub(crate) struct Verdict {
    pub rule: ActionKind,
    pub position: f64,
    pub gain: f64,
    /// Of that gain, from sampling. Absent if one sample stands for many.
    pub standard_error: Option<f64>,
    pub hindsight: f64,
}

impl Verdict {
    /// From a sample of `all_days`. `None` if it is empty.
    pub(crate) fn of(days: &[SampledDay], all_days: u32) -> Option<Self> {
        let (samples, count) = (days.iter().flat_map(|day| &day.gains), days.len() as f64);
        samples.clone().next()?;
        let by_rule = (0..RULES.len()).map(|rule| (rule, best_position(samples.clone(), rule)));
        let (rule, (position, total)) =
            by_rule.reduce(|best, next| if next.1.1 > best.1.1 { next } else { best })?;
        let hindsight: f64 = samples.map(|sample| sample.weight * sample.hindsight).sum();
        Some(Self {
            rule: RULES[rule],
            position,
            gain: total / count,
            standard_error: standard_error(days, all_days, |sample| sample.traces[rule].at(position)),
            hindsight: hindsight.max(total) / count,
        })
    }
}

/// Of the daily mean of a figure, where days are sampled and then intervals within them (Cochran, 1977, chapter 10).
fn standard_error(days: &[SampledDay], all_days: u32, figure: impl Fn(&Gains) -> f64) -> Option<f64> {
    let (count, share_of_days) = (days.len() as f64, days.len() as f64 / f64::from(all_days));
    let totals: Spread =
        days.iter().map(|day| day.gains.iter().map(|own| own.weight * figure(own)).sum::<f64>()).collect();
    let between = (days.len() > 1).then(|| totals.deviation().powi(2) / count);
    let within = |day: &SampledDay| {
        let (hours, spread): (f64, Spread) =
            (day.gains.iter().map(|own| own.weight).sum(), day.gains.iter().map(&figure).collect());
        match day.gains.len() {
            _ if day.share >= 1.0 => Some(0.0),
            0 | 1 => None,
            picks => Some((1.0 - day.share) * (hours * spread.deviation()).powi(2) / picks as f64),
        }
    };
    // With one interval a day, the days' own spread holds both kinds of error.
    let Some(within) = days.iter().map(within).sum::<Option<f64>>() else { return between.map(f64::sqrt) };
    let between = if share_of_days < 1.0 { (1.0 - share_of_days) * between? } else { 0.0 };
    Some((between + share_of_days * within / (count * count)).sqrt())
}
