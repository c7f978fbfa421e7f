//! What people type is taken where it can mean one thing only, and nothing that they type is ignored.

use crate::archives::workbook;
use crate::portfolios::opposite_winds;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, select};

const HEADER: &str = "unit,max_mw,cost_linear";

/// A load of 150 MW.
fn world(units: &str, more: &str) -> Sandbox {
    Sandbox::one_bus(units, |_| 150.0, more)
}

/// The first unit has 100 MW at 10, and the second sets the price of 14.5.
#[track_caller]
fn assert_usual_result(units: &str) {
    let sandbox = world(units, "");
    assert_eq!(numbers(&sandbox.summary("run . --days 1"), ["mean_price"]), [14.5], "{units}");
    assert_all_near(&select(&sandbox.table("dispatch"), "hour=1,market=day_ahead,actor=a", "mw"), &[100.0]);
}

#[test]
fn a_header_may_be_typed_in_any_way_that_names_one_column() {
    for header in [
        "Unit,Max Mw,Cost Linear",
        "unit,max-mw,CostLinear",
        "Unit,Max (MW),Cost linear [€/MWh]",
        "Plants,2024,draft\nUnit (name),max_mw [MW],cost_linear ($ per MWh)",
        "unit,Max,cost_linear\n-,MW,EUR/MWh",
        "unit,max_mw,cost_linear\n,[MW],($/MWh)",
    ] {
        assert_usual_result(&format!("{header}\na,100,10\nb,200,14.5\n"));
    }
    world("unit,max_mw,Max Mw,cost_linear\na,1,2,3", "").refuse("run .", &["Max Mw", "unknown column"]);
    world("unit,max mw,Max (MW),cost_linear\na,1,2,3", "").refuse("run .", &["\"max_mw\" is there twice"]);
}

#[test]
fn a_unit_that_is_not_the_columns_is_converted_or_refused() {
    for header in [
        "unit,Max (GW),cost_linear (ct/kWh)",
        "unit,max_gw,cost_linear\n,,c/kWh",
        "unit,max_mw,cost_linear\n,GW,p/kWh",
    ] {
        assert_usual_result(&format!("{header}\na,0.1,1\nb,0.2,1.45\n"));
    }
    let sandbox = world(&format!("{HEADER}\n,kW,\na,200000,10"), "");
    assert!(sandbox.succeed("check .").stderr.contains("max_mw is in kW, and is converted to MW"));
    for (header, message) in [
        ("unit,max_mw,cost_linear\n,MWh,", "max_mw is in \"MWh\"; expected MW"),
        ("unit,max_mw,cost_linear\n,MW,$/MMBtu", "cost_linear is in \"$/MMBtu\""),
        ("unit,max_mw,cost_linear\n,MW,ct", "cost_linear is in \"ct\""),
        ("unit,max_mw,cost_linear\n,MW,shells", "cost_linear is in \"shells\""),
        ("unit,max_mw (summer),cost_linear", "max_mw is in \"summer\""),
        ("unit,Max (MW),cost_linear\n,kW,", "expected one unit"),
        ("unit,Max (MVAr),cost_linear", "no column \"max_mw\""),
    ] {
        world(&format!("{header}\na,200,10"), "").refuse("run .", &["units.csv:1:", message]);
    }
}

#[test]
fn a_percentage_in_a_header_is_applied_once() {
    let table = |header: &str, rate: &str| format!("{HEADER},{header}\na,100,10,{rate}\nb,200,14.5,0\n");
    let outages = |units: &str| world(units, "").summary("run . --days 4")["mean_price"].clone();
    let plain = outages(&table("forced_outage_rate", "0.4"));
    for rate in ["40", "40%"] {
        assert_eq!(outages(&table("Forced outage rate (%)", rate)), plain);
    }
    // A spreadsheet shows 0.4 as 40%.
    let sandbox = world("", "");
    sandbox.write("units.csv", workbook(&table("Forced outage rate (%)", "0.4"), |_| ()));
    sandbox.refuse("run .", &["shares or percentages"]);
}

#[test]
fn a_figure_may_have_its_currency_or_its_unit() {
    for rows in
        ["a,100,$10\nb,200,$14.5", "a,100 MW,10 EUR\nb,0.2 GW,\"14,5 €\"", "a,100,$0.01/kWh\nb,200,USD 14.50"]
    {
        assert_usual_result(&format!("{HEADER}\n{rows}\n"));
    }
    for cost in ["-$5", "$-5", "($5.00)", "(5)", "5-", "－５", "−5 €"] {
        assert_eq!(
            world(&format!("{HEADER}\na,200,{cost}"), "").summary("run . --days 1")["mean_price"],
            -5.0
        );
    }
    for (rows, message) in [
        ("a,$100,10", "max_mw is \"$100\"; expected MW"),
        ("a,100,$10\nb,100,12 €", "currencies are not converted"),
        ("a,100,$10 M", "expected a number"),
        ("a,100,10-12", "expected a number"),
    ] {
        world(&format!("{HEADER}\n{rows}"), "").refuse("run .", &[message]);
    }
    let short = world(&format!("{HEADER}\na,100,10"), "market.day_ahead.price_cap = \"$3500\"");
    assert_near(numbers(&short.summary("run . --days 1"), ["mean_price"])[0], 3500.0);
}

#[test]
fn a_choice_may_be_typed_in_any_case_and_is_saved_as_the_manual_writes_it() {
    let units = "unit,max_mw,cost_linear,fuel,heat_rate\na,100,10,,\nb,200,0,Natural Gas,2\n";
    let keys = |pricing: &str, flag: &str| {
        format!(
            "fuels.natural_gas.price = 7\nmarket.day_ahead.pricing = \"{pricing}\"\nmarket.real_time.enabled = {flag}"
        )
    };
    let (typed, plain) =
        (world(units, &keys("Pay as bid", "\"False\"")), world(units, &keys("pay_as_bid", "false")));
    typed.summary("run . --days 1");
    plain.summary("run . --days 1");
    assert_eq!(typed.read("out/ledger.csv"), plain.read("out/ledger.csv"));
    assert!(typed.read("out/scenario.toml").contains("\"pay_as_bid\""));
    assert_eq!(typed.summary("run . --set market.day_ahead.pricing=NODAL")["mean_price"], 14.0);
}

#[test]
fn names_that_look_alike_are_one_and_names_that_nearly_do_get_a_warning() {
    let units = |firm: &str| format!("unit,firm,max_mw,cost_linear\na,Big Co,100,10\nb,{firm},100,20\n");
    let markup = "[[firm]]\nname = \"Big\u{a0}Co\"\nbidding = { strategy = \"markup\", markup = 0.5 }";
    for firm in ["Big\u{a0}Co", "Big\u{202f}Co\u{200b}"] {
        assert_eq!(world(&units(firm), markup).summary("run . --days 1")["mean_price"], 30.0);
    }
    for firm in ["BIG CO", "Big  Co", "BigCo"] {
        let warnings = world(&units(firm), "").succeed("check .").stderr;
        assert!(
            warnings.contains(&format!("units.csv:3: \"Big Co\" and \"{firm}\" differ only")),
            "{warnings}"
        );
    }
    let more = "fuels = { gas.price = 1, Gas.price = 2 }\ndemand_bid = [{ name = \"mill\", mw = 1, price = 9 }, { name = \"Mill\", mw = 1, price = 9 }]";
    let warnings = world(&format!("{HEADER}\ngen 1,100,1\nGen1,100,1"), more).succeed("check .").stderr;
    assert!(
        ["two units", "two fuels", "two actors"].iter().all(|kind| warnings.contains(kind)),
        "{warnings}"
    );
    assert_eq!(world(&units("A"), "").succeed("check .").stderr, "");
}

#[test]
fn a_game_is_read_back_with_the_names_that_were_guarded() {
    let sandbox = opposite_winds();
    let scenario = sandbox.read("scenario.toml").replace("\"e\"", "\"=e\"").replace("\"w\"", "\"-w\"");
    let written = sandbox.write("scenario.toml", scenario).summary("study coalition .");
    assert!(sandbox.read("out/values.csv").contains("'=e"));
    let outcome = sandbox.succeed("study game out/values.csv --out game --json");
    let read: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!((&read["players"], outcome.stderr.as_str()), (&written["players"], ""));
    assert_near(numbers(&read, ["value"])[0], numbers(&written, ["value"])[0]);
}

#[test]
fn a_column_that_is_not_read_gets_a_warning() {
    let sandbox = opposite_winds();
    let outlook = sandbox.read("outlook.csv");
    let (header, rows) = outlook.split_once('\n').unwrap();
    sandbox
        .write("outlook.csv", format!("{header},Date,price_rt\n{}", rows.replace('\n', ",2024-01-01,7\n")));
    let warnings = sandbox.succeed("study coalition . --out values").stderr;
    assert!(
        warnings.contains("\"Date\" is not read; an outlook has no days")
            && warnings.contains("\"price_rt\" is not read")
    );
    assert!(!warnings.contains("\"west\""), "{warnings}");

    sandbox.write("game.csv", "coalition,value,cost\na,1,1\nb,1,1\na+b,3,1\n");
    assert!(sandbox.succeed("study game game.csv").stderr.contains("\"cost\" is not read"));
    sandbox
        .write("game.csv", "coalition,value\na,1\nb,1\nA+b,3\n")
        .refuse("study game game.csv", &["differ only in case"]);
}

#[test]
fn pasted_and_loosely_written_files_read_like_clean_ones() {
    assert_usual_result(&format!("```csv\n{HEADER},ramp_up_mw\na,100,10,inf\nb,200,14.5,\n```\n"));
    let short = world(
        &format!("{HEADER}\na,100,10"),
        "name = \"7\"\nmarket.day_ahead.price_cap\u{a0}=\u{a0}\"3500.5\"",
    );
    assert_eq!(short.summary("run . --days 1")["mean_price"], 3500.5);
    assert!(
        ["name = \"7\"", "price_cap = 3500.5"]
            .iter()
            .all(|line| short.read("out/scenario.toml").contains(line))
    );

    // 40 MW cost 200 for the first 10 and 20 for each of the others, and the start costs 50.
    let problem = r#"// One hour
{ "time_periods": 1.0, "demand": ["40",], "thermal_generators": { "7": { "name": "7", "must_run": 0,
  "power_output_minimum": 10, "power_output_maximum": 60, "ramp_up_limit": 60, "ramp_down_limit": 60,
  "ramp_startup_limit": 60, "ramp_shutdown_limit": 60, "time_up_minimum": "1", "time_down_minimum": 1,
  "unit_on_t0": 0, "power_output_t0": 0, "time_up_t0": 0, "time_down_t0": 5, "startup": [{ "lag": 1, "cost": 50 }],
  "piecewise_production": [{ "mw": 10, "cost": 200 }, { "mw": 60, "cost": 1200 }] }, }, }"#;
    assert_near(
        numbers(&short.write("uc.json", problem).summary("study commitment uc.json"), ["objective"])[0],
        850.0,
    );
    short
        .write("uc.json", problem.replace("\"1\"", "1.5"))
        .refuse("study commitment uc.json", &["uc.json:4:"]);
}
