//! Its thermal units with their heat rates, its units that follow a series, and its storage.

use std::collections::BTreeSet;

use super::series::{Pointers, Spinning};
use super::{Import, set};
use crate::error::{Result, listing};
use crate::market::cost::Cost;
use crate::scenario::formats::hours::{self, Column};
use crate::scenario::formats::sheet::{self, Sheet, number};
use crate::scenario::input::range::{ANY, BUS_NUMBER, NOT_NEGATIVE, POSITIVE, Range, SHARE};
use crate::scenario::input::table::Row;

const UID: &str = "GEN UID";
const TONNES_A_POUND: f64 = 0.000_453_592_37;
/// A heat rate in BTU per kWh is this many MMBTU per MWh.
const MMBTU_A_MWH: f64 = 1e-3;
/// Types that cannot run without a series.
const WEATHER_BOUND: [&str; 6] = ["WIND", "PV", "RTPV", "HYDRO", "ROR", "CSP"];

type Cells = Vec<(&'static str, String)>;

#[derive(Default)]
struct Fleet {
    units: Sheet,
    curves: Sheet,
    starts: Sheet,
    /// Each name and price.
    fuels: Vec<(String, f64)>,
    profiles: Vec<Column>,
    real_profiles: Vec<Column>,
    stores: Vec<toml::Value>,
    thermal: usize,
    clipped: Vec<String>,
    stop_costs: Vec<String>,
}

pub(super) fn add(import: &mut Import, pointers: &mut Pointers, spinning: &Spinning) -> Result<()> {
    let table = import.table(
        "gen.csv",
        &[UID, "Bus ID", "Unit Type", "Category", "PMax MW", "PMin MW", "Ramp Rate MW/Min", "FOR", "MTTR Hr"],
    )?;
    let reservoirs = import.optional_table(
        "storage.csv",
        &[UID, "Storage", "Max Volume GWh", "Initial Volume GWh", "position"],
        "storage and concentrating solar are left out",
    )?;
    let (mut fleet, mut seen) = (Fleet::default(), BTreeSet::new());
    for row in table.rows() {
        let (name, kind) = (sheet::name(row, UID)?, row.name("Unit Type")?.to_uppercase());
        if !seen.insert(name) {
            return Err(row.refusal(UID, "the unit is there twice"));
        }
        let is_head = |own: &Row| {
            own.text(UID) == Some(name)
                && own.text("position").is_some_and(|position| position.eq_ignore_ascii_case("head"))
        };
        let reservoir = reservoirs.iter().flat_map(|table| table.rows()).find(is_head);
        if kind == "STORAGE" {
            match reservoir {
                Some(reservoir) => fleet.stores.push(store(row, reservoir)?.into()),
                None => import.inputs.warn(
                    &row.place(),
                    format_args!("storage.csv gives no volume for {name}, so it is left out"),
                ),
            }
            continue;
        }
        let mut cells = shared_cells(row, spinning)?;
        let inflow = reservoir
            .and_then(|own| own.text("Storage"))
            .filter(|store| pointers.has(store, "Natural_Inflow"));
        if pointers.has(name, "PMax MW") || inflow.is_some() || WEATHER_BOUND.contains(&kind.as_str()) {
            let pointer = inflow
                .filter(|_| !pointers.has(name, "PMax MW"))
                .map_or([name, "PMax MW", name], |store| [store, "Natural_Inflow", name]);
            cells.push(fleet.add_profile(import, pointers, row, pointer)?);
        } else if row.required("PMax MW", NOT_NEGATIVE)? > 0.0 {
            cells.extend(fleet.add_thermal(import, row, kind == "CT")?);
        }
        fleet.units.push(cells);
    }
    fleet.finish(import)
}

fn shared_cells(row: Row, spinning: &Spinning) -> Result<Cells> {
    let (max_mw, ramp) =
        (row.required("PMax MW", NOT_NEGATIVE)?, row.required("Ramp Rate MW/Min", NOT_NEGATIVE)?);
    let minutes = spinning.get(row.name("Category")?).copied().unwrap_or(0.0);
    let figure = |column: &str| Ok(row.number(column, ANY)?.map(number).unwrap_or_default());
    Ok(vec![
        ("unit", row.name(UID)?.to_owned()),
        ("bus", row.whole("Bus ID", BUS_NUMBER)?.to_string()),
        ("max_mw", number(max_mw)),
        ("cost_linear", figure("VOM")?),
        ("min_mvar", figure("QMin MVAR")?),
        ("max_mvar", figure("QMax MVAR")?),
        ("forced_outage_rate", number(row.required("FOR", SHARE)?)),
        ("repair_hours", number(row.required("MTTR Hr", NOT_NEGATIVE)?.max(1.0))),
        ("reserve_mw", number((ramp * minutes).min(max_mw))),
    ])
}

/// The round trip's loss falls equally on charging and on discharging.
fn store(row: Row, reservoir: Row) -> Result<toml::Table> {
    let (name, bus) = (row.name(UID)?, row.whole("Bus ID", BUS_NUMBER)?);
    let (discharge_mw, charge_mw) =
        (row.required("PMax MW", NOT_NEGATIVE)?, row.required("Pump Load MW", NOT_NEGATIVE)?);
    let efficiency =
        (row.required("Storage Roundtrip Efficiency", Range::between(1.0, 100.0).above_min())? / 100.0)
            .sqrt();
    let max_gwh = reservoir.required("Max Volume GWh", NOT_NEGATIVE)?;
    let (max_mwh, initial_mwh) =
        (1e3 * max_gwh, 1e3 * reservoir.required("Initial Volume GWh", Range::between(0.0, max_gwh))?);
    Ok(toml::toml! {
        name = name
        bus = bus
        max_mwh = max_mwh
        initial_mwh = initial_mwh
        charge_mw = charge_mw
        discharge_mw = discharge_mw
        charge_efficiency = efficiency
        discharge_efficiency = efficiency
    })
}

impl Fleet {
    /// Returns the cell that ties the unit to its series, or takes it out of service.
    fn add_profile(
        &mut self,
        import: &mut Import,
        pointers: &mut Pointers,
        row: Row,
        pointer: [&str; 3],
    ) -> Result<(&'static str, String)> {
        let (name, max_mw) = (row.name(UID)?, row.required("PMax MW", POSITIVE)?);
        let Some((day_ahead, real)) = pointers.both(import, pointer, "such a unit is out of service")? else {
            return Ok(("in_service", "false".to_owned()));
        };
        if day_ahead.passes(max_mw) || real.as_ref().is_some_and(|real| real.passes(max_mw)) {
            self.clipped.push(name.to_owned());
        }
        self.profiles.push((name.to_owned(), Ok(day_ahead.map(|mw| mw.min(max_mw)))));
        set(
            &mut import.scenario,
            &["profiles", name],
            toml::toml! { file = "profiles.csv" column = name divide_by = max_mw },
        );
        if let Some(real) = real {
            self.real_profiles.push((name.to_owned(), Ok(real.map(|mw| mw.min(max_mw)))));
            set(
                &mut pointers.real_time,
                &["profiles", name],
                toml::toml! { file = "profiles-real-time.csv" forecast_file = "profiles.csv" },
            );
        }
        Ok(("profile", name.to_owned()))
    }

    /// Slow units begin on, at their minimum, and quick ones off.
    fn add_thermal(&mut self, import: &mut Import, row: Row, is_quick: bool) -> Result<Cells> {
        const EMISSIONS: &str = "Emissions CO2 Lbs/MMBTU";

        let (name, max_mw) = (row.name(UID)?, row.required("PMax MW", NOT_NEGATIVE)?);
        let min_mw = row.required("PMin MW", Range::between(0.0, max_mw))?;
        let hours = |column: &str| row.required(column, NOT_NEGATIVE).map(f64::ceil);
        let (min_down, ramp) =
            (hours("Min Down Time Hr")?, number(60.0 * row.required("Ramp Rate MW/Min", POSITIVE)?));
        self.add_curve(row, max_mw)?;
        self.add_starts(row, min_down)?;
        self.thermal += 1;
        self.stop_costs.extend(
            row.number("Non Fuel Shutdown Cost $", ANY)?.filter(|&cost| cost != 0.0).map(|_| name.to_owned()),
        );
        let pounds = row.required(EMISSIONS, NOT_NEGATIVE).unwrap_or_else(|_| {
            import.inputs.warn(
                &row.place(),
                format_args!("{EMISSIONS} gives no figure for {name}, so its emissions are not counted"),
            );
            0.0
        });
        Ok(vec![
            ("min_mw", number(min_mw)),
            ("fuel", self.fuel(sheet::name(row, "Fuel")?, row.required("Fuel Price $/MMBTU", NOT_NEGATIVE)?)),
            ("emission_factor", number(pounds * TONNES_A_POUND)),
            ("min_up_hours", number(hours("Min Up Time Hr")?)),
            ("min_down_hours", number(min_down)),
            ("ramp_up_mw", ramp.clone()),
            ("ramp_down_mw", ramp),
            ("quick_start", is_quick.to_string()),
            ("initial_on", (!is_quick).to_string()),
            ("initial_mw", number(if is_quick { 0.0 } else { min_mw })),
        ])
    }

    /// A fuel that comes at several prices gets a name for each.
    fn fuel(&mut self, name: &str, price: f64) -> String {
        let mut own = name.to_owned();
        for count in 2.. {
            match self.fuels.iter().find(|fuel| fuel.0 == own) {
                Some(fuel) if fuel.1 == price => break,
                Some(_) => own = format!("{name}-{count}"),
                None => self.fuels.push((own.clone(), price)),
            }
        }
        own
    }

    fn add_curve(&mut self, row: Row, max_mw: f64) -> Result<()> {
        let mut points: Vec<(f64, f64)> = Vec::new();
        for point in (0..)
            .take_while(|point| row.text(&format!("Output_pct_{point}")).is_some_and(|cell| cell != "NA"))
        {
            // Shares have nine decimals, which leave dust on whole MW.
            let mw = (row.required(&format!("Output_pct_{point}"), SHARE)? * max_mw * 1e6).round() / 1e6;
            let rate = row.required(
                &if point == 0 { "HR_avg_0".to_owned() } else { format!("HR_incr_{point}") },
                NOT_NEGATIVE,
            )?;
            let (last_mw, last_fuel) = points.last().copied().unwrap_or_default();
            points.push((mw, last_fuel + rate * MMBTU_A_MWH * (mw - last_mw)));
        }
        if points.len() == 1 {
            points.insert(0, (0.0, 0.0));
        }
        let name = row.name(UID)?;
        Cost::piecewise(&points)
            .map_err(|fault| row.error(format_args!("the heat-rate curve of {name} {fault}")))?;
        points.into_iter().for_each(|(mw, fuel)| {
            self.curves.push([("unit", name.to_owned()), ("mw", number(mw)), ("fuel", number(fuel))])
        });
        Ok(())
    }

    /// Of starts that begin at the same hour off, or within the minimum down time, the coldest holds.
    fn add_starts(&mut self, row: Row, min_down: f64) -> Result<()> {
        let mut starts: Vec<(f64, f64)> = Vec::new();
        for state in ["Hot", "Warm", "Cold"] {
            let hours = row.required(&format!("Start Time {state} Hr"), NOT_NEGATIVE)?.ceil().max(min_down);
            let heat = row.required(&format!("Start Heat {state} MBTU"), NOT_NEGATIVE)?;
            starts.retain(|start| start.0 < hours);
            starts.push((hours, starts.last().map_or(heat, |last| last.1.max(heat))));
        }
        let (name, cost) = (row.name(UID)?, row.required("Non Fuel Start Cost $", NOT_NEGATIVE)?);
        for (hours, heat) in starts {
            self.starts.push([
                ("unit", name.to_owned()),
                ("hours_off", number(hours)),
                ("cost", number(cost)),
                ("fuel", number(heat)),
            ]);
        }
        Ok(())
    }

    fn finish(self, import: &mut Import) -> Result<()> {
        import.taken.push(format!(
            "thermal units: {}, with heat rates, starts, limits and CO2; units with a series: {}; stores: {}",
            self.thermal,
            self.profiles.len(),
            self.stores.len()
        ));
        import.left_out.extend(
            [
                "the minimum output of units with a series: hydro and rooftop solar can be curtailed too",
                "the reservoirs of hydro and of concentrating solar: each sells its inflow as it comes, or loses it",
                "emissions other than CO2, inertia, and the fuel and start costs of units with a series",
            ]
            .map(str::to_owned),
        );
        for (units, what) in
            [(&self.clipped, "inflow above the capacity"), (&self.stop_costs, "the shutdown costs")]
        {
            import.left_out.extend((!units.is_empty()).then(|| format!("{what} of {}", listing(units, 4))));
        }
        self.fuels
            .iter()
            .for_each(|(name, price)| set(&mut import.scenario, &["fuels", name, "price"], *price));
        if !self.stores.is_empty() {
            set(&mut import.scenario, &["storage"], self.stores);
        }
        for (file, columns) in
            [("profiles.csv", &self.profiles), ("profiles-real-time.csv", &self.real_profiles)]
        {
            if !columns.is_empty() {
                import.files.push((file, hours::table(columns)?));
            }
        }
        import.add_table("units.csv", self.units)?;
        import.add_table("curves.csv", self.curves)?;
        import.add_table("starts.csv", self.starts)
    }
}
