//! Order books, blocks and link limits.

mod beside_actors;
mod blocks;
mod clocks;
mod conformance;
mod enumeration;
mod link_limits;
mod named_buses;
mod refusals;
mod submitted;

use crate::sandbox::{Sandbox, select};

const HEADER: &str = "time,bus,side,price,mw,actor,block,min_ratio,parent,exclusive";
const ONE_DAY: &str = "simulation = { start = 2025-01-06, days = 1 }\norder_book.file = 'orders.csv'\n";
const NO_REAL_TIME: &str = "market.real_time.enabled = false\n";

/// A table of orders for 6 January 2025. Each row begins with its hour from 0, and may leave out its last cells.
fn orders<T: AsRef<str>>(rows: impl IntoIterator<Item = T>) -> String {
    let line = |row: T| {
        let (hour, rest) = row.as_ref().split_once(',').unwrap();
        let missing = HEADER.matches(',').count() - row.as_ref().matches(',').count();
        format!("2025-01-06T{hour:0>2}:00,{rest}{}\n", ",".repeat(missing))
    };
    format!("{HEADER}\n{}", rows.into_iter().map(line).collect::<String>())
}

/// The same rows, without their hours, in each hour of the day.
fn all_day(rows: &[&str]) -> Vec<String> {
    (0..24).flat_map(|hour| rows.iter().map(move |row| format!("{hour},{row}"))).collect()
}

/// A book that stands alone, with more for `scenario.toml`.
fn book<T: AsRef<str>>(rows: impl IntoIterator<Item = T>, more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("orders.csv", orders(rows)).write("scenario.toml", format!("{ONE_DAY}{more}"));
    sandbox
}

/// The day-ahead prices of the first rows of a run's results.
fn first_prices(sandbox: &Sandbox, count: usize) -> Vec<f64> {
    select(&sandbox.table("prices"), "market=day_ahead", "lmp")[..count].to_vec()
}

/// A column of `blocks.csv`, in which the blocks are in the order of their names.
fn of_blocks(sandbox: &Sandbox, column: &str) -> Vec<f64> {
    select(&sandbox.table("blocks"), "", column)
}
