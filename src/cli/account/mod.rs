//! What a run closes with: its summary, as a reader wants to know it.

mod assets;
mod coalitions;
mod equilibrium;
mod forecasts;
mod observed;
mod ownership;
mod retail;

use super::print::{self, count, figure};
use crate::error::listing;
use crate::market::concentration::{LARGE_SHARES, verdict};
use crate::market::design::Pricing;
use crate::results::Summary;
use crate::scenario::Scenario;

const MOST_PROFITS_SHOWN: usize = 10;
const MOST_LEARNERS_SHOWN: usize = 5;
const MOST_CAUSES_SHOWN: usize = 3;

pub(super) fn account(scenario: &Scenario, summary: &Summary) -> String {
    let hours = figure(f64::from(summary.days) * 24.0, 0);
    let real_time = summary
        .mean_real_time_price
        .map_or(String::new(), |price| format!(", real time {}", figure(price, 2)));
    let mut lines = vec![
        ("Prices", format!("mean day-ahead {}{real_time} per MWh", figure(summary.mean_price, 2))),
        (
            "Prices",
            format!(
                "day-ahead from {} to {}, with congestion in {} of {hours} hours",
                figure(summary.min_price, 2),
                figure(summary.max_price, 2),
                figure(summary.congested_hours.into(), 0)
            ),
        ),
    ];
    lines.extend(observed::lines(summary));
    lines.push(("Shed load", shortage(summary)));
    if summary.spilled_mwh > 0.0 {
        lines.push(("Spilled", format!("{} MWh of fixed output", figure(summary.spilled_mwh, 1))));
    }
    lines.extend(operation(scenario, summary));
    for part in [ownership::lines, coalitions::lines, forecasts::lines, assets::lines, retail::lines] {
        lines.extend(part(scenario, summary));
    }
    lines.extend(reactive(summary, &hours).into_iter().map(|line| ("Reactive", line)));
    lines.extend(capacity(summary).into_iter().map(|line| ("Capacity", line)));
    if summary.response_called_mwh > 0.0 {
        let (called, delivered) = (
            summary.response_called_mwh,
            100.0 * summary.response_delivered_mwh / summary.response_called_mwh,
        );
        lines.push((
            "Response",
            format!(
                "{delivered:.1}% delivered of {} MWh called; penalties {}",
                figure(called, 1),
                figure(summary.penalties, 0)
            ),
        ));
    }
    lines.extend(concentration(summary, &hours).into_iter().map(|line| ("Concentration", line)));
    if let Some(rule) = scenario.mitigation {
        lines.push((
            "Mitigation",
            format!(
                "the {} rule lowered {}",
                rule.name(),
                count(summary.mitigated_offers as usize, "hourly offer", "hourly offers")
            ),
        ));
    }
    lines.extend(learning(summary).into_iter().map(|line| ("Learning", line)));
    lines.extend(equilibrium::lines(scenario, summary));
    lines.extend(profits(summary).into_iter().map(|line| ("Profits", line)));
    let heading = format!(
        "{}: {} from {}, seed {}",
        summary.name,
        count(summary.days as usize, "day", "days"),
        scenario.calendar().start,
        summary.seed
    );
    print::panel(&heading, &lines)
}

fn shortage(summary: &Summary) -> String {
    let demand = figure(summary.demand_mwh, 0);
    let real = match summary.shed_hours {
        0 => format!("none of {demand} MWh"),
        hours => format!(
            "{} of {demand} MWh, in {}",
            figure(summary.shed_mwh, 1),
            count(hours as usize, "hour", "hours")
        ),
    };
    if summary.mean_real_time_price.is_some() && summary.day_ahead_shed_mwh > 0.0 {
        format!("{real}; the day-ahead market fell {} MWh short", figure(summary.day_ahead_shed_mwh, 1))
    } else {
        real
    }
}

fn operation(scenario: &Scenario, summary: &Summary) -> Vec<(&'static str, String)> {
    let whole = |value: f64| figure(value, 0);
    let mut lines = vec![(
        "Cost",
        format!("{} to produce; loads pay {}", whole(summary.production_cost), whole(summary.load_payment)),
    )];
    if summary.congestion_rent >= 1.0 {
        let rent = whole(summary.congestion_rent);
        lines.push((
            "Cost",
            format!("that payment is net of {rent} of day-ahead congestion rent, which loads get back"),
        ));
    }
    if scenario.design.commits {
        let gap =
            summary.commitment_gap.map_or(String::new(), |gap| format!("; gap at most {:.3}%", 100.0 * gap));
        lines.push((
            "Commitment",
            format!(
                "{}, make-whole {}{gap}",
                count(summary.starts as usize, "start", "starts"),
                whole(summary.make_whole)
            ),
        ));
    }
    if let Some(price) = summary.mean_reserve_price {
        let missing = figure(summary.reserve_shortfall_mwh, 1);
        let missing = if missing == "0.0" { String::new() } else { format!("; {missing} MWh of it missing") };
        lines.push((
            "Reserve",
            format!(
                "{} paid, at a mean day-ahead price of {}{missing}",
                whole(summary.reserve_payment),
                figure(price, 2)
            ),
        ));
    }
    if let Pricing::Zonal(zones) = &scenario.design.pricing {
        let zones = count(zones.names.len(), "zone", "zones");
        lines.push((
            "Redispatch",
            format!(
                "{} MWh for {}, after a market of {zones}",
                whole(summary.redispatch_mwh),
                whole(summary.redispatch_cost)
            ),
        ));
    }
    if scenario.units.iter().any(|unit| unit.profile.is_some()) {
        lines.push(("Curtailed", format!("{} MWh of units with a profile", whole(summary.curtailed_mwh))));
    }
    if summary.emissions_t > 0.0 {
        lines.push(("Emissions", format!("{} tonnes", whole(summary.emissions_t))));
    }
    lines
}

fn reactive(summary: &Summary, hours: &str) -> Vec<String> {
    let Some((payment, violations)) = summary.reactive_payment.zip(summary.reactive_violation_hours) else {
        return Vec::new();
    };
    let hhi = summary.reactive_hhi.map_or(String::new(), |hhi| format!("; HHI {hhi:.3} by firm"));
    let mut lines = vec![format!("{} paid{hhi}", figure(payment, 0))];
    lines.push(match summary.reactive_max_violation.filter(|_| violations > 0) {
        None => format!("no violation in {hours} hours"),
        Some(largest) => {
            format!("a violation in {} of {hours} hours, at most {largest:.4}", figure(violations.into(), 0))
        }
    });
    let mut causes: Vec<(&String, &u32)> = summary.reactive_violations.iter().collect();
    causes.sort_by(|a, b| b.1.cmp(a.1));
    lines.extend(
        causes
            .iter()
            .take(MOST_CAUSES_SHOWN)
            .map(|&(cause, &hours)| format!("  {cause}: {}", count(hours as usize, "hour", "hours"))),
    );
    lines.extend(
        (causes.len() > MOST_CAUSES_SHOWN)
            .then(|| format!("  and {} more in summary.json", causes.len() - MOST_CAUSES_SHOWN)),
    );
    lines
}

fn capacity(summary: &Summary) -> Vec<String> {
    let Some((payment, price)) = summary.capacity_payment.zip(summary.capacity_price) else {
        return Vec::new();
    };
    let hhi = summary.capacity_hhi.map_or(String::new(), |hhi| format!("; HHI {hhi:.3} by firm"));
    let faults = [
        (summary.capacity_shortfalls, "had too few offers"),
        (summary.capacity_targets_missed, "missed the reliability target"),
        (summary.capacity_unsettled, "ended before the retailers had settled"),
    ];
    let faults = faults
        .into_iter()
        .filter(|fault| fault.0 > 0)
        .map(|(auctions, what)| format!("{} {what}", count(auctions as usize, "auction", "auctions")));
    [format!(
        "{} paid, at a mean auction price of {} per MW and day{hhi}",
        figure(payment, 0),
        figure(price, 2)
    )]
    .into_iter()
    .chain(faults)
    .collect()
}

fn concentration(summary: &Summary, hours: &str) -> Vec<String> {
    let mut lines = Vec::new();
    if let (Some(hhi), Some(by_coalition), Some(top_share)) =
        (summary.hhi, summary.hhi_by_coalition, summary.top_share)
    {
        let verdict = verdict(hhi);
        let flag = LARGE_SHARES
            .into_iter()
            .find(|&limit| top_share > limit)
            .map_or(String::new(), |limit| format!(" (above {:.0}%)", 100.0 * limit));
        lines.push(format!("HHI {hhi:.3} by firm ({verdict}), {by_coalition:.3} by coalition"));
        lines.push(format!("the largest firm sells {:.1}%{flag}", 100.0 * top_share));
    }
    lines.extend(summary.rsi_min.map(|index| {
        format!(
            "a firm is pivotal in {} of {hours} hours; lowest residual supply index {index:.2}",
            figure(summary.pivotal_hours.into(), 0)
        )
    }));
    if summary.local_power_hours > 0 {
        lines.push(format!(
            "three suppliers are jointly pivotal for a branch in {} of {hours} hours",
            figure(summary.local_power_hours.into(), 0)
        ));
    }
    let (payment, loss) = (figure(summary.excess_payment, 0), figure(summary.welfare_loss, 0));
    let index = summary.lerner.map_or("undefined".to_owned(), |index| figure(index, 3));
    if summary.lerner.is_some() || summary.hhi.is_some() {
        lines.push(format!("Lerner index {index}, with prices weighted by load over the run"));
    }
    let in_real_time =
        summary.real_time_welfare_loss.map(|loss| figure(loss, 0)).filter(|real| *real != loss);
    if payment != "0" || loss != "0" || in_real_time.is_some() {
        let (size, direction) =
            payment.strip_prefix('-').map_or((payment.as_str(), "more"), |size| (size, "less"));
        let when = in_real_time
            .map_or(String::new(), |real| format!(" day-ahead, or {real} as dispatched in real time"));
        lines.push(format!(
            "loads pay {size} {direction} than at true cost, and {loss} of welfare is lost{when}"
        ));
        lines.push("that payment is after uplift, reserve, congestion rent and forward contracts".to_owned());
    }
    if summary.other_buyers_excess_payment.abs() >= 0.5 {
        let excess = summary.other_buyers_excess_payment;
        let (size, direction) = (figure(excess.abs(), 0), if excess > 0.0 { "more" } else { "less" });
        lines
            .push(format!("portfolios, stores and pumps pay {size} {direction} for what they buy day-ahead"));
    }
    for (service, excess) in
        [("reactive power", summary.reactive_excess_payment), ("capacity", summary.capacity_excess_payment)]
    {
        let Some(excess) = excess.filter(|excess| excess.abs() >= 0.5) else { continue };
        let (size, direction) = (figure(excess.abs(), 0), if excess > 0.0 { "more" } else { "less" });
        lines.push(format!("for {service}, loads pay {size} {direction} than at true cost"));
    }
    lines
}

fn learning(summary: &Summary) -> Vec<String> {
    let learners = || {
        summary.settled.iter().flat_map(|(firm, markets)| {
            markets.iter().map(move |(market, since)| {
                (if markets.len() > 1 { format!("{firm} in {market}") } else { firm.clone() }, *since)
            })
        })
    };
    let settled: Vec<String> =
        learners().filter_map(|(name, since)| Some(format!("{name} since day {}", since?))).collect();
    let restless: Vec<String> =
        learners().filter(|(_, since)| since.is_none()).map(|(name, _)| name).collect();
    let lists =
        [("settled", settled), ("not settled", restless)].into_iter().filter(|(_, names)| !names.is_empty());
    lists.map(|(state, names)| format!("{state}: {}", listing(&names, MOST_LEARNERS_SHOWN))).collect()
}

fn profits(summary: &Summary) -> Vec<String> {
    let mut profits: Vec<(&String, &f64)> = summary.profits.iter().collect();
    profits.sort_by(|a, b| b.1.total_cmp(a.1));
    let shown: Vec<(&String, String)> =
        profits.iter().take(MOST_PROFITS_SHOWN).map(|&(name, &profit)| (name, figure(profit, 0))).collect();
    let (name_width, width) = shown.iter().fold((0, 0), |widths, (name, profit)| {
        (name.chars().count().max(widths.0), profit.len().max(widths.1))
    });
    let rest = (profits.len() > shown.len())
        .then(|| format!("and {} more in summary.json", profits.len() - shown.len()));
    shown.iter().map(|(name, profit)| format!("{name:name_width$}  {profit:>width$}")).chain(rest).collect()
}
