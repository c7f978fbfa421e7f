//! The rules that turn a firm's true costs into offers. Learners choose among them, and the regret monitor tries them.

use serde::{Deserialize, Serialize};

use super::markup::{Markup, offered_shares};
use super::strategy::{EnergyOffer, FirmView};
use crate::market::curve::{Curve, Segment};
use crate::market::energy::merit::{Block, Turn};
use crate::units::{ByHour, HOURS, Mw, Price, hourly};

/// Under a least asking price, a firm's cheaper MW ask less than its dearer ones by this share of the
/// difference in cost. Otherwise the ISO would share the firm's sales pro rata, whatever they cost.
const MERIT_ORDER_DISCOUNT: f64 = 1e-3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum ActionKind {
    #[default]
    Markup,
    Price,
    Quantity,
    Slope,
}

impl ActionKind {
    pub(crate) const ALL: [Self; 4] = [Self::Markup, Self::Price, Self::Quantity, Self::Slope];

    pub(crate) fn name(self) -> &'static str {
        ["markup", "price", "quantity", "slope"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    /// Factors on cost, and a share of capacity withheld.
    Markup(Markup),
    /// The least that any MW asks.
    Price(Price),
    /// By how much the offer rises above cost for each MW of the firm's output.
    Slope(f64),
}

/// A unit's marginal cost in an hour, and what it expects to have then.
pub(crate) type UnitCost<'a> = (&'a Curve, Mw);

/// A unit's offer in one hour: a curve over all its capacity, and the share of what it has that it offers.
#[derive(Clone, Debug)]
pub(crate) struct UnitOffer {
    pub curve: Curve,
    pub share: f64,
}

impl UnitOffer {
    pub(crate) fn whole(curve: Curve) -> Self {
        Self { curve, share: 1.0 }
    }

    /// What it offers when it has `mw`. One that is out withholds its share of its whole capacity, should it come back.
    pub(crate) fn of(&self, mw: Mw) -> Curve {
        match self.share {
            1.0 => self.curve.clone(),
            share => self.curve.truncated(if mw.0 > 0.0 { mw } else { self.curve.mw() } * share),
        }
    }
}

/// The units of a view in one hour.
pub(crate) fn unit_costs(view: &FirmView, hour: usize) -> Vec<UnitCost<'_>> {
    view.units.iter().map(|unit| (unit.marginal_cost(hour), unit.available[hour])).collect()
}

/// A day's offers, from those of each hour and unit, and from what a unit expects to have in an hour.
pub(crate) fn energy_offers(
    offers: &[&[UnitOffer]; HOURS],
    available: impl Fn(usize, usize) -> Mw,
) -> Vec<EnergyOffer> {
    let offer = |unit: usize| {
        let withholds = offers.iter().any(|hour| hour[unit].share < 1.0);
        let whole = withholds.then(|| ByHour::each(hourly(|hour| offers[hour][unit].curve.clone())));
        let cut = hourly(|hour| offers[hour][unit].of(available(unit, hour)));
        EnergyOffer { before_withholding: whole, ..EnergyOffer::hourly(cut) }
    };
    (0..offers[0].len()).map(offer).collect()
}

impl Action {
    pub(crate) const TRUE_COST: Self = Self::withholding(0.0);

    pub(crate) const fn withholding(share: f64) -> Self {
        Self::Markup(Markup { markup: 0.0, slope: 0.0, withhold: share })
    }

    pub(crate) fn offers(self, units: &[UnitCost], floor: Price, cap: Price) -> Vec<UnitOffer> {
        let within_limits = |curve: Curve| UnitOffer::whole(curve.clamped(floor, cap));
        match self {
            Self::Markup(markup) => {
                let offer = |(&(cost, _), share)| UnitOffer { share, ..within_limits(markup.curve(cost)) };
                units.iter().zip(offered_shares(units, markup.withhold)).map(offer).collect()
            }
            Self::Price(least) => {
                let dearest = units.iter().filter_map(|(cost, _)| cost.last_price()).reduce(Price::max);
                let top = dearest.map_or(least, |dearest| dearest.min(least));
                let ask =
                    |cost: Price, _| cost.max(least - (top - cost).max(Price(0.0)) * MERIT_ORDER_DISCOUNT);
                units
                    .iter()
                    .map(|(cost, _)| within_limits(cost.split_at(&[least]).repriced(1, ask)))
                    .collect()
            }
            Self::Slope(slope) => rising(units, Price(0.0), slope).into_iter().map(within_limits).collect(),
        }
    }

    /// The same action in every hour.
    pub(crate) fn energy_offers(self, view: &FirmView) -> Vec<EnergyOffer> {
        if let Self::Markup(markup) = self {
            return markup.energy_offers(view);
        }
        let offers = hourly(|hour| self.offers(&unit_costs(view, hour), view.price_floor, view.offer_cap));
        energy_offers(&offers.each_ref().map(Vec::as_slice), |unit, hour| view.units[unit].available[hour])
    }
}

/// Each unit's cost, plus `base`, plus `slope` times all that the units together produce at that cost.
pub(crate) fn rising(units: &[UnitCost], base: Price, slope: f64) -> Vec<Curve> {
    let available: Vec<Curve> = units.iter().map(|(cost, mw)| cost.truncated(*mw)).collect();
    let blocks: Vec<Block> =
        available.iter().flat_map(Curve::segments).map(|&segment| Block::new(segment, Turn::Offer)).collect();
    let mut corners: Vec<Price> = blocks.iter().flat_map(|block| [block.from, block.to].map(Price)).collect();
    corners.sort_by(|a, b| a.0.total_cmp(&b.0));
    corners.dedup();
    let ask = |cost: Price, output: fn(&Block, f64) -> f64| {
        cost + base + Price(slope * blocks.iter().map(|block| output(block, cost.0)).sum::<f64>())
    };
    let offer = |(&(cost, mw), available): (&UnitCost, &Curve)| {
        let (own, spare) = (available.split_at(&corners), cost.beyond(mw));
        let own = own.segments().iter().map(|&Segment { mw, from, to }| match from < to {
            true => Segment { mw, from: ask(from, Block::up_to), to: ask(to, Block::below) },
            false => Segment { mw, from: ask(from, Block::below), to: ask(to, Block::up_to) },
        });
        let spare = spare.segments().iter().map(|&Segment { mw, from, to }| Segment {
            mw,
            from: ask(from, Block::up_to),
            to: ask(to, Block::up_to),
        });
        // Rounding must not make the curve fall.
        let mut highest = Price(f64::MIN);
        let monotone = |Segment { mw, from, to }: Segment| {
            let from = from.max(highest);
            highest = to.max(from);
            Segment { mw, from, to: highest }
        };
        own.chain(spare).map(monotone).collect()
    };
    units.iter().zip(&available).map(offer).collect()
}

/// The range of a firm's prices and slopes, so that any action is a position from 0, true cost, to 1.
///
/// A cap may be hundreds of times any cost, so equal steps of the position are equal ratios of price, not equal amounts.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct ActionRange {
    lowest_cost: f64,
    cap: f64,
    /// The size of the market's costs. Steps are even below it, and grow above it.
    typical_cost: f64,
    capacity_mw: f64,
}

impl ActionRange {
    /// `market` has the marginal costs of all units, and `own` those of the firm's.
    pub(crate) fn new<'a>(
        own: impl Iterator<Item = &'a Curve> + Clone,
        market: impl Iterator<Item = &'a Curve> + Clone,
        (floor, cap): (Price, Price),
    ) -> Self {
        /// Where nothing costs anything, the typical cost is this share of the range of prices.
        const LEAST_SHARE: f64 = 1e-3;

        let first_prices = own.clone().filter_map(|cost| cost.segments().first()).map(|segment| segment.from);
        let lowest_cost = first_prices.fold(cap, Price::min).max(floor).0;
        let area: f64 = market.clone().map(|cost| cost.area().0.abs()).sum();
        let mean_cost = area / market.map(|cost| cost.mw().0).sum::<f64>().max(f64::MIN_POSITIVE);
        Self {
            lowest_cost,
            cap: cap.0,
            typical_cost: mean_cost.max(LEAST_SHARE * (cap.0 - lowest_cost)).max(f64::MIN_POSITIVE),
            capacity_mw: own.map(|cost| cost.mw().0).sum(),
        }
    }

    /// The logarithm of the ratio of its largest steps to its smallest.
    pub(crate) fn log_span(self, kind: ActionKind) -> f64 {
        let ratio = (self.cap - self.lowest_cost) / self.typical_cost;
        if kind == ActionKind::Slope { (100.0 * ratio).ln_1p() } else { ratio.ln_1p() }
    }

    /// The steepest slope reaches the cap with a tenth of the firm's capacity.
    pub(crate) fn action(self, kind: ActionKind, position: f64) -> Action {
        let rise = self.typical_cost * (self.log_span(kind) * position).exp_m1();
        match kind {
            _ if position <= 0.0 => Action::TRUE_COST,
            ActionKind::Price if position >= 1.0 => Action::Price(Price(self.cap)),
            ActionKind::Price => Action::Price(Price(self.lowest_cost + rise)),
            ActionKind::Slope if self.capacity_mw > 0.0 => Action::Slope(0.1 * rise / self.capacity_mw),
            ActionKind::Quantity => Action::withholding(position.min(1.0)),
            ActionKind::Slope | ActionKind::Markup => Action::TRUE_COST,
        }
    }

    /// The asking price, the share withheld or the slope of an action of this kind.
    pub(crate) fn parameter(self, kind: ActionKind, action: Action) -> f64 {
        match action {
            Action::Price(price) => price.0,
            Action::Slope(slope) => slope,
            Action::Markup(_) if kind == ActionKind::Price => self.lowest_cost,
            Action::Markup(markup) => markup.withhold,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(segments: &[[f64; 3]]) -> Curve {
        segments
            .iter()
            .map(|&[mw, from, to]| Segment { mw: Mw(mw), from: Price(from), to: Price(to) })
            .collect()
    }

    #[test]
    fn a_slope_rises_with_the_output_of_the_whole_firm() {
        // Wind has 50 of its 80 MW, and comes first. Gas then asks 30 + 0.1 × 50, up to 40 + 0.1 × 150.
        let (wind, gas) = (curve(&[[80.0, 0.0, 0.0]]), curve(&[[100.0, 30.0, 40.0]]));
        let offers = rising(&[(&wind, Mw(50.0)), (&gas, Mw(100.0))], Price(0.0), 0.1);
        assert_eq!(offers, [curve(&[[50.0, 0.0, 5.0], [30.0, 5.0, 5.0]]), curve(&[[100.0, 35.0, 55.0]])]);
    }

    #[test]
    fn a_least_price_keeps_the_firms_own_merit_order_and_leaves_dearer_output_at_cost() {
        let (wind, gas) = (curve(&[[80.0, 0.0, 0.0]]), curve(&[[100.0, 40.0, 60.0]]));
        let offers = Action::Price(Price(50.0)).offers(
            &[(&wind, Mw(80.0)), (&gas, Mw(100.0))],
            Price(0.0),
            Price(99.0),
        );
        assert_eq!(offers[0].curve, curve(&[[80.0, 49.95, 49.95]]));
        assert_eq!(offers[1].curve, curve(&[[50.0, 49.99, 50.0], [50.0, 50.0, 60.0]]));
    }
}
