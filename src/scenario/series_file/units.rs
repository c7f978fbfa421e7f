//! The unit that a header states for a series, and the conversion to the model's own: MW, money per MWh, °C and shares.

use super::SeriesFile;
use crate::error::Result;
use crate::scenario::input::range::{CELSIUS, NOT_NEGATIVE, POSITIVE, Range, SHARE};
use crate::scenario::input::timeline::{HOUR, duration};

/// What a series measures, with the values that it may have.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::scenario) enum Quantity {
    Temperature,
    Share,
    Power(Range),
    /// A factor on the network's loads, which come to so many MW.
    LoadFactor(f64),
    /// Of electricity, for a MWh.
    Price(Range),
    /// Of a fuel or of carbon, for whatever measure the scenario uses.
    FuelPrice(Range),
}

impl Quantity {
    pub(super) fn range(self) -> Range {
        match self {
            Self::Temperature => CELSIUS,
            Self::Share => SHARE,
            Self::LoadFactor(_) => NOT_NEGATIVE,
            Self::Power(range) | Self::Price(range) | Self::FuelPrice(range) => range,
        }
    }
}

/// Each unit of power or energy, its size in MW or MWh, and whether it is an energy.
const POWERS: [(&str, f64, bool); 9] = [
    ("W", 1e-6, false),
    ("kW", 1e-3, false),
    ("MW", 1.0, false),
    ("GW", 1e3, false),
    ("Wh", 1e-6, true),
    ("kWh", 1e-3, true),
    ("MWh", 1.0, true),
    ("GWh", 1e3, true),
    ("TWh", 1e6, true),
];
/// Words for a hundredth of a currency's unit.
const CENTS: [&str; 18] = [
    "ct",
    "cts",
    "c",
    "¢",
    "cent",
    "cents",
    "centimes",
    "céntimos",
    "p",
    "pence",
    "gbx",
    "rappen",
    "öre",
    "groszy",
    "øre",
    "ore",
    "rp",
    "snt",
];
const TENTHS: [&str; 5] = ["0.1 °c", "0.1°c", "0.1 deg", "1/10", "tenths"];

/// A scale of temperature, and the factor and the shift that turn it into °C.
#[derive(Clone, Copy)]
struct Scale {
    key: &'static str,
    symbol: &'static str,
    /// How a header shows it, in lower case.
    signs: &'static [&'static str],
    factor: f64,
    shift: f64,
}

const SCALES: [Scale; 3] = [
    Scale {
        key: "fahrenheit",
        symbol: "°F",
        signs: &["°f", "ºf", "℉", "degf", "deg f", "(f)", "[f]", "fahrenheit", "_f ", "tempf ", "tmpf "],
        factor: 5.0 / 9.0,
        shift: -160.0 / 9.0,
    },
    Scale {
        key: "kelvin",
        symbol: "K",
        signs: &["(k)", "[k]", "kelvin", "_k ", "°k"],
        factor: 1.0,
        shift: -273.15,
    },
    Scale {
        key: "celsius",
        symbol: "°C",
        signs: &["°c", "ºc", "℃", "degc", "deg c", "(c)", "[c]", "celsius", "_c ", "tempc ", "tmpc "],
        factor: 1.0,
        shift: 0.0,
    },
];

/// How a figure in the file becomes a value of the series.
pub(super) struct Conversion {
    /// The unit that the file or the scenario states, if one does.
    pub unit: Option<String>,
    factor: f64,
    pub divisor: f64,
    shift: f64,
    /// Whether a figure is the energy of its step, to be divided by the step's hours.
    is_energy: bool,
}

impl Conversion {
    const NONE: Self = Self { unit: None, factor: 1.0, divisor: 1.0, shift: 0.0, is_energy: false };

    fn of(unit: &str, factor: f64) -> Self {
        // Dividing by 1000 is exact where multiplying by 0.001 is not.
        let (factor, divisor) = if factor < 1.0 { (1.0, (1.0 / factor).round()) } else { (factor, 1.0) };
        Self { unit: Some(unit.to_owned()), factor, divisor, ..Self::NONE }
    }

    pub(super) fn apply(&self, figure: f64, hours: f64) -> f64 {
        self.factor * figure / self.divisor / if self.is_energy { hours } else { 1.0 } + self.shift
    }

    /// What it does in words, unless that is nothing.
    pub(super) fn describe(&self) -> Option<String> {
        let unit = self.unit.as_deref().unwrap_or_default();
        let steps = [
            (self.shift != 0.0).then(|| format!("converted from {unit} to °C")),
            (self.shift == 0.0 && self.factor != 1.0).then(|| format!("multiplied by {}", self.factor)),
            (self.divisor != 1.0).then(|| format!("divided by {}", self.divisor)),
            self.is_energy.then(|| "divided by the hours of each step".to_owned()),
        ];
        Some(steps.into_iter().flatten().collect::<Vec<_>>().join(" and ")).filter(|text| !text.is_empty())
    }
}

/// `MWh/h` is a power. An energy for any other time, as in `MWh/15min`, is taken for that of the file's step.
fn power_unit(text: &str) -> Option<(&'static str, f64, bool)> {
    let text = text.trim().trim_start_matches("in ").to_lowercase();
    let (own, per) = text.split_once('/').unwrap_or((&text, ""));
    let (unit, size, is_energy) = POWERS.into_iter().find(|unit| unit.0.eq_ignore_ascii_case(own.trim()))?;
    match (per.trim(), is_energy) {
        ("", _) => Some((unit, size, is_energy)),
        ("h", true) => Some((unit.trim_end_matches('h'), size, false)),
        (per, true) if per.ends_with("min") || ["d", "day", "step", "interval", "mtu"].contains(&per) => {
            Some((unit, size, true))
        }
        _ => None,
    }
}

pub(in crate::scenario) fn is_unit_of_power(text: &str) -> bool {
    power_unit(text).is_some()
}

/// The parts of a legend that may be units: what is in brackets, and the words of the name, as in `load_gw`.
fn stated_units(legend: &str) -> impl Iterator<Item = &str> {
    let mut parts = legend.split(['(', '[']);
    let words: Vec<&str> = parts.next().unwrap_or_default().trim().split([' ', '_']).collect();
    // "KW Nord" and "Wind 5 GW" name plants, and "W" alone may be the west.
    let may_be_unit = |index: usize| {
        let follows_word = index.checked_sub(1).map_or(words.len() == 1, |before| {
            words[before].parse::<f64>().is_err() || (before == 1 && words[0].eq_ignore_ascii_case("bus"))
        });
        follows_word && (words[index].len() > 1 || words[index] == "%")
    };
    let in_name: Vec<&str> =
        (0..words.len()).filter(|&index| may_be_unit(index)).map(|index| words[index]).collect();
    parts.filter_map(|part| Some(part.split_once([')', ']'])?.0)).chain(in_name)
}

fn stated_power(legend: &str, step_range: (i64, i64)) -> Option<Conversion> {
    let (unit, size, is_energy) = stated_units(legend).find_map(power_unit)?;
    Some(Conversion { is_energy: is_energy && step_range != (HOUR, HOUR), ..Conversion::of(unit, size) })
}

/// A word for a hundredth of a currency's unit, alone or joined to the currency, as in `€ct` and `US¢`.
fn is_cents(word: &str) -> bool {
    let bare = |currency: &str| word.strip_prefix(currency).or(word.strip_suffix(currency)).unwrap_or(word);
    ["", "€", "eur", "euro", "$", "us", "usd", "us$"].iter().any(|currency| CENTS.contains(&bare(currency)))
}

fn stated_price(legend: &str) -> Option<Conversion> {
    // Only its case tells pence from pounds.
    let legend = legend.replace("GBp", "pence").to_lowercase();
    let words: Vec<&str> = legend
        .split([' ', '_', '/', '(', ')', '[', ']', '.', '-'])
        .filter(|word| !["", "per"].contains(word))
        .collect();
    let money = words[..words.iter().position(|word| *word == "kwh")?].last();
    Some(match money {
        Some(money) if is_cents(money) => Conversion::of("cents per kWh", 10.0),
        _ => Conversion::of("money per kWh", 1000.0),
    })
}

impl SeriesFile<'_> {
    /// A `divide_by` takes the place of the conversion that the header asks for, so that nothing is scaled twice.
    pub(super) fn conversion(&self, column: &str, quantity: Quantity) -> Result<Conversion> {
        let legend = self.table.conventions.legend(column);
        let divisor = self.section.key("divide_by").optional(POSITIVE)?;
        let (stated, target) = match quantity {
            Quantity::Temperature => return self.to_celsius(column, &legend, divisor),
            Quantity::Share => (self.stated_share(column, &legend), "a share"),
            Quantity::Power(_) | Quantity::LoadFactor(_) => {
                (stated_power(&legend, self.timeline.step_range()), "MW")
            }
            Quantity::Price(_) | Quantity::FuelPrice(_) => (stated_price(&legend), "a price per MWh"),
        };
        let stated = stated.unwrap_or(Conversion::NONE);
        let by_key =
            Conversion { unit: stated.unit.clone(), divisor: divisor.unwrap_or(1.0), ..Conversion::NONE };
        let (Some(unit), Some(action)) = (&stated.unit, stated.describe()) else { return Ok(by_key) };
        let (key, step) = (self.key("divide_by"), self.timeline.usual_step);
        let hours = if stated.is_energy { step as f64 / HOUR as f64 } else { 1.0 };
        let equivalent = stated.divisor * hours / stated.factor;
        let unit = if stated.is_energy { format!("{unit} per {}", duration(step)) } else { unit.clone() };
        // Neither of these has a unit that the model knows.
        let is_open = matches!(quantity, Quantity::LoadFactor(_) | Quantity::FuelPrice(_));
        let message = match divisor {
            None if is_open => {
                format!("is in {unit}, and is taken as it stands; for {target}, set {key} = {equivalent}")
            }
            None => {
                self.warn(column, format_args!("is in {unit}, and is {action} to give {target}; to confirm that, set {key} = {equivalent}, or to take it as it stands, 1"));
                return Ok(stated);
            }
            Some(divisor) if is_open || divisor == 1.0 || (divisor / equivalent - 1.0).abs() < 1e-2 => {
                return Ok(by_key);
            }
            Some(divisor) => format!(
                "is in {unit}, and is only divided by {key} ({divisor}); {target} takes {key} = {equivalent}"
            ),
        };
        self.warn(column, message);
        Ok(by_key)
    }

    /// Cells such as `5%` say so themselves, and shares are often labelled as percentages.
    fn stated_share(&self, column: &str, legend: &str) -> Option<Conversion> {
        let is_percent =
            |unit: &str| ["%", "in %", "percent", "pct"].contains(&unit.trim().to_lowercase().as_str());
        stated_units(legend).find(|unit| is_percent(unit))?;
        let figures = || self.table.rows().filter_map(|row| row.figure(column).ok().flatten());
        if figures().any(|figure| figure > 1.0) {
            return Some(Conversion::of("%", 0.01));
        }
        if figures().any(|figure| figure > 0.0) && !self.section.key("divide_by").is_given() {
            let key = self.key("divide_by");
            self.warn(column, format_args!("is labelled %, but never passes 1 and is read as a share; if it is in per cent, set {key} = 100"));
        }
        None
    }

    /// By the key `unit`, or else by the header.
    fn to_celsius(&self, column: &str, legend: &str, divisor: Option<f64>) -> Result<Conversion> {
        let legend = format!("{} ", legend.to_lowercase());
        let stated = SCALES.into_iter().find(|scale| scale.signs.iter().any(|sign| legend.contains(sign)));
        let scale =
            self.section.key("unit").optional(&SCALES.map(|scale| (scale.key, scale))[..])?.or(stated);
        if scale.is_none() && self.table.conventions.may_be_fahrenheit {
            let key = self.key("unit");
            self.warn(column, format_args!("may be in °F or in °C, as its source publishes both, and is read as °C; set {key} = \"fahrenheit\" or \"celsius\""));
        }
        let is_in_tenths = TENTHS.iter().any(|sign| legend.contains(sign));
        let divisor = divisor.unwrap_or(if is_in_tenths { 10.0 } else { 1.0 });
        Ok(scale.map_or(
            Conversion { divisor, ..Conversion::NONE },
            |Scale { symbol, factor, shift, .. }| Conversion {
                unit: Some(symbol.to_owned()),
                factor,
                divisor,
                shift,
                is_energy: false,
            },
        ))
    }
}
