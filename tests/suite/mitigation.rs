//! Mitigation, the three-supplier test and `study market-power`, by hand.

use gridbazaar::{Scenario, Simulation};

use crate::conformance::shared;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select, total};
use crate::strategies::{CAP, RESPONDS, UNITS, profit};
use crate::worlds::{World, runner, world};

const GREEDY: &str =
    "firm = [{ name = \"X\", bidding = { strategy = \"markup\", markup = 4, withhold = 0.1 } }]\n";

fn prices(sandbox: &Sandbox, market: &str) -> Vec<f64> {
    select(&sandbox.table("prices"), &format!("day=1,market={market}"), "lmp")
}

#[test]
fn a_pivotal_seller_offers_all_at_cost_plus_the_adder_in_those_hours_alone() {
    let sandbox = Sandbox::one_bus(
        UNITS,
        |hour| if hour == 0 { 290.0 } else { 90.0 },
        &format!("{CAP}{GREEDY}mitigation.rule = \"pivotal\"\n"),
    );
    let summary = sandbox.summary("run . --days 1");
    for market in ["day_ahead", "real_time"] {
        assert_all_near(&prices(&sandbox, market)[..2], &[44.0, 28.0]);
    }
    let rows = sandbox.table("mitigation");
    assert_all_near(
        &["offered_price", "mitigated_price", "restored_mw"]
            .map(|column| total(&rows, "hour=1,market=day_ahead,unit=peak", column)),
        &[200.0, 44.0, 20.0],
    );
    assert_all_near(&numbers(&summary, ["mitigated_offers", "shed_mwh"]), &[2.0, 0.0]);
}

#[test]
fn a_seller_that_only_a_surprise_makes_pivotal_is_mitigated_in_real_time() {
    let sandbox = Sandbox::one_bus(
        UNITS,
        |_| 110.0,
        &format!(
            "{GREEDY}mitigation = {{ rule = \"pivotal\", adder = 0 }}\ndemand.forecast_file = \"forecast.csv\"\n"
        ),
    );
    sandbox.write("forecast.csv", hours("bus1", 24, |_| 90.0)).summary("run . --days 1");
    assert_all_near(&[prices(&sandbox, "day_ahead")[0], prices(&sandbox, "real_time")[0]], &[28.0, 12.0]);
}

#[test]
fn an_offer_is_reset_only_if_it_fails_both_conduct_and_impact() {
    // Z sets the price. X is in the money with its base unit at 24, and out of it with the other.
    let sandbox = Sandbox::one_bus(
        UNITS,
        |_| 200.0,
        "mitigation.rule = \"conduct_impact\"\nbidding = { strategy = \"markup\", markup = 0 }\n",
    );
    let run = |settings: &str| {
        numbers(
            &sandbox.summary(&format!("run . --days 1 --set {settings}")),
            ["mean_price", "mitigated_offers"],
        )
    };
    assert_all_near(&run("firm.Z.bidding.markup=0.4"), &[39.2, 0.0]);
    assert_all_near(&run("firm.X.bidding.markup=1"), &[28.0, 0.0]);
    assert_all_near(&run("firm.Z.bidding.markup=1"), &[28.0, 24.0]);
    assert_all_near(&run("firm.Z.bidding.markup=1 --set mitigation.impact=0.5"), &[40.0, 0.0]);
    assert_all_near(&run("firm.Z.bidding.withhold=1"), &[28.0, 24.0]);
    // Beside Z, which moves the price, Y's offer of 31 fails the conduct test. Once Z is reset it lifts 28 by too little.
    assert_all_near(&run("firm.Z.bidding.markup=1 --set firm.Y.bidding.markup=0.55"), &[31.0, 24.0]);

    // A best response knows the rule, and raises the price of 28 by just the impact that is allowed.
    sandbox.write("plain.toml", format!("{CAP}mitigation.rule = \"conduct_impact\"\n"));
    let summary = sandbox.summary(&format!("{RESPONDS} --config plain.toml"));
    assert_all_near(
        &[profit(&summary, "X"), numbers(&summary, ["mitigated_offers"])[0]],
        &[48.0 * 100.0 * 23.0, 0.0],
    );
}

/// Bus 2 has 150 MW of load behind a line of 100, and four firms of 60, 30, 20 and 10 MW.
fn pocket() -> Sandbox {
    let sandbox = Sandbox::new();
    let units = "unit,bus,max_mw,cost_linear\nfar,1,500,10\nfarther,1,500,11\np,2,60,30\nq,2,30,40\nr,2,20,50\ns,2,10,60\n";
    let network = "network = { buses = \"buses.csv\", branches = \"branches.csv\", units = \"units.csv\" }";
    sandbox
        .write("buses.csv", "bus,load_mw\n1,50\n2,150\n")
        .write("branches.csv", "from_bus,to_bus,reactance_pu,limit_mw\n2,1,0.1,100\n")
        .write("units.csv", units)
        .write("demand.csv", hours("factor", 24, |_| 1.0))
        .write(
            "scenario.toml",
            format!("simulation.days = 1\ndemand.file = \"demand.csv\"\n{network}\n{CAP}"),
        );
    sandbox
}

#[test]
fn the_study_finds_local_power_and_what_a_merger_adds() {
    let sandbox = pocket();
    let summary = sandbox.summary("study market-power . --merge p,s --screens-only");
    // Three quarters of the output lie outside, so a MW inside relieves so much. 50 MW are needed, of 120.
    let row = &sandbox.table("local_power")[0];
    assert_all_near(
        &["needed_mw", "supply_mw", "rsi_1", "rsi_3"].map(|column| row.number(column)),
        &[37.5, 90.0, 1.2, 0.2],
    );
    assert_eq!([row.text("suppliers"), row.text("jointly_pivotal")], ["p | q | r", "true"]);
    // Alone, p does best just under q: 50 MW at 39.99. With s it still finds 50 MW of rivals below 50.
    let gain =
        |table: &str, firm: &str| total(&sandbox.table(table), &format!("firm={firm}"), "gain_per_hour");
    assert_all_near(
        &[gain("firms", "p"), gain("firms", "q"), gain("firms", "far")],
        &[50.0 * 9.99, 0.0, 150.0 * 0.99],
    );
    assert_near(gain("firms_after", "p+s"), 50.0 * 9.99);
    assert_all_near(
        &numbers(&summary, ["lerner", "excess_payment", "hhi", "pivotal_hours"]),
        &[0.0, 0.0, 0.625, 0.0],
    );

    // With q it is needed for 20 MW, which it sells at the cap. The pocket's 150 MW then cost 270 more,
    // of which the rent on the 100 MW that it imports goes back to the loads.
    let summary = sandbox.summary("study market-power . --merge p,q --screens-only");
    assert_near(gain("firms_after", "p+q"), 20.0 * 270.0);
    assert_all_near(
        &numbers(&summary["merger"]["worst_response"], ["max_price", "excess_payment"]),
        &[300.0, 24.0 * 50.0 * 270.0],
    );
    // It keeps q's best response, though p is named first and has a markup.
    assert_eq!(summary["merger"]["changes_strategy"], false);
    let unlike = "--set firm.p.bidding.strategy=markup --set firm.p.bidding.markup=0.1 --set firm.q.bidding.strategy=best_response";
    let merger =
        &sandbox.summary(&format!("study market-power . --merge p,q --screens-only {unlike}"))["merger"];
    assert!(merger["strategy"] == "best_response" && merger["changes_strategy"] == true);
    assert_near(numbers(merger, ["excess_payment"])[0], 24.0 * 50.0 * 270.0);
    // The pivotal rule sees that through the network, and leaves it 10% above cost.
    sandbox.summary("study market-power . --merge p,q --screens-only --set mitigation.rule=pivotal");
    assert_near(gain("firms_after", "p+q"), 50.0 * 3.0);

    sandbox
        .refuse("study market-power . --merge p,fars", &["--merge names \"fars\"", "did you mean \"far\""]);
    sandbox.refuse("study market-power . --merge p", &["two or more"]);
}

#[test]
fn a_pocket_with_all_the_load_fails_the_test_and_is_mitigated_under_one_price() {
    let sandbox = pocket();
    sandbox.write("buses.csv", "bus,load_mw\n1,0\n2,200\n").summary("study market-power .");
    assert_all_near(
        &["rsi_1", "rsi_3"].map(|column| sandbox.table("local_power")[0].number(column)),
        &[0.6, 0.1],
    );
    let withholds = "run . --set market.day_ahead.pricing=zonal --set firm.p.bidding.strategy=markup --set firm.p.bidding.withhold=1";
    let shed = |rule: &str| {
        numbers(&sandbox.summary(&format!("{withholds} --set mitigation.rule={rule}")), ["shed_mwh"])[0]
    };
    assert_all_near(&[shed("none"), shed("pivotal")], &[24.0 * 40.0, 0.0]);
}

#[test]
fn beside_a_rival_at_the_offer_cap_a_best_response_withholds_just_enough() {
    let sandbox = Sandbox::one_bus(
        "unit,max_mw,cost_linear\na,80,10\nb,60,100\n",
        |_| 100.0,
        "market.day_ahead = { price_cap = 1000, offer_cap = 100 }\n",
    );
    let summary = sandbox.summary("run . --days 1 --set firm.a.bidding.strategy=best_response");
    assert_near(profit(&summary, "a"), 24.0 * 39.999 * 990.0);
}

#[test]
fn the_excess_payment_is_the_overcharge_on_what_is_bought() {
    let more = "demand_bid = [{ name = \"d\", mw = 100, price = 100, last_price = 0 }]\nbidding = { strategy = \"markup\", markup = 0.25 }\n";
    let summary =
        Sandbox::one_bus("unit,max_mw,cost_linear\na,200,60\n", |_| 0.0, more).summary("run . --days 1");
    assert_near(numbers(&summary, ["excess_payment"])[0], 24.0 * 25.0 * 15.0);
}

#[test]
fn with_a_store_the_study_tries_markups_too() {
    // A best response knows nothing of the store on day 1.
    let units = "unit,max_mw,cost_linear\na,60,10\nb,60,20\nc,60,50\n";
    let store = "storage = [{ name = \"s\", max_mwh = 240, charge_mw = 20, discharge_mw = 20 }]\n";
    let sandbox = Sandbox::one_bus(units, |hour| if hour < 12 { 50.0 } else { 130.0 }, store);
    let plain = |markup: f64| {
        profit(
            &sandbox.summary(&format!(
                "run . --days 1 --set firm.a.bidding.strategy=markup --set firm.a.bidding.markup={markup}"
            )),
            "a",
        )
    };
    let gain = plain(2.0) - plain(0.0);
    assert_eq!(sandbox.summary("study market-power .")["gains_are_lower_bounds"], true);
    assert!(
        gain > 1000.0 && total(&sandbox.table("firms"), "firm=a", "gain_from_best_response") >= gain - 1e-3
    );
}

#[test]
fn at_true_cost_the_lerner_index_is_zero_and_the_bounds_enclose_the_hhi() {
    let check = |world: World| {
        for row in (World { markup: 0.0, ..world }).sandbox().days().iter().flat_map(|day| &day.concentration)
        {
            assert_eq!((row.lerner, row.excess_payment, row.welfare_loss), (Some(0.0), 0.0, Some(0.0)));
            assert!(
                row.hhi_lower <= row.hhi.map(|hhi| hhi + 1e-12)
                    && row.hhi <= row.hhi_upper.map(|hhi| hhi + 1e-12),
                "{row:?}"
            );
        }
        Ok(())
    };
    runner(25).run(&world(), check).unwrap();
}

#[test]
fn on_random_networks_no_best_response_loses_and_no_markup_adds_welfare() {
    let check = |world: World| {
        let sandbox = World { is_lively: false, markup: 0.0, ..world }.sandbox();
        let run = |strategy: &str, rule: &str| {
            let loader = Scenario::loader(sandbox.path(""))
                .set("simulation.days", 1)
                .set("market.real_time.enabled", false);
            let scenario = loader
                .set("firm.gen1.bidding.strategy", strategy)
                .set("mitigation.rule", rule)
                .load()
                .unwrap();
            Simulation::new(&scenario).unwrap().run().unwrap().clone()
        };
        let truthful = run("true_cost", "none").profits["gen1"];
        for rule in ["none", "pivotal", "conduct_impact"] {
            let [responding, random] = ["best_response", "random"].map(|strategy| run(strategy, rule));
            assert!(
                responding.profits["gen1"] > truthful - 1e-3
                    && responding.welfare_loss.min(random.welfare_loss) > -1e-3,
                "{rule}: {responding:?}"
            );
        }
        Ok(())
    };
    runner(12).run(&world(), check).unwrap();
}

#[test]
#[ignore = "needs the reference folder"]
fn the_pivotal_case_gives_its_hand_worked_figures() {
    let (sandbox, case) = (Sandbox::new(), shared().join("cases/pivotal").display().to_string());
    let summary = sandbox.summary(&format!("study market-power {case}"));
    let figures = ["output_share", "rsi_min", "pivotal_hours", "gain_per_hour", "lerner"]
        .map(|column| total(&sandbox.table("firms"), "firm=A", column));
    assert_all_near(&figures, &[100.0 / 180.0, 100.0 / 180.0, 24.0, 13_700.0, 0.875]);
    assert_near(numbers(&summary, ["hhi"])[0], 0.432_099);

    let summary = sandbox.summary(&format!("run {case} --set firm.A.bidding.strategy=best_response"));
    assert_all_near(&numbers(&summary, ["min_price", "lerner"]), &[200.0, 0.875]);
    assert_near(total(&sandbox.table("dispatch"), "day=5,hour=9,market=day_ahead,owner=A", "mw"), 80.0);
    for strategy in ["best_response", "random"] {
        let summary = sandbox.summary(&format!(
            "run {case} --set firm.A.bidding.strategy={strategy} --set mitigation.rule=pivotal"
        ));
        assert!(numbers(&summary, ["max_price"])[0] <= 33.0);
    }
}

#[test]
#[ignore = "needs the reference folder"]
fn learners_on_the_pivotal_case_earn_half_as_much_again_as_the_control() {
    let earned = |strategy: &str| {
        let run = |seed: u32| {
            let loader = Scenario::loader(shared().join("cases/pivotal"))
                .set("simulation.days", 600)
                .set("simulation.seed", seed);
            let mut simulation =
                Simulation::new(&loader.set("firm.A.bidding.strategy", strategy).load().unwrap()).unwrap();
            let profits = |day: &gridbazaar::Day| {
                day.profits.iter().filter(|row| row.actor.starts_with('A')).map(|row| row.profit).sum::<f64>()
            };
            std::iter::from_fn(|| simulation.step().unwrap().map(profits)).skip(550).sum::<f64>()
        };
        (1..=10).map(run).sum::<f64>()
    };
    let ratios = ["roth_erev", "q_learning"].map(|strategy| earned(strategy) / earned("random"));
    println!("{ratios:?}");
    assert!(ratios.iter().all(|&ratio| ratio >= 1.5), "{ratios:?}");
}
