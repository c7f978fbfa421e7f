//! Strategies that choose among actions: at random, or by what each has earned or would have.

pub(super) mod adaptive;
mod gradient;
pub(crate) mod q_learning;
mod regret_matching;
pub(crate) mod roth_erev;
mod tabular;

use serde::{Deserialize, Serialize};

use super::action::{Action, ActionKind, ActionRange};
use super::markup::Markup;
use super::strategy::Arena;
use crate::math::random::Stream;
pub(crate) use gradient::Beat;
pub(super) use tabular::{Learner, Observation};

/// There are so many even steps of the level, from 0 to `HIGHEST_LEVEL`, and of the slope, from 0 to 1.
const STEPS: usize = 10;
pub(super) const HIGHEST_LEVEL: f64 = 0.75;
const MARKUP_ACTIONS: usize = STEPS * STEPS;
/// With so many, the hours in a band are nearly alike, and one asking price does as well there as any rule.
pub(crate) const MOST_DEMAND_BANDS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    Random,
    RothErev(roth_erev::Parameters),
    QLearning(q_learning::Parameters),
    NoRegret,
    Gradient,
}

/// What a learner may do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Actions {
    pub kind: ActionKind,
    /// The shares that it may withhold. Each goes with every markup.
    pub withhold: Vec<f64>,
    /// How many prices, quantities or slopes a learner with a table of actions has.
    pub steps: usize,
    /// For how many bands of forecast demand it learns separately, and whether for each of its buses.
    pub demand_bands: usize,
    pub by_bus: bool,
}

impl Actions {
    pub(crate) fn usual(method: Method, kind: ActionKind) -> Self {
        let is_no_regret = method == Method::NoRegret;
        Self {
            kind,
            withhold: vec![0.0],
            steps: MARKUP_ACTIONS,
            demand_bands: if is_no_regret { MOST_DEMAND_BANDS } else { 1 },
            by_bus: is_no_regret,
        }
    }

    /// Whether in a market they are all factors on cost, and so leave a cost of nothing as it is.
    pub(crate) fn only_scale_cost(&self, arena: Arena) -> bool {
        (arena != Arena::Energy || self.kind == ActionKind::Markup)
            && self.withhold.iter().all(|&share| share == self.withhold[0])
    }
}

/// What a strategy chose in one market on one day. Of several actions it has the means.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Choice {
    /// Counted from 0, for a learner with a table of actions.
    pub action: Option<usize>,
    pub markup: Option<Markup>,
    pub least_price: Option<f64>,
    pub output_slope: Option<f64>,
    pub probability: Option<f64>,
    /// Whether it is all but sure to choose as it did the last time.
    pub is_steady: bool,
}

impl Choice {
    /// The share of its asking price that is markup.
    pub(crate) fn level(&self) -> Option<f64> {
        self.markup.map(|own| own.markup / (1.0 + own.markup))
    }

    fn mean_of(actions: &[Action], kind: ActionKind, range: ActionRange) -> Self {
        let mean = |figure: &dyn Fn(&Action) -> f64| {
            (!actions.is_empty()).then(|| actions.iter().map(figure).sum::<f64>() / actions.len() as f64)
        };
        let of_markup = |figure: fn(&Markup) -> f64| {
            mean(&|action| if let Action::Markup(own) = action { figure(own) } else { 0.0 })
        };
        let markup = || {
            Some(Markup {
                markup: of_markup(|own| own.markup)?,
                slope: of_markup(|own| own.slope)?,
                withhold: of_markup(|own| own.withhold)?,
            })
        };
        let parameter = mean(&|&action| range.parameter(kind, action));
        match kind {
            ActionKind::Price => Self { least_price: parameter, ..Self::default() },
            ActionKind::Slope => Self { output_slope: parameter, ..Self::default() },
            ActionKind::Markup | ActionKind::Quantity => Self { markup: markup(), ..Self::default() },
        }
    }
}

/// What a learner holds of one action in one state.
pub(crate) struct LearntValue {
    pub state: String,
    pub choice: Choice,
    pub value: Option<f64>,
}

/// Slopes vary fastest, and then levels.
fn markup_action(action: usize, withhold: f64) -> Markup {
    let step = |index: usize| (index % STEPS) as f64 / (STEPS - 1) as f64;
    let level = HIGHEST_LEVEL * step(action / STEPS);
    Markup { markup: level / (1.0 - level), slope: step(action), withhold }
}

/// The first of the highest.
fn highest(values: &[f64]) -> usize {
    (0..values.len()).fold(0, |best, next| if values[next] > values[best] { next } else { best })
}

fn draw(probabilities: &[f64], stream: &mut Stream) -> usize {
    let mut left = stream.share();
    let is_reached = |probability: &f64| {
        left -= probability;
        left < 0.0
    };
    probabilities.iter().position(is_reached).unwrap_or_else(|| highest(probabilities))
}
