//! Whole scenarios with features mixed at random. Each is refused by name, or else keeps the books
//! and the limits, and gives the same results in other units of money and power, after a fork, and at
//! shorter intervals.
//!
//! A new feature adds one entry to `features.rs`, and a new law one function to `laws.rs`.
//! `MIXED_SEEDS=100..400` tries other seeds, and `MIXED_KEEP=DIR` saves the scenarios that fail.

mod actors;
mod assets;
mod draft;
mod equilibrium;
mod features;
mod fleet;
mod intervals;
mod laws;
mod observed;
mod order_books;
mod outlooks;
mod ownership;
mod pooling;
mod rescaling;
mod retail_market;
mod system;

use std::collections::BTreeSet;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Mutex;
use std::thread;

use gridbazaar::{Day, Scenario, Simulation};

use crate::registry::Climber;
use crate::sandbox::Sandbox;
use draft::{Draft, Units};

const USUAL_SEEDS: Range<u64> = 0..64;
/// For the features that no usual seed exercises.
const SPARE_SEEDS: Range<u64> = 64..1000;
const TRIES_FOR_A_FEATURE: usize = 8;
/// Stands among a seed's features if two commitments, or two sets of calls on a contract, were equally good.
const TIE: &str = "a tie";
const HOURLY: [u32; 2] = [60, 60];

/// Each seed is run again in one of these. The last two are kW in place of MW, and GW.
const OTHER_UNITS: [Units; 8] = [
    Units { price: 1e-3, power: 1.0 },
    Units { price: 1e3, power: 1.0 },
    Units { price: 1.0, power: 1e-3 },
    Units { price: 1.0, power: 1e3 },
    Units { price: 1e-3, power: 1e-3 },
    Units { price: 1e3, power: 1e3 },
    Units { price: 1e-3, power: 1e3 },
    Units { price: 1e3, power: 1e-3 },
];

fn sandbox(draft: &Draft) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, text) in draft.files() {
        sandbox.write(name, text);
    }
    sandbox
}

/// Runs a mix at these intervals. Each day after the first is a fork's if it `forks`.
fn run(draft: &Draft, [day_ahead, real_time]: [u32; 2], forks: bool) -> Vec<Day> {
    let sandbox = sandbox(draft);
    let mut loader = Scenario::loader(sandbox.path(""))
        .set("market.day_ahead.interval_minutes", day_ahead)
        .set("market.real_time.interval_minutes", real_time)
        .strategy::<Climber>("climber");
    if draft.has("plugin") {
        loader = loader.plugin(actors::hydro(draft));
    }
    let mut simulation = Simulation::new(&loader.load().unwrap()).unwrap();
    let next_day = || {
        let day = simulation.step().unwrap().cloned()?;
        if forks {
            simulation = simulation.fork().unwrap();
        }
        Some(day)
    };
    std::iter::from_fn(next_day).collect()
}

/// Returns the features that had an effect, or "a refusal".
fn check_mix(ordinary: &Draft, rescaled: &Draft, seed: u64) -> Vec<&'static str> {
    let conflicts = features::conflicts(ordinary);
    if !conflicts.is_empty() {
        let sandbox = sandbox(ordinary);
        assert!(Scenario::load(sandbox.path("")).and_then(|scenario| Simulation::new(&scenario)).is_err());
        let outcome = sandbox.gridbazaar("check .");
        let message = outcome.stdout + &outcome.stderr;
        let is_named =
            conflicts.iter().any(|conflict| conflict.words.iter().all(|word| message.contains(word)));
        assert!(is_named, "{message}");
        return vec!["a refusal"];
    }
    let days = run(ordinary, HOURLY, false);
    laws::LAWS.iter().for_each(|law| law(ordinary, &days));
    let is_compared = rescaling::check(&days, &run(rescaled, HOURLY, true), rescaled.units);
    // A commitment over five-minute intervals takes seconds, so few seeds have one.
    if seed.is_multiple_of(if ordinary.has("commitment") { 15 } else { 3 }) {
        let minutes = intervals::MINUTES[seed as usize % intervals::MINUTES.len()];
        let minutes = if ordinary.has("real time off") { [minutes[1].max(15); 2] } else { minutes };
        intervals::check(ordinary, &days, &run(ordinary, minutes, true));
    }
    let exercised =
        features::all().filter(|feature| ordinary.has(feature.name) && days.iter().any(feature.shows_in));
    exercised.map(|feature| feature.name).chain((!is_compared).then_some(TIE)).collect()
}

fn chosen_seeds() -> Option<Range<u64>> {
    let seeds = std::env::var("MIXED_SEEDS").ok()?;
    let (first, end) = seeds.split_once("..").expect("MIXED_SEEDS is a range such as 100..400");
    Some(first.parse().unwrap()..end.parse().unwrap())
}

fn keep(draft: &Draft, name: &str) {
    let Ok(folder) = std::env::var("MIXED_KEEP") else { return };
    let folder = Path::new(&folder).join(name);
    std::fs::create_dir_all(&folder).unwrap();
    draft.files().into_iter().for_each(|(name, text)| std::fs::write(folder.join(name), text).unwrap());
}

/// The features that a seed exercised, or the seed itself if it fails.
fn check_seed(seed: u64) -> Result<Vec<&'static str>, u64> {
    let other_units = OTHER_UNITS[seed as usize % OTHER_UNITS.len()];
    let [ordinary, rescaled] = [Units::ORDINARY, other_units].map(|units| features::draw(seed, units));
    catch_unwind(AssertUnwindSafe(|| check_mix(&ordinary, &rescaled, seed))).map_err(|_| {
        eprintln!("seed {seed} fails, with {other_units:?} and {:?}\n", ordinary.features);
        keep(&ordinary, &format!("{seed}"));
        keep(&rescaled, &format!("{seed}-rescaled"));
        seed
    })
}

/// A search for a commitment takes seconds on one thread, so the seeds share the cores.
fn check_seeds(seeds: impl Iterator<Item = u64> + Send) -> Vec<Result<Vec<&'static str>, u64>> {
    let seeds = Mutex::new(seeds);
    let work = || Vec::from_iter(std::iter::from_fn(|| seeds.lock().unwrap().next()).map(check_seed));
    thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    })
}

/// The first of the spare seeds that draw a feature in a mix that is not refused.
fn seeds_with(feature: &str) -> impl Iterator<Item = u64> {
    let has_it = move |&seed: &u64| {
        let draft = features::draw(seed, Units::ORDINARY);
        draft.has(feature) && features::conflicts(&draft).is_empty()
    };
    SPARE_SEEDS.filter(has_it).take(TRIES_FOR_A_FEATURE)
}

#[test]
fn any_mix_of_features_keeps_the_laws_or_is_refused_by_name() {
    let mut outcomes = check_seeds(chosen_seeds().unwrap_or(USUAL_SEEDS));
    let is_exercised = |outcomes: &[Result<Vec<&str>, u64>], feature: &str| {
        outcomes.iter().flatten().any(|features| features.contains(&feature))
    };
    // A feature that needs several others is rare, and the usual seeds may all miss it.
    for feature in features::all().filter(|_| chosen_seeds().is_none()) {
        for seed in seeds_with(feature.name) {
            if is_exercised(&outcomes, feature.name) {
                break;
            }
            outcomes.push(check_seed(seed));
        }
    }
    let failed: BTreeSet<u64> =
        outcomes.iter().filter_map(|outcome| outcome.as_ref().err().copied()).collect();
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
    let ties = outcomes.iter().flatten().filter(|features| features.contains(&TIE)).count();
    assert!(ties <= 1 + outcomes.len() / 50, "{ties} seeds end in a tie, and so test little");
    let wanted = features::all().map(|feature| feature.name).chain(["a refusal"]);
    let idle: Vec<_> = wanted.filter(|name| !is_exercised(&outcomes, name)).collect();
    assert!(idle.is_empty() || chosen_seeds().is_some(), "no mix exercised {idle:?}");
}
