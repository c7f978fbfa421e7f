//! Charts of who is with whom over time: a row for each group, and a row for each member.

use std::collections::BTreeMap;

use super::MOST_MEMBERS;
use crate::error::Result;
use crate::report::Run;
use crate::report::chart::{COLOURS, Chart, Shape};
use crate::report::trend::{Trend, Trends};

const MOST_COALITIONS: usize = 14;

/// A run of days on which a member is in one group.
struct Spell {
    /// Groups are numbered in the order in which they first appear.
    group: usize,
    first_day: f64,
    last_day: f64,
}

/// Gives each group, in turn, the colour that has been free for longest, so that groups of one day differ while colours last.
fn colours(spells: &BTreeMap<String, Vec<Spell>>, groups: usize) -> Vec<usize> {
    let mut last_days = vec![0.0_f64; groups];
    spells
        .values()
        .flatten()
        .for_each(|spell| last_days[spell.group] = last_days[spell.group].max(spell.last_day));
    let mut taken_until = [(0.0_f64, 0_usize); COLOURS.len()];
    let choose = |(group, last_day): (usize, f64)| {
        let earlier = |a: &usize, b: &usize| {
            let (a, b) = (taken_until[*a], taken_until[*b]);
            a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))
        };
        let colour = (0..COLOURS.len()).min_by(earlier).unwrap_or(0);
        taken_until[colour] = (last_day.max(taken_until[colour].0), group + 1);
        colour
    };
    last_days.into_iter().enumerate().map(choose).collect()
}

impl Run<'_> {
    pub(super) fn lives_of_groups(&self) -> Result<Chart> {
        let mut lives = Trends::like(Trend::daily(self.days));
        self.stored.scan("coalitions", ["coalition"], ["day"], |[name], [day]| {
            lives.of(name, |trend| trend.add(day, 1.0, 1.0));
        })?;
        let mut lives = lives.ranked();
        let note = if lives.len() > MOST_COALITIONS {
            format!("The {MOST_COALITIONS} that lasted longest, of {}.", lives.len())
        } else {
            String::new()
        };
        lives.truncate(MOST_COALITIONS);
        let spans = lives.iter().zip(0..).flat_map(|((_, trend), row)| {
            trend.spans().into_iter().map(move |(from, to)| [f64::from(row), from, to])
        });
        Ok(Chart::of_rows(
            "When each group stood",
            "Day",
            lives.iter().map(|(name, _)| name.clone()).collect(),
        )
        .with("", COLOURS[2], Shape::Bars(spans.collect()))
        .noting(note))
    }

    pub(super) fn partners(&self) -> Result<Chart> {
        let (mut groups, mut spells) =
            (BTreeMap::<String, usize>::new(), BTreeMap::<String, Vec<Spell>>::new());
        self.stored.scan("allocations", ["coalition", "member"], ["day"], |[coalition, member], [day]| {
            let next = groups.len();
            let group = *groups.entry(coalition.to_owned()).or_insert(next);
            let own = spells.entry(member.to_owned()).or_default();
            match own.last_mut().filter(|spell| spell.group == group && spell.last_day + 1.0 == day) {
                Some(spell) => spell.last_day = day,
                None => own.push(Spell { group, first_day: day, last_day: day }),
            }
        })?;
        let (colours, count) = (colours(&spells, groups.len()), spells.len());
        let mut members: Vec<(String, Vec<Spell>)> = spells.into_iter().collect();
        members.sort_by_key(|(_, spells)| spells.last().map(|spell| spell.group));
        members.truncate(MOST_MEMBERS);
        let mut bars = vec![Vec::new(); COLOURS.len()];
        for ((_, spells), row) in members.iter().zip(0..) {
            for spell in spells {
                bars[colours[spell.group]].push([
                    f64::from(row),
                    spell.first_day - 0.5,
                    spell.last_day + 0.5,
                ]);
            }
        }
        let shown = if count > MOST_MEMBERS {
            format!(" These are {MOST_MEMBERS} of {count} members.")
        } else {
            String::new()
        };
        let chart = Chart::of_rows("Who was with whom", "Day", members.into_iter().map(|(name, _)| name).collect()).noting(format!(
            "Each group has a colour, and members that ended in one group are listed together. Beyond {} groups at once, colours repeat.{shown}",
            COLOURS.len()
        ));
        Ok(bars
            .into_iter()
            .zip(COLOURS)
            .fold(chart, |chart, (bars, colour)| chart.with("", colour, Shape::Bars(bars))))
    }
}
