//! Samples of which branches and units are out, with equal ones merged so that each is solved once.

use std::collections::BTreeMap;

use crate::math::random::Stream;

/// Something that fails.
pub(super) struct Part {
    /// The key of its random streams.
    pub name: String,
    pub rate: f64,
}

/// The states with the same branches out.
pub(super) struct Group {
    pub branches: Vec<u32>,
    pub states: Vec<State>,
}

pub(super) struct State {
    pub units: Vec<u32>,
    pub count: u32,
    /// Seeds the choice of periods for its samples.
    pub luck: u64,
}

pub(super) fn batch(branches: &[Part], units: &[Part], size: u32, seed: u64, number: usize) -> Vec<Group> {
    let outages = |parts: &[Part], purpose: &str| {
        let mut outages: Vec<Vec<u32>> = vec![Vec::new(); size as usize];
        for (index, part) in (0..).zip(parts).filter(|(_, part)| part.rate > 0.0) {
            // The gaps between the samples in which a part is out are geometric.
            let (mut stream, pace) =
                (Stream::new(seed, purpose, &part.name, number as i64), -(-part.rate).ln_1p());
            let mut sample = -1.0;
            while let Some(out) = {
                sample += 1.0 + (stream.exponential() / pace).floor();
                outages.get_mut(sample as usize)
            } {
                out.push(index);
            }
        }
        outages
    };
    let mut counts: BTreeMap<Vec<u32>, BTreeMap<Vec<u32>, u32>> = BTreeMap::new();
    for (branches, units) in
        outages(branches, "adequacy of a branch").into_iter().zip(outages(units, "adequacy of a unit"))
    {
        *counts.entry(branches).or_default().entry(units).or_default() += 1;
    }
    let mut stream = Stream::new(seed, "adequacy of a period", "", number as i64);
    let mut group = |(branches, states): (Vec<u32>, BTreeMap<Vec<u32>, u32>)| Group {
        branches,
        states: states
            .into_iter()
            .map(|(units, count)| State { units, count, luck: stream.bits() })
            .collect(),
    };
    counts.into_iter().map(&mut group).collect()
}
