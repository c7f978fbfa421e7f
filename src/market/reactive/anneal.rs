//! The search for regions. Simulated annealing on the cuts proposes a choice, a linear program
//! tries it, and its duals become the next cut.

use std::collections::BTreeSet;

use super::Region;
use super::chain;
use super::cuts::Cuts;
use super::model::{Give, Model, Step};
use super::payment::{Choice, Payment};
use super::polish::{Dispatch, FULL_REACH, Goal};
use super::system::{Point, System};
use crate::error::Result;
use crate::math::random::Stream;

/// A move and its counter-move, twice.
const FIRST_RADIUS: f64 = 4.0;
/// Of the radius, after a chain that proposes nothing and after a proposal that fails.
const WIDENING: f64 = 1.5;
const NARROWING: f64 = 0.8;
/// A choice is ranked once the power flow agrees with it to within this many MVAr.
const ROUGHLY: f64 = 0.05;

#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// Runs of annealing, each of which may propose one choice.
    pub chains: usize,
    /// It ends after this many in a row that propose nothing.
    pub patience: usize,
    /// Changes tried in a chain, per unit.
    pub sweeps: usize,
    /// A choice is kept if it pays at most this share more than the best, as polishing may make that up.
    pub margin: f64,
    /// Whether chains may go anywhere. That suits few sites, of which the cuts soon know enough.
    pub roams: bool,
}

/// A choice as the linear form sees it.
struct Candidate {
    regions: Vec<Region>,
    mvar: Vec<f64>,
    point: Point,
    shortfall: f64,
    payment: f64,
    /// The most that one more MVAr of need would cost at any site.
    dearest: f64,
}

struct Annealing<'a> {
    system: &'a System,
    model: Model<'a>,
    cuts: Cuts<'a>,
    budget: Budget,

    tried: BTreeSet<Vec<Region>>,
    /// Best first.
    candidates: Vec<Candidate>,
}

/// The most promising choices near a point, best first. Their dispatches are rough.
pub(super) fn search(
    system: &System,
    point: &Point,
    starts: &[&[Region]],
    budget: Budget,
    stream: &mut Stream,
) -> Result<Vec<Choice>> {
    let Some(mut model) = Model::new(system, point, system.suppliers.len(), Give::Balances)? else {
        return Ok(Vec::new());
    };
    model.reach(FULL_REACH)?;
    let mut search = Annealing {
        system,
        model,
        cuts: Cuts::new(system),
        budget,
        tried: BTreeSet::new(),
        candidates: Vec::new(),
    };
    for start in starts {
        search.try_out(start.to_vec())?;
    }
    // The cuts know little of choices far from those tried, so chains stay within a trust region.
    let (mut idle, mut radius) = (0, FIRST_RADIUS);
    for _ in 0..budget.chains {
        let Some(best) = search.candidates.first().filter(|_| idle < budget.patience) else { break };
        let (bar, kept) = (search.bar(), search.candidates.len());
        let start = chain::Start {
            regions: &best.regions,
            scales: scales(system, best),
            dearest: best.dearest,
            radius: if budget.roams { system.suppliers.len() } else { radius as usize },
        };
        let Some(proposal) = chain::run(&mut search.cuts, start, budget.sweeps, bar, &search.tried, stream)
        else {
            (idle, radius) = (idle + 1, (radius * WIDENING).min(system.suppliers.len().max(2) as f64));
            continue;
        };
        search.try_out(proposal)?;
        idle = 0;
        if search.candidates.len() == kept {
            radius = (radius * NARROWING).max(2.0);
        }
    }
    let choice = |Candidate { regions, mvar, point, .. }| Choice {
        dispatch: Dispatch::new(system, &Payment::new(system, &regions), mvar, point),
        regions,
    };
    Ok(search.candidates.into_iter().map(choice).collect())
}

impl Annealing<'_> {
    /// The shortfall and the payment that a choice must beat to be kept.
    fn bar(&self) -> (f64, f64) {
        match self.candidates.first() {
            Some(best) if best.shortfall == 0.0 => (0.0, best.payment * (1.0 + self.budget.margin)),
            best => (best.map_or(f64::INFINITY, |best| best.shortfall), f64::INFINITY),
        }
    }

    fn try_out(&mut self, regions: Vec<Region>) -> Result<()> {
        if self.model.has_failed || !self.tried.insert(regions.clone()) {
            return Ok(());
        }
        let (goal, bar) = (Payment::new(self.system, &regions), self.bar());
        let spans = goal.spans(&goal.idle(), 1.0);
        let Some(step) = self.model.solve(&spans)? else { return Ok(()) };
        let shared = |step: &Step| {
            let mut mvar = step.mvar.clone();
            goal.share(&mut mvar);
            mvar
        };
        let is_worthwhile = |step: &Step| step.excess <= bar.0 && goal.cost(&shared(step)) <= bar.1;
        if !is_worthwhile(&step) {
            self.cuts.learn(&step, goal.prices);
            return Ok(());
        }
        let tolerance = if step.excess > 0.0 { f64::INFINITY } else { ROUGHLY };
        let Some((step, point)) = self.model.realise(&spans, step, tolerance, is_worthwhile)? else {
            return Ok(());
        };
        self.cuts.learn(&step, goal.prices);
        let mvar = shared(&step);
        let regions = goal.needed(&mvar);
        if is_worthwhile(&step) && self.candidates.iter().all(|other| other.regions != regions) {
            let (shortfall, payment) = (step.excess, Payment::new(self.system, &regions).cost(&mvar));
            let dearest = if shortfall > 0.0 {
                0.0
            } else {
                step.values.iter().map(|value| value.abs()).fold(0.0, f64::max)
            };
            let place = self
                .candidates
                .partition_point(|other| (other.shortfall, other.payment) <= (shortfall, payment));
            self.tried.insert(regions.clone());
            self.candidates.insert(place, Candidate { regions, mvar, point, shortfall, payment, dearest });
        }
        Ok(())
    }
}

/// What a selected unit is typically paid, and a typical payment per MVAr.
fn scales(system: &System, best: &Candidate) -> (f64, f64) {
    let output: f64 = best.mvar.iter().map(|mvar| mvar.abs()).sum();
    if best.payment > 0.0 && output > 0.0 {
        let selected = best.regions.iter().filter(|&&region| region != Region::None).count();
        return (best.payment / selected as f64, best.payment / output);
    }
    let units = || system.suppliers.iter();
    let asked: f64 =
        units().map(|unit| unit.capability.payment(unit.offer, Region::Inject, unit.capability.max)).sum();
    let range: f64 = units().map(|unit| unit.capability.max - unit.capability.min).sum();
    // With nothing asked at all, any scale serves.
    let asked = if asked > 0.0 { asked } else { 1.0 };
    (asked / units().len() as f64, asked / range.max(1.0))
}
