//! `[weather]`, `[profiles]` and `[[event]]`.

use super::Context;
use crate::error::{Error, Result, suggestion};
use crate::scenario::Unit;
use crate::scenario::climate::Synthetic;
use crate::scenario::environment::{Driver, Event, Values};
use crate::scenario::input::range::{CELSIUS, Range, SHARE, Whole};
use crate::scenario::input::section::{Field, Section, TEXT};
use crate::scenario::series_file::{self, Quantity, SeriesFile};
use crate::units::ProfileId;

const CLIMATE_KEYS: [&str; 4] = ["mean_c", "seasonal_swing_c", "daily_swing_c", "noise_c"];
const SWING: Range = Range::between(0.0, 40.0);
pub(super) const SHIFT: Range = Range::between(-60.0, 60.0);
/// Profiles with these names are synthetic unless the scenario says otherwise.
const SYNTHETIC: [(&str, Synthetic); 4] =
    [("wind", Synthetic::Wind), ("sun", Synthetic::Sun), ("pv", Synthetic::Sun), ("solar", Synthetic::Sun)];

#[derive(Clone, Default)]
pub(super) struct Profiles {
    /// A driver is absent for a profile that only the outlook's file gives.
    known: Vec<(String, Option<Driver>)>,
    /// The columns of the outlook's file.
    pub in_outlook: Vec<String>,
}

impl Profiles {
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.known.iter().map(|(name, _)| name.as_str())
    }

    /// Empty if any is absent, which is an obstacle to a run.
    pub(super) fn into_drivers(self) -> Vec<Driver> {
        self.known.into_iter().map(|(_, driver)| driver).collect::<Option<_>>().unwrap_or_default()
    }
}

fn synthetic_named(name: &str) -> Option<Synthetic> {
    SYNTHETIC.iter().find(|(own, _)| *own == name).map(|&(_, synthetic)| synthetic)
}

fn profile_key(name: &str) -> String {
    format!("profiles.{name}")
}

impl Context {
    /// The profile that a unit or an asset names. `refusal` makes an error at that place.
    pub(super) fn find_profile(
        &mut self,
        name: &str,
        refusal: impl Fn(String) -> Error,
    ) -> Result<ProfileId> {
        if let Some(index) = self.profiles.names().position(|own| own == name) {
            return Ok(ProfileId(index));
        }
        let driver = synthetic_named(name).map(|synthetic| Driver {
            name: profile_key(name),
            values: Values::Synthetic(synthetic),
            forecast_error: 0.0,
        });
        if driver.is_none() {
            let Profiles { in_outlook, .. } = &self.profiles;
            if !in_outlook.iter().any(|column| column.eq_ignore_ascii_case(name)) {
                let known = self
                    .profiles
                    .names()
                    .chain(in_outlook.iter().map(String::as_str))
                    .chain(SYNTHETIC.map(|(name, _)| name));
                return Err(refusal(format!("[profiles] has no such profile; {}", suggestion(name, known))));
            }
            self.obstacle(refusal("a run needs it in [profiles] too, for what really happens".to_owned()));
        }
        self.profiles.known.push((name.to_owned(), driver));
        Ok(ProfileId(self.profiles.known.len() - 1))
    }
}

/// A series from a file, or else the synthetic one that `own_keys` describe.
fn read_driver(
    field: &Field,
    quantity: Quantity,
    own_keys: &[&str],
    synthetic: impl FnOnce(&Section) -> Result<Synthetic>,
    context: &mut Context,
) -> Result<Driver> {
    let file_keys = [
        &series_file::KEYS[..],
        &["forecast_file"],
        if quantity == Quantity::Temperature { &["unit"] } else { &[] },
    ]
    .concat();
    let section = field.section(&[&file_keys, &["forecast_error"][..], own_keys].concat())?;
    let file = section.key("file");
    let (unused, reason) =
        if file.is_given() { (own_keys, "beside a file") } else { (&file_keys[..], "without a file") };
    for key in unused {
        section.key(key).unused(&file, reason, &mut context.inputs)?;
    }
    let values = if file.is_given() {
        Values::Series(
            SeriesFile::open(&section, context.calendar, &mut context.inputs)?.named_column(quantity)?,
        )
    } else {
        Values::Synthetic(synthetic(&section)?)
    };
    Ok(Driver {
        name: field.path().to_owned(),
        values,
        forecast_error: section.key("forecast_error").or(SHARE, 0.0)?,
    })
}

pub(super) fn read_temperature(root: &Section, context: &mut Context) -> Result<Driver> {
    let climate = |section: &Section| {
        Ok(Synthetic::Temperature {
            mean_c: section.key("mean_c").or(CELSIUS, 12.0)?,
            seasonal_swing_c: section.key("seasonal_swing_c").or(SWING, 10.0)?,
            daily_swing_c: section.key("daily_swing_c").or(SWING, 4.0)?,
            noise_c: section.key("noise_c").or(SWING, 3.0)?,
        })
    };
    read_driver(
        &root.key("weather").section(&["temperature"])?.key("temperature"),
        Quantity::Temperature,
        &CLIMATE_KEYS,
        climate,
        context,
    )
}

pub(super) fn read_profiles(root: &Section, context: &mut Context) -> Result<()> {
    for (name, field) in root.key("profiles").entries()? {
        let synthetic = |section: &Section| {
            let kind = section.key("synthetic").optional(&SYNTHETIC[..2])?.or(synthetic_named(name));
            kind.ok_or_else(|| {
                section.key("file").refusal("expected a file, or synthetic = \"wind\" or \"sun\"")
            })
        };
        let driver = read_driver(&field, Quantity::Share, &["synthetic"], synthetic, context)?;
        context.profiles.known.push((name.to_owned(), Some(driver)));
    }
    Ok(())
}

/// Branches by their row, counted from 1, as indices.
pub(super) fn read_branch_rows(field: &Field, context: &Context) -> Result<Vec<usize>> {
    let count = context.network.branches.len();
    field
        .items()?
        .iter()
        .map(|item| match item.required(Whole(1, u32::MAX))? as usize {
            row if row <= count => Ok(row - 1),
            _ => Err(item.refusal(format_args!("expected the row of one of the network's {count} branches"))),
        })
        .collect()
}

const EFFECTS: [&str; 5] = ["units", "branches", "temperature_shift_c", "firm", "bidding"];

pub(super) fn event_sections<'a>(root: &Section<'a>) -> Result<Vec<Section<'a>>> {
    root.key("event").sections(&[&["name", "from_day", "to_day"], &EFFECTS[..]].concat())
}

pub(super) fn read_events(root: &Section, units: &[Unit], context: &Context) -> Result<Vec<Event>> {
    let unit_name = |item: &Field| {
        let name = item.required(TEXT)?;
        let names = || units.iter().map(|unit| unit.name.as_str());
        if names().any(|own| own == name) {
            Ok(name)
        } else {
            Err(item.refusal(format_args!("there is no such unit; {}", suggestion(&name, names()))))
        }
    };
    event_sections(root)?
        .iter()
        .map(|section| {
            section.key("name").optional(TEXT)?;
            let from_day = section.key("from_day").required(Whole(1, u32::MAX))?;
            if !EFFECTS.iter().any(|key| section.key(key).is_given()) {
                return Err(section
                    .whole()
                    .error("does nothing; expected units, branches or temperature_shift_c, or a firm with its bidding"));
            }
            Ok(Event {
                days: from_day..=section.key("to_day").or(Whole(from_day, u32::MAX), from_day)?,
                units: section.key("units").items()?.iter().map(unit_name).collect::<Result<_>>()?,
                branches: read_branch_rows(&section.key("branches"), context)?,
                temperature_shift_c: section.key("temperature_shift_c").or(SHIFT, 0.0)?,
            })
        })
        .collect()
}
