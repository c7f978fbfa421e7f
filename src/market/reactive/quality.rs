//! Clearing by the quality indices: a genetic search over regions and voltages, in which every
//! child is polished before it is judged.

use std::cmp::Ordering;

use super::indices::{self, NEAR_LIMIT, Weights};
use super::model::Span;
use super::payment::Choice;
use super::polish::{Dispatch, Finish, Goal, polish};
use super::system::{Point, System};
use super::{Capability, Effort, ReactivePrices, Region};
use crate::error::Result;
use crate::math::genetic::{self, Breeding, Species};
use crate::math::random::Stream;

/// The counts jump at the ends of a band, so outputs keep this many MVAr clear of them.
const CLEARANCE: f64 = 2e-3;
/// The inner spans reach over this share of a band, at first.
const INNER_SHARE: f64 = 0.1;
/// How far a mutation moves a site's voltage, per unit.
const VOLTAGE_SHAKE: f64 = 0.01;
/// The chances that a child has two parents, a mutated gene, yet another one, and a shaken voltage.
const CROSSING: f64 = 0.3;
const MUTATION: f64 = 0.97;
const FURTHER_MUTATION: f64 = 0.3;
const SHAKING: f64 = 0.1;
/// The chance that a mutation may take a unit near its limit or into its opportunity region, which three indices punish.
const BOLDNESS: f64 = 0.15;

/// A unit's region, and whether it may come near its limit there.
#[derive(Clone, Copy, PartialEq)]
struct Gene {
    region: Region,
    to_limit: bool,
}

impl Gene {
    const NONE: Self = Self { region: Region::None, to_limit: false };

    fn band(self, capability: &Capability) -> Option<(f64, f64)> {
        let (least, most) = capability.band(self.region)?;
        let (least, most) = match self.region {
            Region::None => return Some((0.0, 0.0)),
            Region::Absorb => (least, (most - CLEARANCE).max(least)),
            _ => ((least + CLEARANCE).min(most), most),
        };
        if self.to_limit {
            return Some((least, most));
        }
        let short_of = |limit: f64| NEAR_LIMIT * limit - CLEARANCE.copysign(limit);
        let band = if self.region == Region::Absorb {
            (least.max(short_of(capability.min)), most)
        } else {
            (least, most.min(short_of(capability.max)))
        };
        (band.0 <= band.1).then_some(band)
    }

    /// All that differ for a unit.
    fn options(capability: &Capability) -> Vec<Self> {
        let all = Region::ALL
            .into_iter()
            .flat_map(|region| [false, true].map(|to_limit| Self { region, to_limit }));
        let mut options: Vec<Self> = all.filter(|gene| gene.band(capability).is_some()).collect();
        options.dedup_by(|a, b| a.region == b.region && a.band(capability) == b.band(capability));
        options
    }
}

struct Member {
    genes: Vec<Gene>,
    dispatch: Dispatch,
}

struct GeneticSearch<'a> {
    system: &'a System,
    weights: Weights,
    least_payment: f64,
    options: Vec<Vec<Gene>>,
    finish: Finish,
}

/// The weighted mean for given genes, made negative.
struct Quality<'a> {
    search: &'a GeneticSearch<'a>,
    regions: Vec<Region>,
    bands: Vec<(f64, f64)>,
    prices: ReactivePrices,
}

/// `least` is the least-payment choice, which is also the answer if nothing beats it.
pub(super) fn search(
    system: &System,
    least: Choice,
    weights: Weights,
    seed: u64,
    effort: Effort,
) -> Result<Choice> {
    let breeding = match effort {
        Effort::Fast => Breeding { population: 6, generations: 8, children: 4 },
        Effort::Thorough => Breeding { population: 12, generations: 200, children: 8 },
    };
    let search = GeneticSearch {
        system,
        weights,
        least_payment: least.dispatch.cost,
        options: system.suppliers.iter().map(|supplier| Gene::options(&supplier.capability)).collect(),
        finish: Finish { repairs: 1, steps: 1, precision: 1e-5 },
    };
    let Choice { regions, dispatch: Dispatch { mvar, point, .. } } = least;
    let as_cleared: Vec<Gene> = regions.iter().map(|&region| Gene { region, to_limit: true }).collect();
    let fallback = Member {
        dispatch: Dispatch::new(system, &search.quality(&as_cleared), mvar.clone(), point.clone()),
        genes: as_cleared,
    };

    let mut founders = Vec::new();
    for genes in search.founders(&regions) {
        founders.push(search.raise(
            genes,
            &mvar,
            point.clone(),
            Finish { repairs: 4, steps: 3, ..search.finish },
        )?);
    }
    let mut best = fallback;
    if !system.sites.is_empty() {
        let finish =
            Finish { repairs: 10, steps: if effort == Effort::Fast { 4 } else { 60 }, precision: 1e-7 };
        for Member { genes, dispatch } in
            genetic::evolve(&search, founders, breeding, seed)?.into_iter().take(breeding.population / 3)
        {
            let member = search.raise(genes, &dispatch.mvar, dispatch.point, finish)?;
            best = std::cmp::min_by(best, member, |a, b| search.compare(a, b));
        }
    }
    Ok(Choice { regions: best.genes.iter().map(|gene| gene.region).collect(), dispatch: best.dispatch })
}

impl GeneticSearch<'_> {
    fn quality(&self, genes: &[Gene]) -> Quality<'_> {
        let suppliers = &self.system.suppliers;
        let regions: Vec<Region> = genes.iter().map(|gene| gene.region).collect();
        let bands = genes
            .iter()
            .zip(suppliers)
            .map(|(gene, supplier)| gene.band(&supplier.capability).unwrap_or_default());
        Quality {
            search: self,
            prices: ReactivePrices::uniform(suppliers, &regions),
            bands: bands.collect(),
            regions,
        }
    }

    /// The least-payment choice, that with all other units injecting or absorbing, and all units doing either.
    fn founders(&self, cheapest: &[Region]) -> Vec<Vec<Gene>> {
        let gene = |unit: usize, region: Region| {
            let first_in =
                |region: Region| self.options[unit].iter().copied().find(|gene| gene.region == region);
            first_in(region)
                .or_else(|| first_in(Region::Inject).filter(|_| region != Region::None))
                .unwrap_or(Gene::NONE)
        };
        let kept = |unit: usize| {
            self.options[unit]
                .iter()
                .copied()
                .rfind(|gene| gene.region == cheapest[unit])
                .filter(|gene| gene.region != Region::None)
        };
        let units = || 0..cheapest.len();
        let beside = [Region::None, Region::Inject, Region::Absorb]
            .map(|rest| units().map(|unit| kept(unit).unwrap_or_else(|| gene(unit, rest))).collect());
        let all =
            [Region::Inject, Region::Absorb].map(|region| units().map(|unit| gene(unit, region)).collect());
        beside.into_iter().chain(all).collect()
    }

    fn raise(&self, genes: Vec<Gene>, mvar: &[f64], point: Point, finish: Finish) -> Result<Member> {
        let goal = self.quality(&genes);
        let mvar =
            mvar.iter().zip(&goal.bands).map(|(mvar, &(least, most))| mvar.clamp(least, most)).collect();
        Ok(Member {
            dispatch: polish(self.system, &goal, Dispatch::new(self.system, &goal, mvar, point), finish)?,
            genes,
        })
    }

    fn mutated(&self, unit: usize, gene: Gene, stream: &mut Stream) -> Gene {
        let is_bold = stream.chance(BOLDNESS);
        let is_drawn = |other: &&Gene| {
            **other != gene && (is_bold || !(other.to_limit || other.region == Region::Opportunity))
        };
        let others: Vec<&Gene> = self.options[unit].iter().filter(is_drawn).collect();
        if others.is_empty() { gene } else { *others[stream.below(others.len())] }
    }
}

impl Species for GeneticSearch<'_> {
    type Member = Member;

    fn breed(&self, mother: &Member, father: &Member, stream: &mut Stream) -> Result<Option<Member>> {
        let (system, units) = (self.system, mother.genes.len());
        let (mut genes, mut mvar) = (mother.genes.clone(), mother.dispatch.mvar.clone());
        let mut magnitudes = system.magnitudes(&mother.dispatch.point);
        if stream.chance(CROSSING) {
            // A site's units and its voltage go together.
            let crosses: Vec<bool> = magnitudes.iter().map(|_| stream.chance(0.5)).collect();
            for unit in (0..units).filter(|&unit| system.site_of[unit].is_some_and(|site| crosses[site])) {
                (genes[unit], mvar[unit]) = (father.genes[unit], father.dispatch.mvar[unit]);
            }
            let others = system.magnitudes(&father.dispatch.point).into_iter().zip(crosses);
            magnitudes
                .iter_mut()
                .zip(others)
                .filter(|(_, (_, crosses))| *crosses)
                .for_each(|(own, (other, _))| *own = (*own + other) / 2.0);
        }
        while stream.chance(if genes == mother.genes { MUTATION } else { FURTHER_MUTATION }) {
            let unit = stream.below(units);
            genes[unit] = self.mutated(unit, genes[unit], stream);
        }
        if stream.chance(SHAKING) {
            let site = stream.below(magnitudes.len());
            magnitudes[site] += VOLTAGE_SHAKE * stream.normal();
        }
        system
            .moved(&mother.dispatch.point, magnitudes)
            .map(|point| self.raise(genes, &mvar, point, self.finish))
            .transpose()
    }

    fn compare(&self, a: &Member, b: &Member) -> Ordering {
        a.dispatch.compare(&b.dispatch)
    }

    fn are_alike(&self, a: &Member, b: &Member) -> bool {
        a.genes == b.genes
    }
}

impl Quality<'_> {
    fn cost_of(&self, mvar: &[f64], with_counts: bool) -> f64 {
        let GeneticSearch { system, weights, least_payment, .. } = self.search;
        let (mut indices, payment) = indices::measure(&system.suppliers, &self.regions, self.prices, mvar);
        if !with_counts {
            (indices.ppnr, indices.rwcl) = (0.0, 0.0);
        }
        -weights.mean(&indices, payment, *least_payment)
    }
}

impl Goal for Quality<'_> {
    const HAS_CHORDS: bool = true;

    /// Four chords for each unit, with the others held. The outer two grow steeper as `reach` shrinks.
    fn spans(&self, mvar: &[f64], reach: f64) -> Vec<Span> {
        let (here, mut trial, mut spans) = (self.cost_of(mvar, false), mvar.to_vec(), Vec::new());
        for (unit, &(least, most)) in self.bands.iter().enumerate() {
            let (now, inner) = (mvar[unit], INNER_SHARE * reach * (most - least));
            let corners = [least, (now - inner).max(least), now, (now + inner).min(most), most];
            let costs = corners.map(|corner| {
                trial[unit] = corner;
                if corner == now { here } else { self.cost_of(&trial, false) }
            });
            trial[unit] = now;
            let mut steepest = f64::NEG_INFINITY;
            for piece in 0..4 {
                let width = corners[piece + 1] - corners[piece];
                let has_slope = width > CLEARANCE * 1e-3;
                if has_slope {
                    steepest = steepest.max((costs[piece + 1] - costs[piece]) / width);
                }
                let start = if piece == 0 { least } else { 0.0 };
                spans.push(Span {
                    least: start,
                    most: start + width,
                    slope: if steepest.is_finite() { steepest } else { 0.0 },
                });
            }
        }
        let drag = (1.0 - reach) * spans.iter().map(|span| span.slope.abs()).fold(0.0, f64::max) / 4.0;
        for own in spans.chunks_mut(4) {
            own[0].slope -= drag;
            own[3].slope += drag;
        }
        spans
    }

    fn cost(&self, mvar: &[f64]) -> f64 {
        self.cost_of(mvar, true)
    }
}
