//! Local search by sequential linear programming in a trust region (Madsen, 1975), without derivatives.
//!
//! One run for each key shows how every price answers to that key. A linear program then finds the step that
//! would leave the least absolute error if all prices answered in a straight line. This uses far more of each run
//! than its one figure of error, and so needs few runs even for many keys.

use super::trials::{Trial, Trials};
use crate::error::Result;
use crate::math::linear::{INFINITY, Program};

/// Each iteration tries the best step within these multiples of the trust region's radius.
const RADII: [f64; 4] = [2.0, 1.0, 0.5, 0.25];
const LARGEST_RADIUS: f64 = 0.25;
/// Slopes are taken over half the radius, but no less than this, to stay clear of the solvers' rounding.
const LEAST_DIFFERENCE: f64 = 1e-4;
/// A step that lowers the error by a smaller share is no progress.
pub(super) const PROGRESS: f64 = 1e-3;
const MOST_STALLS: u32 = 3;
/// A key moves only if the error falls by more than this share of the change in prices. Otherwise every key
/// with a slight effect would go to the edge of the trust region.
const RELUCTANCE: f64 = 2e-3;

/// The linear model cuts errors off at the prices' mean size plus so many times the mean error. Otherwise one price
/// that jumps to the cap in a probe would outweigh all the others.
const MOST_MEAN_ERRORS: f64 = 5.0;

/// The runs of one iteration.
pub(super) fn runs_per_step(keys: usize) -> usize {
    keys + RADII.len()
}

/// The best trial that it finds from `start`, with first steps of at most `step`.
pub(super) fn descend(trials: &mut Trials, start: &Trial, step: f64) -> Result<Trial> {
    let (mut best, mut radius, mut stalls) = (start.clone(), step / RADII[0], 0);
    // Prices have kinks, so the slopes are taken on each side in turn.
    let mut side = 1.0;
    while stalls < MOST_STALLS && !best.is_exact() && trials.left() >= runs_per_step(best.point.len()) {
        let Some(residuals) = clipped_residuals(&best, &best) else { break };
        let probes = probe(trials, &best, side * (radius / 2.0).max(LEAST_DIFFERENCE))?;
        let slopes: Vec<Vec<f64>> =
            probes.iter().enumerate().map(|(key, probe)| slope(&best, probe, key)).collect();
        let targets: Vec<Vec<f64>> = RADII
            .iter()
            .filter_map(|factor| best_step(&best.point, &residuals, &slopes, factor * radius))
            .collect();
        let steps = trials.at(&targets)?;
        let next = best.or_better(steps.iter().chain(&probes)).clone();
        let length =
            next.point.iter().zip(&best.point).map(|(to, from)| (to - from).abs()).fold(0.0, f64::max);
        radius = if length > 0.0 { length.min(LARGEST_RADIUS) } else { radius / 4.0 };
        stalls = if next.error() < (1.0 - PROGRESS) * best.error() { 0 } else { stalls + 1 };
        (best, side) = (next, -side);
    }
    Ok(best)
}

/// For each key, a trial with that key alone moved by `shift`, or the other way where its range ends.
pub(super) fn probe(trials: &mut Trials, centre: &Trial, shift: f64) -> Result<Vec<Trial>> {
    let moved = |(index, key): (usize, &super::keys::Key)| {
        let (mut point, shift) = (centre.point.clone(), shift.abs().max(key.least_step()).copysign(shift));
        let fits = (0.0..=1.0).contains(&(point[index] + shift));
        point[index] = (point[index] + if fits { shift } else { -shift }).clamp(0.0, 1.0);
        point
    };
    let points: Vec<Vec<f64>> = trials.calibration.plan.keys.iter().enumerate().map(moved).collect();
    trials.at(&points)
}

/// The change of each sampled price per whole range of a key. It is empty if one of the two runs failed.
pub(super) fn slope(centre: &Trial, probe: &Trial, key: usize) -> Vec<f64> {
    let distance = probe.point[key] - centre.point[key];
    let both = clipped_residuals(centre, centre).zip(clipped_residuals(probe, centre));
    let Some((from, to)) = both.filter(|_| distance != 0.0) else { return Vec::new() };
    to.iter().zip(from).map(|(to, from)| (to - from) / distance).collect()
}

/// A trial's sampled errors, for a linear model around `centre`.
fn clipped_residuals(trial: &Trial, centre: &Trial) -> Option<Vec<f64>> {
    let limit = centre.measured()?.mean_size + MOST_MEAN_ERRORS * centre.error();
    Some(trial.measured()?.residuals.iter().map(|&error| f64::from(error).clamp(-limit, limit)).collect())
}

/// The point within `radius` of `from`, and within the unit cube, at which the linear model has the least
/// absolute error. `None` if the solver finds none.
///
/// It solves the dual program, which has a row for each key where the primal has one for each price. Its
/// variables are the signs of the errors, and the duals of its rows are the step, in units of the radius.
fn best_step(from: &[f64], residuals: &[f64], slopes: &[Vec<f64>], radius: f64) -> Option<Vec<f64>> {
    let size = |values: &[f64]| values.iter().map(|value| value.abs()).sum::<f64>();
    let largest_change = slopes.iter().map(|slope| radius * size(slope)).fold(0.0, f64::max);
    let unit = size(residuals).max(largest_change) / residuals.len() as f64;
    let moving: Vec<usize> = (0..from.len()).filter(|&key| size(&slopes[key]) > 0.0).collect();
    if moving.is_empty() {
        return None;
    }
    let mut program = Program::default();
    let signs: Vec<_> =
        residuals.iter().map(|residual| program.column(-residual / unit, -1.0, 1.0)).collect();
    for &key in &moving {
        let reluctance = RELUCTANCE * radius * size(&slopes[key]) / unit;
        let limits = [
            (program.column((from[key] / radius).min(1.0), 0.0, INFINITY), -1.0),
            (program.column(((1.0 - from[key]) / radius).min(1.0), 0.0, INFINITY), 1.0),
            (program.column(0.0, -reluctance, reluctance), 1.0),
        ];
        let changes = signs.iter().zip(&slopes[key]).map(|(&sign, slope)| (sign, radius * slope / unit));
        program.row(0.0, 0.0, changes.chain(limits));
    }
    let solution = program.into_solver().ok()?.solve().ok()?.solution()?;
    let mut point = from.to_vec();
    for (&key, step) in moving.iter().zip(solution.duals) {
        point[key] = (from[key] + radius * step).clamp(0.0, 1.0);
    }
    Some(point)
}

#[cfg(test)]
mod tests {
    use super::best_step;

    #[test]
    fn the_step_goes_to_the_median_error_as_far_as_the_radius_and_the_range_allow() {
        // The first key moves three prices whose median error is -1. The second moves the last price alone.
        let residuals = [-0.5, -1.0, -30.0, 4.0];
        let slopes = [vec![10.0, 10.0, 10.0, 0.0], vec![0.0, 0.0, 0.0, 10.0]];
        for (radius, expected) in [(0.5, [0.6, 0.0]), (0.02, [0.52, 0.28])] {
            let point = best_step(&[0.5, 0.3], &residuals, &slopes, radius).unwrap();
            assert!(
                point.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-9),
                "{point:?}"
            );
        }
    }
}
