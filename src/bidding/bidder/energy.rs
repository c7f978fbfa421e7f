//! A firm's offers in the energy market, for its units and its stores, by each built-in strategy.

use super::built_in::{BuiltIn, mean};
use super::{Bidder, Rule};
use crate::bidding::action::ActionRange;
use crate::bidding::cleared::{ClearedDay, Holdings};
use crate::bidding::equilibrium::{Concept, Solution};
use crate::bidding::learning::{Beat, Method, Observation};
use crate::bidding::markup::Markup;
use crate::bidding::morning::{Firm, Market};
use crate::bidding::opportunity_cost::LocalPrices;
use crate::bidding::storage_plan::{Aim, StoreView};
use crate::bidding::strategy::{Arena, EnergyOffer, Strategy};
use crate::error::Result;
use crate::market::commitment::plant::StorageOffer;
use crate::math::random::Stream;
use crate::units::{HOURS, Mw};

const ENERGY: usize = Arena::Energy as usize;

/// One for each of a firm's units, and one for each of its stores. A store without one is scheduled at cost.
pub(crate) struct FirmOffers {
    pub units: Vec<EnergyOffer>,
    pub stores: Vec<Option<StorageOffer>>,
}

/// What a built-in strategy may draw on beside the firm's own view. All of it is public, or the firm's own.
pub(crate) struct Sources<'a> {
    /// Present if any firm [needs](Bidder::needs_market) it.
    pub market: Option<&'a Market<'a>>,
    pub local_prices: &'a LocalPrices,
    /// Its part in the equilibrium of all firms with its strategy, if that computes one.
    pub solution: Option<Solution>,
    pub last_actions: &'a [Option<usize>],
    /// For a gradient learner.
    pub beat: Beat,
    pub range: &'a dyn Fn() -> ActionRange,
    /// Its offers of yesterday.
    pub standing: &'a dyn Fn() -> FirmOffers,
}

impl Bidder {
    fn energy_rule(&self) -> Option<&Rule> {
        self.built_in().map(|built_in| built_in.behaviour.rule_in(Arena::Energy))
    }

    /// Whether it bids on the morning's copy of the market.
    pub(crate) fn needs_market(&self, has_stores: bool) -> bool {
        (has_stores && self.hears_all())
            || matches!(
                self.energy_rule(),
                Some(Rule::BestResponse { .. } | Rule::Equilibrium(_) | Rule::OpportunityCost)
            )
    }

    pub(crate) fn concept(&self) -> Option<Concept> {
        if let Some(&Rule::Equilibrium(concept)) = self.energy_rule() { Some(concept) } else { None }
    }

    pub(crate) fn expects_redispatch(&self) -> bool {
        self.energy_rule() == Some(&Rule::OpportunityCost)
    }

    /// Whether it learns from what each of its actions would have earned.
    pub(crate) fn hears_all(&self) -> bool {
        matches!(self.energy_rule(), Some(Rule::Learning(Method::NoRegret, _)))
    }

    pub(crate) fn follows_gradient(&self) -> bool {
        matches!(self.energy_rule(), Some(Rule::Learning(Method::Gradient, _)))
    }

    pub(crate) fn takes_prices(&self) -> bool {
        matches!(self.energy_rule(), Some(Rule::TrueCost | Rule::OpportunityCost | Rule::SelfCommit))
    }

    /// Its offers are then made from the public forecast of prices, and not by [`Self::energy_offers`].
    pub(crate) fn commits_itself(&self) -> bool {
        self.built_in().is_some_and(|own| own.behaviour.commits_itself())
    }

    pub(crate) fn adds_fleet_markups(&self) -> bool {
        self.built_in().is_some_and(|own| own.behaviour.adds_fleet_markups())
    }

    /// Whether it is strategic, and yet can offer this store only at cost.
    pub(crate) fn cannot_bid(&self, store: &StoreView) -> bool {
        let has_no_cost = store.storage.cost_throughput == 0.0;
        match self.energy_rule() {
            None => true,
            Some(Rule::Markup(markup)) => has_no_cost && markup.withhold == 0.0,
            Some(Rule::Learning(Method::NoRegret | Method::Gradient, _)) => false,
            Some(Rule::Learning(_, actions)) => has_no_cost && actions.only_scale_cost(Arena::Energy),
            Some(_) => false,
        }
    }

    pub(crate) fn energy_offers(&mut self, firm: Firm, sources: Sources) -> Result<FirmOffers> {
        let units = match self {
            Self::BuiltIn(built_in) => return built_in.energy_offers(firm, sources),
            Self::Registered(registered) => registered.energy_offers(firm.view),
            Self::Own(strategy) => strategy.energy_offers(firm.view),
        };
        Ok(FirmOffers { units, stores: vec![None; firm.stores.len()] })
    }

    /// Present if it has a table of actions. Its action is absent before its first day.
    pub(crate) fn last_action(&self) -> Option<Option<usize>> {
        let memory = &self.built_in()?.memories[ENERGY];
        memory
            .learner
            .as_ref()
            .filter(|_| matches!(self.energy_rule(), Some(Rule::Learning(..))))
            .map(|_| memory.last_action)
    }

    /// Another strategy has made these offers for it. Its rivals see the nearest of its own actions.
    pub(crate) fn note_override(
        &mut self,
        firm: Firm,
        offers: &[EnergyOffer],
        range: &dyn Fn() -> ActionRange,
    ) {
        let Self::BuiltIn(built_in) = self else { return };
        let memory = &mut built_in.memories[ENERGY];
        if let Some(learner) = &mut memory.learner {
            learner.fix_range(range);
            memory.last_action = Some(learner.nearest_action(firm.view, offers));
        }
    }

    pub(crate) fn hear_all(&mut self, day: &ClearedDay, own: &Holdings, stream: &mut Stream) -> Result<()> {
        let Self::BuiltIn(built_in) = self else { return Ok(()) };
        let BuiltIn { memories, price_taking_schedules, .. } = &mut **built_in;
        memories[ENERGY]
            .adaptive
            .iter_mut()
            .try_for_each(|learner| learner.hear_all(day, own, price_taking_schedules, stream))
    }
}

fn marked_up_stores(firm: Firm, markup: Markup) -> Vec<Option<StorageOffer>> {
    firm.stores.iter().map(|store| markup.storage_offer(&store.storage)).collect()
}

impl BuiltIn {
    fn energy_offers(&mut self, firm: Firm, mut sources: Sources) -> Result<FirmOffers> {
        let by_markup = |markup: Markup| FirmOffers {
            units: markup.energy_offers(firm.view),
            stores: marked_up_stores(firm, markup),
        };
        Ok(match (self.behaviour.rule_in(Arena::Energy), sources.market, sources.solution.take()) {
            (Rule::Markup(markup), ..) => by_markup(*markup),
            (Rule::Learning(Method::NoRegret | Method::Gradient, _), ..) => {
                self.offers_of_adaptive_learner(firm, &sources)?
            }
            (Rule::Learning(..), ..) => self.offers_from_table(firm, &sources),
            (&Rule::BestResponse { revise }, Some(market), _) => {
                if Stream::from_bits(firm.view.random_seed).chance(revise) {
                    self.best_response(firm, market)?
                } else {
                    self.note_no_revision(Arena::Energy);
                    (sources.standing)()
                }
            }
            (Rule::OpportunityCost, Some(market), _) => FirmOffers {
                units: market.opportunity_cost_offers(firm, sources.local_prices),
                stores: vec![None; firm.stores.len()],
            },
            (.., Some(Solution { units, stores, .. })) => {
                FirmOffers { units, stores: stores.into_iter().map(Some).collect() }
            }
            _ => by_markup(Markup::default()),
        })
    }

    fn offers_from_table(&mut self, firm: Firm, sources: &Sources) -> FirmOffers {
        let (view, learner) =
            (firm.view, self.memories[ENERGY].learner.as_mut().expect("its method has a table"));
        let observation = Observation {
            last_price: mean(
                view.units.iter().flat_map(|unit| unit.last_prices).flatten().map(|price| price.0),
            ),
            demand: view.demand_forecast.into_iter().sum::<Mw>().0,
            last_actions: Some(sources.last_actions),
        };
        learner.fix_range(sources.range);
        let choice = learner.choose(observation, view.random_seed);
        let (action, on_stores) = learner.action(choice.action.unwrap_or_default());
        self.note(Arena::Energy, view.day, choice);
        FirmOffers { units: action.energy_offers(view), stores: marked_up_stores(firm, on_stores) }
    }

    /// A gradient learner withholds a share of a store's power. A no-regret learner withholds a share of a price
    /// taker's schedule, since that keeps the store's balance in every action that it hears of.
    fn offers_of_adaptive_learner(&mut self, firm: Firm, sources: &Sources) -> Result<FirmOffers> {
        let hears_all = matches!(self.behaviour.rule, Rule::Learning(Method::NoRegret, _));
        if let Some(market) = sources.market.filter(|_| hears_all && !firm.stores.is_empty()) {
            self.price_taking_schedules = market.clone().plan_stores(firm, Aim::Welfare)?;
        }
        let learner = self.memories[ENERGY].adaptive.as_mut().expect("its method is adaptive");
        let decision = learner.choose(firm.view, firm.stores.len(), sources.beat, sources.range);
        let offer = |(index, (store, withhold)): (usize, (&StoreView, f64))| match self
            .price_taking_schedules
            .get(index)
        {
            Some(schedule) if withhold > 0.0 => Some(StorageOffer::of_schedule(
                &store.storage,
                schedule.iter().map(|mw| mw * (1.0 - withhold)),
            )),
            _ => Markup { withhold, ..Markup::default() }.storage_offer(&store.storage),
        };
        let stores = firm.stores.iter().zip(decision.stores).enumerate().map(offer).collect();
        self.note(Arena::Energy, firm.view.day, decision.choice);
        Ok(FirmOffers { units: decision.units, stores })
    }

    /// It plans its stores with its units as they bid yesterday, and then its units with its stores as planned.
    fn best_response(&mut self, firm: Firm, market: &Market) -> Result<FirmOffers> {
        let mut with_stores = (!firm.stores.is_empty()).then(|| market.clone());
        let schedules = with_stores
            .as_mut()
            .map_or(Ok(Vec::new()), |market| market.plan_stores(firm, Aim::FirmsProfit))?;
        let units = with_stores.as_ref().unwrap_or(market).best_response(firm)?;
        let segments =
            units.iter().flat_map(|offer| (0..HOURS).flat_map(|hour| offer.curves.at(hour).segments()));
        let of_units = segments.flat_map(|segment| [segment.mw.0, segment.from.0]);
        // A schedule comes from a solver, and is the same only to so many digits.
        let of_stores = schedules.iter().flatten().map(|&mw| f64::from(mw as f32));
        self.note_response(Arena::Energy, firm.view.day, of_units.chain(of_stores).collect());
        let offer = |(store, schedule): (&StoreView, Vec<f64>)| {
            Some(StorageOffer::of_schedule(&store.storage, schedule))
        };
        Ok(FirmOffers { units, stores: firm.stores.iter().zip(schedules).map(offer).collect() })
    }
}
