//! A horizon as one program: every bid and plant, each interval's balance and reserve, and the branch limits that matter.
//!
//! The objective is the horizon's cost divided by the length of an interval. A MW in one interval
//! then costs its price per MWh, and the duals are prices per MWh, whatever that length is.

use std::collections::BTreeMap;

use super::offered::Status;
use super::plant::Plant;
use super::plant::StorageOffer;
use super::{Horizon, Participant, Period, units};
use crate::grid::NetworkRows;
use crate::market::curve::{Curve, Segment};
use crate::market::energy::merit::{Block, Turn};
use crate::market::storage::{Storage, StorageFlows};
use crate::math::model::{Model, Sum};
use crate::math::separable::AT_LIMIT;
use crate::units::{BusId, Money, Mwh};

/// While commitment is chosen, slopes become steps that miss a unit's cost by at most this share, or as near as so many steps come.
const STEP_ERROR: f64 = 3e-4;
const MOST_STEPS: usize = 4;
/// Storage gives up its target before load is shed: missing it costs this share of the cap.
const TARGET_SHARE_OF_CAP: f64 = 0.99;
/// While commitment is chosen, missing reserve and shed load cost this many times their price on top.
/// Otherwise a sliver of missing reserve would be cheaper than one more unit, and would set a scarcity price.
const SHORTFALL_PENALTY_FACTOR: f64 = 100.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// Linear, with the costs of starts.
    Commit,
    /// With the offers' own slopes.
    Dispatch,
}

/// What a variable stands for, for the breaking of ties.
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

/// One participant in one interval.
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

/// One bus in one interval.
#[derive(Clone, Default)]
pub(super) struct Node {
    pub injection: Sum,
    pub shed: Sum,
    pub spilled: Sum,
    pub sheddable_mw: f64,
    pub spillable: Sum,
}

/// Where one interval is in the program.
pub(super) struct Layout<'a> {
    pub parts: Vec<Part>,
    pub nodes: Vec<Node>,
    pub links: Vec<Sum>,
    /// The islands' balances and the monitored branches' limits, and the program's row for each of them.
    pub network: NetworkRows<'a>,
    pub network_rows: Vec<usize>,
    pub reserve_row: Option<usize>,
    /// What missing reserve and shed load cost, while that carries a penalty.
    penalised_shortfall: Option<Sum>,
}

pub(super) struct Formulation<'a> {
    pub horizon: &'a Horizon<'a>,
    pub purpose: Purpose,
    pub model: Model,
    pub layouts: Vec<Layout<'a>>,
    /// The interval and role of variables, by their index. Those that are missing are free.
    pub roles: BTreeMap<usize, (usize, Role)>,
}

impl<'a> Formulation<'a> {
    /// `statuses` has a list for each participant, which is empty unless it is a unit.
    pub(super) fn new(
        horizon: &'a Horizon<'a>,
        statuses: &[Vec<Status>],
        purpose: Purpose,
        monitored_branches: &[Vec<usize>],
    ) -> Self {
        let mut formulation = Self::without_network(horizon, statuses, purpose);
        formulation.add_network(&[], monitored_branches);
        formulation
    }

    /// The units and the stores. [`Self::add_network`] completes it.
    pub(super) fn without_network(
        horizon: &'a Horizon<'a>,
        statuses: &[Vec<Status>],
        purpose: Purpose,
    ) -> Self {
        let layout = |period: &Period<'a>| Layout {
            parts: vec![Part::default(); horizon.participants.len()],
            nodes: Vec::new(),
            links: Vec::new(),
            // The nodes' injections carry their own constants.
            network: NetworkRows::of_whole_network(
                period.topology,
                vec![0.0; period.topology.network().buses.len()],
            ),
            network_rows: Vec::new(),
            reserve_row: None,
            penalised_shortfall: None,
        };
        let layouts = horizon.periods.iter().map(layout).collect();
        let model = Model { steps_per_hour: Some(horizon.intervals.per_hour()), ..Model::default() };
        let mut formulation = Self { horizon, purpose, model, layouts, roles: BTreeMap::new() };
        for (slot, participant) in horizon.participants.iter().enumerate() {
            if let Some(offered) = horizon.offered(slot) {
                units::add(&mut formulation, slot, &offered, &statuses[slot]);
            } else if let Some(Plant::Storage(storage, offer)) = participant.plant {
                formulation.add_storage(slot, (storage, offer.as_ref()), participant);
            }
        }
        formulation
    }

    /// Adds each interval's plain bids, network and reserve. `injections` are any others, each with its interval and bus.
    pub(super) fn add_network(
        &mut self,
        injections: &[(usize, BusId, Sum)],
        monitored_branches: &[Vec<usize>],
    ) {
        for interval in 0..self.layouts.len() {
            self.add_plain_bids(interval);
            self.add_nodes(interval);
            for (_, bus, injection) in injections.iter().filter(|own| own.0 == interval) {
                self.layouts[interval].nodes[bus.0].injection.add_all(1.0, injection);
            }
            self.add_links(interval);
            self.add_network_rows(interval);
            self.add_reserve(interval);
            for &branch in monitored_branches.get(interval).into_iter().flatten() {
                self.layouts[interval].network.monitor(branch);
            }
            self.add_network_rows(interval);
        }
    }

    /// Adds a sum of money to the objective.
    pub(super) fn add_cost(&mut self, money: &Sum) {
        self.model.charge(self.horizon.intervals.per_hour() as f64, money);
    }

    pub(super) fn variable(&mut self, interval: usize, role: Role, width: f64, cost: f64) -> Sum {
        self.sloped(interval, role, width, cost, 0.0)
    }

    fn sloped(&mut self, interval: usize, role: Role, width: f64, cost: f64, slope: f64) -> Sum {
        if width > 0.0 && self.purpose == Purpose::Dispatch {
            self.roles.insert(self.model.problem.variables.len(), (interval, role));
        }
        self.model.variable(width, cost, slope)
    }

    pub(super) fn block(&mut self, interval: usize, segment: Segment) -> Sum {
        let Block { mw, from, to, .. } = Block::new(segment, Turn::Offer);
        self.sloped(interval, Role::Offer, mw, from, (to - from) / mw)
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

    fn add_storage(
        &mut self,
        slot: usize,
        (storage, offer): (&Storage, Option<&StorageOffer>),
        participant: &Participant,
    ) {
        let cost_throughput = offer.map_or(storage.cost_throughput, |offer| offer.throughput_price);
        let storage = &Storage { cost_throughput, ..storage.clone() };
        let (length, mut level) =
            (self.horizon.intervals.length(), Sum::constant(participant.state.stored_mwh));
        for interval in 0..self.layouts.len() {
            let hour = self.horizon.periods[interval].interval_of_day / self.horizon.intervals.per_hour();
            let [charge, discharge] = offer
                .map_or([storage.charge_mw, storage.discharge_mw], |offer| offer.limits_mw(hour))
                .map(|mw| self.variable(interval, Role::Cycling, mw, 0.0));
            let flows = StorageFlows { charge, discharge };
            self.add_cost(&storage.throughput_cost(&flows, length));
            level = storage.add_energy_balance(&mut self.model, &level, &flows, length, Mwh(storage.min_mwh));
            storage.add_direction_limit(&mut self.model, &flows, None);
            let (injection, StorageFlows { charge, discharge }) = (flows.injection(), flows);
            self.layouts[interval].parts[slot] =
                Part { injection, charge, discharge, stored: level.clone(), ..Part::default() };
        }
        // What it misses of its target is counted as MW over the last interval, like shed load.
        let price = self
            .horizon
            .limits
            .map_or(0.0, |limits| TARGET_SHARE_OF_CAP * limits.cap.0 * storage.discharge_efficiency);
        let most_missed = (participant.target_mwh - storage.min_mwh) / length.0;
        let missed = self.variable(self.layouts.len() - 1, Role::LastResort, most_missed, price);
        self.model.at_most(&Sum::constant(participant.target_mwh), &level.plus(length.0, &missed));
    }

    /// Like blocks at one bus are one variable, which they share pro rata.
    fn add_plain_bids(&mut self, interval: usize) {
        let mut blocks: BTreeMap<(BusId, u64, u64), Vec<(usize, Segment)>> = BTreeMap::new();
        let bids = self.horizon.participants.iter().zip(&self.horizon.periods[interval].bids).enumerate();
        for (slot, (participant, bid)) in bids.filter(|(_, (participant, _))| participant.plant.is_none()) {
            let part = &mut self.layouts[interval].parts[slot];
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
            let block = self.block(interval, merged);
            for (slot, segment) in members {
                self.layouts[interval].parts[slot].injection.add_all(segment.mw.0 / merged.mw.0, &block);
            }
        }
    }

    fn add_reserve(&mut self, interval: usize) {
        let Period { reserve_mw: required, shortage_price, .. } = self.horizon.periods[interval];
        if required > 0.0 {
            let missed = shortage_price.map_or_else(Sum::default, |price| {
                self.variable(interval, Role::Shortage, required, price.0)
            });
            let layout = &mut self.layouts[interval];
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

    /// Drops the penalty in the intervals in which these values fall short in spite of it. False if there are none.
    pub(super) fn drop_unavoidable_penalties(&mut self, values: &[f64]) -> bool {
        let rounding = AT_LIMIT * self.horizon.limits.map_or(0.0, |limits| limits.cap.0.abs());
        let shortfalls: Vec<Sum> = self
            .layouts
            .iter_mut()
            .filter_map(|layout| layout.penalised_shortfall.take_if(|cost| cost.at(values) > rounding))
            .collect();
        shortfalls.iter().for_each(|cost| self.model.charge(-SHORTFALL_PENALTY_FACTOR, cost));
        !shortfalls.is_empty()
    }
}
