//! The laws of the energy markets under every design, on random networks.

use std::cell::RefCell;
use std::collections::BTreeSet;

use gridbazaar::{CommitmentRow, Day, Market, Scenario, Simulation};
use proptest::prelude::*;
use proptest::sample::select;

use crate::law_checks::{Hour, MONEY, MW, check_accounts};
use crate::sandbox::Sandbox;
use crate::worlds::{World, runner, world};

const MARKETS: [Market; 2] = [Market::DayAhead, Market::RealTime];
const STORE: &str = "storage = [{ name = \"s\", bus = 20, max_mwh = 30, charge_mw = 10, discharge_mw = 15, charge_efficiency = 0.8 }]\n";
const ZONES: &str = "transfer = [{ from = \"a\", to = \"b\", limit_mw = 25 }]\n";

#[derive(Clone, Debug)]
pub struct Rules {
    pub min_mw: f64,
    pub ramp_mw: f64,
    pub min_up: usize,
    pub min_down: usize,
    pub is_quick: bool,
}

#[derive(Clone, Debug)]
struct Design {
    pricing: &'static str,
    commits: bool,
    reserve: f64,
    has_store: bool,
    has_two_zones: bool,
    /// Of the first three units. The others have only a no-load cost.
    rules: [Rules; 3],
}

fn design() -> impl Strategy<Value = Design> {
    let rules = || {
        (
            select(&[0.0, 8.0, 20.0][..]),
            select(&[6.0, 25.0, 500.0][..]),
            1..8_usize,
            1..8_usize,
            any::<bool>(),
        )
            .prop_map(|(min_mw, ramp_mw, min_up, min_down, is_quick)| Rules {
                min_mw,
                ramp_mw,
                min_up,
                min_down,
                is_quick,
            })
    };
    (
        select(&["nodal", "zonal", "pay_as_bid"][..]),
        any::<[bool; 3]>(),
        select(&[0.0, 12.0][..]),
        [rules(), rules(), rules()],
    )
        .prop_map(|(pricing, [commits, has_store, has_two_zones], reserve, rules)| Design {
            pricing,
            commits,
            reserve,
            has_store,
            has_two_zones,
            rules,
        })
}

fn days(sandbox: &Sandbox, config: &str) -> Vec<Day> {
    sandbox.write("design.toml", config);
    let scenario = Scenario::loader(sandbox.path("")).config(sandbox.path("design.toml")).load().unwrap();
    let mut simulation = Simulation::new(&scenario).unwrap();
    std::iter::from_fn(|| simulation.step().unwrap().cloned()).collect()
}

impl Design {
    fn days(&self, world: &World) -> Vec<Day> {
        let mut units = "unit,min_mw,ramp_up_mw,ramp_down_mw,min_up_hours,min_down_hours,quick_start,cost_start,forced_outage_rate,repair_hours\n".to_owned();
        for (unit, Rules { min_mw, ramp_mw, min_up, min_down, is_quick }) in
            (1..=world.units.len()).zip(&self.rules)
        {
            let rate = if world.is_lively && unit == 1 { 0.3 } else { 0.0 };
            units += &format!(
                "gen{unit},{min_mw},{ramp_mw},{ramp_mw},{min_up},{min_down},{is_quick},90,{rate},5\n"
            );
        }
        let others: Vec<usize> = (2..=world.loads.len()).map(|bus| 10 * bus).collect();
        let zones = format!(
            "{ZONES}zone = [{{ name = \"a\", buses = [10] }}, {{ name = \"b\", buses = {others:?} }}]\n"
        );
        let config = format!(
            "network.units = \"units.csv\"\nsolver = {{ commitment_gap = 0.01, commitment_nodes = 0 }}\n\
             market.day_ahead = {{ pricing = \"{}\", commitment = \"{}\", reserve = {}, look_ahead_hours = 4 }}\n{}{}",
            self.pricing,
            if self.commits { "optimal" } else { "none" },
            self.reserve,
            if self.has_store { STORE } else { "" },
            if self.has_two_zones { &zones } else { "" },
        );
        days(world.sandbox().write("units.csv", units), &config)
    }
}

/// What really happened keeps the unit's rules across midnight. One that can fail may stop at any time.
pub fn check_rules(rules: &Rules, rows: &[&CommitmentRow], can_fail: bool) {
    assert_eq!(rows.len(), 48);
    let above = |row: &CommitmentRow| row.mw - f64::from(row.on) * rules.min_mw;
    assert!(rows.iter().all(|row| above(row) > -MW && (row.on == 1 || row.mw + row.reserve_mw == 0.0)));
    for pair in rows.windows(2) {
        let rise = above(pair[1]) - above(pair[0]);
        assert!(
            rise + pair[1].reserve_mw < rules.ramp_mw + MW
                && (-rise < rules.ramp_mw + MW || can_fail && pair[1].on == 0),
            "{pair:?}"
        );
    }
    let spells: Vec<_> = rows.chunk_by(|a, b| a.on == b.on).collect();
    for (index, spell) in spells[..spells.len() - 1].iter().enumerate() {
        let is_long_enough = if spell[0].on == 1 {
            can_fail || spell.len() >= rules.min_up
        } else {
            index == 0 || spell.len() >= rules.min_down
        };
        assert!(is_long_enough, "{spell:?}");
    }
}

fn check_storage_and_reserve(days: &[Day]) {
    let mut level = 15.0;
    for row in days.iter().flat_map(|day| &day.storage).filter(|row| row.market == Market::RealTime) {
        level += 0.8 * row.charge_mw - row.discharge_mw;
        assert!(
            (level - row.stored_mwh).abs() < MW
                && (-MW..30.0 + MW).contains(&level)
                && row.charge_mw / 10.0 + row.discharge_mw / 15.0 < 1.0 + MW,
            "{row:?}"
        );
    }
    for day in days.iter().filter(|day| day.redispatch.is_empty() && day.transfers.is_empty()) {
        for row in &day.reserves {
            assert!(
                row.held_mw < row.required_mw + MW && (row.held_mw > row.required_mw - MW || row.price > 0.0),
                "{row:?}"
            );
        }
    }
}

#[test]
fn the_laws_hold_under_every_design() {
    let seen = RefCell::new(BTreeSet::new());
    let note = |what: &'static str, happened: bool| seen.borrow_mut().extend(happened.then_some(what));
    let check = |(world, design): (World, Design)| {
        let days = design.days(&world);
        for day in &days {
            let mut rent = 0.0;
            for hour in 1..=24 {
                let [day_ahead, real_time] = MARKETS.map(|market| Hour::of(day, market, hour));
                for market in [&day_ahead, &real_time] {
                    market.check_balance_and_limits();
                    market.check_angles(&world);
                    if design.pricing != "zonal" && !design.commits && design.reserve == 0.0 {
                        market.check_offers(&world);
                    }
                }
                let outputs = |hour: &Hour| hour.dispatch.iter().map(|row| row.mw).collect::<Vec<_>>();
                assert!(
                    world.is_lively
                        || (day_ahead.lmp == real_time.lmp && outputs(&day_ahead) == outputs(&real_time))
                );
                rent += day_ahead.rent();
            }
            check_accounts(day, (design.pricing != "zonal").then_some(rent));
            // Nobody who asks its cost loses by following the ISO.
            for row in day
                .profits
                .iter()
                .filter(|row| row.kind == "generator" && world.markup == 0.0 && !world.is_lively)
            {
                assert!(row.profit > -MONEY, "{row:?}");
            }
            note("make-whole", day.ledger.iter().any(|row| row.item == "make_whole"));
            note("quick starts", day.gaps.iter().any(|row| row.market == Market::RealTime));
            note("redispatch", !day.redispatch.is_empty());
            note("reserve prices", day.reserves.iter().any(|row| row.price > 0.0));
            note("storage", day.storage.iter().any(|row| row.discharge_mw > 1.0));
        }
        for (unit, rules) in (1..=world.units.len()).zip(&design.rules).filter(|_| design.commits) {
            let rows = days
                .iter()
                .flat_map(|day| &day.commitments)
                .filter(|row| row.market == Market::RealTime && *row.unit == format!("gen{unit}"));
            check_rules(rules, &rows.collect::<Vec<_>>(), world.is_lively && unit == 1);
        }
        check_storage_and_reserve(&days);
        Ok(())
    };
    runner(60).run(&(world(), design()), check).unwrap();
    assert_eq!(
        Vec::from_iter(seen.take()),
        ["make-whole", "quick starts", "redispatch", "reserve prices", "storage"]
    );
}

#[test]
fn zonal_cost_with_redispatch_is_never_below_nodal_cost() {
    let check = |(world, design): (World, Design)| {
        let world = World { markup: 0.0, is_lively: false, ..world };
        let [nodal, zonal] = ["nodal", "zonal"].map(|pricing| {
            let day = Design { pricing, commits: false, has_store: false, reserve: 0.0, ..design.clone() }
                .days(&world)
                .remove(0);
            let cut = |kind: &str| {
                day.dispatch
                    .iter()
                    .filter(|row| row.market == Market::RealTime && row.kind == kind)
                    .map(|row| row.mw)
                    .sum::<f64>()
            };
            day.profits.iter().map(|row| row.cost).sum::<f64>() + 10_000.0 * cut("shed")
                - 500.0 * cut("spill")
        });
        assert!(
            zonal > nodal - 0.01 && (design.has_two_zones || zonal < nodal + 0.01),
            "{zonal} against {nodal}"
        );
        Ok(())
    };
    runner(40).run(&(world(), design()), check).unwrap();
}

/// A store that can do nothing makes the day one program, and must change nothing.
#[test]
fn a_day_as_one_program_clears_like_its_hours_alone() {
    let check = |world: World| {
        let sandbox = World { is_lively: false, ..world }.sandbox();
        let idle = "storage = [{ name = \"s\", bus = 10, max_mwh = 0, charge_mw = 0, discharge_mw = 0 }]\n";
        let [alone, together] = ["", idle].map(|more| {
            days(&sandbox, &format!("simulation.days = 1\nmarket.day_ahead.look_ahead_hours = 0\n{more}"))
                .remove(0)
        });
        for hour in 1..=24 {
            let [alone, together] = [&alone, &together].map(|day| Hour::of(day, Market::DayAhead, hour));
            let outputs = |hour: &Hour| {
                hour.dispatch
                    .iter()
                    .filter(|row| row.kind == "generator")
                    .map(|row| row.mw)
                    .collect::<Vec<_>>()
            };
            let is_cut = alone.dispatch.iter().any(|row| ["shed", "spill"].contains(&row.kind));
            assert!(
                is_cut || outputs(&alone).iter().zip(outputs(&together)).all(|(a, b)| (a - b).abs() < 1e-4),
                "hour {hour}: {:?} and {:?}",
                outputs(&alone),
                outputs(&together)
            );
            let sum = |hour: &Hour| hour.lmp.values().sum::<f64>();
            // They differ only where no MW can be given back, and one hour alone says the floor or nothing.
            let is_idle = alone.lmp.values().any(|&price| price <= -500.0 + 1e-6) || hour == 1;
            assert!(
                is_idle || (sum(&alone) - sum(&together)).abs() < 1e-4,
                "hour {hour}: {:?} and {:?}",
                alone.lmp,
                together.lmp
            );
        }
        Ok(())
    };
    runner(60).run(&world(), check).unwrap();
}
