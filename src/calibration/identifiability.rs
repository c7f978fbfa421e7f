//! Whether the prices determine each fitted key, judged by moving the keys one at a time from the best fit.

use super::descent::{probe, slope};
use super::keys::Key;
use super::trials::{Trial, Trials};
use crate::error::{Result, listing};
use crate::math::dot;

/// How far each key is moved, as a share of its range.
const SHIFT: f64 = 0.05;
/// A key has no effect if it changes prices by less than this share of their error.
const NO_EFFECT: f64 = 1e-3;
/// Keys trade off if others can imitate all but this share of one's effect on prices.
const OWN_EFFECT: f64 = 0.1;
/// A value within this share of its range from an end is on that bound.
const ON_BOUND: f64 = 2e-3;
const MOST_KEYS_LISTED: usize = 6;

/// In how many directions each key is moved. The check takes at most about a quarter of the budget.
fn sides(budget: usize, keys: usize) -> usize {
    [4, 20].into_iter().filter(|runs_per_key| budget >= runs_per_key * keys).count()
}

/// The runs that [`examine`] may need.
pub(super) fn runs_needed(budget: usize, keys: usize) -> usize {
    match sides(budget, keys) {
        0 => 0,
        sides => sides * keys + 1,
    }
}

/// Returns the warnings on a fit, and the fit with each key that has no effect back at its start.
pub(super) fn examine(trials: &mut Trials, best: &Trial, start: &Trial) -> Result<(Trial, Vec<String>)> {
    let keys = &trials.calibration.plan.keys;
    let sides = sides(trials.calibration.plan.budget, keys.len());
    let probes: Vec<Vec<Trial>> =
        [SHIFT, -SHIFT][..sides].iter().map(|&shift| probe(trials, best, shift)).collect::<Result<_>>()?;
    let (mut warnings, mut tidied) = (Vec::new(), best.point.clone());
    let mut effects: Vec<(&str, Vec<f64>)> = Vec::new();
    for (index, key) in keys.iter().enumerate() {
        let moved: Vec<&Trial> = probes.iter().map(|side| &side[index]).collect();
        let idle: Vec<&Trial> = moved.iter().copied().filter(|probe| leaves_prices(best, probe)).collect();
        if let Some(first) = idle.first() {
            let values = || idle.iter().map(|probe| probe.values[index]).chain([best.values[index]]);
            let (least, most) =
                (values().fold(first.values[index], f64::min), values().fold(f64::MIN, f64::max));
            warnings.push(format!(
                "the prices do not determine {}: it has no effect on the fitted ones from {least} to {most}; leave \
                 it out of the fit, or fit dates on which it matters",
                key.key
            ));
            tidied[index] = if idle.len() == moved.len() { start.point[index] } else { tidied[index] };
            continue;
        }
        warnings.extend(bound_warning(key, best.values[index]));
        let slopes = moved.iter().map(|probe| slope(best, probe, index)).filter(|slope| !slope.is_empty());
        let Some(effect) = slopes.reduce(|one, other| one.iter().zip(other).map(|(a, b)| a + b).collect())
        else {
            continue;
        };
        match imitators(&effect, &effects) {
            Some(others) => warnings.push(format!(
                "the prices do not determine {}: it trades off against {}, so other values of them fit about as \
                 well; fix one of them",
                key.key,
                listing(&others, MOST_KEYS_LISTED)
            )),
            None => effects.push((&key.key, effect)),
        }
    }
    if sides == 0 {
        warnings
            .push("there were too few evaluations to check whether the prices determine the keys".to_owned());
    }
    let tidied = trials.at(&[tidied])?.remove(0);
    Ok((tidied.or_better([best]).clone(), warnings))
}

fn bound_warning(key: &Key, value: f64) -> Option<String> {
    let share = key.share_of(value);
    let end = if share < 0.5 { "low" } else { "high" };
    (share.min(1.0 - share) <= ON_BOUND).then(|| {
        format!(
            "{} ends on its bound, at {value}, the {end} end of {}..{}; a wider range may fit better, or the key \
             may be making up for something that the scenario lacks",
            key.key, key.low, key.high
        )
    })
}

/// Whether a probe's prices are as good as the same as those of the best fit.
fn leaves_prices(best: &Trial, probe: &Trial) -> bool {
    let Some((from, to)) = best.measured().zip(probe.measured()) else { return false };
    let changes = from.residuals.iter().zip(&to.residuals).map(|(from, to)| f64::from(to - from).abs());
    // The error covers the prices that are not in the sample too.
    let change =
        (changes.sum::<f64>() / from.residuals.len() as f64).max((probe.error() - best.error()).abs());
    change <= best.rounding().max(NO_EFFECT * best.error())
}

/// The keys among `others` that can together have the same effect on prices, if any can.
fn imitators<'a>(effect: &[f64], others: &[(&'a str, Vec<f64>)]) -> Option<Vec<&'a str>> {
    let can_imitate = |set: &[&(&str, Vec<f64>)]| {
        let rest = unexplained(effect, set.iter().map(|(_, effect)| &effect[..]));
        dot(&rest, &rest) < OWN_EFFECT.powi(2) * dot(effect, effect)
    };
    let mut needed: Vec<_> = others.iter().collect();
    if !can_imitate(&needed) {
        return None;
    }
    for index in (0..needed.len()).rev() {
        let without = [&needed[..index], &needed[index + 1..]].concat();
        needed = if can_imitate(&without) { without } else { needed };
    }
    Some(needed.iter().map(|(key, _)| *key).collect())
}

/// The part of a vector that is orthogonal to all of `others`, by the method of Gram and Schmidt.
fn unexplained<'a>(vector: &[f64], others: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
    let orthogonal_to = |basis: &[Vec<f64>], vector: &[f64]| {
        basis.iter().fold(vector.to_vec(), |rest, axis| {
            let weight = dot(&rest, axis) / dot(axis, axis).max(f64::MIN_POSITIVE);
            rest.iter().zip(axis).map(|(own, along)| own - weight * along).collect()
        })
    };
    let mut basis = Vec::new();
    for other in others {
        basis.push(orthogonal_to(&basis, other));
    }
    orthogonal_to(&basis, vector)
}
