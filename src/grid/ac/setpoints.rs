//! The power flow of a case at its own set points, as MATPOWER poses it.

use std::sync::Arc;

use super::{Admittances, Balance, Complex, Divergence, Equations, Role};
use crate::grid::{Bus, Islands, Network};
use crate::units::BusId;

/// Passing a reactive limit by less than this, in MVAr, or a set point, per unit, is rounding.
const AT_LIMIT: f64 = 1e-6;
/// Two buses can take each other's limits on and off for ever, so one is released only this often.
const MOST_RELEASES: u32 = 3;

/// A unit in service.
pub(crate) struct Machine {
    pub bus: BusId,
    /// Its reactive part counts only at a bus that holds no voltage.
    pub output: Complex,
    pub voltage: f64,
    pub reactive_mvar: (f64, f64),
}

/// What the machines at a bus that holds its voltage can do together.
#[derive(Clone, Copy)]
struct Control {
    voltage: f64,
    least: f64,
    most: f64,
    /// The limit that it stands at, having let its voltage go.
    at_limit: Option<f64>,
    releases: u32,
}

impl Control {
    /// Whether it stands at a limit although leaving that would bring its voltage nearer to the set point.
    fn could_hold(&self, voltage: Complex) -> bool {
        let above = voltage.norm() - self.voltage;
        self.at_limit.is_some_and(|limit| {
            (above > AT_LIMIT && limit > self.least) || (above < -AT_LIMIT && limit < self.most)
        })
    }
}

pub(crate) struct Flow {
    pub equations: Equations,
    /// Those of the last iterate, if it diverged.
    pub voltages: Vec<Complex>,
    pub outcome: Result<u32, Divergence>,
    /// References that the case does not mark as such.
    pub stand_ins: Vec<usize>,
    controls: Vec<Option<Control>>,
}

/// With `within_limits`, a bus lets its voltage go where holding it would pass its reactive limits.
pub(crate) fn solve(network: &Network, machines: &[Machine], within_limits: bool) -> Flow {
    let closed: Vec<bool> = network.branches.iter().map(|branch| branch.in_service).collect();
    let mut injections: Vec<Complex> =
        network.buses.iter().map(|bus| -Complex::new(bus.load_mw, bus.load_mvar)).collect();
    let mut controls: Vec<Option<Control>> = vec![None; injections.len()];
    for &Machine { bus: BusId(bus), output, voltage, reactive_mvar } in machines {
        if network.buses[bus].holds_voltage {
            let (least, most) = controls[bus].map_or((0.0, 0.0), |control| (control.least, control.most));
            // The last machine's set point counts.
            let (least, most) = (least + reactive_mvar.0, most + reactive_mvar.1);
            controls[bus] = Some(Control { voltage, least, most, at_limit: None, releases: 0 });
            injections[bus] += output.re;
        } else {
            injections[bus] += output;
        }
    }

    let islands = Islands::find(network, &closed);
    let (mut references, mut is_live) = (Vec::new(), vec![false; islands.references.len()]);
    let held = || (0..controls.len()).filter(|&bus| controls[bus].is_some());
    for bus in held().filter(|&bus| network.buses[bus].is_reference).chain(held()) {
        let is_first = !std::mem::replace(&mut is_live[islands.of[bus]], true);
        if is_first || (network.buses[bus].is_reference && !references.contains(&bus)) {
            references.push(bus);
        }
    }
    let role = |bus: usize| match controls[bus] {
        Some(_) => Role::Holds,
        None if is_live[islands.of[bus]] => Role::Follows,
        None => Role::Dead,
    };
    let roles: Vec<Role> = (0..controls.len()).map(role).collect();
    let start = |(index, bus): (usize, &Bus)| {
        let magnitude = match (controls[index], roles[index]) {
            (Some(control), _) => control.voltage,
            (_, Role::Dead) => 0.0,
            _ => {
                if bus.voltage.0 > 0.0 {
                    bus.voltage.0
                } else {
                    1.0
                }
            }
        };
        Complex::from_polar(magnitude, bus.voltage.1)
    };
    let unsupplied = (0..roles.len())
        .filter(|&bus| {
            roles[bus] == Role::Dead && network.buses[bus].in_service && injections[bus] != Complex::ZERO
        })
        .map(|bus| Divergence { bus, mismatch_mva: injections[bus].norm() })
        .max_by(|a, b| a.mismatch_mva.total_cmp(&b.mismatch_mva));
    let balances =
        references.iter().map(|&reference| Balance { reference, shares: vec![(reference, 1.0)] }).collect();
    let mut flow = Flow {
        voltages: network.buses.iter().enumerate().map(start).collect(),
        stand_ins: references.iter().copied().filter(|&bus| !network.buses[bus].is_reference).collect(),
        equations: Equations::new(Arc::new(Admittances::new(network, &closed)), injections, roles, balances),
        outcome: unsupplied.map_or(Ok(0), Err),
        controls,
    };
    while let Ok(so_far) = flow.outcome {
        flow.outcome = flow.equations.solve(&mut flow.voltages).map(|iterations| so_far + iterations);
        if !(within_limits && flow.outcome.is_ok() && flow.switch_controls()) {
            break;
        }
    }
    flow
}

impl Flow {
    pub(crate) fn is_at_limit(&self, bus: usize) -> bool {
        self.controls[bus].is_some_and(|control| control.at_limit.is_some())
    }

    /// Buses that were left at a limit with their voltage on the wrong side of its set point.
    pub(crate) fn unsettled(&self) -> Vec<usize> {
        (0..self.controls.len())
            .filter(|&bus| self.controls[bus].is_some_and(|control| control.could_hold(self.voltages[bus])))
            .collect()
    }

    /// Whether a bus holds its voltage with more or less reactive power than its machines have.
    pub(crate) fn is_past_limit(&self, bus: usize) -> bool {
        self.excess(bus).is_some()
    }

    /// The limit that a bus passes, and by how much.
    fn excess(&self, bus: usize) -> Option<(f64, f64)> {
        let control = self.controls[bus].filter(|control| control.at_limit.is_none())?;
        let mvar = self.equations.missing(bus, &self.voltages).im;
        let limit = mvar.min(control.most).max(control.least);
        Some((limit, (mvar - limit).abs())).filter(|&(_, excess)| excess > AT_LIMIT)
    }

    /// Puts buses at the limits that they pass, or else releases those that could hold their voltage
    /// again. False if neither is called for.
    fn switch_controls(&mut self) -> bool {
        let Equations { admittances, injections, roles, balances, .. } = &self.equations;
        let (mut injections, mut roles) = (injections.clone(), roles.clone());
        let excesses: Vec<_> = (0..roles.len()).map(|bus| self.excess(bus)).collect();
        // Relieving the worst often relieves the rest, and letting all go at once can leave no solution.
        let worst = excesses.iter().flatten().map(|&(_, excess)| excess).reduce(f64::max);
        for (bus, control) in self.controls.iter_mut().enumerate() {
            let Some(control) = control else { continue };
            let could_hold = control.could_hold(self.voltages[bus]);
            match (worst, excesses[bus], control.at_limit) {
                (Some(worst), Some((limit, excess)), _) if excess >= worst / 2.0 => {
                    (control.at_limit, roles[bus]) = (Some(limit), Role::Follows);
                    injections[bus].im += limit;
                }
                (None, _, Some(limit)) if could_hold && control.releases < MOST_RELEASES => {
                    (control.at_limit, roles[bus]) = (None, Role::Holds);
                    control.releases += 1;
                    injections[bus].im -= limit;
                    self.voltages[bus] = Complex::from_polar(control.voltage, self.voltages[bus].arg());
                }
                _ => {}
            }
        }
        let has_switched = roles != self.equations.roles;
        self.equations = Equations::new(admittances.clone(), injections, roles, balances.clone());
        has_switched
    }
}
