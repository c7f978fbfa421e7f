//! A checker of answers to PGLib-UC problems, written from the library's own statement of its model.

use serde_json::Value;

use crate::sandbox::Row;

const MW: f64 = 1e-5;

pub fn figure(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap_or_else(|| panic!("no {key}"))
}

pub fn pairs(unit: &Value, list: &str, key: &str) -> Vec<(f64, f64)> {
    unit[list].as_array().unwrap().iter().map(|entry| (figure(entry, key), figure(entry, "cost"))).collect()
}

/// Panics at any constraint that `units.csv` breaks, and returns its cost.
pub fn checked_cost(problem: &Value, table: &[Row]) -> f64 {
    let hours = figure(problem, "time_periods") as usize;
    let units = |kind: &str| problem[kind].as_object().unwrap();
    assert_eq!(
        table.len(),
        hours * (units("thermal_generators").len() + units("renewable_generators").len())
    );
    let (mut supply, mut reserve, mut cost) = (vec![0.0; hours], vec![0.0; hours], 0.0);
    let rows_of = |name: &str| {
        let rows: Vec<&Row> = table.iter().filter(|row| row.text("unit") == name).collect();
        assert!(rows.iter().map(|row| row.number("hour") as usize).eq(1..=hours), "{name}");
        rows
    };
    for (name, unit) in units("renewable_generators") {
        for (hour, row) in rows_of(name).into_iter().enumerate() {
            let [least, most] =
                ["power_output_minimum", "power_output_maximum"].map(|key| unit[key][hour].as_f64().unwrap());
            assert!((least - MW..most + MW).contains(&row.number("mw")), "{row:?}");
            supply[hour] += row.number("mw");
        }
    }
    for (name, unit) in units("thermal_generators") {
        let rows = rows_of(name);
        cost += thermal_cost(unit, &rows);
        for (hour, row) in rows.into_iter().enumerate() {
            supply[hour] += row.number("mw");
            reserve[hour] += row.number("reserve_mw");
        }
    }
    for hour in 0..hours {
        assert!(
            (supply[hour] - problem["demand"][hour].as_f64().unwrap()).abs() < MW,
            "demand in hour {hour}"
        );
        assert!(reserve[hour] > problem["reserves"][hour].as_f64().unwrap() - MW, "reserve in hour {hour}");
    }
    cost
}

fn thermal_cost(unit: &Value, rows: &[&Row]) -> f64 {
    let of = |key: &str| figure(unit, key);
    let (least, mut cost) = (of("power_output_minimum"), 0.0);
    let (mut was_on, mut last_mw, mut last_reserve) = (of("unit_on_t0") == 1.0, of("power_output_t0"), 0.0);
    let mut spell = of("time_up_t0") + of("time_down_t0");
    for row in rows {
        let (on, mw, reserve) = (row.number("on") == 1.0, row.number("mw"), row.number("reserve_mw"));
        let above = |on: bool, mw: f64| if on { mw - least } else { 0.0 };
        let holds = |what: &str, condition: bool| assert!(condition, "{what}: {row:?}");
        holds("must run", on || of("must_run") == 0.0);
        holds(
            "limits",
            reserve > -MW
                && if on {
                    mw > least - MW && mw + reserve < of("power_output_maximum") + MW
                } else {
                    mw == 0.0 && reserve == 0.0
                },
        );
        holds("ramp up", above(on, mw) + reserve - above(was_on, last_mw) < of("ramp_up_limit") + MW);
        holds("ramp down", above(was_on, last_mw) - above(on, mw) < of("ramp_down_limit") + MW);
        if on && !was_on {
            holds("start", spell >= of("time_down_minimum") && mw + reserve < of("ramp_startup_limit") + MW);
            let starts = pairs(unit, "startup", "lag");
            cost += starts.iter().filter(|start| start.0 <= spell).fold(starts[0].1, |_, start| start.1);
        }
        if was_on && !on {
            holds(
                "stop",
                spell >= of("time_up_minimum") && last_mw + last_reserve < of("ramp_shutdown_limit") + MW,
            );
        }
        if on {
            let points = pairs(unit, "piecewise_production", "mw");
            let filled = |pair: &[(f64, f64)]| {
                ((mw - pair[0].0) / (pair[1].0 - pair[0].0)).clamp(0.0, 1.0) * (pair[1].1 - pair[0].1)
            };
            cost += points[0].1 + points.windows(2).map(filled).sum::<f64>();
        }
        spell = if on == was_on { spell + 1.0 } else { 1.0 };
        (was_on, last_mw, last_reserve) = (on, mw, reserve);
    }
    cost
}
