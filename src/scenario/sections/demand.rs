//! `[demand]`: a factor on the network's loads, or a load for each bus. And `[[demand_bid]]`.

use super::{Context, bus_names};
use crate::error::{Result, listing};
use crate::market::energy::PriceLimits;
use crate::scenario::DemandBid;
use crate::scenario::climate::Synthetic;
use crate::scenario::environment::{Demand, Driver, Values};
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, Range, SHARE};
use crate::scenario::input::section::{Section, TEXT};
use crate::scenario::input::table::same_name;
use crate::scenario::series::Series;
use crate::scenario::series_file::{self, Quantity, SeriesFile, is_unit_of_power};
use crate::units::{BusId, Price};

pub(super) fn section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.key("demand").section(
        &[&series_file::KEYS[..], &["forecast_error", "forecast_file", "temperature_sensitivity", "levels"]]
            .concat(),
    )
}

pub(super) fn read(root: &Section, context: &mut Context) -> Result<Demand> {
    let section = section(root)?;
    let (values, by_bus) = if section.key("file").is_given() {
        let file = SeriesFile::open(&section, context.calendar, &mut context.inputs)?;
        read_file(&section, &file, context)?
    } else {
        for key in series_file::KEYS.into_iter().chain(["forecast_file"]) {
            section.key(key).unused(&section.key("file"), "without a file", &mut context.inputs)?;
        }
        (Values::Synthetic(Synthetic::Demand), None)
    };
    Ok(Demand {
        factor: Driver {
            name: "demand".to_owned(),
            values,
            forecast_error: section.key("forecast_error").or(SHARE, 0.0)?,
        },
        by_bus,
        temperature_sensitivity: section.key("temperature_sensitivity").or(SHARE, 0.0)?,
    })
}

pub(super) fn read_bids(
    root: &Section,
    limits: PriceLimits,
    context: &mut Context,
) -> Result<Vec<DemandBid>> {
    let bid = |section: &Section| {
        let name = context.actor_name(section, "a demand bid")?;
        let price = section.key("price").required(Range::between(limits.floor.0, limits.cap.0))?;
        let profile = section.key("profile");
        Ok(DemandBid {
            name,
            bus: context.bus(&section.key("bus"))?,
            mw: section.key("mw").required(NOT_NEGATIVE)?,
            price: Price(price),
            last_price: Price(section.key("last_price").or(Range::between(limits.floor.0, price), price)?),
            profile: profile
                .optional(TEXT)?
                .map(|name| context.find_profile(&name, |advice| profile.refusal(advice)))
                .transpose()?,
        })
    };
    root.key("demand_bid")
        .sections(&["name", "bus", "mw", "price", "last_price", "profile"])?
        .iter()
        .map(bid)
        .collect()
}

type Loads = Vec<(BusId, Series)>;

/// Where the buses' loads add up to 1 MW within this, they are shares, and the factor on them is the system's load in MW.
const SHARES_ROUNDING: f64 = 1e-2;

/// The number in a header such as `bus7`, `Bus 7 [GW]` or `bus7_mw`.
fn bus_number(column: &str) -> Option<u32> {
    let column = column.to_ascii_lowercase();
    let name = column.strip_prefix("bus")?.split(['[', '(']).next()?.trim_matches([' ', '_']);
    let without_unit = name.split_once([' ', '_']).filter(|(_, unit)| is_unit_of_power(unit));
    without_unit.map_or(name, |(number, _)| number).parse().ok()
}

fn read_file(section: &Section, file: &SeriesFile, context: &mut Context) -> Result<(Values, Option<Loads>)> {
    let network = &context.network;
    let loaded = || {
        network.bus_ids().filter(|bus| network.buses[bus.0].in_service && network.buses[bus.0].load_mw != 0.0)
    };
    let network_load: f64 = loaded().map(|bus| network.buses[bus.0].load_mw).sum();
    let factor = if (network_load - 1.0).abs() < SHARES_ROUNDING {
        Quantity::Power(NOT_NEGATIVE)
    } else {
        Quantity::LoadFactor(network_load)
    };
    if section.key("column").is_given() {
        return Ok((Values::Series(file.named_column(factor)?), None));
    }
    let columns = file.value_columns();
    if file.table.has("factor")
        && !columns
            .iter()
            .any(|column| bus_number(column).is_some() || bus_names::in_header(column, network).is_some())
    {
        let others: Vec<&str> = columns.into_iter().filter(|column| !same_name(column, "factor")).collect();
        if !others.is_empty() {
            let others = listing(&others, 10);
            let warning = format_args!(
                "only the column \"factor\" is read, and not {others}; if that is meant, set demand.column = \"factor\""
            );
            context.inputs.warn(file.table.file(), warning);
        }
        return Ok((Values::Series(file.column("factor", factor)?), None));
    }

    let mut loads = Loads::new();
    for column in columns {
        let refusal = |fault: &str| file.table.error(format_args!("the column \"{column}\" {fault}"));
        let bus = match (bus_names::in_header(column, network), bus_number(column)) {
            (Some(bus), _) => bus,
            (None, Some(number)) => {
                network.find(number).ok_or_else(|| refusal("names a bus that the network does not have"))?
            }
            (None, None) => {
                return Err(refusal(
                    "names no bus; expected either \"factor\" or columns such as \"bus1\", or else demand.column to pick one",
                ));
            }
        };
        if loads.iter().any(|&(own, _)| own == bus) {
            return Err(refusal("names a bus for the second time"));
        }
        loads.push((bus, file.column(column, Quantity::Power(ANY))?));
    }
    if loads.is_empty() {
        return Err(file
            .table
            .error("there is no demand; expected a column \"factor\", or columns such as \"bus1\""));
    }
    let left_out: Vec<u32> = loaded()
        .filter(|bus| !loads.iter().any(|(own, _)| own == bus))
        .map(|bus| network.number(bus))
        .collect();
    if !left_out.is_empty() {
        context.inputs.warn(
            file.table.file(),
            format_args!(
                "the network's load at these buses is left out, as they have no column: {}",
                listing(&left_out, 10)
            ),
        );
    }
    let factor = Series::relative_total(
        &loads.iter().map(|(_, series)| series).collect::<Vec<_>>(),
        (network_load > 0.0).then_some(network_load),
    );
    Ok((Values::Series(factor), Some(loads)))
}
