//! What bears on a unit beside its cost: support, obligations to run, maintenance, and how its fleet bids.

use std::f64::consts::TAU;

use jiff::civil::Date;

use super::{Level, Unit};
use crate::bidding::fleet_markup::FleetMarkup;
use crate::time::Intervals;
use crate::units::{ByHour, Mw, hourly};

/// Heat is owed in full on a day with this mean temperature or less, and not at all from the second on.
const HEATING_RANGE_C: (f64, f64) = (-10.0, 15.0);

#[derive(Clone, Debug)]
pub(crate) struct UnitTerms {
    /// For each MWh, on top of the market's price.
    pub premium: Level,
    /// For each MWh, in place of the market's price.
    pub tariff: Option<f64>,
    pub must_run_mw: Level,
    pub must_run_share: Level,
    /// The heat that it owes on the coldest days.
    pub heat_mw: f64,
    pub power_to_heat: f64,
    pub availability: Level,
    /// The share of that which is out on the day of the year with most maintenance.
    pub maintenance: f64,
    pub maintenance_peak_day: f64,
    pub markup: FleetMarkup,
    pub start_recovery: f64,
}

impl UnitTerms {
    pub(super) const NONE: Self = Self {
        premium: Level::Constant(0.0),
        tariff: None,
        must_run_mw: Level::Constant(0.0),
        must_run_share: Level::Constant(0.0),
        heat_mw: 0.0,
        power_to_heat: 0.0,
        availability: Level::Constant(1.0),
        maintenance: 0.0,
        maintenance_peak_day: 196.0,
        markup: FleetMarkup::NONE,
        start_recovery: 1.0,
    };

    pub(crate) fn has_premium(&self) -> bool {
        !self.premium.is_always(0.0)
    }

    pub(crate) fn is_supported(&self) -> bool {
        self.has_premium() || self.tariff.is_some()
    }

    pub(crate) fn owes_output(&self) -> bool {
        !self.must_run_mw.is_always(0.0)
            || !self.must_run_share.is_always(0.0)
            || self.heat_mw * self.power_to_heat > 0.0
    }

    pub(crate) fn has_planned_outages(&self) -> bool {
        !self.availability.is_always(1.0) || self.maintenance > 0.0
    }

    /// The share of its capacity that is not out by plan, in each interval of a day. It is `None` where that is all of it.
    pub(crate) fn planned_share(&self, (day, date): (u32, Date), intervals: Intervals) -> Option<Vec<f64>> {
        self.has_planned_outages().then(|| {
            let season = (TAU * (f64::from(date.day_of_year()) - self.maintenance_peak_day) / 365.0).cos();
            let left = 1.0 - self.maintenance * (1.0 + season) / 2.0;
            self.availability.over_or_day_before(day, intervals).iter().map(|share| share * left).collect()
        })
    }
}

impl Unit {
    /// What it offers at any price in each hour of a day with this mean temperature, if it has that much.
    /// Where heat would take less than its minimum output, a boiler supplies the heat.
    pub(crate) fn must_run(&self, day: u32, temperature_c: f64) -> ByHour<Mw> {
        let (terms, (coldest, mildest), most) = (&self.terms, HEATING_RANGE_C, self.max_mw.max(0.0));
        if terms.tariff.is_some() {
            return ByHour::all_day(Mw(most));
        }
        let cold = ((mildest - temperature_c) / (mildest - coldest)).clamp(0.0, 1.0);
        let for_heat = Some(cold * terms.heat_mw * terms.power_to_heat).filter(|&mw| mw >= self.min_mw);
        let (mw, share) = (terms.must_run_mw.day(day), terms.must_run_share.day(day));
        ByHour::each(hourly(|hour| {
            Mw(for_heat.unwrap_or(0.0).max(mw[hour]).max(share[hour] * most).min(most))
        }))
    }
}
