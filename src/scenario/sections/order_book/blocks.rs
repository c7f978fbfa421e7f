//! The rows of an order book that make up blocks, and which blocks must be selected together.

use std::collections::BTreeMap;
use std::ops::Range;

use petgraph::unionfind::UnionFind;

use super::rows::Order;
use crate::error::Result;
use crate::market::blocks::{Leg, NamedBlock, fault_in_links, link};
use crate::scenario::input::range::SHARE;
use crate::scenario::input::table::{Row, Table};
use crate::scenario::order_book::BlockAuction;
use crate::time::Intervals;

/// When a block, or a set of linked and exclusive blocks, delivers.
#[derive(Clone)]
struct Span {
    positions: Range<i64>,
    /// The first and the last day on the file's clock.
    days: (i64, i64),
    /// The position in the table of a row that delivers last.
    last_row: usize,
}

impl Span {
    fn with(&self, other: &Self) -> Self {
        let (own, others) = (&self.positions, &other.positions);
        Self {
            positions: own.start.min(others.start)..own.end.max(others.end),
            days: (self.days.0.min(other.days.0), self.days.1.max(other.days.1)),
            last_row: if others.end > own.end { other.last_row } else { self.last_row },
        }
    }
}

/// A block whose rows are being read. What one row says of it, the others may leave empty.
struct Draft {
    first_row: usize,
    trader: usize,
    sells: bool,
    legs: Vec<Leg>,
    span: Span,
    /// Each with the position of the row that gave it.
    min_ratio: Option<(f64, usize)>,
    parent: Option<(String, usize)>,
    exclusive: Option<(String, usize)>,
}

#[derive(Default)]
pub(super) struct Blocks(BTreeMap<String, Draft>);

impl Blocks {
    /// Adds the row at a position in a table. It delivers in the intervals at `positions`.
    pub(super) fn add(
        &mut self,
        (table, index): (&Table, usize),
        order: &Order,
        positions: Range<i64>,
        local_day: i64,
    ) -> Result<()> {
        let row = table.row(index);
        let name = row.name("block")?;
        let span = Span { positions: positions.clone(), days: (local_day, local_day), last_row: index };
        let draft = self.0.entry(name.to_owned()).or_insert_with(|| Draft {
            first_row: index,
            trader: order.trader,
            sells: order.sells,
            legs: Vec::new(),
            span: span.clone(),
            min_ratio: None,
            parent: None,
            exclusive: None,
        });
        let differs = |column: &str, other: usize, rule: &str| {
            let other = table.row(other);
            let cell = other.text(column).map_or("none".to_owned(), |cell| format!("{cell:?}"));
            row.refusal(column, format_args!("block {name:?} has {cell} on line {}, and {rule}", other.line))
        };
        if draft.sells != order.sells {
            return Err(differs("side", draft.first_row, "a block cannot have rows on both sides"));
        }
        if draft.trader != order.trader {
            return Err(differs("actor", draft.first_row, "a block has one actor"));
        }
        let name_in =
            |column: &str| row.text(column).map(|_| row.name(column).map(str::to_owned)).transpose();
        let clashes = [
            ("min_ratio", agree(&mut draft.min_ratio, row.number("min_ratio", SHARE)?, index)),
            ("parent", agree(&mut draft.parent, name_in("parent")?, index)),
            ("exclusive", agree(&mut draft.exclusive, name_in("exclusive")?, index)),
        ];
        if let Some((column, Err(other))) = clashes.into_iter().find(|(_, agreed)| agreed.is_err()) {
            return Err(differs(column, other, "all rows of a block must agree"));
        }
        draft.span = draft.span.with(&span);
        // A block from before day 0 is left out later, so its intervals do not matter.
        let leg = |position: i64| Leg {
            bus: order.bus,
            interval: position.max(0) as usize,
            mw: order.mw,
            price: order.price,
        };
        draft.legs.extend(positions.filter(|_| order.mw != 0.0).map(leg));
        Ok(())
    }

    /// The auctions near the run, and the row of a block that crosses the run's midnight, if one does.
    /// `ranks` gives each trader's final position.
    pub(super) fn into_auctions(
        self,
        table: &Table,
        ranks: &[usize],
        (intervals, near_run): (Intervals, Range<i64>),
    ) -> Result<(Vec<BlockAuction>, Option<usize>)> {
        let blocks: Vec<NamedBlock> = self
            .0
            .iter()
            .map(|(name, draft)| draft.block(name, table.row(draft.first_row)))
            .collect::<Result<_>>()?;
        let drafts: Vec<Draft> = self.0.into_values().collect();
        if let Some((position, fault)) = fault_in_links(&blocks) {
            let row = drafts[position].parent.as_ref().map_or(drafts[position].first_row, |(_, row)| *row);
            return Err(table.row(row).refusal("parent", fault));
        }
        let (count, mut crossing) = (intervals.count() as i64, None);
        let mut sets = related_sets(&blocks, &drafts);
        for (Span { positions, days, last_row }, members) in &sets {
            if positions.end - positions.start > count && days.0 != days.1 {
                let what = if members.len() > 1 {
                    "the block and those linked to it, or in its exclusive group, last"
                } else {
                    "the block lasts"
                };
                return Err(table.row(*last_row).refusal("block", format_args!(
                    "with this row {what} more than a day, and an auction covers one; give each day's blocks and groups names of their own"
                )));
            }
        }
        sets.retain(|(span, _)| near_run.start <= span.positions.start && span.positions.end <= near_run.end);
        sets.sort_by_key(|(span, _)| span.positions.start);
        let mut auctions: Vec<BlockAuction> = Vec::new();
        for (Span { positions, last_row, .. }, members) in sets {
            if positions.start / count != (positions.end - 1) / count {
                crossing.get_or_insert(last_row);
            }
            let own = positions.start as usize..positions.end as usize;
            let members =
                members.into_iter().map(|member| (ranks[drafts[member].trader], blocks[member].clone()));
            match auctions.last_mut().filter(|last| own.start < last.intervals.end) {
                Some(last) => {
                    last.intervals.end = last.intervals.end.max(own.end);
                    last.blocks.extend(members);
                }
                None => auctions.push(BlockAuction { intervals: own, blocks: members.collect() }),
            }
        }
        auctions.iter_mut().for_each(|auction| auction.blocks.sort_by(|a, b| a.1.name.cmp(&b.1.name)));
        Ok((auctions, crossing))
    }
}

impl Draft {
    fn block(&self, name: &str, first_row: Row) -> Result<NamedBlock> {
        if self.legs.is_empty() {
            return Err(
                first_row.refusal("block", "all its rows have 0 MW; expected a quantity in at least one")
            );
        }
        let mut legs = self.legs.clone();
        legs.sort_by(|a, b| (a.interval, a.bus).cmp(&(b.interval, b.bus)).then(a.price.total_cmp(&b.price)));
        let text = |own: &Option<(String, usize)>| own.as_ref().map(|(text, _)| text.as_str().into());
        let min_ratio = self.min_ratio.map_or(1.0, |(ratio, _)| ratio);
        Ok(NamedBlock {
            name: name.into(),
            legs,
            min_ratio,
            parent: text(&self.parent),
            exclusive: text(&self.exclusive),
        })
    }
}

/// Keeps the first value that a row gives. A later one that differs is an error, with the first one's row.
fn agree<T: PartialEq>(known: &mut Option<(T, usize)>, value: Option<T>, row: usize) -> Result<(), usize> {
    match (&known, value) {
        (Some((first, first_row)), Some(value)) if *first != value => return Err(*first_row),
        (None, Some(value)) => *known = Some((value, row)),
        _ => {}
    }
    Ok(())
}

/// The sets of blocks that parents and exclusive groups join, each with its span.
fn related_sets(blocks: &[NamedBlock], drafts: &[Draft]) -> Vec<(Span, Vec<usize>)> {
    let mut related = UnionFind::new(blocks.len());
    for (position, block) in link(blocks).into_iter().enumerate() {
        for other in block.parent.into_iter().chain(block.exclusive) {
            related.union(position, other);
        }
    }
    let mut sets: BTreeMap<usize, (Span, Vec<usize>)> = BTreeMap::new();
    for (position, (set, draft)) in related.into_labeling().into_iter().zip(drafts).enumerate() {
        let (span, members) = sets.entry(set).or_insert_with(|| (draft.span.clone(), Vec::new()));
        *span = span.with(&draft.span);
        members.push(position);
    }
    sets.into_values().collect()
}
