//! The laws of the energy markets, on whole runs over random networks.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use gridbazaar::{Day, DispatchRow, FlowRow, Market};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::sandbox::{Sandbox, hours};

const MW: f64 = 1e-5;
const MONEY: f64 = 1e-3;

#[derive(Clone, Debug)]
struct Unit {
    bus: u32,
    max_mw: f64,
    quadratic: f64,
    linear: f64,
}

#[derive(Clone, Debug)]
struct Branch {
    from: u32,
    to: u32,
    reactance: f64,
    rating: f64,
    shift_deg: f64,
}

#[derive(Clone, Debug)]
struct World {
    loads: Vec<f64>,
    units: Vec<Unit>,
    branches: Vec<Branch>,
    markup: f64,
    has_link: bool,
    /// With outages, forecast errors, a retailer and a coalition.
    is_lively: bool,
    seed: u32,
}

/// Bus numbers are 10, 20, and so on.
fn world() -> impl Strategy<Value = World> {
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
    fn days(&self) -> Vec<Day> {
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
        sandbox.write("demand.csv", hours("factor", 24, |hour| hour as f64 / 16.0)).days()
    }

    fn unit(&self, row: &DispatchRow) -> &Unit {
        &self.units[row.actor["gen".len()..].parse::<usize>().unwrap() - 1]
    }
}

/// One market in one hour.
struct Hour<'a> {
    lmp: BTreeMap<u32, f64>,
    dispatch: Vec<&'a DispatchRow>,
    flows: Vec<&'a FlowRow>,
}

impl<'a> Hour<'a> {
    fn of(day: &'a Day, market: Market, hour: u32) -> Self {
        Self {
            lmp: day
                .prices
                .iter()
                .filter(|row| (row.market, row.hour) == (market, hour))
                .map(|row| (row.bus, row.lmp))
                .collect(),
            dispatch: day.dispatch.iter().filter(|row| (row.market, row.hour) == (market, hour)).collect(),
            flows: day.flows.iter().filter(|row| (row.market, row.hour) == (market, hour)).collect(),
        }
    }

    fn check_balance_and_limits(&self) {
        assert!(self.dispatch.iter().map(|row| row.mw).sum::<f64>().abs() < MW);
        for &bus in self.lmp.keys() {
            let injected: f64 = self.dispatch.iter().filter(|row| row.bus == bus).map(|row| row.mw).sum();
            let sent: f64 = self
                .flows
                .iter()
                .map(|row| row.mw * (f64::from(row.from_bus == bus) - f64::from(row.to_bus == bus)))
                .sum();
            assert!((injected - sent).abs() < MW, "bus {bus} injects {injected} and sends {sent}");
        }
        for row in &self.flows {
            let slack = row.limit_mw.unwrap_or(f64::INFINITY) - row.mw.abs();
            assert!(slack > -MW && (row.shadow_price < 1e-6 || slack < MW), "{row:?}");
        }
    }

    /// Kirchhoff's voltage law: one set of angles explains every flow. Returns the number of islands.
    fn check_angles(&self, world: &World) -> usize {
        // A branch that is out shows no flow, which says nothing of its angles.
        let closed =
            self.flows.iter().zip(&world.branches).filter(|(row, _)| !world.is_lively || row.mw != 0.0);
        let drops: Vec<(u32, u32, f64)> = closed
            .map(|(row, branch)| {
                (branch.from, branch.to, row.mw * branch.reactance / 100.0 + branch.shift_deg.to_radians())
            })
            .collect();
        let (mut angles, mut islands) = (BTreeMap::new(), 0);
        while let Some(&bus) = self.lmp.keys().find(|bus| !angles.contains_key(*bus)) {
            angles.insert(bus, 0.0);
            islands += 1;
            for &(from, to, drop) in drops.iter().cycle().take(drops.len() * self.lmp.len()) {
                match (angles.get(&from).copied(), angles.get(&to).copied()) {
                    (Some(angle), None) => angles.extend([(to, angle - drop)]),
                    (None, Some(angle)) => angles.extend([(from, angle + drop)]),
                    _ => {}
                }
            }
        }
        assert!(drops.iter().all(|(from, to, drop)| (angles[from] - angles[to] - drop).abs() < 1e-8));
        islands
    }

    /// Returns whether two units were both marginal at one flat price.
    fn check_offers(&self, world: &World) -> bool {
        let mut marginal = Vec::new();
        for row in self.dispatch.iter().filter(|row| row.kind == "generator") {
            let (unit, price) = (world.unit(row), self.lmp[&row.bus]);
            let asked = (unit.linear + 2.0 * unit.quadratic * row.mw) * (1.0 + world.markup);
            let may_be_out = world.is_lively && &*row.actor == "gen1" && row.mw == 0.0;
            assert!(row.mw > -MW && row.mw < unit.max_mw + MW);
            assert!(row.mw < MW || asked < price + 1e-5, "{row:?} sells below its offer at {price}");
            assert!(
                row.mw > unit.max_mw - MW || asked > price - 1e-5 || may_be_out,
                "{row:?} is held back at {price}"
            );
            if unit.quadratic == 0.0 && MW < row.mw && row.mw < unit.max_mw - MW {
                marginal.push((row.bus, unit.linear, row.mw / unit.max_mw));
            }
        }
        let pairs = || {
            marginal
                .iter()
                .enumerate()
                .flat_map(|(index, a)| marginal[..index].iter().map(move |b| (a, b)))
                .filter(|(a, b)| a.1 == b.1)
        };
        assert!(pairs().all(|(a, b)| a.0 != b.0 || (a.2 - b.2).abs() < 1e-9));
        pairs().next().is_some()
    }

    fn rent(&self) -> f64 {
        self.flows.iter().map(|row| row.mw * (self.lmp[&row.to_bus] - self.lmp[&row.from_bus])).sum()
    }
}

fn check_accounts(day: &Day, rent: f64) {
    let received = |account: &str, item: Option<&str>| -> f64 {
        let lines = day.ledger.iter().filter(|row| item.is_none_or(|item| row.item == item));
        lines
            .map(|row| row.amount * (f64::from(&*row.payee == account) - f64::from(&*row.payer == account)))
            .sum()
    };
    assert!(received("iso", None).abs() < 1e-5);
    assert!((received("iso", Some("day_ahead_energy")) - rent).abs() < MONEY);
    assert!((received("iso", Some("congestion_rent")) + rent).abs() < MONEY);
    for row in &day.profits {
        assert!((row.revenue - received(&row.actor, None)).abs() < 1e-5, "{row:?}");
        assert!(row.kind != "coalition" || row.profit.abs() < 1e-5, "{row:?}");
    }
    assert!(day.coalitions.iter().all(|row| row.surplus >= -4.0 - 1e-9
        && row.surplus_lower <= row.surplus
        && row.surplus <= row.surplus_upper));
}

#[test]
fn the_laws_hold_on_random_networks() {
    let seen = RefCell::new(BTreeSet::new());
    let note = |what: &'static str, happened: bool| seen.borrow_mut().extend(happened.then_some(what));
    let mut runner = TestRunner::new(Config {
        cases: 120,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    });
    let check = |world: World| {
        for day in world.days() {
            let mut rent = 0.0;
            for hour in 1..=24 {
                let [day_ahead, real_time] =
                    [Market::DayAhead, Market::RealTime].map(|market| Hour::of(&day, market, hour));
                for market in [&day_ahead, &real_time] {
                    market.check_balance_and_limits();
                    note("islands", market.check_angles(&world) > 1 && !world.is_lively);
                    note("ties", market.check_offers(&world));
                }
                let repeats = day_ahead.lmp == real_time.lmp
                    && day_ahead
                        .dispatch
                        .iter()
                        .map(|row| row.mw)
                        .eq(real_time.dispatch.iter().map(|row| row.mw));
                assert!(repeats || world.is_lively);
                rent += day_ahead.rent();
                note("surprises", !repeats);
                note("negative prices", day_ahead.lmp.values().any(|&price| price < 0.0));
                note("shortage", day_ahead.dispatch.iter().any(|row| row.kind == "shed"));
                note("spill", day_ahead.dispatch.iter().any(|row| row.kind == "spill"));
            }
            note("congestion", rent > 1.0);
            check_accounts(&day, rent);
        }
        Ok(())
    };
    runner.run(&world(), check).unwrap();
    assert_eq!(
        Vec::from_iter(seen.take()),
        ["congestion", "islands", "negative prices", "shortage", "spill", "surprises", "ties"]
    );
}
