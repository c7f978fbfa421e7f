//! Numbers as they are written in any country.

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

pub(crate) fn read(cell: &str) -> Option<Number> {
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
