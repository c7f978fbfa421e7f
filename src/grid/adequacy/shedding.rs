//! The least load that must be shed with given branches closed, under the DC model.

use std::sync::Arc;

use super::LOSS_MW;
use super::shifts::{Layer, overloads, relieve};
use crate::error::{Error, Result};
use crate::grid::{Islands, Network, NetworkRows, Topology};
use crate::math::linear::{Column, INFINITY, Method, Program};
use crate::units::BusId;

/// Each further part of a bus's load costs this much more to shed, which spreads a loss that could fall anywhere.
const SPREAD: f64 = 1e-6;
const PARTS: usize = 8;
/// What a MW of overload costs. Only a phase shifter can force one.
const OVERLOAD_COST: f64 = 1e5;

/// By bus.
pub(super) struct Loss {
    pub shed: Vec<f64>,
    /// The fall in all shedding per firm MW there.
    pub relief: Vec<f64>,
}

pub(super) struct Shedding {
    islands: Islands,
    /// Only where flows have limits.
    topology: Option<Topology>,
}

impl Shedding {
    pub(super) fn new(network: &Arc<Network>, closed: Vec<bool>) -> Result<Self> {
        let islands = Islands::find(network, &closed);
        Ok(Self {
            islands,
            topology: network.limits_flows().then(|| Topology::new(network.clone(), closed)).transpose()?,
        })
    }

    /// `None` if all load is served. Neither capacities nor loads are negative.
    pub(super) fn loss(&self, capacities: &[f64], loads: &[f64]) -> Result<Option<Loss>> {
        let island = &self.islands.of;
        let mut totals = vec![(0.0, 0.0); self.islands.references.len()];
        for (bus, total) in island.iter().enumerate() {
            totals[*total] = (totals[*total].0 + capacities[bus], totals[*total].1 + loads[bus]);
        }
        let is_short = |&(capacity, load): &(f64, f64)| load > capacity + LOSS_MW;
        let any_short = totals.iter().any(is_short);
        let by_island = || {
            let share = |bus: usize| {
                Some(totals[island[bus]]).filter(is_short).map(|(capacity, load)| 1.0 - capacity / load)
            };
            let (shed, relief) = (0..loads.len())
                .map(|bus| share(bus).map_or((0.0, 0.0), |share| (share * loads[bus], 1.0)))
                .unzip();
            Loss { shed, relief }
        };
        let Some(topology) = &self.topology else { return Ok(any_short.then(by_island)) };

        let Loss { shed, mut relief } = by_island();
        let output = |bus: usize| {
            Some(totals[island[bus]])
                .filter(|total| total.0 > 0.0)
                .map_or(0.0, |(capacity, load)| capacities[bus] * (load / capacity).min(1.0))
        };
        let mut layers = [
            Layer { mw: (0..loads.len()).map(output).collect(), most: capacities },
            Layer { mw: shed, most: loads },
        ];
        let (relieved, [_, Layer { mw: shed, .. }]) = (relieve(topology, &mut layers), layers);
        let is_lost = shed.iter().sum::<f64>() > LOSS_MW;
        // A DC link might save what would be lost without it.
        let Some(bottleneck) = relieved.filter(|_| !is_lost || topology.network().links.is_empty()) else {
            return least_shedding(topology, capacities, loads);
        };
        if let Some(bottleneck) = bottleneck {
            (0..loads.len())
                .filter(|&bus| island[bus] == bottleneck.island)
                .for_each(|bus| relief[bus] = bottleneck.relief[bus]);
        }
        Ok(is_lost.then_some(Loss { shed, relief }))
    }
}

fn least_shedding(topology: &Topology, capacities: &[f64], loads: &[f64]) -> Result<Option<Loss>> {
    let loss =
        Method::IN_TURN.into_iter().find_map(|method| solve(topology, capacities, loads, method).transpose());
    let loss = loss.ok_or_else(|| {
        Error::failure("the solver found no least shedding; look for figures of extreme size in the network")
    })??;
    Ok(Some(loss).filter(|loss| loss.shed.iter().sum::<f64>() > LOSS_MW))
}

/// A linear program, to which each branch is added once it is overloaded. `None` if the method stalls.
fn solve(topology: &Topology, capacities: &[f64], loads: &[f64], method: Method) -> Result<Option<Loss>> {
    let (network, mut program) = (topology.network(), Program::default());
    // Each column, a bus at which it injects, its sign there, and whether it is shed load.
    let mut terms: Vec<(Column, usize, f64, bool)> = Vec::new();
    for bus in 0..loads.len() {
        terms.extend(
            (capacities[bus] > 0.0).then(|| (program.column(0.0, 0.0, capacities[bus]), bus, 1.0, false)),
        );
        let parts = (0..PARTS).filter(|_| loads[bus] > 0.0);
        terms.extend(parts.map(|part| {
            (program.column(1.0 + SPREAD * part as f64, 0.0, loads[bus] / PARTS as f64), bus, 1.0, true)
        }));
    }
    for link in &network.links {
        let column = program.column(0.0, link.min_mw.min(0.0), link.max_mw.max(0.0));
        terms.extend([(column, link.from.0, -1.0, false), (column, link.to.0, 1.0, false)]);
    }
    let mut rows = NetworkRows::of_whole_network(topology, loads.iter().map(|load| -load).collect());
    let factors = |rows: &NetworkRows, row: usize| -> Vec<(Column, f64)> {
        let (weight, columns) = (rows.weights(row), terms.chunk_by(|a, b| a.0.index() == b.0.index()));
        columns
            .map(|own| (own[0].0, own.iter().map(|&(_, bus, sign, _)| sign * weight(BusId(bus))).sum()))
            .collect()
    };
    for balance in 0..rows.len() {
        let (least, most) = rows.bounds(balance);
        program.row(least, most, factors(&rows, balance));
    }
    let mut solver = program.into_solver()?.using(method)?;
    loop {
        let Some(solution) = solver.solve()?.solution() else { return Ok(None) };
        let (mut injections, mut shed) =
            (loads.iter().map(|load| -load).collect::<Vec<_>>(), vec![0.0; loads.len()]);
        for &(column, bus, sign, is_shed) in &terms {
            injections[bus] += sign * solution.value(column);
            shed[bus] += if is_shed { solution.value(column).max(0.0) } else { 0.0 };
        }
        let new_rows: Vec<usize> = overloads(topology, &injections)
            .into_iter()
            .filter_map(|(branch, _)| rows.monitor(branch))
            .collect();
        if new_rows.is_empty() {
            // A new MW need not run, so it never adds to the shedding.
            let relief = rows.prices(&solution.duals).into_iter().map(|relief| relief.max(0.0)).collect();
            return Ok(Some(Loss { shed, relief }));
        }
        for row in new_rows {
            let (least, most) = rows.bounds(row);
            let elastic = [
                (solver.add_column(OVERLOAD_COST, 0.0, INFINITY, [])?, 1.0),
                (solver.add_column(OVERLOAD_COST, 0.0, INFINITY, [])?, -1.0),
            ];
            solver.add_row(least, most, factors(&rows, row).into_iter().chain(elastic))?;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::{BASE_MVA, Branch, Bus, Circuit};
    use crate::math::random::Stream;

    #[test]
    fn the_short_cuts_shed_what_the_linear_program_sheds() {
        let (mut stream, mut seen) = (Stream::new(1, "test", "", 0), [0; 3]);
        for _ in 0..300 {
            let branch = |(from, to)| {
                let circuit =
                    Circuit { resistance: 0.0, reactance: 0.05 + stream.share(), charging: 0.0, tap: 1.0 };
                Branch {
                    rating_mw: 20.0 + 80.0 * stream.share(),
                    ..Branch::new(BusId(from), BusId(to), circuit, BASE_MVA)
                }
            };
            let branches = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (1, 3)].map(branch);
            let network = Arc::new(Network::new(
                (1..=5).map(|number| Bus::new(number, 0.0)).collect(),
                branches.into(),
            ));
            let shedding = Shedding::new(&network, (0..6).map(|_| stream.chance(0.85)).collect()).unwrap();
            let capacities = [(); 5].map(|()| 100.0 * stream.below(3) as f64 * stream.share());
            let loads = [(); 5].map(|()| 60.0 * stream.share());
            let total = |loss: Option<Loss>| loss.map_or(0.0, |loss| loss.shed.iter().sum::<f64>());
            let plain = |capacities: &[f64]| {
                total(least_shedding(shedding.topology.as_ref().unwrap(), capacities, &loads).unwrap())
            };
            let loss = shedding.loss(&capacities, &loads).unwrap();
            let (bus, mut more) = (stream.below(5), capacities);
            more[bus] += 0.01;
            let (relief, shed) = (loss.as_ref().map_or(0.0, |loss| loss.relief[bus]), total(loss));
            assert!(
                (shed - plain(&capacities)).abs() < 1e-3
                    && (relief - (plain(&capacities) - plain(&more)) / 0.01).abs() < 1e-2
            );
            let unlimited = total(Shedding { topology: None, ..shedding }.loss(&capacities, &loads).unwrap());
            seen[usize::from(shed > 0.0) + usize::from(shed > unlimited + 0.1)] += 1;
        }
        // No loss, a loss from islands or a lack of capacity, and one from ratings.
        assert!(seen.iter().all(|&count| count > 20), "{seen:?}");
    }
}
