//! What a column's header says of the times under it.

use jiff::tz::TimeZone;

use super::{stamp, zone};

pub(super) const YEARS: &[&str] = &["year", "yr", "yyyy", "jahr"];
pub(super) const MONTHS: &[&str] = &["month", "mo", "monat"];
pub(super) const DAYS: &[&str] = &["day", "dy", "tag"];
pub(super) const HOURS: &[&str] =
    &["hour", "hr", "hh", "he", "hourending", "stunde", "hora", "heure", "ora", "uur"];
pub(super) const PERIODS: &[&str] = &["period", "periodo", "settlementperiod"];
pub(super) const DATES: &[&str] = &[
    "time",
    "date",
    "datetime",
    "timestamp",
    "datum",
    "zeit",
    "fecha",
    "yyyymmdd",
    "yyyymmddhh",
    "unix",
    "epoch",
];
/// Columns that give each row's zone, as `EDT` or `+02:00`.
pub(super) const ZONE_COLUMNS: &[&str] = &["timezone", "tz", "tzcd", "zeitzone", "utcoffset"];
/// Columns that mark the second of two equal hours when the clocks go back.
pub(super) const REPEAT_FLAGS: &[&str] = &["dstflag", "repeatedhourflag", "repeathourflag"];
/// A header that names both of a zone's times, and a place that keeps them.
const ZONES: [([&str; 2], &str); 4] = [
    (["cet", "cest"], "Europe/Berlin"),
    (["mez", "mesz"], "Europe/Berlin"),
    (["eet", "eest"], "Europe/Helsinki"),
    (["wet", "west"], "Europe/Lisbon"),
];

/// In lower case, and parted at capitals too, as in `GMTIntervalStart`.
pub(super) fn words(name: &str) -> Vec<String> {
    let (letters, mut parted): (Vec<char>, _) = (name.chars().collect(), String::new());
    for (index, &letter) in letters.iter().enumerate() {
        let is_lower = |index: usize| letters.get(index).is_some_and(|letter| letter.is_lowercase());
        parted.extend(
            (letter.is_uppercase() && (is_lower(index.wrapping_sub(1)) || is_lower(index + 1)))
                .then_some(' '),
        );
        parted.push(letter);
    }
    parted
        .split(|character: char| !character.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

pub(super) fn says(name: &str, known: &[&str]) -> bool {
    words(name).iter().any(|word| known.contains(&word.as_str()))
}

/// Whether the whole name is one of these, whatever its case, spaces and punctuation.
pub(super) fn is_one_of(name: &str, known: &[&str]) -> bool {
    known.contains(&words(name).concat().as_str())
}

pub(crate) fn is_time_word(name: &str) -> bool {
    is_one_of(name, &[YEARS, MONTHS, DAYS, HOURS, PERIODS, DATES].concat())
}

/// Whether a column with this name numbers hours or periods.
pub(crate) fn counts_hours(name: &str) -> bool {
    says(name, HOURS) || says(name, PERIODS)
}

pub(super) fn says_end(name: &str) -> bool {
    let is_end = says(name, &["end", "ende", "bis", "he", "fin", "to", "until"])
        || ["ending", "endtime"].iter().any(|part| name.to_lowercase().contains(part));
    is_end && !says(name, &["start", "begin", "von", "from"])
}

/// In seconds ahead of UTC, as in `HourUTC` or `Date (GMT+1)`.
pub(super) fn offset(name: &str) -> Option<i32> {
    let is_zone =
        |word: &String| ["utc", "gmt"].iter().any(|zone| word.starts_with(zone) || word.ends_with(zone));
    let lower = Some(name.to_lowercase()).filter(|_| words(name).iter().any(is_zone))?;
    let after = lower.rsplit_once("utc").or(lower.rsplit_once("gmt"))?.1.trim_start();
    let shift: String = after
        .chars()
        .take_while(|&character| character.is_ascii_digit() || "+-:".contains(character))
        .collect();
    Some(
        stamp::read(&format!("2000-01-01 00:00{shift}"))
            .filter(|_| shift.starts_with(['+', '-']))
            .and_then(|stamp| stamp.time?.offset)
            .unwrap_or(0),
    )
}

pub(super) fn zone(name: &str) -> Option<TimeZone> {
    zone::named(ZONES.iter().find(|(both, _)| both.iter().all(|one| says(name, &[one])))?.1)
}
