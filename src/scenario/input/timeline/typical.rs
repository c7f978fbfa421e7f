//! Typical meteorological years, whose months are taken from different years, laid over the years of a run.

use jiff::civil::Date;

use super::clock::Reading;
use super::{DAY, seconds_of, time_at};
use crate::scenario::input::table::Table;

/// Moves the readings into the run's years, from the `first` to the `last`, and returns whether they are a typical year.
pub(super) fn lay_out(
    table: &Table,
    readings: &mut Vec<Reading>,
    years: Option<(i16, i16)>,
    marks_ends: bool,
) -> bool {
    let Some((first, last)) = years else { return false };
    // A step that ends at midnight belongs to the day before.
    let day_of = |reading: &Reading| time_at(reading.local - i64::from(marks_ends)).date();
    let (opening, closing) = (day_of(&readings[0]), day_of(&readings[readings.len() - 1]));
    let mut days: Vec<Date> = readings.iter().map(day_of).collect();
    days.dedup();
    let has_seams = has_months_of_different_years(&days);
    let is_from_another_year = table.conventions.is_typical_year
        && days.iter().all(|day| day.year() == opening.year())
        && (first, last) != (opening.year(), opening.year());
    if !has_seams && !is_from_another_year {
        return false;
    }
    // Where the clock differs from the run's, the first hours of a year come from the end of the one before.
    let is_whole = (opening.month(), opening.day(), closing.month(), closing.day()) == (1, 1, 12, 31);
    let (from, to) = if is_whole { (first.max(2) - 1, last + 1) } else { (first, first) };
    let has_leap_day = days.iter().any(|day| (day.month(), day.day()) == (2, 29));
    let goes_past_february = closing.month() > 2;

    let mut moved = Vec::new();
    for year in from..=to {
        for same_day in readings.chunk_by(|one, next| day_of(one) == day_of(next)) {
            let own = day_of(&same_day[0]);
            // A leap day has no place in other years.
            let Ok(day) = Date::new(year, own.month(), own.day()) else { continue };
            let stands_for_leap_day = (day.month(), day.day()) == (2, 28)
                && day.in_leap_year()
                && !has_leap_day
                && goes_past_february;
            for later in 0..=i64::from(stands_for_leap_day) {
                let shift = seconds_of(day.into()) - seconds_of(own.into()) + later * DAY;
                moved.extend(
                    same_day.iter().map(|reading| Reading { local: reading.local + shift, ..*reading }),
                );
            }
        }
    }
    *readings = moved;

    let what = if has_seams {
        "its months are from different years".to_owned()
    } else {
        format!("it is dated {}", opening.year())
    };
    let needs_leap_day =
        (first..=last).any(|year| Date::new(year, 2, 29).is_ok()) && !has_leap_day && goes_past_february;
    let leap_day = if needs_leap_day { ", with 28 February again for the 29th" } else { "" };
    table.warn(
        table.file(),
        format_args!(
            "{what}, and it is read as a typical year: each day stands for the same date in {first}{leap_day}"
        ),
    );
    true
}

/// Whether the days follow each other through one calendar year, and the year changes only between two months.
fn has_months_of_different_years(days: &[Date]) -> bool {
    let is_seam = |before: Date, after: Date| {
        let last_day = if before.month() == 2 { 28 } else { before.days_in_month() };
        after.month() == before.month() + 1 && after.day() == 1 && before.day() >= last_day
    };
    let follows = |pair: &[Date]| {
        if pair[0].year() == pair[1].year() { pair[0] < pair[1] } else { is_seam(pair[0], pair[1]) }
    };
    days.iter().any(|day| day.year() != days[0].year()) && days.windows(2).all(follows)
}
