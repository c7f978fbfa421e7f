//! Buses, branches and DC links.

use std::collections::BTreeMap;

use super::Reliability;
use crate::units::BusId;

/// The usual base of per-unit impedances, and that of the project's own tables.
pub(crate) const BASE_MVA: f64 = 100.0;

#[derive(Clone, Debug)]
pub(crate) struct Bus {
    /// The user's number for it. Numbers need not be consecutive.
    pub number: u32,
    /// The user's name for it, which serves wherever its number does.
    pub name: Option<String>,
    pub load_mw: f64,
    pub load_mvar: f64,
    /// Shunt conductance: a load that does not follow demand.
    pub shunt_mw: f64,
    /// What its shunt injects at 1 per unit: positive for a capacitor.
    pub shunt_mvar: f64,
    /// The magnitude per unit and the angle in radians that a power flow starts from.
    pub voltage: (f64, f64),
    /// The least and greatest magnitude.
    pub voltage_limits: (f64, f64),
    /// Whether its units hold its voltage in a power flow at set points.
    pub holds_voltage: bool,
    pub is_reference: bool,
    /// Its price zone, unless the scenario lists its own zones.
    pub zone: Option<String>,
    pub in_service: bool,
}

impl Bus {
    pub(crate) fn new(number: u32, load_mw: f64) -> Self {
        Self {
            number,
            name: None,
            load_mw,
            load_mvar: 0.0,
            shunt_mw: 0.0,
            shunt_mvar: 0.0,
            voltage: (1.0, 0.0),
            voltage_limits: (0.95, 1.05),
            holds_voltage: false,
            is_reference: false,
            zone: None,
            in_service: true,
        }
    }
}

/// A branch's π model, per unit, behind an ideal transformer at its `from` end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Circuit {
    pub resistance: f64,
    pub reactance: f64,
    /// The susceptance of both ends together.
    pub charging: f64,
    pub tap: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Branch {
    pub from: BusId,
    pub to: BusId,
    pub circuit: Circuit,
    /// MW per radian: the MVA base over reactance times tap ratio.
    pub susceptance: f64,
    pub shift_rad: f64,
    /// The limit in the energy markets. Infinite if there is none.
    pub rating_mw: f64,
    /// The limit at each end in the reactive market. Infinite if there is none.
    pub rating_mva: f64,
    /// The least and greatest angle of `from` over `to`, infinite if free.
    pub angle_limits_rad: (f64, f64),
    pub in_service: bool,
    pub reliability: Reliability,
}

impl Branch {
    /// One without limits, shift or outages.
    pub(crate) fn new(from: BusId, to: BusId, circuit: Circuit, base_mva: f64) -> Self {
        Self {
            from,
            to,
            circuit,
            susceptance: base_mva / (circuit.reactance * circuit.tap),
            shift_rad: 0.0,
            rating_mw: f64::INFINITY,
            rating_mva: f64::INFINITY,
            angle_limits_rad: (f64::NEG_INFINITY, f64::INFINITY),
            in_service: true,
            reliability: Reliability::PERFECT,
        }
    }

    /// Whether the two always carry the same flow against the same limits.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        if self.susceptance != other.susceptance {
            return false;
        }
        let (own, (least, most)) =
            ((self.from, self.to, self.shift_rad, self.flow_limits()), other.flow_limits());
        let along = own == (other.from, other.to, other.shift_rad, (least, most));
        let against = own == (other.to, other.from, -other.shift_rad, (-most, -least));
        along || against
    }

    /// The least and greatest flow that both the rating and the angle limits allow.
    pub(crate) fn flow_limits(&self) -> (f64, f64) {
        let at = |angle: f64| self.susceptance * (angle - self.shift_rad);
        let (a, b) = (at(self.angle_limits_rad.0), at(self.angle_limits_rad.1));
        (a.min(b).max(-self.rating_mw), a.max(b).min(self.rating_mw))
    }
}

/// A lossless DC line whose flow the ISO chooses.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    /// Its row in the case, from 1.
    pub row: usize,
    pub from: BusId,
    pub to: BusId,
    pub min_mw: f64,
    pub max_mw: f64,
}

impl Link {
    /// The flow nearest to zero that its limits allow, or zero if its minimum flow is not enforced.
    pub(crate) fn base_flow_mw(&self, enforces_minimum: bool) -> f64 {
        if enforces_minimum { 0.0_f64.clamp(self.min_mw, self.max_mw) } else { 0.0 }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub base_mva: f64,
    pub buses: Vec<Bus>,
    /// In the order of their rows, those out of service included.
    pub branches: Vec<Branch>,
    pub links: Vec<Link>,
    /// In one interval, those limits on trade from one price zone to another that follow a series.
    pub transfer_limits: BTreeMap<(usize, usize), f64>,
}

impl Network {
    pub(crate) fn new(buses: Vec<Bus>, branches: Vec<Branch>) -> Self {
        Self { base_mva: BASE_MVA, buses, branches, links: Vec::new(), transfer_limits: BTreeMap::new() }
    }

    /// The branches that are marked as closed, with their rows from 0.
    pub(crate) fn closed<'a>(&'a self, closed: &'a [bool]) -> impl Iterator<Item = (usize, &'a Branch)> {
        self.branches.iter().enumerate().filter(|&(row, _)| closed[row])
    }

    /// Whether more than its islands can keep power from a load.
    pub(crate) fn limits_flows(&self) -> bool {
        let is_limited =
            |branch: &Branch| branch.in_service && branch.flow_limits() != (f64::NEG_INFINITY, f64::INFINITY);
        !self.links.is_empty() || self.branches.iter().any(is_limited)
    }

    /// The keys of the branches' random streams: by their ends, not their rows, so that adding one leaves the others' luck alone.
    pub(crate) fn circuit_names(&self) -> Vec<String> {
        let mut circuits: BTreeMap<(u32, u32), u32> = BTreeMap::new();
        let name = |branch: &Branch| {
            let (from, to) = (self.number(branch.from), self.number(branch.to));
            let circuit = circuits.entry((from, to)).or_default();
            *circuit += 1;
            format!("{from}-{to}/{circuit}")
        };
        self.branches.iter().map(name).collect()
    }

    pub(crate) fn bus_ids(&self) -> impl Iterator<Item = BusId> + use<> {
        (0..self.buses.len()).map(BusId)
    }

    pub(crate) fn number(&self, bus: BusId) -> u32 {
        self.buses[bus.0].number
    }

    /// The bus in service with this number.
    pub(crate) fn find(&self, number: u32) -> Option<BusId> {
        self.buses.iter().position(|bus| bus.number == number && bus.in_service).map(BusId)
    }

    pub(crate) fn name(&self, bus: BusId) -> Option<&str> {
        self.buses[bus.0].name.as_deref()
    }

    /// A bus as messages call it: by its name, or else by its number.
    pub(crate) fn label(&self, bus: BusId) -> String {
        self.name(bus).map_or_else(|| self.number(bus).to_string(), str::to_owned)
    }

    /// The only bus in service with this name. Case matters only where two names differ in nothing else.
    pub(crate) fn find_by_name(&self, name: &str) -> Option<BusId> {
        let only = |is_named: &dyn Fn(&str) -> bool| {
            let mut named = (self.bus_ids())
                .filter(|&bus| self.buses[bus.0].in_service && self.name(bus).is_some_and(is_named));
            named.next().filter(|_| named.next().is_none())
        };
        only(&|own| own == name).or_else(|| only(&|own| own.to_lowercase() == name.to_lowercase()))
    }
}
