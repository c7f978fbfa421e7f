//! Bad input, and what cannot go with a retail market.

use super::{HOMES, market};
use crate::sandbox::Sandbox;

#[test]
fn mistakes_in_a_retail_market_are_refused_by_name() {
    let refuse = |retailers: &str, more: &str, parts: &[&str]| {
        market(|_| 50.0, retailers, more).refuse("run .", parts)
    };
    let captive = "consumer = [{ name = 'mill', demand_mw = 1 }]";
    refuse("", "", &["segment", "[[retailer]]"]);
    refuse("{ name = 'alpha' }", "shares = { alpah = 1 }", &["segment.homes.shares.alpah", "alpha"]);
    refuse("{ name = 'a' }", "shares = { a = 0.5 }", &["shares sum to 0.5"]);
    let group = "[coalitions]\nformation = 'fixed'\ngroups = [['a', 'b']]";
    refuse("{ name = 'a', margin = 1 }, { name = 'b' }", group, &["coalitions.groups", "fixed margin"]);
    refuse(
        &format!("{{ name = 'a' }}, {{ name = 'b', {captive} }}"),
        group,
        &["coalitions.groups", "competes"],
    );
    let portfolio = "[[vpp]]\nname = 'b'\nload = [{ name = 'l', max_mw = 1 }]";
    refuse("{ name = 'a' }", &format!("{group}\n{portfolio}"), &["retailer a", "only other retailers"]);
    refuse("{ name = 'a' }", "shift_share = 0.1", &["shift_price_gap is missing"]);
    refuse("{ name = 'a' }", "rebound_share = 0.1", &["rebound_share", "without dr"]);
    refuse("{ name = 'a', peak_hours = [8, 20] }", "", &["peak_hours", "time_of_use"]);
    refuse("{ name = 'a', tariff = 'time_of_use', peak_hours = [0, 24] }", "", &["peak_hours", "[8, 20]"]);
    refuse("{ name = 'a', energy_tariff = 60 }", "", &["retailer.a.energy_tariff", "margin"]);
    refuse(&format!("{{ name = 'a', margin = 1, {captive} }}"), "", &["retailer.a.margin", "competes"]);
    refuse("{ name = 'a' }, { name = 'b', bus = 2 }", "", &["retailer.b.bus", "one bus"]);
    refuse("{ name = 'a' }, { name = 'b' }", "[coalitions]\ngroups = [['a', 'b']]", &["formation", "fixed"]);
}

#[test]
fn the_capacity_market_is_refused_and_a_study_counts_the_segments_load() {
    let scenario = format!("retailer = [{{ name = 'a', capital = 1 }}, {{ name = 'b' }}]\n{HOMES}");
    let sandbox = Sandbox::one_bus("unit,bus,max_mw,cost_linear\ng,1,25,10\n", |_| 20.0, &scenario);
    sandbox.refuse("run . --set market.capacity.period_days=30", &["segment", "capacity market"]);
    // The unit covers the bus's own 20 MW, but never the segment's 10 MW on top.
    assert_eq!(sandbox.summary("study adequacy .")["lole_days"], 365.0);
    assert_eq!(sandbox.summary("run .")["shed_mwh"], 48.0 * 5.0);
}
