//! The fuzz target's seeds, whole and damaged.

use std::fs;
use std::path::Path;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::error::Place;
use crate::scenario::input::probes;
use crate::scenario::input::table::{Dialect, Expected, Table};

const SCRAPS: [&str; 14] = ["", "\n", ",", ";", "\"", "0", "9", "99", "-", "X", " DST", "é", "D,", "\n*\n"];

fn seeds() -> Vec<Vec<u8>> {
    let folder = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds/time")).unwrap();
    let mut seeds: Vec<Vec<u8>> = folder.map(|entry| fs::read(entry.unwrap().path()).unwrap()).collect();
    seeds.sort();
    seeds
}

#[test]
fn the_fuzz_seeds_reach_every_source() {
    let source = |seed: Vec<u8>| {
        let table =
            Table::read(&seed, Place::new("seed"), Dialect::default(), Expected::Series(Some("value")));
        table.ok()?.conventions.source
    };
    let mut sources: Vec<&str> = seeds().into_iter().filter_map(source).collect();
    sources.sort_unstable();
    assert_eq!(
        sources.join(", "),
        "AEMO, ENTSO-E, ERCOT, EnergyPlus, ISO New England, MISO, NOAA ISD, NOAA ISD-Lite, NOAA LCD, NYISO, OMIE, OMIE, PVGIS"
    );
}

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_damage_to_a_download_causes_a_panic(
        mut bytes in select(seeds()),
        edits in prop::collection::vec((any::<Index>(), select(vec![0, 1, 1, 2, 5, 30]), select(SCRAPS.to_vec())), 1..4),
    ) {
        for (position, length, scrap) in edits {
            let start = position.index(bytes.len() + 1);
            bytes.splice(start..(start + length).min(bytes.len()), scrap.bytes());
        }
        probes::series(&bytes);
    }
}
