//! Each kind of asset as columns and rows of a program, for one future.

use std::ops::Range;

use super::asset::{Contract, Dispatchable, FlexibleLoad, Kind, Operation, State, Storage};
use super::curved::{Curved, Pieces};
use super::worth::{Pull, Running, Worth};
use super::{Holding, Setting};
use crate::bidding::outlook::Future;
use crate::market::commitment::plant::{self, FixedCosts, Limits};
use crate::market::commitment::switching::{Derating, Stops, Switching};
use crate::market::storage::StorageFlows;
use crate::math::builder::Builder;
use crate::math::dive::Choice;
use crate::math::linear::{Column, Expression, INFINITY, Program, Solution};
use crate::time::Intervals;
use crate::units::{HOURS, Hourly, Mwh, hourly};

/// What a program is built for.
#[derive(Clone)]
pub(super) struct Scope {
    /// The hours whose on-off choices are open. Elsewhere the known operation's stand.
    pub choices: Range<usize>,
    /// The hours in which power is free.
    pub power: Range<usize>,
    /// Whether open choices must be whole. The columns are the same either way.
    pub is_whole: bool,
    /// The error allowed in one hour of one curved cost.
    pub tolerance: f64,
}

/// An asset's part of the program.
pub(super) struct Formulation {
    /// Its injection in each hour, as power and as energy.
    mw: Hourly<Expression>,
    pub energy: Hourly<Expression>,
    on: Hourly<Expression>,
    /// The change of storage's level in each hour.
    gain: Option<Hourly<Expression>>,
    pub cost: Expression,
}

impl Formulation {
    fn new(mw: Hourly<Expression>, state: State, ramped: bool) -> Self {
        let before = Expression::constant(state.mw);
        let energy = hourly(|hour| match (ramped, hour) {
            (false, _) => mw[hour].clone(),
            (true, 0) => before.times(0.5).plus(0.5, &mw[hour]),
            (true, _) => mw[hour - 1].times(0.5).plus(0.5, &mw[hour]),
        });
        Self { mw, energy, on: Default::default(), gain: None, cost: Expression::default() }
    }

    pub(super) fn operation(&self, kind: &Kind, solution: &Solution) -> Operation {
        let on = hourly(|hour| self.on[hour].value(solution) > 0.5);
        let mw = hourly(|hour| {
            let mw = self.mw[hour].value(solution);
            match (kind, &self.gain) {
                // Reading storage by its level nets any hour in which it both charged and discharged.
                (Kind::Storage(storage), Some(gain)) => {
                    storage.injection_for(Mwh(gain[hour].value(solution)), Intervals::HOURLY.length()).0
                }
                (Kind::Dispatchable(_) | Kind::Contract(_), _) if !on[hour] => 0.0,
                (Kind::Dispatchable(unit), _) => mw.clamp(unit.min_mw, unit.max_mw),
                (Kind::Contract(contract), _) => contract.mw,
                (Kind::FlexibleLoad(load), _) => mw.clamp(-load.max_mw, -load.min_mw),
                _ => mw.max(0.0),
            }
        });
        Operation { mw, on }
    }
}

/// Writes one asset into a program.
pub(super) struct Writer<'a> {
    pub program: &'a mut Program,
    pub choices: &'a mut Vec<Choice>,
    pub holding: Holding<'a>,
    pub setting: Setting<'a>,
    pub future: usize,
    pub scope: &'a Scope,
    pub known: Option<&'a Operation>,
}

impl Writer<'_> {
    pub(super) fn write(mut self) -> Formulation {
        let worth = Worth::new(self.prices(), self.setting.imbalance);
        match &self.holding.asset.kind {
            Kind::Dispatchable(unit) => self.dispatchable(unit, &worth),
            Kind::FlexibleLoad(load) => self.flexible_load(load, &worth),
            Kind::Storage(storage) => self.storage(storage, &worth),
            Kind::Contract(contract) => self.contract(contract, &worth),
            Kind::Renewable(plant) => {
                let most = self.setting.outlook.futures[self.future].profiles[plant.profile.0]
                    .map(|share| share * plant.max_mw);
                let mw = hourly(|hour| {
                    self.program
                        .add_variable(if worth.least[hour] >= 0.0 { most[hour] } else { 0.0 }, most[hour])
                });
                Formulation::new(mw, self.holding.state, false)
            }
        }
    }

    fn prices(&self) -> &Hourly<f64> {
        &self.setting.outlook.futures[self.future].prices[&self.holding.asset.bus]
    }

    /// The known operation's power in an hour in which it is not free.
    fn held(&self, hour: usize) -> Option<f64> {
        self.known.filter(|_| !self.scope.power.contains(&hour)).map(|known| known.mw[hour])
    }

    /// A yes or no about some hours, of which `answer` reads the known operation's. It is no if it
    /// is open and not `worthwhile`. If it `separates` two columns, it matters only while both are above zero.
    fn choice(
        &mut self,
        hours: Range<usize>,
        worthwhile: bool,
        separates: Option<[Column; 2]>,
        answer: impl FnOnce(&Operation) -> bool,
    ) -> Expression {
        let hint = self.known.is_some_and(answer);
        let is_open = hours.start < self.scope.choices.end && self.scope.choices.start < hours.end;
        if !(is_open && worthwhile) {
            return Expression::constant(f64::from(hint && !is_open));
        }
        let column =
            if self.scope.is_whole { self.program.binary() } else { self.program.column(0.0, 0.0, 1.0) };
        self.choices.push(Choice { column, cluster: self.future, hint, separates });
        Expression::of(column)
    }

    fn dispatchable(&mut self, unit: &Dispatchable, worth: &Worth) -> Formulation {
        let (state, running) = (self.holding.state, Running::of_unit(unit));
        let idles_for_free = unit.min_mw == 0.0
            && unit.cost_no_load == 0.0
            && unit.cost_start == 0.0
            && (unit.max_starts > 0 || state.on);
        // Beside choices that are held, any hour of a unit that runs at all may be worth its while.
        let useful = Some(worth.useful_hours(unit, state))
            .filter(|useful| useful.is_empty() || self.scope.choices.len() == HOURS)
            .unwrap_or(0..HOURS);
        let on = hourly(|hour| match idles_for_free {
            true => Expression::constant(1.0),
            false => self.choice(hour..hour + 1, useful.contains(&hour), None, |known| known.on[hour]),
        });
        let before = plant::State { on: state.on, ..plant::State::default() };
        let mut switching = Switching::new(Limits::NONE.over(Intervals::HOURLY), before);
        on.iter().for_each(|on| switching.push(on.clone(), true));
        let mut ranges = [(0.0, 0.0); HOURS];
        let mw = hourly(|hour| {
            let (least, most) = self
                .held(hour)
                .map_or_else(|| worth.pull(&running, hour).narrow(unit.min_mw, unit.max_mw), |mw| (mw, mw));
            ranges[hour] = on[hour].as_constant().map_or((0.0, most), |on| (on * least, on * most));
            if least == most {
                return on[hour].times(most);
            }
            let mw = self.program.add_variable(ranges[hour].0, ranges[hour].1);
            if on[hour].as_constant().is_none() {
                switching.add_output_limit(self.program, hour, &mw, most, &Derating::default());
                if least > 0.0 {
                    self.program.require(0.0, INFINITY, &mw.clone().plus(-least, &on[hour]));
                }
            }
            mw
        });
        let mut part = Formulation::new(mw, state, unit.ramped);
        part.cost = self.commitment_cost(unit, switching);
        part.on = on;
        self.add_running_cost(&mut part, &running, &ranges);
        part
    }

    /// Limits a unit's starts, and returns what they and its hours on cost.
    fn commitment_cost(&mut self, unit: &Dispatchable, mut switching: Switching<Column>) -> Expression {
        let costs = FixedCosts { no_load: unit.cost_no_load, starts: vec![(0, unit.cost_start)] };
        let (no_load_cost, count) = (switching.no_load_cost(|_| &costs), switching.intervals.len());
        let is_limited = 2 * unit.max_starts < count;
        if unit.cost_start == 0.0 && !is_limited {
            return no_load_cost;
        }
        (0..count).for_each(|interval| switching.add_transition(self.program, interval, Stops::Untracked));
        if is_limited {
            self.program.require(-INFINITY, unit.max_starts as f64, &switching.starts(0..count));
        }
        no_load_cost.plus(1.0, &switching.add_start_cost(self.program, |_| &costs))
    }

    fn flexible_load(&mut self, load: &FlexibleLoad, worth: &Worth) -> Formulation {
        let state = self.holding.state;
        let running = Running::of_load(load, state);
        let is_nimble = load.ramp_mw_per_h >= running.range.1 - running.range.0;
        let has_enough = load.min_daily_mwh <= HOURS as f64 * -running.range.1;
        let ranges = hourly(|hour| {
            let least =
                if hour == HOURS - 1 && self.setting.continues { load.least_final_mw() } else { load.min_mw };
            // Its ramp or its daily energy may hold a load back from where prices pull it.
            let pull = worth.pull(&running, hour);
            let pull = if is_nimble && (has_enough || pull == Pull::Down) { pull } else { Pull::Either };
            self.held(hour).map_or(pull.narrow(-load.max_mw, -least), |mw| (mw, mw))
        });
        let mut part = Formulation::new(
            ranges.map(|(least, most)| self.program.add_variable(least, most)),
            state,
            load.ramped,
        );
        if !is_nimble {
            let mut before = &Expression::constant(state.mw);
            for mw in &part.mw {
                self.program.require(-load.ramp_mw_per_h, load.ramp_mw_per_h, &mw.clone().plus(-1.0, before));
                before = mw;
            }
        }
        if !has_enough {
            let taken =
                part.energy.iter().fold(Expression::default(), |taken, energy| taken.plus(-1.0, energy));
            self.program.require(load.min_daily_mwh, INFINITY, &taken);
        }
        part.cost.constant -= HOURS as f64 * load.utility_constant;
        self.add_running_cost(&mut part, &running, &ranges);
        part
    }

    fn storage(&mut self, storage: &Storage, worth: &Worth) -> Formulation {
        let (state, length) = (self.holding.state, Intervals::HOURLY.length());
        let columns = hourly(|hour| match self.held(hour) {
            Some(mw) => [(-mw).max(0.0), mw.max(0.0)].map(|mw| self.program.column(0.0, mw, mw)),
            None => [storage.charge_mw, storage.discharge_mw].map(|most| self.program.column(0.0, 0.0, most)),
        });
        let flows = columns.map(|[charge, discharge]| StorageFlows {
            charge: Expression::of(charge),
            discharge: Expression::of(discharge),
        });
        let mut part = Formulation::new(flows.each_ref().map(StorageFlows::injection), state, false);
        let is_lossy = storage.charge_efficiency * storage.discharge_efficiency < 1.0;
        let mut level = Expression::constant(state.stored_mwh);
        for (hour, flows) in flows.iter().enumerate() {
            let least = Mwh(if hour == HOURS - 1 { storage.initial_mwh } else { storage.min_mwh });
            level = storage.add_energy_balance(self.program, &level, flows, length, least);
            part.cost.add_all(1.0, &storage.throughput_cost(flows, length));
            // Doing both at once burns energy, which pays only where a surplus costs or is forbidden.
            if is_lossy && worth.least[hour] < 0.0 {
                let is_charging =
                    self.choice(hour..hour + 1, true, Some(columns[hour]), |known| known.mw[hour] < 0.0);
                storage.add_direction_limit(self.program, flows, Some(&is_charging));
            }
        }
        part.gain = Some(flows.each_ref().map(|flows| storage.level_change(flows, length)));
        part
    }

    /// Calls are whole blocks, one choice for each start and length.
    fn contract(&mut self, contract: &Contract, worth: &Worth) -> Formulation {
        let state = self.holding.state;
        let mut on: Hourly<Expression> = Default::default();
        // A call also takes up the hour after it, which keeps two calls apart.
        let mut taken_up: Hourly<Expression> = Default::default();
        let mut begins_call = [false; HOURS];
        let mut calls = Expression::default();
        for start in usize::from(state.on)..HOURS {
            for end in start + contract.min_hours..=(start + contract.max_hours).min(HOURS) {
                let is_off = |known: &Operation, hour: Option<usize>| {
                    hour.and_then(|hour| known.on.get(hour)) != Some(&true)
                };
                let call = self.choice(start..end, worth.may_call(contract, start..end), None, |known| {
                    known.on[start..end].iter().all(|&on| on)
                        && is_off(known, start.checked_sub(1))
                        && is_off(known, Some(end))
                });
                on[start..end].iter_mut().for_each(|on| on.add_all(1.0, &call));
                taken_up[start..(end + 1).min(HOURS)].iter_mut().for_each(|hour| hour.add_all(1.0, &call));
                calls.add_all(1.0, &call);
                begins_call[start] |= call.as_constant() != Some(0.0);
            }
        }
        // Two calls that clash do so in the hour in which the later begins.
        for (hour, _) in
            taken_up.iter().zip(begins_call).filter(|&(_, begins_call)| begins_call && contract.max_calls > 1)
        {
            self.program.require(-INFINITY, 1.0, hour);
        }
        self.program.require(-INFINITY, contract.max_calls as f64, &calls);

        let mut part = Formulation::new(hourly(|hour| on[hour].times(contract.mw)), state, false);
        part.cost =
            part.mw.iter().fold(calls.times(contract.cost_call), |cost, mw| cost.plus(contract.price, mw));
        part.on = on;
        part
    }

    /// Adds the running cost of every hour. `ranges` are the least and the most that the power can be.
    fn add_running_cost(&mut self, part: &mut Formulation, running: &Running, ranges: &Hourly<(f64, f64)>) {
        let Holding { asset, state, .. } = self.holding;
        let energy_at = |mw: Hourly<f64>| asset.kind.energy(state, &Operation { mw, ..Operation::default() });
        let (least, most) = (energy_at(ranges.map(|range| range.0)), energy_at(ranges.map(|range| range.1)));
        let known =
            self.known.filter(|_| self.scope.choices.is_empty()).map(|operation| energy_at(operation.mw));
        for (hour, energy) in part.energy.iter().enumerate() {
            part.cost.add_all(running.linear, energy);
            if running.quadratic > 0.0 {
                let best_at = |price: f64| (price - running.linear) / (2.0 * running.quadratic);
                let (low, high) = self.likely_worth(hour);
                let (focus, pieces) = match known {
                    Some(known) => ((known[hour], known[hour]), Pieces::Chords),
                    None => ((best_at(low), best_at(high)), Pieces::Tangents),
                };
                let curved = Curved {
                    factor: running.quadratic,
                    range: (least[hour], most[hour]),
                    at_prices: [low, self.prices()[hour], high].map(best_at),
                };
                part.cost
                    .add_all(1.0, &curved.add(self.program, energy, focus, self.scope.tolerance, pieces));
            }
        }
    }

    /// The range in which the worth of a MWh to the portfolio is expected to lie.
    fn likely_worth(&self, hour: usize) -> (f64, f64) {
        let price = |future: &Future| future.prices[&self.holding.asset.bus][hour];
        match self.setting.imbalance {
            Some(dual) => (dual.sell(self.prices()[hour]), dual.buy(self.prices()[hour])),
            None => self
                .setting
                .outlook
                .futures
                .iter()
                .map(price)
                .fold((INFINITY, -INFINITY), |(low, high), price| (low.min(price), high.max(price))),
        }
    }
}
