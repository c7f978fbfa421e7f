//! Price competition for consumers who choose by a multinomial logit (Anderson, de Palma and Thisse, 1992).

/// The margins at which the slope of profit is examined. They lie closer together near 0.
const GRID_POINTS: usize = 200;
/// Enough halvings to exhaust the precision of a margin.
const BISECTIONS: usize = 60;

/// What a segment and a retailer expect of each other, for each MWh that the segment wants and at a margin of 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Quote {
    /// The segment's bill, less the incentives that it is paid.
    pub bill: f64,
    /// The energy that it buys, which is less than 1 where efficiency saves some.
    pub sales: f64,
    /// The retailer's profit.
    pub profit: f64,
}

/// A segment, as the retailers that are in business see it.
pub(crate) struct Buyers {
    /// The energy that it wants in a day.
    pub mwh: f64,
    /// The logit coefficient, for each unit of price.
    pub sensitivity: f64,
    /// One for each retailer.
    pub quotes: Vec<Quote>,
}

impl Buyers {
    /// The shares in which those who look around choose each retailer.
    pub(crate) fn choices(&self, margins: &[f64]) -> Vec<f64> {
        let bills =
            || self.quotes.iter().zip(margins).map(|(quote, margin)| quote.bill + margin * quote.sales);
        let lowest = bills().fold(f64::INFINITY, f64::min);
        let weights: Vec<f64> = bills().map(|bill| (self.sensitivity * (lowest - bill)).exp()).collect();
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }
}

/// The daily profit of a group of retailers once all consumers have looked around, and its slope as their margins rise together.
fn profit_and_slope(segments: &[Buyers], margins: &[f64], group: &[usize]) -> (f64, f64) {
    let (mut profit, mut slope) = (0.0, 0.0);
    for segment in segments {
        let shares = segment.choices(margins);
        let group_sales: f64 =
            group.iter().map(|&member| shares[member] * segment.quotes[member].sales).sum();
        for &member in group {
            let (quote, mwh) = (segment.quotes[member], segment.mwh * shares[member]);
            let per_mwh = quote.profit + margins[member] * quote.sales;
            profit += mwh * per_mwh;
            slope += mwh * (quote.sales - segment.sensitivity * (quote.sales - group_sales) * per_mwh);
        }
    }
    (profit, slope)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BestResponse {
    pub margin: f64,
    /// What it would add to the retailer's daily profit, over the margin that it has.
    pub regret: f64,
}

/// The margin from 0 to `cap` that earns a retailer, or a group with one margin, most in the long run if its rivals keep theirs.
/// With unlike segments profit can have several peaks, so every one is found.
pub(crate) fn best_response(segments: &[Buyers], margins: &[f64], group: &[usize], cap: f64) -> BestResponse {
    let at = |margin: f64| {
        let mut margins = margins.to_vec();
        group.iter().for_each(|&member| margins[member] = margin);
        profit_and_slope(segments, &margins, group)
    };
    let point = |step: usize| cap * (step as f64 / GRID_POINTS as f64).powi(2);
    let grid: Vec<(f64, bool)> =
        (0..=GRID_POINTS).map(point).map(|margin| (margin, at(margin).1 > 0.0)).collect();
    let peak = |pair: &[(f64, bool)]| {
        let (mut low, mut high) = (pair[0].0, pair[1].0);
        for _ in 0..BISECTIONS {
            let middle = (low + high) / 2.0;
            if at(middle).1 > 0.0 { low = middle } else { high = middle }
        }
        low
    };
    let peaks = grid.windows(2).filter(|pair| pair[0].1 && !pair[1].1).map(peak);
    // Of equally good margins the last is taken, and so 0 where there is nothing to sell.
    let candidates = [cap].into_iter().chain(peaks).chain([0.0]).map(|margin| (margin, at(margin).0));
    let (margin, profit) = candidates.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    BestResponse { margin, regret: (profit - profit_and_slope(segments, margins, group).0).max(0.0) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_higher_of_two_peaks_is_found() {
        // Undercutting wins the keen segment at a margin near 4, and the idle one pays a margin near 130.
        for (idle_mwh, range) in [(1.0, 3.0..5.0), (100.0, 100.0..150.0)] {
            let segment = |(mwh, sensitivity)| Buyers {
                mwh,
                sensitivity,
                quotes: vec![Quote { bill: 50.0, sales: 1.0, profit: 0.0 }; 2],
            };
            let segments = [(100.0, 2.0), (idle_mwh, 0.01)].map(segment);
            let profit = |margin: f64| profit_and_slope(&segments, &[margin, 5.0], &[0]).0;
            let best = best_response(&segments, &[0.0, 5.0], &[0], 500.0);
            assert!(range.contains(&best.margin), "{best:?}");
            assert!((0..5000).all(|step| profit(f64::from(step) / 10.0) <= best.regret));
        }
    }
}
