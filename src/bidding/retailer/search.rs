//! The search for a retailer's best decision. Profit jumps where an incentive reaches a consumer's
//! cost, so a grid that holds those points comes first, and ever finer grids around its best follow.

use super::sale::Outlet;
use super::tree::{Purchase, Sale, Tree};
use super::{Decision, Prospect};
use crate::bidding::consumer::Programme;
use crate::market::capacity::{NO_CAPACITY, Offer};

/// Even steps along each incentive in the first grid, and in the later sweeps along one.
const GRID_STEPS: usize = 24;
const SWEEP_STEPS: usize = 200;
/// The most consumers' costs along each incentive in the first grid, and in a sweep.
const GRID_COSTS: usize = 16;
const SWEEP_COSTS: usize = 500;
/// How many of the first grid's best points are refined.
const SEEDS: usize = 5;
/// A finer grid reaches this many steps to each side.
const REACH: i32 = 3;
/// Incentives are found to within this, and one this far below a cost stands for the side without that consumer.
/// It follows the scale of prices.
const FINEST: f64 = 1e-6;
/// A smaller gain is rounding, and the simpler decision that came first stays. It follows the scale of money.
const NO_GAIN: f64 = 1e-9;
/// Its own generation is found to within this share of the most.
const FINEST_SHARE: f64 = 1e-3;

/// A decision and its objective.
type Rated = (Decision, f64);

pub(super) struct DecisionSearch<'a> {
    pub tree: &'a Tree<'a>,
    pub outlet: Outlet<'a>,
}

impl DecisionSearch<'_> {
    fn finest(&self) -> f64 {
        FINEST * self.outlet.scale.price
    }

    fn no_gain(&self) -> f64 {
        NO_GAIN * self.outlet.scale.money()
    }

    pub(super) fn prospect(&self, decision: Decision) -> Prospect {
        let (purchase, sale) = (
            self.tree.purchase(decision.incentive_dr, decision.incentive_ee),
            self.sale(decision.offer, decision.generation_mw),
        );
        let [expected_profit, cvar] = self.tree.outlook(&purchase, sale);
        let at_price_cap =
            decision.offer.mw > NO_CAPACITY && decision.offer.price == self.outlet.highest_price();
        Prospect { objective: self.tree.objective(&purchase, sale), expected_profit, cvar, at_price_cap }
    }

    pub(super) fn best(&self) -> Decision {
        let [drs, ees] = Programme::BOTH.map(|programme| self.axis(programme, GRID_STEPS, GRID_COSTS));
        let mut seeds: Vec<Rated> = vec![(Decision::default(), self.prospect(Decision::default()).objective)];
        for (&dr, &ee) in drs.iter().flat_map(|dr| ees.iter().map(move |ee| (dr, ee))) {
            if let Some(rated) = self.at(dr, ee, seeds.get(SEEDS - 1).map_or(f64::MIN, |seed| seed.1)) {
                seeds.insert(seeds.partition_point(|seed| seed.1 >= rated.1 - self.no_gain()), rated);
                seeds.truncate(SEEDS);
            }
        }
        let step = self.outlet.best_sale_price() / GRID_STEPS as f64 / 2.0;
        let mut best = seeds
            .iter()
            .map(|&seed| self.refine(seed, step))
            .fold(seeds[0], |best, next| if next.1 > best.1 + self.no_gain() { next } else { best });

        let [drs, ees] = Programme::BOTH.map(|programme| self.axis(programme, SWEEP_STEPS, SWEEP_COSTS));
        loop {
            let before = best.1;
            best =
                drs.iter().fold(best, |best, &dr| self.at(dr, best.0.incentive_ee, best.1).unwrap_or(best));
            best =
                ees.iter().fold(best, |best, &ee| self.at(best.0.incentive_dr, ee, best.1).unwrap_or(best));
            if best.1 == before {
                return best.0;
            }
            best = self.refine(best, step / 4.0);
        }
    }

    /// Rising. No incentive above the sale price pays, and none below every cost does anything.
    fn axis(&self, programme: Programme, steps: usize, most_costs: usize) -> Vec<f64> {
        let highest = self.outlet.best_sale_price();
        let costs = self
            .tree
            .retailer
            .consumers
            .iter()
            .filter_map(|consumer| consumer.willingness(programme))
            .map(|willing| willing.cost);
        let mut costs: Vec<f64> = costs.filter(|&cost| cost <= highest).collect();
        costs.sort_by(f64::total_cmp);
        costs.dedup();
        let Some(&lowest) = costs.first() else { return vec![0.0] };
        let even = (1..=steps).map(|step| highest * step as f64 / steps as f64);
        let jumps = costs
            .iter()
            .step_by(costs.len().div_ceil(most_costs))
            .flat_map(|&cost| [cost - self.finest(), cost]);
        let mut axis: Vec<f64> =
            even.chain(jumps).filter(|&incentive| incentive >= lowest).chain([0.0]).collect();
        axis.sort_by(f64::total_cmp);
        axis.dedup();
        axis
    }

    fn refine(&self, mut best: Rated, mut step: f64) -> Rated {
        while step > self.finest() {
            let Decision { incentive_dr, incentive_ee, .. } = best.0;
            let near = |centre: f64| {
                (-REACH..=REACH)
                    .map(move |steps| centre + f64::from(steps) * step)
                    .filter(|&incentive| incentive >= 0.0)
            };
            for (dr, ee) in near(incentive_dr).flat_map(|dr| near(incentive_ee).map(move |ee| (dr, ee))) {
                best = self.at(dr, ee, best.1).unwrap_or(best);
            }
            // A best point at the edge may be on a ridge that goes on.
            let moved =
                (best.0.incentive_dr - incentive_dr).abs().max((best.0.incentive_ee - incentive_ee).abs());
            step *= if moved > (f64::from(REACH) - 0.5) * step { 0.9 } else { 0.5 };
        }
        best
    }

    /// The best decision with these incentives, if it beats `floor`.
    fn at(&self, dr: f64, ee: f64, floor: f64) -> Option<Rated> {
        let (purchase, most) = (self.tree.purchase(dr, ee), self.tree.most_generation_mw());
        let highest = Sale { price: self.outlet.best_sale_price(), share: 1.0, generation_mw: 0.0 };
        if self.tree.ceiling(&purchase, Sale { generation_mw: self.generation_at(highest.price), ..highest })
            <= floor + self.no_gain()
        {
            return None;
        }
        let fill = |room: &f64| {
            Some((room - purchase.expected_mw) / self.tree.firm_share()).filter(|mw| (0.0..most).contains(mw))
        };
        let mut amounts: Vec<f64> =
            [0.0, most].into_iter().chain(self.outlet.rooms.iter().filter_map(fill)).collect();
        for index in 0..amounts.len() {
            let offers = self.outlet.offers(purchase.expected_mw + amounts[index] * self.tree.firm_share());
            amounts.extend(offers.take(1).map(|offer| self.generation_at(self.outlet.result(offer).0)));
        }
        amounts.sort_by(f64::total_cmp);
        amounts.dedup();

        let rate = |best: Option<Rated>, generation_mw: f64, floor: f64| {
            self.with(&purchase, generation_mw, best.map_or(floor, |best| best.1)).or(best)
        };
        if !self.outlet.is_sloped() || most == 0.0 {
            return amounts.into_iter().fold(None, |best, mw| rate(best, mw, floor));
        }
        // Its own generation then moves the price smoothly, and the best amount lies between the others.
        let (mut best, mut step) =
            (amounts.into_iter().fold(None, |best, mw| rate(best, mw, f64::MIN)), most / 2.0);
        while let Some((centre, _)) = best.filter(|_| step > FINEST_SHARE * most) {
            best = [-step, step].into_iter().fold(best, |best, change| {
                rate(best, (centre.generation_mw + change).clamp(0.0, most), f64::MIN)
            });
            step /= 2.0;
        }
        let rooms = self.outlet.rooms_near(best?.0.offer.price);
        rooms
            .iter()
            .filter_map(fill)
            .fold(best, |best, mw| rate(best, mw, f64::MIN))
            .filter(|best| best.1 > floor + self.no_gain())
    }

    /// The generation that earns most at a price that it does not move.
    fn generation_at(&self, price: f64) -> f64 {
        self.tree.retailer.self_generation.map_or(0.0, |generation| {
            let margin = price * self.tree.firm_share() - generation.cost_linear;
            if margin > 0.0 {
                (margin / (2.0 * generation.cost_quadratic)).min(generation.max_mw)
            } else {
                0.0
            }
        })
    }

    /// The best offer of a purchase and this much generation, if it beats `floor`.
    fn with(&self, purchase: &Purchase, generation_mw: f64, mut floor: f64) -> Option<Rated> {
        let ([incentive_dr, incentive_ee], mut best) = (purchase.incentives, None);
        let mw = purchase.expected_mw + generation_mw * self.tree.firm_share();
        for offer in self.outlet.offers(mw).filter(|_| mw > NO_CAPACITY) {
            let sale = self.sale(offer, generation_mw);
            if self.tree.ceiling(purchase, sale) > floor + self.no_gain() {
                let objective = self.tree.objective(purchase, sale);
                if objective > floor + self.no_gain() {
                    (best, floor) = (
                        Some((Decision { incentive_dr, incentive_ee, generation_mw, offer }, objective)),
                        objective,
                    );
                }
            }
        }
        best
    }

    fn sale(&self, offer: Offer, generation_mw: f64) -> Sale {
        let (price, share) = self.outlet.result(offer);
        Sale { price, share, generation_mw }
    }
}
