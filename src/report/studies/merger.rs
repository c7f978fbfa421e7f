//! A merger's equilibrium and its remedy, from the `merger` of a study's summary.

use serde_json::Value;

use crate::report::chart::Chart;
use crate::report::words::{amount, figure};

/// What loads pay per MWh in an outcome, and its regret as text.
fn price_and_regret(outcome: &Value) -> Option<(f64, String)> {
    Some((outcome["paid_price"].as_f64()?, format!("{:.1}%", 100.0 * outcome["regret"].as_f64()?)))
}

pub(super) fn findings(merger: &Value) -> Vec<String> {
    [effect(merger), remedy(merger)].into_iter().flatten().collect()
}

fn effect(merger: &Value) -> Option<String> {
    let equilibrium = &merger["equilibrium"];
    let (before, regret_before) = price_and_regret(&equilibrium["before"])?;
    let (after, regret_after) = price_and_regret(&equilibrium["after"])?;
    let verdict = if equilibrium["is_equilibrium"] == true {
        "so both are equilibria to within 5%"
    } else {
        "which is above 5%, so these prices are not an equilibrium"
    };
    Some(format!(
        "With firms bidding {}, the merger {} takes the price that loads pay from {} to {} per MWh, and changes welfare \
         by {}. Regret is {regret_before} before and {regret_after} after, {verdict}.",
        equilibrium["strategy"].as_str()?,
        merger["firm"].as_str()?,
        figure(before, 2),
        figure(after, 2),
        amount(equilibrium["welfare_change"].as_f64()?)
    ))
}

fn remedy(merger: &Value) -> Option<String> {
    let remedy = &merger["remedy"];
    let Some((price, regret)) = price_and_regret(remedy) else {
        let is_missing = merger["remedy_status"] == "none_found";
        return is_missing.then(|| "No divestiture was found that undoes the rise in price.".to_owned());
    };
    let units: Vec<&str> = remedy["units"].as_array()?.iter().filter_map(Value::as_str).collect();
    let party = remedy["whole_party"]
        .as_str()
        .map(|party| format!(" That is all that {party} brings to the merger."));
    Some(format!(
        "The smallest divestiture that was found to undo the rise is of {} MW ({}), after which loads pay {}, with regret {regret}.{}",
        amount(remedy["mw"].as_f64()?),
        units.join(", "),
        figure(price, 2),
        party.unwrap_or_default()
    ))
}

pub(super) fn prices(merger: &Value) -> Option<Chart> {
    let equilibrium = &merger["equilibrium"];
    let cases =
        [("before", &equilibrium["before"]), ("after", &equilibrium["after"]), ("remedy", &merger["remedy"])];
    let bar = |(case, outcome)| {
        price_and_regret(outcome).map(|(price, regret)| (format!("{case}, regret {regret}"), price))
    };
    let bars: Vec<(String, f64)> = cases.into_iter().filter_map(bar).collect();
    (!bars.is_empty())
        .then(|| Chart::ranking("The price that loads pay, by the merger", "Money per MWh", bars))
}
