//! Random books on two linked buses, against an enumeration of all selections of their blocks.
//!
//! The enumeration shares no code with the program. It tries every flow on the link, and decides whether
//! a selection has prices by Fourier-Motzkin elimination.

use gridbazaar::{Day, Market};
use jiff::ToSpan;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{HEADER, NO_REAL_TIME};
use crate::sandbox::Sandbox;

const BOOKS: usize = 120;
/// A market is a bus in an hour: twice the hour plus the bus, both from 0.
const MARKETS: usize = 4;
const LINK_MW: i32 = 20;
/// All quantities are multiples of this.
const LOT: i32 = 10;
const LIMITS: [f64; 2] = [-100.0, 200.0];

struct Block {
    /// By market. Negative to buy.
    mw: [i32; MARKETS],
    price: f64,
    min_ratio: f64,
    parent: Option<usize>,
    is_exclusive: bool,
}

struct Book {
    /// By market: each order's MW, which is negative to buy, and its price, in the order of the prices.
    simple: [Vec<(i32, f64)>; MARKETS],
    blocks: Vec<Block>,
}

/// The sum of each factor times its market's price is at least the last figure.
type Inequality = ([f64; MARKETS], f64);

fn draw(dice: &mut ChaCha8Rng, has_curtailable: bool) -> Book {
    let simple = std::array::from_fn(|_| {
        let mut order = |sign: i32| {
            (sign * LOT * dice.random_range(1..6), f64::from(dice.random_range(0..100) - 20 * sign))
        };
        let mut orders = vec![order(1), order(1), order(-1), order(-1)];
        orders.sort_by(|a, b| a.1.total_cmp(&b.1));
        orders
    });
    let block = |position: usize| {
        let (sign, bus, hours) =
            (if dice.random_bool(0.7) { 1 } else { -1 }, dice.random_range(0..2), dice.random_range(1..4));
        let delivers = |market: usize| market % 2 == bus && hours & (1 << (market / 2)) != 0;
        Block {
            mw: std::array::from_fn(|market| {
                i32::from(delivers(market)) * sign * LOT * dice.random_range(1..6)
            }),
            price: f64::from(dice.random_range(20..80) - 15 * sign),
            min_ratio: if has_curtailable && dice.random_bool(0.5) { 0.3 } else { 1.0 },
            parent: (position > 0 && dice.random_bool(0.3)).then(|| dice.random_range(0..position)),
            is_exclusive: dice.random_bool(0.3),
        }
    };
    Book { simple, blocks: (0..6).map(block).collect() }
}

fn is_feasible(mut system: Vec<Inequality>) -> bool {
    for market in 0..MARKETS {
        let (with, mut rest): (Vec<Inequality>, Vec<Inequality>) =
            system.into_iter().partition(|own| own.0[market].abs() > 1e-12);
        for lower in with.iter().filter(|own| own.0[market] > 0.0) {
            for upper in with.iter().filter(|own| own.0[market] < 0.0) {
                let sum = |a: f64, b: f64| a / lower.0[market] - b / upper.0[market];
                rest.push((
                    std::array::from_fn(|other| sum(lower.0[other], upper.0[other])),
                    sum(lower.1, upper.1),
                ));
            }
        }
        rest.sort_by(|a, b| b.partial_cmp(a).unwrap());
        rest.dedup_by(|weaker, stronger| weaker.0 == stronger.0);
        system = rest;
    }
    system.iter().all(|own| own.1 <= 1e-7)
}

fn unit(market: usize, factor: f64) -> [f64; MARKETS] {
    std::array::from_fn(|own| if own == market { factor } else { 0.0 })
}

impl Book {
    /// The welfare of a market's simple orders when they must take up `inflow`, and the range of its price.
    fn clear(&self, market: usize, inflow: i32) -> Option<(f64, [f64; 2])> {
        let orders = &self.simple[market];
        let mut left = -orders.iter().map(|order| order.0.min(0)).sum::<i32>() - inflow;
        let (mut welfare, mut range) = (0.0, LIMITS);
        if left < 0 {
            return None;
        }
        for &(mw, price) in orders {
            // From all buyers served, each further MW is a sale or a purchase given up.
            let taken = left.min(mw.abs());
            (left, welfare) = (left - taken, welfare - f64::from(taken + mw.min(0)) * price);
            range = [
                if taken > 0 { price } else { range[0] },
                if taken < mw.abs() { range[1].min(price) } else { range[1] },
            ];
        }
        (left == 0).then_some((welfare, range))
    }

    fn descends(&self, block: usize, ancestor: usize) -> bool {
        block == ancestor || self.blocks[block].parent.is_some_and(|parent| self.descends(parent, ancestor))
    }

    /// That no accepted block loses, together with its descendants.
    fn no_loss(&self, ratios: &[f64]) -> Vec<Inequality> {
        let of_family = |head: usize| {
            let family = || {
                self.blocks
                    .iter()
                    .zip(ratios)
                    .enumerate()
                    .filter(move |(block, _)| self.descends(*block, head))
                    .map(|own| own.1)
            };
            let mw = |market: usize| family().map(|(block, ratio)| ratio * f64::from(block.mw[market])).sum();
            let asked =
                family().map(|(block, ratio)| ratio * block.price * f64::from(block.mw.iter().sum::<i32>()));
            (std::array::from_fn(mw), asked.sum())
        };
        (0..ratios.len()).filter(|&block| ratios[block] > 0.0).map(of_family).collect()
    }

    fn allows(&self, ratios: &[f64]) -> bool {
        let blocks = || self.blocks.iter().zip(ratios);
        blocks().filter(|(block, _)| block.is_exclusive).map(|own| own.1).sum::<f64>() < 1.0 + 1e-7
            && blocks().all(|(block, &ratio)| block.parent.is_none_or(|parent| ratio < ratios[parent] + 1e-7))
            && blocks().all(|(block, &ratio)| ratio == 0.0 || (block.min_ratio..=1.0).contains(&ratio))
    }

    /// The welfare of a selection of whole blocks, and all that its prices must meet.
    fn with(&self, ratios: &[f64]) -> Option<(f64, Vec<Inequality>)> {
        let accepted = || self.blocks.iter().zip(ratios).filter(|(_, ratio)| **ratio > 0.0).map(|own| own.0);
        let inflow = |market: usize| accepted().map(|block| block.mw[market]).sum::<i32>();
        let mut welfare =
            -accepted().map(|block| block.price * f64::from(block.mw.iter().sum::<i32>())).sum::<f64>();
        let mut system = self.no_loss(ratios);
        for [from, to] in [[0, 1], [2, 3]] {
            let at = |flow: i32| {
                Some((flow, self.clear(from, inflow(from) - flow)?, self.clear(to, inflow(to) + flow)?))
            };
            let flows = (-LINK_MW..=LINK_MW).step_by(LOT as usize).filter_map(at);
            let (flow, first, second) = flows.max_by(|a, b| (a.1.0 + a.2.0).total_cmp(&(b.1.0 + b.2.0)))?;
            welfare += first.0 + second.0;
            for (market, [least, most]) in [(from, first.1), (to, second.1)] {
                system.extend([(unit(market, 1.0), least), (unit(market, -1.0), -most)]);
            }
            let spread =
                |sign: f64| (std::array::from_fn(|own| unit(from, sign)[own] - unit(to, sign)[own]), 0.0);
            system.extend(
                (flow < LINK_MW)
                    .then(|| spread(1.0))
                    .into_iter()
                    .chain((flow > -LINK_MW).then(|| spread(-1.0))),
            );
        }
        Some((welfare, system))
    }

    /// The greatest welfare of whole blocks: with the rule that none loses, and without it.
    fn enumerate(&self) -> [f64; 2] {
        let selections = (0..1 << self.blocks.len()).map(|set: u32| {
            (0..self.blocks.len()).map(|block| f64::from(set >> block & 1)).collect::<Vec<f64>>()
        });
        let mut outcomes: Vec<_> =
            selections.filter(|ratios| self.allows(ratios)).filter_map(|ratios| self.with(&ratios)).collect();
        outcomes.sort_by(|a, b| b.0.total_cmp(&a.0));
        [outcomes.iter().find(|own| is_feasible(own.1.clone())).unwrap().0, outcomes[0].0]
    }

    fn rows(&self, day: usize) -> String {
        let date = jiff::civil::date(2025, 1, 1) + (day as i64).days();
        let row = |market: usize, mw: i32, price: f64, rest: &str| {
            let side = if mw > 0 { "sell" } else { "buy" };
            format!("{date}T0{}:00,{},{side},{price},{},,{rest}\n", market / 2, market % 2 + 1, mw.abs())
        };
        let mut text = String::new();
        for market in 0..MARKETS {
            text.extend(self.simple[market].iter().map(|&(mw, price)| row(market, mw, price, ",,,")));
            for (position, block) in self.blocks.iter().enumerate().filter(|(_, block)| block.mw[market] != 0)
            {
                let parent = block.parent.map_or(String::new(), |parent| format!("b{day}-{parent}"));
                let group = if block.is_exclusive { format!("g{day}") } else { String::new() };
                let terms = format!("b{day}-{position},{},{parent},{group}", block.min_ratio);
                text += &row(market, block.mw[market], block.price, &terms);
            }
        }
        text
    }
}

/// Runs one random book on each day.
fn run(seed: u64, has_curtailable: bool) -> Vec<(Book, Day)> {
    let mut dice = ChaCha8Rng::seed_from_u64(seed);
    let books: Vec<Book> = (0..BOOKS).map(|_| draw(&mut dice, has_curtailable)).collect();
    let rows: String = books.iter().enumerate().map(|(day, book)| book.rows(day)).collect();
    let sandbox = Sandbox::new();
    sandbox.write("orders.csv", format!("{HEADER}\n{rows}")).write("buses.csv", "bus\n1\n2\n");
    sandbox.write("links.csv", format!("from_bus,to_bus,max_mw\n1,2,{LINK_MW}\n"));
    sandbox.write("scenario.toml", format!(
        "simulation = {{ start = 2025-01-01, days = {BOOKS} }}\norder_book.file = 'orders.csv'\n{NO_REAL_TIME}\
         network = {{ buses = 'buses.csv', links = 'links.csv' }}\nmarket.day_ahead = {{ price_floor = {}, price_cap = {} }}",
        LIMITS[0], LIMITS[1]
    ));
    books.into_iter().zip(sandbox.days()).collect()
}

/// Checks that a day keeps the rules at its own prices. Returns its ratios, its prices and its welfare.
fn outcome(book: &Book, day: &Day) -> (Vec<f64>, Vec<f64>, f64) {
    let ratios: Vec<f64> = day.blocks.iter().map(|row| row.ratio).collect();
    let prices: Vec<f64> = day
        .prices
        .iter()
        .filter(|row| row.market == Market::DayAhead)
        .take(MARKETS)
        .map(|row| row.lmp)
        .collect();
    assert!(book.allows(&ratios), "day {}: {ratios:?}", day.day);
    for (mw, asked) in book.no_loss(&ratios) {
        let paid: f64 = mw.iter().zip(&prices).map(|(mw, price)| mw * price).sum();
        assert!(paid > asked - 1e-5, "day {}: a block is paid {paid} and asks {asked}", day.day);
    }
    // With every simple order served as the prices say, the surpluses and the rent add up to the welfare.
    let of_market = |market: usize| {
        book.simple[market]
            .iter()
            .map(|&(mw, price)| (f64::from(mw) * (prices[market] - price)).max(0.0))
            .sum::<f64>()
    };
    let rent = f64::from(LINK_MW) * ((prices[0] - prices[1]).abs() + (prices[2] - prices[3]).abs());
    let surplus = (0..MARKETS).map(of_market).sum::<f64>()
        + rent
        + day.blocks.iter().map(|row| row.surplus).sum::<f64>();
    let welfare: f64 = day.profits.iter().map(|row| row.profit).sum();
    assert!((surplus - welfare).abs() < 1e-4, "day {}: {surplus} is not {welfare}", day.day);
    (ratios, prices, welfare)
}

#[test]
fn whole_blocks_give_the_greatest_welfare_without_a_loss_at_the_lowest_prices() {
    let mut constrained = 0;
    for (book, day) in run(1, false) {
        let ((ratios, prices, welfare), [best, unconstrained]) = (outcome(&book, &day), book.enumerate());
        assert!((welfare - best).abs() < 1e-5, "day {}: {welfare} is not {best}", day.day);
        let (_, mut system) = book.with(&ratios).unwrap();
        system.push(([-1.0; MARKETS], 1e-3 - prices.iter().sum::<f64>()));
        assert!(!is_feasible(system), "day {}: there are lower prices than {prices:?}", day.day);
        constrained += usize::from(best < unconstrained);
    }
    assert!(constrained > BOOKS / 10, "the rule against losses mattered in only {constrained} books");
}

#[test]
fn curtailable_blocks_never_lose_and_give_at_least_the_welfare_of_whole_ones() {
    let mut curtailed = 0;
    for (book, day) in run(2, true) {
        let ((ratios, _, welfare), [best, _]) = (outcome(&book, &day), book.enumerate());
        assert!(welfare > best - 1e-5, "day {}: {welfare} is below {best}", day.day);
        curtailed += usize::from(ratios.iter().any(|ratio| ratio.fract() > 0.0));
    }
    assert!(curtailed > BOOKS / 10, "a block was curtailed in only {curtailed} books");
}
