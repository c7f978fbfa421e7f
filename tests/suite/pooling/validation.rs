//! Validation follows a group through a day as the run itself does.

use crate::sandbox::{Sandbox, assert_all_near, hours, select};

#[test]
fn validation_prices_answer_to_what_the_portfolios_bid_on_the_day() {
    // The price is 30 plus 0.2 for each MW that the generator makes. The group sells 10 MW of the 100 MW of load,
    // and a works buys 10, 40, 20 and 45 MW on average on the four days, so the mean price is 50, 56, 52 and 57.
    let scenario = "profiles.shifts.file = 'shifts.csv'\ncoalitions = { formation = 'fixed', groups = [['a', 'b']] }\n\
        feeder = [{ name = 'line', limit_mw = 10, owners = ['a', 'b'] }]\n\
        vpp = [{ name = 'works', load = [{ name = 'kilns', max_mw = 50, profile = 'shifts' }] }, \
        { name = 'a', dispatchable = [{ name = 'river', max_mw = 10, cost_linear = 0 }] }, \
        { name = 'b', dispatchable = [{ name = 'idle', max_mw = 1, cost_linear = 900 }] }]";
    let sandbox =
        Sandbox::one_bus("unit,max_mw,cost_linear,cost_quadratic\ng,400,30,0.1\n", |_| 100.0, scenario);
    sandbox.write(
        "shifts.csv",
        hours("share", 96, |hour| [0.2, 0.8, 0.4, 0.9][hour / 24] + [-0.1, 0.1][hour % 2]),
    );
    sandbox.summary("run . --days 4");
    // Alone, the river has half of the feeder, and sells 5 MW less.
    let (coalitions, surplus) =
        (sandbox.table("coalitions"), [50.0, 56.0, 52.0, 57.0].map(|price| 120.0 * price));
    assert_all_near(&select(&coalitions, "", "realised_surplus"), &surplus);
    assert_all_near(&select(&coalitions, "", "validated_surplus"), &surplus);
}

#[test]
fn validation_counts_what_a_group_earns_by_real_time_offers() {
    // The real-time price is 300 in one hour of each day, and all other prices are 50. The engine answers it
    // only in the group, whose other member makes offers, and earns 2 MW times 200.
    let sandbox = Sandbox::new();
    let scenario = "simulation.days = 3\nprices = { file = 'prices.csv', real_time.file = 'later.csv' }\n\
        outlook.validation_scenarios = 2\ncoalitions = { formation = 'fixed', groups = [['a', 'b']] }\n\
        vpp = [{ name = 'a', real_time_offers = true, load = [{ name = 'l', max_mw = 1 }] }, \
        { name = 'b', dispatchable = [{ name = 'engine', max_mw = 2, cost_linear = 100 }] }]";
    sandbox
        .write("scenario.toml", scenario)
        .write("prices.csv", hours("price", 72, |_| 50.0))
        .write("later.csv", hours("price", 72, |hour| if hour % 24 == 18 { 300.0 } else { 50.0 }));
    sandbox.summary("run .");
    let coalitions = sandbox.table("coalitions");
    assert_all_near(&select(&coalitions, "", "realised_surplus"), &[400.0; 3]);
    // On day 1 nobody has seen the spike yet.
    assert_all_near(&select(&coalitions, "", "validated_surplus"), &[0.0, 400.0, 400.0]);

    let forming = "--set coalitions.formation=merge_split --set coalitions.groups=[] --set coalitions.decide_on=realised";
    sandbox.summary(&format!("run . --days 2 {forming}"));
    assert_all_near(&select(&sandbox.table("formation"), "day=2,change=merge", "gain"), &[400.0]);
}
