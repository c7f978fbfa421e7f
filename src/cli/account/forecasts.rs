//! The closing summary's lines on forecasts and backtests.

use crate::cli::print::figure;
use crate::results::Summary;
use crate::scenario::{OutlookMethod, OutlookSource, Scenario};

pub(super) fn lines(scenario: &Scenario, summary: &Summary) -> Vec<(&'static str, String)> {
    let (Some(capture), Some(prices)) = (summary.capture, &scenario.prices) else { return Vec::new() };
    let lacks_eve = !prices.day_ahead.covers(0);
    let basis = match (&scenario.planning.outlook, &scenario.planning.method) {
        (_, OutlookMethod::Perfect) => {
            return vec![("Capture", "100%, as portfolios knew each day beforehand".to_owned())];
        }
        (OutlookSource::File(_), _) => "the outlook's file",
        (_, OutlookMethod::Forecasts { .. }) => "your forecasts",
        (_, OutlookMethod::Model) if lacks_eve => "the model, which had no prices to go by on day 1",
        (_, OutlookMethod::Model) => "the model",
        (_, OutlookMethod::PastDays) if lacks_eve => "past days, and day 1 on its own prices",
        (_, OutlookMethod::PastDays) => "past days",
    };
    let share = figure(100.0 * capture, 1);
    vec![(
        "Capture",
        format!("{share}% of the portfolios' profit with perfect foresight, planning on {basis}"),
    )]
}
