//! A cooperative game as a table of `coalition,value`, with members joined by `+`.

use crate::coalition::game::Game;
use crate::coalition::{name, subsets};
use crate::error::{Result, listing};
use crate::scenario::input::names::lookalikes;
use crate::scenario::input::range::ANY;
use crate::scenario::input::table::Table;

pub(crate) const COLUMNS: [&str; 2] = ["coalition", "value"];
/// The further columns of the table that `study coalition` writes, which describe its values.
const STUDY_COLUMNS: [&str; 6] =
    ["upper_bound", "expected_profit", "cvar", "surplus", "surplus_lower", "surplus_upper"];
/// The nucleolus takes a row for each coalition, and there are 65,535 of this many players.
const MOST_PLAYERS: usize = 16;

/// The players, in the order in which they first appear, and their game.
pub(crate) fn read(table: &Table) -> Result<(Vec<String>, Game)> {
    table.require(&COLUMNS)?;
    table.warn_of_unread(&[&COLUMNS[..], &STUDY_COLUMNS].concat(), |_| {
        "a game has only coalition and value".to_owned()
    });
    let mut mentions = Vec::new();
    let mut players: Vec<String> = Vec::new();
    let mut values: Vec<Option<(usize, f64)>> = vec![None; 1 << MOST_PLAYERS];
    for row in table.rows() {
        let mut set = 0_usize;
        for member in row.name("coalition")?.split('+').map(str::trim) {
            let player = players.iter().position(|own| own == member).unwrap_or_else(|| {
                players.push(member.to_owned());
                mentions.push((member, row));
                players.len() - 1
            });
            if player >= MOST_PLAYERS {
                return Err(row.error(format_args!(
                    "\"{member}\" is one player too many; the exact methods serve at most {MOST_PLAYERS}"
                )));
            }
            if member.is_empty() || set >> player & 1 == 1 {
                return Err(row.refusal("coalition", "expected different names joined by \"+\""));
            }
            set |= 1 << player;
        }
        if let Some((line, _)) = values[set].replace((row.line, row.required("value", ANY)?)) {
            return Err(row.refusal("coalition", format_args!("that coalition is on line {line} already")));
        }
    }
    let lookalikes = lookalikes("players", mentions);
    lookalikes.iter().for_each(|(row, warning)| table.warn(&row.place(), warning));
    let everyone: Vec<usize> = (0..players.len()).collect();
    let groups = subsets(&everyone);
    let mut missing: Vec<_> = groups
        .iter()
        .zip(&values[1..])
        .filter(|(_, value)| value.is_none())
        .map(|(group, _)| group)
        .collect();
    if !missing.is_empty() {
        missing.sort_by_key(|group| group.len());
        let names: Vec<String> = missing.iter().map(|group| name(group, &players)).collect();
        let cause = lookalikes.first().map(|(_, warning)| format!(". Note that {warning}"));
        return Err(table.file().error(format_args!(
            "there is no value for {}; expected one for each of the {} coalitions of {}{}",
            listing(&names, 5),
            groups.len(),
            players.join(", "),
            cause.unwrap_or_default()
        )));
    }
    let game = Game::new(players.len(), values.into_iter().flatten().map(|(_, value)| value));
    Ok((players, game))
}
