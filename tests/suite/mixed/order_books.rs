//! Mixed features: order books, their blocks, and limits that change by the hour.

use super::draft::Dimension::{Power, Price};
use super::draft::Draft;
use super::features::{Conflict, Feature};
use super::system::DAYS;

const ORDERS: &str = "orders.csv";

pub const FEATURES: &[Feature] = &[
    Feature {
        name: "order book",
        percent: 30,
        // A book's steps give several hours one price. An aggregator then has equally good plans, which other units of measure choose differently among.
        fits: |draft| !draft.has("aggregator") && may_draw(draft, "order book"),
        add: simple_orders,
        shows_in: |day| day.dispatch.iter().any(|row| &*row.actor == "trader" && row.mw != 0.0),
    },
    Feature {
        name: "block orders",
        percent: 70,
        fits: |draft| draft.has("order book") && may_draw(draft, "block orders"),
        add: blocks,
        shows_in: |day| day.blocks.iter().any(|row| row.ratio > 0.0),
    },
    Feature {
        name: "link limits",
        percent: 35,
        fits: |draft| draft.has("network") && may_draw(draft, "link limits"),
        add: link_limits,
        shows_in: |day| {
            let mut limits =
                day.flows.iter().filter(|row| row.branch.starts_with("dc")).map(|row| row.limit_mw);
            limits.next().is_some_and(|first| limits.any(|limit| limit != first))
        },
    },
    Feature {
        name: "transfer series",
        percent: 50,
        fits: |draft| {
            draft.has("zonal pricing")
                && draft.rows("buses.csv")[1].text("zone") == Some("m")
                && may_draw(draft, "transfer series")
        },
        add: transfer_series,
        shows_in: |day| {
            day.transfers.iter().any(|row| &*row.from_zone == "m" && row.limit_mw == Some(row.mw))
        },
    },
];

pub const CONFLICTS: &[Conflict] = &[
    Conflict { features: ["order book", "pay as bid"], words: ["order_book", "pay as bid"] },
    Conflict { features: ["order book", "capacity market"], words: ["order_book", "capacity market"] },
    Conflict { features: ["order book", "reactive market"], words: ["order_book", "reactive market"] },
    Conflict {
        features: ["order book", "highest accepted offer"],
        words: ["order_book", "highest_accepted_offer"],
    },
    Conflict { features: ["block orders", "commitment"], words: ["block orders", "commitment"] },
    Conflict { features: ["block orders", "sequential commitment"], words: ["block orders", "sequential"] },
    Conflict { features: ["block orders", "self commitment"], words: ["self_commit", "block"] },
    Conflict { features: ["link limits", "capacity market"], words: ["link_limits", "capacity market"] },
    Conflict {
        features: ["transfer series", "capacity market"],
        words: ["transfer limits", "capacity market"],
    },
];

/// A mix that is refused runs none of its features, so conflicts are drawn only in the few mixes without real time.
fn may_draw(draft: &Draft, feature: &str) -> bool {
    let conflicts = |conflict: &Conflict| conflict.features[0] == feature && draft.has(conflict.features[1]);
    draft.has("real time off") || !CONFLICTS.iter().any(conflicts)
}

/// The start of an hour of the run, counted from 0.
fn time(hour: usize) -> String {
    format!("2024-03-{:02}T{:02}:00", 4 + hour / 24, hour % 24)
}

/// Adds an order with a random price and quantity, and returns its row's position.
fn order(draft: &mut Draft, (hour, bus): (usize, usize), side: &str, prices: [f64; 2]) -> usize {
    let row = draft.rows(ORDERS).len();
    draft.row(ORDERS, row).set("time", time(hour)).set("bus", bus).set("side", side);
    draft.draw_cell((ORDERS, row), "price", Price, prices);
    draft.draw_cell((ORDERS, row), "mw", Power, [3.0, 20.0]);
    row
}

fn simple_orders(draft: &mut Draft) {
    draft.set("order_book.file", format!("'{ORDERS}'"));
    for hour in 0..24 * DAYS {
        for (side, actor) in [("sell", ""), ("buy", ""), ("sell", "trader"), ("buy", "trader")] {
            let bus = draft.bus();
            let row = order(draft, (hour, bus), side, [5.0, 80.0]);
            draft.row(ORDERS, row).set("actor", actor);
        }
    }
}

fn blocks(draft: &mut Draft) {
    for day in 0..DAYS {
        let named = |name: &str| if name.is_empty() { String::new() } else { format!("{name}{day}") };
        for (name, side, min_ratio, parent, group) in [
            ("base", "sell", 1.0, "", ""),
            ("extra", "sell", 0.4, "base", ""),
            ("early", "buy", 1.0, "", "shift"),
            ("late", "buy", 0.5, "", "shift"),
        ] {
            let (bus, first) = (draft.bus(), 24 * day + draft.pick(&[0, 6, 12, 18]));
            for hour in first..first + 6 {
                let row =
                    order(draft, (hour, bus), side, if side == "sell" { [10.0, 55.0] } else { [25.0, 80.0] });
                let row = draft.row(ORDERS, row).set("block", named(name)).set("min_ratio", min_ratio);
                row.set("parent", named(parent)).set("exclusive", named(group));
            }
        }
    }
}

fn link_limits(draft: &mut Draft) {
    draft.set("network.link_limits", "'link_limits.csv'");
    for hour in 0..24 * DAYS {
        draft.row("link_limits.csv", hour).set("time", time(hour)).set("from_bus", 3).set("to_bus", 1);
        draft.draw_cell(("link_limits.csv", hour), "min_mw", Power, [-25.0, -1.0]);
        draft.draw_cell(("link_limits.csv", hour), "max_mw", Power, [1.0, 25.0]);
    }
}

fn transfer_series(draft: &mut Draft) {
    draft.add("transfer", "from = 'm', to = 's', limit_mw = { file = 'border.csv' }");
    for hour in 0..24 * DAYS {
        draft.row("border.csv", hour).set("hour", hour + 1);
        draft.draw_cell(("border.csv", hour), "limit", Power, [2.0, 40.0]);
    }
}
