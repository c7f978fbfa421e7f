//! Users' strategies under a name.

use gridbazaar::{
    Curve, EnergyOffer, FirmOutcome, FirmView, Money, Mw, Price, Scenario, ScenarioLoader, Segment,
    Simulation, Strategy, UnitView,
};
use serde::{Deserialize, Serialize};

use crate::sandbox::{Sandbox, assert_all_near};

/// Raises its markup by a step after each day with sales.
#[derive(Default, Serialize, Deserialize)]
pub struct Climber {
    step: f64,
    #[serde(default)]
    markup: f64,
}

impl Strategy for Climber {
    fn name(&self) -> &str {
        "climber"
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        view.units.iter().map(|unit| unit.offer(|cost| cost.scaled(1.0 + self.markup))).collect()
    }

    fn learn(&mut self, outcome: &FirmOutcome) {
        self.markup += if outcome.profit >= Money(0.0) { self.step } else { 0.0 };
    }
}

fn sandbox(bidding: &str) -> Sandbox {
    let units = "unit,firm,max_mw,cost_linear\na,A,100,10\nb,B,100,40\nc,C,100,90\n";
    Sandbox::one_bus(units, |_| 80.0, &format!("\n[[firm]]\nname = \"A\"\nbidding = {bidding}\n"))
}

fn loader(sandbox: &Sandbox) -> ScenarioLoader {
    Scenario::loader(sandbox.path("")).set("simulation.days", 4).strategy::<Climber>("climber")
}

fn prices(simulation: &mut Simulation) -> Vec<f64> {
    std::iter::from_fn(|| simulation.step().unwrap().map(|day| day.prices[0].lmp)).collect()
}

const CLIMBS: &str = "{ strategy = \"climber\", parameters = { step = 0.5 } }";

#[test]
fn a_strategy_is_tested_on_a_view_that_its_author_builds() {
    let flat = |price: f64| [Segment::flat(Mw(50.0), Price(price))].into_iter().collect::<Curve>();
    let (mut climber, view) =
        (Climber { step: 0.25, markup: 0.0 }, FirmView::new(2, vec![UnitView::new("a", flat(20.0))]));
    climber.learn(&FirmOutcome::new(1, Money(7.0)));
    assert_eq!(climber.energy_offers(&view)[0].curve(13), &flat(25.0));
}

#[test]
fn a_registered_strategy_is_named_in_a_scenario_and_kept_in_forks_and_checkpoints() {
    let sandbox = sandbox(CLIMBS);
    let scenario = loader(&sandbox).load().unwrap();
    assert_all_near(&prices(&mut Simulation::new(&scenario).unwrap()), &[10.0, 15.0, 20.0, 25.0]);

    let mut parent = Simulation::new(&scenario).unwrap();
    parent.record_to(sandbox.path("out")).unwrap();
    (0..2).for_each(|_| assert!(parent.step().unwrap().is_some()));
    parent.checkpoint().unwrap();
    assert_all_near(&prices(&mut parent.fork().unwrap()), &[20.0, 25.0]);
    let faster = loader(&sandbox).set("firm.A.bidding.parameters.step", 2).load().unwrap();
    assert_all_near(&prices(&mut parent.fork_with(&faster).unwrap()), &[10.0, 30.0]);
    drop(parent);

    let refused = sandbox.gridbazaar("run . --days 4 --out out --resume");
    assert!(refused.status == 2 && refused.stderr.contains("\"climber\""), "{}", refused.stderr);
    assert_all_near(&prices(&mut Simulation::resume(&scenario, sandbox.path("out")).unwrap()), &[20.0, 25.0]);
}

#[test]
fn a_cartel_beside_a_registered_strategy_reports_its_surplus() {
    let cartel = "[{ members = [\"B\", \"C\"], bidding = { strategy = \"markup\", markup = 1 } }]";
    let sandbox = sandbox("{ strategy = \"climber\", parameters = { step = 4 } }");
    let mut simulation =
        Simulation::new(&loader(&sandbox).set("cartel", cartel).set("simulation.days", 3).load().unwrap())
            .unwrap();
    // A asks 10, 50 and then 90, above the cartel's 80. Apart, B sells from day 2 on, at its cost of 40.
    let surplus = std::iter::from_fn(|| simulation.step().unwrap().map(|day| day.coalitions[0].surplus));
    assert_all_near(&surplus.collect::<Vec<_>>(), &[0.0, 0.0, 40.0 * 80.0 * 24.0]);
}

#[test]
fn faulty_parameters_are_refused_with_their_place() {
    for (bidding, fault) in [
        ("{ strategy = \"climber\" }", "missing field `step`"),
        ("{ strategy = \"climber\", parameters.step = \"far\" }", "firm.A.bidding.parameters do not suit"),
        ("{ strategy = \"climber\", parameters = { step = 1, markpu = 2 } }", "did you mean \"markup\"?"),
        ("{ strategy = \"climber\", parameters.step = 1, recency = 0.1 }", "recency would have no effect"),
        ("{ strategy = \"markup\", parameters.step = 1 }", "unless strategy is \"climber\""),
    ] {
        let refusal = loader(&sandbox(bidding)).load().unwrap_err().to_string();
        assert!(refusal.contains("scenario.toml:7") && refusal.contains(fault), "{refusal}");
    }
    let twice = loader(&sandbox(CLIMBS)).strategy::<Climber>("markup").load().unwrap_err();
    assert!(twice.to_string().contains("two strategies are called \"markup\""));
}
