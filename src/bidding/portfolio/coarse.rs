//! Planning on the longest intervals within which nothing changes, and holding the plan over the market's.
//!
//! Hourly inputs thus give the hourly plan at the hourly cost. Only a flexible load's ramp can make
//! a held plan infeasible, and then the market's intervals get a program of their own.

use super::asset::Kind;
use super::{Course, Plan, Portfolio, Setting};
use crate::bidding::outlook::resample_by_bus;
use crate::error::Result;
use crate::time::Intervals;

/// Prices and awards that differ by less than this share differ only by the market's rounding.
const ROUNDING: f64 = 1e-10;
/// A ramp may be passed by this share of the load's size, which is the solver's tolerance.
const RAMP_TOLERANCE: f64 = 1e-7;

impl Portfolio<'_> {
    /// The best plan found, which is no worse than the feasible courses in `start`.
    pub(crate) fn plan(&self, start: Option<Vec<Course>>) -> Result<Plan> {
        let longest = self.longest_constant_intervals(start.as_deref().unwrap_or_default());
        if longest == self.intervals() {
            return self.plan_per_unit(start);
        }
        let outlook = self.setting.outlook.over(longest);
        let awarded = self.awarded.map(|awarded| resample_by_bus(awarded, longest));
        let coarse = Portfolio {
            setting: Setting { outlook: &outlook, ..self.setting },
            awarded: awarded.as_ref(),
            ..self.clone()
        };
        let plan = coarse.plan_per_unit(start.as_deref().map(|courses| courses_over(courses, longest)))?;
        let courses = courses_over(&plan.courses, self.intervals());
        if courses.iter().all(|course| self.keeps_ramps(course)) {
            return Ok(Plan { courses, ..plan });
        }
        let switching = self.setting.switching.longer_of(longest);
        Portfolio { setting: Setting { switching, ..self.setting }, ..self.clone() }.plan_per_unit(start)
    }

    /// The longest intervals within which its prices, profiles and awards are constant, and so are the
    /// courses that it starts from. A contract's break also ends where one of them does.
    fn longest_constant_intervals(&self, start: &[Course]) -> Intervals {
        if self.intervals() == Intervals::HOURLY {
            return Intervals::HOURLY;
        }
        let mut series: Vec<&Vec<f64>> = Vec::new();
        for (future, holding) in self
            .futures()
            .iter()
            .flat_map(|future| self.holdings.iter().map(move |holding| (future, holding)))
        {
            series.push(&future.prices[&holding.asset.bus]);
            series.extend(holding.asset.profiles().iter().map(|profile| &future.profiles[profile.0]));
        }
        let positions = self.awarded.into_iter().chain(start.iter().map(|course| &course.positions));
        series.extend(positions.flat_map(|positions| positions.values()));

        let is_same = |a: &f64, b: &f64| (a - b).abs() <= ROUNDING * b.abs();
        let operations = start.iter().flat_map(|course| &course.operations);
        let breaks = self.holdings.iter().filter_map(|holding| {
            Intervals::ALL
                .into_iter()
                .find(|longer| holding.state.break_minutes.is_multiple_of(longer.minutes()))
        });
        series
            .into_iter()
            .map(|day| Intervals::longest_constant(day, is_same))
            .chain(operations.map(|operation| operation.longest_constant_intervals()))
            .chain(breaks)
            .chain(self.residual().map(|residual| residual.longest_constant_intervals(is_same)))
            .fold(Intervals::HOURLY, Intervals::shorter_of)
            .longer_of(self.intervals())
    }

    /// Whether every flexible load can follow a course from each interval to the next.
    fn keeps_ramps(&self, course: &Course) -> bool {
        self.holdings.iter().zip(&course.operations).all(|(holding, operation)| {
            let Kind::FlexibleLoad(load) = &holding.asset.kind else { return true };
            let most = load.ramp_mw(self.intervals()) + RAMP_TOLERANCE * load.max_mw;
            let before = std::iter::once(&holding.state.mw).chain(&operation.mw);
            load.ramped || operation.mw.iter().zip(before).all(|(now, before)| (now - before).abs() <= most)
        })
    }
}

fn courses_over(courses: &[Course], intervals: Intervals) -> Vec<Course> {
    let over = |course: &Course| Course {
        positions: resample_by_bus(&course.positions, intervals),
        operations: course.operations.iter().map(|operation| operation.over(intervals)).collect(),
    };
    courses.iter().map(over).collect()
}
