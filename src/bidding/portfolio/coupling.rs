//! The rows that tie a portfolio's holdings together, and what each holding is worth at their duals.

use super::model::Model;
use super::rules::{Formulation, Scope};
use super::site::{meters, pooled_limits};
use super::{Plan, Portfolio};
use crate::error::{Error, Result};
use crate::math::linear::{Expression, INFINITY, Method, Program};
use crate::units::HOURS;

/// A row on the joint injection of some holdings in one interval of one future.
pub(super) struct CouplingRow {
    row: usize,
    future: usize,
    interval: usize,
    holdings: Vec<usize>,
    /// For a limit, each owner's part of it in MW, on one of that owner's holdings.
    parts: Vec<(usize, f64)>,
}

/// Writes the coupling rows of one future.
pub(super) struct Coupler<'a> {
    pub program: &'a mut Program,
    pub portfolio: &'a Portfolio<'a>,
    pub future: usize,
    pub assets: &'a [Formulation],
    pub rows: &'a mut Vec<CouplingRow>,
}

impl Coupler<'_> {
    /// The joint mean injection of some holdings in an interval.
    pub(super) fn net_of(&self, holdings: &[usize], interval: usize) -> Expression {
        let intervals = self.portfolio.intervals();
        let injections = holdings.iter().map(|&index| self.assets[index].mean_mw_in(intervals, interval));
        injections.fold(Expression::default(), |net, mw| net.plus(1.0, mw))
    }

    /// Holds the joint injection of some holdings plus `other` within bounds.
    pub(super) fn require(
        &mut self,
        (lower, upper): (f64, f64),
        (holdings, interval): (&[usize], usize),
        other: &Expression,
        parts: &[(usize, f64)],
    ) {
        let row = self.program.rows();
        self.program.require(lower, upper, &self.net_of(holdings, interval).plus(1.0, other));
        if self.program.rows() > row {
            let (future, holdings, parts) = (self.future, holdings.to_vec(), parts.to_vec());
            self.rows.push(CouplingRow { row, future, interval, holdings, parts });
        }
    }

    /// Holds the net power behind each connection and feeder within the portfolio's part of it.
    pub(super) fn add_limits(&mut self) {
        let (intervals, holdings) = (self.portfolio.intervals(), &self.portfolio.holdings);
        for limit in pooled_limits(holdings) {
            // Half of a ramped asset's power at midnight flows in the first hour, whatever is decided today.
            let ramped =
                limit.holdings.iter().map(|&index| &holdings[index]).filter(|own| own.asset.kind.is_ramped());
            let carried_mw: f64 = ramped.map(|own| own.state.mw / 2.0).sum();
            let parts: Vec<(usize, f64)> = limit.parts.into_values().collect();
            let mw: f64 = parts.iter().map(|part| part.1).sum();
            for interval in 0..intervals.count() {
                let carried_mw = if intervals.hour_of(interval) == 0 { carried_mw } else { 0.0 };
                let bounds = (carried_mw.min(-mw), carried_mw.max(mw));
                self.require(bounds, (&limit.holdings, interval), &Expression::default(), &parts);
            }
        }
    }

    /// Returns the fee on the net import at each meter.
    pub(super) fn add_grid_fee(&mut self) -> Expression {
        let (mut fee, intervals) = (Expression::default(), self.portfolio.intervals());
        for meter in meters(&self.portfolio.holdings) {
            for interval in 0..intervals.count() {
                let import = Expression::of(self.program.column(0.0, 0.0, INFINITY));
                self.require((0.0, INFINITY), (&meter.holdings, interval), &import, &[]);
                fee.add_all(meter.import_per_mwh * intervals.length().0, &import);
            }
        }
        fee
    }
}

impl Portfolio<'_> {
    /// What each holding is worth at the duals of a plan whose on-off choices are fixed: its energy at
    /// the prices of the coupling rows, less its cost at the risk-adjusted probabilities, plus the rent
    /// of its owner's parts of limits. For a linear program they sum to the objective (Owen, 1975).
    pub(crate) fn dual_values(&self, plan: &Plan) -> Result<Vec<f64>> {
        /// The error allowed in an hour of a curved cost, as a share of an asset's hourly turnover.
        const ERROR: f64 = 1e-6;

        self.in_per_unit(Some(plan.courses.clone()), |portfolio, courses, base| {
            let tolerance = ERROR * portfolio.hourly_turnover();
            let scope = Scope { holding: None, choices: 0..0, power: 0..HOURS, is_whole: false, tolerance };
            let (model, program) = Model::build(portfolio, &scope, courses.as_deref());
            let solution = program.into_solver()?.using(Method::Sharp)?.solve()?.solution();
            let solution = solution.ok_or_else(|| Error::failure("the solver found no duals for a plan"))?;
            let mut values = vec![0.0; portfolio.holdings.len()];
            for (assets, weight) in model.assets.iter().zip(model.risk_adjusted_probabilities(&solution)) {
                for (value, asset) in values.iter_mut().zip(assets) {
                    *value -= weight * asset.cost.value(&solution);
                }
            }
            for CouplingRow { row, future, interval, holdings, parts } in &model.coupling_rows {
                let dual = solution.duals[*row];
                for &index in holdings {
                    let mw = model.assets[*future][index].mean_mw_in(portfolio.intervals(), *interval);
                    values[index] += dual * mw.value(&solution);
                }
                parts.iter().for_each(|&(index, mw)| values[index] += dual.abs() * mw);
            }
            Ok(values.into_iter().map(|value| value * base.money()).collect())
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::super::asset::{Asset, Kind, Load, Renewable};
    use super::super::site::{Bottleneck, Limit, Site};
    use super::super::{DualPrices, Effort, Holding, Setting};
    use super::*;
    use crate::bidding::outlook::Outlook;
    use crate::math::risk::Risk;
    use crate::time::Intervals;
    use crate::units::{BusId, ProfileId};

    #[test]
    fn the_duals_give_a_full_feeder_its_rent_and_the_load_behind_it_free_energy() {
        let asset = |owner: usize, kind: Kind, profile: Option<ProfileId>| {
            let limits = vec![Limit { on: Bottleneck::Feeder(0), mw: 3.0 }];
            let site = Site { owner, limits, unserved_price: 1e4, ..Site::default() };
            Asset { name: String::new(), bus: BusId(0), kind, profile, site }
        };
        let farm = Kind::Renewable(Renewable { max_mw: 20.0 });
        let assets = [asset(0, farm, Some(ProfileId(0))), asset(1, Kind::Load(Load { max_mw: 2.0 }), None)];
        let prices = BTreeMap::from([(BusId(0), vec![50.0; HOURS])]);
        let outlook = Outlook::certain(Intervals::HOURLY, prices, vec![vec![1.0; HOURS]]);
        let holding = |asset| Holding { asset, state: Default::default(), offers_curve: false };
        let portfolio = Portfolio {
            holdings: assets.iter().map(holding).collect(),
            risk: Risk::NEUTRAL,
            setting: Setting::new(&outlook, Some(DualPrices::FOR_PLANNING), Effort::Fast),
            awarded: None,
        };
        // The farm is curtailed, so energy behind the feeder is free, and each MW of the feeder earns the price.
        for value in portfolio.dual_values(&portfolio.plan(None).unwrap()).unwrap() {
            assert!((value - 24.0 * 3.0 * 50.0).abs() < 1e-6, "{value}");
        }
    }
}
