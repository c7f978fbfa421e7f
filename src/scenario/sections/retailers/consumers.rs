//! A retailer's consumers and their habits. A segment has the same keys.

use crate::bidding::consumer::{Comfort, Consumer, Willingness};
use crate::error::Result;
use crate::scenario::input::range::{CELSIUS, NOT_NEGATIVE, POSITIVE, SHARE};
use crate::scenario::input::section::{Field, Section};
use crate::scenario::sections::Context;

pub(in crate::scenario::sections) const CONSUMER_KEYS: &[&str] = &["name", "demand_mw", "dr", "ee"];
/// A retailer gives these for all its consumers, and a consumer may give its own.
pub(in crate::scenario::sections) const HABIT_KEYS: &[&str] =
    &["comfort", "equipment_outage_rate", "device_availabilities", "inattention_rate"];

#[derive(Clone, Copy)]
pub(in crate::scenario::sections) struct Habits {
    comfort: Comfort,
    equipment_outage_rate: f64,
    inattention_rate: f64,
}

impl Habits {
    pub(in crate::scenario::sections) const USUAL: Self =
        Self { comfort: Comfort::TYPICAL, equipment_outage_rate: 0.0, inattention_rate: 0.0 };
}

pub(super) fn read_habits(section: &Section, usual: Habits) -> Result<Habits> {
    let (rate, devices) = (section.key("equipment_outage_rate"), section.key("device_availabilities"));
    let equipment_outage_rate = match (rate.is_given(), devices.is_given()) {
        (true, true) => {
            return Err(devices.error("stands beside equipment_outage_rate; expected one or the other"));
        }
        (false, true) => 1.0 - devices.list(SHARE)?.iter().product::<f64>(),
        (_, false) => rate.or(SHARE, usual.equipment_outage_rate)?,
    };
    Ok(Habits {
        comfort: read_comfort(&section.key("comfort"), usual.comfort)?,
        equipment_outage_rate,
        inattention_rate: section.key("inattention_rate").or(SHARE, usual.inattention_rate)?,
    })
}

fn read_comfort(field: &Field, usual: Comfort) -> Result<Comfort> {
    let section =
        field.section(&["from_c", "to_c", "heating_per_c", "cooling_per_c", "coldest_c", "hottest_c"])?;
    let comfort = Comfort {
        from_c: section.key("from_c").or(CELSIUS, usual.from_c)?,
        to_c: section.key("to_c").or(CELSIUS, usual.to_c)?,
        heating_per_c: section.key("heating_per_c").or(SHARE, usual.heating_per_c)?,
        cooling_per_c: section.key("cooling_per_c").or(SHARE, usual.cooling_per_c)?,
        coldest_c: section.key("coldest_c").or(CELSIUS, usual.coldest_c)?,
        hottest_c: section.key("hottest_c").or(CELSIUS, usual.hottest_c)?,
    };
    if comfort.from_c > comfort.to_c || comfort.coldest_c >= comfort.hottest_c {
        return Err(
            field.error("is in the wrong order; expected from_c at most to_c, and coldest_c below hottest_c")
        );
    }
    Ok(comfort)
}

pub(in crate::scenario::sections) fn read_consumer(
    section: &Section,
    usual: Habits,
    what: &'static str,
    context: &mut Context,
) -> Result<Consumer> {
    let name = context.actor_name(section, what)?;
    let demand_mw = section.key("demand_mw").required(NOT_NEGATIVE)?;
    let programme = |key: &str| -> Result<Option<Willingness>> {
        let section = section.key(key).section(&["max_mw", "cost", "elasticity"])?;
        section
            .whole()
            .is_given()
            .then(|| {
                Ok(Willingness {
                    max_mw: section.key("max_mw").required(NOT_NEGATIVE)?,
                    cost: section.key("cost").required(NOT_NEGATIVE)?,
                    elasticity: section.key("elasticity").required(POSITIVE)?,
                })
            })
            .transpose()
    };
    let Habits { comfort, equipment_outage_rate, inattention_rate } = read_habits(section, usual)?;
    Ok(Consumer {
        name,
        demand_mw,
        dr: programme("dr")?,
        ee: programme("ee")?,
        comfort,
        equipment_outage_rate,
        inattention_rate,
    })
}
