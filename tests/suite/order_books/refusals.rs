//! Faulty order books, and features that a book cannot go with.

use super::{all_day, book};

#[test]
fn a_faulty_row_is_refused_with_its_line() {
    let cases: [(&[&str], &str); 14] = [
        (&["0,1,sell,5,9,,b", "1,1,buy,5,9,,b"], "both sides"),
        (&["0,1,sell,5,9,,base", "0,1,sell,5,9,,c,,bsae"], "parent does not exist"),
        (&["0,1,sell,5,9,,b,,a", "0,1,sell,5,9,,a,,b"], "cycle: a, b"),
        (&["0,1,sell,5,9", "0,1,sell,5,9,,a,,a"], "cycle: a"),
        (&["0,1,sell,5,9", "0,7,sell,5,9"], "bus is \"7\""),
        (&["0,1,sell,5,9", "0,1,sell,10001,9"], "price_cap"),
        (&["0,1,sell,5,9", "0,1,buy,-501,9"], "price_floor"),
        (&["0,1,sell,5,9", "0,1,hold,5,9"], "\"sell\" or \"buy\""),
        (&["0,1,sell,5,9", "0,1,buy,5,-9"], "mw is \"-9\""),
        (&["0,1,sell,5,9,,b,0.5", "1,1,sell,5,9,,b,0.6"], "line 2"),
        (&["0,1,sell,5,9", "0,1,sell,5,9,,b,1.5"], "min_ratio"),
        (&["0,1,sell,5,9,,b", "0,1,sell,5,9,,,,b"], "only a block"),
        (&["0,1,sell,5,9,X,b", "1,1,sell,5,9,Y,b"], "one actor"),
        (&["0,1,sell,5,9", "0,1,sell,5,9,iso"], "name of the ISO"),
    ];
    for (rows, message) in cases {
        let sandbox = book(rows, "network.buses = 'buses.csv'");
        sandbox.write("buses.csv", "bus\n1\n").refuse("run .", &["orders.csv:3", message]);
    }
}

#[test]
fn a_name_that_comes_again_on_another_day_is_refused() {
    let sandbox = book(["0,1,sell,5,9"], "");
    sandbox.write(
        "orders.csv",
        "time,side,price,mw,block\n2025-01-06T08:00,sell,5,9,b\n2025-01-07T08:00,sell,5,9,b\n",
    );
    sandbox.refuse("run .", &["orders.csv:3", "more than a day"]);
}

#[test]
fn a_book_that_does_not_cover_the_run_is_refused() {
    let sandbox = book(all_day(&["1,sell,5,9", "1,buy,9,5"]), "");
    sandbox.refuse("run . --days 2", &["orders.csv", "2025-01-07, day 2"]);
    sandbox.refuse("run . --set simulation.start=2024-01-06", &["from 2025-01-06 00:00", "simulation.start"]);
}

#[test]
fn designs_without_a_uniform_price_or_with_commitment_are_refused_by_name() {
    let sandbox = book(all_day(&["1,sell,5,9,,b", "1,buy,9,50"]), "");
    for (setting, name) in [
        ("pricing=pay_as_bid", "pay as bid"),
        ("price_rule=highest_accepted_offer", "highest_accepted_offer"),
        ("commitment=optimal", "optimal commitment"),
        ("commitment=sequential", "sequential commitment"),
    ] {
        sandbox.refuse(&format!("run . --set market.day_ahead.{setting}"), &["order_book", name]);
    }
}
