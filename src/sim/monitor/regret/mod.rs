//! The regret monitor: over the run's last days, what each firm would have earned by deviating alone.
//!
//! Where each interval clears by itself, rules are tried on a sample of intervals. Where commitment, reserve,
//! a store or the price rule ties them together, rules are tried on a few whole days, by `whole_day`.

mod order_book;
mod price_makers;
mod whole_day;

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use crate::bidding::action::ActionRange;
use crate::bidding::cleared::{ClearedDay, Holdings};
use crate::bidding::deviation::Deviation;
use crate::bidding::regret::{Gains, SampledDay, Verdict};
use crate::error::Result;
use crate::market::design::PriceRule;
use crate::math::random::Stream;
use crate::results::RegretRow;
use crate::sim::core::{
    CapacitySeller, Competitive, Operator, Owners, Ownership, Prices, ReactiveSource, Replay, Rows,
    SavedState, Setup, Step, Today, halt,
};
use crate::sim::markets::energy::{Book, Trader, TradingDay};
use order_book::ForkedBook;
use price_makers::PriceMakerRecord;

/// The monitor samples this many intervals of a small market at one bus with one firm, and fewer as a clearing
/// takes longer and as there are more firms, within these limits.
const EFFORT: f64 = 45_000.0;
const SAMPLED_INTERVALS: (f64, f64) = (6.0, 2000.0);
/// Regret is a share of no less than this share of the market's energy payment, so that a firm that earns next to nothing has next to none.
const LEAST_SHARE_OF_PAYMENT: f64 = 0.01;

/// A firm's days in the window.
#[derive(Clone, Serialize, Deserialize)]
struct Record {
    first_day: u32,
    last_day: u32,
    profit: f64,
    range: ActionRange,
    sampled: Vec<SampledDay>,
}

/// How the window is sampled.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Plan {
    /// One day is drawn from each block of so many.
    block_days: u32,
    /// How many intervals of it are. `None` if it is taken whole.
    intervals: Option<usize>,
}

#[derive(Resource, Clone, Default, Serialize, Deserialize)]
struct Regrets {
    /// The window's first and last day.
    window: (u32, u32),
    plan: Option<Plan>,
    /// What loads have paid for energy, and over how many days.
    payment: (f64, f64),
    firms: BTreeMap<Arc<str>, Record>,
    #[serde(default)]
    price_makers: BTreeMap<Arc<str>, PriceMakerRecord>,
}

impl SavedState for Regrets {
    type Saved = Self;

    fn save(&self) -> Self {
        self.clone()
    }

    /// A fork that moves the window starts it afresh.
    fn restore(&mut self, saved: Self) {
        if saved.window.0 == self.window.0 {
            *self = Self { window: self.window, ..saved };
        }
    }
}

pub(super) fn plugin(setup: &mut Setup) {
    let (first, last) = setup.scenario.window().into_inner();
    setup.world.insert_resource(Regrets { window: (first, last), ..Regrets::default() });
    setup.state.resource::<Regrets>("regret").optional();
    let systems = (price_makers::measure, measure.pipe(halt)).chain();
    setup.add(Step::Measure, systems.run_if(move |today: Res<Today>| today.day() >= first));
}

type OtherEarnings<'a> = (Option<&'a ReactiveSource>, Option<&'a CapacitySeller>);

fn measure(
    (operator, today, prices, competitive): (Operator, Res<Today>, Res<Prices>, Res<Competitive>),
    (book, replay, ownership): (Book, Replay, Ownership),
    (mut regrets, mut rows): (ResMut<Regrets>, ResMut<Rows>),
    services: Query<OtherEarnings>,
) -> Result<()> {
    let (setting, day) = (&*operator.setting, today.day());
    let profits: BTreeMap<&str, f64> = rows.0.profits.iter().map(|row| (&*row.actor, row.profit)).collect();
    let energy_profit = |trader: &&Trader| {
        let (reactive, capacity) = services.get(trader.entity).unwrap_or_default();
        profits[trader.actor.name()]
            - reactive.map_or(0.0, |own| own.earnings.profit)
            - capacity.map_or(0.0, |own| own.payment)
    };
    regrets.payment = (regrets.payment.0 + rows.0.energy_payment(), regrets.payment.1 + 1.0);
    TradingDay::of_run(setting, &book, &prices, |run| {
        replay.with_day(|cleared, owners| {
            let window = regrets.window;
            let plan =
                *regrets.plan.get_or_insert_with(|| Plan::new(run, cleared, owners, window.1 + 1 - day));
            let is_drawn = plan.draws(day, window, setting.calendar().seed);
            let traders: BTreeMap<Entity, &Trader> =
                run.traders.iter().map(|trader| (trader.entity, trader)).collect();
            for (&bidder, own) in &owners.holdings {
                let units: Vec<&Trader> =
                    own.units.iter().map(|&unit| traders[&owners.units[unit]]).collect();
                let stores: Vec<&Trader> =
                    own.stores.iter().map(|&store| traders[&owners.stores[store]]).collect();
                let name = ownership.bidder_name(bidder);
                let record =
                    regrets.firms.entry(name.clone()).or_insert_with(|| Record::new(day, cleared, own));
                (record.last_day, record.profit) =
                    (day, record.profit + units.iter().chain(&stores).map(energy_profit).sum::<f64>());
                if !is_drawn && (day < window.1 || !record.sampled.is_empty()) {
                    continue;
                }
                let sampled = match plan.intervals {
                    Some(most) => sample_intervals(
                        cleared,
                        own,
                        record.range,
                        most,
                        &mut today.random("regret hours", ""),
                    ),
                    None => {
                        let book = ForkedBook::new((&operator, &competitive, &ownership), run, units, stores);
                        whole_day::sample(&book, (cleared, own), record.range, record.sampled.first())
                    }
                };
                record.sampled.push(sampled.map_err(|error| {
                    error.within(format_args!("the regret of {name} (monitor.regret = false leaves it out)"))
                })?);
            }
            Ok(())
        })
    })?;
    if day == regrets.window.1 {
        let least = LEAST_SHARE_OF_PAYMENT * (regrets.payment.0 / regrets.payment.1).abs();
        rows.0.regret.extend(regrets.firms.iter().filter_map(|(firm, record)| record.row(firm, least)));
        rows.0.regret.extend(regrets.price_makers.iter().map(|(name, record)| record.row(name, least)));
    }
    Ok(())
}

/// A gain as a share of a profit. It is the whole of one that is not above 0.
fn share_of_profit(gain: f64, profit: f64) -> f64 {
    if gain > 0.0 { gain / if profit > 0.0 { profit } else { gain } } else { 0.0 }
}

fn sample_intervals(
    day: &ClearedDay,
    own: &Holdings,
    range: ActionRange,
    most: usize,
    stream: &mut Stream,
) -> Result<SampledDay> {
    let sample = day.sample(&Vec::from_iter(0..day.positions.len()), most, stream.share());
    let gains = |&(position, hours): &(usize, f64)| {
        Gains::in_interval(&mut Deviation::new(&day.distinct[position], own), range, hours)
    };
    let share = if sample.is_whole { 1.0 } else { most as f64 / day.positions.len() as f64 };
    Ok(SampledDay { gains: sample.intervals.iter().map(gains).collect::<Result<_>>()?, share })
}

impl Plan {
    fn new(run: TradingDay, cleared: &ClearedDay, owners: &Owners, days: u32) -> Self {
        let is_coupled = run.entries.iter().any(|entry| entry.plant.is_some())
            || run.setting.buys_reserve()
            || run.setting.design().price_rule != PriceRule::Marginal;
        if is_coupled {
            return Self { block_days: days.div_ceil(whole_day::most_days(run)), intervals: None };
        }
        let effort = cleared.effort() * owners.holdings.len() as f64;
        let intervals = (EFFORT / effort).clamp(SAMPLED_INTERVALS.0, SAMPLED_INTERVALS.1) as u32;
        Self { block_days: days.div_ceil(intervals), intervals: Some((intervals / days).max(1) as usize) }
    }

    /// A day is drawn at random from each block, since a fixed step could keep to one phase of a cycle.
    fn draws(self, day: u32, (first, last): (u32, u32), seed: u64) -> bool {
        let start = day - (day - first) % self.block_days;
        let length = self.block_days.min(last + 1 - start);
        Stream::new(seed, "regret days", "", start.into()).below(length as usize) == (day - start) as usize
    }
}

impl Record {
    fn new(day: u32, cleared: &ClearedDay, own: &Holdings) -> Self {
        let interval = &cleared.distinct[0];
        let costs = interval.sellers.iter().map(|seller| seller.cost.0);
        let range = ActionRange::new(
            own.units.iter().map(|&unit| interval.sellers[unit].cost.0),
            costs,
            interval.price_range(),
        );
        Self { first_day: day, last_day: day, profit: 0.0, range, sampled: Vec::new() }
    }

    fn row(&self, firm: &Arc<str>, least_profit: f64) -> Option<RegretRow> {
        let days = self.last_day + 1 - self.first_day;
        let (verdict, profit) = (Verdict::of(&self.sampled, days)?, self.profit / f64::from(days));
        let whole = (profit + verdict.gain).max(least_profit);
        let share = |money: f64| share_of_profit(money, whole);
        Some(RegretRow {
            firm: firm.clone(),
            profit,
            best_fixed_profit: profit + verdict.gain,
            hindsight_profit: profit + verdict.hindsight,
            regret: share(verdict.gain),
            standard_error: verdict.standard_error.map(share),
            best_rule: verdict.rule.name(),
            best_parameter: self
                .range
                .parameter(verdict.rule, self.range.action(verdict.rule, verdict.position)),
            first_day: self.first_day,
            day: self.last_day,
        })
    }
}
