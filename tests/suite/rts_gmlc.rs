//! `import rts-gmlc`, on the published data and on a small copy of its layout.

use crate::conformance::shared;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, select, table, total};

const UNITS: &str = "GEN UID,Bus ID,Unit Type,Category,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,\
Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,\
FOR,MTTR Hr,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,VOM,Emissions CO2 Lbs/MMBTU
coal,1,STEAM,Coal,Coal,200,50,2.2,4,1,12,6,1,30,20,10,5,0.9,10,2,0.25,1,NA,12000,9000,1,200
wind,2,WIND,Wind,Wind,40,0,0,0,40,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,0
sun,2,PV,Solar PV,Solar,40,0,0,0,40,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,0
";

/// Three days of one column, with so many periods a day.
fn series(column: &str, periods: usize, value: impl Fn(usize, usize) -> usize) -> String {
    let rows = (1..=3).flat_map(|day| (1..=periods).map(move |period| (day, period)));
    rows.fold(format!("Year,Month,Day,Period,{column}\n"), |text, (day, period)| {
        format!("{text}2020,1,{day},{period},{}\n", value(day, period))
    })
}

fn small() -> Sandbox {
    let sandbox = Sandbox::new();
    let pointers = "Simulation,Object,Parameter,Data File\nDAY_AHEAD,1,MW Load,../LOAD/load.csv\nDAY_AHEAD,wind,PMax MW,../wind.csv\n\
                    REAL_TIME,wind,PMax MW,../real.csv\nDAY_AHEAD,sun,PMax MW,../sun.csv\n";
    sandbox
        .write("in/SourceData/bus.csv", "Bus ID,Bus Type,MW Load,MVAR Load,MW Shunt G,MVAR Shunt B,Area\n1,Ref,30,0,0,0,1\n2,PQ,10,0,0,0,1\n")
        .write("in/SourceData/branch.csv", "From Bus,To Bus,R,X,B,Cont Rating,Perm OutRate,Duration,Tr Ratio\n1,2,0,0.1,0,99,0.2,10,0\n")
        .write("in/SourceData/gen.csv", UNITS)
        .write("in/SourceData/timeseries_pointers.csv", pointers)
        .write("in/Load/load.csv", series("1", 24, |day, _| 80 + 20 * day))
        .write("in/wind.csv", series("wind", 24, |_, _| 20))
        .write("in/real.csv", series("wind", 48, |_, period| 10 + 4 * (period % 2)));
    sandbox
}

#[test]
fn an_import_follows_the_calendar_and_names_what_is_absent() {
    let sandbox = small();
    let outcome = sandbox.succeed("import rts-gmlc in --out mine");
    assert!(
        outcome.stderr.contains("../sun.csv is absent, for sun; such a unit is out of service")
            && outcome.stdout.contains("Left out")
    );
    assert_eq!(
        sandbox.read("mine/starts.csv"),
        "unit,hours_off,cost,fuel\ncoal,3,5,10\ncoal,6,5,20\ncoal,12,5,30\n"
    );

    // On 2 January coal gives 100 of 120 MW. It burns 12 for each of its first 50, and 9 for the rest.
    let run = "run mine --days 1 --set simulation.start=2020-01-02";
    let expected = [19.0, 24.0 * (2.0 * 1050.0 + 100.0), 24.0 * 1050.0 * 200.0 * 0.000_453_592];
    assert_all_near(
        &numbers(&sandbox.summary(run), ["mean_price", "production_cost", "emissions_t"]),
        &expected,
    );
    assert_all_near(
        &select(&sandbox.table("dispatch"), "hour=1,market=day_ahead,kind=load", "mw"),
        &[-90.0, -30.0],
    );
    sandbox.summary(&format!("{run} --config mine/real-time.toml"));
    assert_all_near(&select(&sandbox.table("dispatch"), "hour=5,actor=wind", "mw"), &[20.0, 12.0]);
    sandbox.refuse("run mine --days 2 --set simulation.start=2020-01-03", &["runs from 2020-01-01"]);
    assert_eq!(sandbox.gridbazaar("import rts-gmlc in --out mine").status, 2);
}

#[test]
fn faults_in_the_source_are_named() {
    let sandbox = small();
    sandbox.refuse("import rts-gmlc in/Load", &["expected the folder of RTS-GMLC"]);
    let curved = UNITS
        .replace("HR_incr_1,", "HR_incr_1,HR_incr_2,")
        .replace("0.25,1,NA,12000,9000", "0.25,0.5,1,12000,9000,7000")
        .replace("NA,0,", "NA,0,0,");
    sandbox
        .write("in/SourceData/gen.csv", curved)
        .refuse("import rts-gmlc in", &["gen.csv:2", "coal is not convex"]);
    sandbox
        .write("in/SourceData/gen.csv", UNITS.replace("coal,", "=coal,"))
        .refuse("import rts-gmlc in", &["gen.csv:2", "formula"]);
}

#[test]
#[ignore = "needs the reference folder"]
fn two_weeks_of_july_shed_nothing_and_come_near_the_plexos_solution() {
    let (sandbox, data) = (Sandbox::new(), shared().join("data/rts-gmlc"));
    let warnings = sandbox.succeed(&format!("import rts-gmlc {} --out gmlc", data.display())).stderr;
    assert!(warnings.contains("REAL_TIME_pv.csv is absent") && !warnings.contains("DAY_AHEAD"), "{warnings}");
    let summary = sandbox.summary("run gmlc --days 14 --set simulation.start=2020-07-05");
    let [cost, price, shed, missing] =
        numbers(&summary, ["production_cost", "mean_price", "shed_mwh", "reserve_shortfall_mwh"]);
    assert_all_near(&[shed, missing], &[0.0, 0.0]);
    assert!(
        (cost / 27_012_409.0 - 1.0).abs() < 0.05 && (price / 21.785 - 1.0).abs() < 0.05,
        "{cost}, {price}"
    );

    let loads = table(&data.join("RTS_Data/timeseries_data_files/Load/DAY_AHEAD_regional_Load.csv"));
    let energy = (5..=18)
        .flat_map(|day| ["1", "2", "3"].map(|area| total(&loads, &format!("Month=7,Day={day}"), area)));
    assert_near(-total(&sandbox.table("dispatch"), "market=real_time,kind=load", "mw"), energy.sum());
    assert!(sandbox.table("flows").iter().all(|row| row.number("mw").abs() < row.number("limit_mw") + 1e-5));
}
