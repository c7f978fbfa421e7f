//! Its buses and lines, which follow PyPSA's conventions.

use super::case::{Case, Zoning};
use super::tables::{figure, name, word};
use crate::error::{Result, suggestion};
use crate::grid::BASE_MVA;
use crate::scenario::formats::import::Import;
use crate::scenario::formats::sheet::{self, Sheet, number};
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, POSITIVE};
use crate::scenario::input::table::Row;

/// The buses' names, in the order of their numbers. Without a network there are none, and all is at bus 1.
pub(super) struct Buses(pub Vec<String>);

impl Buses {
    pub(super) fn number(&self, row: Row, column: &str) -> Result<u32> {
        let (name, names) = (word(row, column).unwrap_or_default(), || self.0.iter().map(String::as_str));
        match names().position(|own| own == name) {
            _ if self.0.is_empty() => Ok(1),
            Some(index) => Ok(index as u32 + 1),
            None => {
                Err(row.refusal(column, format_args!("there is no such bus; {}", suggestion(name, names()))))
            }
        }
    }
}

pub(super) fn add(import: &mut Import, case: &Case) -> Result<Buses> {
    let Some((folder, zoning)) = case.network else {
        if case.path(import, "lines").is_some() {
            import.left_out.push("the buses and lines, which no market of this case uses".to_owned());
        }
        return Ok(Buses(Vec::new()));
    };
    let table = import.table(&format!("{folder}/buses.csv"), &[])?;
    table.require(&if let Zoning::By(column) = zoning { vec![column] } else { Vec::new() })?;
    let (mut buses, mut kilovolts, mut sheet) = (Buses(Vec::new()), Vec::new(), Sheet::default());
    for row in table.rows() {
        let name = name(&table, row)?;
        if buses.0.iter().any(|own| own == name) {
            return Err(row.error("that bus is there twice"));
        }
        let zone = match zoning {
            Zoning::By(column) => sheet::name(row, column)?,
            Zoning::One => "all",
            Zoning::Nodal | Zoning::EachBus => name,
        };
        buses.0.push(name.to_owned());
        kilovolts.push(figure(row, "v_nom", POSITIVE)?.unwrap_or(1.0));
        sheet.push([("bus", buses.0.len().to_string()), ("zone", zone.to_owned())]);
    }
    import.add_table("buses.csv", sheet)?;

    let (table, mut sheet) =
        (import.table(&format!("{folder}/lines.csv"), &["bus0", "bus1", "s_nom"])?, Sheet::default());
    let is_transport = !table.has("x") && !matches!(zoning, Zoning::Nodal);
    if is_transport {
        table.warn(
            table.file(),
            "there is no column x, so flows and redispatch are those of lines with equal reactances",
        );
    }
    for row in table.rows() {
        let (from, to) = (buses.number(row, "bus0")?, buses.number(row, "bus1")?);
        let base_ohms = kilovolts[from as usize - 1].powi(2) / BASE_MVA;
        let reactance = if is_transport { 0.1 } else { row.required("x", ANY)? / base_ohms };
        if reactance == 0.0 {
            return Err(
                row.refusal("x", "with zero reactance the line's flow is not defined; give it a small one")
            );
        }
        let limit =
            row.required("s_nom", NOT_NEGATIVE)? * figure(row, "s_max_pu", NOT_NEGATIVE)?.unwrap_or(1.0);
        sheet.push([
            ("from_bus", from.to_string()),
            ("to_bus", to.to_string()),
            ("reactance_pu", format!("{reactance:e}")),
            ("limit_mw", number(limit)),
            // Here a limit of 0 would mean none.
            ("in_service", (limit > 0.0).to_string()),
        ]);
    }
    import.taken.push(format!("the network: buses {}, lines {}", buses.0.len(), sheet.len()));
    import.add_table("branches.csv", sheet)?;
    Ok(buses)
}
