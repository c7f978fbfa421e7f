//! The report of a calibration: its errors before and after, and how the search went.

use super::chart::{COLOURS, Chart, Point, Shape};
use super::observed::{errors_in_words, spreads_in_words};
use super::page::{Page, Section};
use super::words::count;
use crate::error::Result;
use crate::results::{ObservedSummary, Stored};

const ERROR_AXIS: &str = "Mean absolute error";
/// A chart of a key shows no more evaluations than this.
const MOST_DOTS: usize = 300;

pub(super) fn add(stored: &Stored, page: &mut Page) -> Result<()> {
    let summary = &stored.summary;
    let evaluations = summary["evaluations"].as_u64().unwrap_or(0) as usize;
    page.subtitle = format!("A calibration with {}", count(evaluations, "evaluation", "evaluations"));
    for (part, dates) in [("fit", "On the fitted dates"), ("test", "On the test dates")] {
        let errors = |when: &str| serde_json::from_value::<ObservedSummary>(summary[when][part].clone()).ok();
        page.findings.push(match errors("before").zip(errors("after")) {
            Some((before, after)) => format!(
                "{dates}, before: {}. After: {}; {}.",
                errors_in_words(&before),
                errors_in_words(&after),
                spreads_in_words(&after)
            ),
            None => "No dates were kept out of the fit, so the error on other dates is not known.".to_owned(),
        });
    }
    let against_error = |column: &str| -> Result<Vec<Point>> {
        let rows = stored.rows("evaluations", [], [column, "mae"])?;
        Ok(rows
            .into_iter()
            .map(|(_, [value, error])| (value, error))
            .filter(|point| !point.1.is_nan())
            .collect())
    };
    let mut least = f64::INFINITY;
    let mut course = against_error("evaluation")?;
    for (_, error) in &mut course {
        least = least.min(*error);
        *error = least;
    }
    let mut charts = vec![Chart::new("The least error so far", "Evaluation", ERROR_AXIS).with(
        "",
        COLOURS[0],
        Shape::Line(course),
    )];
    for (key, value) in summary["fitted"].as_object().into_iter().flatten() {
        let mut tried = against_error(key)?;
        tried.sort_by(|a, b| a.1.total_cmp(&b.1));
        let shown = tried.iter().copied().step_by(tried.len().div_ceil(MOST_DOTS).max(1)).collect();
        charts.push(
            Chart::new(&format!("{key} = {value}"), "Value", ERROR_AXIS)
                .with("tried, with other keys changed too", COLOURS[0], Shape::Dots(shown))
                .with("fitted", COLOURS[1], Shape::Upright(value.as_f64().unwrap_or(f64::NAN))),
        );
    }
    page.sections.extend(Section::new("The search", String::new(), charts));
    Ok(())
}
