//! Newton-Raphson in polar form, and the sensitivities of a solution.
//!
//! Every bus has two rows and two columns: active balance and angle, reactive balance and
//! magnitude. A reference bus's angle gives its column to the power that balances the network.

use std::sync::{Arc, OnceLock};

use super::{Admittances, Complex};
use crate::math::sparse::{Factorised, Pattern};

/// The largest mismatch of a solution, per unit. It is MATPOWER's.
const TOLERANCE: f64 = 1e-8;
/// A mismatch below this share of a bus's own admittance is rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A start that needs more has wandered, and would end on a solution of no physical meaning.
const MOST_ITERATIONS: u32 = 15;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// Its injection is given, and its voltage follows.
    Follows,
    /// Its voltage magnitude is given, and its reactive injection follows.
    Holds,
    /// It takes no part, and keeps the voltage that it starts with.
    Dead,
}

/// A bus whose angle is given, and the buses that supply whatever active power is missing.
#[derive(Clone)]
pub(crate) struct Balance {
    pub reference: usize,
    /// They sum to 1.
    pub shares: Vec<(usize, f64)>,
}

/// Where the iterate that came closest to a solution was furthest from it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Divergence {
    pub bus: usize,
    pub mismatch_mva: f64,
}

pub(crate) struct Equations {
    pub admittances: Arc<Admittances>,
    /// What each bus injects, apart from what its role and its balance leave open.
    pub injections: Vec<Complex>,
    pub roles: Vec<Role>,
    pub balances: Vec<Balance>,
    is_reference: Vec<bool>,
    pattern: OnceLock<Option<Pattern>>,
}

impl Equations {
    pub(crate) fn new(
        admittances: Arc<Admittances>,
        injections: Vec<Complex>,
        roles: Vec<Role>,
        balances: Vec<Balance>,
    ) -> Self {
        let mut is_reference = vec![false; roles.len()];
        balances.iter().for_each(|balance| is_reference[balance.reference] = true);
        Self { admittances, injections, roles, balances, is_reference, pattern: OnceLock::new() }
    }

    /// What a bus must inject beyond its given injection, for these voltages.
    pub(crate) fn missing(&self, bus: usize, voltages: &[Complex]) -> Complex {
        self.admittances.power(bus, voltages) - self.injections[bus]
    }

    /// Takes `voltages` from a start to a solution, and counts the iterations.
    pub(crate) fn solve(&self, voltages: &mut [Complex]) -> Result<u32, Divergence> {
        let mut closest = Divergence { bus: 0, mismatch_mva: f64::INFINITY };
        for iteration in 0..=MOST_ITERATIONS {
            let mismatches = self.mismatches(voltages);
            if !mismatches.iter().all(|mismatch| mismatch.is_finite()) {
                break;
            }
            let Some(worst) = self.worst(&mismatches) else { return Ok(iteration) };
            if worst.mismatch_mva < closest.mismatch_mva {
                closest = worst;
            }
            let Some(jacobian) = self.jacobian(voltages) else { break };
            let right_side: Vec<f64> =
                mismatches.iter().flat_map(|mismatch| [-mismatch.re, -mismatch.im]).collect();
            let step = jacobian.solve(&right_side);
            for (bus, voltage) in voltages.iter_mut().enumerate() {
                let turn = if self.is_reference[bus] { 0.0 } else { step[2 * bus] };
                let growth = if self.roles[bus] == Role::Follows { step[2 * bus + 1] } else { 0.0 };
                *voltage *= Complex::from_polar(1.0 + growth, turn);
            }
        }
        Err(closest)
    }

    /// At a solution, how all voltages move per unit of the magnitude held at each of `buses`.
    pub(crate) fn sensitivities(&self, voltages: &[Complex], buses: &[usize]) -> Option<Vec<Vec<Complex>>> {
        let jacobian = self.jacobian(voltages)?;
        let sensitivity = |&held: &usize| {
            let mut right_side = vec![0.0; 2 * voltages.len()];
            right_side[2 * held + 1] = 1.0 / voltages[held].norm();
            let step = jacobian.solve(&right_side);
            let turn = |bus: usize| if self.is_reference[bus] { 0.0 } else { step[2 * bus] };
            let change =
                |(bus, voltage): (usize, &Complex)| voltage * Complex::new(step[2 * bus + 1], turn(bus));
            step.iter()
                .all(|value| value.is_finite())
                .then(|| voltages.iter().enumerate().map(change).collect())
        };
        buses.iter().map(sensitivity).collect()
    }

    fn mismatches(&self, voltages: &[Complex]) -> Vec<Complex> {
        let mismatch = |(bus, role): (usize, &Role)| match role {
            Role::Follows => self.missing(bus, voltages),
            Role::Holds => self.missing(bus, voltages).re.into(),
            Role::Dead => Complex::ZERO,
        };
        let mut mismatches: Vec<Complex> = self.roles.iter().enumerate().map(mismatch).collect();
        for Balance { shares, .. } in &self.balances {
            let missing: f64 = shares.iter().map(|&(bus, _)| mismatches[bus].re).sum();
            shares.iter().for_each(|&(bus, share)| mismatches[bus].re -= share * missing);
        }
        mismatches
    }

    /// `None` if all are within the tolerance.
    fn worst(&self, mismatches: &[Complex]) -> Option<Divergence> {
        let Admittances { base_mva, rows, .. } = &*self.admittances;
        let tolerance = |bus: usize| (TOLERANCE * base_mva).max(ROUNDING * rows[bus][0].1.l1_norm());
        let too_large =
            mismatches.iter().enumerate().filter(|&(bus, mismatch)| mismatch.l1_norm() > tolerance(bus));
        let (bus, mismatch) = too_large.max_by(|a, b| a.1.norm_sqr().total_cmp(&b.1.norm_sqr()))?;
        Some(Divergence { bus, mismatch_mva: mismatch.norm() })
    }

    /// Its magnitude columns are per relative change.
    fn jacobian(&self, voltages: &[Complex]) -> Option<Factorised> {
        let mut entries = Vec::new();
        for (bus, row) in self.admittances.rows.iter().enumerate() {
            let role = self.roles[bus];
            if role != Role::Follows {
                entries.push((2 * bus + 1, 2 * bus + 1, 1.0));
            }
            if role == Role::Dead {
                entries.push((2 * bus, 2 * bus, 1.0));
                continue;
            }
            let power = self.admittances.power(bus, voltages);
            for &(other, admittance) in row {
                let term = voltages[bus] * (admittance * voltages[other]).conj();
                let own = if other == bus { power } else { Complex::ZERO };
                let by_angle = (!self.is_reference[other]).then(|| (2 * other, Complex::I * (own - term)));
                for (column, slope) in by_angle.into_iter().chain([(2 * other + 1, own + term)]) {
                    entries.push((2 * bus, column, slope.re));
                    if role == Role::Follows {
                        entries.push((2 * bus + 1, column, slope.im));
                    }
                }
            }
        }
        for Balance { reference, shares } in &self.balances {
            entries.extend(shares.iter().map(|&(bus, share)| (2 * bus, 2 * reference, -share)));
        }
        self.pattern.get_or_init(|| Pattern::new(2 * voltages.len(), &entries)).as_ref()?.factorise(&entries)
    }
}
