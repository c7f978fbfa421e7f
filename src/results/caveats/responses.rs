//! Warnings that firms which answer each other's last offers go round in a cycle, or have not come to rest.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{BiddingSetup, MOST_NAMED};
use crate::error::listing;
use crate::results::{ActionRow, Day};
use crate::units::Market;

/// How many rounds are kept. A cycle must be seen twice, so the longest that is found is half of this.
const ROUNDS_KEPT: usize = 400;
/// A short cycle must hold for this many rounds, if the run has had them, so that chance does not pass for one.
const LEAST_ROUNDS_COMPARED: usize = 8;
/// A round repeats an earlier one if it differs by less than this share of the largest step between rounds.
const REPEAT_TOLERANCE: f64 = 0.05;
/// A smaller relative change is rounding.
const NO_CHANGE: f64 = 1e-9;

/// A firm's offers in one round, reduced to two figures that are both 0 at true cost. A round is a
/// day, or an auction in the capacity market.
type Signature = [f64; 2];

#[derive(Clone, Default, Serialize, Deserialize)]
struct History(VecDeque<Signature>);

impl History {
    fn push(&mut self, signature: Signature) {
        self.0.push_front(signature);
        self.0.truncate(ROUNDS_KEPT);
    }

    /// The relative difference between two rounds, counted back from the latest. Before the first
    /// round every firm is taken to offer true cost.
    fn difference(&self, round: usize, other: usize) -> f64 {
        let [first, second] = [round, other].map(|round| self.0.get(round).copied().unwrap_or_default());
        let relative = |(a, b): (f64, f64)| if a == b { 0.0 } else { (a - b).abs() / a.abs().max(b.abs()) };
        first.into_iter().zip(second).map(relative).fold(0.0, f64::max)
    }

    /// The largest change from one round to the next within the last `period` rounds.
    fn largest_step(&self, period: usize) -> f64 {
        (0..period).map(|round| self.difference(round, round + 1)).fold(0.0, f64::max)
    }

    /// Whether the latest rounds repeat those `period` rounds earlier, to within `tolerance`.
    fn repeats_within(&self, period: usize, tolerance: f64) -> bool {
        let compared = period.max(LEAST_ROUNDS_COMPARED).min(self.0.len().saturating_sub(period));
        compared >= period && (0..compared).all(|round| self.difference(round, round + period) <= tolerance)
    }

    fn repeats(&self, period: usize) -> bool {
        // A relative difference is at most 2, so the first test spares most periods the second.
        self.repeats_within(period, 2.0 * REPEAT_TOLERANCE)
            && self.repeats_within(period, (REPEAT_TOLERANCE * self.largest_step(period)).max(NO_CHANGE))
    }
}

/// The firms that bid a best response in one market.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Responders {
    firms: BTreeMap<Arc<str>, History>,
    /// Whether every one of them is reported as settled.
    have_settled: bool,
}

impl Responders {
    /// The firms whose offers changed in the last `rounds` rounds.
    fn moving(&self, rounds: usize) -> Vec<&Arc<str>> {
        let moving = self.firms.iter().filter(|(_, history)| history.largest_step(rounds) > NO_CHANGE);
        moving.map(|(firm, _)| firm).collect()
    }

    /// The shortest period with which all the offers repeat.
    fn period(&self) -> Option<usize> {
        (2..=ROUNDS_KEPT / 2).find(|&period| self.firms.values().all(|history| history.repeats(period)))
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Responses {
    markets: BTreeMap<String, Responders>,
    /// Each day's day-ahead load, to tell a cycle from offers that follow a pattern in demand.
    load: History,
}

impl Responses {
    pub(super) fn add(&mut self, day: &Day, setup: &BiddingSetup) {
        let responses = || day.actions.iter().filter(|row| &*row.strategy == "best_response");
        for row in responses() {
            let responders = self.markets.entry(row.market.to_owned()).or_default();
            responders.firms.entry(row.firm.clone()).or_default().push(signature(day, row));
            responders.have_settled =
                responses().all(|other| other.market != row.market || other.settled_since.is_some());
        }
        if !self.markets.is_empty() {
            let loads = day.dispatch.iter().filter(|row| {
                (row.market, row.kind) == (Market::DayAhead, "load")
                    && !setup.demand_bids.contains(&*row.actor)
            });
            self.load.push([loads.map(|row| row.mw).sum(), 0.0]);
        }
    }

    /// A lone best response has no rival that answers it, so it brings no warning. Offers that keep changing
    /// without a cycle bring none where regret says how far they are from an equilibrium.
    pub(super) fn warnings(&self, setup: &BiddingSetup) -> impl Iterator<Item = String> {
        let restless = self.markets.iter().filter(|(_, responders)| {
            responders.firms.len() > 1 && !responders.have_settled && !responders.moving(1).is_empty()
        });
        restless.filter_map(|(market, responders)| {
            let rounds = if market == "capacity" { "auctions" } else { "days" };
            let cycle = responders.period().filter(|&period| {
                responders.moving(period).len() > 1 && (rounds != "days" || !self.load_has_period(period))
            });
            Some(match cycle {
                Some(period) => format!(
                    "in the {market} market, the best responses of {} cycle every {period} {rounds}; the run's mean \
                     price and its indices average over that cycle, and are not an equilibrium",
                    listing(&responders.moving(period), MOST_NAMED)
                ),
                None if market == "energy" && setup.measures_regret => return None,
                None => format!(
                    "in the {market} market, the best responses of {} were still changing when the run ended; each \
                     answers its rivals' previous offers, so these prices are not shown to be an equilibrium",
                    listing(&responders.moving(1), MOST_NAMED)
                ),
            })
        })
    }

    /// Whether this is the shortest period with which the load repeats.
    fn load_has_period(&self, period: usize) -> bool {
        (1..=period).find(|&shorter| self.load.repeats(shorter)) == Some(period)
    }
}

/// For energy it is the sum of the prices asked and of the MW offered. The other markets have no
/// table of offers by firm, so there it is the profit above that at true cost.
fn signature(day: &Day, action: &ActionRow) -> Signature {
    if action.market != "energy" {
        let gain = action.profit - action.competitive_profit;
        return [if gain.abs() > NO_CHANGE * action.profit.abs() { gain } else { 0.0 }, 0.0];
    }
    // A cartel's name is its members' names joined by `+`.
    let is_own = |firm: &str| firm == &*action.firm || action.firm.split('+').any(|member| member == firm);
    let units: Vec<&str> = day.bids.iter().filter(|row| is_own(&row.firm)).map(|row| &*row.actor).collect();
    day.offers.iter().filter(|row| units.contains(&&*row.actor)).fold([0.0; 2], |[prices, mw], row| {
        [prices + row.first_price.unwrap_or(0.0) + row.last_price.unwrap_or(0.0), mw + row.offered_mw]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The period that is found where two firms both ask `price(day)`.
    fn period(days: usize, price: impl Fn(usize) -> f64) -> Option<usize> {
        let mut history = History::default();
        (0..days).for_each(|day| history.push([price(day), 100.0]));
        let firms = ["A", "B"].map(|firm| (firm.into(), history.clone())).into();
        Responders { firms, have_settled: false }.period()
    }

    #[test]
    fn undercutting_and_jumping_back_is_a_cycle_of_its_own_length() {
        for length in [2, 3, 7, 40, 150] {
            assert_eq!(period(2 * length + 9, |day| 90.0 - 0.01 * (day % length) as f64), Some(length));
        }
    }

    #[test]
    fn steady_undercutting_is_no_cycle() {
        assert_eq!(period(300, |day| 90.0 - 0.01 * day as f64), None);
    }

    #[test]
    fn a_cycle_is_found_after_a_transient_and_through_small_noise() {
        let price = |day: usize| {
            if day < 20 { day as f64 } else { [30.0, 90.0, 60.0][day % 3] + (day as f64).sin() / 4.0 }
        };
        assert_eq!(period(40, price), Some(3));
    }
}
