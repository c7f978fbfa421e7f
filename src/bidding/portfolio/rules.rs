//! Each kind of asset as columns and rows of a program, for one future.

use super::asset::{Contract, Dispatchable, FlexibleLoad, Kind, Operation, State, Storage};
use super::curved::{Curved, Pieces};
use super::{Holding, Setting};
use crate::bidding::outlook::Future;
use crate::math::linear::{Expression, INFINITY, Program, Solution};
use crate::units::{HOURS, Hourly, hourly};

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
            (true, 0) => Expression::default().plus(0.5, &before).plus(0.5, &mw[hour]),
            (true, _) => Expression::default().plus(0.5, &mw[hour - 1]).plus(0.5, &mw[hour]),
        });
        Self { mw, energy, on: hourly(|_| Expression::default()), gain: None, cost: Expression::default() }
    }

    pub(super) fn operation(&self, kind: &Kind, solution: &Solution) -> Operation {
        let on = hourly(|hour| self.on[hour].value(solution) > 0.5);
        let mw = hourly(|hour| {
            let mw = self.mw[hour].value(solution);
            match (kind, &self.gain) {
                // Reading storage by its level nets any hour in which it both charged and discharged.
                (Kind::Storage(storage), Some(gain)) => storage.injection_mw(gain[hour].value(solution)),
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
    pub holding: Holding<'a>,
    pub setting: Setting<'a>,
    pub future: &'a Future,
    /// An operation whose on-off choices are kept, and around which the curves are followed.
    pub kept: Option<&'a Operation>,
    /// The error allowed in one hour of one curved cost.
    pub tolerance: f64,
}

impl Writer<'_> {
    pub(super) fn write(mut self) -> Formulation {
        match &self.holding.asset.kind {
            Kind::Dispatchable(unit) => self.dispatchable(unit),
            Kind::FlexibleLoad(load) => self.flexible_load(load),
            Kind::Storage(storage) => self.storage(storage),
            Kind::Contract(contract) => self.contract(contract),
            Kind::Renewable(plant) => {
                let profile = self.future.profiles[plant.profile.0];
                Formulation::new(
                    hourly(|hour| self.between(0.0, plant.max_mw * profile[hour])),
                    self.holding.state,
                    false,
                )
            }
        }
    }

    fn between(&mut self, lower: f64, upper: f64) -> Expression {
        Expression::of(self.program.column(0.0, lower, upper))
    }

    /// A yes or no: the kept operation's if there is one, or else a binary column.
    fn choice(&mut self, kept: impl FnOnce(&Operation) -> bool) -> Expression {
        match self.kept {
            Some(operation) => Expression::constant(f64::from(kept(operation))),
            None => Expression::of(self.program.binary()),
        }
    }

    fn dispatchable(&mut self, unit: &Dispatchable) -> Formulation {
        let state = self.holding.state;
        let mut part = Formulation::new(hourly(|_| self.between(0.0, unit.max_mw)), state, unit.ramped);
        let idles_for_free = unit.min_mw == 0.0
            && unit.cost_no_load == 0.0
            && unit.cost_start == 0.0
            && (unit.max_starts > 0 || state.on);
        if idles_for_free {
            part.on = hourly(|_| Expression::constant(1.0));
        } else {
            part.on = hourly(|hour| self.choice(|kept| kept.on[hour]));
            let mut starts = Expression::default();
            let mut was_on = &Expression::constant(f64::from(state.on));
            for (mw, on) in part.mw.iter().zip(&part.on) {
                self.program.require(-INFINITY, 0.0, &mw.clone().plus(-unit.max_mw, on));
                if unit.min_mw > 0.0 {
                    self.program.require(0.0, INFINITY, &mw.clone().plus(-unit.min_mw, on));
                }
                let start = self.between(0.0, 1.0);
                self.program.require(0.0, INFINITY, &start.clone().plus(-1.0, on).plus(1.0, was_on));
                starts.add_all(1.0, &start);
                part.cost.add_all(unit.cost_no_load, on);
                was_on = on;
            }
            self.program.require(-INFINITY, unit.max_starts as f64, &starts);
            part.cost.add_all(unit.cost_start, &starts);
        }
        self.add_running_cost(
            &mut part,
            Curved { factor: unit.cost_quadratic, range: (0.0, unit.max_mw) },
            unit.cost_linear,
        );
        part
    }

    fn flexible_load(&mut self, load: &FlexibleLoad) -> Formulation {
        let state = self.holding.state;
        let least = |hour: usize| {
            if hour == HOURS - 1 && self.setting.continues { load.least_final_mw() } else { load.min_mw }
        };
        let least = hourly(least);
        let mut part =
            Formulation::new(hourly(|hour| self.between(-load.max_mw, -least[hour])), state, load.ramped);
        if load.ramp_mw_per_h < load.max_mw - load.min_mw {
            let mut before = &Expression::constant(state.mw);
            for mw in &part.mw {
                self.program.require(-load.ramp_mw_per_h, load.ramp_mw_per_h, &mw.clone().plus(-1.0, before));
                before = mw;
            }
        }
        let taken = part.energy.iter().fold(Expression::default(), |taken, energy| taken.plus(-1.0, energy));
        self.program.require(load.min_daily_mwh, INFINITY, &taken);
        part.cost.constant -= HOURS as f64 * load.utility_constant;
        self.add_running_cost(
            &mut part,
            Curved { factor: -load.utility_quadratic, range: (-load.max_mw, -load.min_mw) },
            load.utility_linear,
        );
        part
    }

    fn storage(&mut self, storage: &Storage) -> Formulation {
        let state = self.holding.state;
        let prices = self.future.prices[&self.holding.asset.bus];
        let charge = hourly(|_| self.between(0.0, storage.charge_mw));
        let discharge = hourly(|_| self.between(0.0, storage.discharge_mw));
        let mut part =
            Formulation::new(hourly(|hour| discharge[hour].clone().plus(-1.0, &charge[hour])), state, false);
        let gain = hourly(|hour| {
            Expression::default()
                .plus(storage.charge_efficiency, &charge[hour])
                .plus(-1.0 / storage.discharge_efficiency, &discharge[hour])
        });
        let is_lossy = storage.charge_efficiency * storage.discharge_efficiency < 1.0;
        let mut before = Expression::constant(state.stored_mwh);
        for hour in 0..HOURS {
            let level = self.between(
                if hour == HOURS - 1 { storage.initial_mwh } else { storage.min_mwh },
                storage.max_mwh,
            );
            self.program.require(0.0, 0.0, &before.plus(1.0, &gain[hour]).plus(-1.0, &level));
            before = level;
            part.cost.add_all(storage.cost_throughput, &charge[hour].clone().plus(1.0, &discharge[hour]));
            // Doing both at once burns energy, which pays only where a surplus costs or is forbidden.
            if is_lossy && self.setting.imbalance.is_none_or(|dual| dual.sell(prices[hour]) < 0.0) {
                let charging = self.choice(|kept| kept.mw[hour] < 0.0);
                self.program.require(
                    -INFINITY,
                    0.0,
                    &charge[hour].clone().plus(-storage.charge_mw, &charging),
                );
                self.program.require(
                    -INFINITY,
                    storage.discharge_mw,
                    &discharge[hour].clone().plus(storage.discharge_mw, &charging),
                );
            }
        }
        part.gain = Some(gain);
        part
    }

    /// Calls are whole blocks, one choice for each start and length.
    fn contract(&mut self, contract: &Contract) -> Formulation {
        let state = self.holding.state;
        let mut on = hourly(|_| Expression::default());
        // A call also takes up the hour after it, which keeps two calls apart.
        let mut taken_up = hourly(|_| Expression::default());
        let mut calls = Expression::default();
        for start in usize::from(state.on)..HOURS {
            for end in start + contract.min_hours..=(start + contract.max_hours).min(HOURS) {
                let is_off = |kept: &Operation, hour: Option<usize>| {
                    hour.and_then(|hour| kept.on.get(hour)) != Some(&true)
                };
                let call = self.choice(|kept| {
                    kept.on[start..end].iter().all(|&on| on)
                        && is_off(kept, start.checked_sub(1))
                        && is_off(kept, Some(end))
                });
                on[start..end].iter_mut().for_each(|on| on.add_all(1.0, &call));
                taken_up[start..(end + 1).min(HOURS)].iter_mut().for_each(|hour| hour.add_all(1.0, &call));
                calls.add_all(1.0, &call);
            }
        }
        taken_up.iter().for_each(|hour| self.program.require(-INFINITY, 1.0, hour));
        self.program.require(-INFINITY, contract.max_calls as f64, &calls);

        let mut part =
            Formulation::new(hourly(|hour| Expression::default().plus(contract.mw, &on[hour])), state, false);
        part.cost = part
            .mw
            .iter()
            .fold(Expression::default(), |cost, mw| cost.plus(contract.price, mw))
            .plus(contract.cost_call, &calls);
        part.on = on;
        part
    }

    /// Adds `factor·energy² + linear·energy` in every hour.
    fn add_running_cost(&mut self, part: &mut Formulation, curved: Curved, linear: f64) {
        let Holding { asset, state } = self.holding;
        let kept = self.kept.map(|operation| asset.kind.energy(state, operation));
        for (hour, energy) in part.energy.iter().enumerate() {
            part.cost.add_all(linear, energy);
            if curved.factor > 0.0 {
                let (focus, pieces) = match kept {
                    Some(kept) => ((kept[hour], kept[hour]), Pieces::Chords),
                    None => {
                        let (low, high) = self.worth_of_energy(hour);
                        let best_at = |price: f64| (price - linear) / (2.0 * curved.factor);
                        ((best_at(low), best_at(high)), Pieces::Tangents)
                    }
                };
                part.cost.add_all(
                    1.0,
                    &curved.add(self.program, energy, &curved.points(focus, self.tolerance), pieces),
                );
            }
        }
    }

    /// The range in which the worth of a MWh to the portfolio is expected to lie.
    fn worth_of_energy(&self, hour: usize) -> (f64, f64) {
        let price = |future: &Future| future.prices[&self.holding.asset.bus][hour];
        match self.setting.imbalance {
            Some(dual) => (dual.sell(price(self.future)), dual.buy(price(self.future))),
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
