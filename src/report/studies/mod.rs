//! Each study's own pictures. A study is known by its tables and their columns.

mod merger;

use std::collections::BTreeMap;

use super::chart::{COLOURS, Chart, GREY, Point, Shape};
use super::page::Section;
use super::services::supply_curve;
use super::words::{amount, figure};
use super::{map, number};
use crate::error::Result;
use crate::results::{NO_CONGESTION, Stored};

/// Keys of a study's summary, with a slash before a nested key, and the sentence that each goes into.
const FINDINGS: [(&str, &str); 21] = [
    ("objective", "The objective is {}."),
    ("lower_bound", "No answer costs less than {}."),
    ("upper_bound", "No plan is worth more than {}."),
    ("surplus", "Together the players gain {} a day over bidding apart."),
    ("surplus_lower", "That gain is at least {}."),
    ("surplus_upper", "It is at most {}."),
    ("value", "All players together are worth {}."),
    ("loss_mw", "The branches lose {} MW."),
    ("total_payment", "The hour's reactive power costs {}."),
    ("price", "The auction clears at {} per MW and day."),
    ("cleared_mw", "It buys {} MW."),
    ("lole_days", "Load is expected to be lost on {} days a year."),
    ("eens_mwh", "The energy not served is {} MWh a year."),
    ("hhi", "The HHI is {}."),
    ("hhi_by_capacity", "By available capacity it is {}."),
    ("lerner", "As the scenario bids, the Lerner index is {}."),
    ("excess_payment", "In all, loads pay {} more than at true cost."),
    ("binding_branches", "The number of branches that bind is {}."),
    ("merger/hhi_change", "The merger adds {} to the HHI by output."),
    ("merger/hhi_by_capacity_change", "It adds {} to the HHI by capacity."),
    ("merger/pivotal_hours", "After it, a firm is pivotal in {} hours."),
];
/// Bars of one column of a table, by the names in another: table, names, figures, title and axis.
const RANKINGS: [[&str; 5]; 11] = [
    ["allocations", "player", "shapley", "Shapley values", "Share of the value, money"],
    ["allocations", "player", "nucleolus", "The nucleolus", "Share of the value, money"],
    ["scenarios", "scenario", "profit", "Profit by scenario", "Money per day"],
    ["units", "unit", "payment", "Payment by unit", "Money per hour"],
    ["units", "unit", "q_mvar", "Reactive output by unit", "MVAr"],
    ["comparisons", "case", "lole_days", "Loss of load in each case", "Days a year"],
    ["buses", "bus", "eens_mwh", "Energy not served, by bus", "MWh a year"],
    ["resources", "resource", "elcc_mw", "Load-carrying capability", "MW"],
    ["firms", "firm", "output_share", "Output at true cost", "Share, from 0 to 1"],
    ["firms", "firm", "gain_from_best_response", "Gain from a best response", "Money, all days"],
    ["firms_after", "firm", "gain_from_best_response", "That gain after the merger", "Money, all days"],
];

pub(super) fn findings(stored: &Stored) -> Vec<String> {
    let sentences = FINDINGS.iter().filter_map(|(key, sentence)| {
        Some(sentence.replace("{}", &amount(stored.summary.pointer(&format!("/{key}"))?.as_f64()?)))
    });
    let core = stored.summary["core_empty"].as_bool().map(|is_empty| {
        if is_empty {
            "The core is empty: however they share, some group would leave."
        } else {
            "The core is not empty: they can share so that no group would leave."
        }
    });
    let general = sentences.chain(core.map(str::to_owned)).collect::<Vec<_>>().join(" ");
    merger::findings(&stored.summary["merger"]).into_iter().chain([general]).collect()
}

fn grouped<const N: usize>(rows: Vec<([String; 1], [f64; N])>) -> BTreeMap<String, Vec<[f64; N]>> {
    let mut groups: BTreeMap<String, Vec<[f64; N]>> = BTreeMap::new();
    rows.into_iter().for_each(|([name], figures)| groups.entry(name).or_default().push(figures));
    groups
}

/// The sum of a table's MW in each hour, for each name in a column.
fn by_hour(stored: &Stored, table: &str, column: &str) -> Result<Vec<(String, Shape)>> {
    // Only a table with several rows for each hour has this column. The chart shows each hour's mean.
    let share_of_hour = stored
        .rows(table, [], ["minutes"])?
        .first()
        .map_or(1.0, |(_, [minutes])| minutes / f64::from(crate::time::MINUTES_PER_HOUR));
    let line = |rows: Vec<[f64; 2]>| {
        let mut hours: BTreeMap<u32, f64> = BTreeMap::new();
        rows.into_iter().for_each(|[hour, mw]| *hours.entry(hour as u32).or_default() += mw * share_of_hour);
        Shape::Line(hours.into_iter().map(|(hour, mw)| (hour.into(), mw)).collect())
    };
    Ok(grouped(stored.rows(table, [column], ["hour", "mw"])?)
        .into_iter()
        .map(|(name, rows)| (name, line(rows)))
        .collect())
}

/// Each frontier is drawn from its own risk-neutral end, so that large and small players share the axes.
fn frontier(stored: &Stored) -> Result<Chart> {
    let mut groups: Vec<_> =
        grouped(stored.rows("frontier", ["coalition"], ["cvar", "expected_profit"])?).into_iter().collect();
    groups.sort_by_key(|(name, _)| std::cmp::Reverse(name.len()));
    let mut chart =
        Chart::new("Profit against risk", "Gain in CVaR, money per day", "Change in expected profit");
    for ((name, rows), colour) in groups.into_iter().zip(COLOURS) {
        let points: Vec<Point> = rows.iter().map(|row| (row[0] - rows[0][0], row[1] - rows[0][1])).collect();
        chart = chart.with("", colour, Shape::Line(points.clone())).with(
            &format!("{name}, from {}", figure(rows[0][1], 0)),
            colour,
            Shape::Dots(points),
        );
    }
    Ok(chart.noting("The frontier as beta rises from 0 to 1, measured from the risk-neutral plan, whose expected profit is in the legend."))
}

pub(super) fn section(stored: &Stored) -> Result<Option<Section>> {
    let prices = stored
        .rows("buses", [], ["bus", "lmp"])?
        .into_iter()
        .map(|(_, [bus, price])| (bus as u32, price))
        .collect();
    let branches = stored.rows("branches", [], ["from_bus", "to_bus", "shadow_price"])?;
    let branches: Vec<_> = branches
        .into_iter()
        .map(|(_, [from, to, price])| ([from as u32, to as u32], f64::from(price > NO_CONGESTION)))
        .collect();
    let offers =
        stored.rows("awards", [], ["offer_price", "offered_mw"])?.into_iter().map(|row| row.1).collect();
    let voltages = stored
        .rows("buses", [], ["bus", "vm"])?
        .into_iter()
        .filter(|row| row.1[1] > 0.0)
        .map(|(_, [bus, vm])| (bus, vm))
        .collect();
    let mut charts = vec![
        map::chart("Price by bus", &prices, &branches),
        frontier(stored)?,
        supply_curve("The supply curve", offers, ["required_mw", "price"].map(|key| number(stored, key))),
        Chart::new("Voltages", "Bus", "Per unit").with("", GREY, Shape::Level(1.0)).with(
            "",
            COLOURS[0],
            Shape::Dots(voltages),
        ),
        Chart::new("Output by kind", "Hour", "MW").with_each(by_hour(stored, "units", "kind")?),
        Chart::new("Net injection in each scenario", "Hour", "MW").with_each(by_hour(
            stored,
            "schedules",
            "scenario",
        )?),
    ];
    charts.extend(merger::prices(&stored.summary["merger"]));
    for [table, names, figures, title, axis] in RANKINGS {
        let values: Vec<(String, f64)> = stored
            .rows(table, [names], [figures])?
            .into_iter()
            .map(|([name], [value])| (if names == "bus" { format!("bus {name}") } else { name }, value))
            .collect();
        charts.extend(
            values.iter().any(|(_, value)| value.abs() > 0.0).then(|| Chart::ranking(title, axis, values)),
        );
    }
    Ok(Section::new("Results", String::new(), charts))
}
