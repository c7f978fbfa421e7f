//! The part of `check` that shows how each series was read, so that a misreading is seen before a run.

use super::print::{self, count, figure};
use crate::error::listing;
use crate::scenario::{SeriesReport, Statistics};

const MOST_FILLS_LISTED: usize = 12;

/// A panel for each series, with a blank line before it.
pub(super) fn panels(reports: &[SeriesReport]) -> String {
    reports.iter().map(|report| format!("\n{}", panel(report).replacen("\n\n", "\n", 1))).collect()
}

fn panel(report: &SeriesReport) -> String {
    let with = |text: String, more: &[Option<String>]| {
        more.iter().flatten().fold(text, |text, more| format!("{text}, {more}"))
    };
    let source = report.source.map_or(String::new(), |source| format!(" ({source})"));
    let unit = report.unit.as_ref().map(|unit| format!("in {unit}"));
    let zone = match (&report.timezone, &report.read_onto) {
        (Some(own), Some(standard)) if own != standard => format!("{own}, read onto {standard}"),
        (Some(own), _) => own.clone(),
        (None, _) => "none, so its times are taken as they stand".to_owned(),
    };
    let span_notes = [
        report.typical_year.then(|| "a typical year".to_owned()),
        report.repeats.then(|| "repeating".to_owned()),
    ];
    let mut lines = vec![
        ("Column", with(format!("\"{}\"", report.column), &[unit, report.conversion.clone()])),
        ("Time", format!("\"{}\"", report.time_columns.join("\", \""))),
        ("Time zone", zone),
        ("Step", report.step.clone()),
        ("Span", with(format!("{} to {}", report.first, report.last), &span_notes)),
    ];
    let (run, whole_file) = (values(report.run), values(report.whole_file));
    if run == whole_file {
        lines.push(("Values", run));
    } else {
        lines.extend([
            ("Values", format!("{run} in the run")),
            ("Values", format!("{whole_file} in the file")),
        ]);
    }
    lines.push(("Filled", fills(report)));
    print::panel(&format!("{} from {}{source}", report.key, report.file), &lines)
}

fn values(Statistics { least, mean, greatest }: Statistics) -> String {
    let decimals = if least.abs().max(greatest.abs()) < 2.0 { 4 } else { 2 };
    let [least, mean, greatest] = [least, mean, greatest].map(|value| figure(value, decimals));
    format!("least {least}, mean {mean}, greatest {greatest}")
}

fn fills(report: &SeriesReport) -> String {
    if report.keeps_gaps() {
        return "nothing, as times without a value are not compared".to_owned();
    }
    if report.filled.is_empty() {
        return "no gaps".to_owned();
    }
    let hours = |hours: f64| {
        if hours.fract() == 0.0 {
            count(hours as usize, "hour", "hours")
        } else {
            format!("{} hours", figure(hours, 2))
        }
    };
    let each: Vec<String> =
        report.filled.iter().map(|fill| format!("{} from {}", hours(fill.hours), fill.from)).collect();
    format!(
        "{} {} in {}: {}",
        hours(report.filled.iter().map(|fill| fill.hours).sum()),
        if report.gaps == "hold" { "held" } else { "interpolated" },
        count(each.len(), "gap", "gaps"),
        listing(&each, MOST_FILLS_LISTED)
    )
}
