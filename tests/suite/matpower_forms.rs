//! Cases that MATPOWER accepts are accepted, a field is checked only where it is used, and other programs' files are named.

use crate::archives::gzipped;
use crate::matpower::{CASE, LINE, assert_dispatch, edited};
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select};

const COMMITMENT: &str = " --set market.day_ahead.commitment=optimal";
const REACTIVE: &str = " --set market.reactive.offers=offers.csv";

/// The case in a scenario of one day at its own load.
fn scenario(changes: &[(&str, &str)]) -> Sandbox {
    let sandbox = edited(changes, "");
    sandbox
        .write("flat.csv", hours("factor", 24, |_| 1.0))
        .write("offers.csv", "unit,availability,absorb,inject,opportunity\ngen1,1,1,1,1\ngen2,1,1,1,1\n")
        .write(
            "scenario.toml",
            "network.case = \"case.m\"\ndemand.file = \"flat.csv\"\nsimulation.days = 1\n",
        );
    sandbox
}

#[track_caller]
fn assert_prices(sandbox: &Sandbox, options: &str, prices: [f64; 2]) {
    sandbox.summary(&format!("run .{options}"));
    assert_all_near(&select(&sandbox.table("prices"), "hour=1,market=day_ahead", "lmp"), &prices);
}

#[test]
fn a_field_is_refused_only_by_what_uses_it() {
    let (run, flow) = (format!("run .{REACTIVE}"), "study flow case.m");
    for (old, new, command, parts) in [
        ("2 0 0 2 30", "2 -8 0 2 30", &format!("run .{COMMITMENT}")[..], ["case.m:17:", "startup cost"]),
        ("100 0 0 0 1 1 0 20 1 1.1 0.9", "100 0 0 0 1 1 0 20 1 0.9 1.1", &run, ["case.m:6:", "Vmin"]),
        (" 0 20 1 1.1 0.9;", " 0;", &run, ["case.m:5:", "Vmin (column 13) is missing"]),
        ("8 1 100 0", "8 1 100 NaN", &run, ["case.m:6:", "Qd"]),
        ("8 0 0 9 -9", "8 0 0 NaN -9", &run, ["case.m:10:", "reactive range"]),
        ("3 8 0.01", "3 8 NaN", flow, ["case.m:13:", "r (column 3)"]),
        ("3 0 0 9 -9 1", "3 0 0 9 -9 NaN", flow, ["case.m:9:", "Vg"]),
        ("8 0 0 9", "8 Inf 0 9", flow, ["case.m:10:", "Pg"]),
    ] {
        let sandbox = scenario(&[(old, new)]);
        assert_dispatch(&sandbox, 1805.0, [10.0, 30.0]);
        assert_prices(&sandbox, "", [10.0, 30.0]);
        sandbox.refuse(command, &parts);
    }
    // A power flow has no limits on branches or on active power.
    edited(&[("0.1 0 60", "0.1 0 -60"), ("1 150 0;", "1 NaN 0;")], "").succeed("study flow case.m");
}

#[test]
fn a_table_of_units_can_replace_a_startup_cost_that_commitment_refuses() {
    let sandbox = scenario(&[("2 0 0 2 30", "2 -8 0 2 30")]);
    sandbox.write("units.csv", "unit,cost_start\ngen2,0\n");
    assert_prices(&sandbox, &format!("{COMMITMENT} --set network.units=units.csv"), [10.0, 30.0]);
}

#[test]
fn what_is_out_of_service_may_hold_anything() {
    let branch = format!("{LINE} 3 8 NaN NaN 0 -1 0 0 -1 NaN 0 5 -5;");
    let bus = ("];\nmpc.gen = [", "  9 4 NaN 0 0 0 1 1 0 20 1 0 2;\n];\nmpc.gen = [");
    assert_prices(&scenario(&[(LINE, &branch), bus]), "", [10.0, 30.0]);
}

#[test]
fn format_version_1_has_no_angle_limits() {
    let solved = (LINE, "3 8 0.01 0.1 0 60 0 0 0 0 1 60 2 -60 -2;");
    assert_dispatch(&edited(&[solved, ("'2'", "'1'")], ""), 1805.0, [10.0, 30.0]);
    assert_dispatch(&edited(&[solved, ("mpc.version = '2';", "")], ""), 1805.0, [10.0, 30.0]);
    let function = ("function mpc =", "function [baseMVA, bus, gen, branch, areas, gencost] =");
    let plain = edited(&[solved, function, ("mpc.version = '2';", "areas = [1 3];"), ("mpc.", "")], "");
    assert_dispatch(&plain, 1805.0, [10.0, 30.0]);

    // One degree lets 17.45 MW through, and holds once gen has the 21 columns of version 2.
    let (limited, unversioned) = (("-360 360", "-1 1"), ("mpc.version = '2';", ""));
    assert!(
        edited(&[limited, unversioned], "")
            .succeed("study dispatch case.m")
            .stderr
            .contains("format version 1")
    );
    let wide = [("200 0;", "200 0 0 0 0 0 0 0 0 0 0 0 0;"), ("150 0;", "150 0 0 0 0 0 0 0 0 0 0 0 0;")];
    let sandbox = edited(&[limited, unversioned, wide[0], wide[1]], "");
    assert_dispatch(&sandbox, 3005.0 - 20_000.0 * 1.0_f64.to_radians(), [10.0, 30.0]);
}

#[test]
fn harmless_statements_and_compression_change_nothing() {
    let tail = "mpc.A = [];\nmpc.dcline = [3 8 1];\nend\nfunction x = unused\nx = rand(3);\n";
    let sandbox = edited(&[("mpc.version = '2';", "clear all\nmpc = struct();\nmpc.version = 2;")], tail);
    assert_dispatch(&sandbox, 1805.0, [10.0, 30.0]);
    assert_dispatch(sandbox.write("case.m", gzipped(CASE.as_bytes())), 1805.0, [10.0, 30.0]);
}

#[test]
fn a_branch_from_a_bus_to_itself_carries_nothing_but_its_charging() {
    let looped = scenario(&[(LINE, &format!("{LINE} 8 8 0 0.2 0.3 5 0 0 0 0 1 0 0;"))]);
    assert_dispatch(&looped, 1805.0, [10.0, 30.0]);
    assert_prices(&looped, COMMITMENT, [10.0, 30.0]);
    // A charging of 0.3 per unit is a capacitor of 30 MVAr.
    let loss = |sandbox: &Sandbox| numbers(&sandbox.summary("study flow case.m"), ["loss_mw"])[0];
    assert_near(loss(&looped), loss(&edited(&[("8 1 100 0 0 0", "8 1 100 0 0 30")], "")));
}

#[test]
fn a_branchs_status_multiplies_its_admittance() {
    // The second line carries twice the first one's 20 MW.
    let sandbox = edited(&[(LINE, "3 8 0 0.1 0 20 0 0 0 0 1 0 0; 3 8 0 0.1 0 NaN 0 0 0 0 2 0 0;")], "");
    assert_dispatch(&sandbox, 1805.0, [10.0, 30.0]);
    assert!(sandbox.succeed("study dispatch case.m --out again").stderr.contains("status is 2"));
}

#[test]
fn two_reference_buses_hold_their_angles() {
    // At 1000 MW a radian, two degrees between the buses fix the flow at 34.9 MW.
    let sandbox = scenario(&[("8 1 100 0 0 0 1 1 0", "8 3 100 0 0 0 1 1 -2"), ("0.1 0 60", "0.1 0 0")]);
    let flow = 2000.0 * 1.0_f64.to_radians();
    assert_dispatch(&sandbox, 3005.0 - 20.0 * flow, [10.0, 30.0]);
    assert_all_near(&select(&sandbox.table("branches"), "", "mw"), &[flow]);
    for options in ["", COMMITMENT] {
        assert_prices(&sandbox, options, [10.0, 30.0]);
        assert_all_near(&select(&sandbox.table("flows"), "hour=1,market=day_ahead", "mw"), &[flow, 0.0]);
    }
    assert!(sandbox.succeed("check .").stderr.contains("case.m:6: bus 8 is a second reference bus"));
    assert!(sandbox.succeed(&format!("check .{REACTIVE}")).stderr.contains("its angle is not held"));
}

#[test]
fn another_programs_file_is_named_with_a_way_to_convert_it() {
    let sandbox = scenario(&[]);
    for (file, bytes, parts) in [
        ("grid.txt", &b"0,   100.00, 33, 0, 1, 60.00     / a comment\ntitle\n"[..], ["PSS/E", "psse2mpc"]),
        ("old.RAW", b"0 100.0\n", ["PSS/E", "psse2mpc"]),
        (
            "grid.json",
            b"{\n \"_module\": \"pandapower.auxiliary\",\n \"_class\": \"pandapowerNet\"}",
            ["pandapower", "to_mpc"],
        ),
        ("grid.p", b"\x80\x02}q\0", ["pandapower", "to_mpc"]),
        ("grid.nc", b"\x89HDF\r\n\x1a\n\0", ["PyPSA", "pypsa.Network"]),
        ("grid.mat", b"MATLAB 5.0 MAT-file\0", [".mat file", "savecase"]),
    ] {
        sandbox.write(file, bytes).refuse(&format!("study dispatch {file}"), &parts);
        sandbox.refuse(&format!("run . --set network.case={file}"), &parts);
        sandbox.refuse(&format!("run {file}"), &parts);
    }
    sandbox
        .write("export/buses.csv", "name,v_nom\nA,380\n")
        .write("export/generators.csv", "name,bus,p_nom\ng,A,5\n");
    for command in ["run export", "study flow export", "run . --set network.units=export/generators.csv"] {
        sandbox.refuse(command, &["PyPSA"]);
    }
}
