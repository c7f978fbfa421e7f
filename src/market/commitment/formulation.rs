//! A horizon as one program: every bid and plant, each hour's balance and reserve, and the branch limits that matter.

use std::collections::BTreeMap;

use super::plant::{Plant, Status};
use super::{Horizon, Participant, Period, units};
use crate::market::curve::{Curve, Segment};
use crate::market::energy::merit::{Block, Turn};
use crate::market::storage::Storage;
use crate::math::model::{Model, Sum};
use crate::units::{BusId, Money};

/// While commitment is chosen, slopes become steps that miss a unit's cost by at most this share, or as near as so many steps come.
const STEP_ERROR: f64 = 3e-4;
const MOST_STEPS: usize = 4;
/// Storage gives up its target before load is shed: missing it costs this share of the cap.
const TARGET_SHARE_OF_CAP: f64 = 0.99;
/// Otherwise a sliver of missing reserve would be cheaper than one more unit, and would set a price of scarcity.
const SHORTFALL_PENALTY_FACTOR: f64 = 100.0;
/// Relieving the worst overloads of an hour relieves most others.
const JOIN_PER_ROUND: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// Linear, with the costs of starts.
    Commit,
    /// With the offers' own slopes.
    Dispatch,
}

/// What a variable stands for, as far as ties care.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Offer,
    /// Charging or discharging.
    Cycling,
    /// Missing reserve.
    Shortage,
    /// Shedding, spilling, or missing a storage target.
    LastResort,
    Link,
    Free,
}

/// One participant in one hour.
#[derive(Clone, Default)]
pub(super) struct Part {
    pub injection: Sum,
    /// What of that it cannot hold back by itself.
    pub spillable: Sum,
    pub on: Sum,
    pub reserve: Sum,
    pub charge: Sum,
    pub discharge: Sum,
    pub stored: Sum,
}

/// One bus in one hour.
#[derive(Clone, Default)]
pub(super) struct Node {
    pub injection: Sum,
    pub shed: Sum,
    pub spilled: Sum,
    pub sheddable_mw: f64,
    pub spillable: Sum,
}

/// Where one hour is in the program.
#[derive(Default)]
pub(super) struct Layout {
    pub parts: Vec<Part>,
    pub nodes: Vec<Node>,
    pub links: Vec<Sum>,
    /// The row of each island.
    pub balances: Vec<usize>,
    pub reserve_row: Option<usize>,
    /// What missing reserve and shed load cost, where that is charged many times over.
    penalised_shortfall: Option<Sum>,
    /// Each monitored branch and its row. A branch that is like one of them has none of its own.
    pub limits: Vec<(usize, usize)>,
}

/// For each hour, the branches whose limits are in the program.
pub(super) type MonitoredBranches = Vec<Vec<usize>>;

pub(super) struct Formulation<'a> {
    pub horizon: &'a Horizon<'a>,
    pub purpose: Purpose,
    pub model: Model,
    pub layouts: Vec<Layout>,
    /// The hour and role of variables, by their index. Those that are missing are free.
    pub roles: BTreeMap<usize, (usize, Role)>,
}

impl<'a> Formulation<'a> {
    /// `statuses` has a list for each participant, which only a unit's need fill.
    pub(super) fn new(
        horizon: &'a Horizon<'a>,
        statuses: &[Vec<Status>],
        purpose: Purpose,
        monitored_branches: &[Vec<usize>],
    ) -> Self {
        let layout =
            |_| Layout { parts: vec![Part::default(); horizon.participants.len()], ..Layout::default() };
        let layouts = horizon.periods.iter().map(layout).collect();
        let mut formulation =
            Self { horizon, purpose, model: Model::default(), layouts, roles: BTreeMap::new() };
        for (slot, participant) in horizon.participants.iter().enumerate() {
            if let Some(offered) = horizon.offered(slot) {
                units::add(&mut formulation, slot, &offered, &statuses[slot]);
            } else if let Some(Plant::Storage(storage)) = participant.plant {
                formulation.add_storage(slot, storage, participant);
            }
        }
        for hour in 0..horizon.periods.len() {
            formulation.add_plain_bids(hour);
            formulation.add_nodes(hour);
            formulation.add_links(hour);
            formulation.add_balances(hour);
            formulation.add_reserve(hour);
            monitored_branches
                .get(hour)
                .into_iter()
                .flatten()
                .for_each(|&branch| formulation.add_branch_limit(hour, branch));
        }
        formulation
    }

    pub(super) fn variable(&mut self, hour: usize, role: Role, width: f64, cost: f64) -> Sum {
        self.sloped(hour, role, width, cost, 0.0)
    }

    fn sloped(&mut self, hour: usize, role: Role, width: f64, cost: f64, slope: f64) -> Sum {
        if width > 0.0 && self.purpose == Purpose::Dispatch {
            self.roles.insert(self.model.problem.variables.len(), (hour, role));
        }
        self.model.variable(width, cost, slope)
    }

    pub(super) fn block(&mut self, hour: usize, segment: Segment) -> Sum {
        let Block { mw, from, to, .. } = Block::new(segment, Turn::Offer);
        self.sloped(hour, Role::Offer, mw, from, (to - from) / mw)
    }

    /// A curve as this program can take it. `base` is what is paid before its first MW.
    pub(super) fn pieces(&self, curve: &Curve, base: f64) -> Curve {
        match self.purpose {
            Purpose::Commit => {
                curve.stepped(Money(STEP_ERROR * (base.abs() + curve.area().0.abs())), MOST_STEPS)
            }
            Purpose::Dispatch => curve.clone(),
        }
    }

    fn add_storage(&mut self, slot: usize, storage: &Storage, participant: &Participant) {
        let mut before = Sum::constant(participant.state.stored_mwh);
        for hour in 0..self.layouts.len() {
            let [charge, discharge] = [storage.charge_mw, storage.discharge_mw]
                .map(|mw| self.variable(hour, Role::Cycling, mw, storage.cost_throughput));
            let stored = Sum::constant(storage.min_mwh)
                .plus(1.0, &self.model.variable(storage.max_mwh - storage.min_mwh, 0.0, 0.0));
            let gain =
                charge.times(storage.charge_efficiency).plus(-1.0 / storage.discharge_efficiency, &discharge);
            self.model.row(0.0, 0.0, &gain.plus(1.0, &before).plus(-1.0, &stored));
            if storage.charge_mw > 0.0 && storage.discharge_mw > 0.0 {
                // It may do both in one hour, but only in turn.
                let busy = charge.times(storage.discharge_mw / storage.charge_mw).plus(1.0, &discharge);
                self.model.at_most(&busy, &Sum::constant(storage.discharge_mw));
            }
            before = stored.clone();
            let injection = discharge.clone().plus(-1.0, &charge);
            self.layouts[hour].parts[slot] = Part { injection, charge, discharge, stored, ..Part::default() };
        }
        let price = self
            .horizon
            .limits
            .map_or(0.0, |limits| TARGET_SHARE_OF_CAP * limits.cap.0 * storage.discharge_efficiency);
        let missed = self.variable(
            self.layouts.len() - 1,
            Role::LastResort,
            participant.target_mwh - storage.min_mwh,
            price,
        );
        self.model.at_most(&Sum::constant(participant.target_mwh), &before.plus(1.0, &missed));
    }

    /// Like blocks at one bus are one variable, which they share pro rata.
    fn add_plain_bids(&mut self, hour: usize) {
        let mut blocks: BTreeMap<(BusId, u64, u64), Vec<(usize, Segment)>> = BTreeMap::new();
        let bids = self.horizon.participants.iter().zip(&self.horizon.periods[hour].bids).enumerate();
        for (slot, (participant, bid)) in bids.filter(|(_, (participant, _))| participant.plant.is_none()) {
            let part = &mut self.layouts[hour].parts[slot];
            (part.injection, part.spillable) =
                (Sum::constant(bid.fixed.0), Sum::constant(bid.fixed.0.max(0.0)));
            for &segment in self.pieces(&bid.curve, 0.0).segments() {
                blocks
                    .entry((participant.bus, segment.from.0.to_bits(), segment.to.0.to_bits()))
                    .or_default()
                    .push((slot, segment));
            }
        }
        for members in blocks.into_values() {
            let merged = Segment { mw: members.iter().map(|(_, segment)| segment.mw).sum(), ..members[0].1 };
            let block = self.block(hour, merged);
            for (slot, segment) in members {
                self.layouts[hour].parts[slot].injection.add_all(segment.mw.0 / merged.mw.0, &block);
            }
        }
    }

    /// Each bus's injection, with what is shed and spilled there.
    fn add_nodes(&mut self, hour: usize) {
        let period = &self.horizon.periods[hour];
        let mut nodes = vec![Node::default(); period.topology.network().buses.len()];
        let mut most_spilled = vec![0.0; nodes.len()];
        for ((participant, bid), part) in
            self.horizon.participants.iter().zip(&period.bids).zip(&self.layouts[hour].parts)
        {
            let node = &mut nodes[participant.bus.0];
            node.injection.add_all(1.0, &part.injection);
            node.spillable.add_all(1.0, &part.spillable);
            node.sheddable_mw += bid.sheddable().0;
            most_spilled[participant.bus.0] += part.spillable.as_constant().unwrap_or(bid.curve.mw().0);
        }
        if let Some(limits) = self.horizon.limits {
            for (node, most_spilled) in nodes.iter_mut().zip(most_spilled) {
                node.shed = self.variable(hour, Role::LastResort, node.sheddable_mw, limits.cap.0);
                node.spilled = self.variable(hour, Role::LastResort, most_spilled, -limits.floor.0);
                self.model.at_most(&node.spilled, &node.spillable);
                node.injection.add_all(1.0, &node.shed);
                node.injection.add_all(-1.0, &node.spilled);
            }
        }
        self.layouts[hour].nodes = nodes;
    }

    fn add_links(&mut self, hour: usize) {
        for link in &self.horizon.periods[hour].topology.network().links {
            let least =
                if self.horizon.least_link_flows { 0.0_f64.clamp(link.min_mw, link.max_mw) } else { 0.0 };
            let [along, against] =
                [link.max_mw - least, least - link.min_mw].map(|mw| self.variable(hour, Role::Link, mw, 0.0));
            let (flow, layout) =
                (Sum::constant(least).plus(1.0, &along).plus(-1.0, &against), &mut self.layouts[hour]);
            layout.nodes[link.from.0].injection.add_all(-1.0, &flow);
            layout.nodes[link.to.0].injection.add_all(1.0, &flow);
            layout.links.push(flow);
        }
    }

    fn add_balances(&mut self, hour: usize) {
        let (topology, layout) = (self.horizon.periods[hour].topology, &mut self.layouts[hour]);
        let mut islands = vec![Sum::default(); topology.island_count()];
        for (bus, node) in topology.network().bus_ids().zip(&layout.nodes) {
            islands[topology.island(bus)].add_all(1.0, &node.injection);
        }
        layout.balances = islands.iter().map(|injections| self.model.row(0.0, 0.0, injections)).collect();
    }

    fn add_reserve(&mut self, hour: usize) {
        let Period { reserve_mw: required, shortage_price, .. } = self.horizon.periods[hour];
        if required > 0.0 {
            let missed = shortage_price
                .map_or_else(Sum::default, |price| self.variable(hour, Role::Shortage, required, price.0));
            let layout = &mut self.layouts[hour];
            if let (Purpose::Commit, Some(price), Some(limits)) =
                (self.purpose, shortage_price, self.horizon.limits)
            {
                let cost = layout
                    .nodes
                    .iter()
                    .fold(missed.times(price.0), |cost, node| cost.plus(limits.cap.0, &node.shed));
                self.model.charge(SHORTFALL_PENALTY_FACTOR, &cost);
                layout.penalised_shortfall = Some(cost);
            }
            let held = layout.parts.iter().fold(missed, |held, part| held.plus(1.0, &part.reserve));
            layout.reserve_row = Some(self.model.row(required, f64::INFINITY, &held));
        }
    }

    /// Stops insisting on the reserve in hours in which these values miss it even so. False if there are none.
    pub(super) fn drop_unavoidable_penalties(&mut self, values: &[f64]) -> bool {
        /// A smaller cost is rounding.
        const NO_COST: f64 = 1e-3;

        let missed: Vec<Sum> = self
            .layouts
            .iter_mut()
            .filter_map(|layout| layout.penalised_shortfall.take_if(|cost| cost.at(values) > NO_COST))
            .collect();
        missed.iter().for_each(|cost| self.model.charge(-SHORTFALL_PENALTY_FACTOR, cost));
        !missed.is_empty()
    }

    fn add_branch_limit(&mut self, hour: usize, branch: usize) {
        let (topology, layout) = (self.horizon.periods[hour].topology, &mut self.layouts[hour]);
        let branches = &topology.network().branches;
        if !topology.closed()[branch]
            || layout.limits.iter().any(|&(own, _)| branches[own].is_like(&branches[branch]))
        {
            return;
        }
        let shifted = Sum::constant(topology.flows(&vec![0.0; layout.nodes.len()])[branch]);
        let flow = layout
            .nodes
            .iter()
            .zip(topology.ptdf(branch))
            .fold(shifted, |flow, (node, &factor)| flow.plus(factor, &node.injection));
        let (least, most) = branches[branch].flow_limits();
        layout.limits.push((branch, self.model.row(least, most, &flow)));
    }

    pub(super) fn flows(&self, hour: usize, values: &[f64]) -> Vec<f64> {
        let injections: Vec<f64> =
            self.layouts[hour].nodes.iter().map(|node| node.injection.at(values)).collect();
        self.horizon.periods[hour].topology.flows(&injections)
    }

    /// Adds the limits that these values come within the share `margin` of. False if there were none to add.
    pub(super) fn monitor_branches(&mut self, values: &[f64], margin: f64) -> bool {
        let rows = self.model.problem.rows.len();
        for hour in 0..self.layouts.len() {
            let most = JOIN_PER_ROUND + 3 * self.layouts[hour].limits.len() / 2;
            for branch in self.horizon.periods[hour].topology.at_limits(&self.flows(hour, values), margin) {
                if self.layouts[hour].limits.len() < most {
                    self.add_branch_limit(hour, branch);
                }
            }
        }
        self.model.problem.rows.len() > rows
    }

    pub(super) fn monitored_branches(&self) -> MonitoredBranches {
        self.layouts.iter().map(|layout| layout.limits.iter().map(|&(branch, _)| branch).collect()).collect()
    }
}
