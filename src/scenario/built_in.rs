//! The scenarios that ship inside the binary.

pub(crate) struct BuiltIn {
    pub name: &'static str,
    pub about: &'static str,
    /// Each file's name and text.
    pub files: &'static [(&'static str, &'static str)],
}

macro_rules! built_in {
    ($name:literal, $about:literal, $($file:literal),+) => {
        BuiltIn { name: $name, about: $about, files: &[$(($file, include_str!(concat!("../../scenarios/", $name, "/", $file)))),+] }
    };
}

pub(crate) const ALL: &[BuiltIn] = &[
    built_in!(
        "rts24",
        "Every kind of actor on the IEEE 24-bus system, through a heat wave",
        "scenario.toml",
        "buses.csv",
        "branches.csv",
        "units.csv",
        "reactive-offers.csv",
        "demand.csv"
    ),
    built_in!(
        "five-bus",
        "Five generators and one congested line: small enough to check by hand",
        "scenario.toml",
        "buses.csv",
        "branches.csv",
        "units.csv"
    ),
    built_in!(
        "five-bus-learning",
        "The same five firms learn their markups over 400 days",
        "scenario.toml",
        "demand.csv"
    ),
    built_in!(
        "duopoly",
        "Two firms and a demand curve, whose equilibria are those of the textbook",
        "scenario.toml",
        "units.csv"
    ),
    built_in!(
        "load-pocket",
        "Two firms use their power behind a bottleneck of the 24-bus system",
        "scenario.toml"
    ),
    built_in!(
        "ieee30",
        "A retailer sells demand response in a capacity auction, on a 30-bus system with a storm",
        "scenario.toml",
        "buses.csv",
        "branches.csv",
        "units.csv"
    ),
    built_in!(
        "eight-players",
        "Wind, sun, storage, loads, gas and aggregators form their own coalitions",
        "scenario.toml",
        "buses.csv",
        "units.csv"
    ),
    built_in!(
        "community",
        "Fifty unlike players form energy communities behind a shared grid fee",
        "scenario.toml",
        "profiles.csv"
    ),
];

pub(crate) fn find(name: &str) -> Option<&'static BuiltIn> {
    ALL.iter().find(|scenario| scenario.name == name)
}

/// The text of `scenario/file`.
pub(super) fn file(path: &str) -> Option<&'static str> {
    let (name, file) = path.split_once('/')?;
    find(name)?.files.iter().find(|(own, _)| *own == file).map(|&(_, text)| text)
}
