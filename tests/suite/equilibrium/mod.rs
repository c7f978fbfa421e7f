//! Firms that reach equilibrium, and the monitor that says when they have not. Each answer is worked by hand.

mod computed;
mod known_answers;
mod learners;
mod redispatch;
mod refusals;
mod regret;
mod stores;

use crate::sandbox::{Sandbox, hours, select};

const DAY_AHEAD_ONLY: &str = "market.real_time.enabled = false\n";

/// Two firms of 60 MW that cost 10, under a cap of 70.
fn duopoly(load_mw: f64, more: &str) -> Sandbox {
    let more = format!("{DAY_AHEAD_ONLY}market.day_ahead.price_cap = 70\n{more}");
    Sandbox::one_bus("unit,firm,max_mw,cost_linear\na,A,60,10\nb,B,60,10\n", move |_| load_mw, &more)
}

/// Costs of 10 and 25 against the price 100 − Q/2. In Cournot's equilibrium the price is 45, and A makes 70 and B 40.
fn two_firms_and_a_town(more: &str) -> Sandbox {
    let more = format!(
        "{DAY_AHEAD_ONLY}demand_bid = [{{ name = 'town', mw = 200, price = 100, last_price = 0 }}]\n{more}"
    );
    Sandbox::one_bus("unit,firm,max_mw,cost_linear\na,A,300,10\nb,B,300,25\n", |_| 0.0, &more)
}

/// Two buses with these steady loads, the line between them, and these units.
fn two_buses(loads_mw: [f64; 2], limit_mw: f64, units: &str, more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("buses.csv", format!("bus,load_mw\n1,{}\n2,{}\n", loads_mw[0], loads_mw[1]));
    sandbox.write("branches.csv", format!("from_bus,to_bus,reactance_pu,limit_mw\n1,2,0.1,{limit_mw}\n"));
    sandbox.write("units.csv", units).write("demand.csv", hours("factor", 24, |_| 1.0));
    let head = "network = { buses = 'buses.csv', branches = 'branches.csv', units = 'units.csv' }\ndemand.file = 'demand.csv'";
    sandbox.write("scenario.toml", format!("{head}\n{more}"));
    sandbox
}

/// Runs a scenario into `out`, and returns its summary.
#[track_caller]
fn run(sandbox: &Sandbox, options: &str) -> serde_json::Value {
    sandbox.summary(format!("run . {options}").trim())
}

fn figure(summary: &serde_json::Value, pointer: &str) -> f64 {
    summary
        .pointer(pointer)
        .and_then(serde_json::Value::as_f64)
        .unwrap_or_else(|| panic!("no {pointer} in {summary}"))
}

/// A firm's mean output over the run's window.
fn output_mw(sandbox: &Sandbox, summary: &serde_json::Value, firm: &str) -> f64 {
    let (rows, days) = (sandbox.table("production"), figure(summary, "/window/days"));
    let in_window = rows
        .iter()
        .filter(|row| row.text("firm") == firm && row.number("day") > figure(summary, "/days") - days);
    in_window.map(|row| row.number("mwh")).sum::<f64>() / 24.0 / days
}

fn of_firm(sandbox: &Sandbox, firm: &str, column: &str) -> f64 {
    select(&sandbox.table("regret"), &format!("firm={firm}"), column)[0]
}

#[track_caller]
fn assert_within(share: f64, found: &[f64], expected: &[f64]) {
    let is_near =
        |(found, expected): (&f64, &f64)| (found - expected).abs() <= share * expected.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?} is not {expected:?}"
    );
}
