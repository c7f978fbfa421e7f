//! The whole search: a local one from the scenario's values, then rounds of a global one, each finished locally.

use super::descent::{PROGRESS, descend, runs_per_step};
use super::evolution::Evolution;
use super::keys::Key;
use super::model::Span;
use super::trials::{Trial, Trials};
use crate::error::Result;

/// It ends after so many rounds in a row that find nothing better.
const MOST_IDLE_ROUNDS: u32 = 2;
/// The iterations of local search for which a round leaves room, if a quarter of the budget that is left allows.
const FINISHING_STEPS: usize = 4;
/// The first step of that local search, as a share of the global one's.
const FINISHING_SHARE: f64 = 0.25;
const MOST_DOUBLINGS: u32 = 3;

/// The scenario's own values, or the nearest in range.
///
/// The default of a key that the scenario leaves out is not known here. Most are zero, so both the value
/// nearest to zero and the middle of the range are tried.
pub(super) fn start(trials: &mut Trials) -> Result<Trial> {
    let point = |absent: fn(&Key) -> f64| -> Vec<f64> {
        let share = |key: &Key| key.start.map_or_else(|| absent(key), |own| key.share_of(own));
        trials.calibration.plan.keys.iter().map(share).collect()
    };
    let points = [point(|key| key.share_of(0.0)), point(|_| 0.5)];
    let tried = trials.over(&points[..trials.left().min(points.len())], Span::ObservedDays)?;
    Ok(tried[0].or_better(&tried).clone())
}

/// The best trial that it finds, which is never worse than `start`.
pub(super) fn search(trials: &mut Trials, start: &Trial) -> Result<Trial> {
    let (step, seed) = (trials.calibration.plan.step, trials.calibration.plan.seed);
    let mut best = descend(trials, start, step)?;
    let (mut round, mut idle_rounds) = (0, 0);
    while idle_rounds < MOST_IDLE_ROUNDS && !best.is_exact() {
        let evolution = Evolution {
            start: best.point.clone(),
            step,
            seed: seed.wrapping_add(u64::from(round) << u32::BITS),
            doublings: round.min(MOST_DOUBLINGS),
        };
        let reserve = (FINISHING_STEPS * runs_per_step(best.point.len())).min(trials.left() / 4);
        let found = evolution.search(trials, reserve)?;
        let found = descend(trials, found.as_ref().unwrap_or(&best), FINISHING_SHARE * step)?;
        idle_rounds = if found.error() < (1.0 - PROGRESS) * best.error() { 0 } else { idle_rounds + 1 };
        (best, round) = (best.or_better([&found]).clone(), round + 1);
    }
    Ok(best)
}

/// Whether the budget ran out while the search was still making progress, or before it could tell.
pub(super) fn is_cut_short(trials: &Trials, best: &Trial) -> bool {
    let step = runs_per_step(best.point.len());
    // Progress is recent if it came in the last quarter of the evaluations, or in the last two local steps.
    let earlier = trials.all.len().saturating_sub((trials.all.len() / 4).max(2 * step));
    let had_settled =
        trials.all[..earlier].iter().any(|trial| (1.0 - PROGRESS) * trial.error() <= best.error());
    trials.left() < FINISHING_STEPS * step && !had_settled && !best.is_exact()
}
