//! Small random networks, with or without all that can go wrong.

use gridbazaar::DispatchRow;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::sandbox::{Sandbox, hours};

#[derive(Clone, Debug)]
pub struct Unit {
    pub bus: u32,
    pub max_mw: f64,
    pub quadratic: f64,
    pub linear: f64,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub from: u32,
    pub to: u32,
    pub reactance: f64,
    pub rating: f64,
    pub shift_deg: f64,
}

#[derive(Clone, Debug)]
pub struct World {
    pub loads: Vec<f64>,
    pub units: Vec<Unit>,
    pub branches: Vec<Branch>,
    pub markup: f64,
    pub has_link: bool,
    /// With outages, forecast errors, a retailer and a coalition.
    pub is_lively: bool,
    pub seed: u32,
}

/// Bus numbers are 10, 20, and so on.
pub fn world() -> impl Strategy<Value = World> {
    (2..7_u32).prop_flat_map(|buses| {
        let unit = (
            1..=buses,
            select(&[20.0, 50.0, 100.0][..]),
            select(&[0.0, 0.0, 0.05][..]),
            select(&[-15.0, 10.0, 10.0, 25.0, 60.0][..]),
        );
        let unit = unit.prop_map(|(bus, max_mw, quadratic, linear)| Unit {
            bus: 10 * bus,
            max_mw,
            quadratic,
            linear,
        });
        let branch = (
            0..buses,
            1..buses,
            select(&[0.1, 0.1, 0.23][..]),
            select(&[0.0, 20.0, 40.0][..]),
            select(&[0.0, 0.0, 0.0, 0.5][..]),
        );
        let branch = branch.prop_map(move |(from, step, reactance, rating, shift_deg)| Branch {
            from: 10 * (from + 1),
            to: 10 * ((from + step) % buses + 1),
            reactance,
            rating,
            shift_deg,
        });
        let loads = vec(select(&[0.0, 20.0, 40.0, 70.0, -25.0][..]), buses as usize - 1)
            .prop_map(|loads| [vec![30.0], loads].concat());
        (
            loads,
            vec(unit, 1..8),
            vec(branch, 0..9),
            select(&[0.0, 0.5][..]),
            any::<bool>(),
            any::<bool>(),
            0..1000_u32,
        )
            .prop_map(|(loads, units, branches, markup, has_link, is_lively, seed)| World {
                loads,
                units,
                branches,
                markup,
                has_link,
                is_lively,
                seed,
            })
    })
}

const LIVELY: &str = r#"
demand.forecast_error = 0.1
network.units = "units.csv"
network.branch_outage_rate = 0.1
profiles.wind.forecast_error = 0.3
market.real_time = { sell_factor = 0.7, buy_factor = 1.3 }
coalitions = { formation = "fixed", groups = [["v", "w"]], cost_per_member = 2 }
vpp = [
  { name = "v", bus = 10, renewable = [{ name = "r", max_mw = 9, profile = "wind" }] },
  { name = "w", bus = 20, flexible_load = [{ name = "f", min_mw = 1, max_mw = 4, utility_linear = 20 }] },
]
[[retailer]]
name = "retailer"
bus = 20
call_price = 20
incentive_dr = 30
retail_capacity_price = 100
inattention_rate = 0.1
penalty_pass_through = 0.5
uncertainty.penalty = 50
self_generation = { max_mw = 2, cost_linear = 5 }
consumer = [{ name = "c", demand_mw = 8, dr = { max_mw = 2, cost = 10, elasticity = 2 } }]
"#;

impl World {
    pub fn sandbox(&self) -> Sandbox {
        let matrix = |name: &str, rows: Vec<String>| format!("mpc.{name} = [\n{}\n];\n", rows.join(";\n"));
        let case = [
            "mpc.baseMVA = 100;\n".to_owned(),
            matrix(
                "bus",
                (1..)
                    .zip(&self.loads)
                    .map(|(bus, mw)| format!("{bus}0 1 {mw} 0 0 0 1 1 0 230 1 1.1 0.9"))
                    .collect(),
            ),
            matrix(
                "gen",
                self.units
                    .iter()
                    .map(|unit| format!("{} 0 0 0 0 1 100 1 {} 0", unit.bus, unit.max_mw))
                    .collect(),
            ),
            matrix(
                "gencost",
                self.units
                    .iter()
                    .map(|unit| format!("2 0 0 3 {} {} 7", unit.quadratic, unit.linear))
                    .collect(),
            ),
            matrix(
                "branch",
                self.branches
                    .iter()
                    .map(|branch| {
                        format!(
                            "{} {} 0 {} 0 {} 0 0 0 {} 1",
                            branch.from, branch.to, branch.reactance, branch.rating, branch.shift_deg
                        )
                    })
                    .collect(),
            ),
            matrix(
                "dcline",
                vec![format!("10 20 {} 0 0 0 0 1 1 -15 15 0 0 0 0 0 0", u8::from(self.has_link))],
            ),
        ];
        let scenario = format!(
            "simulation = {{ days = 2, seed = {} }}\nnetwork.case = \"case.m\"\ndemand.file = \"demand.csv\"\nbidding = {{ strategy = \"markup\", markup = {} }}\n{}",
            self.seed,
            self.markup,
            if self.is_lively { LIVELY } else { "" }
        );
        let sandbox = Sandbox::new();
        sandbox
            .write("case.m", case.concat())
            .write("scenario.toml", scenario)
            .write("units.csv", "unit,forced_outage_rate,repair_hours\ngen1,0.3,5\n");
        sandbox.write("demand.csv", hours("factor", 24, |hour| hour as f64 / 16.0));
        sandbox
    }

    pub fn unit(&self, row: &DispatchRow) -> &Unit {
        &self.units[row.actor["gen".len()..].parse::<usize>().unwrap() - 1]
    }
}

pub fn runner(cases: u32) -> TestRunner {
    let cases = std::env::var("CASES").map_or(cases, |cases| cases.parse().unwrap());
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    })
}
