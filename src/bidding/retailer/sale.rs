//! The auction as one retailer faces it: the few prices that are worth asking for a quantity.

use crate::market::capacity::{Book, Offer};

/// A price this close to a tick, in ticks, is on it.
const ON_TICK: f64 = 1e-6;
/// Leaving this much to a dearer rival lets that rival set the price.
const SLIVER_MW: f64 = 1e-6;

pub(super) struct Outlet<'a> {
    book: Book<'a>,
    tick: f64,
    /// The highest price that it may ask, in ticks.
    cap: i64,
    /// Where what it earns from a part of its offer can peak, in ticks and rising.
    landmarks: Vec<i64>,
    /// The quantities past which it pushes a rival out, and the price falls.
    pub rooms: Vec<f64>,
}

impl<'a> Outlet<'a> {
    pub(super) fn new(book: Book<'a>, tick: f64, cap: f64) -> Self {
        let ticks = |price: f64| (price / tick + ON_TICK).floor() as i64;
        let (cap, mut cheaper) = (ticks(cap), 0.0);
        let (mut landmarks, mut rooms) = (vec![cap], Vec::new());
        for level in book.levels.iter().copied().chain([Offer { mw: 0.0, price: cap as f64 * tick }]) {
            let below = ticks(level.price - 2.0 * ON_TICK * tick);
            landmarks.extend([below, ticks(level.price)]);
            let room = book.demand.at(level.price) - cheaper;
            rooms.extend([room - SLIVER_MW, book.demand.at(below as f64 * tick) - cheaper]);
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
        Self { book, tick, cap, landmarks, rooms }
    }

    pub(super) fn is_sloped(&self) -> bool {
        !self.book.demand.curve.is_empty()
    }

    /// Rounded, so that 14,200 ticks of 0.01 tie with an offer of 142.
    fn price(&self, ticks: i64) -> f64 {
        (ticks as f64 * self.tick * 1e9).round() / 1e9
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
