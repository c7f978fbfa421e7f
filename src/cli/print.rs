//! Writing to the terminal.

use std::fmt::Display;
use std::io::{ErrorKind, Write, stderr, stdout};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::error::{Error, Result};
pub(super) use crate::report::{count, figure};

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
    for warning in warnings {
        aside(format_args!(
            "{}: {warning}",
            if crate::results::is_note(warning) { "note" } else { "warning" }
        ));
    }
}

/// The limits of a study that has found what it looked for.
pub(super) fn notes(notes: &[String]) {
    notes.iter().for_each(|note| aside(format_args!("note: {note}")));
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

/// A bar on a terminal, which goes when it is dropped.
pub(super) fn progress(unit: &str, length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template(&format!(
        "{unit} {{pos}}/{{len}} {{wide_bar}} {{elapsed}}, about {{eta}} left"
    ))
    .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear);
    bar.tick();
    bar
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
