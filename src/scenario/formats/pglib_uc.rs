//! The unit commitment problems of PGLib-UC (Knueven, Ostrowski and Watson, 2020).

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::error::{Place, Result};
use crate::market::commitment::plant::{FixedCosts, Limits, State, Unit, WITHIN};
use crate::market::cost::Cost;
use crate::scenario::input::json;
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, Range};
use crate::scenario::input::source::{Inputs, Source};
use crate::scenario::input::text::Stray;
use crate::units::{ByHour, Mw};

/// A month. The program grows with the square of the hours where start costs are graded.
const MOST_HOURS: usize = 744;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    time_periods: usize,
    demand: Vec<f64>,
    reserves: Option<Vec<f64>>,
    thermal_generators: BTreeMap<String, ThermalEntry>,
    #[serde(default)]
    renewable_generators: BTreeMap<String, RenewableEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ThermalEntry {
    name: Option<String>,
    must_run: u8,
    power_output_minimum: f64,
    power_output_maximum: f64,
    ramp_up_limit: f64,
    ramp_down_limit: f64,
    ramp_startup_limit: f64,
    ramp_shutdown_limit: f64,
    time_up_minimum: u32,
    time_down_minimum: u32,
    power_output_t0: f64,
    unit_on_t0: u8,
    time_down_t0: u32,
    time_up_t0: u32,
    startup: Vec<Start>,
    piecewise_production: Vec<Point>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Start {
    lag: u32,
    cost: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Point {
    mw: f64,
    cost: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RenewableEntry {
    name: Option<String>,
    power_output_minimum: Vec<f64>,
    power_output_maximum: Vec<f64>,
}

pub(crate) struct Problem {
    pub demand_mw: Vec<f64>,
    pub reserve_mw: Vec<f64>,
    pub thermal: Vec<Thermal>,
    pub renewable: Vec<Renewable>,
}

pub(crate) struct Thermal {
    pub name: String,
    pub max_mw: f64,
    pub cost: Cost,
    pub unit: Unit,
    pub state: State,
}

pub(crate) struct Renewable {
    pub name: String,
    /// Its least and greatest output in each hour.
    pub ranges: Vec<(f64, f64)>,
}

pub(crate) fn read(source: &Source, inputs: &mut Inputs) -> Result<Problem> {
    let place = Place::new(source);
    let file: File = json::read(&inputs.text(source, None, Stray::Refuse)?).map_err(|cause| {
        let message = cause.to_string();
        let message = message.rsplit_once(" at line ").map_or(message.as_str(), |(message, _)| message);
        place
            .line(cause.line())
            .error(format_args!("{message}; this is not a problem in the JSON of PGLib-UC"))
    })?;
    let hours = file.time_periods;
    if !(1..=MOST_HOURS).contains(&hours) {
        return Err(place.error(format_args!("time_periods is {hours}; expected 1 to {MOST_HOURS}")));
    }
    let reserve_mw = file.reserves.unwrap_or_else(|| vec![0.0; hours]);
    check_series("demand", &file.demand, hours, NOT_NEGATIVE)
        .and(check_series("reserves", &reserve_mw, hours, NOT_NEGATIVE))
        .map_err(|fault| place.error(fault))?;
    if let Some(name) =
        file.renewable_generators.keys().find(|name| file.thermal_generators.contains_key(*name))
    {
        return Err(place.error(format_args!("\"{name}\" is both a thermal and a renewable unit")));
    }
    let blame = |name: &str, fault: String| place.error(format_args!("unit \"{name}\" {fault}"));
    let thermal = file
        .thermal_generators
        .iter()
        .map(|(name, entry)| entry.read(name).map_err(|fault| blame(name, fault)));
    let renewable = file
        .renewable_generators
        .iter()
        .map(|(name, entry)| entry.read(name, hours).map_err(|fault| blame(name, fault)));
    Ok(Problem {
        thermal: thermal.collect::<Result<_>>()?,
        renewable: renewable.collect::<Result<_>>()?,
        demand_mw: file.demand,
        reserve_mw,
    })
}

fn check(key: &str, value: f64, range: Range) -> Result<f64, String> {
    if range.holds(value) {
        Ok(value)
    } else {
        Err(format!("has {key} of {value}; expected {}", range.expected(Some(value))))
    }
}

fn check_series(key: &str, values: &[f64], hours: usize, range: Range) -> Result<(), String> {
    match values.iter().position(|&value| !range.holds(value)) {
        _ if values.len() != hours => {
            Err(format!("{key} has {} values; expected one for each of {hours} hours", values.len()))
        }
        Some(hour) => Err(format!("{key} is {} in hour {}; expected {range}", values[hour], hour + 1)),
        None => Ok(()),
    }
}

fn check_name(own: Option<&String>, key: &str) -> Result<String, String> {
    match own {
        Some(own) if own != key => Err(format!("has the name \"{own}\"; expected the same as its key")),
        _ => Ok(key.to_owned()),
    }
}

fn flag(key: &str, value: u8) -> Result<bool, String> {
    if value <= 1 { Ok(value == 1) } else { Err(format!("has {key} of {value}; expected 0 or 1")) }
}

impl ThermalEntry {
    fn read(&self, name: &str) -> Result<Thermal, String> {
        let max_mw = check("power_output_maximum", self.power_output_maximum, NOT_NEGATIVE)?;
        let min_mw = check("power_output_minimum", self.power_output_minimum, Range::between(0.0, max_mw))?;
        let at_least_minimum = |key: &str, mw: f64| {
            check(key, if (mw - min_mw).abs() < WITHIN { min_mw } else { mw }, Range::at_least(min_mw))
        };
        let limits = Limits {
            min_mw,
            ramp_up_mw: check("ramp_up_limit", self.ramp_up_limit, NOT_NEGATIVE)?,
            ramp_down_mw: check("ramp_down_limit", self.ramp_down_limit, NOT_NEGATIVE)?,
            start_mw: at_least_minimum("ramp_startup_limit", self.ramp_startup_limit)?,
            stop_mw: at_least_minimum("ramp_shutdown_limit", self.ramp_shutdown_limit)?,
            min_up_hours: self.time_up_minimum.max(1),
            min_down_hours: self.time_down_minimum.max(1),
            must_run: flag("must_run", self.must_run)?,
            ..Limits::NONE
        };
        let on = flag("unit_on_t0", self.unit_on_t0)?;
        let (hours, other, (is, is_not)) = if on {
            (self.time_up_t0, self.time_down_t0, ("on", "off"))
        } else {
            (self.time_down_t0, self.time_up_t0, ("off", "on"))
        };
        if other > 0 {
            return Err(format!("is {is} at the start, and yet has been {is_not} for {other} hours"));
        }
        let state = State { on, hours, mw: Some(self.power_output_t0), ..State::default() };
        state.contradiction(&limits, max_mw).map_or(Ok(()), Err)?;

        let points = self
            .piecewise_production
            .iter()
            .map(|point| Ok((check("mw", point.mw, ANY)?, check("cost", point.cost, ANY)?)));
        let points: Vec<(f64, f64)> = points.collect::<Result<_, String>>()?;
        let cost = Cost::piecewise(&points).map_err(|fault| format!("has a cost curve that {fault}"))?;
        let (first, last) = (points[0].0, points[points.len() - 1].0);
        if first > min_mw + WITHIN || last < max_mw - WITHIN {
            return Err(format!(
                "has a cost curve from {first} to {last} MW; expected it to cover {min_mw} to {max_mw}"
            ));
        }
        let starts = self
            .startup
            .iter()
            .map(|start| Ok((start.lag, check("a start cost", start.cost, NOT_NEGATIVE)?)));
        let starts: Vec<(u32, f64)> = starts.collect::<Result<_, String>>()?;
        if starts.windows(2).any(|pair| pair[1].0 <= pair[0].0 || pair[1].1 < pair[0].1) {
            return Err(
                "has start costs out of order; expected rising lags, and costs that do not fall".to_owned()
            );
        }
        let costs = ByHour::all_day(FixedCosts { no_load: cost.total(Mw(0.0)).0, starts });
        Ok(Thermal {
            name: check_name(self.name.as_ref(), name)?,
            max_mw,
            cost,
            unit: Unit { limits, costs, commits_itself: false },
            state,
        })
    }
}

impl RenewableEntry {
    fn read(&self, name: &str, hours: usize) -> Result<Renewable, String> {
        let (least, most) = (&self.power_output_minimum, &self.power_output_maximum);
        check_series("power_output_minimum", least, hours, ANY)
            .and(check_series("power_output_maximum", most, hours, ANY))
            .map_err(|fault| format!("cannot be read: {fault}"))?;
        if let Some(hour) = (0..hours).find(|&hour| least[hour] > most[hour] + WITHIN) {
            return Err(format!("has a minimum above its maximum in hour {}", hour + 1));
        }
        Ok(Renewable {
            name: check_name(self.name.as_ref(), name)?,
            ranges: least.iter().zip(most).map(|(&least, &most)| (least, most.max(least))).collect(),
        })
    }
}
