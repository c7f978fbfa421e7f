//! `[fuels]` and `[carbon]`.

use crate::error::Result;
use crate::scenario::fuels::{Fuel, Fuels};
use crate::scenario::input::range::{ANY, NOT_NEGATIVE};
use crate::scenario::input::section::{Field, Section};
use crate::scenario::input::source::Inputs;
use crate::scenario::series_file::Quantity;
use crate::scenario::{Calendar, Level};

pub(super) fn read(root: &Section, calendar: Calendar, inputs: &mut Inputs) -> Result<Fuels> {
    let mut price =
        |field: Field, range| Level::read_as(&field, Quantity::FuelPrice(range), calendar, inputs);
    let mut list = Vec::new();
    for (name, field) in root.key("fuels").entries()? {
        let section = field.section(&["price", "emission_factor"])?;
        list.push(Fuel {
            name: name.to_owned(),
            price: price(section.key("price"), ANY)?,
            emission_factor: section.key("emission_factor").or(NOT_NEGATIVE, 0.0)?,
        });
    }
    let carbon = root.key("carbon").section(&["price"])?.key("price");
    let carbon_price = if carbon.is_given() { price(carbon, NOT_NEGATIVE)? } else { Level::Constant(0.0) };
    Ok(Fuels { list, carbon_price })
}
