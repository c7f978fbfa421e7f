//! Quarter-hours, and market days that do not begin at the run's midnight.

use jiff::ToSpan;
use jiff::civil::{Date, date};

use super::{NO_REAL_TIME, all_day, book, first_prices, of_blocks};
use crate::sandbox::{Sandbox, assert_all_near, select};

const QUARTER_HOURS: &str = "market.day_ahead.interval_minutes = 15\n";

#[test]
fn a_block_of_quarter_hours_gains_a_quarter_of_an_hours_money_in_each() {
    let sandbox = book(["0,1,sell,1,1"], QUARTER_HOURS);
    let quarter = |(minute, price): (u32, u32)| {
        ["buy,90,50,".to_owned(), format!("sell,{price},99,"), "sell,30,20,b".to_owned()]
            .map(|row| format!("2025-01-06T00:{minute:02},{row}\n"))
            .concat()
    };
    sandbox.write(
        "orders.csv",
        format!("time,side,price,mw,block\n{}", [(0, 20), (15, 40), (30, 60)].map(quarter).concat()),
    );
    sandbox.summary("run .");
    assert_all_near(&first_prices(&sandbox, 3), &[20.0, 40.0, 60.0]);
    assert_all_near(&of_blocks(&sandbox, "surplus"), &[0.25 * 20.0 * 30.0]);
    sandbox.refuse(
        "run . --set market.day_ahead.interval_minutes=60",
        &["orders.csv:5", "interval_minutes = 15"],
    );
}

#[test]
fn hourly_orders_stand_in_each_quarter_of_their_hour() {
    let sandbox = book(all_day(&["1,buy,90,50", "1,sell,40,99", "1,sell,30,20,,b"]), QUARTER_HOURS);
    assert!(sandbox.succeed("run . --out out").stderr.contains("every 60 minutes"));
    assert_all_near(&first_prices(&sandbox, 96), &[40.0; 96]);
    assert_all_near(&of_blocks(&sandbox, "surplus"), &[24.0 * 20.0 * 10.0]);
}

/// Three local days, on the second of which the clocks go from one offset to another at 01:00 UTC.
///
/// A block at 30 covers each day. The other seller asks 150 in the day's first hour and 28 after it, so the
/// block gains only with that hour. At noon a curtailable block at 25 sets the price.
fn three_local_days(start: Date, [before, after]: [i64; 2]) -> Sandbox {
    let (mut orders, mut limits) = (
        "time,bus,side,price,mw,block,min_ratio\n".to_owned(),
        "time,from_bus,to_bus,min_mw,max_mw\n".to_owned(),
    );
    for hour in 0..72 + before - after {
        let offset = if hour < 25 + before { before } else { after };
        let time = start.at(0, 0, 0, 0) + (hour + offset - before).hours();
        let (stamp, date) = (format!("{time}+0{offset}:00"), time.date());
        let price = if time.hour() == 0 { 150 } else { 28 };
        orders += &format!(
            "{stamp},2,buy,200,100,,\n{stamp},1,sell,{price},500,,\n{stamp},1,sell,30,10,base {date},\n"
        );
        if time.hour() == 12 {
            orders += &format!("{stamp},1,sell,25,180,noon {date},0.1\n");
        }
        limits += &format!("{stamp},1,2,-300,300\n");
    }
    let sandbox = Sandbox::new();
    sandbox.write("orders.csv", orders).write("limits.csv", limits).write("buses.csv", "bus\n1\n2\n");
    sandbox.write(
        "scenario.toml",
        format!(
            "simulation = {{ start = {start}, days = 3 }}\norder_book.file = 'orders.csv'\n{NO_REAL_TIME}\
         network = {{ buses = 'buses.csv', link_limits = 'limits.csv' }}\n"
        ),
    );
    sandbox
}

#[test]
fn blocks_keep_their_local_days_through_both_changes_of_the_clocks() {
    let surplus = |hours: f64| 10.0 * (120.0 - 5.0 - 2.0 * (hours - 2.0));
    for (start, offsets, middle_day, noons) in
        [(date(2025, 3, 29), [1, 2], 23.0, [12, 35, 59]), (date(2025, 10, 25), [2, 1], 25.0, [11, 36, 60])]
    {
        let sandbox = three_local_days(start, offsets);
        sandbox.summary("run .");
        assert_all_near(&of_blocks(&sandbox, "ratio"), &[1.0, 0.5].repeat(3));
        assert_all_near(&of_blocks(&sandbox, "day"), &[1.0, 1.0, 2.0, 2.0, 3.0, 3.0]);
        assert_all_near(
            &of_blocks(&sandbox, "surplus"),
            &[surplus(24.0), 0.0, surplus(middle_day), 0.0, surplus(24.0), 0.0],
        );
        let prices = select(&sandbox.table("prices"), "bus=2", "lmp");
        assert_all_near(&noons.map(|hour| prices[hour]), &[25.0; 3]);
    }
}

#[test]
fn a_fork_between_two_days_of_one_auction_goes_on_alike() {
    let sandbox = three_local_days(date(2025, 3, 29), [1, 2]);
    let (days, mut simulation) = (sandbox.days(), sandbox.simulation());
    for day in &days {
        assert_eq!(simulation.step().unwrap(), Some(day));
        simulation = simulation.fork().unwrap();
    }
}

#[test]
fn blocks_across_midnight_are_refused_beside_actors_that_bid_one_day_at_a_time() {
    let sandbox = three_local_days(date(2025, 3, 29), [1, 2]);
    sandbox.write("units.csv", "unit,bus,max_mw,cost_linear\ng,1,10,5\n");
    sandbox.refuse("run . --set network.units=units.csv", &["orders.csv:", "crosses midnight", "units"]);
}
