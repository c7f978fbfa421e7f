//! Its buses, branches and DC line.

use super::Import;
use crate::error::Result;
use crate::scenario::formats::sheet::{self, Sheet, number};
use crate::scenario::input::range::{ANY, BUS_NUMBER, NOT_NEGATIVE};
use crate::scenario::input::table::Row;

const HOURS_A_YEAR: f64 = 8760.0;

/// A bus's load, by which it shares in its area's series.
pub(super) struct Load {
    pub bus: u32,
    pub area: String,
    pub mw: f64,
}

pub(super) fn add(import: &mut Import) -> Result<Vec<Load>> {
    let (mut buses, mut loads) = (Sheet::default(), Vec::new());
    for row in import
        .table(
            "bus.csv",
            &["Bus ID", "Bus Type", "MW Load", "MVAR Load", "MW Shunt G", "MVAR Shunt B", "Area"],
        )?
        .rows()
    {
        let load = Load {
            bus: row.whole("Bus ID", BUS_NUMBER)?,
            area: sheet::name(row, "Area")?.to_owned(),
            mw: row.required("MW Load", NOT_NEGATIVE)?,
        };
        let figure = |column: &str| row.required(column, ANY).map(number);
        buses.push([
            ("bus", load.bus.to_string()),
            ("zone", load.area.clone()),
            ("load_mw", number(load.mw)),
            ("load_mvar", figure("MVAR Load")?),
            ("shunt_mw", figure("MW Shunt G")?),
            ("shunt_mvar", figure("MVAR Shunt B")?),
            ("reference", row.name("Bus Type")?.eq_ignore_ascii_case("ref").to_string()),
        ]);
        loads.push(load);
    }
    let ends = |row: Row| {
        Ok([
            ("from_bus", row.whole("From Bus", BUS_NUMBER)?.to_string()),
            ("to_bus", row.whole("To Bus", BUS_NUMBER)?.to_string()),
        ])
    };

    let mut branches = Sheet::default();
    for row in import
        .table(
            "branch.csv",
            &["From Bus", "To Bus", "R", "X", "B", "Cont Rating", "Perm OutRate", "Duration", "Tr Ratio"],
        )?
        .rows()
    {
        let (tap, hours) = (row.required("Tr Ratio", NOT_NEGATIVE)?, row.required("Duration", NOT_NEGATIVE)?);
        let hours_out = row.required("Perm OutRate", NOT_NEGATIVE)? * hours;
        branches.push(ends(row)?.into_iter().chain([
            ("resistance_pu", number(row.required("R", ANY)?)),
            ("reactance_pu", number(row.required("X", ANY)?)),
            ("charging_pu", number(row.required("B", ANY)?)),
            ("tap", number(if tap == 0.0 { 1.0 } else { tap })),
            ("limit_mw", number(row.required("Cont Rating", NOT_NEGATIVE)?)),
            ("forced_outage_rate", number(hours_out / (HOURS_A_YEAR + hours_out))),
            ("repair_hours", number(hours.max(1.0))),
        ]));
    }
    let mut links = Sheet::default();
    for row in import
        .optional_table("dc_branch.csv", &["From Bus", "To Bus", "MW Load"], "there is no DC line")?
        .iter()
        .flat_map(|table| table.rows())
    {
        links.push(ends(row)?.into_iter().chain([("max_mw", number(row.required("MW Load", ANY)?.abs()))]));
    }
    import.taken.push(format!(
        "buses: {}, with their areas as zones; branches: {}; DC lines: {}",
        buses.len(),
        branches.len(),
        links.len()
    ));
    import.left_out.push(
        "emergency ratings, transient outages, voltage set points, and the losses and outages of DC lines"
            .to_owned(),
    );
    import.add_table("buses.csv", buses)?;
    import.add_table("branches.csv", branches)?;
    import.add_table("links.csv", links)?;
    Ok(loads)
}
