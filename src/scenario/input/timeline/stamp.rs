//! Dates and times of day, as one cell spells them.

use jiff::civil::Date;

const MONTHS: [&[&str]; 12] = [
    &["jan", "jän"],
    &["feb", "fév"],
    &["mar", "mär", "mrz"],
    &["apr", "avr", "abr"],
    &["may", "mai"],
    &["jun", "juin"],
    &["jul", "juil"],
    &["aug", "aoû", "ago"],
    &["sep"],
    &["oct", "okt"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/// With their hours ahead of UTC. CST and BST have other meanings too, and are left out.
const ZONES: [(&str, i32); 19] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("wet", 0),
    ("west", 1),
    ("cet", 1),
    ("mez", 1),
    ("cest", 2),
    ("mesz", 2),
    ("eet", 2),
    ("eest", 3),
    ("est", -5),
    ("edt", -4),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
    ("aest", 10),
];

/// Which of a date's two small numbers is the day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    /// The second, as the year comes first or the month is a word.
    Plain,
    /// With dots it is the first, everywhere.
    Dotted,
    Open,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stamp {
    pub year: i16,
    pub parts: [i8; 2],
    pub order: Order,
    pub time: Option<TimeOfDay>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TimeOfDay {
    /// Up to 24:00.
    pub seconds: i64,
    /// Seconds ahead of UTC.
    pub offset: Option<i32>,
    /// Whether `DST` or a star marks it as the second of two equal times, when the clocks go back.
    pub is_repeat: bool,
}

impl Stamp {
    pub(crate) fn date(&self, is_day_first: bool) -> Option<Date> {
        let [first, second] = self.parts;
        let (month, day) =
            if is_day_first && self.order != Order::Plain { (second, first) } else { (first, second) };
        Date::new(self.year, month, day).ok()
    }
}

struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn run(&mut self, holds: impl Fn(char) -> bool) -> &'a str {
        let (run, rest) = self.0.split_at(self.0.find(|character| !holds(character)).unwrap_or(self.0.len()));
        self.0 = rest;
        run
    }

    fn digits(&mut self) -> &'a str {
        self.run(|character| character.is_ascii_digit())
    }

    fn small(&mut self) -> Option<i8> {
        Some(self.digits()).filter(|digits| digits.len() <= 2)?.parse().ok()
    }

    fn skip(&mut self, marks: &str) -> &'a str {
        self.run(|character| marks.contains(character) || (marks.contains(' ') && character.is_whitespace()))
    }

    fn take(&mut self, prefix: &str) -> bool {
        self.0.strip_prefix(prefix).map(|rest| self.0 = rest).is_some()
    }

    fn month(&mut self) -> Option<i8> {
        let word = self.run(char::is_alphabetic);
        MONTHS
            .iter()
            .position(|names| names.iter().any(|name| word.starts_with(name)))
            .map(|index| index as i8 + 1)
    }

    /// Two digits are a year from 1969 to 2068.
    fn year(&mut self) -> Option<i16> {
        let digits = self.digits();
        match (digits.len(), digits.parse().ok()?) {
            (4, year) => Some(year),
            (2, year) => Some(year + if year < 69 { 2000 } else { 1900 }),
            _ => None,
        }
    }

    /// Leaves any time that follows.
    fn date(&mut self) -> Option<(i16, [i8; 2], Order)> {
        if WEEKDAYS.iter().any(|day| self.0.starts_with(day)) {
            self.run(char::is_alphabetic);
            self.skip(" ,.");
        }
        if self.0.starts_with(char::is_alphabetic) {
            let (month, _, day, _) = (self.month()?, self.skip(" .-"), self.small()?, self.skip(" ,-"));
            return Some((self.year()?, [month, day], Order::Plain));
        }
        let (whole, first) = (self.0, self.digits());
        if first.len() >= 8 {
            self.0 = &whole[8..];
            let year = first[..4].parse().ok().filter(|year| (1800..2200).contains(year))?;
            return Some((year, [first[4..6].parse().ok()?, first[6..8].parse().ok()?], Order::Plain));
        }
        let mark = self.skip(" ./-年");
        let is_named = self.0.starts_with(char::is_alphabetic);
        let (second, again) = (if is_named { self.month() } else { self.small() }?, self.skip(" ./-月"));
        if mark.is_empty() || again.is_empty() || (!is_named && mark.trim().is_empty()) {
            return None;
        }
        if first.len() == 4 {
            let day = self.small()?;
            self.skip("日.");
            return Some((first.parse().ok()?, [second, day], Order::Plain));
        }
        let (first, year) = (Cursor(first).small()?, self.year()?);
        Some(if is_named {
            (year, [second, first], Order::Plain)
        } else {
            (year, [first, second], if mark.starts_with('.') { Order::Dotted } else { Order::Open })
        })
    }

    fn time(&mut self) -> Option<TimeOfDay> {
        let digits = self.digits();
        let mut parts: Vec<i64> = match digits.len() {
            1 | 2 => vec![digits.parse().ok()?],
            4 | 6 => (0..digits.len())
                .step_by(2)
                .map(|start| digits[start..start + 2].parse().ok())
                .collect::<Option<_>>()?,
            _ => return None,
        };
        while parts.len() < 3 && (self.take(":") || self.take("h") || self.take(".")) {
            parts.push(Some(self.digits()).filter(|digits| digits.len() == 2)?.parse().ok()?);
        }
        if self.take(".") {
            self.digits();
        }
        parts.resize(3, 0);
        self.skip(" ");
        if let Some(half) =
            [["am", "a.m."], ["pm", "p.m."]].iter().position(|words| words.iter().any(|word| self.take(word)))
        {
            parts[0] = Some(parts[0]).filter(|hour| (1..=12).contains(hour))? % 12 + 12 * half as i64;
        }
        let seconds = Some((parts[0] * 60 + parts[1]) * 60 + parts[2])
            .filter(|&seconds| seconds <= 86_400 && parts[1].max(parts[2]) < 60)?;
        let is_repeat = self.take("dst") || self.take("*");
        Some(TimeOfDay { seconds, offset: self.offset()?, is_repeat })
    }

    /// `None` if what follows a time is neither a zone nor nothing.
    fn offset(&mut self) -> Option<Option<i32>> {
        self.skip(" (");
        let mut offset = match self.run(char::is_alphabetic) {
            "" | "h" | "uhr" => None,
            word => Some(3600 * ZONES.iter().find(|zone| zone.0 == word)?.1),
        };
        if let Some(sign) = [("+", 1), ("-", -1), ("−", -1)]
            .into_iter()
            .find(|(mark, _)| self.take(mark))
            .map(|(_, sign)| sign)
        {
            let digits = self.digits();
            let (hours, minutes) =
                if self.take(":") { (digits, self.digits()) } else { digits.split_at(digits.len().min(2)) };
            let (hours, minutes): (u8, u8) =
                (hours.parse().ok()?, if minutes.is_empty() { 0 } else { minutes.parse().ok()? });
            offset = Some(
                (hours <= 14 && minutes < 60 && offset.unwrap_or(0) == 0)
                    .then(|| sign * (3600 * i32::from(hours) + 60 * i32::from(minutes)))?,
            );
        }
        self.skip(" )");
        (self.0.is_empty() || (offset.is_some() && self.0.starts_with('['))).then_some(offset)
    }
}

/// Of a span such as `00:00 - 01:00`, its start.
fn start_of(cell: &str) -> String {
    let start = |cell: &str| cell.split(" - ").next().unwrap_or_default().trim().to_lowercase();
    if cell.is_ascii() {
        start(cell)
    } else {
        start(&cell.replace(['\u{a0}', '\u{202f}'], " ").replace('–', "-"))
    }
}

/// A zone alone, such as `EDT` or `UTC+1`, in seconds ahead of UTC.
pub(super) fn offset(cell: &str) -> Option<i32> {
    let cell = cell.to_lowercase();
    // A spreadsheet drops the plus of a number of hours.
    let sign = if cell.starts_with(|first: char| first.is_ascii_digit()) { "+" } else { "" };
    Cursor(&format!("{sign}{cell}")).offset()?
}

/// A date with or without a time. Its day and month are not yet known to exist.
pub(crate) fn read(cell: &str) -> Option<Stamp> {
    let cell = start_of(cell);
    let mut cursor = Cursor(&cell);
    let (year, parts, order) = cursor.date()?;
    cursor.skip(" t,_:");
    let time = if cursor.0.is_empty() { None } else { Some(cursor.time()?) };
    Some(Stamp { year, parts, order, time })
}

/// A time of day alone, or the start of a span of them. A bare number is none.
pub(crate) fn time_of_day(cell: &str) -> Option<TimeOfDay> {
    let start = start_of(cell);
    // In "00:00-01:00" the second part is no offset.
    let start = start.split_once('-').map_or(start.as_str(), |(start, _)| start);
    Cursor(start).time().filter(|_| {
        (cell.contains([':', '-', '–']) || cell.to_lowercase().ends_with('m')) && read(cell).is_none()
    })
}
