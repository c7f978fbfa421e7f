//! One chain of simulated annealing over the units' regions, judged by the cuts alone.

use std::collections::BTreeSet;

use super::cuts::{Change, Cuts, Estimate};
use super::{Region, Supplier};
use crate::math::random::Stream;

/// Two sums of the same terms can differ by this share.
const ROUNDING: f64 = 1e-9;
/// A missing MVAr counts for from once to this many times a typical one, or more where some are very dear.
const HEAVIEST: f64 = 20.0;
/// The range of a chain's first temperature, as shares of a typical unit's payment.
const HOTTEST: f64 = 0.4;
const COLDEST: f64 = 0.012;
/// A chain's last temperature over its first.
const COOLING: f64 = 0.3;
/// The share of chains that bar the dearest offers.
const CAPPED_CHAINS: f64 = 0.6;

pub(super) struct Start<'a> {
    pub regions: &'a [Region],
    /// What a selected unit is typically paid, and a typical payment per MVAr.
    pub scales: (f64, f64),
    /// The most that one more MVAr of need would cost at any site.
    pub dearest: f64,
    /// How many units may change their region, beyond what a lower price calls for.
    pub radius: usize,
}

struct Chain<'a, 'b> {
    cuts: &'a mut Cuts<'b>,
    /// The regions that each unit may be put in.
    options: Vec<Vec<Region>>,
    /// The units that have a choice, and those that are selected.
    free: Vec<usize>,
    selected: Vec<usize>,
    /// What a missing MVAr counts for.
    weight: f64,
}

/// The best choice that the chain meets, if it beats `bar` and is not among `tried`.
///
/// Each chain draws its own temperature and weight, since no one setting suits all networks and offers.
pub(super) fn run(
    cuts: &mut Cuts,
    start: Start,
    sweeps: usize,
    mut bar: (f64, f64),
    tried: &BTreeSet<Vec<Region>>,
    stream: &mut Stream,
) -> Option<Vec<Region>> {
    let options = draw_options(&cuts.system.suppliers, start.regions, stream);
    let allowed = |(region, options): (&Region, &Vec<Region>)| {
        options
            .iter()
            .copied()
            .rfind(|option| option == region || (*region, *option) == (Region::Opportunity, Region::Inject))
    };
    let origin: Vec<Region> =
        start.regions.iter().zip(&options).map(|unit| allowed(unit).unwrap_or(Region::None)).collect();
    let (radius, mut moved) = (start.radius + distance(start.regions, &origin), 0);
    cuts.choose(&origin);
    let free: Vec<usize> = (0..options.len()).filter(|&unit| options[unit].len() > 1).collect();
    let steps = sweeps * free.len();
    let (each, per_mvar) = start.scales;
    let weight = per_mvar * HEAVIEST.max(4.0 * start.dearest / per_mvar).powf(stream.share());
    let mut temperature = each * HOTTEST * (COLDEST / HOTTEST).powf(stream.share());
    let cooling = COOLING.powf(1.0 / steps as f64);

    let mut chain = Chain { cuts, options, free, selected: Vec::new(), weight };
    let (mut proposal, mut energy) = (None, f64::INFINITY);
    for step in 0..=steps {
        let changes = if step == 0 { [chain.stays(0); 2] } else { chain.draw(stream) };
        temperature *= cooling;
        let is_away = |unit: usize, region: Region| usize::from(region != origin[unit]);
        let further = changes.iter().fold(moved, |moved, &(unit, to)| {
            moved + is_away(unit, to) - is_away(unit, chain.cuts.regions()[unit])
        });
        if further > radius {
            continue;
        }
        let Some(mut estimate) =
            chain.cuts.try_change(changes, weight, energy + temperature * stream.exponential())
        else {
            continue;
        };
        if estimate.rank() < bar {
            estimate = chain.leave_opportunity(estimate);
        }
        energy = estimate.energy(weight);
        let regions = chain.cuts.regions();
        moved = distance(regions, &origin);
        chain.selected.clear();
        chain.selected.extend(chain.free.iter().filter(|&&unit| regions[unit] != Region::None));
        if estimate.rank() < bar && !tried.contains(regions) {
            (bar, proposal) = (estimate.rank(), Some(regions.to_vec()));
        }
    }
    proposal
}

/// In how many units two choices differ.
pub(super) fn distance(a: &[Region], b: &[Region]) -> usize {
    a.iter().zip(b).filter(|(a, b)| a != b).count()
}

/// A price falls only when all who ask it leave at once, which single changes seldom bring about. So
/// most chains bar every offer from some selected unit's up.
fn draw_options(suppliers: &[Supplier], regions: &[Region], stream: &mut Stream) -> Vec<Vec<Region>> {
    let selected: Vec<usize> = (0..regions.len()).filter(|&unit| regions[unit] != Region::None).collect();
    let mut caps = [f64::INFINITY; 4];
    if !selected.is_empty() && stream.chance(CAPPED_CHAINS) {
        let mut asked = || {
            let unit = selected[stream.below(selected.len())];
            suppliers[unit].offer.paid_in(regions[unit]).list()
        };
        let (first, second, third) = (asked(), asked(), asked());
        let paid: Vec<usize> = (0..caps.len()).filter(|&kind| first[kind] > 0.0).collect();
        // The price of output counts for more than that of availability.
        if let Some(&kind) = paid.get(stream.below(paid.len().max(1)).max(stream.below(paid.len().max(1)))) {
            caps[kind] = first[kind].max(second[kind]).max(third[kind]);
        }
    }
    let options = |supplier: &Supplier| {
        let is_under_caps = |region: Region| {
            supplier.offer.paid_in(region).list().into_iter().zip(caps).all(|(price, cap)| price < cap)
        };
        Region::ALL
            .into_iter()
            .filter(|&region| supplier.capability.band(region).is_some() && is_under_caps(region))
            .collect()
    };
    suppliers.iter().map(options).collect()
}

impl Chain<'_, '_> {
    /// A unit at the very start of its opportunity region is paid the same below it.
    fn leave_opportunity(&mut self, mut estimate: Estimate) -> Estimate {
        for unit in 0..self.options.len() {
            if self.cuts.regions()[unit] == Region::Opportunity {
                let (changes, ceiling) = (
                    [self.stays(unit), (unit, Region::Inject)],
                    estimate.energy(self.weight) * (1.0 + ROUNDING),
                );
                estimate = self.cuts.try_change(changes, self.weight, ceiling).unwrap_or(estimate);
            }
        }
        estimate
    }

    /// No change, to go with one of this unit.
    fn stays(&self, unit: usize) -> Change {
        let other = if unit + 1 < self.options.len() { unit + 1 } else { 0 };
        (other, self.cuts.regions()[other])
    }

    fn moves(&self, unit: usize, stream: &mut Stream) -> Change {
        let (options, now) = (&self.options[unit], self.cuts.regions()[unit]);
        let drawn = options[stream.below(options.len() - 1)];
        (unit, if drawn == now { options[options.len() - 1] } else { drawn })
    }

    /// Moves one unit, drops one, or lets one take over from another.
    fn draw(&self, stream: &mut Stream) -> [Change; 2] {
        let (regions, kind) = (self.cuts.regions(), stream.below(20));
        let any = self.free[stream.below(self.free.len())];
        if self.selected.is_empty() || kind < 6 {
            return [self.stays(any), self.moves(any, stream)];
        }
        let chosen = self.selected[stream.below(self.selected.len())];
        let leaves = if kind % 7 == 0 { self.moves(chosen, stream) } else { (chosen, Region::None) };
        if kind < 10 || any == chosen {
            return [self.stays(chosen), leaves];
        }
        let takes_over =
            kind < 17 && regions[any] == Region::None && self.options[any].contains(&regions[chosen]);
        [leaves, if takes_over { (any, regions[chosen]) } else { self.moves(any, stream) }]
    }
}
