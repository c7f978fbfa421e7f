//! Block orders: quantities in several intervals that are accepted together, in one ratio.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::curve::Segment;
use super::energy::Bid;
use crate::error::{listing, suggestion};
use crate::units::{BusId, Mw, Price};

/// What a block sells or buys in one interval, if it is accepted in full.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Leg {
    pub bus: BusId,
    pub interval: usize,
    /// Positive for a sale and negative for a purchase.
    pub mw: f64,
    pub price: f64,
}

/// A block order among those of one auction.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Block {
    pub legs: Vec<Leg>,
    /// Its least ratio, unless it is rejected.
    pub min_ratio: f64,
    /// The position of the block whose ratio its own cannot exceed. Parents form no cycle.
    pub parent: Option<usize>,
    /// The position of the first block of its exclusive group, in which the ratios sum to at most 1.
    pub exclusive: Option<usize>,
}

impl Block {
    /// What it would gain per hour of an interval's length, if it were accepted in full at these prices.
    pub(crate) fn gain(&self, price: impl Fn(&Leg) -> f64) -> f64 {
        self.legs.iter().map(|leg| leg.mw * (price(leg) - leg.price)).sum()
    }

    pub(crate) fn largest_mw(&self) -> f64 {
        self.legs.iter().map(|leg| leg.mw.abs()).fold(0.0, f64::max)
    }
}

/// For each block, itself and all its descendants. Together they must not lose money.
pub(crate) fn families(blocks: &[Block]) -> Vec<Vec<usize>> {
    let mut families = vec![Vec::new(); blocks.len()];
    for block in 0..blocks.len() {
        for ancestor in std::iter::successors(Some(block), |&own| blocks[own].parent) {
            families[ancestor].push(block);
        }
    }
    families
}

/// A block as it is submitted, which knows its parent and its exclusive group by name.
#[derive(Clone, Debug)]
pub(crate) struct NamedBlock {
    pub name: Arc<str>,
    pub legs: Vec<Leg>,
    pub min_ratio: f64,
    pub parent: Option<Arc<str>>,
    pub exclusive: Option<Arc<str>>,
}

/// The blocks with positions in place of names. A parent that is not among them is left out.
pub(crate) fn link(blocks: &[NamedBlock]) -> Vec<Block> {
    let positions: BTreeMap<&str, usize> = blocks.iter().map(|block| &*block.name).zip(0..).collect();
    let mut groups = BTreeMap::new();
    let linked = blocks.iter().enumerate().map(|(position, block)| Block {
        legs: block.legs.clone(),
        min_ratio: block.min_ratio,
        parent: block.parent.as_deref().and_then(|parent| positions.get(parent).copied()),
        exclusive: block.exclusive.as_deref().map(|group| *groups.entry(group).or_insert(position)),
    });
    linked.collect()
}

/// The position of a block whose name is taken, whose parent does not exist or that is its own ancestor, and which it is.
pub(crate) fn fault_in_links(blocks: &[NamedBlock]) -> Option<(usize, String)> {
    let mut positions = BTreeMap::new();
    if let Some(position) = (0..blocks.len()).find(|&own| positions.insert(&*blocks[own].name, own).is_some())
    {
        return Some((position, "another block has the same name".to_owned()));
    }
    let parent = |block: usize| positions.get(blocks[block].parent.as_deref()?).copied();
    // Each line of parents is followed once, and remembers the block that it began at.
    let mut reached_from = vec![None; blocks.len()];
    for (first, block) in blocks.iter().enumerate() {
        if let Some(name) = block.parent.as_deref().filter(|_| parent(first).is_none()) {
            let hint = suggestion(name, positions.keys().copied());
            let hint = if hint.ends_with('?') { format!("; {hint}") } else { String::new() };
            return Some((first, format!("the parent does not exist, as no block has that name{hint}")));
        }
        let mut line = std::iter::successors(Some(first), |&own| parent(own));
        let known =
            line.find(|&own| reached_from[own].is_some() || reached_from[own].replace(first).is_some());
        if let Some(start) = known.filter(|&own| reached_from[own] == Some(first)) {
            let cycle = std::iter::successors(Some(start), |&own| parent(own).filter(|&next| next != start));
            let names: Vec<&str> = cycle.map(|own| &*blocks[own].name).collect();
            return Some((start, format!("the parents form a cycle: {}", listing(&names, 6))));
        }
    }
    None
}

/// The most that blocks can sell together in each of so many intervals. Of an exclusive group only the largest counts.
pub(crate) fn most_sold(blocks: &[Block], intervals: usize) -> Vec<Mw> {
    let mut by_group: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    for (position, block) in blocks.iter().enumerate() {
        let mut own = vec![0.0; intervals];
        block.legs.iter().for_each(|leg| own[leg.interval] += leg.mw);
        let most =
            by_group.entry(block.exclusive.unwrap_or(position)).or_insert_with(|| vec![0.0; intervals]);
        most.iter_mut().zip(own).for_each(|(most, own)| *most = most.max(own));
    }
    (0..intervals).map(|interval| Mw(by_group.values().map(|most| most[interval]).sum())).collect()
}

/// The legs of all blocks as simple orders, each with its block's position. It is what to expect of
/// blocks before they are selected. The members of an exclusive group count in equal shares.
pub(crate) fn as_simple_orders(blocks: &[Block]) -> impl Iterator<Item = (usize, Leg)> {
    blocks.iter().enumerate().flat_map(move |(position, block)| {
        let rivals = |group: usize| blocks.iter().filter(|other| other.exclusive == Some(group)).count();
        let share = 1.0 / block.exclusive.map_or(1, rivals) as f64;
        block.legs.iter().map(move |&leg| (position, Leg { mw: share * leg.mw, ..leg }))
    })
}

impl Bid {
    /// This bid together with simple orders, each a quantity (negative to buy) and a limit price.
    pub(crate) fn with_orders(&self, orders: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut orders: Vec<(f64, f64)> = orders.into_iter().collect();
        orders.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.0.total_cmp(&b.0)));
        // A buyer withdraws its whole quantity, and offers it back at its limit price.
        let fixed = self.fixed + Mw(orders.iter().map(|(mw, _)| mw.min(0.0)).sum());
        let steps: Vec<Segment> =
            orders.iter().map(|&(mw, price)| Segment::flat(Mw(mw.abs()), Price(price))).collect();
        let prices: Vec<Price> = steps.iter().map(|step| step.from).collect();
        let merged = steps
            .chunk_by(|a, b| a.from == b.from)
            .map(|same| Segment { mw: same.iter().map(|step| step.mw).sum(), ..same[0] });
        let mut segments: Vec<Segment> =
            self.curve.split_at(&prices).segments().iter().copied().chain(merged).collect();
        segments.sort_by(|a, b| a.from.0.total_cmp(&b.from.0).then(a.to.0.total_cmp(&b.to.0)));
        Self { fixed, curve: segments.into_iter().collect() }
    }
}
