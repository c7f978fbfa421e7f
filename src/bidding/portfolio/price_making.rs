//! What a price-making portfolio's own injection does to the prices that it trades at.
//!
//! Its revenue at an injection `q` is `q·(λ + change(q))`, where `λ` is a scenario's price and `change`
//! the residual curve. That is concave wherever the curve does not flatten out, and the program has a
//! yes-or-no choice at each point where it does. A deviation from the position is taken to move the
//! price as the position does, so a price maker has no reason to hold back day-ahead and sell later.

use super::coupling::Coupler;
use super::curved::{Curved, Pieces};
use super::rules::Scope;
use super::{Course, Portfolio, Positions, net_injection};
use crate::market::price_impact::{PriceCurve, ResidualCurves};
use crate::math::builder::Builder;
use crate::math::dive::Choice;
use crate::math::linear::Expression;
use crate::math::scale::Scale;
use crate::time::Intervals;
use crate::units::BusId;

/// A portfolio's buses count as one while a MW at either moves the other's price by more than this share.
const SAME_AREA: f64 = 0.5;

/// The conduct parameter: how many times a portfolio counts the change of the price on all that it trades.
#[derive(Clone, Copy)]
pub(super) struct Conduct(f64);

impl Conduct {
    /// It foresees the price but takes it as given, and so trades until its marginal cost meets it.
    pub(super) const COMPETITIVE: Self = Self(0.0);
    pub(super) const STRATEGIC: Self = Self(1.0);
    /// It holds back more than pays.
    pub(super) const OVERCAUTIOUS: Self = Self(2.0);
}

/// The market that a price maker faces.
#[derive(Clone, Copy)]
pub(crate) struct Residual<'a> {
    /// Of the market without any portfolio, as changes from the outlook's prices.
    curves: &'a ResidualCurves,
    /// What all other portfolios inject.
    others: &'a Positions,
    conduct: Conduct,
    /// The units in which the portfolio's own figures are.
    base: Scale,
}

/// Buses that have one price in an interval.
pub(super) struct PriceArea {
    buses: Vec<BusId>,
    /// The change of that price over the portfolio's injection at them.
    change: PriceCurve,
    conduct: Conduct,
}

impl<'a> Residual<'a> {
    pub(crate) fn new(curves: &'a ResidualCurves, others: &'a Positions) -> Self {
        Self { curves, others, conduct: Conduct::STRATEGIC, base: Scale::ORDINARY }
    }

    pub(super) fn to_owned_parts(self) -> (ResidualCurves, Positions) {
        (self.curves.clone(), self.others.clone())
    }

    pub(super) fn with_conduct(self, conduct: Conduct) -> Self {
        Self { conduct, ..self }
    }

    /// For a portfolio whose figures are per unit of `base`.
    pub(super) fn per_unit(self, base: Scale) -> Self {
        Self { base, ..self }
    }

    /// The area of one bus in an interval.
    pub(super) fn area(&self, intervals: Intervals, interval: usize, bus: BusId) -> PriceArea {
        let change = self.curves.beside((intervals, interval), bus, self.others);
        let change = change.map(|mw, price| (mw / self.base.power, price / self.base.price));
        PriceArea { buses: vec![bus], change, conduct: self.conduct }
    }

    /// The longest intervals within which it does not change.
    pub(super) fn longest_constant_intervals(&self, is_same: impl Fn(&f64, &f64) -> bool) -> Intervals {
        let of_others = self.others.values().map(|day| Intervals::longest_constant(day, &is_same));
        of_others.fold(self.curves.intervals(), Intervals::shorter_of)
    }
}

impl PriceArea {
    /// What an hour at an injection earns beyond the outlook's price.
    pub(super) fn gain(&self, mw: f64) -> f64 {
        let Conduct(share) = self.conduct;
        let as_price_taker = if share == 1.0 { 0.0 } else { self.change.area_to(mw) };
        share * mw * self.change.at(mw) + (1.0 - share) * as_price_taker
    }

    /// The gain between two neighbouring corners of the curve.
    fn stretch(&self, from: f64, to: f64) -> Stretch {
        let fall_per_mw = ((self.change.at(from) - self.change.at(to)) / (to - from)).max(0.0);
        let Conduct(share) = self.conduct;
        let (factor, first_slope) =
            ((1.0 + share) / 2.0 * fall_per_mw, self.change.at(from) - share * from * fall_per_mw);
        Stretch { from, width: to - from, first_slope, factor }
    }
}

/// From `from` on, `x` MW more change the gain by `first_slope·x − factor·x²`.
struct Stretch {
    from: f64,
    width: f64,
    first_slope: f64,
    factor: f64,
}

impl Stretch {
    /// Whether the gain is concave across this stretch and the next.
    fn bends_down_to(&self, next: &Self) -> bool {
        /// Slopes that differ by less than this, in per-unit prices, differ by rounding.
        const ROUNDING: f64 = 1e-6;

        next.first_slope <= self.first_slope - 2.0 * self.factor * self.width + ROUNDING
    }
}

impl Portfolio<'_> {
    pub(crate) fn is_price_maker(&self) -> bool {
        self.holdings.iter().any(|holding| holding.asset.site.is_price_maker)
    }

    /// The market that it plans against, unless it takes prices as given.
    pub(super) fn residual(&self) -> Option<Residual<'_>> {
        self.setting.residual.filter(|_| self.is_price_maker())
    }

    /// Its price areas in an interval, or none if it takes prices as given. Once its positions are
    /// awarded, the outlook's prices already hold their effect.
    fn price_areas(&self, interval: usize) -> Vec<PriceArea> {
        let (Some(residual), mut areas) = (self.residual(), Vec::<PriceArea>::new()) else {
            return Vec::new();
        };
        let weight =
            |bus: BusId, other: BusId| residual.curves.weight((self.intervals(), interval), bus, other);
        for bus in self.buses() {
            match areas
                .iter_mut()
                .find(|area| weight(area.buses[0], bus).min(weight(bus, area.buses[0])) > SAME_AREA)
            {
                Some(area) => area.buses.push(bus),
                None => areas.push(residual.area(self.intervals(), interval, bus)),
            }
        }
        for area in &mut areas {
            if let Some(awarded) = self.awarded {
                area.change =
                    area.change.relative_to(area.buses.iter().map(|bus| awarded[bus][interval]).sum());
            }
        }
        areas
    }

    /// What a course earns beyond the outlook's prices.
    pub(super) fn gain_from_price_changes(&self, net: &Positions) -> f64 {
        let in_interval = |interval: usize| -> f64 {
            let gain = |area: &PriceArea| area.gain(area.buses.iter().map(|bus| net[bus][interval]).sum());
            self.price_areas(interval).iter().map(gain).sum()
        };
        (0..self.intervals().count()).map(in_interval).sum::<f64>() * self.intervals().length().0
    }
}

impl Coupler<'_> {
    /// Adds what the portfolio earns beyond the outlook's prices in this future, and returns it.
    pub(super) fn add_price_changes(
        &mut self,
        scope: &Scope,
        known: Option<&Course>,
        choices: &mut Vec<Choice>,
    ) -> Expression {
        let (portfolio, mut gain) = (self.portfolio, Expression::default());
        let known = known.filter(|_| portfolio.residual().is_some());
        let (known, intervals) = (
            known.map(|course| net_injection(&portfolio.holdings, &course.operations)),
            portfolio.intervals(),
        );
        for interval in 0..intervals.count() {
            for area in portfolio.price_areas(interval) {
                if let Some(mw) = portfolio.past_injection(&area.buses, interval) {
                    gain.constant += intervals.length().0 * area.gain(mw);
                    continue;
                }
                let known_mw =
                    known.as_ref().map(|net| area.buses.iter().map(|bus| net[bus][interval]).sum());
                gain.add_all(intervals.length().0, &self.add_area(&area, interval, scope, known_mw, choices));
            }
        }
        gain
    }

    /// The gain of one area in one interval. The stretches fill in their order.
    fn add_area(
        &mut self,
        area: &PriceArea,
        interval: usize,
        scope: &Scope,
        known_mw: Option<f64>,
        choices: &mut Vec<Choice>,
    ) -> Expression {
        /// A narrower stretch, in per-unit power, would only upset the solver.
        const NARROWEST: f64 = 1e-7;

        let holdings = self.portfolio.holdings_at(&area.buses);
        let (mut least, mut most) = (0.0, 0.0);
        for holding in holdings.iter().map(|&index| &self.portfolio.holdings[index]) {
            let range = holding.asset.kind.power_range();
            (least, most) = (least + range.0.min(holding.state.mw), most + range.1);
        }
        let mut corners = area.change.corners(least, most);
        corners.dedup_by(|later, earlier| *later - *earlier < NARROWEST);
        let stretches: Vec<Stretch> = corners.windows(2).map(|pair| area.stretch(pair[0], pair[1])).collect();
        let mut runs: Vec<&[Stretch]> = stretches.chunk_by(Stretch::bends_down_to).collect();
        let is_open =
            scope.holding.is_none() && scope.choices.contains(&self.portfolio.intervals().hour_of(interval));
        if let Some(mw) = known_mw.filter(|_| !is_open && !runs.is_empty()) {
            runs = vec![runs[runs.iter().rposition(|run| run[0].from < mw).unwrap_or(0)]];
        }

        let start = runs.first().map_or(least, |run| run[0].from);
        let (mut gain, mut rest) = (Expression::constant(area.gain(start)), self.net_of(&holdings, interval));
        let focus = known_mw.filter(|_| scope.choices.is_empty());
        let mut before: Option<(Expression, f64)> = None;
        for run in runs {
            let (mut filled, width) = (Expression::default(), run.iter().map(|stretch| stretch.width).sum());
            for stretch in run {
                let mw = self.program.add_variable(0.0, stretch.width);
                let curved =
                    Curved { factor: stretch.factor, range: (0.0, stretch.width), at_prices: [0.0; 3] };
                let (focus, pieces) = match focus {
                    Some(mw) => ((mw - stretch.from, mw - stretch.from), Pieces::Chords),
                    None => (curved.range, Pieces::Tangents),
                };
                gain.add_all(stretch.first_slope, &mw);
                gain.add_all(-1.0, &curved.add(self.program, &mw, focus, scope.tolerance, pieces));
                filled.add_all(1.0, &mw);
            }
            rest.add_all(-1.0, &filled);
            if let Some((earlier, earlier_width)) = before.replace((filled.clone(), width)) {
                let column =
                    if scope.is_whole { self.program.binary() } else { self.program.column(0.0, 0.0, 1.0) };
                let hint = known_mw.is_some_and(|mw| mw > run[0].from);
                choices.push(Choice { column, cluster: self.future, hint, separates: None });
                self.program.add_at_most(&Expression::of(column).times(earlier_width), &earlier);
                self.program.add_at_most(&filled, &Expression::of(column).times(width));
            }
        }
        self.program.require(start, start, &rest);
        gain
    }
}
