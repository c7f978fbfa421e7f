//! The portfolio as a plain MILP, with real time on: a binary for each hour of each unit and contract,
//! chords for each curved term, and HiGHS with its default settings. It shares no code with the crate.

use std::collections::BTreeMap;
use std::path::Path;

use highs::{Col, HighsModelStatus, RowProblem, Sense};
use toml::Value;

const HOURS: usize = 24;
const FREE: f64 = f64::INFINITY;
/// Chords err by at most this much in an hour, about as much as those behind the reference answers.
const CHORD_ERROR: f64 = 0.01;

pub struct Future {
    pub probability: f64,
    /// For each hour, the value in each column of the outlook.
    pub hours: Vec<BTreeMap<String, f64>>,
}

pub fn read_outlook(file: &Path) -> Vec<Future> {
    let mut futures: BTreeMap<String, Future> = BTreeMap::new();
    for row in csv::Reader::from_path(file).unwrap().deserialize::<BTreeMap<String, String>>() {
        let mut row = row.unwrap();
        let name = row.remove("scenario").unwrap();
        let values: BTreeMap<String, f64> =
            row.into_iter().map(|(column, cell)| (column, cell.parse().unwrap())).collect();
        let future = futures
            .entry(name)
            .or_insert(Future { probability: values["probability"], hours: vec![BTreeMap::new(); 24] });
        let hour = values["hour"] as usize - 1;
        future.hours[hour] = values;
    }
    futures.into_values().collect()
}

pub struct Setting {
    pub alpha: f64,
    pub beta: f64,
    pub sell_factor: f64,
    pub buy_factor: f64,
}

type Terms = Vec<(Col, f64)>;

/// One scenario's part of the problem.
struct Scenario<'a> {
    problem: &'a mut RowProblem,
    profit: Terms,
    constant: f64,
    injections: Vec<Terms>,
}

pub fn figure(asset: &Value, key: &str, default: f64) -> f64 {
    asset
        .get(key)
        .map_or(default, |value| value.as_float().unwrap_or_else(|| value.as_integer().unwrap() as f64))
}

impl Scenario<'_> {
    fn hourly(&mut self, lower: f64, upper: f64, is_binary: bool, profit: f64) -> Vec<Col> {
        let columns: Vec<Col> = (0..HOURS)
            .map(|_| self.problem.add_column_with_integrality(0.0, lower..=upper, is_binary))
            .collect();
        self.profit.extend(columns.iter().map(|&column| (column, profit)));
        columns
    }

    fn inject(&mut self, columns: &[Col], factor: f64) {
        self.injections.iter_mut().zip(columns).for_each(|(terms, &column)| terms.push((column, factor)));
    }

    /// Each hour's energy, which earns `square·E² + linear·E`.
    fn energy(
        &mut self,
        asset: &Value,
        power: &[Col],
        before: f64,
        (square, linear): (f64, f64),
    ) -> Vec<Col> {
        let most = figure(asset, "max_mw", 0.0);
        let energy = self.hourly(0.0, most, false, linear);
        let count = (most * (-square / CHORD_ERROR).sqrt() / 2.0).ceil() as usize;
        let width = most / count as f64;
        let chords: Vec<Vec<Col>> = (0..count)
            .map(|chord| self.hourly(0.0, width, false, square * width * (2 * chord + 1) as f64))
            .collect();
        for hour in 0..HOURS {
            match (asset.get("ramped").is_some_and(|ramped| ramped.as_bool() == Some(true)), hour) {
                (false, _) => self.problem.add_row(0.0..=0.0, [(energy[hour], 1.0), (power[hour], -1.0)]),
                (true, 0) => self.problem.add_row(before..=before, [(energy[0], 2.0), (power[0], -1.0)]),
                (true, _) => self
                    .problem
                    .add_row(0.0..=0.0, [(energy[hour], 2.0), (power[hour], -1.0), (power[hour - 1], -1.0)]),
            }
            if count > 0 {
                self.problem.add_row(
                    0.0..=0.0,
                    chords.iter().map(|chord| (chord[hour], 1.0)).chain([(energy[hour], -1.0)]),
                );
            }
        }
        energy
    }

    /// At least 1 in each hour in which `on` rises.
    fn starts(&mut self, on: &[Col], cost: f64, most: f64) -> Vec<Col> {
        let starts = self.hourly(0.0, 1.0, false, -cost);
        for hour in 0..HOURS {
            let before = hour.checked_sub(1).map(|before| (on[before], 1.0));
            self.problem.add_row(0.0.., [(starts[hour], 1.0), (on[hour], -1.0)].into_iter().chain(before));
        }
        self.problem.add_row(..=most, starts.iter().map(|&start| (start, 1.0)));
        starts
    }

    fn dispatchable(&mut self, unit: &Value) {
        let (least, most) = (figure(unit, "min_mw", 0.0), figure(unit, "max_mw", 0.0));
        let (power, on) = (
            self.hourly(0.0, most, false, 0.0),
            self.hourly(0.0, 1.0, true, -figure(unit, "cost_no_load", 0.0)),
        );
        for hour in 0..HOURS {
            self.problem.add_row(..=0.0, [(power[hour], 1.0), (on[hour], -most)]);
            self.problem.add_row(0.0.., [(power[hour], 1.0), (on[hour], -least)]);
        }
        self.starts(&on, figure(unit, "cost_start", 0.0), figure(unit, "max_starts", 24.0));
        let energy = self.energy(
            unit,
            &power,
            0.0,
            (-figure(unit, "cost_quadratic", 0.0), -figure(unit, "cost_linear", 0.0)),
        );
        self.inject(&energy, 1.0);
    }

    fn flexible_load(&mut self, load: &Value) {
        let (least, ramp) = (figure(load, "min_mw", 0.0), figure(load, "ramp_mw_per_h", FREE));
        let (power, before) =
            (self.hourly(least, figure(load, "max_mw", 0.0), false, 0.0), figure(load, "initial_mw", least));
        self.problem.add_row(before - ramp..=before + ramp, [(power[0], 1.0)]);
        power
            .windows(2)
            .for_each(|pair| self.problem.add_row(-ramp..=ramp, [(pair[1], 1.0), (pair[0], -1.0)]));
        let energy = self.energy(
            load,
            &power,
            before,
            (figure(load, "utility_quadratic", 0.0), figure(load, "utility_linear", 0.0)),
        );
        self.problem
            .add_row(figure(load, "min_daily_mwh", 0.0).., energy.iter().map(|&energy| (energy, 1.0)));
        self.constant += HOURS as f64 * figure(load, "utility_constant", 0.0);
        self.inject(&energy, -1.0);
    }

    fn storage(&mut self, storage: &Value, future: &Future) {
        let (least, wear) = (figure(storage, "min_mwh", 0.0), -figure(storage, "cost_throughput", 0.0));
        let (initial, most_in, most_out) = (
            figure(storage, "initial_mwh", least),
            figure(storage, "charge_mw", 0.0),
            figure(storage, "discharge_mw", 0.0),
        );
        let (charge, discharge) =
            (self.hourly(0.0, most_in, false, wear), self.hourly(0.0, most_out, false, wear));
        let level = self.hourly(least, figure(storage, "max_mwh", 0.0), false, 0.0);
        for hour in 0..HOURS {
            let flows = [
                (level[hour], 1.0),
                (charge[hour], -figure(storage, "charge_efficiency", 1.0)),
                (discharge[hour], 1.0 / figure(storage, "discharge_efficiency", 1.0)),
            ];
            let start = if hour == 0 { initial } else { 0.0 };
            self.problem.add_row(
                start..=start,
                flows.into_iter().chain(hour.checked_sub(1).map(|before| (level[before], -1.0))),
            );
            if future.hours[hour]["price"] < 0.0 {
                let charging = self.problem.add_integer_column(0.0, 0..=1);
                self.problem.add_row(..=0.0, [(charge[hour], 1.0), (charging, -most_in)]);
                self.problem.add_row(..=most_out, [(discharge[hour], 1.0), (charging, most_out)]);
            }
        }
        self.problem.add_row(initial.., [(level[HOURS - 1], 1.0)]);
        self.inject(&charge, -1.0);
        self.inject(&discharge, 1.0);
    }

    fn renewable(&mut self, plant: &Value, future: &Future) {
        let most = |hour: usize| {
            figure(plant, "max_mw", 0.0) * future.hours[hour][plant["profile"].as_str().unwrap()]
        };
        let output: Vec<Col> =
            (0..HOURS).map(|hour| self.problem.add_column(0.0, 0.0..=most(hour))).collect();
        self.inject(&output, 1.0);
    }

    fn contract(&mut self, contract: &Value) {
        let mw = figure(contract, "mw", 0.0);
        let (shortest, longest) =
            (figure(contract, "min_hours", 1.0) as usize, figure(contract, "max_hours", 24.0) as usize);
        let on = self.hourly(0.0, 1.0, true, -mw * figure(contract, "price", 0.0));
        let starts =
            self.starts(&on, figure(contract, "cost_call", 0.0), figure(contract, "max_calls", 24.0));
        for hour in 0..HOURS {
            let recent = |hours: usize| {
                starts[..=hour].iter().rev().take(hours).map(|&start| (start, 1.0)).chain([(on[hour], -1.0)])
            };
            self.problem.add_row(..=0.0, recent(shortest));
            self.problem.add_row(0.0.., recent(longest));
            let may_start = f64::from(hour + shortest <= HOURS);
            self.problem.add_row(
                ..=1.0,
                [(starts[hour], 1.0)].into_iter().chain(hour.checked_sub(1).map(|before| (on[before], 1.0))),
            );
            self.problem.change_column_bounds(starts[hour], 0.0..=may_start);
        }
        self.inject(&on, mw);
    }
}

/// The objective found at a relative gap of 1e-4, for these owners' tables from a scenario.
pub fn solve(owners: &[&Value], futures: &[Future], setting: &Setting) -> f64 {
    let assets =
        |list: &'static str| owners.iter().filter_map(move |owner| owner.get(list)?.as_array()).flatten();
    let total = |lists: &[(&'static str, &str)]| {
        lists
            .iter()
            .flat_map(|&(list, key)| assets(list).map(move |asset| figure(asset, key, 0.0)))
            .sum::<f64>()
    };
    let most_drawn = total(&[("flexible_load", "max_mw"), ("storage", "charge_mw")]);
    let most_delivered = total(&[
        ("dispatchable", "max_mw"),
        ("storage", "discharge_mw"),
        ("renewable", "max_mw"),
        ("contract", "mw"),
    ]);

    let mut problem = RowProblem::new();
    let positions: Vec<Col> =
        (0..HOURS).map(|_| problem.add_column(0.0, -most_drawn..=most_delivered)).collect();
    let value_at_risk = problem.add_column(setting.beta, -FREE..FREE);
    for future in futures {
        let mut scenario = Scenario {
            problem: &mut problem,
            profit: Vec::new(),
            constant: 0.0,
            injections: vec![Vec::new(); HOURS],
        };
        assets("dispatchable").for_each(|unit| scenario.dispatchable(unit));
        assets("flexible_load").for_each(|load| scenario.flexible_load(load));
        assets("storage").for_each(|storage| scenario.storage(storage, future));
        assets("renewable").for_each(|plant| scenario.renewable(plant, future));
        assets("contract").for_each(|contract| scenario.contract(contract));
        let Scenario { mut profit, constant, injections, .. } = scenario;
        for ((injection, &position), values) in injections.into_iter().zip(&positions).zip(&future.hours) {
            let ([surplus, deficit], price) =
                ([(); 2].map(|()| problem.add_column(0.0, 0.0..)), values["price"]);
            problem.add_row(
                0.0..=0.0,
                injection.into_iter().chain([(position, -1.0), (surplus, -1.0), (deficit, 1.0)]),
            );
            profit.extend([
                (position, price),
                (surplus, price - (1.0 - setting.sell_factor) * price.abs()),
                (deficit, -price - (setting.buy_factor - 1.0) * price.abs()),
            ]);
        }
        let earned = problem.add_column((1.0 - setting.beta) * future.probability, -FREE..FREE);
        problem.add_row(
            -constant..=-constant,
            profit.into_iter().filter(|term| term.1 != 0.0).chain([(earned, -1.0)]),
        );
        let shortfall = problem.add_column(-setting.beta * future.probability / (1.0 - setting.alpha), 0.0..);
        problem.add_row(0.0.., [(shortfall, 1.0), (earned, 1.0), (value_at_risk, -1.0)]);
    }
    let mut model = problem.optimise(Sense::Maximise);
    model.set_option("threads", 1);
    model.set_option("mip_rel_gap", 1e-4);
    let solved = model.solve();
    assert_eq!(solved.status(), HighsModelStatus::Optimal);
    solved.objective_value()
}
