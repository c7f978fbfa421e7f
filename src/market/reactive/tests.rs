//! Holds the search for regions to a trial of every choice, on random meshed networks.

use std::sync::Arc;

use super::payment::Payment;
use super::polish::{Dispatch, Finish, polish};
use super::*;
use crate::grid::{BASE_MVA, Branch, Bus, Circuit};
use crate::math::random::Stream;

const UNITS: usize = 4;

fn between(stream: &mut Stream, least: f64, most: f64) -> f64 {
    least + (most - least) * stream.share()
}

/// A ring of five buses with one chord.
fn network(stream: &mut Stream) -> Network {
    let branch = |(from, to)| {
        let reactance = between(stream, 0.03, 0.2);
        let circuit = Circuit {
            resistance: reactance / 8.0,
            reactance,
            charging: between(stream, 0.0, 0.25),
            tap: 1.0,
        };
        Branch {
            rating_mva: between(stream, 50.0, 200.0),
            ..Branch::new(BusId(from), BusId(to), circuit, BASE_MVA)
        }
    };
    let branches = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (1, 3)].map(branch);
    Network::new((1..=5).map(|number| Bus::new(number, 0.0)).collect(), branches.into())
}

fn moment<'a>(topology: &'a Topology, reactive_load: f64, stream: &mut Stream) -> Moment<'a> {
    let withdrawals: Vec<Complex> = (0..5)
        .map(|_| Complex::new(between(stream, 10.0, 70.0), between(stream, 0.0, reactive_load)))
        .collect();
    let mw = withdrawals.iter().map(|load| load.re).sum::<f64>() / UNITS as f64;
    let basis = if stream.chance(0.5) { Basis::Flat } else { Basis::PerMvar };
    let supplier = |_| {
        let (min, max) = (-between(stream, -10.0, 50.0).max(0.0), between(stream, 15.0, 90.0));
        let availability = between(stream, 0.02, 0.1) * if basis == Basis::Flat { 100.0 } else { 1.0 };
        let [absorb, inject, opportunity] = [1.0, 1.0, 0.03].map(|most| between(stream, 0.2, 1.0) * most);
        Supplier {
            bus: BusId(stream.below(5)),
            mw,
            max_mw: 200.0,
            capability: Capability { min, base: 0.1 * max, knee: 0.8 * max, max, offered: 1.0, basis },
            offer: ReactivePrices { availability, absorb, inject, opportunity },
        }
    };
    Moment { topology, withdrawals, suppliers: (0..UNITS).map(supplier).collect(), losses: Losses::Shared }
}

/// The least payment of any feasible choice of regions.
fn by_enumeration(moment: &Moment) -> Option<f64> {
    let system = System::new(moment);
    let point = first_point(&system, moment.topology.network(), None).ok()?;
    let payment = |choice: usize| {
        let regions: Vec<Region> = (0..UNITS).map(|unit| Region::ALL[choice >> (2 * unit) & 3]).collect();
        system
            .suppliers
            .iter()
            .zip(&regions)
            .try_for_each(|(supplier, &region)| supplier.capability.band(region).map(drop))?;
        let goal = Payment::new(&system, &regions);
        let idle = Dispatch::new(&system, &goal, goal.idle(), point.clone());
        let best = polish(&system, &goal, idle, Finish { repairs: 8, steps: 40, precision: 1e-6 }).unwrap();
        (best.excess == 0.0).then_some(best.cost)
    };
    (0..1 << (2 * UNITS)).filter_map(payment).reduce(f64::min)
}

#[test]
fn the_search_finds_what_trying_every_choice_of_regions_finds() {
    let (mut regions_seen, mut infeasible) = (std::collections::BTreeSet::new(), 0);
    for seed in 0..9 {
        let mut stream = Stream::new(seed, "test", "", 0);
        let topology = Topology::intact(Arc::new(network(&mut stream))).unwrap();
        let moment = moment(&topology, 15.0 * seed as f64, &mut stream);
        let least = by_enumeration(&moment);
        for (effort, tolerance) in [(Effort::Thorough, 1e-3), (Effort::Fast, 0.05)] {
            let clearing = clear(&moment, Objective::Payment, effort, None).unwrap();
            let payment = clearing.breaches.is_empty().then(|| clearing.total_payment());
            let agree = payment
                .zip(least)
                .map_or(payment == least, |(payment, least)| (payment - least).abs() <= tolerance * least);
            assert!(agree, "seed {seed}, {effort:?}: {payment:?} is not {least:?}");
            regions_seen.extend(clearing.awards.iter().map(|award| award.region));
        }
        infeasible += usize::from(least.is_none());
    }

    assert!(
        regions_seen.len() == 4 && (1..6).contains(&infeasible),
        "{regions_seen:?}, {infeasible} infeasible"
    );
}
