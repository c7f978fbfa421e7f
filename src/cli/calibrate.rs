//! `calibrate`: fit keys to observed prices, with progress, and close with the errors before and after.

use std::io::IsTerminal;
use std::num::NonZero;

use clap::Args;

use super::interrupt::Interrupt;
use super::options::{OutputOptions, ScenarioOptions};
use super::print::{self, count, figure};
use crate::calibration::{Calibration, Errors, FITTED, Plan, Progress, Summary, Watcher};
use crate::error::Result;
use crate::report::{errors_in_words, spreads_in_words};
use crate::results::ObservedSummary;
use crate::scenario::observed::{CalibrationPlan, DateRange, FitRange};
use crate::sweep::Start;

/// Where there is no terminal for a bar, a line is printed about so many times.
const PROGRESS_LINES: usize = 40;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// A key to fit and its range, as in bidding.markup=0..0.5; may be repeated
    #[arg(long, value_name = "KEY=LOW..HIGH")]
    fit: Vec<FitRange>,
    /// Keep these dates out of the fit and test on them, as in 2019-09-01..2019-09-30; may be repeated
    #[arg(long, value_name = "FROM..TO")]
    test: Vec<DateRange>,
    /// The most sets of values to try [default: 100, and 200 for each key]
    #[arg(long, value_name = "N")]
    evaluations: Option<NonZero<u32>>,
    /// The size of the first steps, as a share of each range. A small one searches near the scenario's values [default: 0.25]
    #[arg(long, value_name = "SHARE")]
    step: Option<f64>,
    /// The seed of the search. Every run has the scenario's own [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Simulate this many days, in place of the scenario's
    #[arg(long, value_name = "N")]
    days: Option<u32>,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    /// Keep the runs that the folder has, and go on
    #[arg(long, conflicts_with = "force")]
    resume: bool,
    #[command(flatten)]
    output: OutputOptions,
}

pub(super) fn calibrate(arguments: &Arguments) -> Result<()> {
    let Arguments { scenario, fit, test, evaluations, step, seed, days, jobs, resume, output } = arguments;
    let loader = days.iter().fold(scenario.loader(), |loader, days| loader.set("simulation.days", days));
    let asked = CalibrationPlan {
        fit: fit.clone(),
        test: test.clone(),
        evaluations: evaluations.map(NonZero::get),
        seed: *seed,
        step: *step,
    };
    let plan = Plan::new(&loader, asked, *jobs)?;
    print::warnings(plan.scenario.warnings());
    let (name, budget) = (format!("{}-calibration", plan.scenario.name()), plan.budget);
    let interrupt = Interrupt::catch()?;
    let calibration = Calibration::open(plan, &output.path(&name), Start::chosen(output.force, *resume))?;
    if *resume {
        print::aside(format_args!(
            "going on with {}",
            count(calibration.earlier_runs(), "finished run", "finished runs")
        ));
    }

    let bar = print::progress("{msg}evaluation", budget as u64);
    let progress = |Progress { evaluations, least_error }| {
        bar.set_position(evaluations as u64);
        bar.set_message(format!("least error {least_error:.4}, "));
        if !std::io::stderr().is_terminal() && evaluations.is_multiple_of(budget.div_ceil(PROGRESS_LINES)) {
            print::aside(format_args!(
                "evaluation {evaluations} of at most {budget}, least error {least_error:.4}"
            ));
        }
    };
    let summary = calibration.run(&Watcher { progress: &progress, must_stop: &|| interrupt.is_asked() })?;
    drop(bar);
    print::warnings(&summary.warnings);
    let layer = output.path(&name).join(FITTED);
    let account =
        format!("{}\nTo use the fitted values, add --config {}", account(&summary), layer.display());
    output.conclude(&name, &summary, &account)
}

fn account(summary: &Summary) -> String {
    let mut lines = Vec::new();
    for key in &summary.keys {
        let Some(value) = summary.fitted.get(&key.key).and_then(serde_json::Value::as_f64) else { continue };
        let start = key.start.map_or(String::new(), |start| format!(", was {start}"));
        lines.push(("Fitted", format!("{} = {value} (in {}..{}{start})", key.key, key.low, key.high)));
    }
    let mut compare = |label: &'static str, part: fn(&Errors) -> Option<&ObservedSummary>| {
        let Some((before, after)) = part(&summary.before).zip(part(&summary.after)) else {
            return lines
                .push((label, "none, so the error on other dates is not known; see --test".to_owned()));
        };
        lines.extend([
            (label, format!("{} hours", figure(after.hours.ceil(), 0))),
            (label, format!("before: {}", errors_in_words(before))),
            (label, format!("after:  {}", errors_in_words(after))),
            (label, format!("        {}", spreads_in_words(after))),
        ]);
    };
    compare("Fitted dates", |errors| Some(&errors.fit));
    compare("Test dates", |errors| errors.test.as_ref());
    let heading = format!(
        "{}: {} fitted in {}",
        summary.name,
        count(summary.keys.len(), "key", "keys"),
        count(summary.evaluations, "evaluation", "evaluations")
    );
    print::panel(&heading, &lines)
}
