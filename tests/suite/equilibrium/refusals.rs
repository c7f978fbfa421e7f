//! Bad input for the strategies, their events and the monitor.

use super::duopoly;

#[test]
fn each_fault_is_refused_by_name() {
    let faults: [(&str, &[&str]); 16] = [
        (
            "bidding = { strategy = 'cournot', actions = 'price' }",
            &["bidding.actions", "\"cournot\"", "\"price\""],
        ),
        ("bidding = { strategy = 'no_regret', actions = 'prices' }", &["bidding.actions", "prices"]),
        ("bidding = { strategy = 'no_regret', markets = ['capacity'] }", &["bidding.markets", "no_regret"]),
        (
            "bidding = { strategy = 'roth_erev', actions = 'price', withhold = [0, 0.5] }",
            &["bidding.withhold", "markup"],
        ),
        ("bidding = { strategy = 'random', steps = 5 }", &["bidding.steps", "markup"]),
        ("bidding = { strategy = 'roth_erev', by_bus = true }", &["bidding.by_bus", "no_regret"]),
        ("bidding = { strategy = 'best_response', revise = 0 }", &["bidding.revise"]),
        ("bidding = { strategy = 'gradient', state = 'offers' }", &["bidding.state", "q_learning"]),
        ("bidding.strategy = 'cournot'", &["no slope", "[[demand_bid]]", "last_price", "true_cost"]),
        ("bidding.strategy = 'supply_function'", &["supply_function", "no slope"]),
        (
            "event = [{ from_day = 1, firm = 'C', bidding.strategy = 'markup' }]",
            &["event", "\"C\"", "no such firm"],
        ),
        ("event = [{ from_day = 1, firm = 'A' }]", &["event", "bidding"]),
        ("event = [{ from_day = 1, bidding.strategy = 'markup' }]", &["event", "firm"]),
        (
            "cartel = [{ members = ['A', 'B'] }]\nevent = [{ from_day = 1, firm = 'A', bidding.strategy = 'markup' }]",
            &["cartel", "A+B"],
        ),
        ("market.day_ahead.redispatch = 'market'", &["redispatch", "zonal"]),
        ("monitor.regret_days = 0", &["monitor.regret_days"]),
    ];
    for (keys, words) in faults {
        duopoly(90.0, keys).refuse("run .", &[&["scenario.toml"], words].concat());
    }
}

#[test]
fn two_events_cannot_set_one_firms_strategy_on_one_day() {
    let event = |days: &str| format!("{{ {days}, firm = 'A', bidding.strategy = 'true_cost' }}");
    let events = format!("event = [{}, {}]", event("from_day = 1, to_day = 2"), event("from_day = 2"));
    duopoly(90.0, &events).refuse("run .", &["another event"]);
}
