//! The source data of NREL's RTS-GMLC test system, as a scenario and its tables.

mod network;
mod series;
mod units;

use std::path::Path;

use super::import::{Import, Imported, find, set};
use crate::error::{Error, Place, Result};
use crate::scenario::FORMAT;
use series::Pointers;

const HEADING: &str = "# RTS-GMLC, from the data of DOE/NREL/ALLIANCE. The notice in their README
# goes with any copy of these tables, and asks for credit in publications.
";

pub(crate) fn import(dir: &Path) -> Result<Imported> {
    let folder = ["RTS_Data/SourceData", "SourceData", ""]
        .into_iter()
        .filter_map(|inside| find(dir, inside))
        .find(|folder| find(folder, "gen.csv").is_some());
    let folder = folder.ok_or_else(|| {
        Place::new(dir.display())
            .error("there is no RTS_Data/SourceData/gen.csv here; expected the folder of RTS-GMLC")
    })?;
    let scenario = toml::toml! {
        format = FORMAT
        name = "rts-gmlc"
        simulation = { start = "2020-01-01", days = 7, forced_outages = false }
        solver.commitment_gap = 0.005
        market.day_ahead.commitment = "optimal"
    };
    let mut import = Import::new(folder, scenario);
    let mut pointers = Pointers::read(&mut import)?;
    let loads = network::add(&mut import)?;
    let spinning = series::add_reserve(&mut import, &mut pointers)?;
    units::add(&mut import, &mut pointers, &spinning)?;
    series::add_demand(&mut import, &mut pointers, &loads)?;
    let real_time = pointers.finish(&mut import);
    import.left_out.push(
        "forced outages in a run, until simulation.forced_outages is true, and all planned maintenance"
            .to_owned(),
    );

    if !real_time.is_empty() {
        let heading = "# For --config: the real-time series are what happens, and the day-ahead ones their forecasts.\n";
        import.files.push((
            "real-time.toml",
            format!("{heading}{}", toml::to_string(&real_time).map_err(Error::failure)?),
        ));
        import.left_out.push(
            "real-time series, until a run has --config real-time.toml; they are averaged to the hour"
                .to_owned(),
        );
    }
    import.finish(HEADING)
}
