//! The ways in which the study lets firms reach an equilibrium: by which strategies, and over how many days.

use serde::Serialize;

use crate::bidding::action::ActionKind;
use crate::bidding::bidder::{Behaviour, Rule};
use crate::bidding::learning::Method as Learner;
use crate::bidding::strategy::Arena;
use crate::scenario::Scenario;

/// The least days for strategies to settle, and then to measure them. Both are rounded up to whole seasons.
const DAYS_TO_COMPUTE: (u32, u32) = (2, 2);
const DAYS_TO_RESPOND: (u32, u32) = (16, 4);
const DAYS_TO_LEARN: (u32, u32) = (300, 150);
/// Mixed equilibria take longer to learn. A market of so few units, without commitment or portfolios, can afford so many times the days.
const FEW_UNITS: usize = 12;
const LONGER_BY: u32 = 4;
/// Firms that all answer each other on the same day can swap offers for ever.
const CHANCE_TO_REVISE: f64 = 0.5;

#[derive(Clone, Serialize)]
pub(crate) struct Method {
    /// The names of the strategies other than true cost.
    pub strategy: String,
    /// Whether they are the scenario's own.
    pub is_from_scenario: bool,
    pub days: u32,
    /// The last days, over which prices and regret are taken.
    pub measured_days: u32,
    /// Whether any firm learns, so that it may mix its offers at random.
    #[serde(skip)]
    pub is_learnt: bool,
    #[serde(skip)]
    season: u32,
    #[serde(skip)]
    for_all_firms: Option<Behaviour>,
}

impl Method {
    /// In the order in which to try them. The last resort is to learn for longer.
    pub(super) fn candidates(scenario: &Scenario, season: u32, respond_exactly: bool) -> Vec<Self> {
        let mut methods = Self::by_strategy(scenario, season, respond_exactly);
        methods.extend(methods.last().and_then(|last| last.lengthened(scenario)));
        methods
    }

    /// A scenario that names a kind of equilibrium gets that kind alone. Otherwise best responses come before
    /// learning if they `respond_exactly`. Where they do not, as behind a binding branch, they are also far too slow.
    fn by_strategy(scenario: &Scenario, season: u32, respond_exactly: bool) -> Vec<Self> {
        let own: Vec<&Behaviour> = scenario.bidders().map(|(_, strategy)| strategy).collect();
        let has = |is_wanted: fn(&Rule) -> bool| own.iter().any(|own| is_wanted(own.rule_in(Arena::Energy)));
        if has(|rule| {
            matches!(rule, Rule::Equilibrium(_) | Rule::Learning(Learner::NoRegret | Learner::Gradient, _))
        }) {
            return vec![Self::new(&own, season, None)];
        }
        let adapts = has(|rule| matches!(rule, Rule::Learning(..) | Rule::Registered(_)));
        let general = [
            Behaviour::in_energy(Rule::BestResponse { revise: CHANCE_TO_REVISE }),
            Behaviour::no_regret(ActionKind::Price),
        ];
        let general = general
            .iter()
            .skip(usize::from(!respond_exactly))
            .map(|strategy| Self::new(&[strategy], season, Some(strategy.clone())));
        adapts.then(|| Self::new(&own, season, None)).into_iter().chain(general).collect()
    }

    /// The same over more days, if that may help and is quick.
    fn lengthened(&self, scenario: &Scenario) -> Option<Self> {
        let is_quick =
            scenario.units.len() <= FEW_UNITS && !scenario.design.commits && scenario.owners.is_empty();
        (self.is_learnt && is_quick).then(|| Self {
            days: self.days * LONGER_BY,
            measured_days: self.measured_days * LONGER_BY,
            ..self.clone()
        })
    }

    fn new(strategies: &[&Behaviour], season: u32, for_all_firms: Option<Behaviour>) -> Self {
        let days_needed = |strategy: &&Behaviour| match strategy.rule_in(Arena::Energy) {
            Rule::Learning(..) | Rule::Registered(_) => DAYS_TO_LEARN,
            Rule::BestResponse { .. } | Rule::OpportunityCost => DAYS_TO_RESPOND,
            _ => DAYS_TO_COMPUTE,
        };
        let needed = strategies.iter().map(days_needed).max().unwrap_or(DAYS_TO_COMPUTE);
        let [settling_days, measured_days] = [needed.0, needed.1].map(|days| days.next_multiple_of(season));
        let strategic = strategies.iter().filter(|own| *own.rule_in(Arena::Energy) != Rule::TrueCost);
        let mut names: Vec<&str> = strategic.map(|own| own.name()).collect();
        names.sort_unstable();
        names.dedup();
        Self {
            strategy: names.join(" and "),
            is_from_scenario: for_all_firms.is_none(),
            days: settling_days + measured_days,
            measured_days,
            is_learnt: needed == DAYS_TO_LEARN,
            season,
            for_all_firms,
        }
    }

    /// How many times the measured days go through the season.
    pub(super) fn measured_rounds(&self) -> f64 {
        f64::from(self.measured_days / self.season)
    }

    /// The run that reaches the equilibrium.
    pub(super) fn scenario(&self, scenario: &Scenario) -> Scenario {
        let mut repeated = scenario.repeated(self.season, self.days / self.season);
        // A forced deviation is no part of an equilibrium.
        repeated.overrides.clear();
        (repeated.monitor.regret, repeated.monitor.regret_days) = (true, Some(self.measured_days));
        if let Some(strategy) = &self.for_all_firms {
            repeated.set_strategies(|_| strategy.clone());
            repeated.cartels.iter_mut().for_each(|cartel| cartel.strategy = strategy.clone());
        }
        repeated
    }
}
