//! Holds the code to its architecture.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const FLOORS: [&[&str]; 8] = [
    &["math", "units", "time", "error"],
    &["grid"],
    &["market"],
    &["bidding", "coalition"],
    &["scenario", "results"],
    &["sim"],
    &["study", "sweep", "calibration", "report"],
    &["cli", "python"],
];

/// The code under a path, without comments.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    fs::read_to_string(path)
        .unwrap()
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .map(|line| format!("{line}\n"))
        .collect()
}

fn modules() -> BTreeMap<String, String> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    entries
        .map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), code(&path)))
        .filter(|(name, _)| name != "lib" && name != "main")
        .collect()
}

fn floor(module: &str) -> usize {
    FLOORS
        .iter()
        .position(|floor| floor.contains(&module))
        .unwrap_or_else(|| panic!("\"{module}\" is not a module with a floor"))
}

fn imports(code: &str) -> BTreeSet<&str> {
    code.split("crate::")
        .skip(1)
        .map(|rest| rest.split(|next: char| !next.is_alphanumeric() && next != '_').next().unwrap())
        .collect()
}

#[test]
fn no_module_imports_from_above_or_in_a_cycle() {
    let modules = modules();
    let mut left: BTreeMap<&str, BTreeSet<&str>> =
        modules.iter().map(|(name, code)| (name.as_str(), imports(code))).collect();
    for (module, imports) in &left {
        for import in imports {
            assert!(floor(import) <= floor(module), "{module} imports {import}");
        }
    }
    while let Some(&leaf) = left
        .keys()
        .find(|&module| left[module].iter().all(|import| import == module || !left.contains_key(import)))
    {
        left.remove(leaf);
    }
    assert!(left.is_empty(), "a cycle among {:?}", left.keys());
}

#[test]
fn libraries_files_and_printing_stay_on_their_floors() {
    for (module, code) in modules() {
        let uses = |words: &[&str]| words.iter().any(|word| code.contains(word));
        assert!(module == "sim" || !uses(&["bevy_ecs"]), "{module} uses bevy_ecs");
        assert!(module == "math" || !uses(&["highs::", "faer::"]), "{module} uses a solver crate");
        assert!(floor(&module) > 3 || !uses(&["std::fs", "std::io"]), "{module} touches files");
        assert!(module == "cli" || !uses(&["println!", "print!", "dbg!"]), "{module} prints");
        assert!(!uses(&["HashMap", "HashSet"]), "{module} could leak a hash order into results");
    }
}

/// Each folder of `sim`, and the others that it may import.
const SIM_FOLDERS: [(&str, &[&str]); 4] =
    [("core", &[]), ("markets", &["core"]), ("actors", &["core"]), ("monitor", &["core", "markets"])];

/// Every file under a folder, with its module's path.
fn files(path: &Path, module: Vec<String>) -> Vec<(Vec<String>, String)> {
    if path.is_file() {
        return vec![(module, code(path))];
    }
    let entries = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
    let within = |entry: std::path::PathBuf| {
        let name = entry.file_stem().unwrap().to_str().unwrap().to_owned();
        files(&entry, module.iter().cloned().chain((name != "mod").then_some(name)).collect())
    };
    entries.flat_map(within).collect()
}

fn sim_files(folder: &str) -> Vec<(Vec<String>, String)> {
    files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/sim").join(folder), vec![folder.to_owned()])
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|own: char| !own.is_alphanumeric() && own != '_')
}

#[test]
fn the_folders_of_sim_import_only_what_they_may() {
    for (folder, allowed) in SIM_FOLDERS {
        for (module, code) in sim_files(folder) {
            // As many `super`s as the module is deep lead to `sim` itself.
            let ways_up = ["crate::sim::".to_owned(), "super::".repeat(module.len())];
            for rest in ways_up.iter().flat_map(|way| code.split(way.as_str()).skip(1)) {
                let import = words(rest).next().unwrap();
                assert!(import == folder || allowed.contains(&import), "{module:?} imports sim::{import}");
            }
        }
    }
}

#[test]
fn no_market_names_a_kind_of_actor() {
    let kinds = [
        "generator",
        "condenser",
        "vpp",
        "aggregator",
        "portfolio",
        "der",
        "consumer",
        "coalition",
        "cartel",
    ];
    let actors: String = sim_files("actors").into_iter().map(|(_, code)| code).collect();
    let components = actors
        .split("#[derive(Component")
        .skip(1)
        .filter_map(|rest| words(rest).skip_while(|word| !["struct", "enum"].contains(word)).nth(1));
    // A seller of demand response describes itself to the auction with `bidding::consumer::Retailer`, which is plain data.
    let components: Vec<&str> = components.filter(|&name| name != "Retailer").collect();
    assert!(components.contains(&"Generator") && components.contains(&"Store"));
    for (module, code) in sim_files("markets") {
        let code = code.replace("use crate::bidding::consumer::Retailer;", "");
        let named = words(&code).find(|word| kinds.contains(word) || components.contains(word));
        assert_eq!(named, None, "{module:?}");
        // The label is copied into `dispatch.csv`, and decides nothing.
        assert!(
            !code.contains(".kind") || module == ["markets", "energy", "record"],
            "{module:?} reads a kind"
        );
    }
}
