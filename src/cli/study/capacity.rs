//! `study capacity` and `study adequacy`.

use crate::cli::options::{OutputOptions, ScenarioOptions};
use crate::cli::print::{self, count, figure};
use crate::error::Result;
use crate::study::standing::{Figures, Indices};
use crate::study::{adequacy, capacity};

const MOST_CAPABILITIES_SHOWN: usize = 8;

pub(super) fn study_capacity(scenario: &ScenarioOptions, output: &OutputOptions) -> Result<()> {
    let scenario = scenario.load(|loader| loader)?;
    let name = format!("{}-capacity", scenario.name());
    let folder = output.folder(&name)?;
    let summary = print::while_busy("clearing", || capacity::run(&scenario, folder))?;
    let cleared = &summary.cleared;
    print::warnings(&cleared.figures.warnings);

    let mut lines = vec![(
        "Auction",
        format!(
            "{} MW at {} per MW and day, for {} a day",
            figure(cleared.cleared_mw, 2),
            figure(cleared.price, 2),
            figure(cleared.daily_payment, 0)
        ),
    )];
    if cleared.shortfall_mw > 0.0 {
        lines.push((
            "Auction",
            format!(
                "too few offers: {} MW short of the {} required",
                figure(cleared.shortfall_mw, 2),
                figure(summary.required_mw, 2)
            ),
        ));
    }
    lines.extend(adequacy_lines(&cleared.figures));
    for retailer in &summary.retailers {
        let [dr, ee, own, price] =
            [retailer.incentive_dr, retailer.incentive_ee, retailer.generation_mw, retailer.offer_price]
                .map(|value| figure(value, 2));
        let cap = if retailer.at_price_cap { " (the price cap)" } else { "" };
        lines.push((
            "Retailers",
            format!(
                "{} offers {} MW at {price}{cap}, and sells {}",
                retailer.name,
                figure(retailer.ucap_mw, 3),
                figure(retailer.awarded_mw, 3)
            ),
        ));
        lines.push((
            "Retailers",
            format!(
                "  incentives {dr} and {ee}, own generation {own} MW, objective {}",
                figure(retailer.objective, 2)
            ),
        ));
    }
    if !summary.settled {
        lines.push(("Retailers", "they did not settle, so these figures are no equilibrium".to_owned()));
    }
    if let Some(without) = &summary.without_retailers {
        let saving = without.expected_yearly_cost - cleared.expected_yearly_cost;
        lines.push((
            "Without them",
            format!(
                "{} MW at {}; {}",
                figure(without.cleared_mw, 2),
                figure(without.price, 2),
                indices(&without.figures.indices)
            ),
        ));
        lines.push((
            "Without them",
            format!(
                "the expected yearly cost is {} {}",
                figure(saving.abs(), 0),
                if saving < 0.0 { "lower" } else { "higher" }
            ),
        ));
    }
    output.conclude(
        &name,
        &summary,
        &print::panel(&format!("The capacity auction of {}", scenario.name()), &lines),
    )
}

pub(super) fn study_adequacy(
    scenario: &ScenarioOptions,
    asked: &[String],
    output: &OutputOptions,
) -> Result<()> {
    let scenario = scenario.load(|loader| loader)?;
    let name = format!("{}-adequacy", scenario.name());
    let folder = output.folder(&name)?;
    let summary = print::while_busy("assessing", || adequacy::run(&scenario, asked, folder))?;
    print::warnings(&summary.figures.warnings);

    let span =
        summary.days.map_or(String::new(), |days| format!(", over {}", count(days as usize, "day", "days")));
    let mut lines = vec![(
        "Balance",
        format!(
            "{} MW for a peak of {} MW{span}",
            figure(summary.capacity_mw, 1),
            figure(summary.peak_mw, 1)
        ),
    )];
    lines.extend(adequacy_lines(&summary.figures));
    for capability in summary.elcc.iter().filter(|_| summary.elcc.len() <= MOST_CAPABILITIES_SHOWN) {
        let carried =
            capability.elcc_mw.zip(capability.standard_error).map(|(mw, error)| with_error(mw, error, 2));
        lines.extend(carried.map(|mw| {
            ("ELCC", format!("{} carries {mw} MW with its {}", capability.resource, figure(capability.mw, 2)))
        }));
    }
    output.conclude(&name, &summary, &print::panel(&format!("The adequacy of {}", scenario.name()), &lines))
}

fn with_error(value: f64, standard_error: f64, decimals: usize) -> String {
    if standard_error > 0.0 {
        format!("{} ± {}", figure(value, decimals), figure(standard_error, decimals))
    } else {
        figure(value, decimals)
    }
}

fn indices(indices: &Indices) -> String {
    format!(
        "LOLE {} days, EENS {} MWh",
        with_error(indices.lole_days, indices.lole_days_standard_error, 4),
        with_error(indices.eens_mwh, indices.eens_mwh_standard_error, 1)
    )
}

fn adequacy_lines(figures: &Figures) -> Vec<(&'static str, String)> {
    let missed =
        |target_met: Option<bool>| if target_met == Some(false) { "; the target is missed" } else { "" };
    let method = if figures.samples == 0 {
        "exact on one node".to_owned()
    } else {
        count(figures.samples as usize, "sample", "samples")
    };
    let mut lines = vec![
        ("A year", format!("{}{}", indices(&figures.indices), missed(figures.target_met))),
        (
            "A year",
            format!(
                "{} hours with a loss; {method}",
                with_error(figures.indices.lole_hours, figures.indices.lole_hours_standard_error, 4)
            ),
        ),
    ];
    lines.extend(figures.storms.iter().map(|storm| {
        ("Storms", format!("{}: {}{}", storm.name, indices(&storm.indices), missed(storm.target_met)))
    }));
    lines.extend(figures.best_bus.map(|bus| ("Best bus", format!("a new MW helps most at bus {bus}"))));
    lines
}
