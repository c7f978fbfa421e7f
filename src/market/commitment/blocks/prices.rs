//! The prices of a selection of blocks: those that fit every simple order, and at which no accepted block loses.

use std::collections::BTreeSet;

use super::program::BlockProgram;
use super::search::Selection;
use crate::error::{Error, Result};
use crate::market::blocks::Leg;
use crate::market::commitment::Schedule;
use crate::math::bounded::Bounds;
use crate::math::duals::DualCondition;
use crate::math::model::Sum;
use crate::math::separable::Optimum;
use crate::units::{BusId, Price};

/// Prices that differ by less than this share of the price cap are equal.
const PRICE_ROUNDING: f64 = 1e-11;

impl BlockProgram<'_> {
    /// The price at a bus in an interval, as a sum of the rows' duals.
    fn price(&self, interval: usize, bus: BusId) -> Sum {
        let (layout, mut price) = (&self.formulation.layouts[interval], Sum::default());
        let weights = layout.network_rows.iter().zip(layout.network.column(bus));
        weights.filter(|&(_, weight)| weight != 0.0).for_each(|(&row, weight)| price.add(weight, row));
        price
    }

    fn rounding(&self) -> f64 {
        PRICE_ROUNDING * self.formulation.horizon.limits.map_or(1.0, |limits| limits.cap.0)
    }

    /// The legs of the accepted ones among some blocks, cut to what is accepted.
    fn accepted_legs(&self, blocks: impl IntoIterator<Item = usize>, ratios: &[f64]) -> Vec<Leg> {
        let legs = blocks.into_iter().filter(|&block| ratios[block] > 0.0).flat_map(|block| {
            self.blocks[block].legs.iter().map(move |&leg| Leg { mw: leg.mw * ratios[block], ..leg })
        });
        legs.collect()
    }

    /// No accepted block loses together with its descendants, and none is covered by a price beyond the floor or the cap.
    fn conditions(&self, ratios: &[f64]) -> Vec<DualCondition> {
        let mut conditions = Vec::new();
        for block in (0..self.blocks.len()).filter(|&block| ratios[block] > 0.0) {
            let legs = self.accepted_legs(self.families[block].iter().copied(), ratios);
            let (volume, mut margin) = (legs.iter().map(|leg| leg.mw.abs()).sum::<f64>(), Sum::default());
            for leg in legs {
                margin.add_all(leg.mw / volume, &self.price(leg.interval, leg.bus));
                margin.constant -= leg.mw / volume * leg.price;
            }
            conditions.push(DualCondition { sum: margin, least: 0.0, most: f64::INFINITY });
        }
        let horizon = self.formulation.horizon;
        let legs = self.accepted_legs(0..self.blocks.len(), ratios);
        for (interval, bus) in legs.iter().map(|leg| (leg.interval, leg.bus)).collect::<BTreeSet<_>>() {
            // Congestion in a meshed network can rightly take a price beyond the limits.
            let is_meshed = !self.formulation.layouts[interval].network.monitored_branches().is_empty();
            conditions.extend(horizon.limits.filter(|_| !is_meshed).map(|limits| DualCondition {
                sum: self.price(interval, bus),
                least: limits.floor.0,
                most: limits.cap.0,
            }));
        }
        conditions
    }

    pub(super) fn has_prices_without_loss(&self, optimum: &Optimum, bounds: &[Bounds]) -> Result<bool> {
        let conditions = self.conditions(&self.ratios(&optimum.values));
        let is_met = |DualCondition { sum, least, most }: &DualCondition| {
            (least - self.rounding()..=most + self.rounding()).contains(&sum.at(&optimum.duals))
        };
        Ok(conditions.iter().all(is_met)
            || self.problem().supporting_duals((&optimum.values, bounds), &conditions, &[])?.is_some())
    }

    /// Whether a schedule's own prices leave no accepted block a loss, and no block is curtailed that could set a price.
    fn is_supported(&self, ratios: &[f64], schedule: &Schedule) -> bool {
        let gains = |block: usize| {
            let legs = self.accepted_legs(self.families[block].iter().copied(), ratios);
            let margin = |leg: &Leg| schedule.clearings[leg.interval].lmp[leg.bus.0].0 - leg.price;
            legs.iter().map(|leg| leg.mw * margin(leg) + leg.mw.abs() * self.rounding()).sum::<f64>() >= 0.0
        };
        (0..self.blocks.len()).all(|block| ratios[block] == 0.0 || (ratios[block] == 1.0 && gains(block)))
    }

    /// Changes the prices of a schedule, which has cleared with the accepted quantities fixed, by as little
    /// in sum as the blocks need. Of several such changes it takes the one nearest to the blocks' limit prices.
    pub(super) fn support_blocks(&self, selection: &Selection, schedule: &mut Schedule) -> Result<()> {
        let ratios = self.ratios(&selection.values);
        if self.is_supported(&ratios, schedule) {
            return Ok(());
        }
        let less = |price: Sum, target: f64| price.plus(-1.0, &Sum::constant(target));
        let (layouts, mut changes) = (&self.formulation.layouts, Vec::new());
        for (interval, (layout, clearing)) in layouts.iter().zip(&schedule.clearings).enumerate() {
            let buses = clearing.lmp.iter().enumerate();
            changes.extend(buses.map(|(bus, lmp)| less(self.price(interval, BusId(bus)), lmp.0)));
            changes.extend(
                layout.reserve_row.map(|row| less(Sum::of(row), schedule.reserves[interval].price.0)),
            );
        }
        let legs = self.accepted_legs(0..self.blocks.len(), &ratios);
        let margins = legs.iter().map(|leg| less(self.price(leg.interval, leg.bus), leg.price)).collect();
        let duals = self
            .problem()
            .supporting_duals(
                (&selection.values, &selection.bounds),
                &self.conditions(&ratios),
                &[changes, margins],
            )?
            .ok_or_else(|| Error::failure("the solver found no prices for the accepted block orders"))?;

        for (interval, (layout, clearing)) in layouts.iter().zip(&mut schedule.clearings).enumerate() {
            let (topology, own_duals) =
                (self.formulation.horizon.periods[interval].topology, layout.network_duals(&duals));
            let prices = layout.network.prices(&own_duals);
            if prices.iter().zip(&clearing.lmp).any(|(new, old)| (new - old.0).abs() > self.rounding()) {
                let mut shadow_prices = vec![0.0; topology.network().branches.len()];
                layout.network.write_shadow_prices(&own_duals, &mut shadow_prices);
                clearing.set_prices(topology, prices, shadow_prices);
                schedule.set_by_blocks.push(interval);
            }
            if let Some(row) = layout.reserve_row {
                schedule.reserves[interval].price = Price(duals[row].max(0.0));
            }
        }
        Ok(())
    }
}
