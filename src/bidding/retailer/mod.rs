//! A retailer in the capacity auction: what it pays its consumers, what it generates, and what it asks.

mod sale;
mod search;
#[cfg(test)]
mod tests;
mod tree;

use super::consumer::Retailer;
use crate::error::Result;
use crate::grid::adequacy::Resource;
use crate::market::capacity::{Auction, Book, Offer, Outcome, Tender};
use sale::Outlet;
use search::DecisionSearch;
use tree::Tree;
pub(crate) use tree::{Factor, Uncertainty};

/// Rivals who undercut each other by a tick may never settle.
const MOST_ROUNDS: u32 = 12;
/// A retailer changes its decision only to gain this much a day. It follows the scale of money.
const WORTH_A_CHANGE: f64 = 1e-4;

/// The prices that a retailer may ask.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Asking {
    pub tick: f64,
    pub cap: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Decision {
    pub incentive_dr: f64,
    pub incentive_ee: f64,
    pub generation_mw: f64,
    /// Its expected UCAP, and the price asked.
    pub offer: Offer,
}

/// What a decision is worth in a day.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prospect {
    pub objective: f64,
    pub expected_profit: f64,
    pub cvar: f64,
    /// Whether only the highest price that it may ask holds it back.
    pub at_price_cap: bool,
}

pub(crate) struct Contest {
    /// The other sellers', and then the retailers'.
    pub tenders: Vec<Tender>,
    pub decisions: Vec<(Decision, Prospect)>,
    /// False if some retailer would still change its decision.
    pub settled: bool,
}

impl Contest {
    /// The retailers answer each other in turn, knowing all other offers. They foresee only the merit order.
    pub(crate) fn new(auction: &Auction, others: &[Tender], retailers: &[Retailer], asking: Asking) -> Self {
        let dearest = others
            .iter()
            .map(|tender| tender.offer.price)
            .chain(retailers.iter().map(|retailer| retailer.terms.retail_capacity_price));
        let cap = asking
            .cap
            .or(auction.demand.curve.first().map(|point| point.price))
            .unwrap_or_else(|| dearest.fold(0.0, f64::max));
        let trees: Vec<Tree> = retailers.iter().map(Tree::new).collect();
        let outlet = |decisions: &[Decision], own: usize| {
            let rivals = decisions
                .iter()
                .enumerate()
                .filter(|&(index, _)| index != own)
                .map(|(_, decision)| decision.offer);
            Outlet::new(
                Book::new(&auction.demand, others.iter().map(|tender| tender.offer).chain(rivals)),
                asking.tick,
                cap,
            )
        };

        let (mut decisions, mut unchanged) = (vec![Decision::default(); trees.len()], 0);
        for turn in 0..MOST_ROUNDS as usize * trees.len() {
            let own = turn % trees.len();
            let search = DecisionSearch { tree: &trees[own], outlet: outlet(&decisions, own) };
            let answer = search.best();
            let gains = turn < trees.len()
                || search.prospect(answer).objective
                    > search.prospect(decisions[own]).objective
                        + WORTH_A_CHANGE * search.outlet.scale.money();
            (decisions[own], unchanged) = if gains { (answer, 1) } else { (decisions[own], unchanged + 1) };
            if unchanged == trees.len() {
                break;
            }
        }
        let tender = |(retailer, decision): (&Retailer, &Decision)| Tender {
            offer: decision.offer,
            resource: firm_at_bus(retailer, decision.offer.mw),
        };
        let prospect = |own: usize| {
            (
                decisions[own],
                DecisionSearch { tree: &trees[own], outlet: outlet(&decisions, own) }
                    .prospect(decisions[own]),
            )
        };
        Self {
            tenders: others.iter().cloned().chain(retailers.iter().zip(&decisions).map(tender)).collect(),
            decisions: (0..trees.len()).map(prospect).collect(),
            settled: unchanged == trees.len(),
        }
    }

    pub(crate) fn held(
        auction: &Auction,
        others: &[Tender],
        retailers: &[Retailer],
        asking: Asking,
    ) -> Result<(Self, Outcome)> {
        let contest = Self::new(auction, others, retailers, asking);
        auction.clear(&contest.tenders).map(|outcome| (contest, outcome))
    }
}

fn firm_at_bus(retailer: &Retailer, mw: f64) -> Resource {
    Resource { supplies: vec![(retailer.bus, mw)], unit: None, profile: None }
}

/// What can be counted on from a retailer at its own incentives, with all its generation.
pub(crate) fn as_it_stands(retailer: &Retailer) -> Resource {
    let tree = Tree::new(retailer);
    let bought = tree.purchase(retailer.terms.incentive_dr, retailer.terms.incentive_ee);
    firm_at_bus(retailer, bought.expected_mw + tree.most_generation_mw() * tree.firm_share())
}
