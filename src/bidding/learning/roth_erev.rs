//! The variant Roth-Erev rule of the AMES test bed (Sun and Tesfatsion, 2007).

use serde::{Deserialize, Serialize};

use crate::bidding::strategy::Earnings;

/// In temperatures.
const FIRST_PROPENSITY: f64 = 6.0;
/// The usual temperature, as a share of the daily profit at true cost. Colder locks in the first lucky action.
const SHARE_OF_PROFIT: f64 = 0.1;
/// That profit counts as no less than this share of what the firm's capacity would fetch.
const LEAST_SHARE_OF_VALUE: f64 = 0.25;
/// Where the competitive price is 0 both are nothing, and this share of its real profit stands in.
const LEAST_SHARE_OF_PROFIT: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Parameters {
    pub recency: f64,
    pub experimentation: f64,
    /// In money. Without it, it follows the profit at true cost.
    pub temperature: Option<f64>,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { recency: 0.04, experimentation: 0.96, temperature: None }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct RothErev {
    parameters: Parameters,
    /// In temperatures, which are not known before the first day.
    propensities: Vec<f64>,
    /// The sum over its days.
    earned: Earnings,
    days: f64,
}

impl RothErev {
    pub(super) fn new(parameters: Parameters, actions: usize) -> Self {
        Self {
            parameters,
            propensities: vec![FIRST_PROPENSITY; actions],
            earned: Earnings::default(),
            days: 0.0,
        }
    }

    pub(super) fn probabilities(&self) -> Vec<f64> {
        // Measured from the highest, no weight can overflow.
        let highest = self.propensities.iter().copied().fold(f64::MIN, f64::max);
        let weights: Vec<f64> =
            self.propensities.iter().map(|propensity| (propensity - highest).exp()).collect();
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }

    /// In money.
    pub(super) fn propensities(&self) -> impl Iterator<Item = Option<f64>> {
        self.propensities.iter().map(|propensity| (self.days > 0.0).then(|| propensity * self.temperature()))
    }

    fn temperature(&self) -> f64 {
        let Earnings { competitive_profit, competitive_value, profit } = self.earned;
        let least = (LEAST_SHARE_OF_VALUE * competitive_value).max(LEAST_SHARE_OF_PROFIT * profit.abs());
        let usual = (competitive_profit.max(least) / self.days).max(f64::MIN_POSITIVE);
        self.parameters.temperature.unwrap_or(SHARE_OF_PROFIT * usual)
    }

    pub(super) fn learn(&mut self, chosen: usize, earnings: Earnings) {
        (self.earned, self.days) = ([self.earned, earnings].into_iter().sum(), self.days + 1.0);
        let Parameters { recency, experimentation, .. } = self.parameters;
        let (reward, others) = (earnings.profit / self.temperature(), self.propensities.len() as f64 - 1.0);
        for (action, propensity) in self.propensities.iter_mut().enumerate() {
            let response = if action == chosen {
                (1.0 - experimentation) * reward
            } else {
                experimentation * *propensity / others
            };
            // With little recency the others grow without end.
            *propensity = ((1.0 - recency) * *propensity + response).clamp(-1e300, 1e300);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Stream;

    fn earning(profit: f64) -> Earnings {
        Earnings { profit, competitive_profit: 10_000.0, competitive_value: 20_000.0 }
    }

    #[test]
    fn an_update_matches_a_hand_calculation() {
        // At a temperature of 1,000 each q starts at 6,000. The chosen one becomes 0.96·6,000 + 0.04·50,000,
        // and each other 0.96·6,000 + 0.96·6,000/99.
        let mut learner = RothErev::new(Parameters::default(), 100);
        learner.learn(7, earning(50_000.0));
        assert!(
            (learner.propensities[7] - 7.76).abs() < 1e-12
                && (learner.propensities[8] - 5.818_181_818_182).abs() < 1e-11
        );
        // exp(1.941818) = 6.971415, against 99 ones.
        assert!((learner.probabilities()[7] - 6.971_415 / 105.971_415).abs() < 1e-7);
    }

    #[test]
    fn huge_profits_and_losses_leave_true_probabilities() {
        for (profit, expected) in [(1e9, 1.0), (-1e9, 0.0)] {
            let mut learner =
                RothErev::new(Parameters { temperature: Some(1.0), ..Parameters::default() }, 100);
            (0..1000).for_each(|_| learner.learn(3, earning(profit)));
            let probabilities = learner.probabilities();
            assert!(probabilities[3] == expected && (probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-12);
            assert_eq!(super::super::draw(&probabilities, &mut Stream::from_bits(1)) == 3, profit > 0.0);
        }
    }

    #[test]
    fn a_firm_that_earns_nothing_has_a_temperature() {
        let mut learner = RothErev::new(Parameters::default(), 100);
        learner.learn(0, Earnings { competitive_profit: 0.0, ..earning(0.0) });
        assert_eq!(learner.temperature(), 500.0);
    }
}
