//! Network files of other programs, which are not read. Each is named, with a way to convert it.

use std::path::Path;

use crate::error::{Error, Place};
use crate::scenario::input::archive::{self, MOST_DATA_BYTES};
use crate::scenario::input::source::Source;

/// A kind of file, and how to convert it.
type Format = (&'static str, &'static str);

const MAT: Format = (
    "a MATLAB .mat file",
    "if it holds a MATPOWER case, write that as text in MATLAB or Octave: savecase('case.m', loadcase('case.mat'))",
);
const PSSE: Format = (
    "a PSS/E file",
    "convert a .raw file with MATPOWER, in MATLAB or Octave: psse2mpc('grid.raw', 'case.m'). \
     It has no costs, so give cost_linear for its units in network.units",
);
const PANDAPOWER: Format = (
    "a pandapower network",
    "convert it to a MATPOWER case with pandapower's to_mpc(net, init=\"flat\"). \
     The manual's docs/files.md has the few lines of Python that save the result as case.m",
);
const PYPSA: Format = (
    "a PyPSA network, or a table of one",
    "open it with pypsa.Network(path), and write its buses, lines and generators as the tables network.buses, \
     network.branches and network.units. The manual's docs/files.md has the few lines of Python that do so",
);
const PYPOWER: Format = (
    "a PYPOWER case",
    "write it as a MATPOWER case. The lines of Python for pandapower in the manual's docs/files.md do so from its ppc",
);
const OTHER_SIMULATOR: Format = (
    "a PowerWorld, PSLF or PowerFactory file",
    "export it from there as a PSS/E .raw file, and convert that with MATPOWER: psse2mpc('grid.raw', 'case.m')",
);

/// The error to give for a file that could not be read: its kind if that is a known one, and otherwise `error`.
pub(crate) fn explain(source: &Source, error: Error) -> Error {
    refusal(source).unwrap_or(error)
}

pub(crate) fn refusal(source: &Source) -> Option<Error> {
    let Source::Disk(path) = source else { return None };
    let (kind, advice) = if path.is_dir() {
        is_pypsa_folder(|file| path.join(file).exists()).then_some(PYPSA)?
    } else {
        // A pipe or a device cannot be read for a second time.
        of_file(path, &path.is_file().then(|| source.bytes(MOST_DATA_BYTES).ok())??)?
    };
    Some(Place::new(source).error(format_args!("this is {kind}, which is not read; {advice}")))
}

fn is_pypsa_folder(has: impl Fn(&str) -> bool) -> bool {
    has("buses.csv") && ["network.csv", "snapshots.csv", "generators.csv"].into_iter().any(has)
}

fn of_file(path: &Path, bytes: &[u8]) -> Option<Format> {
    let members = archive::unpack(bytes, &Place::new(path.display()), None).ok()?;
    match &members[..] {
        [only] => {
            by_content(&only.bytes).or_else(|| by_ending(&only.path)).or_else(|| by_ending(path.to_str()?))
        }
        _ => {
            is_pypsa_folder(|file| members.iter().any(|member| member.path.ends_with(file))).then_some(PYPSA)
        }
    }
}

fn by_content(bytes: &[u8]) -> Option<Format> {
    /// Each kind shows itself within so many bytes.
    const START: usize = 4096;

    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(START)]);
    let first_line = start.lines().next().unwrap_or_default();
    let sheets = archive::workbook_part(bytes, "xl/workbook.xml").unwrap_or_default();
    let has_sheet = |name: &str| sheets.contains(&format!("name=\"{name}\""));
    let is_pypsa_column = |name: &str| ["p_nom", "v_nom", "s_nom", "bus0"].contains(&name.trim());
    // A .raw file opens with a change code, the MVA base and the version of PSS/E.
    let figures: Vec<f64> =
        first_line.split([',', '/']).map_while(|field| field.trim().parse().ok()).collect();
    let is_raw = matches!(figures[..], [0.0 | 1.0, _, 23.0..=40.0, ..]) || start.starts_with("@!IC");

    if start.starts_with("MATLAB ") {
        Some(MAT)
    } else if start.contains("\"pandapowerNet\"") || (has_sheet("bus") && has_sheet("ext_grid")) {
        Some(PANDAPOWER)
    } else if bytes.starts_with(b"\x89HDF")
        || matches!(bytes, [b'C', b'D', b'F', 1 | 2 | 5, ..])
        || (has_sheet("buses") && has_sheet("snapshots"))
        || first_line.split(',').any(is_pypsa_column)
    {
        Some(PYPSA)
    } else if matches!(bytes, [0x80, 2..=5, ..]) {
        // It is a Python pickle, and of these programs only pandapower saves one.
        Some(PANDAPOWER)
    } else if start.contains("ppc = {") {
        Some(PYPOWER)
    } else {
        is_raw.then_some(PSSE)
    }
}

fn by_ending(name: &str) -> Option<Format> {
    match name.to_lowercase().trim_end_matches(".gz").rsplit_once('.')?.1 {
        "raw" | "rawx" | "sav" => Some(PSSE),
        "mat" => Some(MAT),
        "pwb" | "aux" | "epc" | "pfd" | "dgs" => Some(OTHER_SIMULATOR),
        _ => None,
    }
}
