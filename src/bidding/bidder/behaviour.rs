//! A strategy with its parameters, as a scenario names it.

use crate::bidding::action::ActionKind;
use crate::bidding::equilibrium::Concept;
use crate::bidding::learning::{Actions, Method};
use crate::bidding::markup::Markup;
use crate::bidding::registry::Configured;
use crate::bidding::strategy::Arena;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Rule {
    TrueCost,
    Markup(Markup),
    Learning(Method, Actions),
    /// With the chance that it revises its energy offers on a day.
    BestResponse {
        revise: f64,
    },
    Equilibrium(Concept),
    OpportunityCost,
    SelfCommit,
    /// A user's own, under the name that it was registered with.
    Registered(Configured),
}

impl Rule {
    pub(crate) const BEST_RESPONSE: Self = Self::BestResponse { revise: 1.0 };

    pub(crate) fn is_best_response(&self) -> bool {
        matches!(self, Self::BestResponse { .. })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Behaviour {
    pub rule: Rule,
    /// By [`Arena`], whether it holds there. Elsewhere the firm offers true cost.
    pub arenas: [bool; 3],
}

impl Behaviour {
    pub(crate) const TRUE_COST: Self = Self { rule: Rule::TrueCost, arenas: [true; 3] };

    pub(crate) fn in_energy(rule: Rule) -> Self {
        Self { rule, arenas: Arena::ALL.map(|arena| arena == Arena::Energy) }
    }

    /// With the default parameters.
    pub(crate) fn no_regret(kind: ActionKind) -> Self {
        Self::in_energy(Rule::Learning(Method::NoRegret, Actions::usual(Method::NoRegret, kind)))
    }

    pub(crate) fn name(&self) -> &'static str {
        match &self.rule {
            Rule::Registered(configured) => configured.name(),
            Rule::TrueCost => "true_cost",
            Rule::Markup(_) => "markup",
            Rule::Learning(Method::Random, _) => "random",
            Rule::Learning(Method::RothErev(_), _) => "roth_erev",
            Rule::Learning(Method::QLearning(_), _) => "q_learning",
            Rule::Learning(Method::NoRegret, _) => "no_regret",
            Rule::Learning(Method::Gradient, _) => "gradient",
            Rule::BestResponse { .. } => "best_response",
            Rule::Equilibrium(Concept::Cournot) => "cournot",
            Rule::Equilibrium(Concept::SupplyFunction) => "supply_function",
            Rule::OpportunityCost => "opportunity_cost",
            Rule::SelfCommit => "self_commit",
        }
    }

    /// Its rule in one market.
    pub(crate) fn rule_in(&self, arena: Arena) -> &Rule {
        if self.arenas[arena as usize] { &self.rule } else { &Rule::TrueCost }
    }

    pub(crate) fn responds_in(&self, arena: Arena) -> bool {
        self.rule_in(arena).is_best_response()
    }

    /// Whether its energy offers come from learning, from chance, or from the other firms' offers and costs.
    pub(crate) fn learns_or_responds(&self) -> bool {
        !matches!(
            self.rule_in(Arena::Energy),
            Rule::TrueCost | Rule::Markup(_) | Rule::SelfCommit | Rule::Registered(_)
        )
    }

    pub(crate) fn commits_itself(&self) -> bool {
        *self.rule_in(Arena::Energy) == Rule::SelfCommit
    }

    /// Whether its units' own markups go into its energy offers.
    pub(crate) fn adds_fleet_markups(&self) -> bool {
        matches!(self.rule_in(Arena::Energy), Rule::SelfCommit | Rule::Markup(_))
    }
}
