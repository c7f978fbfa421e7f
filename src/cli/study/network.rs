//! `study dispatch`, `study flow` and `study reactive`.

use std::path::Path;

use crate::cli::options::{OutputOptions, ScenarioOptions};
use crate::cli::print::{self, count, figure};
use crate::error::{Result, listing};
use crate::market::reactive::{Indices, ReactivePrices};
use crate::study::{dispatch, flow, reactive};

pub(super) fn study_dispatch(case: &Path, output: &OutputOptions) -> Result<()> {
    let name = format!("{}-dispatch", case.file_stem().unwrap_or_default().display());
    let folder = output.folder(&name)?;
    let result = dispatch::solve(case)?;
    print::warnings(&result.provenance.warnings);
    result.write(folder)?;

    let summary = &result.summary;
    let mut lines = vec![
        ("Cost", format!("{} an hour", figure(summary.objective, 2))),
        (
            "Prices",
            format!("from {} to {} per MWh", figure(summary.min_price, 2), figure(summary.max_price, 2)),
        ),
        ("Congestion", count(summary.binding_branches, "branch binds", "branches bind")),
    ];
    if !summary.feasible {
        lines.push((
            "Infeasible",
            format!(
                "{} MW shed and {} MW spilled",
                figure(summary.shed_mw, 3),
                figure(summary.spilled_mw, 3)
            ),
        ));
    }
    output.conclude(
        &name,
        summary,
        &print::panel(&format!("DC optimal power flow of {}", case.display()), &lines),
    )
}

pub(super) fn study_flow(case: &Path, reactive_limits: bool, output: &OutputOptions) -> Result<()> {
    let name = format!("{}-flow", case.file_stem().unwrap_or_default().display());
    let flow::Study { summary, warnings, failure } = flow::run(case, reactive_limits, output.folder(&name)?)?;
    print::warnings(&warnings);
    let mut lines = vec![(
        "Converged",
        summary.iterations.map_or("no".to_owned(), |done| {
            format!("in {}", count(done as usize, "iteration", "iterations"))
        }),
    )];
    lines.extend(summary.loss_mw.map(|mw| ("Losses", format!("{} MW", figure(mw, 3)))));
    lines.extend(
        summary
            .min_vm
            .zip(summary.max_vm)
            .map(|(least, most)| ("Voltages", format!("from {least:.4} to {most:.4} per unit"))),
    );
    let limits = summary.buses_at_reactive_limit.zip(summary.buses_past_reactive_limit).map(|(at, past)| {
        if reactive_limits {
            format!("enforced; {} at one", count(at, "bus stands", "buses stand"))
        } else {
            format!("not enforced; {} one", count(past, "bus passes", "buses pass"))
        }
    });
    lines.extend(limits.map(|line| ("Reactive limits", line)));
    output.conclude(
        &name,
        &summary,
        &print::panel(&format!("AC power flow of {}", case.display()), &lines),
    )?;
    failure.map_or(Ok(()), Err)
}

pub(super) fn study_reactive(scenario: &ScenarioOptions, output: &OutputOptions) -> Result<()> {
    let scenario = scenario.load(|loader| loader)?;

    let name = format!("{}-reactive", scenario.name());
    let folder = output.folder(&name)?;
    let summary = print::while_busy("clearing", || reactive::run(&scenario, folder))?;
    print::warnings(&summary.warnings);
    let causes: Vec<&String> = summary.violations.iter().map(|violation| &violation.cause).collect();
    let violation = if causes.is_empty() {
        "none".to_owned()
    } else {
        format!("{:.6}: {}", summary.violation, listing(&causes, 3))
    };
    if !causes.is_empty() {
        print::warnings(&[format!(
            "nothing feasible was found; holding the voltages at units first, the violation is {violation}"
        )]);
    }
    let named = |names: &[&str], values: &[f64], decimals: usize| {
        names
            .iter()
            .zip(values)
            .map(|(name, &value)| format!("{name} {}", figure(value, decimals)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut lines = vec![
        (
            "Payment",
            format!(
                "{} to {} of {}",
                figure(summary.total_payment, 2),
                summary.selected,
                count(summary.units, "unit", "units")
            ),
        ),
        ("Prices", named(&ReactivePrices::NAMES, &summary.prices.list(), 3)),
        ("Violation", violation),
        ("Indices", named(&Indices::NAMES, &summary.indices.list(), 2)),
    ];
    lines.extend(summary.weighted_mean.map(|mean| ("Indices", format!("weighted mean {}", figure(mean, 3)))));
    lines.extend(summary.hhi.map(|hhi| ("Concentration", format!("HHI {hhi:.4} by unit"))));
    if let Some(stochastic) = &summary.stochastic {
        let expected = stochastic.expected_payment.map_or("none".to_owned(), |payment| figure(payment, 2));
        let (states, covered) =
            (count(stochastic.states, "state", "states"), 100.0 * stochastic.covered_probability);
        lines.push((
            "Outages",
            format!(
                "expected payment {expected} over {states}, which cover {covered:.1}% of the probability"
            ),
        ));
        lines.push((
            "Outages",
            format!(
                "{} with a violation, {} with shed load",
                stochastic.states_with_violation, stochastic.states_with_shed_load
            ),
        ));
    }
    output.conclude(
        &name,
        &summary,
        &print::panel(&format!("The reactive market of {}", scenario.name()), &lines),
    )
}
