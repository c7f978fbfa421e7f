//! The figures and the tables of the reactive market over unit outages.

use serde::Serialize;

use super::Study;
use crate::error::Result;
use crate::market::reactive::ReactivePrices;
use crate::market::reactive::contingency::{Outcome, Sample};
use crate::results::Fixed;
use crate::results::folder::Folder;

#[derive(Serialize)]
pub(crate) struct Stochastic {
    pub expected_payment: Option<f64>,
    pub expected_prices: Option<ReactivePrices>,
    pub covered_probability: f64,
    pub states: usize,
    pub states_with_violation: usize,
    pub states_with_shed_load: usize,
    pub samples: u32,
}

impl Stochastic {
    pub(super) fn of(sample: &Sample, outcomes: &[Outcome], samples: u32) -> Self {
        Self {
            expected_payment: sample
                .expected(outcomes.iter().map(|outcome| outcome.clearing.total_payment())),
            expected_prices: sample.expected_prices(outcomes),
            covered_probability: sample.covered(),
            states: outcomes.len(),
            states_with_violation: outcomes
                .iter()
                .filter(|outcome| !outcome.clearing.breaches.is_empty())
                .count(),
            states_with_shed_load: outcomes.iter().filter(|outcome| outcome.shed_mw > 1e-6).count(),
            samples,
        }
    }
}

impl Study<'_> {
    pub(super) fn write_states(
        &self,
        folder: &Folder,
        sample: &Sample,
        outcomes: &[Outcome],
        samples: u32,
    ) -> Result<()> {
        let standard_error = |share: f64| (share * (1.0 - share) / f64::from(samples)).sqrt();
        let (mut states, mut units) = (Vec::new(), Vec::new());
        for (number, (state, Outcome { units: left, clearing, shed_mw })) in
            (1u32..).zip(sample.states.iter().zip(outcomes))
        {
            let out = self
                .listed
                .iter()
                .filter(|position| state.out.contains(position))
                .map(|&position| self.units[position].name.as_str());
            let (prices, cause) = (
                clearing.prices,
                clearing.breaches.first().map(|(breach, _)| breach.describe(&self.network)),
            );
            states.push((
                number,
                out.collect::<Vec<_>>().join("+"),
                state.probability,
                state.frequency,
                standard_error(state.probability),
                clearing.total_payment(),
                clearing.violation(),
                prices.availability,
                prices.absorb,
                prices.inject,
                prices.opportunity,
                *shed_mw,
                cause,
            ));
            for (unit, award) in self.listed.iter().filter_map(|position| {
                Some((self.units[*position], clearing.awards[left.binary_search(position).ok()?]))
            }) {
                let vm = clearing.magnitude(unit.bus).map(Fixed);
                units.push((
                    number,
                    unit.name.as_str(),
                    award.region.name(),
                    Fixed(award.mvar),
                    vm,
                    award.payment,
                    award.net_surplus,
                    award.mw,
                ));
            }
        }
        let head = [
            "state",
            "units_out",
            "probability",
            "frequency",
            "standard_error",
            "total_payment",
            "violation",
        ];
        folder
            .table("states", &[&head[..], &ReactivePrices::NAMES, &["shed_mw", "cause"]].concat())?
            .append(&states)?;
        folder
            .table(
                "state_units",
                &["state", "unit", "region", "q_mvar", "vm", "payment", "net_surplus", "mw"],
            )?
            .append(&units)?;
        let outage = |&position: &usize| {
            let rate = self.units[position].reliability.forced_outage_rate;
            (self.units[position].name.as_str(), rate, sample.frequencies[position], standard_error(rate))
        };
        let outages: Vec<_> = self.listed.iter().map(outage).collect();
        folder
            .table("outages", &["unit", "forced_outage_rate", "frequency", "standard_error"])?
            .append(&outages)
    }
}
