//! A portfolio's whole program: positions, assets and balances in each future, and the risk term.

use std::collections::BTreeMap;

use super::coupling::{Coupler, CouplingRow};
use super::rules::{Formulation, Scope, Writer};
use super::{Course, Portfolio, Setting};
use crate::bidding::outlook::Future;
use crate::math::dive::Choice;
use crate::math::linear::{Expression, INFINITY, Program, Solution};
use crate::units::BusId;

/// The mean keeps at least this weight, or futures outside the tail would be left to chance.
/// The mean is never below CVaR, so the bound stays true.
const LEAST_WEIGHT_OF_MEAN: f64 = 1e-5;

type PositionColumns = BTreeMap<BusId, Vec<Expression>>;

/// Where a portfolio's decisions are found in a solution of its program.
pub(super) struct Model<'a> {
    portfolio: &'a Portfolio<'a>,
    /// By future.
    positions: Vec<PositionColumns>,
    /// By future, then by holding.
    pub assets: Vec<Vec<Formulation>>,
    pub coupling_rows: Vec<CouplingRow>,
    /// The rows of CVaR, one for each future, begin here.
    first_risk_row: usize,
    /// Every yes or no that is left open, with the future as its cluster.
    pub choices: Vec<Choice>,
}

impl<'a> Model<'a> {
    /// The program minimises the negated objective. `known` courses give each open choice its hint,
    /// and all that is outside the scope its value.
    pub(super) fn build(
        portfolio: &'a Portfolio<'a>,
        scope: &Scope,
        known: Option<&[Course]>,
    ) -> (Self, Program) {
        let mut program = Program::default();
        let mut model = Self {
            portfolio,
            positions: add_positions(&mut program, portfolio),
            assets: Vec::new(),
            coupling_rows: Vec::new(),
            first_risk_row: 0,
            choices: Vec::new(),
        };
        let (mut profits, closed) = (Vec::new(), Scope { choices: 0..0, ..scope.clone() });
        let mut price_changes = Expression::default();
        for future in 0..portfolio.futures().len() {
            let assets: Vec<Formulation> = portfolio
                .holdings
                .iter()
                .enumerate()
                .map(|(index, &holding)| {
                    let known = known.map(|courses| &courses[future].operations[index]);
                    let is_open = scope.holding.is_none_or(|open| open == index);
                    let scope = if is_open { scope } else { &closed };
                    Writer::new(
                        (&mut program, &mut model.choices),
                        holding,
                        Setting { residual: portfolio.residual(), ..portfolio.setting },
                        future,
                        scope,
                        known,
                    )
                    .write(index)
                })
                .collect();
            let rows = &mut model.coupling_rows;
            let mut coupler = Coupler { program: &mut program, portfolio, future, assets: &assets, rows };
            let revenue = add_balances(&mut coupler, &model.positions[future]);
            coupler.add_limits();
            let revenue = revenue.plus(-1.0, &coupler.add_grid_fee());
            let course = known.map(|courses| &courses[future]);
            // Without imbalance every future injects the same, and so moves the prices alike.
            if future == 0 || portfolio.setting.imbalance.is_some() {
                price_changes = coupler.add_price_changes(scope, course, &mut model.choices);
            }
            let revenue = revenue.plus(1.0, &price_changes);
            profits.push(assets.iter().fold(revenue, |profit, asset| profit.plus(-1.0, &asset.cost)));
            model.assets.push(assets);
        }
        model.first_risk_row = program.rows();
        add_objective(&mut program, portfolio, &profits);
        (model, program)
    }

    /// The weight that each future's profit has in the objective at a solution.
    pub(super) fn risk_adjusted_probabilities(&self, solution: &Solution) -> Vec<f64> {
        let beta = weight_of_cvar(self.portfolio);
        let weight = |(index, future): (usize, &Future)| {
            let in_tail = if beta > 0.0 { solution.duals[self.first_risk_row + index] } else { 0.0 };
            (1.0 - beta) * future.probability + in_tail
        };
        self.portfolio.futures().iter().enumerate().map(weight).collect()
    }

    pub(super) fn courses(&self, solution: &Solution) -> Vec<Course> {
        self.assets
            .iter()
            .zip(&self.positions)
            .map(|(assets, positions)| Course {
                positions: positions
                    .iter()
                    .map(|(&bus, day)| (bus, day.iter().map(|position| position.value(solution)).collect()))
                    .collect(),
                operations: assets
                    .iter()
                    .zip(&self.portfolio.holdings)
                    .map(|(asset, holding)| {
                        asset.operation(&holding.asset.kind, solution).over(self.portfolio.intervals())
                    })
                    .collect(),
            })
            .collect()
    }
}

/// The net injection equals the position plus the imbalance. Returns what both earn.
fn add_balances(coupler: &mut Coupler, positions: &PositionColumns) -> Expression {
    let (portfolio, mut revenue) = (coupler.portfolio, Expression::default());
    let (length, prices) = (portfolio.intervals().length().0, &portfolio.futures()[coupler.future].prices);
    for (bus, positions) in positions {
        let here = portfolio.holdings_at(&[*bus]);
        for (interval, (position, &price)) in positions.iter().zip(&prices[bus]).enumerate() {
            let mut traded = position.times(-1.0);
            revenue.add_all(price * length, position);
            if let Some([sell, buy]) = portfolio.imbalance_prices(*bus, interval, price) {
                for (sign, price) in [(1.0, sell), (-1.0, buy)] {
                    let imbalance = coupler.program.column(0.0, 0.0, INFINITY);
                    traded.add(-sign, imbalance);
                    revenue.add(sign * price * length, imbalance);
                }
            }
            coupler.require((0.0, 0.0), (&here, interval), &traded, &[]);
        }
    }
    revenue
}

/// One position for all futures, or with a curve one for each price, rising with it.
fn add_positions(program: &mut Program, portfolio: &Portfolio) -> Vec<PositionColumns> {
    let futures = portfolio.futures();
    let is_curve = portfolio.offers_curve();
    let mut positions = vec![PositionColumns::new(); futures.len()];
    let day = 0..portfolio.intervals().count();
    for (bus, interval) in
        portfolio.buses().into_iter().flat_map(|bus| day.clone().map(move |interval| (bus, interval)))
    {
        let price = |&future: &usize| if is_curve { futures[future].prices[&bus][interval] } else { 0.0 };
        let mut by_price: Vec<usize> = (0..futures.len()).collect();
        by_price.sort_by(|a, b| price(a).total_cmp(&price(b)));
        let (least, most) = portfolio.position_limits(bus, interval);
        let mut below: Option<Expression> = None;
        for alike in by_price.chunk_by(|a, b| price(a) == price(b)) {
            let position = match portfolio.awarded {
                Some(awarded) => Expression::constant(awarded[&bus][interval]),
                None => Expression::of(program.column(0.0, least, most)),
            };
            if let Some(below) = below.replace(position.clone()) {
                program.require(-INFINITY, 0.0, &below.plus(-1.0, &position));
            }
            alike.iter().for_each(|&future| positions[future].entry(bus).or_default().push(position.clone()));
        }
    }
    positions
}

fn weight_of_cvar(portfolio: &Portfolio) -> f64 {
    if portfolio.futures().len() > 1 { portfolio.risk.beta.min(1.0 - LEAST_WEIGHT_OF_MEAN) } else { 0.0 }
}

/// The blend of mean and CVaR, the latter in the linear form of Rockafellar and Uryasev (2000).
fn add_objective(program: &mut Program, portfolio: &Portfolio, profits: &[Expression]) {
    let beta = weight_of_cvar(portfolio);
    let mut loss = Expression::default();
    for (future, profit) in portfolio.futures().iter().zip(profits) {
        loss.add_all(-(1.0 - beta) * future.probability, profit);
    }
    if beta > 0.0 {
        let value_at_risk = program.column(0.0, -INFINITY, INFINITY);
        loss.add(-beta, value_at_risk);
        for (future, profit) in portfolio.futures().iter().zip(profits) {
            let shortfall = program.column(0.0, 0.0, INFINITY);
            loss.add(beta * future.probability / (1.0 - portfolio.risk.alpha), shortfall);
            program.require(
                0.0,
                INFINITY,
                &Expression::of(shortfall).plus(1.0, profit).plus(-1.0, &Expression::of(value_at_risk)),
            );
        }
    }
    program.minimise(&loss);
}
