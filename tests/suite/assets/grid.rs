//! Connections, feeders and the grid fee, against hand calculations.

use super::{VARIANTS, on_prices, profits};
use crate::sandbox::{assert_all_near, assert_near, numbers, paid, select};

const TOGETHER: &str = "coalitions = { formation = 'fixed', groups = [['a', 'b']] }\n";
/// A steady 4 MW of generation and a steady load of 10 MW.
const NEIGHBOURS: &str = "vpp = [{ name = 'a', dispatchable = [{ name = 'g', max_mw = 4 }] }, { name = 'b', load = [{ name = 'l', max_mw = 10 }] }]\n";

#[test]
fn a_community_saves_the_fee_on_what_it_shares() {
    for (is_shared, gain) in [(true, 2880.0), (false, 0.0)] {
        let fee = format!("grid_fee = {{ import_per_mwh = 30, shared = {is_shared} }}");
        let sandbox = on_prices(|_| 50.0, &format!("{TOGETHER}{NEIGHBOURS}{fee}"));
        for variant in VARIANTS {
            sandbox.summary(variant);
            for column in ["surplus", "realised_surplus"] {
                assert_all_near(&select(&sandbox.table("coalitions"), "", column), &[gain; 3]);
            }
            assert_near(paid(&sandbox.table("ledger"), "a+b", "iso", "grid_fee"), 7200.0 - gain);
            assert_all_near(&profits(&sandbox, "a"), &[4800.0 + gain / 2.0; 3]);
            assert_all_near(&profits(&sandbox, "b"), &[-19_200.0 + gain / 2.0; 3]);
        }
    }
}

#[test]
fn a_unit_dearer_than_the_market_runs_to_save_the_fee_and_exports_nothing() {
    let owner = "vpp = [{ name = 'a', dispatchable = [{ name = 'g', max_mw = 9, cost_linear = 70 }], load = [{ name = 'l', max_mw = 5 }] }]";
    let sandbox = on_prices(|_| 50.0, &format!("{owner}\ngrid_fee.import_per_mwh = 30"));
    sandbox.summary("run .");
    assert_all_near(&profits(&sandbox, "a"), &[-24.0 * 5.0 * 70.0; 3]);
}

#[test]
fn a_connection_limits_net_power_both_ways() {
    let assets = "storage = [{ name = 's', max_mwh = 100, charge_mw = 9, discharge_mw = 9 }], load = [{ name = 'l', max_mw = 1 }]";
    for (cheap_hours, cycled_mwh) in [(4, 4.0 * 2.0), (20, 4.0 * 4.0)] {
        let price = |hour: usize| if hour < cheap_hours { 20.0 } else { 60.0 };
        let sandbox = on_prices(price, &format!("vpp = [{{ name = 'a', connection_mw = 3, {assets} }}]"));
        for variant in VARIANTS {
            sandbox.summary(variant);
            assert_all_near(
                &profits(&sandbox, "a"),
                &[40.0 * cycled_mwh - (0..24).map(price).sum::<f64>(); 3],
            );
        }
    }
}

#[test]
fn what_a_connection_keeps_from_a_load_is_unserved() {
    for load in
        ["load = [{ name = 'l', max_mw = 5 }]", "flexible_load = [{ name = 'l', min_mw = 5, max_mw = 6 }]"]
    {
        let sandbox = on_prices(|_| 50.0, &format!("vpp = [{{ name = 'a', connection_mw = 3, {load} }}]"));
        assert_near(numbers(&sandbox.summary("run ."), ["unserved_mwh"])[0], 72.0 * 2.0);
        assert_all_near(&select(&sandbox.table("schedules"), "day=2", "mw"), &[-3.0; 24]);
    }
}

const FEEDER: &str = "vpp = [{ name = 'a', dispatchable = [{ name = 'g', max_mw = 20, cost_linear = 10 }] }, { name = 'b', load = [{ name = 'l', max_mw = 2 }] }]
feeder = [{ name = 'north', limit_mw = 8, owners = ['a', 'b'], shares = [0.75, 0.25] }]\n";

#[test]
fn a_group_pools_its_parts_of_a_feeder() {
    let apart = on_prices(|_| 50.0, FEEDER);
    apart.summary("run .");
    assert_all_near(&profits(&apart, "a"), &[24.0 * 6.0 * 40.0; 3]);
    // Together the unit can fill the whole feeder and serve the load behind it: 10 MW in place of 6.
    let together = on_prices(|_| 50.0, &format!("{FEEDER}{TOGETHER}"));
    for variant in VARIANTS {
        let summary = together.summary(variant);
        assert_all_near(&numbers(&summary, ["surplus", "realised_surplus"]), &[72.0 * 4.0 * 40.0; 2]);
    }
}

#[test]
fn a_faulty_feeder_is_refused_by_name() {
    for (right, wrong, words) in [
        ("'b']", "'c']", "no such VPP"),
        ("'b']", "'a']", "twice"),
        ("0.25]", "0.15]", "sum to 0.9"),
        ("0.75, 0.25]", "1]", "each of the 2 owners"),
    ] {
        on_prices(|_| 50.0, &FEEDER.replace(right, wrong)).refuse("run .", &["feeder.north", words]);
    }
    let divided = "coalitions.players = 'assets'\nvpp = [{ name = 'a', connection_mw = 3, load = [{ name = 'k', max_mw = 1 }, { name = 'l', max_mw = 1 }] }]";
    on_prices(|_| 50.0, divided).refuse("run .", &["connection_mw", "coalitions.players"]);
}
