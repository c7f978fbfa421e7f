//! Writing to the terminal, and figures as a person reads them.

use std::fmt::Display;
use std::io::{ErrorKind, Write, stderr, stdout};
use std::time::Duration;

use indicatif::ProgressBar;

use crate::error::{Error, Result};

/// On standard output. A reader that has gone away, as `head` does, is no failure.
pub(super) fn answer(text: &str) -> Result<()> {
    match stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::failure(format_args!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// A line on standard error. If that fails there is nowhere left to say so.
pub(super) fn aside(line: impl Display) {
    let _ = writeln!(stderr(), "{line}");
}

pub(super) fn warnings(warnings: &[String]) {
    warnings.iter().for_each(|warning| aside(format_args!("warning: {warning}")));
}

/// Shows a spinner on a terminal for as long as the work takes.
pub(super) fn while_busy<T>(doing: &'static str, work: impl FnOnce() -> T) -> T {
    let spinner = ProgressBar::new_spinner().with_message(doing);
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(Duration::from_millis(200));
    }
    let result = work();
    spinner.finish_and_clear();
    result
}

/// With commas between the thousands.
pub(super) fn figure(value: f64, decimals: usize) -> String {
    let mut text = format!("{:.decimals$}", value.abs());
    let is_zero = !text.contains(|digit: char| ('1'..='9').contains(&digit));
    for position in (1..text.find('.').unwrap_or(text.len())).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    if value < 0.0 && !is_zero { format!("-{text}") } else { text }
}

/// Such as "1 bus" or "24 buses".
pub(super) fn count(number: usize, one: &str, many: &str) -> String {
    format!("{} {}", figure(number as f64, 0), if number == 1 { one } else { many })
}

/// A heading and labelled lines under it. A label that repeats the last is left blank.
pub(super) fn panel(heading: &str, lines: &[(&str, String)]) -> String {
    let width = lines.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    let mut text = format!("{heading}\n\n");
    for (index, (label, line)) in lines.iter().enumerate() {
        let label = if index > 0 && lines[index - 1].0 == *label { "" } else { label };
        text += &format!("  {label:width$}  {line}\n");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::figure;

    #[test]
    fn figures_are_grouped_by_thousands() {
        assert_eq!(
            [figure(-1_234_567.891, 2), figure(999.0, 0), figure(1000.0, 0), figure(-0.001, 1)],
            ["-1,234,567.89", "999", "1,000", "0.0"]
        );
    }
}
