//! The buses and lines of a study case, which follow PyPSA's conventions.

use super::Conversion;
use super::case::{Case, Zoning};
use super::tables::{figure, name, says_something, word};
use crate::error::{Result, suggestion};
use crate::grid::BASE_MVA;
use crate::scenario::formats::import::Import;
use crate::scenario::formats::sheet::{self, Sheet, number};
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, POSITIVE};
use crate::scenario::input::table::{Row, Table};

/// Columns with which PyPSA would compute a line's reactance or rating itself.
const PYPSA_COLUMNS: [&str; 2] = ["type", "s_nom_extendable"];

/// The buses' names, in the order of their numbers. Without a network there are none, and all is at bus 1.
pub(super) struct Buses(pub Vec<String>);

impl Buses {
    fn find(&self, name: &str) -> Option<u32> {
        self.0.iter().position(|own| own == name).map(|index| index as u32 + 1)
    }

    fn hint(&self, name: &str) -> String {
        suggestion(name, self.0.iter().map(String::as_str))
    }

    fn number(&self, row: Row, column: &str) -> Result<u32> {
        let name = word(row, column).unwrap_or_default();
        self.find(name)
            .ok_or_else(|| row.refusal(column, format_args!("there is no such bus; {}", self.hint(name))))
    }
}

impl Conversion<'_> {
    /// The number of a unit's bus. ASSUME's complex clearing moves a unit without a known one to the first.
    pub(super) fn bus_of(&self, table: &Table, row: Row) -> Result<u32> {
        let (Some(first), Some((_, zoning))) = (self.buses.0.first(), self.case.network) else {
            return Ok(1);
        };
        let node = word(row, "node").unwrap_or_default();
        if self.buses.find(node).is_some() || matches!(zoning, Zoning::Nodal | Zoning::One) {
            return self.buses.number(row, "node");
        }
        table.warn(
            &row.place(),
            format_args!(
                "node is {node:?}, which is no bus, so as in ASSUME the unit is at {first}; {}",
                self.buses.hint(node)
            ),
        );
        Ok(1)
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

    if !zoning.is_transport() && table.rows().any(|row| word(row, "carrier") == Some("DC")) {
        table.warn(table.file(), "carrier DC is left out, so lines between such buses follow x and not r");
    }
    add_lines(import, (folder, zoning), &buses, &kilovolts)?;
    Ok(buses)
}

fn add_lines(
    import: &mut Import,
    (folder, zoning): (&str, Zoning),
    buses: &Buses,
    kilovolts: &[f64],
) -> Result<()> {
    let table = import.table(&format!("{folder}/lines.csv"), &["bus0", "bus1", "s_nom"])?;
    for column in
        PYPSA_COLUMNS.into_iter().filter(|column| !zoning.is_transport() && says_something(&table, column))
    {
        table.warn(
            table.file(),
            format_args!("the column {column} is left out, so each line has its own x and s_nom"),
        );
    }
    // A market that does not use reactances may come without them. Any equal ones then serve for redispatch.
    let lacks_reactance = |row: Row| word(row, "x").is_none_or(|cell| cell.parse() == Ok(0.0));
    let has_equal_reactances = zoning != Zoning::Nodal && table.rows().any(lacks_reactance);
    if has_equal_reactances {
        table.warn(
            table.file(),
            "not every line has a reactance x, so flows and redispatch are those of lines with equal reactances",
        );
    }

    let mut sheet = Sheet::default();
    for row in table.rows() {
        let (from, to) = (buses.number(row, "bus0")?, buses.number(row, "bus1")?);
        let is_active = word(row, "active").map_or(Ok(None), |_| row.flag("active"))?.unwrap_or(true);
        if !is_active && zoning.is_transport() {
            table.warn(&row.place(), "ASSUME's complex clearing trades over a line even where active is false, so it is in service here");
        } else if !is_active {
            import.left_out.push(format!("the line {}, which is not active", name(&table, row)?));
            continue;
        }
        let base_ohms = kilovolts[from as usize - 1].powi(2) / BASE_MVA;
        let reactance = if has_equal_reactances { 0.1 } else { row.required("x", ANY)? / base_ohms };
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
    import.add_table("branches.csv", sheet)
}
