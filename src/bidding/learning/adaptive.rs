//! The learners that converge, in the energy market. Each keeps a policy for every band of demand and group of
//! its units, and one for each of its stores.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::gradient::{Beat, Gradient};
use super::regret_matching::RegretMatching;
use super::{Actions, Choice, HIGHEST_LEVEL, LearntValue, MARKUP_ACTIONS, markup_action};
use crate::bidding::action::{Action, ActionKind, ActionRange, UnitCost, UnitOffer, energy_offers};
use crate::bidding::cleared::{ClearedDay, Holdings};
use crate::bidding::deviation::{Deviation, Earned};
use crate::bidding::markup::Markup;
use crate::bidding::strategy::{EnergyOffer, FirmView};
use crate::error::Result;
use crate::math::random::Stream;
use crate::units::{HOURS, Hourly, Mw, hourly};

/// A no-regret learner hears of about this much clearing a day, in units of a small market's at one bus. It samples the rest.
const DAILY_EFFORT: f64 = 30.0;
/// A gradient learner's quantity is the logarithm of the share that it offers, down to minus this.
const QUANTITY_SPAN: f64 = 6.0;
/// It is steady while no policy's action moves by more than this share of its range.
const STEADY_MOVE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Scope {
    /// Those at one bus, or all.
    Units {
        band: usize,
        bus: Option<u32>,
    },
    Store(usize),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Policy {
    NoRegret(RegretMatching),
    Gradient(Gradient),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AdaptiveLearner {
    /// Whether it hears what each action would have earned, or only its own profit.
    hears_all: bool,
    actions: Actions,
    range: Option<ActionRange>,
    /// The lowest and the highest forecast of demand so far. The bands divide that range evenly.
    demand: Option<(f64, f64)>,
    /// Each with its last action.
    policies: BTreeMap<Scope, (Policy, f64)>,
    /// The policies that have chosen today, each with its units.
    #[serde(skip)]
    active: Vec<(Scope, Vec<usize>)>,
    #[serde(skip)]
    bands: Vec<usize>,
}

/// A day's offers.
pub(crate) struct Decision {
    pub units: Vec<EnergyOffer>,
    /// The share that each store withholds.
    pub stores: Vec<f64>,
    pub choice: Choice,
}

impl AdaptiveLearner {
    pub(crate) fn new(hears_all: bool, actions: &Actions) -> Self {
        Self {
            hears_all,
            actions: actions.clone(),
            range: None,
            demand: None,
            policies: BTreeMap::new(),
            active: Vec::new(),
            bands: Vec::new(),
        }
    }

    fn kind(&self, scope: Scope) -> ActionKind {
        if let Scope::Store(_) = scope { ActionKind::Quantity } else { self.actions.kind }
    }

    /// A gradient learner starts away from true cost, where a small change of its offer may change nothing. So does any
    /// that chooses quantities: with capacity to spare, offering all of it is an equilibrium too, and nobody would leave it.
    fn new_policy(&self, kind: ActionKind, range: ActionRange) -> Policy {
        let span = range.log_span(kind);
        match (self.hears_all, kind) {
            (true, ActionKind::Markup) => Policy::NoRegret(RegretMatching::discrete(MARKUP_ACTIONS)),
            (true, ActionKind::Quantity) => {
                Policy::NoRegret(RegretMatching::continuous().starting_anywhere())
            }
            (true, _) => Policy::NoRegret(RegretMatching::continuous()),
            (false, ActionKind::Markup) => Policy::Gradient(Gradient::new(vec![0.5; 2], 2.0, true)),
            (false, ActionKind::Quantity) => Policy::Gradient(Gradient::new(vec![1.0], QUANTITY_SPAN, false)),
            (false, ActionKind::Price) => Policy::Gradient(Gradient::new(vec![0.3 * span], span, true)),
            (false, ActionKind::Slope) => Policy::Gradient(Gradient::new(vec![0.3 * span], span, true)),
        }
    }

    fn action(&self, kind: ActionKind, range: ActionRange, positions: &[f64]) -> Action {
        match (self.hears_all, kind) {
            (true, ActionKind::Markup) => Action::Markup(markup_action(positions[0] as usize, 0.0)),
            (false, ActionKind::Markup) => {
                let level = HIGHEST_LEVEL * positions[0];
                Action::Markup(Markup { markup: level / (1.0 - level), slope: positions[1], withhold: 0.0 })
            }
            (false, ActionKind::Quantity) => Action::withholding(-(-QUANTITY_SPAN * positions[0]).exp_m1()),
            _ => range.action(kind, positions[0]),
        }
    }

    fn band_of_each_hour(&mut self, demand: &Hourly<Mw>) -> Vec<usize> {
        let widen = |(lowest, highest): (f64, f64), mw: &Mw| (lowest.min(mw.0), highest.max(mw.0));
        let (lowest, highest) = demand.iter().fold(self.demand.unwrap_or((f64::MAX, f64::MIN)), widen);
        self.demand = Some((lowest, highest));
        // The margin keeps a forecast that lies on an edge in one band, whatever the rounding.
        let width =
            (1.0 + 1e-9) * (highest - lowest).max(1e-9 * highest.abs()) / self.actions.demand_bands as f64;
        demand.iter().map(|mw| ((mw.0 - lowest) / width) as usize).collect()
    }

    pub(crate) fn choose(
        &mut self,
        view: &FirmView,
        stores: usize,
        beat: Beat,
        range: impl FnOnce() -> ActionRange,
    ) -> Decision {
        let (range, stream) =
            (*self.range.get_or_insert_with(range), &mut Stream::from_bits(view.random_seed));
        self.bands = self.band_of_each_hour(&view.demand_forecast);
        let mut scopes: BTreeMap<Scope, Vec<usize>> =
            (0..stores).map(|store| (Scope::Store(store), Vec::new())).collect();
        for band in (0..self.actions.demand_bands).filter(|band| self.bands.contains(band)) {
            for (index, unit) in view.units.iter().enumerate() {
                let bus = self.actions.by_bus.then_some(unit.bus);
                scopes.entry(Scope::Units { band, bus }).or_default().push(index);
            }
        }
        self.active = scopes.into_iter().collect();

        let mut offers = hourly(|_| vec![UnitOffer::whole(Default::default()); view.units.len()]);
        let (mut withheld, mut taken, mut is_steady, mut probability) = (Vec::new(), Vec::new(), true, None);
        for (scope, units) in &self.active {
            let (kind, unused) = (self.kind(*scope), !self.policies.contains_key(scope));
            let new = unused.then(|| self.new_policy(kind, range));
            let (policy, last) =
                self.policies.entry(*scope).or_insert_with(|| (new.expect("it is unused"), f64::MAX));
            let (positions, centre) = match policy {
                Policy::NoRegret(policy) => {
                    let (position, its_probability) = policy.choose(stream);
                    probability = Some(its_probability).filter(|_| self.active.len() == 1);
                    (vec![position], position)
                }
                Policy::Gradient(policy) => {
                    (policy.choose(beat, stream), policy.position(policy.parameters[0]))
                }
            };
            is_steady &= (std::mem::replace(last, centre) - centre).abs() <= STEADY_MOVE;
            let action = self.action(kind, range, &positions);
            let Scope::Units { band, .. } = *scope else {
                withheld.extend(if let Action::Markup(markup) = action {
                    Some(markup.withhold)
                } else {
                    None
                });
                continue;
            };
            for hour in (0..HOURS).filter(|&hour| self.bands[hour] == band) {
                let cost =
                    |&unit: &usize| (view.units[unit].marginal_cost(hour), view.units[unit].available[hour]);
                let costs: Vec<UnitCost> = units.iter().map(cost).collect();
                let own = action.offers(&costs, view.price_floor, view.offer_cap);
                units.iter().zip(own).for_each(|(&unit, offer)| offers[hour][unit] = offer);
                taken.push(action);
            }
        }
        Decision {
            units: energy_offers(&offers.each_ref().map(Vec::as_slice), |unit, hour| {
                view.units[unit].available[hour]
            }),
            stores: withheld,
            choice: Choice { probability, is_steady, ..Choice::mean_of(&taken, self.actions.kind, range) },
        }
    }

    /// A gradient learner hears its profit.
    pub(crate) fn hear_profit(&mut self, profit: f64) {
        for (scope, _) in &self.active {
            if let Some((Policy::Gradient(policy), _)) = self.policies.get_mut(scope) {
                policy.learn(profit);
            }
        }
    }

    /// A no-regret learner hears what each action would have earned. `schedules` has the injections
    /// of each store in each hour, of which an action withholds a share.
    pub(crate) fn hear_all(
        &mut self,
        day: &ClearedDay,
        own: &Holdings,
        schedules: &[Vec<f64>],
        stream: &mut Stream,
    ) -> Result<()> {
        let Some(range) = self.range else { return Ok(()) };
        let most = (DAILY_EFFORT / day.effort() / self.actions.demand_bands as f64).ceil() as usize;
        let (per_hour, start) = (day.positions.len() / HOURS, stream.share());
        let mut deviations: BTreeMap<usize, Deviation> = BTreeMap::new();
        for (scope, units) in std::mem::take(&mut self.active) {
            let Some((Policy::NoRegret(policy), _)) = self.policies.get(&scope) else { continue };
            let (kind, positions) = (self.kind(scope), policy.positions());
            let mut profits = vec![0.0; positions.len()];
            // Each with its hours, and a store's injection there.
            let intervals: Vec<(usize, f64, f64)> = match scope {
                Scope::Units { band, .. } => {
                    let in_band: Vec<usize> = (0..day.positions.len())
                        .filter(|interval| self.bands[interval / per_hour] == band)
                        .collect();
                    day.sample(&in_band, most, start)
                        .intervals
                        .into_iter()
                        .map(|(position, hours)| (position, hours, 0.0))
                        .collect()
                }
                Scope::Store(store) => {
                    let hours =
                        (0..HOURS).map(|hour| (day.position_of_hour(hour), 1.0, schedules[store][hour]));
                    hours.filter(|&(.., mw)| mw != 0.0).collect()
                }
            };
            for (position, hours, mw) in intervals {
                let deviation = deviations
                    .entry(position)
                    .or_insert_with(|| Deviation::new(&day.distinct[position], own));
                let is_monotone = deviation.is_monotone() && kind != ActionKind::Markup && !units.is_empty();
                let earned = earned_by_each(positions.len(), is_monotone, |arm| match scope {
                    Scope::Units { .. } => {
                        deviation.earned_by(self.action(kind, range, &positions[arm..=arm]), &units)
                    }
                    Scope::Store(store) => {
                        Ok(deviation.earned_with_store(store, Mw(mw * (1.0 - positions[arm])))?.0)
                    }
                })?;
                profits.iter_mut().zip(earned).for_each(|(profit, earned)| *profit += hours * earned.profit);
            }
            if let Some((Policy::NoRegret(policy), _)) = self.policies.get_mut(&scope) {
                policy.learn(&profits);
            }
        }
        Ok(())
    }

    pub(crate) fn values(&self) -> Vec<LearntValue> {
        let mut values = Vec::new();
        for (range, (&scope, (policy, _))) in self.range.iter().cycle().zip(&self.policies) {
            let state = match scope {
                Scope::Units { band, bus } => {
                    format!("band {}{}", band + 1, bus.map_or(String::new(), |bus| format!(", bus {bus}")))
                }
                Scope::Store(store) => format!("store {}", store + 1),
            };
            let kind = self.kind(scope);
            let choice =
                |positions: &[f64]| Choice::mean_of(&[self.action(kind, *range, positions)], kind, *range);
            match policy {
                Policy::NoRegret(policy) => {
                    values.extend(policy.arms.iter().enumerate().map(|(index, arm)| LearntValue {
                        state: state.clone(),
                        choice: Choice {
                            action: Some(index),
                            probability: Some(arm.probability),
                            ..choice(&[(arm.from + arm.to) / 2.0])
                        },
                        value: Some(arm.regret),
                    }))
                }
                Policy::Gradient(policy) => {
                    let positions: Vec<f64> =
                        policy.parameters.iter().map(|&parameter| policy.position(parameter)).collect();
                    values.push(LearntValue { state, choice: choice(&positions), value: None });
                }
            }
        }
        values
    }
}

/// What each of `count` actions earns. If they are monotone, those between two that earn and sell the same are not tried.
fn earned_by_each(
    count: usize,
    is_monotone: bool,
    mut earned: impl FnMut(usize) -> Result<Earned>,
) -> Result<Vec<Earned>> {
    let mut all = vec![earned(0)?; count];
    all[count - 1] = earned(count - 1)?;
    let mut gaps = vec![(0, count - 1)];
    while let Some((low, high)) = gaps.pop() {
        let (middle, at_low) = ((low + high) / 2, all[low]);
        if is_monotone && at_low.is_like(all[high]) {
            all[low..high].fill(at_low);
        } else if middle > low {
            all[middle] = earned(middle)?;
            gaps.extend([(middle, high), (low, middle)]);
        }
    }
    Ok(all)
}
