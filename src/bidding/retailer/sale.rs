//! The auction as one retailer faces it: the few prices that are worth asking for a quantity.

use crate::market::capacity::{Book, Offer};
use crate::math::scale::{Scale, power_of_ten};

/// A price this close to a tick, in ticks, is on it.
const ON_TICK: f64 = 1e-6;
/// Prices are rounded seven digits after the tick's first, which removes only the error of multiplying.
const PARTS_OF_A_TICK: f64 = 1e7;
/// Leaving this much to a dearer rival lets that rival set the price. It follows the scale of power,
/// but stays this many times above what the auction takes for rounding.
const SLIVER_MW: f64 = 1e-6;
const CLEAR_OF_ROUNDING: f64 = 10.0;

pub(super) struct Outlet<'a> {
    book: Book<'a>,
    tick: f64,
    /// Prices are rounded to one part in so many, a power of ten.
    parts_per_unit: f64,
    /// The highest price that it may ask, in ticks.
    cap: i64,
    /// Where what it earns from a part of its offer can peak, in ticks and rising.
    landmarks: Vec<i64>,
    /// The quantities past which it pushes a rival out, and the price falls.
    pub rooms: Vec<f64>,
    pub scale: Scale,
}

impl<'a> Outlet<'a> {
    pub(super) fn new(book: Book<'a>, tick: f64, cap: f64) -> Self {
        let prices = book.levels.iter().chain(&book.demand.curve).map(|offer| offer.price).chain([cap]);
        let scale = Scale::of_capacity(prices, [book.demand.required_mw]);
        let sliver_mw = (SLIVER_MW * scale.power).max(CLEAR_OF_ROUNDING * book.demand.rounding_mw());
        let ticks = |price: f64| (price / tick + ON_TICK).floor() as i64;
        let (cap, mut cheaper) = (ticks(cap), 0.0);
        let (mut landmarks, mut rooms) = (vec![cap], Vec::new());
        for level in book.levels.iter().copied().chain([Offer { mw: 0.0, price: cap as f64 * tick }]) {
            let below = ticks(level.price - 2.0 * ON_TICK * tick);
            landmarks.extend([below, ticks(level.price)]);
            let room = book.demand.at(level.price) - cheaper;
            rooms.extend([room - sliver_mw, book.demand.at(below as f64 * tick) - cheaper]);
            for pair in book.demand.curve.windows(2) {
                // On a slope, the price times what cheaper rivals leave is a parabola.
                let fall = (pair[0].price - pair[1].price) / (pair[1].mw - pair[0].mw);
                landmarks.extend(
                    [pair[0].price, pair[1].price, (pair[0].price + fall * (pair[0].mw - cheaper)) / 2.0]
                        .map(ticks),
                );
            }
            cheaper += level.mw;
        }
        landmarks.retain(|landmark| (0..=cap).contains(landmark));
        landmarks.sort_unstable();
        landmarks.dedup();
        let parts_per_unit = (PARTS_OF_A_TICK / power_of_ten(tick, 1.0)).round().max(1.0);
        Self { book, tick, parts_per_unit, cap, landmarks, rooms, scale }
    }

    pub(super) fn is_sloped(&self) -> bool {
        !self.book.demand.curve.is_empty()
    }

    /// Rounded, so that 14,200 ticks of 0.01 tie with an offer of 142.
    fn price(&self, ticks: i64) -> f64 {
        (ticks as f64 * self.tick * self.parts_per_unit).round() / self.parts_per_unit
    }

    pub(super) fn highest_price(&self) -> f64 {
        self.price(self.cap)
    }

    /// What the other offers leave at each tick near a price.
    pub(super) fn rooms_near(&self, price: f64) -> [f64; 5] {
        [-2, -1, 0, 1, 2].map(|away| {
            let price = self.price((price / self.tick).round() as i64 + away);
            self.book.demand.at(price)
                - self
                    .book
                    .levels
                    .iter()
                    .take_while(|level| level.price <= price)
                    .map(|level| level.mw)
                    .sum::<f64>()
        })
    }

    /// The most that any offer can be paid.
    pub(super) fn best_sale_price(&self) -> f64 {
        let rivals = self.book.clear_with(Offer::default());
        let is_short =
            self.book.levels.iter().map(|level| level.mw).sum::<f64>() < self.book.demand.at(rivals.price);
        if is_short { rivals.price.max(self.highest_price()) } else { rivals.price }
    }

    /// The uniform price with this offer in the auction, and the share of it that is accepted.
    pub(super) fn result(&self, offer: Offer) -> (f64, f64) {
        let margin = self.book.clear_with(offer);
        (margin.price, margin.share(offer.price))
    }

    /// The highest price at which all of `mw` clears, and higher ones at which some does.
    pub(super) fn offers(&self, mw: f64) -> impl Iterator<Item = Offer> {
        let offer = move |ticks: i64| Offer { mw, price: self.price(ticks) };
        let (mut whole, mut not_whole) = (-1, self.cap + 1);
        while not_whole - whole > 1 {
            let middle = whole + (not_whole - whole) / 2;
            *(if self.result(offer(middle)).1 == 1.0 { &mut whole } else { &mut not_whole }) = middle;
        }
        let higher = self.landmarks[self.landmarks.partition_point(|&landmark| landmark <= not_whole)..]
            .iter()
            .copied();
        let part = [not_whole].into_iter().filter(|&ticks| ticks <= self.cap).chain(higher).map(offer);
        (whole >= 0)
            .then(|| offer(whole))
            .into_iter()
            .chain(part.take_while(|&offer| self.result(offer).1 > 0.0))
    }
}
