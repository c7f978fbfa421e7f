//! From what a row's clock shows to standard time, through both changes of the clocks.

use std::collections::BTreeSet;

use jiff::civil::Date;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone, TimeZoneDatabase};

use super::clock::Reading;
use super::{DAY, HOUR, Rules, TimedRow, time_at};
use crate::error::Result;
use crate::scenario::input::sources::SourceClock;
use crate::scenario::input::table::Table;

/// No more rows in a run than this can have a stray offset.
const MOST_STRAYS: usize = 12;

/// A zone from the database inside the program, so that results do not depend on the machine's.
pub(crate) fn named(name: &str) -> Option<TimeZone> {
    TimeZoneDatabase::bundled().get(name).ok()
}

/// The lesser of a place's offsets in a year, in seconds ahead of UTC.
pub(crate) fn standard_offset(zone: &TimeZone, year: i16) -> i32 {
    let offset = |month: i8| {
        Some(zone.to_offset(zone.to_timestamp(Date::new(year, month, 1).ok()?.into()).ok()?).seconds())
    };
    [1, 7].into_iter().filter_map(offset).min().unwrap_or(0)
}

/// Such as `UTC`, `UTC+1` or `UTC-3:30`.
pub(crate) fn offset_name(seconds: i32) -> String {
    let (sign, hours, minutes) =
        (if seconds < 0 { '-' } else { '+' }, seconds.abs() / 3600, seconds.abs() / 60 % 60);
    match (hours, minutes) {
        (0, 0) => "UTC".to_owned(),
        (_, 0) => format!("UTC{sign}{hours}"),
        _ => format!("UTC{sign}{hours}:{minutes:02}"),
    }
}

/// The zone of a file's clock, if one is known.
#[derive(Clone, Default)]
pub(super) struct ClockZone {
    pub zone: Option<TimeZone>,
    /// Whether only the publisher's custom gives it. It then says what offsets the rows have, as if the file gave them.
    is_implied: bool,
    /// Whether the file is on the zone's standard time all year.
    pub is_standard: bool,
}

impl ClockZone {
    /// The zone that the scenario declares, or else that which the file names, or else its publisher's.
    pub(super) fn of(declared: Option<TimeZone>, in_file: Option<TimeZone>, source: SourceClock) -> Self {
        let (zone, is_standard) = (declared.or(in_file), source == SourceClock::LocalStandard);
        match source {
            SourceClock::Prevailing(name) if zone.is_none() => {
                Self { zone: named(name), is_implied: true, is_standard }
            }
            _ => Self { zone, is_implied: false, is_standard },
        }
    }

    /// Whether the clocks show a reading's time twice, and it does not say which is meant.
    pub(super) fn is_ambiguous(&self, reading: &Reading) -> bool {
        let repeats = |zone: &TimeZone| offsets_at(zone, reading.local)[1].is_some();
        reading.offset.is_none() && !self.is_standard && self.zone.as_ref().is_some_and(repeats)
    }

    /// In seconds, of the day that begins at this time on the clock.
    pub(super) fn day_length(&self, midnight: i64) -> i64 {
        let at = |seconds: i64| self.zone.as_ref()?.to_timestamp(time_at(seconds)).ok();
        at(midnight).zip(at(midnight + DAY)).map_or(DAY, |(start, end)| end.as_second() - start.as_second())
    }
}

/// What clock a series is on, and what it is read onto. Offsets are in seconds ahead of UTC.
#[derive(Clone, Default)]
pub(crate) struct Zoning {
    /// The file's clock in words, if anything is known of it.
    pub name: Option<String>,
    /// The offset that it is read onto, if its own is known.
    pub standard: Option<i32>,
    /// The standard time of its zone. A file from the summer is read onto another if nothing else sets the run's.
    pub zone_standard: Option<i32>,
}

pub(super) struct Placed {
    pub times: Vec<TimedRow>,
    /// Rows for a time that the clocks skip.
    pub skipped: Vec<usize>,
    pub zoning: Zoning,
}

/// Puts each reading on standard time: the run's, or else its zone's, or else the least of its offsets.
pub(super) fn place(
    table: &Table,
    mut readings: Vec<Reading>,
    clock: &ClockZone,
    rules: &Rules,
    marks_ends: bool,
) -> Result<Placed> {
    mend_stray_offsets(table, &mut readings);
    let backwards = readings.windows(2).filter(|pair| pair[1].local < pair[0].local).count();
    if backwards > readings.len() / 2 {
        readings.reverse();
    }
    let year = readings.first().map_or(1970, |reading| time_at(reading.local).year());
    let unknown = ClockZone::default();
    let clock = if ignores_custom(table, &readings, clock, marks_ends) { &unknown } else { clock };
    let zone_standard = clock.zone.as_ref().map(|zone| standard_offset(zone, year));
    let has_own_offsets = readings.iter().all(|reading| reading.offset.is_some());
    let mut skipped = Vec::new();
    match &clock.zone {
        Some(_) if clock.is_standard => {
            readings.iter_mut().for_each(|reading| reading.offset = reading.offset.or(zone_standard));
        }
        Some(zone) => skipped = assign_offsets(&mut readings, zone, marks_ends),
        None => {}
    }

    let offsets = || readings.iter().filter_map(|reading| reading.offset);
    let range = offsets().min().zip(offsets().max());
    if let Some(reading) = readings.iter().find(|reading| range.is_some() && reading.offset.is_none()) {
        let row = table.row(reading.row);
        return Err(
            row.error("the time has no offset, unlike other rows'; give it one, or give a timezone key")
        );
    }
    let least = range.map(|range| range.0);
    let own = zone_standard.filter(|_| !clock.is_implied).or(least);
    let standard = own.map(|own| rules.standard.unwrap_or(own));
    let zone_name = clock.zone.as_ref().and_then(TimeZone::iana_name).filter(|_| !has_own_offsets);
    let name = match (zone_name, range) {
        (Some(name), _) if clock.is_standard => Some(format!("standard time in {name}")),
        (Some(name), _) => Some(name.to_owned()),
        (None, Some((least, most))) if least == most => Some(offset_name(least)),
        (None, Some((least, most))) => Some(format!("{} to {}", offset_name(least), offset_name(most))),
        (None, None) => clock.is_standard.then(|| "local standard time".to_owned()),
    };
    let time = |reading: &Reading| {
        let shift = standard.unwrap_or(0) - reading.offset.unwrap_or(0);
        (reading.row, reading.local + reading.elapsed + i64::from(shift))
    };
    let zoning = Zoning { name, standard, zone_standard: zone_standard.or(least) };
    Ok(Placed { times: readings.iter().map(time).collect(), skipped, zoning })
}

/// Whether a file runs evenly through the hour that its publisher's clocks skip, as yearly files with 24 rows
/// for every day do. If so it warns, since the times are then taken as they stand.
fn ignores_custom(table: &Table, readings: &[Reading], clock: &ClockZone, marks_ends: bool) -> bool {
    let Some(zone) = clock.zone.as_ref().filter(|_| clock.is_implied) else { return false };
    let steps = || readings.windows(2).map(|pair| pair[1].local - pair[0].local);
    if steps().min() != steps().max() || readings.iter().any(|reading| reading.offset.is_some()) {
        return false;
    }
    let figures = |row: usize| {
        table.columns().filter(|column| matches!(table.row(row).figure(column), Ok(Some(_)))).count()
    };
    let skipped = assign_offsets(&mut readings.to_vec(), zone, marks_ends);
    let Some(&row) = skipped.iter().find(|&&row| figures(row) >= figures(readings[0].row)) else {
        return false;
    };
    table.warn(
        &table.row(row).place(),
        format_args!(
            "the clocks of {} skip this time, but the file has it, so its times are taken as they stand",
            zone.iana_name().unwrap_or("its publisher")
        ),
    );
    true
}

/// The offsets that a zone's clocks have when they show a time, the earlier first: none, one or two.
fn offsets_at(zone: &TimeZone, local: i64) -> [Option<Offset>; 2] {
    match zone.to_ambiguous_timestamp(time_at(local)).offset() {
        AmbiguousOffset::Unambiguous { offset } => [Some(offset), None],
        AmbiguousOffset::Fold { before, after } => [Some(before), Some(after)],
        AmbiguousOffset::Gap { .. } => [None, None],
    }
}

/// Gives each reading without an offset that of the zone. Those that the clocks skip are removed, and their rows returned.
///
/// Where the clocks go back, the first row with a time is the earlier unless a flag says otherwise. The end of a step may
/// be written on the clock from before a change or on that from after it.
fn assign_offsets(readings: &mut Vec<Reading>, zone: &TimeZone, marks_ends: bool) -> Vec<usize> {
    let choices = |reading: &Reading| {
        let at_start = offsets_at(zone, reading.local - i64::from(marks_ends));
        (at_start, if marks_ends { offsets_at(zone, reading.local) } else { at_start })
    };
    // In some files the flag marks all of summer time, and tells nothing that the order of the rows does not.
    let trusts_flags = readings.iter().filter(|reading| reading.is_repeat).all(|reading| {
        let (at_start, at_end) = choices(reading);
        at_start[1].or(at_end[1]).is_some()
    });
    let numbered: BTreeSet<i64> =
        readings.iter().filter(|reading| reading.is_numbered).map(|reading| reading.local).collect();
    let (mut taken, mut skipped) = (BTreeSet::new(), Vec::new());
    readings.retain_mut(|reading| {
        if reading.offset.is_some() {
            return true;
        }
        let (local, instant) = (reading.local, reading.local + reading.elapsed);
        let instant = |offset: &Offset| instant - i64::from(offset.seconds());
        let offset = match choices(reading) {
            ([Some(only), None], at_end) if at_end == [Some(only), None] => Some(only),
            // A day that begins with a change of the clocks counts its periods from the old midnight.
            ([None, _], [None, _]) if reading.elapsed > 0 => offsets_at(zone, local - 2 * HOUR)[0],
            // Hours numbered 1, 3, 4: the second hour is named for the time at which it ends on the new clock.
            ([None, _], [None, _]) if reading.is_numbered && !numbered.contains(&(local - HOUR)) => {
                offsets_at(zone, local + HOUR)[0]
            }
            (at_start, at_end) => {
                let mut offsets: Vec<Offset> = at_start.into_iter().chain(at_end).flatten().collect();
                offsets.sort_by_key(instant);
                let is_later = reading.is_repeat && trusts_flags;
                let free = offsets.iter().find(|offset| !is_later && !taken.contains(&instant(offset)));
                // With none free the time repeats, which is refused later, unless the row is a blank for a skipped hour.
                let offset = free.or(offsets.last().filter(|_| at_start[0].is_some())).copied();
                taken.extend(offset.as_ref().map(instant));
                offset
            }
        };
        reading.offset = offset.map(Offset::seconds);
        skipped.extend(offset.is_none().then_some(reading.row));
        offset.is_some()
    });
    skipped
}

/// A few rows whose clock times fit between their neighbours', with another offset than both of those, have a wrong
/// offset: no clocks change twice within hours. Energy-Charts' yearly exports have such rows.
fn mend_stray_offsets(table: &Table, readings: &mut [Reading]) {
    let lengths: Vec<usize> =
        readings.chunk_by(|one, next| one.offset == next.offset).map(<[_]>::len).collect();
    let mut start = 0;
    for length in lengths {
        let strays = start..start + length;
        start += length;
        let Some(around) = strays.start.checked_sub(1).and_then(|before| readings.get(before..=strays.end))
        else {
            continue;
        };
        let (before, own, after) = (around[0], around[1], around[length + 1]);
        let step = own.local - before.local;
        let is_evenly_spaced = around.windows(2).all(|pair| pair[1].local - pair[0].local == step);
        if let (Some(right), Some(wrong)) = (before.offset, own.offset)
            && length <= MOST_STRAYS
            && right != wrong
            && after.offset == before.offset
            && (1..=HOUR).contains(&step.abs())
            && is_evenly_spaced
        {
            let (right_name, wrong_name) = (offset_name(right), offset_name(wrong));
            table.warn(
                &table.row(own.row).place(),
                format_args!("the offset is {wrong_name} between rows in {right_name}, and the clock time runs on evenly; it is read as {right_name}"),
            );
            readings[strays].iter_mut().for_each(|reading| reading.offset = Some(right));
        }
    }
}
