//! Buses, branches and DC links, as the lossless DC model sees them.

use super::Reliability;
use crate::units::BusId;

#[derive(Clone, Debug)]
pub(crate) struct Bus {
    /// The user's number for it. Numbers need not be consecutive.
    pub number: u32,
    pub load_mw: f64,
    /// Shunt conductance: a load that does not follow demand.
    pub shunt_mw: f64,
    pub is_reference: bool,
    pub in_service: bool,
}

impl Bus {
    pub(crate) fn new(number: u32, load_mw: f64) -> Self {
        Self { number, load_mw, shunt_mw: 0.0, is_reference: false, in_service: true }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Branch {
    pub from: BusId,
    pub to: BusId,
    /// MW per radian: the MVA base over reactance times tap ratio.
    pub susceptance: f64,
    pub shift_rad: f64,
    /// Infinite if there is none.
    pub rating_mw: f64,
    /// The least and greatest angle of `from` over `to`, infinite if free.
    pub angle_limits_rad: (f64, f64),
    pub in_service: bool,
    pub reliability: Reliability,
}

impl Branch {
    /// The least and greatest flow that both the rating and the angle limits allow.
    pub(crate) fn flow_limits(&self) -> (f64, f64) {
        let at = |angle: f64| self.susceptance * (angle - self.shift_rad);
        let (a, b) = (at(self.angle_limits_rad.0), at(self.angle_limits_rad.1));
        (a.min(b).max(-self.rating_mw), a.max(b).min(self.rating_mw))
    }
}

/// A lossless DC line whose flow the ISO chooses.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    /// Its row in the case, from 1.
    pub row: usize,
    pub from: BusId,
    pub to: BusId,
    pub min_mw: f64,
    pub max_mw: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    pub buses: Vec<Bus>,
    /// In the order of their rows, those out of service included.
    pub branches: Vec<Branch>,
    pub links: Vec<Link>,
}

impl Network {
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
}
