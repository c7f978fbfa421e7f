//! Tables with a column for each hour or period of the day, turned into tables with a row for each.
//!
//! The day is in a column before them, or else in the title. Files that were joined end to end may repeat both title
//! and header.

use csv::StringRecord;

use super::{Arranged, Request, plain};
use crate::error::Result;
use crate::scenario::input::table::layout::{MOST_ABOVE, Records, is_word};
use crate::scenario::input::table::same_name;
use crate::scenario::input::timeline::{heading, stamp};

/// The hours in the day on which the clocks go forward, and in that on which they go back.
const SHORTEST_DAY: usize = 23;
const LONGEST_DAY: usize = 25;

/// How a header labels the periods of a day.
#[derive(Clone, Copy, PartialEq)]
enum Labels {
    /// `Hour 7`, `HE 3B`, `H7Q2`.
    Named,
    /// `1`, `2`, `3`, which could also be buses.
    Numbers,
    /// `00:00`, `00:30`.
    Times,
}

struct Header<'a> {
    names: &'a StringRecord,
    /// The column of the first period, and how many there are.
    first: usize,
    count: usize,
    labels: Labels,
}

/// The kind of a period's label, and a number that rises through the day.
fn label(name: &str) -> Option<(Labels, i64)> {
    if let Ok(number) = name.parse::<u8>() {
        return Some((Labels::Numbers, number.into()));
    }
    if let Some(time) = stamp::time_of_day(name).filter(|_| name.contains(':')) {
        return Some((Labels::Times, time.seconds));
    }
    let name = name.to_lowercase();
    let rest = ["hour", "stunde", "hora", "he", "hr", "h"].iter().find_map(|word| name.strip_prefix(word))?;
    let hour = rest.trim_start_matches([' ', '_']).split('q').next()?;
    Some((Labels::Named, hour.trim_end_matches(['a', 'b', 'x', '*']).parse::<u8>().ok()?.into()))
}

impl<'a> Header<'a> {
    fn of(names: &'a StringRecord) -> Option<Self> {
        if names.len() <= SHORTEST_DAY {
            return None;
        }
        let first = names.iter().position(|name| !is_word(name) || label(name).is_some())?;
        let labels = label(&names[first])?.0;
        let numbers: Vec<i64> = (names.iter().skip(first))
            .map_while(|name| label(name).filter(|own| own.0 == labels).map(|own| own.1))
            .collect();
        let count = numbers.len();
        let is_day = [1, 2, 4, 12].iter().any(|per_hour| {
            count.is_multiple_of(*per_hour) && (SHORTEST_DAY..=LONGEST_DAY).contains(&(count / per_hour))
        });
        let is_in_order = match labels {
            Labels::Numbers => numbers.iter().copied().eq(1..=count as i64),
            Labels::Named | Labels::Times => numbers.is_sorted(),
        };
        (first > 0 && is_day && is_in_order).then_some(Self { names, first, count, labels })
    }

    fn lead(&self, row: &'a StringRecord) -> impl Iterator<Item = &'a str> + use<'a> {
        row.iter().take(self.first)
    }

    /// The name of the column that takes the place of the labels.
    fn period_column(&self) -> &'static str {
        match self.labels {
            Labels::Times => "time of day",
            _ if self.count > LONGEST_DAY => "period",
            _ => "hour ending",
        }
    }

    /// A row's periods with their cells. Spare columns for the change of the clocks count only where they are filled.
    fn periods(&self, row: &'a StringRecord) -> Vec<(String, &'a str)> {
        let is_empty = |cell: &str| matches!(cell, "" | "-");
        let cells = self.names.iter().zip(row).skip(self.first).take(self.count);
        if self.labels == Labels::Times {
            return cells.map(|(name, cell)| (name.to_owned(), cell)).collect();
        }
        let is_spare = |name: &str| name.ends_with(['a', 'b', 'x', 'A', 'B', 'X', '*']);
        let mut cells: Vec<&str> =
            cells.filter(|&(name, cell)| !(is_empty(cell) && is_spare(name))).map(|(_, cell)| cell).collect();
        let shortest = SHORTEST_DAY * (self.count / SHORTEST_DAY);
        while cells.len() > shortest && cells.last().is_some_and(|cell| is_empty(cell)) {
            cells.pop();
        }
        (1..).map(|number: u32| number.to_string()).zip(cells).collect()
    }

    /// Whether the rows under it are hours already, so that its numbers must be the names of series.
    fn is_over_hours(&self, rows: &[(usize, StringRecord)], request: Request) -> bool {
        let has_time = |cell: &str| {
            let time = stamp::read(cell).and_then(|stamp| stamp.time).or_else(|| stamp::time_of_day(cell));
            time.is_some_and(|time| time.seconds != 0) || cell.parse::<f64>().is_ok_and(|number| number > 1e8)
        };
        self.lead(self.names).any(heading::counts_hours)
            || rows.iter().take(2).any(|(_, row)| self.lead(row).any(has_time))
            || request
                .column
                .is_some_and(|column| self.names.iter().skip(self.first).any(|name| name == column))
    }
}

/// The day that a row of a title gives, as `17/01/2024` or `Market Date: 01/17/2024`.
fn day_in_title(row: &StringRecord) -> Option<&str> {
    let after_label = row.iter().map(|cell| cell.split_once(": ").map_or(cell, |(_, rest)| rest.trim()));
    let is_day =
        |cell: &&str| stamp::read(cell).is_some_and(|stamp| stamp.time.is_none_or(|time| time.seconds == 0));
    row.iter().find(is_day).or_else(|| { after_label }.find(is_day))
}

/// One row of the file, with the day of its title if it has none of its own.
struct Day<'a> {
    line: usize,
    title_day: Option<&'a str>,
    lead: Vec<&'a str>,
    periods: Vec<(String, &'a str)>,
}

/// `None` if the table has no such columns. Those after them, such as the day's mean, are left out.
pub(super) fn read(records: &Records, request: Request) -> Result<Option<Arranged>> {
    let is_allowed = |index: &usize| request.dialect.header_line.is_none_or(|line| records[*index].0 == line);
    let mut headers = (0..records.len().min(MOST_ABOVE))
        .filter(is_allowed)
        .filter_map(|index| Some((index, Header::of(&records[index].1)?)));
    let Some((top, header)) = headers.next() else { return Ok(None) };
    let Some((_, first_row)) = records.get(top + 1) else { return Ok(None) };
    let has_day_column = header.lead(first_row).any(|cell| stamp::read(cell).is_some())
        || header.lead(header.names).any(heading::is_time_word);
    let mut title_day =
        records[..top].iter().find_map(|(_, row)| day_in_title(row)).filter(|_| !has_day_column);
    if (header.labels == Labels::Numbers && header.is_over_hours(&records[top + 1..], request))
        || !(has_day_column || title_day.is_some())
    {
        return Ok(None);
    }

    let (mut days, mut later_header) = (Vec::new(), None);
    for (line, row) in &records[top + 1..] {
        let is_header = header.lead(row).eq(header.lead(header.names));
        if let Some(next) = is_header.then(|| Header::of(row)).flatten() {
            later_header = Some(next);
            continue;
        }
        let own = later_header.as_ref().unwrap_or(&header);
        let has_figures =
            row.iter().skip(own.first).any(|cell| !is_word(cell) && stamp::read(cell).is_none());
        if has_figures && row.len() < own.first + own.count.min(SHORTEST_DAY * (own.count / SHORTEST_DAY)) {
            return Err(request.file.line(*line).error(format_args!(
                "the row has {} cells; expected {}, like the header on line {}",
                row.len(),
                own.first + own.count,
                records[top].0
            )));
        } else if has_figures {
            days.push(Day {
                line: *line,
                title_day,
                lead: own.lead(row).collect(),
                periods: own.periods(row),
            });
        } else if !has_day_column {
            title_day = day_in_title(row).or(title_day);
        }
    }
    let names_a_row =
        |column: &str| days.iter().any(|day| day.lead.iter().any(|cell| same_name(cell, column)));
    let has_series_as_rows = !has_day_column
        && header.first == 1
        && (header.names[0].is_empty() || request.column.is_some_and(names_a_row));
    let arrange = if has_series_as_rows { transposed } else { unfolded };
    let mut table = arrange(records[top].0, &header, &days);
    plain::drop_foot(&mut table);
    Ok(Some(table))
}

/// The columns before the periods stay, and all the figures go into one column.
fn unfolded(header_line: usize, header: &Header, days: &[Day]) -> Arranged {
    let mut rows = Records::new();
    for day in days {
        for (period, cell) in &day.periods {
            let cells = day.lead.iter().copied().chain(day.title_day).chain([period.as_str(), cell]);
            rows.push((day.line, cells.collect()));
        }
    }
    let is_taken = header.lead(header.names).any(|name| same_name(name, "value"));
    let date = days.first().and_then(|day| day.title_day).map(|_| "date");
    let added = [header.period_column(), if is_taken { "hourly value" } else { "value" }];
    Arranged::new(header_line, header.lead(header.names).chain(date).chain(added), rows)
}

/// Each row becomes a column, under the label in its first cell.
fn transposed(header_line: usize, header: &Header, days: &[Day]) -> Arranged {
    let mut labels: Vec<&str> = Vec::new();
    for day in days {
        if !labels.contains(&day.lead[0]) {
            labels.push(day.lead[0]);
        }
    }
    let mut rows = Records::new();
    for same_day in days.chunk_by(|one, next| one.title_day == next.title_day && one.lead != next.lead) {
        let series: Vec<Option<&Day>> =
            labels.iter().map(|label| same_day.iter().find(|day| day.lead[0] == *label)).collect();
        let Some(longest) = same_day.iter().rev().max_by_key(|day| day.periods.len()) else { continue };
        for (index, (period, _)) in longest.periods.iter().enumerate() {
            let cells =
                series.iter().map(|day| day.and_then(|day| day.periods.get(index)).map_or("", |own| own.1));
            let time = [longest.title_day.unwrap_or_default(), period];
            rows.push((longest.line, time.into_iter().chain(cells).collect()));
        }
    }
    Arranged::new(header_line, ["date", header.period_column()].into_iter().chain(labels), rows)
}
