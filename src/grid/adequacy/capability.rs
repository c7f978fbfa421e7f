//! A resource's effective load-carrying capability.

use super::{Assessment, Assessor, Estimate, Resource, Stress};
use crate::error::Result;

/// The search ends when its step is below this share of the resource.
const PRECISION: f64 = 1e-6;
const MOST_STEPS: usize = 40;
/// Each step solves every sample again, so it takes no more than these.
const MOST_SAMPLES: u32 = 1 << 17;

impl Assessor {
    /// Whether the capabilities of all of a fleet, of which this is the assessment, take no more than seconds.
    pub(crate) fn is_quick(&self, assessment: &Assessment, resources: usize) -> bool {
        self.sampler.as_ref().map_or(assessment.work * resources <= 20_000_000, |sampler| {
            !sampler.is_rated() && resources <= 12
        })
    }

    /// The demand that can be added in every hour, with a resource in the fleet, before EENS is what
    /// it would be without it. `None` if no load is lost without it either.
    pub(crate) fn load_carrying_capability(
        &self,
        fleet: &[&Resource],
        resource: usize,
    ) -> Result<Option<Estimate>> {
        let (mut others, mw) = (fleet.to_vec(), fleet[resource].mw());
        others.remove(resource);
        let assess = |fleet: &[&Resource], extra_mw: f64, samples: u32| match &self.sampler {
            Some(sampler) => sampler.assess_until(
                fleet,
                Stress { extra_mw, ..Stress::default() },
                |so_far: &Assessment| so_far.samples >= samples,
            ),
            None => Ok(self.on_one_node(fleet, extra_mw)),
        };
        let without = assess(&others, 0.0, MOST_SAMPLES)?;
        if without.eens_mwh.value <= 0.0 {
            return Ok(None);
        }
        // EENS is convex in demand, so secants close in on the answer; they are kept within what is known of it.
        let gap = |assessment: &Assessment| assessment.eens_mwh.value - without.eens_mwh.value;
        let (mut last, mut extra_mw) = ((0.0, gap(&self.reassess(&without, fleet, Stress::default())?)), mw);
        if last.1 >= 0.0 {
            return Ok(Some(Estimate::default()));
        }
        let (mut low, mut high, mut result) = (0.0, f64::INFINITY, None);
        for _ in 0..MOST_STEPS {
            let with = assess(fleet, extra_mw, without.samples)?;
            *(if gap(&with) > 0.0 { &mut high } else { &mut low }) = extra_mw;
            let slope = (gap(&with) - last.1) / (extra_mw - last.0);
            let secant = extra_mw - gap(&with) / slope;
            let next = if (low..=high).contains(&secant) && secant.is_finite() {
                secant
            } else {
                ((low + high) / 2.0).min(2.0 * extra_mw)
            };
            let error = if self.sampler.is_some() {
                with.lost.paired_error(&without.lost, without.samples) / slope.abs()
            } else {
                0.0
            };
            result = Some(Estimate { value: next, standard_error: error });
            if (next - extra_mw).abs() <= (PRECISION * mw).max(error / 10.0) && slope > 0.0 {
                break;
            }
            (last, extra_mw) = ((extra_mw, gap(&with)), next);
        }
        Ok(result)
    }
}
