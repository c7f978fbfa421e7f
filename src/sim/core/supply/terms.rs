//! What changes a seller's offers beside its true cost: a premium, output that must run, and its own commitment.

use super::Supply;
use crate::bidding::fleet_markup::FleetMarkup;
use crate::bidding::strategy::EnergyOffer;
use crate::market::commitment::plant::Duty;
use crate::market::curve::{Curve, Segment};
use crate::market::energy::Bid;
use crate::time::hourly_means;
use crate::units::{ByHour, HOURS, Market, Money, Mw, Price, hourly};

/// What is commonly known of how a seller's kind is bid.
#[derive(Clone, Copy)]
pub(crate) struct Conduct {
    pub markup: FleetMarkup,
    pub start_recovery: f64,
    /// Whether what it has is taken off the load to give the residual load.
    pub follows_weather: bool,
}

impl Conduct {
    pub(super) const USUAL: Self =
        Self { markup: FleetMarkup::NONE, start_recovery: 1.0, follows_weather: false };
}

impl Supply {
    /// Turns the costs that have just been set into the seller's own: a premium lowers them, and output
    /// that must run is worth producing at any price. Its true cost stays what the output costs society.
    pub(crate) fn set_terms(&mut self, premium: &[f64], must_run: ByHour<Mw>) {
        let floor = self.rules.limits.floor;
        let own = |hour: usize| {
            let costs = self.costs.at(hour);
            let net = costs.marginal.repriced(1, |price, _| price - Price(premium[hour]));
            costs.with_marginal(net.starting_with(Segment::flat(*must_run.at(hour), floor)), &self.rules)
        };
        self.costs = ByHour::each(hourly(own));
        (self.premium, self.must_run) = (ByHour::each(premium), must_run);
    }

    /// What an interval costs the seller itself: its true cost, less the premium that the output brings.
    pub(crate) fn own_cost(&self, market: Market, interval: usize, mw: Mw, duty: &Duty) -> Money {
        let intervals = self.intervals(market);
        let premium = Price(*self.premium.at(intervals.hour_of(interval)));
        self.true_cost(market, interval, mw, duty) - mw * intervals.length() * premium
    }

    pub(crate) fn must_run(&self) -> &ByHour<Mw> {
        &self.must_run
    }

    /// No strategy can withhold the output that must run, or ask a price for it.
    pub(crate) fn with_must_run(&self, offer: EnergyOffer) -> EnergyOffer {
        if self.must_run.values().iter().all(|mw| mw.0 == 0.0) {
            return offer;
        }
        let first = |hour: usize| Segment::flat(*self.must_run.at(hour), self.rules.limits.floor);
        let lower =
            |curves: &ByHour<Curve>| ByHour::each(hourly(|hour| curves.at(hour).starting_with(first(hour))));
        EnergyOffer {
            curves: lower(&offer.curves),
            before_withholding: offer.before_withholding.as_ref().map(lower),
            for_redispatch: offer.for_redispatch.as_ref().map(lower),
            ..offer
        }
    }

    /// Its firm commits it today, so it keeps its limits and pays its fixed costs.
    pub(crate) fn commit_itself(&mut self) {
        self.commits_itself = self.technology.min_mw >= 0.0;
    }

    /// What a price taker would offer in an hour: its marginal cost, or under its own commitment what
    /// starts and stops make of that.
    pub(super) fn competitive(&self, hour: usize) -> &Curve {
        self.offer.reference.as_ref().map_or(&self.costs.at(hour).competitive, |curves| curves.at(hour))
    }

    /// Each hour's mean of what it expects to have, for today and on into tomorrow.
    pub(crate) fn expected_mw(&self, hours: usize) -> Vec<Mw> {
        let tomorrow: Vec<Mw> =
            (0..self.expected.len()).map(|interval| self.available_tomorrow(interval)).collect();
        let days = [hourly_means(&self.available(Market::DayAhead)), hourly_means(&tomorrow)];
        (0..hours).map(|hour| days[hour / HOURS][hour % HOURS]).collect()
    }

    /// The bid that offers so much of a curve in an hour.
    pub(crate) fn bid_of(&self, hour: usize, curve: Curve, mw: Mw) -> Bid {
        self.costs.at(hour).bid(&curve, mw)
    }
}
