//! A series with a row for each day and a column for each hour, as one with a row for each hour.

use csv::StringRecord;

use super::layout::Records;

/// Of a header such as `Hour 7` or `HE 3B`: its number, and whether it is one of the two for a change of the clocks.
fn hour(name: &str) -> Option<(u32, bool)> {
    let name = name.to_lowercase();
    let rest = ["hour", "stunde", "he", "hr", "h"]
        .iter()
        .find_map(|word| name.strip_prefix(word))?
        .trim_start_matches([' ', '_']);
    Some((rest.trim_end_matches(['a', 'b']).parse().ok()?, rest.ends_with(['a', 'b'])))
}

/// `None` if it has no such columns. Those after them, such as the day's mean, are left out.
pub(super) fn unfolded(names: &StringRecord, records: &Records) -> Option<(StringRecord, Records)> {
    let first = names.iter().position(|name| hour(name).is_some())?;
    let hours: Vec<(u32, bool)> = names.iter().skip(first).map_while(hour).collect();
    if !(24..=25).contains(&hours.len())
        || !hours.is_sorted()
        || records.iter().any(|(_, row)| row.len() < first + hours.len())
    {
        return None;
    }
    let mut rows = Records::new();
    for (line, row) in records {
        let cells =
            row.iter().skip(first).zip(&hours).filter(|&(cell, &(number, is_twin))| {
                !(matches!(cell, "" | "-") && (is_twin || number == 25))
            });
        rows.extend(cells.zip(1..).map(|((cell, _), number): (_, u32)| {
            (*line, row.iter().take(first).chain([number.to_string().as_str(), cell]).collect())
        }));
    }
    Some((names.iter().take(first).chain(["hour ending", "value"]).collect(), rows))
}
