//! Limits of links and of transfers that change by the interval.

use super::{all_day, book};
use crate::sandbox::{Sandbox, assert_all_near, hours, paid, select};

const NETWORK: &str = "network = { buses = 'buses.csv', link_limits = 'limits.csv' }\n";

/// North sells at 10, and South buys 100 MW that it could make for 50.
fn two_buses(more: &str, rows: impl Fn(usize) -> Vec<String>) -> Sandbox {
    let sandbox = book(
        all_day(&["North,sell,10,500", "South,sell,50,500", "South,buy,90,100"]),
        &format!("{NETWORK}{more}"),
    );
    let lines = (0..24)
        .flat_map(|hour| rows(hour).into_iter().map(move |row| format!("2025-01-06T{hour:02}:00,{row}\n")));
    sandbox.write("buses.csv", "bus,name\n1,North\n2,South\n");
    sandbox.write("limits.csv", format!("time,from_bus,to_bus,min_mw,max_mw\n{}", lines.collect::<String>()));
    sandbox
}

fn by_hour(value: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..24).map(|hour| value(f64::from(hour))).collect()
}

#[test]
fn each_hour_has_its_own_limit_in_both_markets_whichever_way_the_link_is_written() {
    let forms: [fn(usize) -> Vec<String>; 3] = [
        |hour| vec![format!("North,South,-5,{}", 8 * hour)],
        |hour| vec![format!("2,1,-{},5", 8 * hour)],
        |hour| vec![format!("North,South,0,{}", 8 * hour), "South,North,0,5".to_owned()],
    ];
    for rows in forms {
        let sandbox = two_buses("", rows);
        sandbox.summary("run .");
        for market in ["day_ahead", "real_time"] {
            let prices = select(&sandbox.table("prices"), &format!("market={market},bus=2"), "lmp");
            assert_all_near(&prices, &by_hour(|hour| if hour < 13.0 { 50.0 } else { 10.0 }));
            let limits = select(&sandbox.table("flows"), &format!("market={market},branch=dc1"), "limit_mw");
            assert_all_near(&limits[1..], &by_hour(|hour| 8.0 * hour)[1..]);
        }
        let rent = paid(&sandbox.table("ledger"), "iso", "order_book_buyers", "congestion_rent");
        assert_all_near(&[rent], &[40.0 * 8.0 * 78.0]);
    }
}

#[test]
fn a_missing_hour_is_refused_unless_it_is_held_or_the_link_has_limits_of_its_own() {
    let sandbox = two_buses("", |hour| Vec::from_iter((hour != 5).then(|| "North,South,0,30".to_owned())));
    sandbox.refuse("run .", &["limits.csv:6", "North to South", "2025-01-06 05:00"]);
    sandbox.write("links.csv", "from_bus,to_bus,max_mw\nNorth,South,70\n");
    sandbox.write("hold.toml", "network.link_limits = { file = 'limits.csv', gaps = 'hold' }");
    for (option, mw) in [("--config hold.toml", 30.0), ("--set network.links=links.csv", 70.0)] {
        sandbox.summary(&format!("run . {option}"));
        let flows = select(&sandbox.table("flows"), "market=day_ahead", "mw");
        assert_all_near(&flows, &by_hour(|hour| if hour == 5.0 { mw } else { 30.0 }));
    }
}

#[test]
fn faulty_limits_are_refused_with_their_row() {
    for (rows, message) in [
        ("North,Souht,0,30", "did you mean \"South\""),
        ("North,North,0,30", "joins a bus to itself"),
        ("North,South,40,30", "min_mw"),
        ("North,South,,30", "min_mw is empty"),
        ("North,South,0,", "max_mw is empty"),
    ] {
        two_buses("", |_| vec![rows.to_owned()]).refuse("run .", &["limits.csv:2", message]);
    }
    let twice = two_buses("", |_| vec!["North,South,-9,30".to_owned(), "South,North,-30,9".to_owned()]);
    twice.refuse("run .", &["limits.csv:3", "line 2"]);
}

#[test]
fn a_transfer_limit_follows_its_series() {
    let zones = "market.day_ahead.pricing = 'zonal'\nzone = [{ name = 'n', buses = ['North'] }, { name = 's', buses = ['South'] }]\n\
                 transfer = [{ from = 's', to = 'n', limit_mw = { file = 'border.csv' } }]";
    let sandbox = two_buses(zones, |_| vec!["North,South,-999,999".to_owned()]);
    sandbox.write("border.csv", hours("mw", 24, |hour| 8.0 * hour as f64));
    sandbox.summary("run .");
    for market in ["market=day_ahead", "market=real_time"] {
        assert_all_near(
            &select(&sandbox.table("transfers"), market, "mw"),
            &by_hour(|hour| (8.0 * hour).min(100.0)),
        );
    }
}

#[test]
fn a_firm_that_responds_best_knows_each_hours_limit() {
    let unit = "bidding.strategy = 'best_response'";
    let sandbox = two_buses(unit, |hour| vec![format!("North,South,0,{}", if hour < 12 { 500 } else { 20 })]);
    sandbox.write("units.csv", "unit,bus,max_mw,cost_linear\ng,South,200,20\n");
    sandbox.summary("run . --set network.units=units.csv");
    // Once the link is full, it asks just under the 50 of the other seller in South.
    let prices = select(&sandbox.table("prices"), "market=day_ahead,bus=2", "lmp");
    assert!(prices[0] == 10.0 && (49.0..=50.0).contains(&prices[23]), "{prices:?}");
}
