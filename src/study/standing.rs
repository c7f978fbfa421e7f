//! A fleet's adequacy as the two studies of capacity report it.

use serde::Serialize;

use crate::error::Result;
use crate::grid::adequacy::{Assessment, Estimate, Method};
use crate::market::capacity::Standing;
use crate::results::folder::Folder;
use crate::scenario::Scenario;
use crate::scenario::capacity::Horizon;

#[derive(Serialize)]
pub(crate) struct Indices {
    pub lole_days: f64,
    pub lole_days_standard_error: f64,
    pub lole_hours: f64,
    pub lole_hours_standard_error: f64,
    pub eens_mwh: f64,
    pub eens_mwh_standard_error: f64,
}

impl Indices {
    pub(crate) fn of(Assessment { lole_days, lole_hours, eens_mwh, .. }: &Assessment) -> Self {
        Self {
            lole_days: lole_days.value,
            lole_days_standard_error: lole_days.standard_error,
            lole_hours: lole_hours.value,
            lole_hours_standard_error: lole_hours.standard_error,
            eens_mwh: eens_mwh.value,
            eens_mwh_standard_error: eens_mwh.standard_error,
        }
    }
}

#[derive(Serialize)]
pub(crate) struct StormFigures {
    pub name: String,
    pub probability: f64,
    /// Of a whole year under it.
    #[serde(flatten)]
    pub indices: Indices,
    pub target_met: Option<bool>,
}

#[derive(Serialize)]
pub(crate) struct Figures {
    /// Without storms.
    #[serde(flatten)]
    pub indices: Indices,
    pub target_met: Option<bool>,
    /// 0 if the figures are exact.
    pub samples: u32,
    pub storms: Vec<StormFigures>,
    /// Where a firm MW lowers EENS most, with the storms at their probabilities.
    pub best_bus: Option<u32>,
    pub warnings: Vec<String>,
}

impl Figures {
    pub(crate) fn of(scenario: &Scenario, standing: &Standing) -> Self {
        let (security, usual) = (&scenario.reliability.security, &standing.usual);
        let target_met = |assessment: &Assessment| {
            security.lole_target_days.map(|target| assessment.lole_days.value <= target)
        };
        let storms = security.storms.iter().zip(&standing.storms).map(|(storm, assessment)| StormFigures {
            name: storm.name.clone(),
            probability: storm.probability,
            indices: Indices::of(assessment),
            target_met: target_met(assessment),
        });
        let reliefs =
            (0..scenario.network.buses.len()).map(|bus| (bus, relief(scenario, standing, bus).value));
        let best = reliefs
            .filter(|&(_, relief)| relief > 0.0 && usual.samples > 0)
            .reduce(|best, next| if next.1 > best.1 { next } else { best });

        let mut warnings: Vec<String> = usual
            .rounded_to_mw
            .map(|step| format!("the units' sizes have too many sums, and were rounded to {step} MW"))
            .into_iter()
            .collect();
        if let Method::Sampled { precision, .. } = scenario.adequacy_method(Horizon::Study) {
            let (error, samples) = (usual.relative_error(), usual.samples);
            let finding = if error.is_finite() {
                format!("leave a standard error of {:.2}%", 100.0 * error)
            } else {
                "met too few losses to measure".to_owned()
            };
            warnings.extend(
                (error > precision && precision > 0.0)
                    .then(|| format!("{samples} samples {finding}; reliability.max_samples allows more")),
            );
        }
        Self {
            indices: Indices::of(usual),
            target_met: target_met(usual),
            samples: usual.samples,
            storms: storms.collect(),
            best_bus: best.map(|(bus, _)| scenario.network.buses[bus].number),
            warnings,
        }
    }
}

fn relief(scenario: &Scenario, standing: &Standing, bus: usize) -> Estimate {
    scenario.reliability.security.expected(standing, |assessment| assessment.relief_by_bus[bus])
}

pub(super) fn write_buses(folder: &Folder, scenario: &Scenario, standing: &Standing) -> Result<()> {
    let rows =
        scenario.network.buses.iter().enumerate().filter(|(_, bus)| bus.in_service).map(|(index, bus)| {
            let (eens, relief) = (standing.usual.eens_by_bus[index], relief(scenario, standing, index));
            (bus.number, eens.value, eens.standard_error, relief.value, relief.standard_error)
        });
    folder
        .table(
            "buses",
            &["bus", "eens_mwh", "eens_mwh_standard_error", "relief_mwh", "relief_mwh_standard_error"],
        )?
        .append(&rows.collect::<Vec<_>>())
}
