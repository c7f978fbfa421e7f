//! `runs.csv`, and `effects.csv` with each measure's mean and its paired difference from the first setting.

use super::grid::Plan;
use super::outcome::{Outcome, WARNINGS};
use crate::error::Result;
use crate::math::interval::Interval;
use crate::results::folder::Folder;
use crate::results::{Given, Line, Row};

const EFFECT_COLUMNS: [&str; 10] = [
    "setting",
    "measure",
    "runs",
    "mean",
    "lower",
    "upper",
    "pairs",
    "difference",
    "difference_lower",
    "difference_upper",
];

pub(crate) struct Effect {
    pub setting: usize,
    pub measure: String,
    pub level: Interval,
    /// Over the seeds that both it and the first setting have.
    pub difference: Interval,
}

/// A setting's values, and then whatever else is in the row.
struct Led<'a, F: Fn(&mut Line)>(&'a [String], F);

impl<F: Fn(&mut Line)> Row for Led<'_, F> {
    fn write(&self, line: &mut Line) {
        self.0.iter().for_each(|value| line.push(&Given(value)));
        self.1(line);
    }
}

/// In the order of the summary, whichever runs have them.
fn measures(outcomes: &[Option<Outcome>]) -> Vec<&str> {
    let mut names: Vec<&str> = Vec::new();
    for outcome in outcomes.iter().flatten() {
        if let Outcome::Measures(measures) = outcome
            && !measures.keys().eq(names.iter().copied())
        {
            let new: Vec<&str> =
                measures.keys().map(String::as_str).filter(|name| !names.contains(name)).collect();
            names.extend(new);
        }
    }
    names.retain(|&name| name != WARNINGS);
    names
}

fn columns<'a>(plan: &'a Plan, rest: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    plan.keys.iter().map(String::as_str).chain(rest).collect()
}

pub(super) fn write_runs(folder: &Folder, plan: &Plan, outcomes: &[Option<Outcome>]) -> Result<()> {
    let measures = &measures(outcomes);
    let rows =
        outcomes.iter().enumerate().filter_map(|(run, outcome)| Some((plan.run(run), outcome.as_ref()?)));
    let rows = rows.map(|((setting, seed), outcome)| {
        Led(&plan.settings[setting], move |line: &mut Line| {
            line.push(&seed.to_string());
            measures.iter().for_each(|name| line.push(&outcome.measure(name)));
            line.push(&if let Outcome::Error(error) = outcome { error } else { "" });
            line.push(&outcome.warnings().join(" | "));
        })
    });
    folder
        .table(
            "runs",
            &columns(plan, ["seed"].into_iter().chain(measures.iter().copied()).chain(["error", WARNINGS])),
        )?
        .append(&rows.collect::<Vec<_>>())
}

pub(super) fn effects(plan: &Plan, outcomes: &[Option<Outcome>]) -> Vec<Effect> {
    let (settings, mut effects): (Vec<_>, _) = (outcomes.chunks(plan.seeds as usize).collect(), Vec::new());
    for measure in measures(outcomes) {
        let values =
            |setting: usize| settings[setting].iter().map(|outcome| outcome.as_ref()?.measure(measure));
        effects.extend((0..settings.len()).map(|setting| {
            Effect {
                setting,
                measure: measure.to_owned(),
                level: Interval::of(&values(setting).flatten().collect::<Vec<_>>()),
                difference: Interval::of(
                    &values(setting)
                        .zip(values(0))
                        .filter_map(|(own, first)| Some(own? - first?))
                        .collect::<Vec<_>>(),
                ),
            }
        }));
    }
    effects.retain(|effect| effect.level.count > 0);
    effects.sort_by_key(|effect| effect.setting);
    effects
}

pub(super) fn write_effects(folder: &Folder, plan: &Plan, effects: &[Effect]) -> Result<()> {
    let rows = effects.iter().map(|effect| {
        Led(&plan.settings[effect.setting], move |line: &mut Line| {
            line.push(&(effect.setting as u32 + 1));
            line.push(&effect.measure);
            for interval in [effect.level, effect.difference] {
                line.push(&interval.count);
                interval.figures().iter().for_each(|figure| line.push(figure));
            }
        })
    });
    folder.table("effects", &columns(plan, EFFECT_COLUMNS))?.append(&rows.collect::<Vec<_>>())
}
