//! One table from a file that holds several: the daily files of an archive, or the monthly sheets of a workbook.

use super::cells::{self, Cells, Origin};
use super::{Dialect, Expected, Table};
use crate::error::{Error, Place, Result, listing};
use crate::scenario::input::archive::{self, Member};

const MOST_LISTED: usize = 12;

/// The parts of a series are joined if they have one layout. Those of any other table are joined
/// only if a pattern asks for that, since two tables of units are more likely versions than parts.
pub(super) fn read(bytes: &[u8], file: &Place, dialect: &Dialect, expected: Expected) -> Result<Table> {
    let read_member =
        |member: &Member| read_sheets(cells::read(member, file, dialect, expected)?, dialect, expected);
    let members = archive::unpack(bytes, file, dialect.member.as_deref())?;
    if let [only] = &members[..] {
        return read_member(only);
    }
    let names: Vec<&str> = members.iter().map(|member| member.path.as_str()).collect();
    let choice = Choice::new("the archive has several files", "member", &names, file, dialect);
    let has_pattern = dialect.member.as_ref().is_some_and(|pattern| pattern.contains('*'));
    if matches!(expected, Expected::Columns(_)) && !has_pattern {
        return Err(choice.refusal(""));
    }
    choice.join(members.iter().map(read_member))
}

fn read_sheets(mut sheets: Vec<Cells>, dialect: &Dialect, expected: Expected) -> Result<Table> {
    if sheets.len() == 1 {
        return Table::parse(sheets.remove(0), dialect.clone(), expected);
    }
    let name = |sheet: &Cells| match &sheet.origin {
        Origin::Sheet { name, .. } => name.clone(),
        Origin::Text { .. } => String::new(),
    };
    let (file, names) = (sheets[0].file.clone(), sheets.iter().map(name).collect::<Vec<_>>());
    let choice = Choice::new("the workbook has several sheets", "sheet", &names, &file, dialect);
    if let Expected::Columns(_) = expected {
        return Err(choice.refusal(""));
    }
    choice.join(sheets.into_iter().zip(&names).map(|(sheet, name)| {
        Table::parse(
            Cells { file: Place::new(format_args!("{file}/{name}")), ..sheet },
            dialect.clone(),
            expected,
        )
    }))
}

/// The several tables of a file, and the way to pick one of them.
struct Choice<'a> {
    file: &'a Place,
    contents: String,
    advice: String,
}

impl<'a> Choice<'a> {
    fn new(
        what: &str,
        key: &str,
        names: &[impl std::fmt::Display],
        file: &'a Place,
        dialect: &Dialect,
    ) -> Self {
        let advice = dialect.advice(key, &format!("\"{}\"", names[0]), "keep only that one");
        Self {
            file,
            contents: format!("{what} ({})", listing(names, MOST_LISTED)),
            advice: format!("to read one of them, {advice}"),
        }
    }

    fn refusal(&self, reason: &str) -> Error {
        self.file.error(format_args!("{}{reason}; {}", self.contents, self.advice))
    }

    fn join(&self, parts: impl Iterator<Item = Result<Table>>) -> Result<Table> {
        let mut whole: Option<Table> = None;
        for part in parts {
            let part = part.map_err(|error| self.refusal(&format!(", and not all can be read ({error})")))?;
            match &mut whole {
                None => whole = Some(part),
                Some(whole) if whole.has_layout_of(&part) => whole.append(part),
                Some(whole) => {
                    let (first, other) = (&whole.file, &part.file);
                    return Err(self.refusal(&format!(", and {other} is not laid out like {first}")));
                }
            }
        }
        let mut whole = whole.ok_or_else(|| self.refusal(""))?;
        whole.file = self.file.clone();
        whole.notes.push(format!("{}, which are read as one table; {}", self.contents, self.advice));
        Ok(whole)
    }
}

impl Table {
    fn has_layout_of(&self, other: &Self) -> bool {
        (&self.keys, &self.units, self.serial_epoch) == (&other.keys, &other.units, other.serial_epoch)
    }

    /// The other's lines are counted on from this one's last, so that a line number tells the part.
    fn append(&mut self, other: Self) {
        // The rows of a part need not be in the order of their lines, if a source's rule has rearranged them.
        let lines_before = self.parts.last().map_or(0, |(lines_before, _)| *lines_before);
        let last_lines =
            self.records.iter().rev().map(|(line, _)| *line).take_while(|&line| line > lines_before);
        let offset = last_lines.max().unwrap_or(lines_before);
        self.warnings.get_mut().extend(other.warnings.into_inner());
        self.has_commas_between &= other.has_commas_between;
        self.parts.extend(other.parts.into_iter().map(|(lines_before, file)| (offset + lines_before, file)));
        self.records.extend(other.records.into_iter().map(|(line, record)| (offset + line, record)));
    }
}
