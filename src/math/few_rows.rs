//! Separable costs under a few dense rows, minimised through the rows' duals where the optimum is the only one.
//!
//! With flat costs tilted a little, each value follows from the duals, and Newton's method finds those. That shows
//! which limits bind. The conditions for those limits are then solved without the tilt, and checked.

use super::dense::solve;
use super::dot;
use super::separable::Optimum;
use super::span::Span;

/// What a flat cost rises by over its width while the duals are sought.
pub(crate) const TILT: f64 = 1e-4;
/// A row is met within this while they are.
pub(crate) const NEARLY_MET: f64 = 1e-4;
/// Keeps Newton's system regular when too few variables are between their limits.
const RIDGE: f64 = 1e-7;
/// A value, a row or a price that is nearer than this to a limit could be at it, and the optimum one of several.
const CLEAR_OF: f64 = 1e-5;
/// What the exact conditions must be met within.
const MET: f64 = 1e-8;

/// A quantity from 0 to `width` whose marginal cost is `cost + slope·value`.
#[derive(Clone, Copy)]
pub(crate) struct Quantity {
    pub width: f64,
    pub cost: f64,
    pub slope: f64,
}

struct Row {
    weights: Vec<f64>,
    lower: f64,
    upper: f64,
    dual: f64,
}

pub(crate) struct FewRows {
    quantities: Vec<Quantity>,
    /// What each gains for one more of its price, with the tilt.
    responses: Vec<f64>,
    rows: Vec<Row>,
}

impl Row {
    /// The limit that its dual holds it to, or else the one that it breaks.
    fn target(&self, activity: f64) -> Option<f64> {
        match self.dual {
            _ if self.lower == self.upper => Some(self.lower),
            0.0 => Some(activity.max(self.lower).min(self.upper))
                .filter(|target| (target - activity).abs() > NEARLY_MET),
            dual => Some(if dual > 0.0 { self.lower } else { self.upper }),
        }
    }
}

impl FewRows {
    pub(crate) fn new(quantities: Vec<Quantity>) -> Self {
        let responses = quantities
            .iter()
            .map(|own| if own.slope > 0.0 { 1.0 / own.slope } else { own.width / TILT })
            .collect();
        Self { quantities, responses, rows: Vec::new() }
    }

    /// `dual` is where the search starts from.
    pub(crate) fn add_row(&mut self, weights: Vec<f64>, (lower, upper): (f64, f64), dual: f64) {
        self.rows.push(Row { weights, lower, upper, dual });
    }

    /// As they stand.
    pub(crate) fn duals(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.dual).collect()
    }

    /// The sum of some rows' weights, each times a factor.
    fn combined(&self, factors: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut sums = vec![0.0; self.quantities.len()];
        for (row, factor) in factors.filter(|&(_, factor)| factor != 0.0) {
            sums.iter_mut().zip(&self.rows[row].weights).for_each(|(sum, weight)| *sum += factor * weight);
        }
        sums
    }

    /// The value that each quantity would take at the current duals if it had no bounds.
    fn unclamped(&self) -> Vec<f64> {
        let mut unclamped = self.combined(self.rows.iter().map(|row| row.dual).enumerate());
        unclamped
            .iter_mut()
            .zip(&self.quantities)
            .zip(&self.responses)
            .for_each(|((price, own), response)| *price = (*price - own.cost) * response);
        unclamped
    }

    fn within_limits(&self, unclamped: &[f64]) -> Vec<f64> {
        unclamped.iter().zip(&self.quantities).map(|(value, own)| value.max(0.0).min(own.width)).collect()
    }

    fn between_limits(&self, unclamped: &[f64]) -> Vec<usize> {
        (0..unclamped.len())
            .filter(|&index| unclamped[index] > 0.0 && unclamped[index] < self.quantities[index].width)
            .collect()
    }

    /// How much one row's activity rises with another's dual.
    fn coupling(&self, free: &[usize], one: usize, other: usize) -> f64 {
        free.iter()
            .map(|&index| {
                self.responses[index] * self.rows[one].weights[index] * self.rows[other].weights[index]
            })
            .sum()
    }

    /// The values at the optimum with the tilt, or `None` if it is not found soon.
    pub(crate) fn approach(&mut self) -> Option<Vec<f64>> {
        for _ in 0..30 + 10 * self.rows.len() {
            let unclamped = self.unclamped();
            let (values, free) = (self.within_limits(&unclamped), self.between_limits(&unclamped));
            let shortfall = |(index, row): (usize, &Row)| {
                let activity = dot(&row.weights, &values);
                Some((index, row.target(activity)? - activity))
            };
            let mut held: Vec<(usize, f64)> = self.rows.iter().enumerate().filter_map(shortfall).collect();
            if held.iter().all(|(_, shortfall)| shortfall.abs() <= NEARLY_MET) {
                return Some(values);
            }
            let direction = loop {
                let entry = |one: usize, other: usize| {
                    self.coupling(&free, held[one].0, held[other].0) * (1.0 + f64::from(one == other) * 1e-12)
                        + f64::from(one == other) * RIDGE
                };
                let direction = solve(held.len(), entry, |place| held[place].1)?;
                // A dual of 0 may only move toward the limit that its row breaks.
                let is_wrong = |&place: &usize| {
                    matches!(self.rows[held[place].0], Row { dual: 0.0, lower, upper, .. } if lower < upper)
                        && direction[place] * held[place].1 < 0.0
                };
                match (0..held.len()).find(is_wrong) {
                    Some(place) => drop(held.remove(place)),
                    None => break direction,
                }
            };
            self.advance(&unclamped, &held, &direction)?;
        }
        None
    }

    /// Moves the duals along a direction for as long as that gains, or until one of them comes to 0.
    fn advance(&mut self, unclamped: &[f64], held: &[(usize, f64)], direction: &[f64]) -> Option<()> {
        let moves = || held.iter().map(|row| row.0).zip(direction.iter().copied());
        // The steps at which a value starts or stops moving, and what that does to the fall of the gain.
        let (mut turns, mut fall) = (Vec::with_capacity(2 * unclamped.len()), 0.0);
        for (index, rise) in self.combined(moves()).into_iter().enumerate().filter(|&(_, rise)| rise != 0.0) {
            let speed = rise * self.responses[index];
            let ends = [-unclamped[index] / speed, (self.quantities[index].width - unclamped[index]) / speed];
            let (start, stop) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
            if stop > 0.0 {
                turns.extend([(start.max(0.0), rise * speed), (stop, -rise * speed)]);
            }
        }
        turns.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut step, mut gain): (f64, f64) =
            (0.0, held.iter().zip(direction).map(|(row, change)| row.1 * change).sum());
        let crossing = turns.into_iter().find_map(|(turn, change)| {
            let left = gain - fall * (turn - step);
            let found = (left <= 0.0).then(|| step + gain / fall);
            (step, gain, fall) = (turn, left, fall + change);
            found
        });
        let zero_at = |row: &Row, change: f64| {
            Some(-row.dual / change).filter(|&step| step > 0.0 && row.lower < row.upper)
        };
        let step = moves()
            .filter_map(|(row, change)| zero_at(&self.rows[row], change))
            .chain(crossing)
            .reduce(f64::min)
            .filter(|step| step.is_finite())?;
        for (row, change) in moves() {
            let row = &mut self.rows[row];
            row.dual = if zero_at(row, change) == Some(step) { 0.0 } else { row.dual + step * change };
        }
        Some(())
    }

    /// After [`Self::approach`], the exact optimum. `None` if other limits bind there, or its values or duals could be others.
    pub(crate) fn sole_optimum(&self) -> Option<Optimum> {
        let unclamped = self.unclamped();
        let (mut values, free) = (self.within_limits(&unclamped), self.between_limits(&unclamped));
        let (flat, sloped): (Vec<usize>, Vec<usize>) =
            free.iter().partition(|&&index| self.quantities[index].slope == 0.0);
        let held: Vec<usize> = (0..self.rows.len())
            .filter(|&row| self.rows[row].dual != 0.0 || self.rows[row].lower == self.rows[row].upper)
            .collect();
        let (mut span, weight) =
            (Span::default(), |place: usize, index: usize| self.rows[held[place]].weights[index]);
        let mut is_new =
            |&index: &usize| span.extend((0..held.len()).map(|place| weight(place, index)).collect());
        if !flat.iter().all(&mut is_new)
            || flat.len() + sloped.iter().filter(|index| is_new(index)).take(held.len() - flat.len()).count()
                < held.len()
        {
            return None;
        }

        // The unknowns are the moves of the duals, and then those of the flat values.
        let (count, prices) = (held.len(), self.combined(self.rows.iter().map(|row| row.dual).enumerate()));
        let entry = |one: usize, other: usize| match (one.checked_sub(count), other.checked_sub(count)) {
            (None, None) => self.coupling(&sloped, held[one], held[other]),
            (None, Some(variable)) => weight(one, flat[variable]),
            (Some(variable), None) => weight(other, flat[variable]),
            (Some(_), Some(_)) => 0.0,
        };
        let missing = |place: usize| match held.get(place).map(|&row| &self.rows[row]) {
            Some(row) => row.target(0.0).unwrap_or_default() - dot(&row.weights, &values),
            None => self.quantities[flat[place - count]].cost - prices[flat[place - count]],
        };
        let (moves, mut duals) = (
            solve(count + flat.len(), entry, missing)?,
            self.rows.iter().map(|row| row.dual).collect::<Vec<_>>(),
        );
        held.iter().zip(&moves).for_each(|(&row, change)| duals[row] += change);
        flat.iter().zip(&moves[count..]).for_each(|(&index, change)| values[index] += change);
        let rises = self.combined(held.iter().copied().zip(moves));
        sloped.iter().for_each(|&index| values[index] += rises[index] * self.responses[index]);
        Some(Optimum { values, duals }).filter(|optimum| self.is_strictly_optimal(optimum))
    }

    fn is_strictly_optimal(&self, Optimum { values, duals }: &Optimum) -> bool {
        let value_holds =
            |((own, &value), price): ((&Quantity, &f64), f64)| match price - own.cost - own.slope * value {
                margin if value == 0.0 => margin < -CLEAR_OF,
                margin if value == own.width => margin > CLEAR_OF,
                margin => margin.abs() < MET && value > CLEAR_OF && value < own.width - CLEAR_OF,
            };
        let row_holds = |(row, &dual): (&Row, &f64)| match (dot(&row.weights, values), dual) {
            (activity, _) if row.lower == row.upper => (activity - row.lower).abs() < MET,
            (activity, 0.0) => activity > row.lower + CLEAR_OF && activity < row.upper - CLEAR_OF,
            (activity, _) => {
                dual.abs() > CLEAR_OF
                    && (activity - if dual > 0.0 { row.lower } else { row.upper }).abs() < MET
            }
        };
        self.quantities
            .iter()
            .zip(values)
            .zip(self.combined(duals.iter().copied().enumerate()))
            .all(value_holds)
            && self.rows.iter().zip(duals).all(row_holds)
    }
}
