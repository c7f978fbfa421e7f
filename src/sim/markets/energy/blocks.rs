//! The day's block orders: collected from the actors, selected, and recorded.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::Bidder;
use crate::error::{Error, Result};
use crate::market::blocks::{NamedBlock, fault_in_links, link};
use crate::market::design::{BlockBook, SelectedBlocks};
use crate::market::energy::Bid;
use crate::results::BlockRow;
use crate::sim::core::{Prices, Rows, Setting};
use crate::units::Market;

/// Today's blocks, once the day-ahead market has cleared.
#[derive(Resource, Default)]
pub(crate) struct DayBlocks {
    pub book: BlockBook,
    pub ratios: Vec<f64>,
    names: Vec<Arc<str>>,
    /// By slot, for the orders with blocks: the simple bids alone, of today and of the look-ahead.
    pub simple_bids: BTreeMap<usize, [Vec<Bid>; 2]>,
}

impl DayBlocks {
    /// The blocks of all bidders, whose orders must have their slots, in the order of their names.
    pub(super) fn collect(bidders: &[Bidder]) -> Result<Self> {
        let mut all: Vec<(NamedBlock, Vec<usize>)> = Vec::new();
        for (_, orders, ..) in bidders {
            let slot = |bus| {
                orders
                    .cleared(Market::DayAhead)
                    .find(|order| order.bus == bus)
                    .map_or(0, |order| order.slot())
            };
            all.extend(
                orders
                    .blocks
                    .iter()
                    .map(|block| (block.clone(), block.legs.iter().map(|leg| slot(leg.bus)).collect())),
            );
        }
        all.sort_by(|a, b| a.0.name.cmp(&b.0.name));
        let (blocks, slots): (Vec<NamedBlock>, _) = all.into_iter().unzip();
        if let Some((position, fault)) = fault_in_links(&blocks) {
            return Err(Error::input(format_args!(
                "the block {:?} is faulty: {fault}",
                blocks[position].name
            )));
        }
        let names = blocks.iter().map(|block| block.name.clone()).collect();
        Ok(Self { book: BlockBook { blocks: link(&blocks), slots }, names, ..Self::default() })
    }

    /// Tells the bidders their blocks' ratios, and makes the accepted quantities fixed parts of their orders.
    pub(super) fn award(
        &mut self,
        SelectedBlocks { ratios, mut bids }: SelectedBlocks,
        bidders: &mut [Bidder],
    ) {
        for (_, orders, ..) in bidders.iter_mut().filter(|bidder| !bidder.1.blocks.is_empty()) {
            let ratio = |block: &NamedBlock| {
                self.names.binary_search(&block.name).map_or(0.0, |position| ratios[position])
            };
            orders.block_ratios = orders.blocks.iter().map(ratio).collect();
            for order in orders.of_mut(Market::DayAhead) {
                let Some(own) = bids.remove(&order.slot()) else { continue };
                let today = std::mem::replace(&mut order.bids, own.day_ahead);
                let tomorrow = order.tomorrow.replace(own.tomorrow).unwrap_or_else(|| today.clone());
                self.simple_bids.insert(order.slot(), [today, tomorrow]);
                order.accepted_blocks = own.accepted;
            }
        }
        self.ratios = ratios;
    }
}

pub(super) fn record(
    setting: Res<Setting>,
    (blocks, prices): (Res<DayBlocks>, Res<Prices>),
    mut rows: ResMut<Rows>,
) {
    let (clearings, length) =
        (prices.clearings(Market::DayAhead), setting.intervals(Market::DayAhead).length());
    for ((block, name), &ratio) in blocks.book.blocks.iter().zip(&blocks.names).zip(&blocks.ratios) {
        let gain = block.gain(|leg| clearings[leg.interval].lmp[leg.bus.0].0) * length.0;
        let row = BlockRow::new(rows.0.day, name.clone(), ratio, gain);
        rows.0.blocks.push(row);
    }
}
