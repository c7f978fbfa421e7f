//! The search for a firm's best offer curves in one clearing.
//!
//! A group of units that asks no less than some price picks a point of the demand that its rivals leave.
//! The best point lies just under a rival's price, at the cap, or on a slope between them.

use super::{groups, is_better};
use crate::bidding::markup::cheapest;
use crate::error::Result;
use crate::market::curve::Curve;
use crate::math::scale::Scale;
use crate::units::{Mw, Price};

/// Less than this, in MW, is nothing. It and the next figure are multiplied by the market's scale of power.
const NOTHING: f64 = 1e-6;
/// What is withheld beyond the last MW that rivals can replace, to make the market short.
const SLIVER: Mw = Mw(1e-3);
/// A further round seldom gains.
const ROUNDS: usize = 2;

/// What came of some offers.
pub(super) struct Trial {
    pub profit: f64,
    /// For each of the firm's units.
    pub sold: Vec<Mw>,
}

pub(super) struct BestResponseSearch<'a> {
    /// Each unit's offer at true cost, what it has available, and its bus.
    pub costs: Vec<Curve>,
    pub available: Vec<Mw>,
    pub places: Vec<usize>,
    /// The prices to try, in rising order. The last is the cap.
    pub levels: Vec<Price>,
    /// How often to halve the range around the best of them, at two more trials each.
    pub halvings: usize,
    pub tick: Price,
    pub scale: Scale,
    /// A price between the cap and that of a shortage, if there is room for one. It is never offered.
    pub beyond_cap: Option<Price>,
    /// Whether what a unit asks matters to it even below the price.
    pub pays_as_bid: bool,
    /// Further offers to try, for all units at once.
    pub suggestions: Vec<Vec<Curve>>,
    pub trial: &'a dyn Fn(&[Curve]) -> Result<Trial>,
}

struct Best {
    offers: Vec<Curve>,
    trial: Trial,
}

impl Trial {
    fn sold_by(&self, group: &[usize]) -> Mw {
        group.iter().map(|&unit| self.sold[unit]).sum()
    }
}

impl BestResponseSearch<'_> {
    /// From true cost, whose trial is `at_cost`. An offer gives way only to a better one, so of equals the lowest stands.
    pub(super) fn run(&self, at_cost: Trial) -> Result<Vec<Curve>> {
        let mut best = Best { offers: self.costs.clone(), trial: at_cost };
        self.suggestions.iter().try_for_each(|offers| self.consider(offers.clone(), &mut best).map(drop))?;
        // The groups that have had their turn since the last gain, or that are like one that has.
        let (groups, mut tried) = (groups(&self.places), Vec::new());
        for group in groups.iter().cycle().take(ROUNDS * groups.len()) {
            let likeness: Vec<_> = group
                .iter()
                .map(|&unit| {
                    (self.places[unit], self.available[unit], &self.costs[unit], best.offers[unit].clone())
                })
                .collect();
            if !tried.contains(&likeness) {
                let before = best.trial.profit;
                self.improve(group, &mut best)?;
                if self.is_better(best.trial.profit, before) {
                    tried.clear();
                }
                tried.push(likeness);
            }
        }
        Ok(best.offers)
    }

    fn consider(&self, offers: Vec<Curve>, best: &mut Best) -> Result<Trial> {
        let trial = (self.trial)(&offers)?;
        if self.is_better(trial.profit, best.trial.profit) {
            *best = Best { offers, trial: Trial { profit: trial.profit, sold: trial.sold.clone() } };
        }
        Ok(trial)
    }

    fn is_better(&self, profit: f64, other: f64) -> bool {
        is_better(profit, other, self.scale.money())
    }

    fn nothing(&self) -> f64 {
        NOTHING * self.scale.power
    }

    fn cap(&self) -> Price {
        self.levels[self.levels.len() - 1]
    }

    /// `base`, with the offers of a group changed. Each change gets the unit's place in the group.
    fn with(&self, base: &[Curve], group: &[usize], offer: impl Fn(usize, &Curve) -> Curve) -> Vec<Curve> {
        let mut offers = base.to_vec();
        group.iter().enumerate().for_each(|(member, &unit)| offers[unit] = offer(member, &self.costs[unit]));
        offers
    }

    /// What each of a group's units has of its cheapest `mw`.
    fn shares(&self, group: &[usize], mw: Mw) -> Vec<Mw> {
        cheapest(
            &group.iter().map(|&unit| self.costs[unit].truncated(self.available[unit])).collect::<Vec<_>>(),
            mw,
        )
    }

    fn improve(&self, group: &[usize], best: &mut Best) -> Result<()> {
        let base = best.offers.clone();
        let is_at_cost = group.iter().all(|&unit| base[unit] == self.costs[unit]);
        if is_at_cost && best.trial.sold_by(group).0 < self.nothing() {
            return Ok(());
        }
        if !is_at_cost {
            self.consider(self.with(&base, group, |_, cost| cost.clone()), best)?;
        }
        let (mut profits, mut sold) = (Vec::new(), Mw(0.0));
        for &level in &self.levels {
            let trial = self.ask(&base, group, level, best)?;
            sold = trial.sold_by(group);
            profits.push(trial.profit);
            if sold.0 < self.nothing() {
                break;
            }
        }
        if self.halvings > 0 {
            let top = (0..profits.len())
                .fold(0, |top, next| if self.is_better(profits[next], profits[top]) { next } else { top });
            let around = [top.saturating_sub(1), top, (top + 1).min(profits.len() - 1)]
                .map(|index| self.levels[index]);
            self.refine(&base, group, (around, profits[top]), best)?;
        }
        // What still sells at the cap can raise the price only by not being there. Beside a rival at the cap, it sells more than is needed.
        let behind_all =
            |price: Price| (self.trial)(&self.with(&base, group, |_, cost| cost.clamped(price, price)));
        let sliver = SLIVER * self.scale.power;
        let needed = self
            .beyond_cap
            .filter(|_| sold > sliver * 2.0)
            .map(behind_all)
            .transpose()?
            .map_or(sold, |trial| trial.sold_by(group));
        let others = [sold - sliver].into_iter().filter(|_| needed < sold - sliver);
        for kept in others
            .chain([1.0, 0.5, 0.0].map(|share| (needed - sliver).max(Mw(0.0)) * share))
            .filter(|_| sold > sliver * 2.0)
        {
            let shares = self.shares(group, kept);
            self.consider(
                self.with(&base, group, |member, cost| {
                    cost.clamped(self.cap(), self.cap()).truncated(shares[member])
                }),
                best,
            )?;
        }
        Ok(())
    }

    /// Tries a group at no less than `level`: all alike, and then with its sales left to its cheapest units.
    fn ask(&self, base: &[Curve], group: &[usize], level: Price, best: &mut Best) -> Result<Trial> {
        let from = |level: Price, cost: &Curve| cost.clamped(level, self.cap());
        let alike = self.consider(self.with(base, group, |_, cost| from(level, cost)), best)?;
        let shares = self.shares(group, alike.sold_by(group));
        if group
            .iter()
            .zip(&shares)
            .all(|(&unit, &share)| (alike.sold[unit] - share).0.abs() < self.nothing())
        {
            return Ok(alike);
        }
        let is_full = |member: usize| shares[member].0 > self.available[group[member]].0 - self.nothing();
        let has_margin =
            (0..group.len()).any(|member| shares[member].0 >= self.nothing() && !is_full(member));
        let offer = |member: usize, cost: &Curve| match shares[member].0 < self.nothing() {
            true if level + self.tick > self.cap() => Curve::default(),
            true => from(level + self.tick, cost),
            false if !is_full(member) || !has_margin => from(level, cost),
            false if self.pays_as_bid => from(level - self.tick, cost),
            false => cost.clone(),
        };
        let sorted = self.consider(self.with(base, group, offer), best)?;
        Ok(Trial { profit: alike.profit.max(sorted.profit), ..alike })
    }

    /// Closes in on the best price, from one that beats those on both sides of it.
    fn refine(
        &self,
        base: &[Curve],
        group: &[usize],
        (mut around, mut profit): ([Price; 3], f64),
        best: &mut Best,
    ) -> Result<()> {
        for _ in 0..self.halvings {
            // A price that is well behind the firm's best will not pass it by moving a little.
            if self.is_better(best.trial.profit, profit + 0.1 * profit.abs())
                || around[2] - around[0] < self.tick
            {
                break;
            }
            let [low, middle, high] = around;
            let (below, above) = ((low + middle) * 0.5, (middle + high) * 0.5);
            around = [below, middle, above];
            for (level, sides) in [(below, [low, middle]), (above, [middle, high])]
                .into_iter()
                .filter(|&(level, _)| level != middle)
            {
                let tried = self.ask(base, group, level, best)?.profit;
                if self.is_better(tried, profit) {
                    (around, profit) = ([sides[0], level, sides[1]], tried);
                    break;
                }
            }
        }
        Ok(())
    }
}

/// A tick under each of the rivals' prices from `least` on, at most `most` of them, and then the cap.
pub(super) fn levels(
    prices: impl Iterator<Item = Price>,
    least: Price,
    cap: Price,
    tick: Price,
    most: usize,
) -> Vec<Price> {
    let mut levels: Vec<Price> =
        prices.filter(|&price| price > least - tick && price <= cap).map(|price| price - tick).collect();
    levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    levels.dedup();
    if levels.len() > most {
        levels = (0..most).map(|index| levels[index * (levels.len() - 1) / (most - 1)]).collect();
    }
    levels.push(cap);
    levels
}
