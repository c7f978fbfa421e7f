//! `study market-power`.

mod merger;

use std::collections::{BTreeMap, BTreeSet};

use clap::Args;

use crate::cli::options::{OutputOptions, ScenarioOptions};
use crate::cli::print::{self, count, figure};
use crate::error::Result;
use crate::study::market_power::{self, Findings, Question, Standing};

const MOST_SHOWN: usize = 8;

#[derive(Args)]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Cover a season of this many days [default: the first day alone]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    days: Option<u32>,
    /// Also examine a merger of these firms: its screens, its equilibrium prices, and a remedy
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    merge: Vec<String>,
    /// Leave out the merger's equilibrium and the search for a remedy, which take most of the time
    #[arg(long, requires = "merge")]
    screens_only: bool,
    #[command(flatten)]
    output: OutputOptions,
}

pub(super) fn study(Arguments { scenario, days, merge, screens_only, output }: &Arguments) -> Result<()> {
    let scenario = scenario
        .load(|loader| days.iter().fold(loader, |loader, days| loader.set("simulation.days", days)))?;
    let question = Question { is_season: days.is_some(), merging: merge, screens_only: *screens_only };
    let name = format!("{}-market-power", scenario.name());
    let folder = output.folder(&name)?;
    let task = if merge.is_empty() || *screens_only {
        "trying each firm's best response"
    } else {
        "seeking the merger's equilibrium and a remedy"
    };
    let summary = print::while_busy(task, || market_power::run(&scenario, &question, folder))?;
    if summary.is_in_doubt() {
        print::warnings(&summary.warnings);
    } else {
        print::notes(&summary.warnings);
    }
    let (start, days) = (scenario.calendar().start, summary.study_days);
    let (when, period) = match days {
        1 => (format!("on {start}"), "the day".to_owned()),
        _ => (format!("over {days} days from {start}"), format!("{days} days")),
    };
    let heading = format!("Market power in {} {when}, day-ahead", scenario.name());
    let mut panels = vec![print::panel(&heading, &lines(&summary.before, &period))];
    if let Some(merger) = &summary.merger {
        panels
            .push(print::panel(&format!("After the merger {}", merger.firm), &lines(&merger.after, &period)));
        panels
            .push(print::panel("What the merger changes", &merger::lines(&summary.before, merger, &period)));
    }
    let account = panels.join("\n");
    output.conclude(&name, &summary, &account)
}

fn lines(findings: &Findings, period: &str) -> Vec<(&'static str, String)> {
    let index = |value: Option<f64>| value.map_or("undefined".to_owned(), |value| figure(value, 3));
    let mut lines = vec![
        (
            "As it bids",
            format!(
                "Lerner index {}; loads pay {} more in all than at true cost",
                index(findings.lerner),
                figure(findings.excess_payment, 0)
            ),
        ),
        (
            "At true cost",
            format!(
                "HHI {} by output and {} by capacity; a firm is pivotal in {}",
                index(findings.hhi),
                index(findings.hhi_by_capacity),
                count(findings.pivotal_hours as usize, "hour", "hours")
            ),
        ),
    ];
    let mut failed: BTreeMap<_, (BTreeSet<(u32, u32)>, &str)> = BTreeMap::new();
    for row in findings.local_power.iter().filter(|row| row.jointly_pivotal) {
        failed
            .entry((row.branch, row.from_bus, row.to_bus))
            .or_insert((BTreeSet::new(), &row.suppliers))
            .0
            .insert((row.day, row.hour));
    }
    lines.push((
        "Branches",
        format!(
            "{} binding, and {} failing the three-supplier test",
            findings.binding_branches,
            failed.len()
        ),
    ));
    lines.extend(failed.into_iter().take(MOST_SHOWN).map(|((branch, from, to), (hours, suppliers))| {
        (
            "Branches",
            format!(
                "  branch {branch}, bus {from} to {to}, in {}: {suppliers}",
                count(hours.len(), "hour", "hours")
            ),
        )
    }));

    let mut gainers: Vec<_> = findings
        .firms
        .iter()
        .filter_map(|Standing { seller, response }| {
            Some((seller, response.as_ref().filter(|response| response.gain > 0.0)?))
        })
        .collect();
    gainers.sort_by(|a, b| b.1.gain.total_cmp(&a.1.gain));
    lines.extend(gainers.iter().take(MOST_SHOWN).map(|(seller, response)| {
        let (share, gain) = (100.0 * seller.output_share.unwrap_or_default(), figure(response.gain, 0));
        (
            "Best response",
            format!(
                "{}, with {share:.1}% of output, gains {gain} in {period}, at a Lerner index of {}",
                response.firm,
                index(response.lerner)
            ),
        )
    }));
    match gainers.len() {
        0 => lines.push((
            "Best response",
            format!("no firm was found to gain in {period}, alone against rivals at true cost"),
        )),
        all if all > MOST_SHOWN => {
            lines.push(("Best response", format!("and {} more in the table of firms", all - MOST_SHOWN)))
        }
        _ => {}
    }
    lines
}
