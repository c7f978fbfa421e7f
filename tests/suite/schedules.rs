//! Random portfolios, held to the assets' rules and to a plain MILP by code that builds no part of the model.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select as one_of;
use proptest::test_runner::{Config, RngSeed};
use toml::Value;

use crate::plain::{self, Future, Setting, figure};
use crate::sandbox::{Row, Sandbox, assert_near, select};

const SLACK: f64 = 1e-5;
const ALPHA: f64 = 0.6;

#[derive(Clone, Debug)]
struct Case {
    /// Each owner's assets: the name of a list, and keys.
    owners: Vec<Vec<(&'static str, String)>>,
    /// Each scenario's prices and wind.
    futures: Vec<Vec<(i32, u8)>>,
    beta: f64,
}

fn asset() -> impl Strategy<Value = (&'static str, String)> {
    let pick = |values: &'static [f64]| one_of(values);
    let flag = any::<bool>;
    prop_oneof![
        (pick(&[0.0, 1.0]), pick(&[0.0, 2.0]), pick(&[20.0, 45.0]), pick(&[0.0, 8.0]), pick(&[0.0, 25.0]), pick(&[0.0, 1.0, 2.0, 24.0]), flag()).prop_map(|(min, square, linear, no_load, start, starts, ramped)| {
            ("dispatchable", format!("min_mw = {min}, max_mw = 3, cost_quadratic = {square}, cost_linear = {linear}, cost_no_load = {no_load}, cost_start = {start}, max_starts = {starts}, ramped = {ramped}"))
        }),
        (pick(&[0.2, 0.5, 2.0]), pick(&[0.4, 9.0]), pick(&[0.0, 35.0]), pick(&[0.0, -6.0]), pick(&[30.0, 70.0]), flag()).prop_map(|(initial, ramp, daily, square, linear, ramped)| {
            ("flexible_load", format!("min_mw = 0.5, max_mw = 2, initial_mw = {initial}, ramp_mw_per_h = {ramp}, min_daily_mwh = {daily}, utility_quadratic = {square}, utility_linear = {linear}, utility_constant = 3, ramped = {ramped}"))
        }),
        (pick(&[0.5, 2.0]), pick(&[0.8, 1.0]), pick(&[0.0, 1.0])).prop_map(|(initial, efficiency, wear)| {
            ("storage", format!("min_mwh = 0.5, max_mwh = 3, initial_mwh = {initial}, charge_mw = 1, discharge_mw = 1.5, charge_efficiency = {efficiency}, discharge_efficiency = {efficiency}, cost_throughput = {wear}"))
        }),
        pick(&[2.0, 5.0]).prop_map(|most| ("renewable", format!("max_mw = {most}, profile = \"wind\""))),
        (pick(&[30.0, 50.0]), pick(&[0.0, 12.0]), 1..4, 0..3, 0..4).prop_map(|(price, call, shortest, more, calls)| {
            ("contract", format!("mw = 2, price = {price}, cost_call = {call}, min_hours = {shortest}, max_hours = {}, max_calls = {calls}", shortest + more))
        }),
    ]
}

fn case() -> impl Strategy<Value = Case> {
    let hour = (prop_oneof![1 => -30..10, 6 => 20..75], 0..=10_u8);
    (vec(vec(asset(), 1..3), 2), vec(vec(hour, 24), 2..4), one_of(&[0.0, 0.6, 1.0][..]))
        .prop_map(|(owners, futures, beta)| Case { owners, futures, beta })
}

/// A case written out, and read back as plain data.
struct Written {
    sandbox: Sandbox,
    scenario: toml::Table,
    futures: Vec<Future>,
    beta: f64,
}

impl Case {
    fn write(&self, real_time: bool, offer: &str) -> Written {
        let mut text = format!(
            "outlook.file = \"outlook.csv\"\nrisk = {{ alpha = {ALPHA}, beta = {} }}\nmarket.real_time = {{ enabled = {real_time}, sell_factor = 0.7, buy_factor = 1.25 }}\n",
            self.beta
        );
        for (owner, assets) in self.owners.iter().enumerate() {
            text += &format!("[[vpp]]\nname = \"owner{owner}\"\noffer = \"{offer}\"\n");
            for (index, (list, keys)) in assets.iter().enumerate() {
                text += &format!(
                    "[[vpp.{list}]]\nname = \"asset{owner}{index}\"\n{}\n",
                    keys.replace(", ", "\n")
                );
            }
        }
        let probabilities = if self.futures.len() == 2 { &[0.3, 0.7][..] } else { &[0.2, 0.3, 0.5] };
        let mut outlook = "scenario,probability,hour,price,wind\n".to_owned();
        for (name, (hours, probability)) in self.futures.iter().zip(probabilities).enumerate() {
            outlook.extend((1..).zip(hours).map(|(hour, &(price, wind))| {
                format!("{name},{probability},{hour},{price},{}\n", f64::from(wind) / 10.0)
            }));
        }
        let sandbox = Sandbox::new();
        sandbox.write("scenario.toml", &text).write("outlook.csv", outlook);
        Written {
            futures: plain::read_outlook(&sandbox.path("outlook.csv")),
            sandbox,
            scenario: text.parse().unwrap(),
            beta: self.beta,
        }
    }
}

/// Checks one asset's day in one scenario, and returns its true cost.
fn audit(list: &str, asset: &Value, future: &Future, rows: &[Row], conditions: &str) -> f64 {
    let get = |key: &str| figure(asset, key, 0.0);
    let column = |name: &str| select(rows, conditions, name);
    let within = |value: f64, least: f64, most: f64| {
        assert!(
            least - SLACK <= value && value <= most + SLACK,
            "{asset} has {value} outside {least} to {most}"
        )
    };
    let (power, energy) = (column("power_mw"), column("mw"));
    let earlier = |hour: usize| if hour == 0 { -get("initial_mw") } else { power[hour - 1] };
    let is_ramped = asset.get("ramped").and_then(Value::as_bool) == Some(true);
    (0..24).for_each(|hour| {
        assert_near(energy[hour], if is_ramped { (power[hour] + earlier(hour)) / 2.0 } else { power[hour] })
    });
    let spells = |on: &[f64]| {
        on.split(|&on| on == 0.0)
            .map(|spell| spell.len() as f64)
            .filter(|&hours| hours > 0.0)
            .collect::<Vec<_>>()
    };
    let over_hours = |cost: &dyn Fn(f64) -> f64| energy.iter().map(|&mwh| cost(mwh)).sum::<f64>();
    match list {
        "dispatchable" => {
            let on = column("on");
            (0..24).for_each(|hour| within(power[hour], on[hour] * get("min_mw"), on[hour] * get("max_mw")));
            within(spells(&on).len() as f64, 0.0, get("max_starts"));
            over_hours(&|mwh| get("cost_quadratic") * mwh * mwh + get("cost_linear") * mwh)
                + spells(&on).iter().map(|hours| get("cost_start") + hours * get("cost_no_load")).sum::<f64>()
        }
        "flexible_load" => {
            (0..24).for_each(|hour| within(-power[hour], get("min_mw"), get("max_mw")));
            (0..24).for_each(|hour| within((power[hour] - earlier(hour)).abs(), 0.0, get("ramp_mw_per_h")));
            within(over_hours(&|mwh| -mwh), get("min_daily_mwh"), f64::INFINITY);
            -over_hours(&|mwh| {
                get("utility_quadratic") * mwh * mwh - get("utility_linear") * mwh + get("utility_constant")
            })
        }
        "storage" => {
            let mut level = get("initial_mwh");
            for (&mw, reported) in power.iter().zip(column("stored_mwh")) {
                level -=
                    if mw > 0.0 { mw / get("discharge_efficiency") } else { mw * get("charge_efficiency") };
                within(mw, -get("charge_mw"), get("discharge_mw"));
                within(level, get("min_mwh").max(reported), get("max_mwh").min(reported));
            }
            within(level, get("initial_mwh"), f64::INFINITY);
            over_hours(&|mwh| get("cost_throughput") * mwh.abs())
        }
        "renewable" => {
            (0..24).for_each(|hour| within(power[hour], 0.0, get("max_mw") * future.hours[hour]["wind"]));
            0.0
        }
        _ => {
            assert!(power.iter().all(|&mw| mw == 0.0 || mw == get("mw")));
            spells(&power).iter().for_each(|&hours| within(hours, get("min_hours"), get("max_hours")));
            within(spells(&power).len() as f64, 0.0, get("max_calls"));
            over_hours(&|mwh| get("price") * mwh) + spells(&power).len() as f64 * get("cost_call")
        }
    }
}

impl Written {
    fn owners(&self) -> Vec<&Value> {
        self.scenario["vpp"].as_array().unwrap().iter().collect()
    }

    /// Schedules all owners as one, audits the tables, and returns the objective and its bound.
    fn schedule(&self, effort: &str) -> (f64, f64) {
        let summary = self.sandbox.summary(&format!("study schedule . --set solver.effort={effort}"));
        let (rows, bids) = (self.sandbox.table("schedules"), self.sandbox.table("bids"));
        let mut outcomes = Vec::new();
        for (name, future) in self.futures.iter().enumerate() {
            let lists = self
                .owners()
                .into_iter()
                .flat_map(|owner| owner.as_table().unwrap())
                .filter_map(|(list, assets)| Some((list, assets.as_array()?)));
            let assets = lists.flat_map(|(list, assets)| assets.iter().map(move |asset| (list, asset)));
            let mut profit = -assets
                .map(|(list, asset)| {
                    audit(
                        list,
                        asset,
                        future,
                        &rows,
                        &format!("scenario={name},asset={}", asset["name"].as_str().unwrap()),
                    )
                })
                .sum::<f64>();
            for (hour, values) in (1..).zip(&future.hours) {
                let (price, curve) = (values["price"], select(&bids, &format!("hour={hour}"), "mw"));
                assert!(curve.windows(2).all(|pair| pair[0] <= pair[1] + SLACK));
                let position = if curve.len() == 1 {
                    curve[0]
                } else {
                    select(&bids, &format!("hour={hour},price={price}"), "mw")[0]
                };
                let surplus =
                    select(&rows, &format!("scenario={name},hour={hour}"), "mw").iter().sum::<f64>()
                        - position;
                assert!(summary["real_time"] == true || surplus.abs() < SLACK);
                profit += price * (position + surplus) - price.abs() * (0.3 * surplus).max(-0.25 * surplus);
            }
            outcomes.push((profit, future.probability));
        }
        let mean_of = |outcome: &dyn Fn(f64) -> f64| {
            outcomes.iter().map(|&(profit, probability)| probability * outcome(profit)).sum::<f64>()
        };
        let cvar = outcomes
            .iter()
            .map(|&(level, _)| level - mean_of(&|profit| (level - profit).max(0.0)) / (1.0 - ALPHA))
            .fold(f64::MIN, f64::max);
        let [objective, bound] = ["objective", "upper_bound"].map(|key| summary[key].as_f64().unwrap());
        assert!((objective - (1.0 - self.beta) * mean_of(&|profit| profit) - self.beta * cvar).abs() < 1e-3);
        (objective, bound)
    }
}

fn config(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn schedules_obey_the_rules_and_no_surplus_is_negative(case in case(), real_time in any::<bool>(), offer in one_of(&["quantity", "curve"][..])) {
        let written = case.write(real_time, offer);
        let (_, bound) = written.schedule("fast");
        // A run values the group and its members without the rest of the coalition study.
        written.sandbox.write("units.csv", "unit,max_mw,cost_linear\ng,99,40\n").write("buses.csv", "bus,load_mw\n1,50\n");
        let run = "run . --days 2 --set network.units=units.csv --set network.buses=buses.csv --set coalitions.formation=fixed --set coalitions.groups=[[\"owner0\",\"owner1\"]]";
        if real_time || offer == "quantity" {
            written.sandbox.summary(run);
            let rows = written.sandbox.table("coalitions");
            prop_assert!(rows.iter().all(|row| row.number("surplus") >= 0.0 && row.number("surplus_upper") >= row.number("surplus")));
            prop_assert!(!real_time || rows[0].number("value") <= bound + SLACK);
        }
    }
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn exact_effort_meets_the_plain_milp_and_both_bounds_are_true(case in case()) {
        let written = case.write(true, "quantity");
        let plain = plain::solve(&written.owners(), &written.futures, &Setting { alpha: ALPHA, beta: case.beta, sell_factor: 0.7, buy_factor: 1.25 });
        let ((fast, fast_bound), (exact, exact_bound)) = (written.schedule("fast"), written.schedule("exact"));
        // The plain model stops at a gap, and its chords understate each curved hour by up to 0.01.
        let (gap, chords) = (1e-4 * plain.abs() + SLACK, 0.01 * 24.0 * 4.0);
        prop_assert!(plain - 5.0 * gap <= exact && exact <= plain + gap + chords, "exact {exact}, plain {plain}");
        prop_assert!(plain.max(exact).max(fast) <= fast_bound.min(exact_bound) + SLACK, "{fast_bound} or {exact_bound} is below {plain}, {exact} or {fast}");
    }
}
