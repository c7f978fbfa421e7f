//! Units that plan their own commitment on a forecast of prices, and stores that bid for themselves.
//!
//! An hour of running costs a unit more than its marginal cost when it has a start to recover, and
//! less when it saves a stop. Its offer is the lowest average cost that follows, and then its marginal cost.

mod plan;
mod store;

use super::fleet_markup::MarkedUp;
use super::strategy::{EnergyOffer, UnitView};
use crate::market::commitment::plant::{State, Unit};
use crate::market::curve::{Curve, Segment};
use crate::units::{ByHour, HOURS, Money, Mw, Price};
use plan::{Prospect, Rules};
pub(crate) use store::offer as store_offer;

/// What a firm knows of a unit that it commits, for each hour of today and of the look-ahead.
pub(crate) struct Outlook<'a> {
    pub plant: &'a Unit,
    pub state: State,
    /// The share of the cost of a start that its offers count.
    pub start_recovery: f64,
    pub prices: &'a [f64],
    pub costs: &'a MarkedUp,
    pub available: &'a [Mw],
    pub must_run: &'a ByHour<Mw>,
}

impl Outlook<'_> {
    fn least(&self) -> Mw {
        Mw(self.plant.limits.min_mw)
    }

    /// What an hour of running earns at the forecast price, at its best output.
    fn prospect(&self, hour: usize) -> Prospect {
        let (cost, price, available) = (self.costs.at(hour), Price(self.prices[hour]), self.available[hour]);
        if available.0 <= 0.0 || available < self.least() {
            return Prospect::Out;
        }
        if self.plant.limits.must_run || self.must_run.at(hour).0 > 0.0 {
            return Prospect::MustRun;
        }
        let mw = cost.offered_below(price).max(self.least()).min(available);
        let (revenue, cost) = ((mw * price).0, cost.area_up_to(mw).0 + self.plant.costs.at(hour).no_load);
        // The unit that sets the forecast earns nothing, and rounding must not make that a loss.
        let is_even = (revenue - cost).abs() <= 1e-9 * revenue.abs();
        Prospect::Free(if is_even { 0.0 } else { revenue - cost })
    }

    /// For each hour of today, what running costs it beside its output.
    fn costs_of_running(&self) -> Vec<Money> {
        let prospects: Vec<Prospect> = (0..self.prices.len()).map(|hour| self.prospect(hour)).collect();
        let (limits, costs) = (self.plant.limits, self.plant.costs.at(0));
        let restart = costs.start(limits.min_down_hours);
        let rules = Rules {
            min_up_hours: limits.min_up_hours as usize,
            min_down_hours: limits.min_down_hours as usize,
            start_cost: if self.state.on { restart } else { costs.start(self.state.hours).max(restart) },
            is_on: self.state.on,
            hours: self.state.hours as usize,
        };
        let runs = plan::best(&prospects, rules);
        let loses = |hour: usize| matches!(prospects[hour], Prospect::Free(profit) if profit < 0.0);
        let of_hour = |hour: usize| {
            let has_run_since_midnight = self.state.on && runs[..hour].iter().all(|&runs| runs);
            let of_start = if has_run_since_midnight {
                // A stop would last through the hours of loss around this one, and cost a start after them.
                let hours_off = spell(hour, runs.len(), loses).max(rules.min_down_hours);
                -costs.start(hours_off as u32) / hours_off as f64
            } else {
                // A start is spread over its planned run, or else over the hours that would cover its cost.
                let is_in_run = |other: usize| if runs[hour] { runs[other] } else { !loses(other) };
                let hours_on = spell(hour, runs.len(), is_in_run).max(rules.min_up_hours);
                rules.start_cost / hours_on as f64
            };
            Money(self.plant.costs.at(hour).no_load + self.start_recovery * of_start)
        };
        (0..HOURS).map(of_hour).collect()
    }

    /// Its offer, and as its competitive reference the same without the fleet's markups.
    pub(crate) fn offer(&self, view: &UnitView, (floor, cap): (Price, Price)) -> EnergyOffer {
        let running = self.costs_of_running();
        let curve = |hour: usize, cost: &Curve| {
            let offered = if self.plant.limits.must_run || self.must_run.at(hour).0 > 0.0 {
                cost.starting_with(Segment::flat(self.least(), floor))
            } else {
                envelope(cost, running[hour], (self.least(), self.available[hour]))
            };
            offered.clamped(floor, cap)
        };
        let curves = |cost: &dyn Fn(usize) -> Curve| ByHour::each(Vec::from_iter((0..HOURS).map(cost)));
        EnergyOffer {
            reference: Some(curves(&|hour| curve(hour, view.marginal_cost(hour)))),
            ..EnergyOffer::of(curves(&|hour| curve(hour, self.costs.at(hour))))
        }
    }
}

/// How many hours in a row around `hour` are of its kind. It is 0 if `hour` is not.
fn spell(hour: usize, count: usize, is_of_kind: impl Fn(usize) -> bool) -> usize {
    let onward = (hour..count).take_while(|&hour| is_of_kind(hour)).count();
    if onward == 0 { 0 } else { onward + (0..hour).rev().take_while(|&hour| is_of_kind(hour)).count() }
}

/// The offer of a unit that produces nothing, or from `least` to `most` at `running` beside its marginal cost:
/// its lowest average cost up to the output that has it, and its marginal cost from there on.
fn envelope(cost: &Curve, running: Money, (least, most): (Mw, Mw)) -> Curve {
    let mut mw = least;
    for segment in cost.truncated(most).beyond(least).segments() {
        // Average cost falls for as long as it is above marginal cost.
        let above = (running + cost.area_up_to(mw) - mw * segment.from).0;
        let slope = (segment.to - segment.from).0 / segment.mw.0;
        if above <= 0.0 {
            break;
        }
        let (meeting, end) = (Mw((mw.0 * mw.0 + 2.0 * above / slope).sqrt()), mw + segment.mw);
        mw = meeting.min(end);
        if meeting < end {
            break;
        }
    }
    if mw.0 <= 0.0 || most < least {
        return cost.clone();
    }
    cost.starting_with(Segment::flat(mw, Price((running + cost.area_up_to(mw)).0 / mw.0)))
}
