//! A short cut to the least shedding: shifting injections from the buses that load a branch most to
//! those that load it least. It is exact while at most one branch costs any load.

use crate::grid::{Branch, Topology};
use crate::units::BusId;

/// A flow may pass its limit by this many MW.
const OVERLOAD_MW: f64 = 1e-7;
/// Sensitivities this close are equal, and less than this many MW is none.
const ROUNDING: f64 = 1e-9;
/// Branches to relieve in turn before giving up.
const MOST_BRANCHES: usize = 6;

/// One kind of injection at each bus, and the most that it can be.
pub(super) struct Layer<'a> {
    pub mw: Vec<f64>,
    pub most: &'a [f64],
}

/// The branch that costs load, as each bus sees it.
pub(super) struct Bottleneck {
    pub island: usize,
    /// The load saved by a MW at each bus of that island.
    pub relief: Vec<f64>,
}

/// The branches that pass their limits, and by how much: negative if below the least flow.
pub(super) fn overloads(topology: &Topology, injections: &[f64]) -> Vec<(usize, f64)> {
    let flows = topology.flows(injections);
    let excess = |(row, branch): (usize, &Branch)| {
        let (least, most) = branch.flow_limits();
        Some((row, flows[row] - flows[row].min(most).max(least)))
            .filter(|(_, excess)| excess.abs() > OVERLOAD_MW)
    };
    topology.network().closed(topology.closed()).filter_map(excess).collect()
}

/// Ends all overloads, from outputs and shed load that are the least but for them. `None` if it cannot
/// be sure of the least shedding.
pub(super) fn relieve(topology: &Topology, layers: &mut [Layer; 2]) -> Option<Option<Bottleneck>> {
    let mut bottleneck = None;
    for _ in 0..MOST_BRANCHES {
        let [outputs, shed] = &*layers;
        let injections: Vec<f64> = outputs
            .mw
            .iter()
            .zip(&shed.mw)
            .zip(shed.most)
            .map(|((output, shed), load)| output + shed - load)
            .collect();
        match overloads(topology, &injections).first() {
            None => return Some(bottleneck),
            Some(&(row, excess)) if bottleneck.is_none() => {
                bottleneck = relieve_branch(topology, layers, row, excess)?
            }
            Some(_) => return None,
        }
    }
    None
}

/// Free shifts come first: of output, and of shedding. Then output gives way to shedding, where that helps most.
fn relieve_branch(
    topology: &Topology,
    layers: &mut [Layer; 2],
    row: usize,
    excess: f64,
) -> Option<Option<Bottleneck>> {
    let island = topology.island(topology.network().branches[row].from);
    let loading: Vec<f64> = topology.ptdf(row).iter().map(|factor| excess.signum() * factor).collect();
    let buses: Vec<usize> = (0..loading.len()).filter(|&bus| topology.island(BusId(bus)) == island).collect();
    let (mut left, mut margin) = (excess.abs(), None);
    while left > OVERLOAD_MW / 2.0 {
        let can_fall = |layer: usize, bus: usize| layers[layer].mw[bus];
        let can_rise = |layer: usize, bus: usize| layers[layer].most[bus] - layers[layer].mw[bus];
        let top = |layer: usize| {
            buses
                .iter()
                .filter(|&&bus| can_fall(layer, bus) > ROUNDING)
                .map(|&bus| loading[bus])
                .fold(f64::MIN, f64::max)
        };
        let bottom = |layer: usize| {
            buses
                .iter()
                .filter(|&&bus| can_rise(layer, bus) > ROUNDING)
                .map(|&bus| loading[bus])
                .fold(f64::MAX, f64::min)
        };
        let shifts = [(0, 0), (1, 1), (0, 1)].into_iter().map(|(down, up)| (down, up, top(down), bottom(up)));
        let (down, up, top, bottom) =
            shifts.into_iter().find(|&(.., top, bottom)| top > bottom + 2.0 * ROUNDING)?;

        // Buses that load the branch alike share the shift by what they can give.
        let alike = |level: f64, room: &dyn Fn(usize) -> f64| {
            buses
                .iter()
                .filter(|&&bus| (loading[bus] - level).abs() <= ROUNDING)
                .map(|&bus| (bus, room(bus)))
                .collect::<Vec<_>>()
        };
        let (falling, rising) =
            (alike(top, &|bus| can_fall(down, bus)), alike(bottom, &|bus| can_rise(up, bus)));
        let [most_fall, most_rise] =
            [&falling, &rising].map(|buses| buses.iter().map(|(_, room)| room).sum::<f64>());
        let mw = (left / (top - bottom)).min(most_fall).min(most_rise);
        falling.into_iter().for_each(|(bus, room)| layers[down].mw[bus] -= room * (mw / most_fall));
        rising.into_iter().for_each(|(bus, room)| layers[up].mw[bus] += room * (mw / most_rise));
        left -= mw * (top - bottom);
        margin = if down == up { margin } else { Some((top, bottom)) };
    }
    let relief = |(top, bottom): (f64, f64)| {
        loading.iter().map(|loading| ((top - loading) / (top - bottom)).max(0.0)).collect()
    };
    Some(margin.map(|margin| Bottleneck { island, relief: relief(margin) }))
}
