//! The coalitions' sums over a run, and the warning when promise and result disagree.

use serde::{Deserialize, Serialize};

use super::CoalitionRow;
use super::daily_sum::DailySum;
use crate::results::{Day, Summary};

/// A promise misleads if it differs from the result by more than this many standard errors.
const MISLEADING_ERRORS: f64 = 3.0;
/// Fewer days give too rough a standard error to warn by.
const LEAST_DAYS_TO_JUDGE: u32 = 5;
/// A difference below this share of the coalitions' values is the solver's noise.
const NOISE: f64 = 1e-5;

/// These leave out cartels, which promise nothing.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::results) struct CoalitionTally {
    /// Fewer than the run's, if a version without these sums began it.
    days: u32,
    planned: f64,
    validated: f64,
    /// Each day's scenarios are drawn anew, so the variances add up.
    validated_variance: f64,
    risk_relief: f64,
    /// The sum of the coalitions' values, whatever their signs.
    size: f64,
    realised: DailySum,
    /// The same with the cartels, like the summary's total.
    realised_with_cartels: DailySum,
    gain: DailySum,
    has_had_price_maker: bool,
}

impl CoalitionTally {
    /// Takes in a day, and returns the warnings for the run so far.
    pub(in crate::results) fn add(&mut self, day: &Day, summary: &mut Summary) -> Vec<String> {
        let count = |change: &str| day.formation.iter().filter(|row| row.change == change).count() as u32;
        summary.merges += count("merge");
        summary.splits += count("split");
        summary.moves_solved += day.pooling.moves_solved as u64;
        summary.moves_screened += day.pooling.moves_screened as u64;
        summary.coalitions = day.coalitions.iter().map(|row| row.coalition.to_string()).collect();
        for row in &day.coalitions {
            summary.surplus += row.surplus;
            summary.surplus_lower += row.surplus_lower;
            summary.surplus_upper += row.surplus_upper;
            summary.realised_surplus += row.realised_surplus;
        }
        let is_whole = self.days == summary.days;
        self.days += 1;
        self.add_values(day);
        self.add_gains(day, summary);
        let is_validated = is_whole && day.pooling.validates;
        summary.validated_surplus = is_validated.then_some(self.validated);
        summary.validated_error =
            is_validated.then(|| self.validated_variance.sqrt()).filter(|error| error.is_finite());
        summary.risk_relief = is_validated.then_some(self.risk_relief);
        summary.realised_error = self.realised_with_cartels.error().filter(|_| is_whole);
        self.has_had_price_maker |= day.pooling.has_price_maker;
        self.price_maker_warning(summary).into_iter().chain(self.broken_promises(day)).collect()
    }

    fn add_values(&mut self, day: &Day) {
        let of_players: Vec<&CoalitionRow> = day.coalitions.iter().filter(|row| !row.is_cartel).collect();
        for row in &of_players {
            self.planned += row.surplus;
            self.validated += row.validated_surplus.unwrap_or(0.0);
            self.risk_relief += row.risk_relief.unwrap_or(0.0);
            self.size += row.value.abs();
        }
        // A day's groups meet the same scenarios, so at worst their errors add up.
        let error: f64 = of_players.iter().map(|row| row.validated_error.unwrap_or(f64::INFINITY)).sum();
        self.validated_variance += error * error;
        if !of_players.is_empty() {
            self.realised.add(of_players.iter().map(|row| row.realised_surplus).sum());
        }
        if !day.coalitions.is_empty() {
            self.realised_with_cartels.add(day.coalitions.iter().map(|row| row.realised_surplus).sum());
        }
    }

    /// A run that loses its twin reports no gain, as that would cover only some of its days.
    fn add_gains(&mut self, day: &Day, summary: &mut Summary) {
        let gain_on = |is_today: bool| -> f64 {
            let rows = day.gains.iter().filter(|row| (row.day == day.day) == is_today);
            rows.map(|row| row.profit - row.profit_apart).sum()
        };
        if !day.gains.is_empty() {
            self.gain.add(gain_on(true));
            self.gain.total += gain_on(false);
        }
        summary.gain_transferred =
            day.pooling.transferred.map(|today| summary.gain_transferred.unwrap_or(0.0) + today);
        summary.gain = summary.gain_transferred.map(|_| self.gain.total);
        summary.gain_saved = summary.gain_transferred.map(|transferred| self.gain.total - transferred);
        summary.gain_error = summary.gain.and(self.gain.error());
    }

    fn price_maker_warning(&self, summary: &Summary) -> Option<String> {
        let advice = if summary.gain.is_some() {
            "go by the gain"
        } else {
            "only the gain over a twin run shows what it earns"
        };
        self.has_had_price_maker.then(|| format!(
            "a coalition has a price maker, and the realised and the validated surplus hold prices fixed, so they \
             count what it withholds as a loss and leave out the better prices that this brings; {advice}"
        ))
    }

    fn broken_promises(&self, day: &Day) -> Vec<String> {
        let Some(error) = self.realised.error().filter(|_| self.realised.days >= LEAST_DAYS_TO_JUDGE) else {
            return Vec::new();
        };
        let realised = self.realised.total;
        let misleads = |promise: f64, error: f64| {
            (promise - realised).abs() > MISLEADING_ERRORS * error + NOISE * self.size
        };
        let mut warnings = Vec::new();
        if day.pooling.decides_on_plans && misleads(self.planned, error) {
            warnings.push(format!(
                "the coalitions planned on a surplus of {:.0} and realised {realised:.0}, which is more than three \
                 standard errors of {error:.0} away; the planned surplus is fitted to its own scenarios and counts relief \
                 from risk, so go by the gain, and set coalitions.decide_on = \"validated\"",
                self.planned
            ));
        }
        let both_errors = error.hypot(self.validated_variance.sqrt());
        if day.pooling.validates && misleads(self.validated, both_errors) {
            warnings.push(format!(
                "the coalitions' validated surplus is {:.0} and they realised {realised:.0}, which is more than three \
                 standard errors of {both_errors:.0} away; the days of this run are unlike the scenarios that its outlook draws",
                self.validated
            ));
        }
        warnings
    }
}
