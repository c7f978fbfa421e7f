//! MATPOWER's DC optimal power flow on a case as it stands.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use crate::error::{Place, Result, listing};
use crate::grid::{Network, Topology};
use crate::market::energy::{self, Bid, Clearing, PriceLimits};
use crate::math::separable::AT_LIMIT;
use crate::results::folder::Folder;
use crate::scenario::Unit;
use crate::scenario::formats::matpower::{self, Purpose};
use crate::scenario::input::source::{Inputs, Provenance, Source};
use crate::units::{BusId, Money, Mw};

#[derive(Serialize)]
pub(crate) struct Summary {
    /// The units' cost for one hour, with constant terms.
    pub objective: f64,
    /// False if load had to be shed or output spilled.
    pub feasible: bool,
    pub shed_mw: f64,
    pub spilled_mw: f64,
    pub min_price: f64,
    pub max_price: f64,
    pub binding_branches: usize,
    pub dc_lines_left_out: usize,
}

pub(crate) struct Dispatch {
    pub summary: Summary,
    pub provenance: Provenance,
    network: Arc<Network>,
    /// How many of the network's branches are the case's own.
    branch_rows: usize,
    units: Vec<Unit>,
    clearing: Clearing,
}

pub(crate) fn solve(case: &Path) -> Result<Dispatch> {
    let (source, mut inputs) = (Source::Disk(case.to_owned()), Inputs::default());
    let file = Place::new(&source);
    let matpower::Case { network, mut units, branch_rows, dc_lines_left_out, .. } =
        matpower::read(&source, None, Purpose::Dispatch, &mut inputs)?;
    units.retain(|unit| unit.in_service);
    let network = Arc::new(network);
    let topology = Topology::intact(network.clone()).map_err(|error| error.within(&file))?;

    let bids = bids(&network, &units)?;
    let book: Vec<(BusId, &Bid)> = bids.iter().map(|(bus, bid)| (*bus, bid)).collect();
    // No cap or floor may bend the prices of a case that is feasible without them.
    let clearing = match energy::clear(&topology, &book, None)? {
        Some(clearing) => clearing,
        None => energy::clear(&topology, &book, Some(PriceLimits::default()))?
            .ok_or_else(|| file.error(energy::NO_DISPATCH))?,
    };
    let short =
        bids.iter().zip(&clearing.awards).filter(|(_, award)| (award.shed + award.spilled).0 > AT_LIMIT);
    let short: Vec<String> = short
        .map(|((bus, _), award)| {
            format!(
                "{:.3} MW {} at bus {}",
                (award.shed + award.spilled).0,
                if award.shed.0 > 0.0 { "shed" } else { "spilled" },
                network.number(*bus)
            )
        })
        .collect();
    if !short.is_empty() {
        inputs.warn(
            &file,
            format_args!("the case has no feasible dispatch, and clears only with {}", listing(&short, 5)),
        );
    }

    let objective: Money = units
        .iter()
        .zip(&clearing.awards)
        .map(|(unit, award)| Ok(unit.known_cost()?.total(award.scheduled)))
        .sum::<Result<_>>()?;
    let prices = || {
        network.buses.iter().zip(&clearing.lmp).filter(|(bus, _)| bus.in_service).map(|(_, price)| price.0)
    };
    let summary = Summary {
        objective: objective.0,
        feasible: short.is_empty(),
        shed_mw: clearing.awards.iter().map(|award| award.shed.0).sum(),
        spilled_mw: clearing.awards.iter().map(|award| award.spilled.0).sum(),
        min_price: prices().reduce(f64::min).unwrap_or_default(),
        max_price: prices().reduce(f64::max).unwrap_or_default(),
        binding_branches: clearing.branches[..branch_rows]
            .iter()
            .filter(|flow| flow.shadow_price.0 > AT_LIMIT)
            .count(),
        dc_lines_left_out,
    };
    Ok(Dispatch { summary, provenance: inputs.finish(), network, branch_rows, units, clearing })
}

/// The units' bids in their order, and then the loads'.
fn bids(network: &Network, units: &[Unit]) -> Result<Vec<(BusId, Bid)>> {
    let offers = units.iter().map(|unit| {
        Ok((
            unit.bus,
            Bid {
                fixed: Mw(unit.min_mw),
                curve: unit.known_cost()?.marginal(Mw(unit.min_mw), Mw(unit.max_mw)),
            },
        ))
    });
    let loads = network
        .bus_ids()
        .zip(&network.buses)
        .filter(|(_, bus)| bus.in_service)
        .map(|(id, bus)| Ok((id, Bid::fixed(Mw(-bus.load_mw - bus.shunt_mw)))));
    offers.chain(loads).collect()
}

impl Dispatch {
    pub(crate) fn write(&self, mut folder: Folder) -> Result<()> {
        let Self { network, clearing, .. } = self;
        folder.begin(&self.provenance.origin(None), &["buses", "units", "branches"])?;
        let buses: Vec<_> =
            network.buses.iter().zip(&clearing.lmp).map(|(bus, price)| (bus.number, price.0)).collect();
        folder.table("buses", &["bus", "lmp"])?.append(&buses)?;
        let units: Vec<_> = self
            .units
            .iter()
            .zip(&clearing.awards)
            .map(|(unit, award)| (unit.name.as_str(), network.number(unit.bus), award.scheduled.0))
            .collect();
        folder.table("units", &["unit", "bus", "mw"])?.append(&units)?;
        let branches = (1..)
            .zip(network.branches.iter().zip(&clearing.branches))
            .take(self.branch_rows)
            .filter(|(_, (branch, _))| branch.in_service);
        let branches: Vec<(u32, _, _, _, _)> = branches
            .map(|(row, (branch, flow))| {
                (row, network.number(branch.from), network.number(branch.to), flow.mw.0, flow.shadow_price.0)
            })
            .collect();
        folder
            .table("branches", &["branch", "from_bus", "to_bus", "mw", "shadow_price"])?
            .append(&branches)?;
        folder.finish(&self.summary)
    }
}
