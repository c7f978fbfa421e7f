//! `network.link_limits`: the limits of links in each interval.

use std::collections::BTreeMap;

use super::timed_table::{self, TimedTable};
use super::{Context, bus_names};
use crate::error::Result;
use crate::grid::{Link, Network};
use crate::scenario::changing_limits::LinkLimits;
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, Range};
use crate::scenario::input::section::Field;
use crate::scenario::input::table::Row;
use crate::scenario::input::timeline::repeated::intervals_by_day;
use crate::time::{Intervals, mean};
use crate::units::BusId;

/// The limits of a flow, in MW.
type LeastAndMost = (f64, f64);

const COLUMNS: [&str; 5] = ["time", "from_bus", "to_bus", "max_mw", "min_mw"];

/// A row's position in the table, and its least and greatest flow along its link.
type LimitRow = (usize, (f64, f64));

/// Adds the links that the network lacks, with their mean limits, and notes the limits of each interval.
pub(super) fn read(field: &Field, context: &mut Context) -> Result<()> {
    if !field.is_given() {
        return Ok(());
    }
    let section = field.is_table().then(|| timed_table::section(field, &["gaps"])).transpose()?;
    let gaps = section
        .as_ref()
        .map(|section| section.key("gaps").or(&[("error", false), ("hold", true)][..], false));
    let file = TimedTable::open((field, section.as_ref()), (&COLUMNS, 4), context)?;
    let (holds, known) = (gaps.transpose()?.unwrap_or(false), context.network.links.len());
    for (link, rows) in rows_by_link(&file, &mut context.network)? {
        let own = &context.network.links[link];
        let usual = (link < known).then_some((own.min_mw, own.max_mw));
        let (intervals, mut limits) = lay_out(&file, &rows, context.calendar.days)?;
        let run = intervals.count()..limits.len() - intervals.count();
        // A change of clock leaves the run an hour at one end that a file of whole local days does not have.
        let margin = if file.times.is_shifted { intervals.per_hour() } else { 0 };
        let has_earlier = |position: usize| limits[..position].iter().any(Option::is_some);
        let gap = (run.start + margin..run.end - margin).find(|&position| {
            limits[position].is_none() && usual.is_none() && !(holds && has_earlier(position))
        });
        if let Some(gap) = gap {
            let [from, to] = [own.from, own.to].map(|bus| context.network.label(bus));
            let before =
                |&&(row, _): &&LimitRow| file.position(file.times.starts[row], intervals) < gap as i64;
            let advice = match has_earlier(gap) {
                true => {
                    format!("give it a row, or set {} = {{ file = \"…\", gaps = \"hold\" }}", field.path())
                }
                false => format!("the file runs {}, so check simulation.start", file.span_in_words()),
            };
            return Err(file.table.row(rows.iter().rfind(before).unwrap_or(&rows[0]).0).error(format_args!(
                "the link from {from} to {to} has no limits at {}; {advice}",
                file.label(gap, intervals)
            )));
        }
        let mut last = usual.or(limits.iter().flatten().next().copied()).unwrap_or_default();
        for limit in &mut limits {
            last = *limit.get_or_insert(usual.filter(|_| !holds).unwrap_or(last));
        }
        let (min_mw, max_mw): (Vec<f64>, Vec<f64>) = limits.into_iter().flatten().unzip();
        let own = &mut context.network.links[link];
        (own.min_mw, own.max_mw) = (mean(&min_mw[run.clone()]), mean(&max_mw[run]));
        context.changing_limits.links.push(LinkLimits { link, intervals, min_mw, max_mw });
    }
    Ok(())
}

/// The rows of each link, by its position in the network. New links are numbered in the order of their buses.
fn rows_by_link(file: &TimedTable, network: &mut Network) -> Result<BTreeMap<usize, Vec<LimitRow>>> {
    let mut by_ends: BTreeMap<(BusId, BusId), Vec<LimitRow>> = BTreeMap::new();
    for (index, row) in file.table.rows().enumerate() {
        let (from, to) =
            (bus_names::read_bus(row, "from_bus", network)?, bus_names::read_bus(row, "to_bus", network)?);
        if from == to {
            return Err(row.error("the link joins a bus to itself; expected two different buses"));
        }
        by_ends.entry((from, to)).or_default().push((index, read_limits(row, file.table.has("min_mw"))?));
    }
    let (mut by_link, known) = (BTreeMap::<usize, Vec<LimitRow>>::new(), network.links.len());
    for (&(from, to), rows) in &by_ends {
        let joins = |link: &Link| [(from, to), (to, from)].contains(&(link.from, link.to));
        let mut existing = (0..network.links.len()).filter(|&link| joins(&network.links[link]));
        let (first, second) = (existing.next(), existing.next());
        if second.is_some() {
            return Err(file
                .table
                .row(rows[0].0)
                .error("several of the network's links join these buses; expected one"));
        }
        // Capacities are often published as one row for each direction. Each is then a one-way link.
        let is_one_way = |rows: &Vec<LimitRow>| rows.iter().all(|(_, (least, _))| *least == 0.0);
        let is_pair = by_ends.get(&(to, from)).is_some_and(is_one_way) && is_one_way(rows);
        let link = first.filter(|&link| link < known || !is_pair).unwrap_or_else(|| {
            let row = network.links.last().map_or(1, |last| last.row + 1);
            network.links.push(Link { row, from, to, min_mw: 0.0, max_mw: 0.0 });
            network.links.len() - 1
        });
        let is_along = network.links[link].from == from;
        let along =
            |&(row, (least, most)): &LimitRow| (row, if is_along { (least, most) } else { (-most, -least) });
        by_link.entry(link).or_default().extend(rows.iter().map(along));
    }
    by_link.values_mut().for_each(|rows| rows.sort_by_key(|&(row, _)| (file.times.starts[row], row)));
    Ok(by_link)
}

/// Without a column `min_mw`, the limit holds both ways.
fn read_limits(row: Row, has_minimum: bool) -> Result<(f64, f64)> {
    if !has_minimum {
        return row.required("max_mw", NOT_NEGATIVE).map(|most| (-most, most));
    }
    let most = row.required("max_mw", ANY)?;
    Ok((row.required("min_mw", Range::at_most(most))?, most))
}

/// One link's limits in each of its own intervals, from the day before the run to the day after it.
fn lay_out(
    file: &TimedTable,
    rows: &[LimitRow],
    days: u32,
) -> Result<(Intervals, Vec<Option<LeastAndMost>>)> {
    let start = |row: usize| file.times.starts[row];
    if let Some(pair) = rows.windows(2).find(|pair| start(pair[0].0).second == start(pair[1].0).second) {
        return Err(file.table.row(pair[1].0).error(format_args!(
            "line {} gives this link's limits at this time already; expected one row, with min_mw for the other direction",
            file.table.row(pair[0].0).line
        )));
    }
    let by_day = intervals_by_day(rows.iter().map(|&(row, _)| start(row)));
    let intervals = by_day.values().copied().fold(Intervals::HOURLY, Intervals::shorter_of);
    let mut limits = vec![None; (days as usize + 2) * intervals.count()];
    for &(row, limit) in rows {
        let first = file.position(start(row), intervals);
        let length = intervals.count() / by_day[&start(row).local_day].count();
        // The last row from before day 0 stands at its start, so that it can be held.
        for position in (first..first + length as i64).map(|position| position.max(0) as usize) {
            if let Some(own) = limits.get_mut(position) {
                *own = Some(limit);
            }
        }
    }
    Ok((intervals, limits))
}
