//! One hour of the reactive-power market, under the full AC equations.
//!
//! `least` clears at the least payment, `quality` by the quality indices, and `contingency` over
//! unit outages. `docs/reactive.md` describes each method.

mod anneal;
mod chain;
pub(crate) mod contingency;
mod cuts;

mod enumerate;
mod indices;
mod islands;
mod least;
mod model;
mod offer;
mod payment;
mod per_unit;
mod polish;
mod quality;
mod relaxed;
mod system;
#[cfg(test)]
mod tests;

use crate::error::Result;
use crate::grid::ac::{Complex, Divergence, Role};
use crate::grid::{Network, Topology};
use crate::units::BusId;
pub(crate) use indices::{Indices, Weights};
pub use offer::ReactivePrices;
pub(crate) use offer::{Basis, Capability, Region, Supplier};
use payment::Choice;
use system::{Point, System};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Objective {
    Payment,
    Indices { weights: Weights, seed: u64 },
}

/// How long to search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effort {
    Fast,
    Thorough,
}

/// Who supplies the active power that is lost.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Losses {
    Reference,
    /// The running units, by their output.
    Shared,
}

/// The network at one time.
pub(crate) struct Moment<'a> {
    pub topology: &'a Topology,
    /// What everyone but the suppliers and the shunts takes at each bus, in MVA.
    pub withdrawals: Vec<Complex>,
    pub suppliers: Vec<Supplier>,
    pub losses: Losses,
}

/// A way in which a result is not feasible.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Breach {
    LowVoltage(BusId),
    HighVoltage(BusId),
    /// By the branch's row, from 0.
    Overload(usize),
    /// No voltages at all balance reactive power with what the units there can give.
    Imbalance(BusId),
    NoSupplier(BusId),
    /// The active power cannot be carried, so nothing is bought.
    NoPowerFlow(BusId),
}

impl Breach {
    pub(crate) fn describe(self, network: &Network) -> String {
        let (what, bus) = match self {
            Self::Overload(row) => {
                let (from, to) = (network.branches[row].from, network.branches[row].to);
                return format!(
                    "overload of branch {} from bus {} to {}",
                    row + 1,
                    network.number(from),
                    network.number(to)
                );
            }
            Self::LowVoltage(bus) => ("low voltage", bus),
            Self::HighVoltage(bus) => ("high voltage", bus),
            Self::Imbalance(bus) => ("reactive power out of balance", bus),
            Self::NoSupplier(bus) => ("no generator on the island", bus),
            Self::NoPowerFlow(bus) => ("no power flow, worst", bus),
        };
        format!("{what} at bus {}", network.number(bus))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Award {
    pub region: Region,
    pub mvar: f64,
    /// Its active output, with its share of the losses.
    pub mw: f64,
    pub payment: f64,
    pub net_surplus: f64,
}

impl Award {
    pub(crate) const IDLE: Self =
        Self { region: Region::None, mvar: 0.0, mw: 0.0, payment: 0.0, net_surplus: 0.0 };

    /// Its payment, less what it costs a unit with these true costs.
    pub(crate) fn profit(&self, capability: Capability, cost: ReactivePrices) -> f64 {
        self.payment - capability.payment(cost, self.region, self.mvar)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Clearing {
    /// In the order of the suppliers.
    pub awards: Vec<Award>,
    pub prices: ReactivePrices,
    pub indices: Indices,
    /// By bus. Absent if there is no power flow.
    pub voltages: Option<Vec<Complex>>,
    pub loss_mw: Option<f64>,
    /// Largest first: per unit of voltage, as a share of a rating, or per unit of the MVA base.
    pub breaches: Vec<(Breach, f64)>,
    /// The weighted mean of the indices, if that was the objective.
    pub weighted_mean: Option<f64>,
    /// The least-payment choice, from which a like hour can start.
    cheapest: Vec<Region>,
}

impl Clearing {
    pub(crate) fn total_payment(&self) -> f64 {
        self.awards.iter().map(|award| award.payment).sum::<f64>() + 0.0
    }

    pub(crate) fn violation(&self) -> f64 {
        self.breaches.iter().map(|(_, size)| size).sum::<f64>() + 0.0
    }

    pub(crate) fn magnitude(&self, bus: BusId) -> Option<f64> {
        self.voltages.as_ref().map(|voltages| voltages[bus.0].norm())
    }

    /// With no unit selected and no power flow.
    fn empty(moment: &Moment, breaches: Vec<(Breach, f64)>) -> Self {
        let award = |supplier: &Supplier| Award { mw: supplier.mw, ..Award::IDLE };
        Self {
            awards: moment.suppliers.iter().map(award).collect(),
            prices: ReactivePrices::default(),
            indices: Indices::default(),
            voltages: None,
            loss_mw: None,
            breaches,
            weighted_mean: None,
            cheapest: vec![Region::None; moment.suppliers.len()],
        }
    }

    fn of(moment: &Moment, system: &System, Choice { regions, dispatch }: Choice) -> Self {
        let prices = ReactivePrices::uniform(&system.suppliers, &regions);
        let outputs = system.active_outputs(&dispatch.point);
        let award = |(unit, Supplier { capability, offer, .. }): (usize, &Supplier)| {
            let (region, mvar) = (regions[unit], dispatch.mvar[unit]);
            let payment = capability.payment(prices, region, mvar);
            Award {
                region,
                mvar,
                mw: outputs[unit],
                payment,
                net_surplus: payment - capability.payment(*offer, region, mvar),
            }
        };
        let mut breaches = system.breaches(&dispatch.point, &dispatch.mvar);
        breaches.sort_by(|a, b| b.1.total_cmp(&a.1));
        Self {
            awards: system.suppliers.iter().enumerate().map(award).collect(),
            indices: indices::measure(&system.suppliers, &regions, prices, &dispatch.mvar).0,
            loss_mw: Some(system.equations.admittances.loss_mw(&dispatch.point.voltages)),
            voltages: Some(dispatch.point.voltages),
            prices,
            ..Self::empty(moment, breaches)
        }
    }
}

/// `like` is a clearing of the same suppliers in a like hour, to start from.
pub(crate) fn clear(
    moment: &Moment,
    objective: Objective,
    effort: Effort,
    like: Option<&Clearing>,
) -> Result<Clearing> {
    let search = |moment: &Moment| search(moment, objective, effort, like);
    match per_unit::base_power(moment) {
        1.0 => search(moment),
        base => per_unit::clear_on_base(moment, base, search),
    }
}

fn search(
    moment: &Moment,
    objective: Objective,
    effort: Effort,
    like: Option<&Clearing>,
) -> Result<Clearing> {
    let (mut system, network) = (System::new(moment), moment.topology.network());
    let point = match first_point(&system, network, like) {
        Ok(point) => point,
        Err(Divergence { bus, mismatch_mva }) => {
            return Ok(Clearing::empty(
                moment,
                vec![(Breach::NoPowerFlow(BusId(bus)), mismatch_mva / network.base_mva)],
            ));
        }
    };
    let hint =
        like.map(|like| least::Hint { regions: &like.cheapest, was_feasible: like.breaches.is_empty() });
    // The indices need only the least violation and a start, unless they weigh the least payment.
    let needs_least = !matches!(objective, Objective::Indices { weights, .. } if weights.payment == 0.0);
    let least = least::clear(&mut system, point, hint, if needs_least { effort } else { Effort::Fast })?;
    let cheapest = least.regions.clone();
    let (choice, weighted_mean) = match objective {
        Objective::Payment => (least, None),
        Objective::Indices { weights, seed } => {
            let best = quality::search(&system, least, weights, seed, effort)?;
            let mean = -best.dispatch.cost;
            (best, Some(mean))
        }
    };
    Ok(Clearing { cheapest, weighted_mean, ..Clearing::of(moment, &system, choice) })
}

/// A first power flow: at a like hour's voltages, or the case's, or with every site as high as it may be.
fn first_point(system: &System, network: &Network, like: Option<&Clearing>) -> Result<Point, Divergence> {
    /// Stands in for an upper limit that is higher, or missing.
    const HIGH: f64 = 1.1;

    let from = |voltage: &dyn Fn(usize) -> Complex| {
        let roles = system.equations.roles.iter().enumerate();
        let live = |voltage: Complex| if voltage == Complex::ZERO { Complex::ONE } else { voltage };
        system.point(
            roles
                .map(|(bus, &role)| if role == Role::Dead { Complex::ZERO } else { live(voltage(bus)) })
                .collect(),
        )
    };
    let stated = |bus: usize| {
        let ((magnitude, angle), (least, most)) =
            (network.buses[bus].voltage, network.buses[bus].voltage_limits);
        Complex::from_polar(magnitude.min(most).max(least), angle)
    };
    let earlier =
        like.and_then(|like| like.voltages.as_ref()).and_then(|voltages| from(&|bus| voltages[bus]).ok());
    earlier.map_or_else(
        || from(&stated).or_else(|_| from(&|bus| network.buses[bus].voltage_limits.1.min(HIGH).into())),
        Ok,
    )
}
