//! What a coalition gains over its members apart, and how the day's real gain is shared.

/// A value that was reached, and one that cannot be passed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounded {
    pub value: f64,
    pub bound: f64,
}

/// The surplus as found, and the range in which the true one lies.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Surplus {
    pub found: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Surplus {
    pub(crate) fn new(together: Bounded, apart: &[Bounded]) -> Self {
        let values: f64 = apart.iter().map(|member| member.value).sum();
        let bounds: f64 = apart.iter().map(|member| member.bound).sum();
        // The surplus is a difference of large sums, whose rounding must not read as a gain or a loss.
        let rounding = 1e-11 * apart.iter().map(|member| member.value.abs()).sum::<f64>();
        let clean = |difference: f64| if difference.abs() <= rounding { 0.0 } else { difference };
        Self {
            found: clean(together.value - values),
            lower: clean(together.value - bounds),
            upper: clean(together.bound - values),
        }
    }
}

/// Each member's share of the realised surplus: its share of the expected gains, or an even one
/// where none were expected.
pub(crate) fn realised_shares(allocations: &[f64], standalone: &[f64]) -> Vec<f64> {
    /// Smaller expected gains are solver noise, and no basis for sharing.
    const NO_GAIN: f64 = 1e-6;

    let gains: Vec<f64> =
        allocations.iter().zip(standalone).map(|(allocation, alone)| (allocation - alone).max(0.0)).collect();
    let total: f64 = gains.iter().sum();
    gains.iter().map(|gain| if total > NO_GAIN { gain / total } else { 1.0 / gains.len() as f64 }).collect()
}
