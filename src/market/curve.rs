//! Marginal price curves of steps and slopes.

use crate::units::{Money, Mw, Price};

/// A stretch of a [`Curve`] over which the price runs in a straight line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    /// Its width.
    pub mw: Mw,
    /// The price of its first MW.
    pub from: Price,
    /// The price of its last MW.
    pub to: Price,
}

impl Segment {
    /// A step: all of `mw` at one price.
    pub fn flat(mw: Mw, price: Price) -> Self {
        Self { mw, from: price, to: price }
    }

    /// The part between two shares of its width.
    fn part(self, start: f64, end: f64) -> Self {
        let at = |share: f64| if share >= 1.0 { self.to } else { self.from + (self.to - self.from) * share };
        Self { mw: self.mw * (end - start), from: at(start), to: at(end) }
    }
}

/// The price asked for each further MW, from the first. The ISO takes only curves that never fall.
///
/// Collect one from its [`Segment`]s.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Curve(Vec<Segment>);

impl FromIterator<Segment> for Curve {
    fn from_iter<I: IntoIterator<Item = Segment>>(segments: I) -> Self {
        Self(segments.into_iter().filter(|segment| segment.mw.0 != 0.0).collect())
    }
}

impl Curve {
    pub(crate) const EMPTY: Self = Self(Vec::new());

    /// Its segments, in order.
    pub fn segments(&self) -> &[Segment] {
        &self.0
    }

    /// Its whole width.
    pub fn mw(&self) -> Mw {
        self.0.iter().map(|segment| segment.mw).sum()
    }

    /// The same quantities with every price multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        self.0
            .iter()
            .map(|segment| Segment { mw: segment.mw, from: segment.from * factor, to: segment.to * factor })
            .collect()
    }

    /// Its first `mw`.
    pub fn truncated(&self, mw: Mw) -> Self {
        let mut left = mw;
        self.0
            .iter()
            .map_while(|&segment| {
                let taken = left.min(segment.mw);
                left -= segment.mw;
                (taken.0 > 0.0).then(|| Segment { mw: taken, ..segment.part(0.0, taken.0 / segment.mw.0) })
            })
            .collect()
    }

    /// All but its first `mw`.
    pub(crate) fn beyond(&self, mw: Mw) -> Self {
        /// A narrower remainder of a segment, in MW, is rounding.
        const SLIVER: f64 = 1e-9;

        let mut left = mw;
        let rest = |&segment: &Segment| {
            let skipped = left.min(segment.mw);
            left -= skipped;
            let mw = segment.mw - skipped;
            (mw.0 > SLIVER).then(|| Segment { mw, ..segment.part(skipped.0 / segment.mw.0, 1.0) })
        };
        self.0.iter().filter_map(rest).collect()
    }

    /// With a step in place of its first MW, and no later price below that step's.
    pub(crate) fn starting_with(&self, step: Segment) -> Self {
        if step.mw.0 <= 0.0 {
            return self.clone();
        }
        let mut rest = self.beyond(step.mw);
        if rest.0.first().is_some_and(|next| next.from < step.to) {
            rest = rest.clamped(step.to, Price(f64::MAX));
        }
        rest.0.insert(0, step);
        rest
    }

    /// The MW that it offers below a price.
    pub(crate) fn offered_below(&self, price: Price) -> Mw {
        let part = |segment: &Segment| match (price - segment.from).0 {
            gain if gain <= 0.0 => Mw(0.0),
            gain => segment.mw * (gain / (segment.to - segment.from).0).min(1.0),
        };
        self.0.iter().map(part).sum()
    }

    /// With each slope cut into at most `most` steps at their mean prices: as few as keep the area up to any quantity within `error`.
    pub(crate) fn stepped(&self, error: Money, most: usize) -> Self {
        let steps = |&segment: &Segment| {
            let one_step_error = (segment.mw * (segment.to - segment.from)).0 / 8.0;
            let count = ((one_step_error / error.0).sqrt().ceil() as usize).clamp(1, most);
            (0..count).map(move |step| {
                let part = segment.part(step as f64 / count as f64, (step + 1) as f64 / count as f64);
                Segment::flat(part.mw, (part.from + part.to) * 0.5)
            })
        };
        self.0.iter().flat_map(steps).collect()
    }

    /// The same quantities with no price below `floor` or above `cap`.
    pub fn clamped(&self, floor: Price, cap: Price) -> Self {
        let clamp = |price: Price| price.max(floor).min(cap);
        self.0
            .iter()
            .flat_map(|&segment| {
                let rise = (segment.to - segment.from).0;
                let crossing = |limit: Price| ((limit - segment.from).0 / rise).clamp(0.0, 1.0);
                let (start, end) = if rise > 0.0 { (crossing(floor), crossing(cap)) } else { (0.0, 1.0) };
                let within = segment.part(start, end);
                [
                    Segment::flat(segment.mw * start, floor),
                    Segment { mw: within.mw, from: clamp(within.from), to: clamp(within.to) },
                    Segment::flat(segment.mw * (1.0 - end), cap),
                ]
            })
            .collect()
    }

    /// The same curve, with each slope split at those of the rising `prices` that it passes.
    pub(crate) fn split_at(&self, prices: &[Price]) -> Self {
        let mut pieces = Vec::with_capacity(self.0.len() + 1);
        for &segment in &self.0 {
            let mut rest = segment;
            for &price in prices.iter().filter(|&&price| segment.from < price && price < segment.to) {
                let mw = rest.mw * ((price - rest.from).0 / (rest.to - rest.from).0);
                pieces.push(Segment { mw, from: rest.from, to: price });
                rest = Segment { mw: rest.mw - mw, from: price, to: rest.to };
            }
            pieces.push(rest);
        }
        pieces.into_iter().collect()
    }

    /// With each price changed by a rule of it and of the MW before it. A slope is followed in `parts` straight parts.
    pub(crate) fn repriced(&self, parts: usize, rule: impl Fn(Price, Mw) -> Price) -> Self {
        let mut before = Mw(0.0);
        let pieces = self.0.iter().flat_map(|&segment| {
            let count = if segment.to > segment.from { parts } else { 1 };
            (0..count)
                .map(move |part| segment.part(part as f64 / count as f64, (part + 1) as f64 / count as f64))
        });
        let repriced = |Segment { mw, from, to }: Segment| {
            let first = rule(from, before);
            before += mw;
            Segment { mw, from: first, to: rule(to, before) }
        };
        pieces.map(repriced).collect()
    }

    /// The stretches of `other` over which both run straight, each with this curve's, or `None` beyond its end.
    pub(super) fn beside(&self, other: &Self) -> Vec<(Option<Segment>, Segment)> {
        let (mut own, mut other, mut pairs) = (self.clone(), other.clone(), Vec::new());
        while let Some(&next) = other.0.first() {
            let mw = own.0.first().map_or(next.mw, |own| own.mw.min(next.mw));
            let head = |segment: Segment| Segment { mw, ..segment.part(0.0, mw.0 / segment.mw.0) };
            pairs.push((own.0.first().copied().map(head), head(next)));
            (own, other) = (own.beyond(mw), other.beyond(mw));
        }
        pairs
    }

    /// As wide as `limit`, and nowhere above it.
    pub(super) fn held_to(&self, limit: &Self) -> Self {
        let lower = |(own, limit): (Option<Segment>, Segment)| {
            let own = own.unwrap_or(limit);
            let (first, last) = ((own.from - limit.from).0, (own.to - limit.to).0);
            let crossing = if first * last < 0.0 { first / (first - last) } else { 1.0 };
            [(0.0, crossing), (crossing, 1.0)].map(|(start, end)| {
                let (own, limit) = (own.part(start, end), limit.part(start, end));
                Segment { mw: own.mw, from: own.from.min(limit.from), to: own.to.min(limit.to) }
            })
        };
        self.beside(limit).into_iter().flat_map(lower).collect()
    }

    /// The price of its last MW.
    pub(crate) fn last_price(&self) -> Option<Price> {
        self.0.last().map(|segment| segment.to)
    }

    /// The area under the curve: what it asks for all that it offers.
    pub(crate) fn area(&self) -> Money {
        self.0.iter().map(|segment| segment.mw * ((segment.from + segment.to) * 0.5)).sum()
    }

    /// The area under its first `mw`.
    pub(crate) fn area_up_to(&self, mw: Mw) -> Money {
        let mut left = mw;
        let area = |segment: &Segment| {
            let taken = left.min(segment.mw).max(Mw(0.0));
            left -= taken;
            taken * (segment.from + (segment.to - segment.from) * (0.5 * taken.0 / segment.mw.0))
        };
        self.0.iter().map(area).sum()
    }

    /// Why the ISO would refuse it, if it would.
    pub(crate) fn fault(&self, floor: Price, cap: Price) -> Option<String> {
        /// Prices computed along a curve may dip by rounding.
        const ROUNDING: f64 = 1e-9;

        let mut last = floor;
        for &Segment { mw, from, to } in &self.0 {
            if !(mw.0.is_finite() && from.0.is_finite() && to.0.is_finite()) {
                return Some("holds a figure that is not finite".to_owned());
            }
            if mw.0 < 0.0 {
                return Some(format!("has a segment of {} MW; expected 0 or more", mw.0));
            }
            for price in [from, to] {
                if price < floor || price > cap {
                    return Some(format!("asks {}; expected a price from {} to {}", price.0, floor.0, cap.0));
                }
                if price.0 < last.0 - ROUNDING * last.0.abs().max(1.0) {
                    return Some(format!(
                        "falls from {} to {}; expected prices that never fall",
                        last.0, price.0
                    ));
                }
                last = price;
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slope(mw: f64, from: f64, to: f64) -> Segment {
        Segment { mw: Mw(mw), from: Price(from), to: Price(to) }
    }

    #[test]
    fn clamping_flattens_a_slope_only_outside_the_limits() {
        let curve = Curve::from_iter([slope(80.0, 0.0, 40.0)]).clamped(Price(10.0), Price(30.0));
        assert_eq!(
            curve.segments(),
            [slope(20.0, 10.0, 10.0), slope(40.0, 10.0, 30.0), slope(20.0, 30.0, 30.0)]
        );
    }

    #[test]
    fn a_curve_held_to_a_limit_follows_the_lower_one_to_the_limits_end() {
        let curve =
            Curve::from_iter([slope(40.0, 0.0, 40.0)]).held_to(&Curve::from_iter([slope(50.0, 10.0, 10.0)]));
        assert_eq!(
            curve.segments(),
            [slope(10.0, 0.0, 10.0), slope(30.0, 10.0, 10.0), slope(10.0, 10.0, 10.0)]
        );
    }

    #[test]
    fn truncating_keeps_the_prices_of_what_is_left() {
        let curve = Curve::from_iter([slope(10.0, 5.0, 5.0), slope(20.0, 10.0, 30.0)]).truncated(Mw(15.0));
        assert_eq!(curve.segments(), [slope(10.0, 5.0, 5.0), slope(5.0, 10.0, 15.0)]);
        assert_eq!(curve.area(), Money(50.0 + 62.5));
    }
}
