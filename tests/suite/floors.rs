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
    &["study", "sweep", "report"],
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
