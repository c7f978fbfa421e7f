//! A firm's gain as a function of one rule's position, followed closely where it bends or jumps.

use serde::{Deserialize, Serialize};

use crate::bidding::action::{Action, ActionKind, ActionRange};
use crate::bidding::deviation::{Deviation, Earned};
use crate::error::Result;

/// The range is first tried in so many even steps.
const FIRST_STEPS: usize = 6;
const MOST_TRIALS: usize = 56;
const NARROWEST: f64 = 1e-5;
/// A straight line between two trials will do if it errs by less than this share of the largest profit.
const TOLERANCE: f64 = 1e-3;
/// An error counts this much less where profits are less than `NEAR_THE_TOP` of the way from the lowest to the highest.
const FAR_FROM_THE_TOP: f64 = 0.1;
const NEAR_THE_TOP: f64 = 0.8;

/// Positions in rising order, each with its gain. Between them the gain is taken to run straight.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Trace(pub Vec<(f64, f64)>);

struct Trial {
    position: f64,
    earned: Earned,
    /// How far a straight line to the next trial may err.
    error: f64,
}

impl Trace {
    /// Over `actual`, for an action of these units, in at most `MOST_TRIALS / thrift` trials.
    pub(crate) fn of(
        deviation: &mut Deviation,
        units: &[usize],
        (kind, range): (ActionKind, ActionRange),
        actual: f64,
        thrift: usize,
    ) -> Result<Self> {
        let is_monotone = deviation.is_monotone();
        let mut trial = |position: f64| {
            deviation.earned_by(range.action(kind, position), units).map(|earned| Trial {
                position,
                earned,
                error: f64::MAX,
            })
        };
        let price = |trial: &Trial| match range.action(kind, trial.position) {
            action @ (Action::Price(_) | Action::Markup(_)) if kind == ActionKind::Price => {
                range.parameter(kind, action)
            }
            _ => 0.0,
        };
        // Sales that are lost between two asking prices could have been kept up to just under the higher one.
        let hidden_gain = |low: &Trial, high: &Trial| {
            (low.earned.sold_mw - high.earned.sold_mw).abs() * (price(high) - price(low))
        };
        let mut trials: Vec<Trial> =
            (0..=FIRST_STEPS).map(|step| trial(step as f64 / FIRST_STEPS as f64)).collect::<Result<_>>()?;
        while trials.len() < MOST_TRIALS / thrift {
            let profits = || trials.iter().map(|trial| trial.earned.profit);
            let (lowest, highest) = (profits().fold(f64::MAX, f64::min), profits().fold(f64::MIN, f64::max));
            let urgency = |pair: &[Trial]| {
                let (low, high) = (&pair[0], &pair[1]);
                let is_done = high.position - low.position < NARROWEST
                    || (is_monotone && low.earned.is_like(high.earned));
                let top = low.earned.profit.max(high.earned.profit) + hidden_gain(low, high);
                let weight =
                    if top >= lowest + NEAR_THE_TOP * (highest - lowest) { 1.0 } else { FAR_FROM_THE_TOP };
                if is_done { 0.0 } else { weight * low.error }
            };
            let most_urgent = trials.windows(2).map(urgency).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((index, _)) =
                most_urgent.filter(|&(_, error)| error > TOLERANCE * highest.abs().max(actual.abs()))
            else {
                break;
            };
            let (low, high) = (&trials[index], &trials[index + 1]);
            let mut middle = trial((low.position + high.position) / 2.0)?;
            let off_line = |figure: fn(Earned) -> f64| {
                (figure(middle.earned) - (figure(low.earned) + figure(high.earned)) / 2.0).abs()
            };
            let error = off_line(|own| own.profit) + off_line(|own| own.sold_mw) * (price(high) - price(low));
            // A jump lies in one half, and the other changes little.
            let in_half = |from: &Trial, to: &Trial| {
                error.min(2.0 * (to.earned.profit - from.earned.profit).abs() + hidden_gain(from, to))
            };
            (trials[index].error, middle.error) = match is_monotone {
                true => (in_half(low, &middle), in_half(&middle, high)),
                // A rule of mitigation may let a small markup pass, and catch all the others.
                false if index == 0 && middle.position > 1e-3 => (f64::MAX, error),
                false => (error, error),
            };
            trials.insert(index + 1, middle);
        }
        Ok(Self(trials.into_iter().map(|trial| (trial.position, trial.earned.profit - actual)).collect()))
    }

    pub(crate) fn at(&self, position: f64) -> f64 {
        let next = self.0.partition_point(|point| point.0 < position).min(self.0.len() - 1);
        let (before, after) = (self.0[next.saturating_sub(1)], self.0[next]);
        if after.0 <= position || next == 0 {
            return after.1;
        }
        before.1 + (after.1 - before.1) * (position - before.0) / (after.0 - before.0)
    }

    /// The position with the largest gain, the lowest of equals, and that gain.
    pub(crate) fn best(&self) -> (f64, f64) {
        self.0
            .iter()
            .copied()
            .reduce(|best, next| if next.1 > best.1 { next } else { best })
            .unwrap_or_default()
    }
}
