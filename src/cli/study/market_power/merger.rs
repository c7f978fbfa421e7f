//! What the study prints of a merger's effect.

use crate::cli::print::{count, figure};
use crate::error::listing;
use crate::study::market_power::{Findings, Merger, RemedyStatus, Review};

const MOST_UNITS_NAMED: usize = 8;

pub(super) fn lines(before: &Findings, merger: &Merger, period: &str) -> Vec<(&'static str, String)> {
    let screens = &merger.screens;
    let measures = [
        ("capacity", before.hhi_by_capacity, screens.hhi_by_capacity_change, screens.flagged_by_capacity),
        ("output", before.hhi, screens.hhi_change, screens.flagged_by_output),
    ];
    let screen = |(measure, hhi, rise, is_flagged): (&str, Option<f64>, Option<f64>, bool)| {
        let (hhi, rise) = hhi.zip(rise)?;
        let [before, after, rise] = [hhi, hhi + rise, rise].map(|index| figure(index, 3));
        let verdict = if is_flagged { "above" } else { "within" };
        let line = format!(
            "HHI by {measure} from {before} to {after}, a rise of {rise}: {verdict} the agencies' thresholds"
        );
        Some(("Screens", line))
    };
    let mut lines: Vec<_> = measures.into_iter().filter_map(screen).collect();
    if let Some(review) = &merger.review {
        let label = if review.equilibrium.is_equilibrium { "Equilibrium" } else { "No equilibrium" };
        lines.extend(equilibrium(review, period).into_iter().map(|line| (label, line)));
        lines.extend(remedy(review).into_iter().map(|line| ("Remedy", line)));
    }
    lines
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn equilibrium(Review { equilibrium, .. }: &Review, period: &str) -> Vec<String> {
    let (method, before, after) = (&equilibrium.method, &equilibrium.before, &equilibrium.after);
    let welfare = match figure(equilibrium.welfare_change.abs(), 0) {
        change if change == "0" => "welfare is unchanged".to_owned(),
        change if equilibrium.welfare_change < 0.0 => format!("welfare falls by {change} in {period}"),
        change => format!("welfare rises by {change} in {period}"),
    };
    let verdict =
        if equilibrium.is_equilibrium { "" } else { ": above 5%, so these prices are not an equilibrium" };
    let bidders =
        if method.is_from_scenario { "the scenario's firms bid" } else { "the study had every firm bid" };
    vec![
        format!(
            "loads pay {} per MWh before and {} after",
            figure(before.paid_price, 2),
            figure(after.paid_price, 2)
        ),
        format!(
            "the mean price goes from {} to {}, and {welfare}",
            figure(before.mean_price, 2),
            figure(after.mean_price, 2)
        ),
        format!("regret {} before and {} after{verdict}", percent(before.regret), percent(after.regret)),
        format!(
            "{bidders} {} for {} days, repeating the study's; the last {} count",
            method.strategy, method.days, method.measured_days
        ),
    ]
}

fn remedy(review: &Review) -> Vec<String> {
    let tried = count(review.trials.len(), "divestiture", "divestitures");
    let Some(remedy) = &review.remedy else {
        return vec![match review.remedy_status {
            RemedyStatus::NotNeeded => {
                "none sought, as the price that loads pay rises by no more than 1%".to_owned()
            }
            _ => format!("none found: no sale to one new firm undoes the rise in price, of {tried} tried"),
        }];
    };
    let mut lines = vec![format!(
        "sell {} ({} MW) to a new firm: loads then pay {}, with regret {}",
        listing(&remedy.units, MOST_UNITS_NAMED),
        figure(remedy.mw, 0),
        figure(remedy.outcome.paid_price, 2),
        percent(remedy.outcome.regret)
    )];
    lines.extend(
        remedy.whole_party.iter().map(|party| format!("that is all that {party} brings to the merger")),
    );
    lines.push(if review.remedy_search_is_exhaustive {
        "no smaller sale of whole units undoes the rise".to_owned()
    } else {
        format!("it is the smallest of {tried} tried that undoes the rise; a smaller one may exist")
    });
    lines
}
