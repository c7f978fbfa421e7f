//! A strategy that is a Python object. Views go to it as JSON, and offers come back as tuples.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::bidding::markup::Markup;
use crate::bidding::strategy::{
    BlockOrder, CapacityOffer, CapacityView, EnergyOffer, FirmOutcome, FirmView, ReactiveOffer, ReactiveView,
    Strategy, UnitView,
};
use crate::market::curve::{Curve, Segment};
use crate::market::reactive::ReactivePrices;
use crate::units::{HOURS, Mw, Price};

/// The first exception that a strategy has raised.
#[derive(Clone, Default)]
pub(super) struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    pub(super) fn take(&self) -> Option<PyErr> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    fn keep(&self, error: PyErr) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
    }
}

pub(super) struct Foreign {
    pub name: String,
    /// Called with a method's name and its view.
    pub adapter: Py<PyAny>,
    pub raised: Raised,
}

/// A block's name, price, quantities, least ratio, parent and exclusive group.
type Block = (String, f64, Vec<f64>, f64, Option<String>, Option<String>);
/// One curve or 24, each of segments, and any blocks.
type UnitOffer = (Vec<Vec<[f64; 3]>>, Vec<Block>);
/// A markup and a share withheld, or else an offer for each unit.
type Energy = (Option<(f64, f64)>, Vec<UnitOffer>);

pub(super) fn firm_view(view: &FirmView) -> Value {
    let curve = |curve: &Curve| {
        curve
            .segments()
            .iter()
            .map(|segment| [segment.mw.0, segment.from.0, segment.to.0])
            .collect::<Vec<_>>()
    };
    let unit = |unit: &UnitView| {
        json!({
            "name": unit.name, "bus": unit.bus, "marginal_costs": unit.marginal_costs.map(curve),
            "available": unit.available.map(|mw| mw.0), "last_prices": unit.last_prices.map(|prices| prices.map(|price| price.0)),
        })
    };
    json!({
        "day": view.day, "units": view.units.iter().map(unit).collect::<Vec<_>>(), "demand_forecast": view.demand_forecast.map(|mw| mw.0),
        "price_floor": view.price_floor.0, "offer_cap": view.offer_cap.0, "random_seed": view.random_seed,
    })
}

fn block_order((name, price, mw, min_ratio, parent, exclusive): Block) -> BlockOrder {
    BlockOrder {
        min_ratio,
        parent,
        exclusive,
        ..BlockOrder::sell(&name, Price(price), mw.into_iter().map(Mw))
    }
}

fn energy_offer((curves, blocks): UnitOffer) -> PyResult<EnergyOffer> {
    let curve = |segments: &Vec<[f64; 3]>| {
        segments
            .iter()
            .map(|&[mw, from, to]| Segment { mw: Mw(mw), from: Price(from), to: Price(to) })
            .collect::<Curve>()
    };
    let offer = match curves.len() {
        1 => Ok(EnergyOffer::all_day(curve(&curves[0]))),
        HOURS => Ok(EnergyOffer::hourly(std::array::from_fn(|hour| curve(&curves[hour])))),
        count => Err(PyValueError::new_err(format!(
            "an offer has {count} curves; expected one for the day, or {HOURS}"
        ))),
    };
    Ok(offer?.with_blocks(blocks.into_iter().map(block_order).collect()))
}

impl Foreign {
    /// After an exception there are no offers, which ends the day.
    fn ask<T: for<'a, 'py> FromPyObject<'a, 'py, Error = PyErr>, U>(
        &self,
        method: &str,
        view: Value,
        convert: impl FnOnce(T) -> PyResult<Vec<U>>,
    ) -> Vec<U> {
        let answer = Python::attach(|py| self.adapter.call1(py, (method, view.to_string()))?.extract(py));
        answer.and_then(convert).map_err(|error| self.raised.keep(error)).unwrap_or_default()
    }
}

impl Strategy for Foreign {
    fn name(&self) -> &str {
        &self.name
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        self.ask("energy_offers", firm_view(view), |answer: Energy| match answer {
            (Some((markup, withhold)), _) => Ok(Markup { markup, withhold, slope: 0.0 }.energy_offers(view)),
            (None, units) => units.into_iter().map(energy_offer).collect(),
        })
    }

    fn reactive_offers(&mut self, view: &ReactiveView) -> Vec<ReactiveOffer> {
        let units = view.units.iter().map(|unit| json!({ "name": unit.name, "bus": unit.bus, "min_mvar": unit.min_mvar, "max_mvar": unit.max_mvar, "cost": unit.cost, "scheduled": unit.scheduled.map(|mw| mw.0) }));
        let view = json!({ "day": view.day, "units": units.collect::<Vec<_>>(), "demand_forecast": view.demand_forecast.map(|mw| mw.0), "last_prices": view.last_prices, "random_seed": view.random_seed });
        let offer = |[prices @ .., withhold]: [f64; 5]| {
            ReactiveOffer::new(ReactivePrices::from_list(prices)).withholding(withhold)
        };
        self.ask("reactive_offers", view, |offers: Vec<[f64; 5]>| Ok(offers.into_iter().map(offer).collect()))
    }

    fn capacity_offers(&mut self, view: &CapacityView) -> Vec<CapacityOffer> {
        let units = view
            .units
            .iter()
            .map(|unit| json!({ "name": unit.name, "unforced_mw": unit.unforced_mw, "cost": unit.cost }));
        let view = json!({ "day": view.day, "units": units.collect::<Vec<_>>(), "required_mw": view.required_mw, "last_price": view.last_price, "price_cap": view.price_cap, "random_seed": view.random_seed });
        self.ask("capacity_offers", view, |offers: Vec<[f64; 2]>| {
            Ok(offers
                .into_iter()
                .map(|[price, withhold]| CapacityOffer::new(price).withholding(withhold))
                .collect())
        })
    }

    fn learn(&mut self, outcome: &FirmOutcome) {
        self.ask("learn", json!({ "day": outcome.day, "profit": outcome.profit.0 }), |_: Vec<f64>| {
            Ok(Vec::<()>::new())
        });
    }
}
