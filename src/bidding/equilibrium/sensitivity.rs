//! By how much prices fall when more is injected at a bus, found by clearing the market with a little more and a little less.

use crate::error::Result;
use crate::market::energy::Bid;
use crate::market::energy::residual::Residual;
use crate::units::{BusId, Mw};

/// Buses whose sensitivities differ by less than this share are in one price area.
const SAME_AREA: f64 = 1e-2;

/// Among some buses: the fall of the price at one, for each MW more at another. It is symmetric.
#[derive(Clone, Default)]
pub(super) struct Sensitivities(Vec<Vec<f64>>);

impl Sensitivities {
    /// Over `width` to either side of the outputs that `held` gives at each of `buses`, with all that is in `rest` free to respond.
    pub(super) fn measure(rest: &mut Residual, buses: &[BusId], held: &[Mw], width: Mw) -> Result<Self> {
        let mut columns = Vec::new();
        for changed in 0..buses.len() {
            let mut prices = |change: Mw| {
                let bid =
                    |(bus, &mw): (usize, &Mw)| Bid::fixed(if bus == changed { mw + change } else { mw });
                let bids: Vec<Bid> = held.iter().enumerate().map(bid).collect();
                rest.clear(&buses.iter().copied().zip(&bids).collect::<Vec<_>>()).map(|sales| sales.lmp)
            };
            let (less, more) = (prices(-width)?, prices(width)?);
            columns.push(
                buses.iter().map(|bus| (less[bus.0] - more[bus.0]).0 / (2.0 * width.0)).collect::<Vec<_>>(),
            );
        }
        // Over a wide step the limits that bind may differ by bus. No exact sensitivity is beyond this bound.
        let entry = |one: usize, other: usize| {
            let bound = (columns[one][one].max(0.0) * columns[other][other].max(0.0)).sqrt();
            ((columns[one][other] + columns[other][one]) / 2.0).clamp(-bound, bound)
        };
        Ok(Self::of(buses.len(), entry))
    }

    fn of(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self((0..size).map(|one| (0..size).map(|other| entry(one, other)).collect()).collect())
    }

    pub(super) fn at(&self, one: usize, other: usize) -> f64 {
        self.0[one][other]
    }

    /// Those among some of its buses.
    pub(super) fn among(&self, buses: &[usize]) -> Self {
        Self::of(buses.len(), |one, other| self.at(buses[one], buses[other]))
    }

    /// A share of the way to others. Without any yet, it takes those.
    pub(super) fn toward(&self, other: &Self, share: f64) -> Self {
        if self.0.is_empty() {
            return other.clone();
        }
        Self::of(self.0.len(), |row, column| {
            self.at(row, column) + share * (other.at(row, column) - self.at(row, column))
        })
    }

    pub(super) fn diagonal(&self) -> impl Iterator<Item = f64> {
        (0..self.0.len()).map(|bus| self.at(bus, bus))
    }

    /// For each bus, the first that no binding limit separates it from.
    pub(super) fn areas(&self) -> Vec<usize> {
        let is_like = |one: usize, other: usize| {
            let apart = self.at(one, one) + self.at(other, other) - 2.0 * self.at(one, other);
            apart <= SAME_AREA * self.at(one, one).max(self.at(other, other))
        };
        let mut areas: Vec<usize> = Vec::new();
        for bus in 0..self.0.len() {
            areas.push((0..bus).find(|&first| areas[first] == first && is_like(first, bus)).unwrap_or(bus));
        }
        areas
    }
}
