//! Numbers as they are written in any country, alone or with a currency or a unit.

use unicode_normalization::UnicodeNormalization;

use super::measure::{Measure, currency};

/// What a cell's digits and marks can mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    /// Its value, and the decimal mark that it proves its file to use.
    Sure(f64, Option<char>),
    /// Such as `1.234`: its mark, and its value if that is the decimal one and if it parts thousands.
    Either(char, f64, f64),
}

impl Number {
    pub(crate) fn proves(self) -> Option<char> {
        if let Self::Sure(_, mark) = self { mark } else { None }
    }
}

fn other(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_spacer(character: char) -> bool {
    matches!(character, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')
}

/// The digits of a whole number in groups of three, or of two before the last as in India.
fn ungrouped(text: &str, is_separator: impl Fn(char) -> bool) -> Option<String> {
    let groups: Vec<&str> = text.split(is_separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return is_digits(text).then(|| text.to_owned()) };
    let is_regular = [3, 2]
        .into_iter()
        .any(|width| (1..=width).contains(&first.len()) && middle.iter().all(|group| group.len() == width));
    (is_regular && last.len() == 3 && !first.starts_with('0') && groups.iter().all(|group| is_digits(group)))
        .then(|| groups.concat())
}

/// A number, which may have a currency before or after it, as in `$14.5` or `14,5 €`.
pub(crate) fn read(cell: &str) -> Option<Number> {
    // A whole number in parentheses is more likely that of a column or of a footnote.
    let with_decimals = || in_parentheses(cell).filter(|_| cell.contains(['.', ',']));
    plain(cell).or_else(|| unusual(cell)).or_else(with_decimals).or_else(|| {
        let (number, unit) = with_unit(cell)?;
        currency(&unit).map(|_| number)
    })
}

/// Whether it is a number without a currency or any other mark.
pub(crate) fn is_plain(cell: &str) -> bool {
    plain(cell).is_some()
}

/// A number with whatever unit is written beside it, as in `0.5 GW`, `5%` or `$14.5/MWh`.
pub(crate) fn read_quantity(cell: &str) -> Option<(Number, Option<Measure>)> {
    plain(cell)
        .or_else(|| unusual(cell))
        .or_else(|| in_parentheses(cell))
        .map(|number| (number, None))
        .or_else(|| {
            let (number, unit) = with_unit(cell)?;
            Some((number, Some(Measure::read(&unit)?)))
        })
}

/// A negative number as accountants write it.
fn in_parentheses(cell: &str) -> Option<Number> {
    plain(&format!("-{}", cell.strip_prefix('(')?.strip_suffix(')')?))
}

pub(super) fn is_quantity(cell: &str) -> bool {
    read_quantity(cell).is_some()
}

/// A number with its minus at the end, as accounting programs write it, or in the full-width digits of East Asian keyboards.
fn unusual(cell: &str) -> Option<Number> {
    match cell.strip_suffix('-') {
        Some(figure) => plain(&format!("-{figure}")),
        None if cell.contains(|digit| ('０'..='９').contains(&digit)) => {
            plain(&cell.nfkc().collect::<String>())
        }
        None => None,
    }
}

/// Parts a cell into its number and the text around that. Only a currency may come first. A minus may stand on
/// either side of the currency, and accountants put a negative amount of money in parentheses.
fn with_unit(cell: &str) -> Option<(Number, String)> {
    let inside = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let text = inside.unwrap_or(cell);
    let (before, rest) =
        text.split_at(text.find(|first: char| first.is_ascii_digit() || matches!(first, '.' | ','))?);
    let is_figure = |next: char| next.is_ascii_digit() || matches!(next, '.' | ',') || is_spacer(next);
    let (figure, after) = rest.split_at(rest.find(|next| !is_figure(next)).unwrap_or(rest.len()));
    // Dates and times are by far the commonest cells that get here.
    if after.starts_with(['-', ':']) || (before.is_empty() && after.starts_with('/')) {
        return None;
    }
    let sign = before.trim_matches(|mark: char| mark.is_whitespace() || matches!(mark, '-' | '−' | '+'));
    let minuses = before.matches(['-', '−']).count() + usize::from(inside.is_some());
    let is_money = currency(if sign.is_empty() { after } else { sign }).is_some();
    if minuses > 1 || (!is_money && (!sign.is_empty() || inside.is_some())) {
        return None;
    }
    let number = plain(&format!("{}{}", "-".repeat(minuses), figure.trim_end()))?;
    // What follows "$14" can only be what it is paid for: "$14 M" is not taken for 14.
    (sign.is_empty() || after.is_empty() || after.starts_with('/'))
        .then(|| (number, format!("{sign}{after}")))
}

/// Most cells are digits with at most a decimal point, and are read without allocating.
fn simple(cell: &str) -> Option<Number> {
    let unsigned = cell.strip_prefix('-').unwrap_or(cell);
    let (whole, fraction) =
        unsigned.split_once('.').map_or((unsigned, None), |(whole, rest)| (whole, Some(rest)));
    if whole.is_empty()
        || !is_digits(whole)
        || !fraction.is_none_or(|digits| digits.len() != 3 && is_digits(digits))
    {
        return None;
    }
    Some(Number::Sure(cell.parse().ok()?, fraction.map(|_| '.')))
}

fn plain(cell: &str) -> Option<Number> {
    if let Some(number) = simple(cell) {
        return Some(number);
    }
    let (sign, unsigned) = match cell.strip_prefix(['-', '−']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, cell.strip_prefix('+').unwrap_or(cell)),
    };
    let (figure, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    // In "+0022,1" the comma parts a padded figure from its flag.
    if (figure.starts_with('0') && figure.find(',').is_some_and(|comma| comma > 2))
        || !figure.starts_with(|first: char| first.is_ascii_digit() || matches!(first, '.' | ','))
    {
        return None;
    }
    let with = |decimal: char| {
        let (whole, fraction) = figure.split_once(decimal).unwrap_or((figure, ""));
        let whole = ungrouped(whole, |character| character == other(decimal))
            .or_else(|| ungrouped(whole, is_spacer))
            .filter(|_| is_digits(fraction))?;
        format!("{whole}.{fraction}{exponent}").parse::<f64>().ok().map(|value| sign * value)
    };
    match (with('.'), with(','), figure.chars().find(|character| matches!(character, '.' | ','))) {
        (Some(value), _, None) => Some(Number::Sure(value, None)),
        (Some(point), Some(comma), Some(mark)) => {
            let (decimal, grouped) = if mark == '.' { (point, comma) } else { (comma, point) };
            Some(if exponent.is_empty() {
                Number::Either(mark, decimal, grouped)
            } else {
                Number::Sure(decimal, Some(mark))
            })
        }
        (Some(value), None, _) => Some(Number::Sure(value, Some('.'))),
        (None, value, _) => value.map(|value| Number::Sure(value, Some(','))),
    }
}
