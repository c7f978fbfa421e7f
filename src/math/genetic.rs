//! A genetic search in which parents and children compete for the same places.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::random::Stream;
use crate::error::Result;

pub(crate) trait Species: Sync {
    type Member: Send + Sync;

    /// Crosses and mutates. `None` if the child is not viable.
    fn breed(
        &self,
        mother: &Self::Member,
        father: &Self::Member,
        stream: &mut Stream,
    ) -> Result<Option<Self::Member>>;

    /// The fitter is the lesser.
    fn compare(&self, a: &Self::Member, b: &Self::Member) -> Ordering;

    /// Of members that are alike only the fittest lives on, which keeps the population varied.
    fn are_alike(&self, a: &Self::Member, b: &Self::Member) -> bool;
}

#[derive(Clone, Copy)]
pub(crate) struct Breeding {
    pub population: usize,
    pub generations: usize,
    /// In each generation.
    pub children: usize,
}

/// The last population, fittest first. Each child has its own stream, so threads change nothing.
pub(crate) fn evolve<S: Species>(
    species: &S,
    founders: Vec<S::Member>,
    breeding: Breeding,
    seed: u64,
) -> Result<Vec<S::Member>> {
    let mut population = survivors(species, founders, breeding.population);
    for generation in 0..breeding.generations {
        let child = |number: usize| {
            let mut stream =
                Stream::new(seed, "genetic search", "", (generation * breeding.children + number) as i64);
            // A tournament among the sorted is the least of some draws.
            let mut parent = |rivals: usize| {
                &population[(0..rivals).map(|_| stream.below(population.len())).min().unwrap_or(0)]
            };
            let (mother, father) = (parent(4), parent(2));
            species.breed(mother, father, &mut stream)
        };
        let children: Vec<Option<S::Member>> =
            (0..breeding.children).into_par_iter().map(child).collect::<Result<_>>()?;
        population.extend(children.into_iter().flatten());
        population = survivors(species, population, breeding.population);
    }
    Ok(population)
}

fn survivors<S: Species>(species: &S, mut members: Vec<S::Member>, places: usize) -> Vec<S::Member> {
    members.sort_by(|a, b| species.compare(a, b));
    let mut kept = Vec::new();
    for member in members {
        if kept.len() < places && !kept.iter().any(|other| species.are_alike(other, &member)) {
            kept.push(member);
        }
    }
    kept
}
