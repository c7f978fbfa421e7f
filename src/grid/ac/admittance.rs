//! The admittances of a network, and the powers that a set of voltages drives through them.

use super::Complex;
use crate::grid::{Circuit, Network};

/// One end of a closed branch. The current into it is `own` times its voltage, and `mutual` times the far end's.
pub(crate) struct End {
    /// The branch's row, from 0.
    pub branch: usize,
    pub bus: usize,
    far_bus: usize,
    own: Complex,
    mutual: Complex,
}

impl End {
    fn current(&self, voltages: &[Complex]) -> Complex {
        self.own * voltages[self.bus] + self.mutual * voltages[self.far_bus]
    }

    /// What enters the branch here.
    pub(crate) fn power(&self, voltages: &[Complex]) -> Complex {
        voltages[self.bus] * self.current(voltages).conj()
    }

    /// Its derivative along a change of the voltages.
    pub(crate) fn power_change(&self, voltages: &[Complex], change: &[Complex]) -> Complex {
        change[self.bus] * self.current(voltages).conj() + voltages[self.bus] * self.current(change).conj()
    }
}

pub(crate) struct Admittances {
    pub(super) base_mva: f64,
    /// The bus admittance matrix times the MVA base: for each bus, its columns and entries.
    pub(super) rows: Vec<Vec<(usize, Complex)>>,
    /// The `from` and then the `to` end of each closed branch.
    pub ends: Vec<End>,
}

impl Admittances {
    pub(crate) fn new(network: &Network, closed: &[bool]) -> Self {
        let mut ends = Vec::new();
        for (row, branch) in network.closed(closed) {
            let Circuit { resistance, reactance, charging, tap } = branch.circuit;
            let series = network.base_mva / Complex::new(resistance, reactance);
            let own = series + Complex::new(0.0, network.base_mva * charging / 2.0);
            // The ideal transformer stands at the `from` end.
            let (ratio, from, to) = (Complex::from_polar(tap, branch.shift_rad), branch.from.0, branch.to.0);
            ends.push(End {
                branch: row,
                bus: from,
                far_bus: to,
                own: own / (tap * tap),
                mutual: -series / ratio.conj(),
            });
            ends.push(End { branch: row, bus: to, far_bus: from, own, mutual: -series / ratio });
        }
        let shunts = network.buses.iter().map(|bus| Complex::new(bus.shunt_mw, bus.shunt_mvar));
        let mut rows: Vec<Vec<(usize, Complex)>> = shunts.enumerate().map(|shunt| vec![shunt]).collect();
        for end in &ends {
            for (column, admittance) in [(end.bus, end.own), (end.far_bus, end.mutual)] {
                match rows[end.bus].iter_mut().find(|entry| entry.0 == column) {
                    Some(entry) => entry.1 += admittance,
                    None => rows[end.bus].push((column, admittance)),
                }
            }
        }
        Self { base_mva: network.base_mva, rows, ends }
    }

    fn current(&self, bus: usize, voltages: &[Complex]) -> Complex {
        self.rows[bus].iter().map(|&(column, admittance)| admittance * voltages[column]).sum()
    }

    /// What a bus gives to its branches and its shunt.
    pub(crate) fn power(&self, bus: usize, voltages: &[Complex]) -> Complex {
        voltages[bus] * self.current(bus, voltages).conj()
    }

    /// Its derivative along a change of the voltages.
    pub(crate) fn power_change(&self, bus: usize, voltages: &[Complex], change: &[Complex]) -> Complex {
        change[bus] * self.current(bus, voltages).conj() + voltages[bus] * self.current(bus, change).conj()
    }

    /// The active power lost in branches. What shunts take is load.
    pub(crate) fn loss_mw(&self, voltages: &[Complex]) -> f64 {
        self.ends.iter().map(|end| end.power(voltages).re).sum()
    }
}
