//! Bad input gets exit status 2, its place and what was expected, and nothing is written.

use crate::portfolios::opposite_winds;
use crate::sandbox::{Sandbox, hours};

const UNITS: &str = "unit,max_mw,cost_linear\na,100,10\n";

#[test]
fn faults_in_the_scenario_are_named_by_line_and_key() {
    for (line, message) in [
        ("simulation.sead = 1", "simulation.sead is an unknown key; did you mean \"seed\"?"),
        ("simulation.seed = -1", "simulation.seed is -1; expected a whole number"),
        ("simulation.start = \"soon\"", "expected a date"),
        ("risk.alpha = 1", "risk.alpha is 1; expected a number of at least 0 and below 1"),
        ("risk.beta = nan", "risk.beta is NaN"),
        ("risk = 3", "expected a table"),
        ("risk.beta = ", "not valid TOML"),
        ("format = 2", "reads format 1"),
        ("bidding.strategy = \"markpu\"", "did you mean \"markup\"?"),
        ("market.day_ahead.offer_cap = 20000", "from -500 to 10000"),
        ("market.day_ahead.commitment = \"best\"", "expected one of none, optimal"),
        ("market.real_time.sell_factor = 0.8", "buy_factor is missing"),
        ("market.capacity.period_days = 0", "from 1 to"),
        ("reliability.lole_target_days = -1", "at least 0"),
        ("output.tables = [\"price\"]", "did you mean \"prices\"?"),
        ("firm = [{ name = \"aa\" }]", "did you mean \"a\"?"),
        ("event = [{ from_day = 3, to_day = 2, units = [\"a\"] }]", "event[1].to_day is 2"),
        ("event = [{ from_day = 1, branches = [1] }]", "0 branches"),
        ("profiles.tide = { file = \"tide.csv\" }", "cannot read"),
        ("vpp = [{ name = \"v\" }]", "vpp.v has no assets"),
        ("vpp = [{ name = \"a\" }]", "already the name of a unit"),
        ("vpp = [{ name = \"v\", bus = 2 }]", "vpp.v.bus is 2"),
        (
            "vpp = [{ name = \"v\", renewable = [{ name = \"r\", max_mw = 1, profile = \"wnd\" }] }]",
            "did you mean \"wind\"?",
        ),
        (
            "vpp = [{ name = \"v\", flexible_load = [{ name = \"f\", max_mw = 1, min_daily_mwh = 25 }] }]",
            "vpp.v.flexible_load.f.min_daily_mwh is 25",
        ),
        (
            "retailer = [{ name = \"r\", consumer = [{ name = \"c\", demand_mw = 1 }], uncertainty.dr_shortfall = { values = [0, 1], probabilities = [0.5, 0.4] } }]",
            "sum to 0.9",
        ),
    ] {
        Sandbox::one_bus(UNITS, |_| 1.0, line).refuse("run .", &["scenario.toml:4:", message]);
    }
}

#[test]
fn faults_in_a_table_are_named_by_line_and_column() {
    for (units, message) in [
        ("unit,max_mw,cost_linear\n\na,n/a,10", "units.csv:3: max_mw is \"n/a\"; expected a number"),
        ("unit,max_mw,cost_linear\na,inf,10", "units.csv:2: max_mw is \"inf\""),
        ("unit,max_mw,cost_linear\na,1,1\na,2,2", "units.csv:3: the unit \"a\" is there twice"),
        ("unit,max_mw,cost_linear\na,1,5,10", "units.csv:2: the row has 4 cells"),
        (
            "unit,max_mw,cost_lineal\na,1,1",
            "units.csv:1: \"cost_lineal\" is an unknown column; did you mean \"cost_linear\"?",
        ),
        (
            "unit;max_mw;cost_linear\na;1.500;1",
            "that is 1.5 or 1500, and the file does not show which; set network.units.decimal",
        ),
        ("unit,max_mw\na,1", "units.csv:2: a has no cost"),
        ("unit,max_mw,min_mw\na,1,2", "units.csv:2: min_mw is 2"),
        (
            "unit,max_mw,forced_outage_rate\na,1,5",
            "units.csv:2: forced_outage_rate is \"5\"; expected a number from 0 to 1",
        ),
        ("unit,max_mw,capacity_offer\na,1,-5", "units.csv:2: capacity_offer"),
        ("unit,max_mw,cost_linear\niso,1,1", "units.csv:2: unit is \"iso\""),
        ("", "units.csv: the file is empty"),
    ] {
        Sandbox::one_bus(units, |_| 1.0, "").refuse("run .", &[message]);
    }
}

#[test]
fn faults_in_a_series_are_named() {
    let sandbox = Sandbox::one_bus(UNITS, |_| 1.0, "weather.temperature.file = \"air.csv\"");
    sandbox
        .write("air.csv", hours("celsius", 24, |hour| if hour == 4 { -999.0 } else { 5.0 }))
        .refuse("run .", &["air.csv:6:", "-999"]);
    sandbox.write("air.csv", "hour,celsius\n-1,5\n").refuse("run .", &["air.csv:2:", "at least 0"]);
    sandbox.write("air.csv", b"hour,celsius\n1,5\0\n").refuse("run .", &["air.csv:2:", "UTF-8"]);
    sandbox
        .write("air.csv", hours("celsius", 24, |_| 5.0))
        .write("demand.csv", hours("bus2", 24, |_| 1.0))
        .refuse("run .", &["demand.csv:1:", "bus2"]);
}

#[test]
fn faults_in_an_outlook_or_a_group_are_named() {
    let sandbox = opposite_winds();
    sandbox.refuse("run . --set coalitions.groups=[[\"e\",\"w\"],[\"w\"]]", &["\"w\"", "only one group"]);
    let outlook = sandbox.read("outlook.csv");
    for (old, new, message) in [
        ("two,0.4,", "two,0.3,", "probabilities sum to 0.9"),
        ("two,0.4,7,50,0,1\n", "", "scenario \"two\" has no row for hour 7"),
        ("two,0.4,7,", "two,0.4,6,", "has hour 6 already"),
        (",west\n", ",north\n", "no column for the profile \"west\""),
    ] {
        sandbox.write("outlook.csv", outlook.replace(old, new)).refuse("run .", &["outlook.csv", message]);
    }
}

#[test]
fn faults_on_the_command_line_are_named() {
    let sandbox = Sandbox::new();
    sandbox.refuse("run rts42", &["did you mean \"rts24\"?"]);
    sandbox.refuse("run five-bus --days 0", &["simulation.days is 0"]);
    sandbox.refuse("run five-bus --set days", &["KEY=VALUE"]);
    sandbox.refuse("run five-bus --config absent.toml", &["cannot read absent.toml"]);
    sandbox.refuse("run rts24 --set vpp.vpp.bus=25", &["--set vpp.vpp.bus=25", "buses"]);
}
