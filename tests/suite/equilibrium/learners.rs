//! `no_regret` and `gradient`, the kinds of action, and events that force a deviation.

use gridbazaar::{Scenario, Simulation};

use super::{
    DAY_AHEAD_ONLY, assert_within, duopoly, figure, output_mw, run, two_buses, two_firms_and_a_town,
};
use crate::sandbox::{Sandbox, select};

const FEW_TABLES: &str = "output.tables = ['production', 'regret', 'actions']\n";

#[test]
fn both_learners_find_cournots_quantities() {
    for (strategy, days, share) in [("no_regret", 200, 0.01), ("gradient", 600, 0.04)] {
        let sandbox = two_firms_and_a_town(&format!(
            "{FEW_TABLES}bidding = {{ strategy = '{strategy}', actions = 'quantity' }}"
        ));
        let summary = run(&sandbox, &format!("--days {days}"));
        let found = [
            figure(&summary, "/window/mean_price"),
            output_mw(&sandbox, &summary, "A"),
            output_mw(&sandbox, &summary, "B"),
        ];
        assert_within(share, &found, &[45.0, 70.0, 40.0]);
        assert!(figure(&summary, "/regret") < 0.02);
    }
}

#[test]
fn no_regret_firms_compete_down_to_cost_unless_each_is_needed() {
    for (load_mw, price) in [(50.0, 10.0), (90.0, 70.0)] {
        let summary =
            run(&duopoly(load_mw, &format!("{FEW_TABLES}bidding.strategy = 'no_regret'")), "--days 200");
        assert_within(0.01, &[figure(&summary, "/window/paid_price")], &[price]);
        assert!(figure(&summary, "/regret") < 0.05);
    }
}

/// Wind of 80 MW can serve the whole load, and gas costs 50.
fn wind_farm(load_mw: impl Fn(usize) -> f64, bidding: &str) -> Sandbox {
    let more = format!(
        "{DAY_AHEAD_ONLY}market.day_ahead.price_cap = 100\nfirm = [{{ name = 'W', bidding = {{ {bidding} }} }}]"
    );
    Sandbox::one_bus("unit,firm,max_mw,cost_linear\nwind,W,80,0\ngas,G,70,50\n", load_mw, &more)
}

#[test]
fn with_any_action_but_a_markup_a_learner_can_raise_the_price_of_wind() {
    // It earns most by selling its 60 MW at the 50 of gas. A gradient learner must keep a probe away from that edge.
    for (strategy, days, least) in
        [("no_regret", 150, 0.98), ("gradient", 400, 0.75), ("q_learning", 500, 0.85)]
    {
        for actions in ["price", "quantity", "slope"] {
            let sandbox = wind_farm(|_| 60.0, &format!("strategy = '{strategy}', actions = '{actions}'"));
            run(&sandbox, &format!("--days {days} --set output.tables=['regret']"));
            assert!(
                super::of_firm(&sandbox, "W", "profit") > least * 72_000.0,
                "{strategy} {actions}: {:?}",
                sandbox.table("regret")
            );
        }
    }
}

#[test]
fn a_firm_that_learns_by_demand_band_asks_the_cap_at_the_peak_only() {
    // At 60 MW it does best just under gas, for 3,000. At 130 it does best at the cap, for 6,000 against 4,000.
    let sandbox = wind_farm(|hour| if hour < 12 { 60.0 } else { 130.0 }, "strategy = 'no_regret'");
    run(&sandbox, "--days 150");
    let prices = select(&sandbox.table("prices"), "day=150", "lmp");
    assert_within(0.01, &[prices[0], prices[23]], &[50.0, 100.0]);
    run(&sandbox, "--days 150 --set firm.W.bidding.demand_bands=1");
    let prices = select(&sandbox.table("prices"), "day=150", "lmp");
    assert_within(0.01, &[prices[0], prices[23]], &[50.0, 50.0]);
}

#[test]
fn a_firm_that_learns_by_bus_asks_the_cap_in_the_load_pocket_only() {
    // In the pocket it is needed for 30 MW. Outside, a rival at 30 can replace it.
    let units = "unit,firm,bus,max_mw,cost_linear\nout,A,1,200,10\nin,A,2,60,10\nrival,B,1,200,30\n";
    let more = "market.day_ahead.price_cap = 100\nmonitor.learner_values = true
        firm = [{ name = 'A', bidding.strategy = 'no_regret' }]";
    let sandbox = two_buses([100.0, 50.0], 20.0, units, &format!("{DAY_AHEAD_ONLY}{more}"));
    run(&sandbox, "--days 150");
    let prices = select(&sandbox.table("prices"), "day=150", "lmp");
    assert_within(0.01, &prices[..2], &[30.0, 100.0]);
    let values = sandbox.table("values");
    let likeliest = values
        .iter()
        .filter(|row| row.text("state") == "band 1, bus 2")
        .max_by(|a, b| a.number("probability").total_cmp(&b.number("probability")));
    assert_within(0.01, &[likeliest.unwrap().number("least_price")], &[100.0]);
}

const WATCHERS: &str =
    "bidding = { strategy = 'q_learning', actions = 'quantity', steps = 5, state = 'offers' }
    monitor = { regret = false, learner_values = true }\n";

#[test]
fn an_event_forces_a_deviation_that_rivals_see_as_the_nearest_action() {
    // Of withholding 0, 25, 50, 75 and 100%, the third is nearest to 55%.
    let event = "event = [{ from_day = 1, to_day = 40, firm = 'A', bidding = { strategy = 'markup', withhold = 0.55 } }]";
    let sandbox = two_firms_and_a_town(&format!("{WATCHERS}{event}"));
    run(&sandbox, "--days 41");
    let bids = sandbox.table("bids");
    assert_eq!(select(&bids, "firm=A,strategy=markup", "withheld_mw"), [165.0; 40]);
    assert_eq!(select(&bids, "firm=A,strategy=q_learning", "day"), [41.0]);
    let values = sandbox.table("values");
    let states: Vec<&str> =
        values.iter().map(|row| row.text("state")).filter(|state| !state.contains("none")).collect();
    assert!(!states.is_empty() && states.iter().all(|state| state.starts_with("actions 3 ")), "{states:?}");
}

#[test]
fn a_saved_run_of_the_new_strategies_ends_as_an_unbroken_one() {
    let more = "firm = [{ name = 'A', bidding.strategy = 'no_regret' }, { name = 'B', bidding.strategy = 'gradient' }]
        event = [{ from_day = 6, to_day = 12, firm = 'B', bidding = { strategy = 'q_learning', actions = 'slope', state = 'offers' } }]
        monitor.regret_days = 10";
    let sandbox = two_firms_and_a_town(more);
    let scenario = Scenario::loader(sandbox.path("")).set("simulation.days", 15).load().unwrap();
    let mut broken = Simulation::new(&scenario).unwrap();
    while broken.step().unwrap().is_some() {
        broken.save(sandbox.path("saved")).unwrap();
        broken = Simulation::load(&scenario, sandbox.path("saved")).unwrap();
    }
    assert!(broken.summary().regret.is_some());
    assert_eq!(broken.summary(), Simulation::new(&scenario).unwrap().run().unwrap());
}
