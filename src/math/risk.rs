//! Expected profit, conditional value at risk (CVaR), and an attitude that blends the two.

use super::dot;

/// Values a gamble at `(1 − beta)·mean + beta·CVaR`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Risk {
    /// CVaR is the mean of the worst `1 − alpha` of outcomes. Below 1.
    pub alpha: f64,
    pub beta: f64,
}

impl Risk {
    pub(crate) const NEUTRAL: Self = Self { alpha: 0.95, beta: 0.0 };

    pub(crate) fn cvar(self, profits: &[f64], probabilities: &[f64]) -> f64 {
        let mut worst_first: Vec<usize> = (0..profits.len()).collect();
        worst_first.sort_by(|&a, &b| profits[a].total_cmp(&profits[b]));
        let tail = 1.0 - self.alpha;
        let (mut left, mut total) = (tail, 0.0);
        for outcome in worst_first {
            let taken = probabilities[outcome].min(left);
            total += taken * profits[outcome];
            left -= taken;
        }
        total / tail
    }

    pub(crate) fn objective(self, profits: &[f64], probabilities: &[f64]) -> f64 {
        let cvar = if self.beta > 0.0 { self.cvar(profits, probabilities) } else { 0.0 };
        (1.0 - self.beta) * dot(profits, probabilities) + self.beta * cvar
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cvar_takes_part_of_the_outcome_at_the_edge_of_the_tail() {
        // The worst quarter is all of -10 (0.1) and 0.15 of 20: (-1 + 3) / 0.25 = 8. The mean is 37.
        let risk = Risk { alpha: 0.75, beta: 0.5 };
        let (profits, probabilities) = ([60.0, -10.0, 20.0], [0.5, 0.1, 0.4]);
        assert!((risk.cvar(&profits, &probabilities) - 8.0).abs() < 1e-12);
        assert!((risk.objective(&profits, &probabilities) - 22.5).abs() < 1e-12);
    }
}
