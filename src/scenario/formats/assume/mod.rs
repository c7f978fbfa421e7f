//! A study case of the ASSUME framework, as a scenario and its tables.

mod case;
mod demand;
mod fuels;
mod network;
mod operation;
mod plants;
mod series;
mod storage;
mod tables;
mod timing;
mod yaml;

use std::path::Path;

use super::hours::{self, Column};
use super::import::{Import, Imported, find, set};
use super::sheet::{self, Sheet};
use crate::error::{Place, Result, listing, suggestion};
use crate::scenario::FORMAT;
use crate::scenario::input::source::Source;
use crate::scenario::input::table::Row;
use case::Case;
use network::Buses;
use series::Values;

/// ASSUME's other tables of actors.
const WITHOUT_COUNTERPART: [&str; 3] = ["industrial_dsm_units", "residential_dsm_units", "unit_operators"];

/// An import, with what its parts add to.
struct Conversion<'a> {
    import: Import,
    case: Case<'a>,
    buses: Buses,
    units: Sheet,
    bids: Vec<toml::Table>,
    profiles: Vec<Column>,
    /// The actors whose orders the market cuts to its greatest volume.
    oversized: Vec<String>,
}

fn table_of<const N: usize>(entries: [(&str, toml::Value); N]) -> toml::Table {
    entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

fn owner(row: Row, name: &str) -> Result<String> {
    tables::word(row, "unit_operator")
        .map_or(Ok(name), |_| sheet::name(row, "unit_operator"))
        .map(str::to_owned)
}

/// Without a name, it is the first case.
pub(crate) fn import(dir: &Path, case: Option<&str>) -> Result<Imported> {
    let config = find(dir, "config.yaml").or_else(|| find(dir, "config.yml"));
    let config = Source::Disk(config.ok_or_else(|| {
        Place::new(dir.display())
            .error("there is no config.yaml here; expected the folder of one of ASSUME's scenarios")
    })?);
    let mut import = Import::new(dir.to_owned(), table_of([("format", FORMAT.into())]));
    let root = yaml::read(&import.inputs.settings(&config)?, &Place::new(&config))?;
    let names: Vec<&str> = root.entries.iter().map(|(name, _)| name.as_str()).collect();
    let name = case.or(names.first().copied()).unwrap_or_default();
    let settings = root.get(name).ok_or_else(|| {
        Place::new(&config)
            .error(format_args!("there is no case \"{name}\"; {}", suggestion(name, names.iter().copied())))
    })?;
    let folder = dir.canonicalize().unwrap_or_else(|_| dir.to_owned());
    set(
        &mut import.scenario,
        &["name"],
        format!("{}-{name}", folder.file_name().unwrap_or_default().display()),
    );
    import.taken.push(format!(
        "the case {name}{}",
        if case.is_none() && names.len() > 1 {
            format!(", as the first of {}; --case picks another", listing(&names, 12))
        } else {
            String::new()
        }
    ));

    let case = Case::read(&mut import, settings)?;
    for table in WITHOUT_COUNTERPART {
        if let Some(path) = case.path(&mut import, table) {
            import.inputs.warn(
                &Place::new(path.display()),
                "these actors and their strategies have no counterpart here, and are left out",
            );
        }
    }
    let buses = network::add(&mut import, &case)?;
    let mut conversion = Conversion {
        import,
        case,
        buses,
        units: Sheet::default(),
        bids: Vec::new(),
        profiles: Vec::new(),
        oversized: Vec::new(),
    };
    conversion.add_storage()?;
    conversion.add_plants()?;
    conversion.add_demand()?;
    conversion.add_exchanges()?;
    conversion.finish()
}

impl Conversion<'_> {
    /// The volume that the market takes of an actor's order for `mw`.
    fn order_mw(&mut self, actor: &str, mw: f64) -> f64 {
        if mw > self.case.max_bid_mw && self.oversized.last().is_none_or(|last| last != actor) {
            self.oversized.push(actor.to_owned());
        }
        mw.min(self.case.max_bid_mw)
    }

    /// Makes a profile of what an actor has of `whole`, and returns its name.
    fn profile(&mut self, actor: &str, values: &Values, whole: f64) -> String {
        let share = |value: f64| if whole > 0.0 { (value / whole).min(1.0) } else { 0.0 };
        self.profiles.push((actor.to_owned(), series::map(values, share)));
        set(
            &mut self.import.scenario,
            &["profiles", actor],
            table_of([("file", "profiles.csv".into()), ("column", actor.into())]),
        );
        actor.to_owned()
    }

    fn finish(self) -> Result<Imported> {
        let Self { mut import, case, buses, units, bids, profiles, oversized } = self;
        if !oversized.is_empty() {
            import.inputs.warn(
                &case.settings.place,
                format_args!(
                    "{}: as in ASSUME, each order is cut to the maximum_bid_volume of {} MW",
                    listing(&oversized, tables::MOST_NAMED),
                    case.max_bid_mw
                ),
            );
        }
        if units.len() == 0 {
            return Err(case.settings.place.error(format_args!(
                "no power plant bids in {0}; expected strategies in a column bidding_{0}",
                case.market
            )));
        }
        import.add_table("units.csv", units)?;
        if !bids.is_empty() {
            set(&mut import.scenario, &["demand_bid"], bids);
        }
        if !profiles.is_empty() {
            import.files.push(("profiles.csv", hours::exact_table(&profiles)?));
        }
        let names: String =
            buses.0.iter().zip(1..).map(|(name, number)| format!("# Bus {number} is {name}.\n")).collect();
        import.finish(&format!(
            "# From a scenario for ASSUME, whose licence holds for these tables too.\n{names}"
        ))
    }
}
