//! Best responses, learners, cartels and forward contracts.

use std::sync::{Arc, Mutex};

use gridbazaar::{EnergyOffer, FirmView, Scenario, Simulation, Strategy};
use proptest::collection::vec;

use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, paid, select, total};
use crate::worlds::runner;

/// X is pivotal for 200 MW: the others have 100. At true cost the price is 28, and X earns 120·16 an hour.
pub const UNITS: &str =
    "unit,firm,max_mw,cost_linear\nbase,X,120,12\npeak,X,80,40\nmid,Y,50,20\ntop,Z,50,28\n";
pub const CAP: &str = "market.day_ahead.price_cap = 300\n";
pub const RESPONDS: &str = "run . --set firm.X.bidding.strategy=best_response";
const TWINS: &str = "unit,firm,max_mw,cost_linear\na,A,100,20\nb,B,100,20\n";

pub fn profit(summary: &serde_json::Value, firm: &str) -> f64 {
    summary["profits"][firm].as_f64().unwrap()
}

#[test]
fn a_pivotal_firm_sells_what_is_left_at_the_cap_from_its_cheapest_unit() {
    let sandbox = Sandbox::one_bus(UNITS, |_| 200.0, CAP);
    let summary = sandbox.summary(RESPONDS);
    assert_near(profit(&summary, "X"), 48.0 * 100.0 * 288.0);
    // The dearest rival replaces 20 MW of the cheapest unit.
    assert_all_near(
        &numbers(&summary, ["mean_price", "lerner", "excess_payment", "welfare_loss"]),
        &[300.0, 272.0 / 300.0, 48.0 * 200.0 * 272.0, 48.0 * 20.0 * 16.0],
    );
    assert_all_near(&select(&sandbox.table("offers"), "day=1,hour=1", "offered_mw"), &[120.0, 0.0]);

    // Below the price cap, an offer cap is passed by making the market a sliver short.
    let summary = sandbox.summary(&format!("{RESPONDS} --set market.day_ahead.offer_cap=100"));
    assert_all_near(&numbers(&summary, ["mean_price", "shed_mwh"]), &[300.0, 48.0 * 0.001]);
}

#[test]
fn a_best_response_finds_the_monopoly_price_on_a_slope() {
    // Its rival supplies the price in MW, so of 100 MW it sells 100 − P. At a cost of 20 the best price is 60.
    let sandbox = Sandbox::one_bus(
        "unit,firm,max_mw,cost_quadratic,cost_linear\nx,X,200,,20\nrival,,200,0.5,\n",
        |_| 100.0,
        "",
    );
    let summary = sandbox.summary(&format!("{RESPONDS} --days 1"));
    assert!((0.999..=1.0).contains(&(profit(&summary, "X") / (24.0 * 1600.0))), "{summary}");
}

#[test]
fn on_one_bus_a_best_response_meets_the_best_point_of_the_residual_demand() {
    type Units = Vec<(u32, u32)>;

    let unit = || (1..8_u32, 1..30_u32);
    let check = |(own, rivals, load): (Units, Units, u32)| {
        let scaled = |units: &[(u32, u32)]| {
            units.iter().map(|&(mw, cost)| (10.0 * f64::from(mw), 3.0 * f64::from(cost))).collect::<Vec<_>>()
        };
        let (mut own, rivals, load) = (scaled(&own), scaled(&rivals), f64::from(load) + 0.5);
        let rows =
            own.iter().map(|unit| ("X", unit)).chain(rivals.iter().map(|unit| ("R", unit))).enumerate();
        let units = rows
            .fold("unit,firm,max_mw,cost_linear\n".to_owned(), |text, (index, (firm, (mw, cost)))| {
                format!("{text}u{index},{firm},{mw},{cost}\n")
            });
        let config = "market.day_ahead.price_cap = 100\nfirm = [{ name = \"X\", bidding.strategy = \"best_response\" }]\n";
        let found =
            Sandbox::one_bus(&units, |_| load, config).simulation().run().unwrap().profits["X"] / 48.0;
        own.sort_by(|a, b| a.1.total_cmp(&b.1));
        let at = |price: f64| {
            let mut left = (load
                - rivals.iter().filter(|rival| rival.1 < price).map(|rival| rival.0).sum::<f64>())
            .max(0.0);
            let margin = |&(mw, cost): &(f64, f64)| {
                let sold = mw.min(left);
                left -= sold;
                sold * (price - cost).max(0.0)
            };
            own.iter().map(margin).sum::<f64>()
        };
        let best = rivals.iter().map(|rival| rival.1).chain([100.0]).map(at).fold(0.0, f64::max);
        assert!(found < best + 1e-6 && found > best - 0.0101 * load, "{found} for {best}: {units} {load}");
        Ok(())
    };
    runner(150).run(&(vec(unit(), 1..5), vec(unit(), 1..6), 10..250_u32), check).unwrap();
}

#[test]
fn like_firms_compete_to_cost_and_as_a_cartel_reach_the_cap() {
    let sandbox = Sandbox::one_bus(TWINS, |_| 80.0, &format!("{CAP}bidding.strategy = \"best_response\"\n"));
    let summary = sandbox.summary("run . --days 12");
    assert_all_near(
        &[numbers(&summary, ["max_price"])[0], summary["settled"]["A"]["energy"].as_f64().unwrap()],
        &[20.0, 2.0],
    );

    sandbox.write("cartel.toml", "[[cartel]]\nmembers = [\"B\", \"A\"]\n");
    let summary = sandbox.summary("run . --config cartel.toml");
    assert_all_near(&numbers(&summary, ["min_price", "hhi", "hhi_by_coalition"]), &[300.0, 0.5, 1.0]);
    assert_all_near(
        &select(&sandbox.table("coalitions"), "coalition=A+B", "surplus"),
        &[24.0 * 80.0 * 280.0; 2],
    );
    assert_all_near(&select(&sandbox.table("allocations"), "day=1", "allocation"), &[12.0 * 80.0 * 280.0; 2]);
    let hours = |conditions: &str| {
        select(&sandbox.table("sellers"), &format!("day=1,market=day_ahead,{conditions}"), "pivotal_hours")
    };
    assert_eq!([hours("basis=firm"), hours("basis=coalition,seller=A+B")], [vec![0.0, 0.0], vec![24.0]]);
}

#[test]
fn a_best_response_undercuts_what_its_rival_offered_yesterday() {
    let sandbox = Sandbox::one_bus(
        TWINS,
        |_| 80.0,
        "firm = [{ name = \"A\", bidding.strategy = \"best_response\" }, { name = \"B\", bidding = { strategy = \"markup\", markup = 1 } }]",
    );
    sandbox.summary("run .");
    assert_all_near(&select(&sandbox.table("prices"), "market=day_ahead,hour=1", "lmp"), &[20.0, 39.99]);

    // Paid as bid, it asks the price for all that it sells.
    let sandbox = Sandbox::one_bus(
        UNITS,
        |_| 90.0,
        "market.day_ahead.pricing = \"pay_as_bid\"\nmarket.day_ahead.price_cap = 100\n",
    );
    assert_near(profit(&sandbox.summary(RESPONDS), "X"), 48.0 * 90.0 * 7.99);
}

#[test]
fn full_forward_cover_removes_the_markup() {
    let sandbox = Sandbox::one_bus(UNITS, |_| 200.0, CAP);
    for key in ["firm.X.forward_share", "firm.X.bidding.forward_share", "bidding.forward_share"] {
        let summary = sandbox.summary(&format!("{RESPONDS} --set {key}=1"));
        assert_all_near(
            &[numbers(&summary, ["lerner"])[0], profit(&summary, "X")],
            &[0.0, 48.0 * 120.0 * 16.0],
        );
        assert!(sandbox.table("offers").is_empty());
    }
    // With half of its 120 MW covered the cap still pays, and it gives the loads the rise on 60 MW.
    sandbox.summary(&format!("{RESPONDS} --set firm.X.forward_share=0.5"));
    let ledger = sandbox.table("ledger");
    assert_all_near(
        &[paid(&ledger, "base", "iso", "forward"), paid(&ledger, "iso", "load1", "forward")],
        &[24.0 * 60.0 * 272.0; 2],
    );
}

#[test]
fn a_learners_offer_is_the_action_that_is_recorded() {
    let sandbox = Sandbox::one_bus(
        UNITS,
        |_| 200.0,
        "firm = [{ name = \"X\", bidding = { strategy = \"random\", withhold = [0, 0.2] } }]",
    );
    sandbox.summary("run . --days 30");
    let (actions, offers) = (sandbox.table("actions"), sandbox.table("offers"));
    for row in actions.iter().filter(|row| row.number("action") > 1.0) {
        let action = row.number("action") as u32 - 1;
        let (level, slope, withhold) = (
            0.75 * f64::from(action / 10 % 10) / 9.0,
            f64::from(action % 10) / 9.0,
            0.2 * f64::from(action / 100),
        );
        assert_all_near(
            &["level", "slope", "withhold", "probability"].map(|column| row.number(column)),
            &[level, slope, withhold, 0.005],
        );
        let (mw, of_peak) = (80.0 - 200.0 * withhold, format!("day={},hour=7,actor=peak", row.text("day")));
        let expected = [mw, 40.0 / (1.0 - level), 40.0 * (1.0 + slope * mw / 80.0) / (1.0 - level)];
        assert_all_near(
            &["offered_mw", "first_price", "last_price"].map(|column| total(&offers, &of_peak, column)),
            &expected,
        );
        assert_near(row.number("competitive_profit"), 24.0 * 120.0 * 16.0);
    }
    assert!(actions.len() == 30 && total(&actions, "", "withhold") > 1.0);
}

#[test]
fn learners_beat_the_random_control_and_say_when_they_settled() {
    let sandbox = Sandbox::one_bus(UNITS, |_| 200.0, &format!("{CAP}market.real_time.enabled = false\n"));
    let run = |strategy: &str, seed: u32| {
        let loader =
            Scenario::loader(sandbox.path("")).set("simulation.days", 400).set("simulation.seed", seed);
        let mut simulation =
            Simulation::new(&loader.set("firm.X.bidding.strategy", strategy).load().unwrap()).unwrap();
        let rows: Vec<_> =
            std::iter::from_fn(|| simulation.step().unwrap().map(|day| day.actions[0].clone())).collect();
        let since = simulation.summary().settled.get("X").and_then(|markets| markets["energy"]);
        assert!(
            since == rows[399].settled_since
                && since.is_none_or(|since| rows[since as usize - 1..]
                    .iter()
                    .filter(|row| row.probability > Some(0.95))
                    .count()
                    >= 8)
        );
        (rows[350..].iter().map(|row| row.profit).sum::<f64>(), since.is_some())
    };
    let [random, roth_erev, q_learning] = ["random", "roth_erev", "q_learning"]
        .map(|strategy| (1..=4).map(|seed| run(strategy, seed)).collect::<Vec<_>>());
    let earned = |runs: &[(f64, bool)]| runs.iter().map(|run| run.0).sum::<f64>();
    for learner in [roth_erev, q_learning] {
        assert!(
            earned(&learner) > 1.5 * earned(&random) && learner.iter().any(|run| run.1),
            "{learner:?} against {random:?}"
        );
    }
}

#[test]
fn strategies_bid_in_the_capacity_auction() {
    // 200 MW are required, and the rivals have 100.
    let units =
        "unit,firm,max_mw,cost_linear,capacity_offer\nbase,X,120,12,10\npeak,X,80,40,30\nmid,Y,100,20,20\n";
    let sandbox =
        Sandbox::one_bus(units, |_| 200.0, "market.capacity = { price_cap = 90, period_days = 1 }\n");
    let summary = sandbox.summary(&format!("{RESPONDS} --set firm.X.bidding.markets=[\"capacity\"]"));
    assert_all_near(&numbers(&summary, ["capacity_price", "lerner"]), &[90.0, 0.0]);
    assert_all_near(&select(&sandbox.table("capacity"), "day=1", "awarded_mw"), &[100.0, 100.0, 0.0]);
    assert_all_near(
        &["profit", "competitive_profit"].map(|column| total(&sandbox.table("actions"), "day=1", column)),
        &[8000.0, 1200.0],
    );
    assert_near(
        total(&sandbox.table("concentration"), "day=1,market=capacity,basis=firm", "excess_payment"),
        200.0 * 70.0,
    );

    sandbox.summary("run . --days 150 --set firm.X.bidding.strategy=roth_erev");
    let earned = select(&sandbox.table("actions"), "market=capacity", "profit");
    assert!(earned.len() == 150 && earned[130..].iter().sum::<f64>() > 20.0 * 3000.0, "{earned:?}");
}

#[test]
fn strategies_bid_in_the_reactive_market() {
    let sandbox = Sandbox::one_bus(
        "unit,firm,max_mw,cost_linear,min_mvar,max_mvar\na,X,100,10,-50,50\nb,Y,100,10,-50,50\n",
        |_| 50.0,
        "network.buses = \"buses.csv\"\nmarket.reactive.offers = \"offers.csv\"\n",
    );
    sandbox
        .write("buses.csv", "bus,load_mw,load_mvar\n1,50,20\n")
        .write("offers.csv", "unit,availability,absorb,inject,opportunity\na,1,1,1,1\nb,3,3,3,3\n");
    // An hour costs X 100 for its range and 15 for its output. Its rival would cost 345, and the
    // best that stays under that is half its range at four times cost.
    let summary = sandbox.summary(&format!("{RESPONDS} --days 1"));
    assert_near(numbers(&summary, ["reactive_payment"])[0], 24.0 * 260.0);
    assert_near(
        total(&sandbox.table("concentration"), "market=reactive,basis=firm", "lerner"),
        145.0 / 260.0,
    );
    assert_near(total(&sandbox.table("actions"), "market=reactive", "profit"), 24.0 * 195.0);

    sandbox.summary("run . --days 4 --set firm.X.bidding.strategy=q_learning");
    let levels = select(&sandbox.table("actions"), "market=reactive", "level");
    let prices: Vec<f64> = levels.iter().map(|level| (1.0 / (1.0 - level)).min(3.0)).collect();
    assert_all_near(&select(&sandbox.table("reactive_hours"), "hour=9", "inject"), &prices);
}

/// Writes down all that it is shown, and offers true cost.
struct Spy(Arc<Mutex<Vec<String>>>);

impl Strategy for Spy {
    fn name(&self) -> &str {
        "spy"
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        self.0.lock().unwrap().push(format!("{view:?}"));
        view.units.iter().map(|unit| unit.offer(Clone::clone)).collect()
    }
}

/// Asks its markup from day 2 on.
struct Turncoat(f64);

impl Strategy for Turncoat {
    fn name(&self) -> &str {
        "turncoat"
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        view.units
            .iter()
            .map(|unit| unit.offer(|cost| cost.scaled(1.0 + self.0 * f64::from(view.day >= 2))))
            .collect()
    }
}

#[test]
fn a_strategy_sees_neither_a_rivals_offer_for_the_day_nor_the_real_weather() {
    // The rival A bids first. What the spy S is shown, and what R responds, is taken for each of three days.
    let observe = |markup: f64, real_wind: f64, real_load: f64| {
        let more = "demand.forecast_file = \"expected.csv\"\nprofiles.wind = { file = \"wind.csv\", forecast_file = \"forecast.csv\" }\n\
                    firm = [{ name = \"R\", bidding.strategy = \"best_response\" }]\n";
        let sandbox = Sandbox::one_bus(
            "unit,max_mw,cost_linear,profile\nA,200,30,\nR,60,10,wind\nS,40,0,wind\n",
            |_| 0.0,
            more,
        );
        sandbox
            .write("forecast.csv", hours("wind", 24, |_| 0.5))
            .write("wind.csv", hours("wind", 72, |hour| if hour < 24 { 0.5 } else { real_wind }));
        sandbox
            .write("expected.csv", hours("bus1", 24, |_| 45.0))
            .write("demand.csv", hours("bus1", 72, |hour| if hour < 24 { 45.0 } else { real_load }));
        let mut simulation =
            Simulation::new(&Scenario::loader(sandbox.path("")).set("simulation.days", 3).load().unwrap())
                .unwrap();
        let seen = Arc::new(Mutex::new(Vec::new()));
        simulation.set_strategy("S", Spy(seen.clone())).unwrap();
        simulation.set_strategy("A", Turncoat(markup)).unwrap();
        let days: Vec<_> = std::iter::from_fn(|| simulation.step().unwrap().cloned()).collect();
        let responses = days
            .iter()
            .map(|day| day.offers.iter().filter(|row| &*row.actor == "R").cloned().collect::<Vec<_>>());
        let observed: Vec<_> = seen.lock().unwrap().iter().cloned().zip(responses).collect();
        (observed, days[1].dispatch.clone())
    };
    let (usual, dispatch) = observe(0.0, 0.5, 45.0);
    let (with_rival, _) = observe(1.0, 0.5, 45.0);
    assert!(with_rival[..2] == usual[..2] && with_rival[2].1 != usual[2].1);
    let (with_weather, other_dispatch) = observe(0.0, 0.1, 90.0);
    assert!(with_weather == usual && other_dispatch != dispatch);
}

#[test]
fn faults_in_strategies_and_cartels_are_named() {
    let refuse = |more: &str, parts: &[&str]| {
        Sandbox::one_bus(UNITS, |_| 200.0, more).refuse("run .", &[&["scenario.toml:4"], parts].concat())
    };
    refuse("bidding.strategy = \"roth_erv\"", &["did you mean \"roth_erev\""]);
    refuse("bidding = { strategy = \"roth_erev\", recency = 1.5 }", &["recency is 1.5", "below 1"]);
    refuse("bidding = { strategy = \"roth_erev\", temperature = 0 }", &["above 0"]);
    refuse(
        "bidding = { strategy = \"q_learning\", recency = 0.1 }",
        &["no effect unless strategy is \"roth_erev\""],
    );
    refuse("bidding = { strategy = \"markup\", withhold = [0, 0.5] }", &["expected one share"]);
    refuse("bidding = { strategy = \"random\", markets = [\"energi\"] }", &["did you mean \"energy\""]);
    refuse("bidding.forward_share = 1.2", &["from 0 to 1"]);
    refuse("cartel = [{ members = [\"X\", \"y\"] }]", &["did you mean \"Y\""]);
    refuse("cartel = [{ members = [\"X\"] }]", &["two firms or more"]);
    refuse("cartel = [{ members = [\"X\", \"Y\"] }, { members = [\"Z\", \"X\"] }]", &["in a cartel already"]);
    refuse(
        "mitigation = { rule = \"pivotal\", impact = 1 }",
        &["no effect unless rule is \"conduct_impact\""],
    );
    refuse("mitigation = { rule = \"pivotal\", adder = -1 }", &["at least 0"]);
}
