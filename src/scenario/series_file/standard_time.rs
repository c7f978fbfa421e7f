//! The standard time that a run's days are in, and that all its zoned series are read onto.

use jiff::tz::TimeZone;

use super::read_times;
use crate::error::Result;
use crate::scenario::Calendar;
use crate::scenario::input::document::{Node, Value};
use crate::scenario::input::section::{Field, Section, TEXT};
use crate::scenario::input::source::Inputs;
use crate::scenario::input::sources::SourceClock;
use crate::scenario::input::timeline::zone::{self, Zoning, standard_offset};

/// Where a scenario may have a series. A star stands for any name.
const SERIES_KEYS: [&[&str]; 8] = [
    &["demand"],
    &["prices"],
    &["prices", "real_time"],
    &["weather", "temperature"],
    &["profiles", "*"],
    &["fuels", "*", "price"],
    &["carbon", "price"],
    &["market", "day_ahead", "reserve"],
];

pub(super) fn read_zone(field: &Field) -> Result<Option<TimeZone>> {
    let unknown = || field.refusal("expected a zone's name, such as \"Europe/Berlin\" or \"UTC\"");
    field.optional(TEXT)?.map(|name| zone::named(&name).ok_or_else(unknown)).transpose()
}

/// The run's standard time, in seconds ahead of UTC: that of its own zone, or else of the zones that its series name beside UTC.
pub(in crate::scenario) fn standard_time(own: &Field, document: &Node, year: i16) -> Result<Option<i32>> {
    fn named(node: &Node, zones: &mut Vec<TimeZone>) {
        let name = node
            .get("timezone")
            .and_then(|zone| zone.plain()?.as_str())
            .filter(|name| !name.eq_ignore_ascii_case("utc"));
        zones.extend(name.and_then(zone::named));
        if let Value::Table(entries) = &node.value {
            // Observed prices never influence a run, and so do not set its clock.
            let is_observed = |key: &str, node: &Node| key == "observed" && node.get("prices").is_some();
            let inputs = entries.iter().filter(|(key, node)| !is_observed(key, node));
            inputs.for_each(|(_, node)| named(node, zones));
        }
    }
    let mut zones: Vec<TimeZone> = read_zone(own)?.into_iter().collect();
    if zones.is_empty() {
        named(document, &mut zones);
    }
    let standard = zones.first().map(|zone| standard_offset(zone, year));
    if zones.iter().any(|zone| Some(standard_offset(zone, year)) != standard) {
        return Err(
            own.refusal("the series are in zones with different standard times, so the run needs its own")
        );
    }
    Ok(standard)
}

/// The calendar's standard time, or where the scenario names no zone, the one on which its files agree, leaving aside those in UTC. So the load that an
/// operator publishes on its local clock lines up with weather in UTC.
pub(in crate::scenario) fn implied_standard_time(
    root: &Section,
    calendar: Calendar,
    inputs: &mut Inputs,
) -> Result<Option<i32>> {
    if calendar.standard.is_some() {
        return Ok(calendar.standard);
    }
    let mut files: Vec<(String, Section)> = Vec::new();
    for section in SERIES_KEYS.iter().flat_map(|path| sections_at(root.whole(), path)) {
        let file = section.key("file").optional(TEXT).ok().flatten();
        files.extend(file.filter(|file| files.iter().all(|own| own.0 != *file)).map(|file| (file, section)));
    }
    if files.len() < 2 {
        return Ok(None);
    }
    let (mut zonings, mut fault) = (Vec::<Zoning>::new(), None);
    // Beside a file on local standard time, one from the summer cannot keep its clock.
    let mut needs_standard = false;
    for (_, section) in &files {
        match read_times(section, "file", calendar, inputs) {
            Ok((table, timeline)) => {
                needs_standard |= table.conventions.clock == SourceClock::LocalStandard;
                zonings.extend(timeline.zoning.standard.map(|_| timeline.zoning.clone()));
            }
            Err(error) => fault = fault.or(Some(error)),
        }
    }
    // Without that file's zone, the others could be refused for times that they do have.
    if let Some(error) = fault.filter(|_| !zonings.is_empty()) {
        return Err(error);
    }
    zonings.retain(|zoning| zoning.standard != Some(0));
    let shared = |offset: fn(&Zoning) -> Option<i32>| {
        let first = offset(zonings.first()?);
        first.filter(|_| zonings.iter().all(|zoning| offset(zoning) == first))
    };
    Ok(shared(|zoning| zoning.standard)
        .filter(|_| !needs_standard)
        .or_else(|| shared(|zoning| zoning.zone_standard)))
}

fn sections_at<'a>(field: &Field<'a>, path: &[&str]) -> Vec<Section<'a>> {
    let entries = field.entries().unwrap_or_default();
    let Some((wanted, rest)) = path.split_first() else {
        let keys: Vec<&str> = entries.iter().map(|entry| entry.0).collect();
        return field.section(&keys).into_iter().collect();
    };
    let children = entries.iter().filter(|(key, _)| *wanted == "*" || key == wanted);
    children.flat_map(|(_, child)| sections_at(child, rest)).collect()
}
