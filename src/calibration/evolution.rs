//! Global search by the covariance matrix adaptation evolution strategy (CMA-ES; Hansen, 2016), from the `basin` crate.
//!
//! It only ranks its candidates, so it gets past the steps and the flat stretches at which a local search stops.

use std::cell::RefCell;
use std::convert::Infallible;

use basin::{CmaEs, CostFunction, DenseMatrix, Executor, PopulationProgress};

use super::descent::PROGRESS;
use super::trials::{Trial, Trials};
use crate::error::Result;

/// The search ends once its population has shrunk to this share of the first step. A local search is quicker from there.
const CONTRACTED: f64 = 0.05;
const MOST_GENERATIONS: usize = 300;

pub(super) struct Evolution {
    pub start: Vec<f64>,
    /// The standard deviation of the first generation.
    pub step: f64,
    pub seed: u64,
    /// How many times the usual population is doubled, as in restarts by Auger and Hansen (2005).
    pub doublings: u32,
}

/// Answers the optimiser with the errors of earlier generations, and then notes the points that it asks for next.
struct Replay<'a> {
    errors: RefCell<std::slice::Iter<'a, f64>>,
    asked: &'a RefCell<Vec<Vec<f64>>>,
}

impl CostFunction for Replay<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Infallible;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, Infallible> {
        Ok(self.errors.borrow_mut().next().copied().unwrap_or_else(|| {
            self.asked.borrow_mut().push(point.iter().copied().map(reflected).collect());
            f64::MAX
        }))
    }
}

/// Folds the real line onto 0 to 1, as between two mirrors.
fn reflected(share: f64) -> f64 {
    if (0.0..=1.0).contains(&share) { share } else { 1.0 - (share.rem_euclid(2.0) - 1.0).abs() }
}

impl Evolution {
    fn population(&self) -> usize {
        CmaEs::<Vec<f64>, DenseMatrix>::default_lambda(self.start.len()) << self.doublings
    }

    /// The points of a generation, given the errors of all before it.
    ///
    /// The optimiser asks for one point at a time. Running it again from its seed costs little beside a
    /// simulation, and gives a whole generation at once, to be run side by side.
    fn generation(&self, generation: usize, errors: &[f64]) -> Vec<Vec<f64>> {
        let asked = RefCell::default();
        let replay = Replay { errors: RefCell::new(errors.iter()), asked: &asked };
        let optimiser = CmaEs::<_, DenseMatrix>::new(self.seed, self.step).with_lambda(self.population());
        let state = PopulationProgress::from_point(self.start.clone());
        let Ok(_) = Executor::new(replay, optimiser, state).max_iter(generation as u64).run();
        asked.take()
    }

    /// The best trial that it finds other than its start, leaving `reserve` runs of the budget.
    pub(super) fn search(&self, trials: &mut Trials, reserve: usize) -> Result<Option<Trial>> {
        // Hansen's rule for how long a search may stand still.
        let patience = 10 + 30 * self.start.len() / self.population();
        let (mut errors, mut best, mut last_progress) = (Vec::new(), None::<Trial>, 0);
        for generation in 0..MOST_GENERATIONS {
            let points = self.generation(generation, &errors);
            if points.is_empty()
                || trials.left() < points.len() + reserve
                || generation > last_progress + patience
            {
                break;
            }
            let tried = trials.at(&points)?;
            errors.extend(tried.iter().map(|trial| trial.error().min(f64::MAX)));
            for trial in tried.into_iter().filter(|trial| trial.point != self.start) {
                let least = best.as_ref().map_or(f64::INFINITY, Trial::error);
                last_progress =
                    if trial.error() < (1.0 - PROGRESS) * least { generation } else { last_progress };
                best = if trial.error() < least { Some(trial) } else { best };
            }
            if best.as_ref().is_some_and(Trial::is_exact) || spread(&points) < CONTRACTED * self.step {
                break;
            }
        }
        Ok(best)
    }
}

/// The largest standard deviation of any key among the points.
fn spread(points: &[Vec<f64>]) -> f64 {
    use statrs::statistics::Statistics;

    (0..points[0].len()).map(|key| points.iter().map(|point| point[key]).std_dev()).fold(0.0, f64::max)
}
