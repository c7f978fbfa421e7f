//! Which of the prices that support a dispatch are published.
//!
//! They are the lowest, the cost of the last MW accepted. Where no MW can be given back, as when all
//! units stand at their minimum, that would be the floor though nothing is spilled: there the price
//! is that of the next MW on offer.

use super::formulation::Formulation;
use crate::error::Result;
use crate::math::separable::{AT_LIMIT, Optimum};
use crate::units::BusId;

/// A price this near the floor is at it.
const AT_FLOOR: f64 = 1e-6;

/// The buses that branches or links join in an interval.
struct Area {
    interval: usize,
    buses: Vec<BusId>,
}

impl Formulation<'_> {
    fn areas(&self, interval: usize) -> Vec<Area> {
        let topology = self.horizon.periods[interval].topology;
        let area = |islands: Vec<usize>| Area {
            interval,
            buses: topology
                .network()
                .bus_ids()
                .filter(|&bus| islands.contains(&topology.island(bus)))
                .collect(),
        };
        topology.areas().into_iter().map(area).collect()
    }

    /// By bus, as the duals give them.
    fn lmps(&self, interval: usize, duals: &[f64]) -> Vec<f64> {
        let layout = &self.layouts[interval];
        layout.network.prices(&layout.network_duals(duals))
    }

    fn slots(&self, area: &Area) -> impl Iterator<Item = usize> {
        (0..self.horizon.participants.len())
            .filter(|&slot| area.buses.binary_search(&self.horizon.participants[slot].bus).is_ok())
    }

    /// Whether nobody there has a choice to make.
    fn is_rigid(&self, area: &Area) -> bool {
        self.slots(area).all(|slot| self.layouts[area.interval].parts[slot].injection.as_constant().is_some())
    }

    fn is_cut(&self, area: &Area, values: &[f64]) -> bool {
        area.buses
            .iter()
            .map(|bus| &self.layouts[area.interval].nodes[bus.0])
            .any(|node| node.shed.at(values) + node.spilled.at(values) > AT_LIMIT)
    }

    /// Whether it has no MW to give back.
    fn is_idle(&self, area: &Area, Optimum { values, duals }: &Optimum) -> bool {
        let (parts, bids) = (&self.layouts[area.interval].parts, &self.horizon.periods[area.interval].bids);
        let floor = self.horizon.limits.map_or(f64::NEG_INFINITY, |limits| limits.floor.0) + AT_FLOOR;
        let takes_nothing = || {
            self.slots(area).all(|slot| {
                (parts[slot].injection.at(values) - parts[slot].injection.constant).abs() <= AT_LIMIT
            })
        };
        let is_asked = || {
            self.slots(area)
                .any(|slot| bids[slot].curve.segments().iter().any(|segment| segment.from.0 <= floor))
        };
        let is_at_floor = || {
            let lmps = self.lmps(area.interval, duals);
            area.buses.iter().any(|bus| lmps[bus.0] <= floor) && !is_asked()
        };
        !self.is_cut(area, values) && (takes_nothing() || is_at_floor())
    }

    /// The cheapest dispatch with its duals, or `None` if nothing is feasible.
    pub(super) fn optimum(&self) -> Result<Option<Optimum>> {
        let areas: Vec<Area> = (0..self.layouts.len()).flat_map(|interval| self.areas(interval)).collect();
        let solve = |directions: &[f64]| {
            let mut dual_costs = vec![0.0; self.model.problem.rows.len()];
            self.layouts.iter().filter_map(|layout| layout.reserve_row).for_each(|row| dual_costs[row] = 1.0);
            for (area, direction) in areas.iter().zip(directions) {
                let layout = &self.layouts[area.interval];
                for &bus in &area.buses {
                    for (&row, weight) in layout.network_rows.iter().zip(layout.network.column(bus)) {
                        dual_costs[row] += direction * weight;
                    }
                }
            }
            self.model.problem.minimise(&dual_costs)
        };
        let lowest: Vec<f64> = areas.iter().map(|area| f64::from(!self.is_rigid(area))).collect();
        let Some(optimum) = solve(&lowest)? else { return Ok(None) };
        let direction = |(area, &lowest): (&Area, &f64)| match self.is_cut(area, &optimum.values) {
            true => 1.0,
            false if self.is_idle(area, &optimum) => -lowest,
            false => lowest,
        };
        let directions: Vec<f64> = areas.iter().zip(&lowest).map(direction).collect();
        if directions == lowest { Ok(Some(optimum)) } else { solve(&directions) }
    }

    /// By bus. Where nobody has a choice and nothing is cut, any price would do: it is the dearest running unit's, or 0.
    pub(super) fn prices(&self, interval: usize, optimum: &Optimum) -> Vec<f64> {
        let (period, parts) = (&self.horizon.periods[interval], &self.layouts[interval].parts);
        let mut prices = self.lmps(interval, &optimum.duals);
        for area in self
            .areas(interval)
            .iter()
            .filter(|area| self.is_rigid(area) && !self.is_cut(area, &optimum.values))
        {
            let running = self.slots(area).filter(|&slot| parts[slot].on.constant == 1.0);
            let dearest = running
                .filter_map(|slot| period.bids[slot].curve.segments().last())
                .map(|segment| segment.to.0)
                .reduce(f64::max);
            let price = dearest.unwrap_or(self.horizon.limits.map_or(0.0, |limits| limits.floor.0.max(0.0)));
            area.buses.iter().for_each(|bus| prices[bus.0] = price);
        }
        prices
    }
}
