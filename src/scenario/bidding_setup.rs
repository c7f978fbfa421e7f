//! What a scenario's strategies cannot act on, for the warnings of its run.

use std::collections::BTreeMap;

use super::ownership::Structure;
use super::{Scenario, Unit};
use crate::bidding::bidder::{Behaviour, Rule};
use crate::bidding::strategy::Arena;
use crate::results::{BiddingSetup, UnraisableUnits};
use crate::time::Intervals;
use crate::units::Mw;

impl Scenario {
    pub(crate) fn bidding_setup(&self) -> BiddingSetup {
        BiddingSetup {
            unraisable_units: Arena::ALL.map(|arena| (arena.name(), self.unraisable_units(arena))).into(),
            window: (*self.window().start(), *self.window().end()),
            measures_regret: self.monitor.regret,
            demand_bids: self.demand_bids.iter().map(|bid| bid.name.clone()).collect(),
            commits: self.design.has_commitment(),
            unseen_by_best_responses: self.unseen_by_best_responses(),
        }
    }

    fn unseen_by_best_responses(&self) -> Vec<&'static str> {
        if self.monitor.regret || !self.strategies().any(|strategy| strategy.responds_in(Arena::Energy)) {
            return Vec::new();
        }
        let swings = |day: u32| self.swings_within(day, Intervals::HOURLY, self.rules.last_market());
        let features = [
            (self.design.has_commitment(), "commitment"),
            (self.reserve.is_some(), "reserve"),
            ((1..=self.days()).any(swings), "swings within the hour"),
        ];
        features.into_iter().filter_map(|(is_there, name)| is_there.then_some(name)).collect()
    }

    /// Each firm that bids alone and each cartel, with its strategy. Those of day 1 come first, and then
    /// those that changes of ownership bring.
    pub(crate) fn bidders(&self) -> impl Iterator<Item = (&str, &Behaviour)> {
        let alone = self.firms.iter().filter(|firm| self.bidder(&firm.name) == firm.name);
        let cartels = self.cartels.iter().map(|cartel| (cartel.name.as_str(), &cartel.strategy));
        let later =
            self.ownership_changes.later_bidders.iter().map(|(name, strategy)| (name.as_str(), strategy));
        alone.map(|firm| (firm.name.as_str(), &firm.strategy)).chain(cartels).chain(later)
    }

    /// By learner. One that chooses among shares to withhold can change any unit's offer, and is left out.
    fn unraisable_units(&self, arena: Arena) -> BTreeMap<String, UnraisableUnits> {
        let later = self.ownership_changes.later.iter().map(|change| change.from_day);
        let structures = [1].into_iter().chain(later).map(|day| self.structure_on(day));
        structures.flat_map(|structure| self.unraisable_units_in(&structure, arena)).collect()
    }

    fn unraisable_units_in(&self, structure: &Structure, arena: Arena) -> BTreeMap<String, UnraisableUnits> {
        let learners = structure.bidders().filter(|(_, strategy)| {
            matches!(&strategy.rule, Rule::Learning(_, actions) if actions.only_scale_cost(arena))
        });
        let units_of = |(learner, _): (&str, _)| {
            let own = structure.bid_by(learner);
            let (others, unraisable): (Vec<&Unit>, Vec<&Unit>) = self
                .units
                .iter()
                .filter(|unit| own.binary_search(&unit.name.as_str()).is_ok())
                .filter(|unit| match arena {
                    Arena::Reactive => unit.reactive_mvar.0 < unit.reactive_mvar.1,
                    _ => unit.max_mw > 0.0,
                })
                .partition(|unit| self.can_mark_up(unit, arena));
            let mut names: Vec<String> = unraisable.iter().map(|unit| unit.name.clone()).collect();
            names.sort();
            let others = others.iter().map(|unit| unit.name.clone()).collect();
            (!names.is_empty()).then(|| (learner.to_owned(), UnraisableUnits { names, others }))
        };
        learners.filter_map(units_of).collect()
    }

    /// Whether a factor above 1 on its cost ever raises a unit's offer.
    fn can_mark_up(&self, unit: &Unit, arena: Arena) -> bool {
        match arena {
            Arena::Energy => {
                let days = if unit.burn.is_some() || unit.emission_rate != 0.0 { self.days() } else { 1 };
                (1..=days).any(|day| {
                    self.fuels.prices(day).values().iter().any(|prices| {
                        let marginal = unit.costs(prices).0.marginal(Mw(0.0), Mw(unit.max_mw));
                        marginal
                            .segments()
                            .iter()
                            .any(|part| part.to.0 > 0.0 && part.from < self.rules.offer_cap)
                    })
                })
            }
            Arena::Reactive => unit.reactive_cost.list().iter().any(|&price| price > 0.0),
            Arena::Capacity => unit
                .capacity_offer
                .is_some_and(|cost| cost > 0.0 && self.capacity.asking.cap.is_none_or(|cap| cost < cap)),
        }
    }
}
