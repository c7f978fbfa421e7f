//! The capacity auction of Khoshkerdar, Rastgou and Kharrati (2025): merit order, then whatever
//! more it takes to meet a reliability target, then whatever pays for itself against storms.

mod merit;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::grid::adequacy::{Assessment, Assessor, Estimate, Resource, Stress};
pub(crate) use merit::{Book, Demand, NO_CAPACITY, Offer};

pub(crate) const DAYS_A_YEAR: f64 = 365.0;
/// A smaller gain, as a share, is rounding.
const NO_GAIN: f64 = 1e-9;

#[derive(Clone, Debug)]
pub(crate) struct Storm {
    pub name: String,
    pub probability: f64,
    pub branches: Vec<usize>,
}

/// What the ISO asks of the awarded fleet.
#[derive(Clone, Debug)]
pub(crate) struct Security {
    pub lole_target_days: Option<f64>,
    pub value_of_lost_load: f64,
    pub storms: Vec<Storm>,
}

#[derive(Clone, Debug)]
pub(crate) struct Tender {
    pub offer: Offer,
    /// It counts whole with any award.
    pub resource: Resource,
}

/// The step that made an award.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Reason {
    Merit,
    Reliability,
    Resilience,
}

impl Reason {
    pub(crate) fn name(self) -> &'static str {
        ["merit", "reliability", "resilience"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Award {
    pub mw: f64,
    /// The uniform price, or its own offer in the later steps.
    pub price: f64,
    pub reason: Option<Reason>,
}

/// A fleet's adequacy in usual weather, and in each storm.
#[derive(Clone)]
pub(crate) struct Standing {
    pub usual: Assessment,
    pub storms: Vec<Assessment>,
}

pub(crate) struct Outcome {
    /// In the order of the tenders.
    pub awards: Vec<Award>,
    pub price: f64,
    /// What the offers fall short of the requirement by.
    pub shortfall_mw: f64,
    pub target_met: Option<bool>,
    pub standing: Standing,
}

impl Outcome {
    pub(crate) fn cleared_mw(&self) -> f64 {
        self.awards.iter().map(|award| award.mw).sum::<f64>() + 0.0
    }

    pub(crate) fn daily_payment(&self) -> f64 {
        self.awards.iter().map(|award| award.mw * award.price).sum::<f64>() + 0.0
    }

    pub(crate) fn fleet<'a>(&self, tenders: &'a [Tender]) -> Vec<&'a Resource> {
        fleet(tenders, &self.awards)
    }
}

impl Security {
    pub(crate) fn assess(&self, assessor: &Assessor, fleet: &[&Resource]) -> Result<Standing> {
        self.standing(|_, stress| assessor.assess(fleet, stress), None)
    }

    /// Assesses usual weather and each storm, given what `before` found of the same.
    fn standing(
        &self,
        assess: impl Fn(&Assessment, Stress) -> Result<Assessment>,
        before: Option<&Standing>,
    ) -> Result<Standing> {
        let nothing = Assessment::default();
        let storm = |(index, storm): (usize, &Storm)| {
            assess(
                before.map_or(&nothing, |before| &before.storms[index]),
                Stress { branches: &storm.branches, extra_mw: 0.0 },
            )
        };
        Ok(Standing {
            usual: assess(before.map_or(&nothing, |before| &before.usual), Stress::default())?,
            storms: self.storms.iter().enumerate().map(storm).collect::<Result<_>>()?,
        })
    }

    /// A figure's mean over usual weather and the storms. They share their samples, so the error is an upper bound.
    pub(crate) fn expected(&self, standing: &Standing, figure: impl Fn(&Assessment) -> Estimate) -> Estimate {
        let calm = 1.0 - self.storms.iter().map(|storm| storm.probability).sum::<f64>();
        let cases = self
            .storms
            .iter()
            .map(|storm| storm.probability)
            .zip(&standing.storms)
            .chain([(calm, &standing.usual)]);
        cases.fold(Estimate::default(), |sum, (probability, assessment)| Estimate {
            value: sum.value + probability * figure(assessment).value,
            standard_error: sum.standard_error + probability * figure(assessment).standard_error,
        })
    }

    /// The expected cost of a year's lost energy.
    pub(crate) fn outage_cost(&self, standing: &Standing) -> f64 {
        self.value_of_lost_load * self.expected(standing, |assessment| assessment.eens_mwh).value
    }
}

pub(crate) struct Auction<'a> {
    pub demand: Demand,
    pub security: &'a Security,
    pub assessor: Assessor,
}

impl Auction<'_> {
    /// Of equally good offers in the later steps, the first is taken.
    pub(crate) fn clear(&self, tenders: &[Tender]) -> Result<Outcome> {
        let margin =
            Book::new(&self.demand, tenders.iter().map(|tender| tender.offer)).clear_with(Offer::default());
        let award = |Tender { offer, .. }: &Tender| {
            let mw = if offer.mw > NO_CAPACITY { margin.share(offer.price) * offer.mw } else { 0.0 };
            Award { mw, price: margin.price, reason: (mw > 0.0).then_some(Reason::Merit) }
        };
        let mut awards: Vec<Award> = tenders.iter().map(award).collect();
        if let Some(target) = self.security.lole_target_days {
            while self.buy_reliability(tenders, &mut awards, target)? {}
        }
        let standing = loop {
            let fleet = fleet(tenders, &awards);
            let screening = self.security.standing(|_, stress| self.assessor.screen(&fleet, stress), None)?;
            if self.security.storms.is_empty() || !self.buy_resilience(tenders, &mut awards, &screening)? {
                break self.security.standing(
                    |screening, stress| self.assessor.refine(screening, &fleet, stress),
                    Some(&screening),
                )?;
            }
        };
        let offered: f64 = tenders.iter().map(|tender| tender.offer.mw).sum();
        Ok(Outcome {
            awards,
            price: margin.price,
            shortfall_mw: Some(self.demand.required_mw - offered)
                .filter(|&mw| mw > self.demand.rounding_mw())
                .unwrap_or(0.0),
            target_met: self.security.lole_target_days.map(|target| standing.usual.lole_days.value <= target),
            standing,
        })
    }

    /// Awards the offer that lowers LOLE most for the money. False if the target is met, or not even all lower it.
    fn buy_reliability(&self, tenders: &[Tender], awards: &mut [Award], target: f64) -> Result<bool> {
        /// So many standard errors above the target, more samples would change nothing.
        const CERTAIN: f64 = 5.0;

        let (fleet, usual) = (fleet(tenders, awards), Stress::default());
        let before = self.assessor.screen(&fleet, usual)?;
        let Estimate { value: lole, standard_error } = before.lole_days;
        if lole <= target + CERTAIN * standard_error
            && self.assessor.refine(&before, &fleet, usual)?.lole_days.value <= target
        {
            return Ok(false);
        }
        let gain = |fleet: &[&Resource], index: fn(&Assessment) -> f64| -> Result<Option<f64>> {
            let gain = index(&before) - index(&self.assessor.reassess(&before, fleet, usual)?);
            Ok((gain > NO_GAIN * index(&before)).then_some(gain))
        };
        let mut buy = |index: fn(&Assessment) -> f64| {
            buy_best(tenders, awards, Reason::Reliability, |fleet, daily_cost| {
                Ok(gain(fleet, index)?.map(|gain| (gain / daily_cost, gain)))
            })
        };
        // LOLE moves in steps, so it can take several offers to lower it. EENS then shows the way.
        let all: Vec<&Resource> = tenders
            .iter()
            .filter(|tender| tender.offer.mw > NO_CAPACITY)
            .map(|tender| &tender.resource)
            .collect();
        let days = |assessment: &Assessment| assessment.lole_days.value;
        Ok(buy(days)? || (gain(&all, days)?.is_some() && buy(|assessment| assessment.eens_mwh.value)?))
    }

    /// Awards the offer that lowers the expected yearly cost most. False if none lowers it.
    fn buy_resilience(&self, tenders: &[Tender], awards: &mut [Award], before: &Standing) -> Result<bool> {
        let cost = self.security.outage_cost(before);
        buy_best(tenders, awards, Reason::Resilience, |fleet, daily_cost| {
            if DAYS_A_YEAR * daily_cost >= cost {
                return Ok(None);
            }
            let after = self
                .security
                .standing(|before, stress| self.assessor.reassess(before, fleet, stress), Some(before))?;
            let gain = cost - self.security.outage_cost(&after) - DAYS_A_YEAR * daily_cost;
            Ok((gain > NO_GAIN * cost).then_some((gain, 0.0)))
        })
    }
}

fn fleet<'a>(tenders: &'a [Tender], awards: &[Award]) -> Vec<&'a Resource> {
    tenders
        .iter()
        .zip(awards)
        .filter(|(_, award)| award.reason.is_some())
        .map(|(tender, _)| &tender.resource)
        .collect()
}

/// `merit` judges the fleet with one more offer, at that offer's daily cost. Its second figure breaks ties.
fn buy_best(
    tenders: &[Tender],
    awards: &mut [Award],
    reason: Reason,
    merit: impl Fn(&[&Resource], f64) -> Result<Option<(f64, f64)>>,
) -> Result<bool> {
    let (fleet, mut best) = (fleet(tenders, awards), None);
    for (index, Tender { offer, resource }) in tenders.iter().enumerate() {
        // Only the luck of the draws could tell an offer from its twin.
        let is_twin = |other: usize| {
            let Tender { offer: same, resource: Resource { supplies, profile, .. } } = &tenders[other];
            awards[other].reason.is_none()
                && (same, supplies, profile) == (offer, &resource.supplies, &resource.profile)
        };
        if awards[index].reason.is_none() && offer.mw > NO_CAPACITY && !(0..index).any(is_twin) {
            let merit = merit(&[&fleet[..], &[resource]].concat(), offer.mw * offer.price)?;
            best = merit
                .filter(|merit| best.is_none_or(|(best, _)| *merit > best))
                .map(|merit| (merit, index))
                .or(best);
        }
    }
    let Some((_, index)) = best else { return Ok(false) };
    awards[index] =
        Award { mw: tenders[index].offer.mw, price: tenders[index].offer.price, reason: Some(reason) };
    Ok(true)
}
