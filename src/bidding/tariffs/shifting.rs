//! Consumers who move load from dear intervals to cheap ones within a day.

/// Enough halvings to exhaust the precision of a price.
const BISECTIONS: usize = 60;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shifting {
    /// The most that the load of an interval may fall or rise, as a share of it.
    pub share: f64,
    /// How far an interval's price must be from the day's neutral price for all of that to move.
    pub price_gap: f64,
}

impl Shifting {
    /// The load after shifting, with the same energy. Each interval's load changes in proportion to its
    /// price's distance from the neutral price, which is the one at which the changes cancel out.
    pub(crate) fn apply(self, load: &[f64], prices: &[f64]) -> Vec<f64> {
        let changes = |neutral: f64| {
            let change = move |(mw, price): (&f64, &f64)| {
                self.share * mw * ((neutral - price) / self.price_gap).clamp(-1.0, 1.0)
            };
            load.iter().zip(prices).map(change)
        };
        let mut low = prices.iter().copied().fold(f64::INFINITY, f64::min);
        let mut high = prices.iter().copied().fold(low, f64::max);
        for _ in 0..BISECTIONS {
            let middle = (low + high) / 2.0;
            if changes(middle).sum::<f64>() < 0.0 { low = middle } else { high = middle }
        }
        load.iter().zip(changes(high)).map(|(mw, change)| mw + change).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_leaves_a_price_spike_is_limited_and_is_spread_over_the_other_intervals() {
        let shifted = Shifting { share: 0.2, price_gap: 10.0 }.apply(&[10.0, 30.0, 10.0], &[5.0, 5.0, 900.0]);
        assert!(
            shifted.iter().zip([10.5, 31.5, 8.0]).all(|(own, mw)| (own - mw).abs() < 1e-9),
            "{shifted:?}"
        );
    }
}
