//! EnergyPlus weather files (EPW): eight lines of heading, then rows without a header, on local standard time.

use super::{Arranged, Request, SourceClock, first_cell};
use crate::error::Result;
use crate::scenario::input::table::layout::Records;

const HEADING_LINES: usize = 8;
const TEMPERATURE: &str = "Dry Bulb Temperature";
/// The first fields of a row, each with what it holds when there is no value.
const FIELDS: [(&str, Option<f64>); 22] = [
    ("Year", None),
    ("Month", None),
    ("Day", None),
    ("Period", None),
    ("Minute", None),
    ("Data Source and Uncertainty Flags", None),
    (TEMPERATURE, Some(99.9)),
    ("Dew Point Temperature", Some(99.9)),
    ("Relative Humidity", Some(999.0)),
    ("Atmospheric Station Pressure", Some(999_999.0)),
    ("Extraterrestrial Horizontal Radiation", Some(9999.0)),
    ("Extraterrestrial Direct Normal Radiation", Some(9999.0)),
    ("Horizontal Infrared Radiation Intensity", Some(9999.0)),
    ("Global Horizontal Radiation", Some(9999.0)),
    ("Direct Normal Radiation", Some(9999.0)),
    ("Diffuse Horizontal Radiation", Some(9999.0)),
    ("Global Horizontal Illuminance", Some(999_999.0)),
    ("Direct Normal Illuminance", Some(999_999.0)),
    ("Diffuse Horizontal Illuminance", Some(999_999.0)),
    ("Zenith Luminance", Some(9999.0)),
    ("Wind Direction", Some(999.0)),
    ("Wind Speed", Some(999.0)),
];
const HOUR: usize = 3;
const MINUTE: usize = 4;

fn last_heading_line(records: &Records) -> Option<usize> {
    records
        .iter()
        .take(HEADING_LINES)
        .position(|record| first_cell(record).eq_ignore_ascii_case("DATA PERIODS"))
}

pub(super) fn is_one(records: &Records) -> bool {
    last_heading_line(records).is_some() && first_cell(&records[0]).eq_ignore_ascii_case("LOCATION")
}

pub(super) fn read(mut records: Records, request: Request) -> Result<Arranged> {
    let heading: Records = records.drain(..=last_heading_line(&records).unwrap_or_default()).collect();
    let ((location_line, location), (header_line, periods)) = (&heading[0], &heading[heading.len() - 1]);
    let hours_ahead = (location.get(8).and_then(|cell| cell.replace(',', ".").parse::<f64>().ok()))
        .filter(|hours| (-12.0..=14.0).contains(hours))
        .ok_or_else(|| {
            request
                .file
                .line(*location_line)
                .error("expected the time zone, in hours ahead of UTC, in the ninth cell")
        })?;
    // PVGIS, which adds this comment, writes its rows in UTC whatever the zone of the place.
    let is_from_pvgis = heading.iter().any(|(_, row)| row.as_slice().contains("Irradiance Time Offset"));

    // Hours count from 1, and with several rows an hour the minute is the end of each.
    let per_hour = periods.get(2).and_then(|cell| cell.parse::<u32>().ok()).unwrap_or(1);
    for (line, row) in records.iter_mut().filter(|_| (2..=60).contains(&per_hour)) {
        let whole =
            |field: usize| row.get(field)?.parse::<u8>().ok().filter(|&number| number > 0).map(u32::from);
        let (hour, minute) = whole(HOUR).zip(whole(MINUTE)).ok_or_else(|| {
            request.file.line(*line).error("expected an hour from 1 to 24 and a minute from 1 to 60")
        })?;
        let period = ((hour - 1) * per_hour + minute * per_hour / 60).to_string();
        *row =
            row.iter().enumerate().map(|(field, cell)| if field == HOUR { &period } else { cell }).collect();
    }

    let width = records.first().map_or(FIELDS.len(), |(_, row)| row.len());
    let names: Vec<String> = (0..width)
        .map(|field| {
            FIELDS.get(field).map_or_else(|| format!("column {}", field + 1), |own| own.0.to_owned())
        })
        .collect();
    let mut table = Arranged::new(*header_line, names.iter().map(String::as_str), records);
    table.rewrite(|field, cell| {
        let code = FIELDS.get(field)?.1?;
        (cell.starts_with('9') && cell.parse() == Ok(code)).then_some("")
    });
    if let Some(column) = table.position(TEMPERATURE) {
        table.set_unit(column, "°C");
    }
    let conventions = &mut table.conventions;
    conventions.source = Some("EnergyPlus");
    conventions.clock = SourceClock::Fixed(if is_from_pvgis { 0 } else { (hours_ahead * 3600.0) as i32 });
    conventions.is_typical_year = true;
    conventions.temperature_column = Some(TEMPERATURE);
    Ok(table)
}
