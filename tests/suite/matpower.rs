//! MATPOWER cases: their syntax and their model, on two buses.

use proptest::prelude::*;

use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select};
use crate::worlds::runner;

/// A unit at 10 reaches a load of 100 MW over a line of 60, beside a unit at 30.
pub const CASE: &str = "function mpc = pair
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  3 3 0 0 0 0 1 1 0 20 1 1.1 0.9;
  8 1 100 0 0 0 1 1 0 20 1 1.1 0.9;
];
mpc.gen = [
  3 0 0 9 -9 1 100 1 200 0;
  8 0 0 9 -9 1 100 1 150 0;
];
mpc.branch = [
  3 8 0.01 0.1 0 60 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 2 10 5 0 0 0 0;
  2 0 0 2 30 0 0 0 0 0;
];
";
pub const LINE: &str = "3 8 0.01 0.1 0 60 0 0 0 0 1 -360 360;";

pub fn edited(changes: &[(&str, &str)], tail: &str) -> Sandbox {
    let case = changes.iter().fold(CASE.to_owned(), |case, (old, new)| {
        assert!(case.contains(old), "{old}");
        case.replace(old, new)
    });
    let sandbox = Sandbox::new();
    sandbox.write("case.m", case + tail);
    sandbox
}

#[track_caller]
pub fn assert_dispatch(sandbox: &Sandbox, objective: f64, prices: [f64; 2]) {
    assert_near(sandbox.summary("study dispatch case.m")["objective"].as_f64().unwrap(), objective);
    assert_all_near(&select(&sandbox.table("buses"), "", "lmp"), &prices);
}

#[test]
fn matlab_spellings_change_nothing() {
    let changes = [
        ("mpc.baseMVA = 100;", "mpc.baseMVA = 3e2/3 % it's in MVA\n%{\nmpc.baseMVA = 1;\n%}"),
        ("9 -9 1 100 1 200 0;", "Inf, -Inf, 1, 100, ... on\r\n 1, Inf, 0"),
        ("8 1 100 0", "8 1 110 - 10 -0"),
        ("1 0 20 1", "1 0 35/sqrt(3) 1"),
    ];
    let tail =
        "mpc.bus_name = {\n 'it''s 50% ]';\n 'b };';\n};\nfixed = 0;\nif fixed\n mpc.gen(end, 9) = 0;\nend\n";
    assert_dispatch(&edited(&changes, tail), 1805.0, [10.0, 30.0]);
}

#[test]
fn the_dc_model_is_matpowers() {
    let line = |rows: &str| edited(&[(LINE, rows)], "");
    assert_dispatch(&line("3 8 0 0.1 0 0 0 0 0 0 1 0 0;"), 1005.0, [10.0, 10.0]);
    assert_dispatch(&line(&format!("{LINE} 3 8 0 0 0 0 0 0 0 0 0 0 0;")), 1805.0, [10.0, 30.0]);
    // With a tap of 2 the second line carries half as much: 30 MW.
    assert_dispatch(&line(&format!("{LINE} 3 8 0 0.1 0 0 0 0 2 0 1 0 0;")), 1205.0, [10.0, 30.0]);
    // At 1000 MW a radian, a degree of shift or of angle limit is worth 17.45 MW.
    let degree = 1000.0 * 1.0_f64.to_radians();
    assert_dispatch(
        &line(&format!("{LINE} 3 8 0 0.1 0 0 0 0 0 2 1 0 0;")),
        3005.0 - 20.0 * (120.0 - 2.0 * degree),
        [10.0, 30.0],
    );
    assert_dispatch(&line("3 8 0 0.1 0 60 0 0 0 0 1 -1 1;"), 3005.0 - 20.0 * degree, [10.0, 30.0]);
    assert_dispatch(&edited(&[("8 1 100 0 0", "8 1 100 0 7")], ""), 1805.0 + 210.0, [10.0, 30.0]);
    assert_dispatch(&edited(&[("1 150 0;", "1 150 70;")], ""), 2405.0, [10.0, 10.0]);
}

#[test]
fn piecewise_costs_and_reactive_cost_rows_are_read() {
    let piecewise = ("2 0 0 2 10 5 0 0 0 0;", "1 0 0 3 0 5 40 405 80 1205;");
    let reactive =
        ("2 0 0 2 30 0 0 0 0 0;", "2 0 0 2 30 0 0 0 0 0; 2 0 0 2 99 0 0 0 0 0; 2 0 0 2 99 0 0 0 0 0;");
    assert_dispatch(&edited(&[piecewise, reactive], ""), 805.0 + 1200.0, [20.0, 30.0]);
}

#[test]
fn distribution_cases_are_converted_from_ohms_and_kva() {
    // 0.4 ohms are 0.1 per unit at 20 kV, and 125,000 kVA are 100 MW at a power factor of 0.8.
    let tail =
        "[PQ, PV, ...\n BASE_KV] = idx_bus;\nVbase = mpc.bus(1, BASE_KV) * 1e3;\nSbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
pf = 0.8;\nmpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));\nmpc.bus(:, PD) = mpc.bus(:, PD) * pf;";
    let sandbox = edited(&[(LINE, "3 8 0 0.4 0 0 0 0 0 0 1 -1 1;"), ("8 1 100 0", "8 1 125000 0")], tail);
    assert_dispatch(&sandbox, 3005.0 - 20_000.0 * 1.0_f64.to_radians(), [10.0, 30.0]);
}

#[test]
fn any_other_change_to_the_data_is_refused_by_line() {
    for statement in [
        "mpc.bus(:, PD) = mpc.bus(:, PD) * 2;",
        "mpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / 1e3 + 1;",
        "mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) * 2;",
        "mpc.gen(1, 9) = 50;",
        "mpc.branch(1, :) = [];",
        "mpc.baseMVA = 10;",
        "mpc = scale_load(2, mpc);",
        "mpc.A = sparse(1, 4);",
        "if 1, mpc.gen(1, 9) = 50; end",
    ] {
        edited(&[], statement).refuse("study dispatch case.m", &["case.m:19:", "could change the case"]);
    }
}

#[test]
fn faults_in_the_data_are_named_by_line() {
    for (old, new, parts) in [
        ("0.01 0.1 0", "0.01 0 0", ["case.m:13:", "zero reactance"]),
        ("3 8 0.01", "3 9 0.01", ["case.m:13:", "is 9"]),
        ("8 1 100 0", "8 1 1O0 0", ["case.m:6:", "1O0"]),
        ("8 1 100 0", "8 1 NaN 0", ["case.m:6:", "Pd"]),
        ("8 1 100 0", "3 1 100 0", ["case.m:6:", "twice"]),
        ("1 150 0;", "1 150;", ["case.m:10:", "9 values"]),
        ("1 150 0;", "1 150 151;", ["case.m:10:", "Pmin"]),
        ("2 10 5 0 0", "4 1 1 1 1", ["case.m:16:", "quadratic"]),
        ("2 0 0 2 10 5 0 0 0 0", "1 0 0 3 0 0 10 200 20 300", ["case.m:16:", "not convex"]),
        ("mpc.gencost", "mpc.other", ["case.m:9:", "no cost"]),
        ("'2'", "[2 0]", ["case.m:2:", "version"]),
    ] {
        edited(&[(old, new)], "").refuse("study dispatch case.m", &parts);
    }
}

#[test]
fn a_case_cut_off_anywhere_never_panics() {
    let sandbox = Sandbox::new();
    for length in (0..CASE.len() - 3).step_by(7) {
        assert_eq!(sandbox.write("case.m", &CASE[..length]).gridbazaar("study dispatch case.m").status, 2);
    }
}

#[test]
fn an_infeasible_case_says_where_it_falls_short() {
    let sandbox = edited(&[("1 150 0;", "1 15 0;")], "");
    assert!(sandbox.succeed("study dispatch case.m").stderr.contains("25.000 MW shed at bus 8"));
    assert_eq!(sandbox.summary("study dispatch case.m")["feasible"], false);
}

#[test]
fn a_dc_line_is_left_out_of_the_study_and_steered_in_a_run() {
    let sandbox = edited(&[], "mpc.dcline = [3 8 1 0 0 0 0 1 1 -25 25 -Inf Inf -Inf Inf 0 0];");
    assert_dispatch(&sandbox, 1805.0, [10.0, 30.0]);
    assert!(sandbox.succeed("study dispatch case.m").stderr.contains("leaves DC lines out"));
    sandbox.write("flat.csv", hours("factor", 24, |_| 1.0));
    sandbox.write("scenario.toml", "network.case = \"case.m\"\ndemand.file = \"flat.csv\"\nevent = [{ from_day = 2, branches = [1] }]").summary("run . --days 2");
    assert_all_near(
        &select(&sandbox.table("flows"), "hour=1,market=day_ahead", "mw"),
        &[60.0, 25.0, 0.0, 25.0],
    );
}

#[test]
fn an_island_without_generation_sheds_its_load_at_the_cap() {
    let sandbox = edited(&[("];\nmpc.gen = [", "  41 1 7 0 0 0 1 1 0 20 1 1.1 0.9;\n];\nmpc.gen = [")], "");
    sandbox
        .write("demand.csv", hours("factor", 24, |_| 1.0))
        .write("scenario.toml", "network.case = \"case.m\"\ndemand.file = \"demand.csv\"\n");
    assert_near(numbers(&sandbox.summary("run . --days 1"), ["shed_mwh"])[0], 24.0 * 7.0);
    assert_all_near(
        &select(&sandbox.table("prices"), "hour=1,market=day_ahead", "lmp"),
        &[10.0, 30.0, 10_000.0],
    );
}

#[test]
fn encodings_and_line_ends_change_nothing_in_a_case_or_a_scenario() {
    let (case, scenario) =
        (format!("% Zürich – Genève\n{CASE}"), "name = \"Zürich – Genève\"\nnetwork.case = \"case.m\"\n");
    for (form, encode) in crate::table_forms::ENCODINGS {
        let sandbox = Sandbox::new();
        sandbox.write("case.m", encode(&case)).write("scenario.toml", encode(scenario));
        assert_dispatch(&sandbox, 1805.0, [10.0, 30.0]);
        assert_eq!(gridbazaar::Scenario::load(sandbox.path("")).unwrap().name(), "Zürich – Genève", "{form}");
    }
}

#[test]
fn any_spacing_reads_alike_and_any_slip_is_read_or_named() {
    let blanks = prop::collection::vec(prop::sample::select(vec![" ", "\t", ", ", "  ", " ... x\n "]), 7);
    let slips = prop::collection::vec(
        (
            0..CASE.len(),
            prop::sample::select(vec![
                "", "-", "[", "]", ";", "(", "'", "%", "\n", "e9", "Inf", "NaN", " 0 ", "9", "é", "...",
            ]),
        ),
        1..4,
    );
    let sandbox = Sandbox::new();
    sandbox.write("demand.csv", hours("factor", 24, |_| 1.0)).write(
        "scenario.toml",
        "network.case = \"case.m\"\ndemand.file = \"demand.csv\"\nsimulation.days = 1\n",
    );
    let load = |case: &str| gridbazaar::Scenario::load(sandbox.write("case.m", case).path(""));
    let check = |(blanks, slips): (Vec<&str>, Vec<(usize, &str)>)| {
        let spaced = |line: &str| {
            line.split_whitespace()
                .zip(blanks.iter().cycle())
                .map(|(word, blank)| format!("{blank}{word}"))
                .collect::<String>()
                .replacen(blanks[0], "", 1)
        };
        let case: Vec<String> = CASE
            .lines()
            .map(|line| if line.starts_with(' ') { spaced(line) } else { line.to_owned() })
            .collect();
        assert_near(
            gridbazaar::Simulation::new(&load(&case.join("\n")).unwrap()).unwrap().run().unwrap().mean_price,
            20.0,
        );
        let mut parts: Vec<String> = CASE.chars().map(String::from).collect();
        slips.into_iter().for_each(|(at, slip)| parts[at] = slip.to_owned());
        if let Err(error) = load(&parts.concat()) {
            assert!(
                error.is_bad_input()
                    && ["case.m", "scenario.toml"].iter().any(|file| error.to_string().contains(file)),
                "{error}"
            );
        }
        Ok(())
    };
    runner(500).run(&(blanks, slips), check).unwrap();
}
