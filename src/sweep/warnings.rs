//! The warnings of a sweep's runs, gathered so that each kind is said once.

use super::grid::Plan;
use super::outcome::Outcome;

/// More kinds than this are left to `runs.csv`.
const MOST_KINDS: usize = 12;

/// Warnings that differ only in their figures.
struct Kind<'a> {
    words: String,
    /// The first run that gave one, and its text.
    first: (usize, &'a str),
    runs: usize,
}

pub(super) fn gather(plan: &Plan, outcomes: &[Option<Outcome>]) -> Vec<String> {
    let mut kinds: Vec<Kind> = Vec::new();
    let mut has_more = false;
    for (run, outcome) in outcomes.iter().enumerate() {
        for warning in outcome.iter().flat_map(Outcome::warnings) {
            let words = warning.replace(|character: char| character.is_ascii_digit(), "");
            match kinds.iter().position(|kind| kind.words == words) {
                Some(known) => kinds[known].runs += 1,
                None if kinds.len() < MOST_KINDS => {
                    kinds.push(Kind { words, first: (run, warning), runs: 1 })
                }
                None => has_more = true,
            }
        }
    }
    let sentence = |Kind { first: (run, warning), runs, .. }: Kind| {
        let (setting, seed) = plan.run(run);
        format!("in {runs} of {} runs, first in {}, seed {seed}: {warning}", plan.runs(), plan.label(setting))
    };
    let rest = has_more.then(|| "the runs gave more warnings, and runs.csv has them all".to_owned());
    kinds.into_iter().map(sentence).chain(rest).collect()
}
