//! `study commitment`: against the plainest statement of the problem, and on PGLib-UC.

use highs::{Col, HighsModelStatus, RowProblem, Sense};
use proptest::prelude::*;
use proptest::sample::select as one_of;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

use crate::commitment_check::{checked_cost, figure, pairs};
use crate::conformance::shared;
use crate::sandbox::{Sandbox, assert_near, numbers, select, table};

const HOURS: usize = 9;

fn unit() -> impl Strategy<Value = Value> {
    let ramp = || one_of(&[15.0, 35.0, 200.0][..]);
    let limit = || one_of(&[0.0, 20.0, 200.0][..]);
    let shape = (one_of(&[0.0, 20.0, 40.0][..]), ramp(), ramp(), limit(), limit(), 1..5_u32, 1..4_u32);
    (shape, (any::<bool>(), 1..6_u32, 0..3_u32), 10..30_u32, 0..400_u32).prop_map(|((min, up, down, start, stop, min_up, min_down), (on, hours, level), price, fixed)| {
        let (price, fixed) = (f64::from(price), f64::from(fixed));
        json!({
            "must_run": 0, "power_output_minimum": min, "power_output_maximum": min + 60.0,
            "ramp_up_limit": up, "ramp_down_limit": down, "ramp_startup_limit": min + start, "ramp_shutdown_limit": min + stop,
            "time_up_minimum": min_up, "time_down_minimum": min_down,
            "unit_on_t0": u8::from(on), "power_output_t0": f64::from(on) * (min + 25.0 * f64::from(level)),
            "time_up_t0": u32::from(on) * hours, "time_down_t0": u32::from(!on) * hours,
            "startup": [{ "lag": min_down, "cost": 400.0 - fixed }, { "lag": min_down + 2, "cost": 700.0 }],
            "piecewise_production": [
                { "mw": min, "cost": fixed + price * min },
                { "mw": min + 25.0, "cost": fixed + price * (min + 25.0) },
                { "mw": min + 60.0, "cost": fixed + price * (min + 60.0) + 200.0 },
            ],
        })
    })
}

fn problem() -> impl Strategy<Value = Value> {
    let series = |range: std::ops::Range<u32>| proptest::collection::vec(range, HOURS);
    ([unit(), unit(), unit(), unit()], series(90..170), series(0..15), series(0..150)).prop_map(|([a, b, c, d], demand, reserves, wind)| {
        json!({
            "time_periods": HOURS, "demand": demand, "reserves": reserves,
            "thermal_generators": { "a": a, "b": b, "c": c, "d": d },
            "renewable_generators": { "w": { "power_output_minimum": vec![0; HOURS], "power_output_maximum": wind } },
        })
    })
}

/// With one binary for each unit and hour, and each rule as it is spoken.
fn plain_optimum(problem: &Value) -> Option<f64> {
    const BIG: f64 = 1000.0;
    const PAST: usize = 10;

    let mut program = RowProblem::default();
    let wind =
        |hour: usize| problem["renewable_generators"]["w"]["power_output_maximum"][hour].as_f64().unwrap();
    let mut supply: Vec<Vec<(Col, f64)>> =
        (0..HOURS).map(|hour| vec![(program.add_column(0.0, 0.0..=wind(hour)), 1.0)]).collect();
    let mut reserves = vec![Vec::new(); HOURS];
    for unit in problem["thermal_generators"].as_object().unwrap().values() {
        let of = |key: &str| figure(unit, key);
        let (min, points, spell) = (
            of("power_output_minimum"),
            pairs(unit, "piecewise_production", "mw"),
            (of("time_up_t0") + of("time_down_t0")) as usize,
        );
        let mut fixed = |value: f64| program.add_column(0.0, value..=value);
        let mut on: Vec<Col> = (0..PAST)
            .map(|past| fixed(if PAST - past <= spell { of("unit_on_t0") } else { 1.0 - of("unit_on_t0") }))
            .collect();
        let (mut last, mut last_reserve) =
            (fixed(of("power_output_t0") - min * of("unit_on_t0")), fixed(0.0));
        for now in PAST..PAST + HOURS {
            on.push(program.add_integer_column(0.0, 0..=1));
            let [above, reserve, running, starting] =
                [0.0, 0.0, 1.0, 1.0].map(|cost| program.add_column(cost, 0.0..));
            supply[now - PAST].extend([(above, 1.0), (on[now], min)]);
            reserves[now - PAST].push((reserve, 1.0));
            program
                .add_row(..=0.0, [(above, 1.0), (reserve, 1.0), (on[now], min - of("power_output_maximum"))]);
            program.add_row(..=of("ramp_up_limit"), [(above, 1.0), (reserve, 1.0), (last, -1.0)]);
            program.add_row(..=of("ramp_down_limit"), [(last, 1.0), (above, -1.0)]);
            program.add_row(
                ..=of("ramp_startup_limit") - min,
                [(above, 1.0), (reserve, 1.0), (on[now - 1], -BIG)],
            );
            program.add_row(
                ..=of("ramp_shutdown_limit") - min,
                [(last, 1.0), (last_reserve, 1.0), (on[now], -BIG)],
            );
            for pair in points.windows(2) {
                let slope = (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0);
                program.add_row(
                    0.0..,
                    [(running, 1.0), (above, -slope), (on[now], slope * (pair[0].0 - min) - pair[0].1)],
                );
            }
            for ago in 1..of("time_up_minimum") as usize {
                program.add_row(0.0.., [(on[now], 1.0), (on[now - ago], -1.0), (on[now - ago - 1], 1.0)]);
            }
            for ago in 1..of("time_down_minimum") as usize {
                program.add_row(..=1.0, [(on[now], 1.0), (on[now - ago], -1.0), (on[now - ago - 1], 1.0)]);
            }
            for (lag, cost) in pairs(unit, "startup", "lag") {
                program.add_row(
                    0.0..,
                    (1..=lag as usize)
                        .map(|ago| (on[now - ago], cost))
                        .chain([(starting, 1.0), (on[now], -cost)]),
                );
            }
            (last, last_reserve) = (above, reserve);
        }
    }
    for hour in 0..HOURS {
        let [demand, reserve] = ["demand", "reserves"].map(|key| problem[key][hour].as_f64().unwrap());
        program.add_row(demand..=demand, &supply[hour]);
        program.add_row(reserve.., &reserves[hour]);
    }
    let mut model = program.optimise(Sense::Minimise);
    model.set_option("threads", 1);
    model.set_option("mip_rel_gap", 0.0);
    model.set_option("mip_feasibility_tolerance", 1e-9);
    let solved = model.solve();
    (solved.status() == HighsModelStatus::Optimal).then(|| solved.objective_value())
}

#[test]
fn the_tight_model_has_the_optimum_of_the_plain_one() {
    let (mut runner, sandbox, mut feasible) = (TestRunner::deterministic(), Sandbox::new(), 0);
    let cases = std::env::var("CASES").map_or(40, |cases| cases.parse().unwrap());
    for _ in 0..cases {
        let problem = problem().new_tree(&mut runner).unwrap().current();
        sandbox.write("problem.json", problem.to_string());
        let Some(optimum) = plain_optimum(&problem) else {
            sandbox.refuse("study commitment problem.json", &["no commitment meets demand and reserve"]);
            continue;
        };
        let [objective, bound] = numbers(
            &sandbox.summary("study commitment problem.json --gap 0 --nodes 100000"),
            ["objective", "lower_bound"],
        );
        assert!(
            (objective - optimum).abs() < 1e-2 && (bound - optimum).abs() < 1e-2,
            "{objective} and {bound} for {optimum}: {problem}"
        );
        assert_near(checked_cost(&problem, &sandbox.table("units")), objective);
        feasible += 1;
    }
    assert!(2 * feasible > cases && feasible < cases, "{feasible}");
}

#[test]
fn faults_in_a_problem_are_named() {
    let (good, sandbox) =
        (problem().new_tree(&mut TestRunner::deterministic()).unwrap().current(), Sandbox::new());
    let refuse = |changes: Value, parts: &[&str]| {
        let mut problem = good.clone();
        problem["thermal_generators"]["b"]
            .as_object_mut()
            .unwrap()
            .extend(changes.as_object().unwrap().clone());
        sandbox
            .write("p.json", format!("{problem:#}"))
            .refuse("study commitment p.json", &[&["p.json"], parts].concat());
    };
    let points = json!([{ "mw": 0, "cost": 0 }, { "mw": 50, "cost": 900 }, { "mw": 100, "cost": 1000 }]);
    refuse(json!({ "piecewise_production": points }), &["\"b\"", "not convex"]);
    refuse(
        json!({ "unit_on_t0": 1, "time_up_t0": 1, "time_down_t0": 0, "power_output_t0": 500 }),
        &["\"b\" is on at 500 MW"],
    );
    refuse(json!({ "unit_on_t0": 1, "time_down_t0": 3 }), &["\"b\"", "has been off for 3"]);
    refuse(json!({ "piecewise_production": [] }), &["\"b\"", "needs points"]);
    refuse(json!({ "ramp_limit": 3 }), &["p.json:", "unknown field `ramp_limit`"]);
}

/// The two harder days stop at a wider gap here. `make bench` runs all three with the defaults.
#[test]
#[ignore = "needs the reference folder"]
fn pglib_uc_comes_within_its_tolerances_and_keeps_every_constraint() {
    let (folder, sandbox) = (shared().join("data/pglib-uc"), Sandbox::new());
    let known = table(&folder.join("objectives.csv"));
    for (day, tolerance) in [("2020-07-06", 0.001), ("2020-01-27", 0.01), ("2020-12-23", 0.01)] {
        let text = std::fs::read_to_string(folder.join(format!("rts_gmlc/{day}.json"))).unwrap();
        let summary =
            sandbox.write("p.json", &text).summary(&format!("study commitment p.json --gap {tolerance}"));
        let [objective, bound] = numbers(&summary, ["objective", "lower_bound"]);
        let best =
            select(&known, &format!("instance={day}"), "objective").into_iter().fold(f64::MAX, f64::min);
        assert!(objective <= best * (1.0 + tolerance) && bound <= best, "{day}: {objective}, {bound}");
        assert!(
            select(&known, &format!("instance={day}"), "lower_bound")
                .iter()
                .all(|&known| objective >= known - 1e-3)
        );
        assert_near(checked_cost(&serde_json::from_str(&text).unwrap(), &sandbox.table("units")), objective);
    }
}
