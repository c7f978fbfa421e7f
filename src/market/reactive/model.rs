//! The network near one point, as a linear program in the sites' voltages and the units' outputs.
//!
//! Every row is elastic, so the program always has a solution. The error of the linear form is fed
//! back through the lower bounds of those same elastic columns, until the power flow agrees.

use super::system::{
    Gauge, IMBALANCE_WEIGHT, IN_BALANCE, Point, System, Tangent, WITHIN_LIMIT, magnitude, outside,
};
use crate::error::Result;
use crate::grid::ac::Complex;
use crate::math::dot;
use crate::math::linear::{Column, INFINITY, Method, Program, Solver};

/// Voltages and loadings are in thousandths, which gives all coefficients a like size.
const SCALE: f64 = 1e3;
/// What a thousandth past a limit costs, with the dearest MVAr at 1.
const PENALTY: f64 = 1e3;
/// A rating is a circle, held by tangents to within this share.
const ROUNDNESS: f64 = 1e-4;
/// A limit this close is likely to bind, and gets its row at once.
const NEAR: f64 = 2e-3;
/// A coefficient below this share of its row's largest is left to the feedback.
const NEGLIGIBLE: f64 = 1e-6;
/// No voltage is tried below this, per unit.
const LOWEST_VOLTAGE: f64 = 0.3;
/// The error shrinks some twentyfold a round, so more rounds mean that it will not.
const MOST_CORRECTIONS: usize = 10;

/// What gives way when not everything can hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Give {
    /// The limits, as they do in a result.
    Limits,
    /// The sites' balances, so that the duals say where MVAr are missing.
    Balances,
}

/// A stretch of a unit's output, at a cost per MVAr. The output is the sum of its spans' values.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Span {
    pub least: f64,
    pub most: f64,
    pub slope: f64,
}

/// A solution of the program.
pub(super) struct Step {
    pub mvar: Vec<f64>,
    /// Of each site's voltage, per unit.
    pub rises: Vec<f64>,
    /// How much gave way, in the measure of [`System::excess`], or in MVAr where balances give.
    pub excess: f64,
    /// What one more MVAr of need at each site would add to the cost; or to `excess`, if there is any.
    pub values: Vec<f64>,
}

/// An elastic column whose lower bound carries a row's error.
#[derive(Clone, Copy)]
struct Slack {
    column: Column,
    cost: f64,
    error: f64,
}

/// The rows of one limit.
struct MonitoredLimit {
    slack: usize,
    directions: Vec<Complex>,
}

pub(super) struct Model<'a> {
    system: &'a System,
    point: Point,
    tangent: Tangent,
    give: Give,
    solver: Solver,
    /// Once the solver has failed it cannot be asked again.
    pub has_failed: bool,
    rises: Vec<Column>,
    /// With the same number for each supplier.
    outputs: Vec<(Column, Span)>,
    /// Each site's shortfall comes first.
    slacks: Vec<Slack>,
    monitored: Vec<Option<MonitoredLimit>>,
}

impl<'a> Model<'a> {
    /// `None` where the network has no linear form.
    pub(super) fn new(system: &'a System, point: &Point, spans: usize, give: Give) -> Result<Option<Self>> {
        let Some(tangent) = system.tangent(point).filter(|_| !system.sites.is_empty()) else {
            return Ok(None);
        };
        let mut program = Program::default();
        let rises: Vec<Column> = system.sites.iter().map(|_| program.column(0.0, 0.0, 0.0)).collect();
        let outputs: Vec<(Column, Span)> =
            (0..spans).map(|_| (program.column(0.0, 0.0, 0.0), Span::default())).collect();
        let cost = if give == Give::Limits { PENALTY * SCALE * IMBALANCE_WEIGHT } else { PENALTY };
        let slacks: Vec<Slack> = (0..2 * rises.len())
            .map(|_| Slack { column: program.column(cost, 0.0, INFINITY), cost, error: 0.0 })
            .collect();
        for (site, slopes) in tangent.needs.iter().enumerate() {
            let own = outputs
                .chunks(spans / system.suppliers.len())
                .zip(&system.site_of)
                .filter(|(_, own)| **own == Some(site));
            let supply = own.flat_map(|(columns, _)| columns).map(|&(column, _)| (column, 1.0));
            let elastic = [(slacks[site].column, 1.0), (slacks[rises.len() + site].column, -1.0)];
            let (need, (least, most)) = (point.needs[site], system.forgiven[site]);
            let terms = significant(&rises, slopes.iter().map(|slope| -slope / SCALE).collect());
            program.row(need - most, need - least, terms.chain(supply).chain(elastic));
        }
        let solver = program.into_solver()?.using(Method::Sharp)?;
        let monitored = system.limits.iter().map(|_| None).collect();
        let mut model = Self {
            system,
            point: point.clone(),
            tangent,
            give,
            solver,
            has_failed: false,
            rises,
            outputs,
            slacks,
            monitored,
        };
        for (index, (limit, &reading)) in system.limits.iter().zip(&point.readings).enumerate() {
            if model.has_row(index)
                && outside(magnitude(reading), (limit.bounds.0 + NEAR, limit.bounds.1 - NEAR), 0.0) != 0.0
            {
                model.monitor(index, reading)?;
            }
        }
        Ok(Some(model))
    }

    /// Lets each site's voltage move this far, per unit.
    pub(super) fn reach(&mut self, radius: f64) -> Result<()> {
        for (limit, reading) in self.system.limits.iter().zip(&self.point.readings) {
            let Gauge::Voltage { site: Some(site), .. } = limit.gauge else { continue };
            let mut ends = [(-radius).max(LOWEST_VOLTAGE - reading.re).min(0.0), radius];
            if self.give == Give::Balances {
                ends = ends.map(|end| end.min(limit.bounds.1 - reading.re).max(limit.bounds.0 - reading.re));
            }
            self.solver.set_bounds(self.rises[site], SCALE * ends[0], SCALE * ends[1])?;
        }
        Ok(())
    }

    /// The cheapest outputs within `spans`, by the linear form. `None` if the solver cannot say.
    pub(super) fn solve(&mut self, spans: &[Span]) -> Result<Option<Step>> {
        let dearest = spans
            .iter()
            .filter(|span| span.least < span.most)
            .map(|span| span.slope.abs())
            .fold(f64::MIN_POSITIVE, f64::max);
        for ((column, old), &span) in self.outputs.iter_mut().zip(spans) {
            let span =
                Span { slope: if span.least < span.most { span.slope / dearest } else { old.slope }, ..span };
            if span.slope != old.slope {
                self.solver.set_cost(*column, span.slope)?;
            }
            if (span.least, span.most) != (old.least, old.most) {
                self.solver.set_bounds(*column, span.least, span.most)?;
            }
            *old = span;
        }
        loop {
            let Some(solution) = self.solver.solve()?.solution() else {
                self.has_failed = true;
                return Ok(None);
            };
            let rises: Vec<f64> = self.rises.iter().map(|&column| solution.value(column) / SCALE).collect();
            if self.monitor_violated_limits(|model, index| model.predicted(index, &rises))? {
                continue;
            }
            let paid = |slack: &Slack| {
                slack.cost
                    * Some(solution.value(slack.column) + slack.error)
                        .filter(|&value| value > IN_BALANCE / 10.0)
                        .unwrap_or(0.0)
            };
            let unit = if self.give == Give::Limits { PENALTY * SCALE } else { PENALTY };
            let excess = self.slacks.iter().map(paid).sum::<f64>() / unit;
            let factor = if excess > 0.0 { 1.0 / unit } else { dearest };
            let output = |own: &[(Column, Span)]| {
                own.iter().map(|(column, span)| solution.value(*column).min(span.most).max(span.least)).sum()
            };
            return Ok(Some(Step {
                mvar: self.outputs.chunks(spans.len() / self.system.suppliers.len()).map(output).collect(),
                values: solution.duals[..rises.len()].iter().map(|dual| factor * dual).collect(),
                rises,
                excess,
            }));
        }
    }

    /// Corrects a step until the power flow agrees with it to within `tolerance` MVAr, or until it is
    /// not `worthwhile` any more.
    pub(super) fn realise(
        &mut self,
        spans: &[Span],
        mut step: Step,
        tolerance: f64,
        worthwhile: impl Fn(&Step) -> bool,
    ) -> Result<Option<(Step, Point)>> {
        let (start, mut point) = (self.system.magnitudes(&self.point), self.point.clone());
        for round in 1.. {
            let Some(moved) =
                self.system.moved(&point, start.iter().zip(&step.rises).map(|(start, rise)| start + rise))
            else {
                return Ok(None);
            };
            point = moved;
            if self.correct(&step, &point)? <= tolerance || round == MOST_CORRECTIONS {
                break;
            }
            let Some(next) = self.solve(spans)? else { return Ok(None) };
            step = next;
            if !worthwhile(&step) {
                break;
            }
        }
        Ok(Some((step, point)))
    }

    /// Takes back all corrections.
    pub(super) fn forget(&mut self) -> Result<()> {
        (0..self.slacks.len()).try_for_each(|slack| self.set_error(slack, 0.0).map(drop))
    }

    /// Makes the program true at this step, and returns how far off it was, in MVAr or their like.
    fn correct(&mut self, step: &Step, point: &Point) -> Result<f64> {
        let mut worst: f64 =
            if self.monitor_violated_limits(|_, index| point.readings[index])? { INFINITY } else { 0.0 };
        for site in 0..self.rises.len() {
            let predicted = self.point.needs[site] + dot(&self.tangent.needs[site], &step.rises);
            worst = worst.max(self.set_error(site, point.needs[site] - predicted)?);
        }
        for index in 0..self.monitored.len() {
            let Some(MonitoredLimit { slack, directions }) = &self.monitored[index] else { continue };
            let error =
                magnitude(point.readings[index]) - furthest(directions, self.predicted(index, &step.rises));
            worst = worst.max(self.set_error(*slack, SCALE * error)? * IN_BALANCE / (SCALE * WITHIN_LIMIT));
        }
        Ok(worst)
    }

    /// Returns the size of the change.
    fn set_error(&mut self, slack: usize, error: f64) -> Result<f64> {
        let change = (error - std::mem::replace(&mut self.slacks[slack].error, error)).abs();
        if change > 0.0 {
            self.solver.set_bounds(self.slacks[slack].column, -error, INFINITY)?;
        }
        Ok(change)
    }

    fn predicted(&self, limit: usize, rises: &[f64]) -> Complex {
        self.point.readings[limit]
            + self.tangent.readings[limit]
                .iter()
                .zip(rises)
                .map(|(slope, rise)| slope * rise)
                .sum::<Complex>()
    }

    /// Where balances give, the sites' own voltages are held by their columns' bounds.
    fn has_row(&self, limit: usize) -> bool {
        self.give == Give::Limits
            || !matches!(self.system.limits[limit].gauge, Gauge::Voltage { site: Some(_), .. })
    }

    /// Adds a row for each limit that is violated and has no row against that yet, and says whether there was one.
    fn monitor_violated_limits(&mut self, reading: impl Fn(&Self, usize) -> Complex) -> Result<bool> {
        let mut found = false;
        for (index, limit) in self.system.limits.iter().enumerate() {
            let reading = reading(self, index);
            let lacks_cut = |monitored: &MonitoredLimit| {
                matches!(limit.gauge, Gauge::Loading { .. })
                    && furthest(&monitored.directions, reading) < magnitude(reading) * (1.0 - ROUNDNESS)
            };
            if outside(magnitude(reading), limit.bounds, WITHIN_LIMIT) != 0.0
                && self.has_row(index)
                && self.monitored[index].as_ref().is_none_or(lacks_cut)
            {
                self.monitor(index, reading)?;
                found = true;
            }
        }
        Ok(found)
    }

    /// Bounds a limit's gauge in the direction of `reading`.
    fn monitor(&mut self, index: usize, reading: Complex) -> Result<()> {
        let limit = self.system.limits[index];
        let is_voltage = matches!(limit.gauge, Gauge::Voltage { .. });
        if self.monitored[index].is_none() {
            self.monitored[index] = Some(MonitoredLimit { slack: self.slacks.len(), directions: Vec::new() });
            let cost = if self.give == Give::Limits { PENALTY * limit.weight() } else { PENALTY * SCALE };
            for _ in 0..1 + usize::from(is_voltage) {
                self.slacks.push(Slack {
                    column: self.solver.add_column(cost, 0.0, INFINITY, [])?,
                    cost,
                    error: 0.0,
                });
            }
        }
        let Some(MonitoredLimit { slack, directions }) = &mut self.monitored[index] else { return Ok(()) };
        let direction = if is_voltage { Complex::ONE } else { reading / magnitude(reading) };
        directions.push(direction);
        let along = |value: &Complex| (value * direction.conj()).re;
        let elastic = self.slacks[*slack..]
            .iter()
            .zip([-1.0, 1.0])
            .take(1 + usize::from(is_voltage))
            .map(|(slack, sign)| (slack.column, sign));
        let terms = significant(&self.rises, self.tangent.readings[index].iter().map(along).collect());
        let [least, most] = [limit.bounds.0, limit.bounds.1]
            .map(|bound| SCALE * (bound - along(&self.point.readings[index])));
        self.solver.add_row(least, most, terms.chain(elastic)).map(drop)
    }
}

/// How far a reading goes in the nearest of these directions.
fn furthest(directions: &[Complex], reading: Complex) -> f64 {
    directions.iter().map(|direction| (reading * direction.conj()).re).fold(f64::NEG_INFINITY, f64::max)
}

fn significant(columns: &[Column], slopes: Vec<f64>) -> impl Iterator<Item = (Column, f64)> {
    let least = NEGLIGIBLE * slopes.iter().map(|slope| slope.abs()).fold(1.0, f64::max);
    columns.iter().copied().zip(slopes).filter(move |(_, slope)| slope.abs() > least)
}
