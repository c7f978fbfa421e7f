//! The closing summary's lines on the run's last days: their prices, and whether those are an equilibrium.

use crate::cli::print::{count, figure};
use crate::error::listing;
use crate::results::{Summary, TOLERATED_REGRET};
use crate::scenario::Scenario;

const MOST_FIRMS_SHOWN: usize = 5;

pub(super) fn lines(_: &Scenario, summary: &Summary) -> Vec<(&'static str, String)> {
    let Some((window, regret)) = summary.window.as_ref().zip(summary.regret) else { return Vec::new() };
    let paid = window
        .paid_price
        .map_or(String::new(), |price| format!(", and loads pay {} per MWh", figure(price, 2)));
    let days = if window.days == 1 {
        "on the last day".to_owned()
    } else {
        format!("over the last {}", count(window.days as usize, "day", "days"))
    };
    let percent = |regret: f64| format!("{}%", figure(100.0 * regret, 1));
    let mut high: Vec<(&String, f64)> = summary
        .regrets
        .iter()
        .map(|(firm, &regret)| (firm, regret))
        .filter(|&(_, regret)| regret > TOLERATED_REGRET)
        .collect();
    high.sort_by(|a, b| b.1.total_cmp(&a.1));
    let high: Vec<String> =
        high.into_iter().map(|(firm, regret)| format!("{firm} {}", percent(regret))).collect();
    let verdict = if high.is_empty() {
        format!("the largest regret is {}: no firm would gain more by another fixed rule", percent(regret))
    } else {
        format!(
            "these prices are not an equilibrium; regret is above 5% for {}",
            listing(&high, MOST_FIRMS_SHOWN)
        )
    };
    vec![
        ("Equilibrium", format!("{days} the mean price is {}{paid}", figure(window.mean_price, 2))),
        ("Equilibrium", verdict),
    ]
}
