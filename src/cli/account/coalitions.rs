//! The closing summary's lines on coalitions.

use crate::cli::print::{count, figure};
use crate::results::Summary;
use crate::scenario::{FormationRule, Scenario};

fn with_error(money: f64, error: Option<f64>) -> String {
    let error = error.map_or(String::new(), |error| format!(" (standard error {})", figure(error, 2)));
    format!("{}{error}", figure(money, 2))
}

pub(super) fn lines(scenario: &Scenario, summary: &Summary) -> Vec<(&'static str, String)> {
    let mut lines = gain(summary);
    if scenario.coalitions.are_possible() {
        lines.extend(surpluses(summary));
    } else if !summary.coalitions.is_empty() {
        lines.push(format!("surplus {} over bidding apart", figure(summary.realised_surplus, 2)));
    }
    if scenario.coalitions.formation != FormationRule::Fixed {
        lines.extend(formation(summary));
    }
    lines.into_iter().map(|line| ("Coalitions", line)).collect()
}

fn gain(summary: &Summary) -> Vec<String> {
    let Some(gain) = summary.gain else { return Vec::new() };
    let mut lines =
        vec![format!("members gained {} over a twin run apart", with_error(gain, summary.gain_error))];
    if let Some((saved, transferred)) =
        summary.gain_saved.zip(summary.gain_transferred.filter(|&money| money != 0.0))
    {
        lines.push(format!(
            "of that {} was saved, and {} transferred from others through prices",
            figure(saved, 2),
            figure(transferred, 2)
        ));
    }
    lines
}

fn surpluses(summary: &Summary) -> Vec<String> {
    let mut lines = vec![format!(
        "realised surplus {} at unchanged prices",
        with_error(summary.realised_surplus, summary.realised_error)
    )];
    if let Some((validated, relief)) = summary.validated_surplus.zip(summary.risk_relief) {
        let validated = with_error(validated, summary.validated_error);
        lines.push(format!("validated surplus {validated}, and risk relief {}", figure(relief, 2)));
    }
    let [surplus, lower, upper] =
        [summary.surplus, summary.surplus_lower, summary.surplus_upper].map(|money| figure(money, 2));
    lines.push(format!("planned surplus {surplus} (solver's bounds {lower} to {upper})"));
    lines
}

fn formation(summary: &Summary) -> Vec<String> {
    /// The names of more groups than this would fill the screen.
    const MOST_NAMED: usize = 4;

    let standing = match summary.coalitions.len() {
        0 => "none".to_owned(),
        1..=MOST_NAMED => summary.coalitions.join(", "),
        many => count(many, "coalition", "coalitions"),
    };
    let mut lines = vec![format!(
        "{} and {}; on the last day {standing}",
        count(summary.merges as usize, "merge", "merges"),
        count(summary.splits as usize, "split", "splits")
    )];
    if summary.moves_screened > 0 {
        lines.push(format!(
            "{} valued in full, and {} screened out",
            count(summary.moves_solved as usize, "move", "moves"),
            figure(summary.moves_screened as f64, 0)
        ));
        lines.push("screening is a heuristic: with screening = false other groups may form".to_owned());
    }
    lines
}
