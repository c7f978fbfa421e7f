//! Adequacy on one node, from the exact distribution of available capacity.

use super::{Assessment, Estimate, LOSS_MW, Period, Resource};

/// Capacities are counted in whole steps of this many MW, so that equal sums merge.
const FINEST_STEP_MW: f64 = 1e-8;
/// Many units of odd sizes have more sums than this, and are then rounded to a coarser step.
const MOST_ROWS: usize = 1 << 20;
/// Likewise for the units that follow profiles, which need a table for each period.
const MOST_PROFILE_ROWS: usize = 1 << 8;
/// A less likely capacity cannot show in any digit of a result.
const IMPOSSIBLE: f64 = 1e-30;

struct Table {
    step_mw: f64,
    /// Available capacity in steps, rising, and its probability.
    rows: Vec<(i64, f64)>,
}

impl Table {
    /// Of units with these capacities and forced outage rates. `None` if it grows too long.
    fn convolve(units: &[(f64, f64)], step_mw: f64, most_rows: usize) -> Option<Self> {
        let mut rows = vec![(0i64, 1.0)];
        for &(mw, rate) in units {
            let steps = (mw / step_mw).round() as i64;
            let up = rows.iter().map(|&(sum, chance)| Some((sum.checked_add(steps)?, chance * (1.0 - rate))));
            let mut both: Vec<(i64, f64)> = rows
                .iter()
                .map(|&(sum, chance)| Some((sum, chance * rate)))
                .chain(up)
                .collect::<Option<_>>()?;
            // This sort merges two runs in linear time.
            both.sort_by_key(|row| row.0);
            let merged =
                both.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|row| row.1).sum()));
            rows = merged.filter(|row| row.1 > IMPOSSIBLE).collect();
            if rows.len() > most_rows {
                return None;
            }
        }
        Some(Self { step_mw, rows })
    }

    fn of(units: &[(f64, f64)], most_rows: usize) -> Self {
        let total: f64 = units.iter().map(|(mw, _)| mw).sum();
        let mut step_mw = FINEST_STEP_MW;
        loop {
            if let Some(table) = Self::convolve(units, step_mw, most_rows) {
                return table;
            }
            step_mw = (10.0 * step_mw).max(10f64.powf((total / most_rows as f64).log10().floor()));
        }
    }
}

pub(super) fn assess(periods: &[Period], rates: &[f64], fleet: &[&Resource], extra_mw: f64) -> Assessment {
    let rate = |resource: &Resource| resource.unit.map_or(0.0, |unit| rates[unit]);
    let (failing, certain): (Vec<&Resource>, Vec<&Resource>) =
        fleet.iter().partition(|resource| rate(resource) > 0.0);
    let (varying, steady): (Vec<&Resource>, Vec<&Resource>) =
        failing.iter().partition(|resource| resource.profile.is_some());
    let table = Table::of(
        &steady.iter().map(|resource| (resource.mw(), rate(resource))).collect::<Vec<_>>(),
        MOST_ROWS,
    );
    let (mut step_mw, mut work) = (table.step_mw, table.rows.len() * steady.len());
    // Up to each row: the probability, and the expected capacity.
    let mut below = vec![(0.0, 0.0)];
    for &(steps, chance) in &table.rows {
        let (probability, mw) = below[below.len() - 1];
        below.push((probability + chance, mw + chance * steps as f64 * table.step_mw));
    }

    let buses = periods.first().map_or(0, |period| period.loads.len());
    let mut result = Assessment { eens_by_bus: vec![Estimate::default(); buses], ..Assessment::default() };
    for period in periods {
        let output = |resource: &Resource| {
            resource.mw() * resource.profile.map_or(1.0, |profile| period.profiles[profile.0])
        };
        let need =
            period.total_mw() + extra_mw - certain.iter().map(|resource| output(resource)).sum::<f64>();
        let outputs = Table::of(
            &varying.iter().map(|resource| (output(resource), rate(resource))).collect::<Vec<_>>(),
            MOST_PROFILE_ROWS,
        );
        (step_mw, work) = (step_mw.max(outputs.step_mw), work + outputs.rows.len() * (1 + varying.len()));
        let (mut probability, mut unserved) = (0.0, 0.0);
        for (steps, chance) in outputs.rows {
            let need = need - steps as f64 * outputs.step_mw;
            let (short, mw) = below
                [table.rows.partition_point(|&(steps, _)| (steps as f64 * table.step_mw) < need - LOSS_MW)];
            probability += chance * short;
            unserved += chance * period.hours * (short * need - mw);
        }
        result.lole_days.value += period.days * probability;
        result.lole_hours.value += period.hours * probability;
        result.eens_mwh.value += unserved;
        let load: f64 = period.loads.iter().map(|mw| mw.max(0.0)).sum();
        for (eens, mw) in result.eens_by_bus.iter_mut().zip(&period.loads).filter(|(_, mw)| **mw > 0.0) {
            eens.value += unserved * mw / load;
        }
    }
    result.relief_by_bus = vec![result.lole_hours; buses];
    result.rounded_to_mw = Some(step_mw).filter(|&step| step > FINEST_STEP_MW);
    result.work = work;
    result
}
