//! Regret where a day's intervals clear together, so that each rule takes a clearing of the whole day.
//!
//! The first sampled day chooses the rules to try: the best of each kind when the hours are taken one by one, an even
//! spread for a firm with committed units or stores, and some more around the best. Later days try the same ones.

use super::order_book::ForkedBook;
use crate::bidding::action::{Action, ActionKind, ActionRange, UnitCost, energy_offers};
use crate::bidding::cleared::{ClearedDay, Holdings};
use crate::bidding::deviation::Deviation;
use crate::bidding::markup::Markup;
use crate::bidding::regret::{Gains, RULES, SampledDay, Trace, best_position};
use crate::bidding::storage_plan::{Aim, StoreView};
use crate::bidding::strategy::EnergyOffer;
use crate::error::Result;
use crate::market::commitment::plant::StorageOffer;
use crate::sim::markets::energy::TradingDay;
use crate::units::{Hourly, hourly};

/// With more plants than this a day takes seconds to clear, and less is tried.
const MANY_PLANTS: usize = 12;
/// A rule that gains less than this share of profit is not refined.
const WORTH_REFINING: f64 = 0.02;

struct Effort {
    days: u32,
    even_steps: usize,
    /// Each tries a position to either side of the best.
    refinements: usize,
}

fn effort(run: TradingDay) -> Effort {
    match run.entries.iter().filter(|entry| entry.plant.is_some()).count() {
        0..=MANY_PLANTS => Effort { days: 5, even_steps: 6, refinements: 5 },
        _ => Effort { days: 2, even_steps: 1, refinements: 0 },
    }
}

pub(super) fn most_days(run: TradingDay) -> u32 {
    effort(run).days
}

struct Search<'a> {
    book: &'a ForkedBook<'a>,
    day: &'a ClearedDay<'a>,
    own: &'a Holdings,
    range: ActionRange,
    actual: f64,
}

pub(super) fn sample(
    book: &ForkedBook,
    (day, own): (&ClearedDay, &Holdings),
    range: ActionRange,
    first: Option<&SampledDay>,
) -> Result<SampledDay> {
    let search = Search { book, day, own, range, actual: book.profit_in(book.run) };
    let mut by_position: Vec<Option<Gains>> = vec![None; day.distinct.len()];
    for position in hourly(|hour| day.position_of_hour(hour)).into_iter().filter(|_| !own.units.is_empty()) {
        match &mut by_position[position] {
            Some(gains) => gains.weight += 1.0,
            unknown => {
                *unknown =
                    Some(Gains::in_interval(&mut Deviation::new(&day.distinct[position], own), range, 1.0)?)
            }
        }
    }
    let traces = match first {
        Some(first) => {
            search.traces(|rule| first.gains[0].traces[rule].0.iter().map(|point| point.0).collect())?
        }
        None => search.first_traces(&by_position)?,
    };
    let mut hindsight = traces.iter().map(|trace| trace.best().1).fold(0.0, f64::max);
    if !own.units.is_empty() {
        let best = |hour: usize| {
            by_position[day.position_of_hour(hour)]
                .as_ref()
                .map_or(Action::TRUE_COST, |gains| gains.best_action(range))
        };
        hindsight = hindsight.max(book.profit_with(search.offers(hourly(best)), Vec::new())? - search.actual);
    }
    if !own.stores.is_empty() {
        hindsight = hindsight.max(book.profit_with(Vec::new(), search.planned_stores()?)? - search.actual);
    }
    Ok(SampledDay { gains: vec![Gains { weight: 1.0, traces, hindsight }], share: 1.0 })
}

impl Search<'_> {
    fn offers(&self, actions: Hourly<Action>) -> Vec<EnergyOffer> {
        let interval = |hour: usize| &self.day.distinct[self.day.position_of_hour(hour)];
        let costs: Hourly<Vec<UnitCost>> =
            hourly(|hour| self.own.units.iter().map(|&unit| interval(hour).sellers[unit].cost).collect());
        let (floor, cap) = interval(0).price_range();
        let offers = hourly(|hour| actions[hour].offers(&costs[hour], floor, cap));
        energy_offers(&offers.each_ref().map(Vec::as_slice), |unit, hour| costs[hour][unit].1)
    }

    fn planned_stores(&self) -> Result<Vec<Option<StorageOffer>>> {
        let views =
            self.book.stores.iter().filter_map(|store| store.operated?.store_view(self.book.run.setting));
        let plan = |(index, view): (usize, StoreView)| {
            Ok(Some(StorageOffer::of_schedule(
                &view.storage,
                view.best_schedule(Aim::FirmsProfit, self.day, self.own, index)?,
            )))
        };
        views.enumerate().map(plan).collect()
    }

    /// A quantity rule withholds the same share of its stores' power. The others leave the stores as they were offered.
    fn gain(&self, kind: ActionKind, position: f64) -> Result<f64> {
        let stores = self
            .book
            .stores
            .iter()
            .filter(|_| kind == ActionKind::Quantity)
            .filter_map(|store| store.operated?.storage());
        let stores: Vec<_> = stores
            .map(|storage| Markup { withhold: position, ..Markup::default() }.storage_offer(storage))
            .collect();
        let units = self.offers([self.range.action(kind, position); _]);
        Ok(if units.is_empty() && stores.is_empty() {
            0.0
        } else {
            self.book.profit_with(units, stores)? - self.actual
        })
    }

    fn traces(&self, positions: impl Fn(usize) -> Vec<f64>) -> Result<Vec<Trace>> {
        let at_cost = self.gain(ActionKind::Price, 0.0)?;
        let trace = |(rule, kind): (usize, ActionKind)| {
            let is_known = |position: f64| {
                position == 0.0 && (kind != ActionKind::Quantity || self.own.stores.is_empty())
            };
            let point = |position: f64| {
                Ok((position, if is_known(position) { at_cost } else { self.gain(kind, position)? }))
            };
            positions(rule).into_iter().map(point).collect::<Result<_>>().map(Trace)
        };
        RULES.into_iter().enumerate().map(trace).collect()
    }

    fn first_traces(&self, hours: &[Option<Gains>]) -> Result<Vec<Trace>> {
        let Effort { even_steps, refinements, .. } = effort(self.book.run);
        let has_plant =
            self.book.units.iter().any(|unit| unit.operated.is_some_and(|own| own.plant.is_some()));
        let mut traces = self.traces(|rule| {
            let is_spread = has_plant || (RULES[rule] == ActionKind::Quantity && !self.own.stores.is_empty());
            let even = (1..=even_steps).filter(|_| is_spread).map(|step| step as f64 / even_steps as f64);
            let by_the_hour =
                (!self.own.units.is_empty()).then(|| best_position(hours.iter().flatten(), rule).0);
            let mut positions: Vec<f64> = [0.0].into_iter().chain(even).chain(by_the_hour).collect();
            positions.sort_by(f64::total_cmp);
            positions.dedup();
            positions
        })?;
        let rule = (0..RULES.len())
            .fold(0, |best, next| if traces[next].best().1 > traces[best].best().1 { next } else { best });
        let trace = &mut traces[rule];
        for _ in 0..refinements {
            let (best, gain) = trace.best();
            let index = trace.0.partition_point(|point| point.0 < best);
            let neighbours =
                [trace.0.get(index + 1).map_or(1.0, |point| point.0), trace.0[index.saturating_sub(1)].0];
            for neighbour in neighbours
                .into_iter()
                .filter(|&other| other != best && gain > WORTH_REFINING * self.actual.abs())
            {
                let position = (best + neighbour) / 2.0;
                trace.0.insert(
                    index + usize::from(neighbour > best),
                    (position, self.gain(RULES[rule], position)?),
                );
            }
        }
        Ok(traces)
    }
}
