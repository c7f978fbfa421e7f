//! Units of measure as people write them, the unit of each column, and the factor between two units.

/// What a unit can be made of. Active, reactive and apparent power are kept apart, so that one is never taken for another.
#[derive(Clone, Copy)]
enum Base {
    Money,
    Mw,
    Mvar,
    Mva,
    Hour,
    Tonne,
    /// Whatever a fuel's price is given for.
    Fuel,
    Degree,
    /// Known units that no column takes, such as ohms.
    Other,
}

use Base::{Degree, Fuel, Hour, Money, Mva, Mvar, Mw, Other, Tonne};

/// A unit's spellings in lower case, its size, and its bases.
const UNITS: &[(&[&str], f64, &[Base])] = &[
    (&["1", "pu", "share", "fraction", "ratio"], 1.0, &[]),
    (&["%", "percent", "pct"], 0.01, &[]),
    (&["money", "currency"], 1.0, &[Money]),
    (&["ct", "c", "¢", "cent", "cents", "p"], 0.01, &[Money]),
    (&["h", "hr", "hrs", "hour", "hours"], 1.0, &[Hour]),
    (&["min", "mins", "minute", "minutes"], 1.0 / 60.0, &[Hour]),
    (&["d", "day", "days"], 24.0, &[Hour]),
    (&["week", "weeks"], 168.0, &[Hour]),
    (&["a", "y", "yr", "year"], 8760.0, &[Hour]),
    (&["t", "tonne", "tonnes", "tco2", "tco2e"], 1.0, &[Tonne]),
    (&["kg", "kgco2"], 1e-3, &[Tonne]),
    (&["g", "gco2"], 1e-6, &[Tonne]),
    (&["fuel", "mmbtu", "gj", "mwhth", "mwht", "mwhfuel", "therm", "mcf"], 1.0, &[Fuel]),
    (&["deg", "degree", "degrees", "°"], 1.0, &[Degree]),
    (&["rad"], 180.0 / std::f64::consts::PI, &[Degree]),
    (&["start"], 1.0, &[]),
    (&["ohm", "ohms", "ω", "kv", "v", "s", "btu", "kj", "mj", "lb", "month"], 1.0, &[Other]),
];
/// The units that take a prefix from `PREFIXES`.
const POWERS: [(&str, &[Base]); 8] = [
    ("w", &[Mw]),
    ("we", &[Mw]),
    ("wh", &[Mw, Hour]),
    ("whe", &[Mw, Hour]),
    ("whel", &[Mw, Hour]),
    ("var", &[Mvar]),
    ("varh", &[Mvar, Hour]),
    ("va", &[Mva]),
];
const PREFIXES: [(&str, f64); 4] = [("", 1e-6), ("k", 1e-3), ("m", 1.0), ("g", 1e3)];
/// Each sign of a currency, with the codes that it may stand for.
const CURRENCIES: [(&str, &[&str]); 9] = [
    ("$", &["usd", "us$", "aud", "a$", "cad", "c$", "nzd", "sgd", "mxn", "clp"]),
    ("€", &["eur", "euro"]),
    ("£", &["gbp"]),
    ("¥", &["jpy", "cny", "rmb"]),
    ("₹", &["inr", "rs"]),
    ("kr", &["nok", "sek", "dkk"]),
    ("zł", &["pln"]),
    ("r$", &["brl"]),
    ("chf", &[]),
];

#[derive(Clone, Copy)]
pub(crate) struct Measure {
    /// In MW, hours, tonnes and units of money.
    size: f64,
    /// The exponent of each [`Base`].
    exponents: [i32; Other as usize + 1],
    /// The sign of the currency that it names.
    pub currency: Option<&'static str>,
}

pub(super) fn currency(word: &str) -> Option<&'static str> {
    let word = word.to_lowercase();
    CURRENCIES
        .iter()
        .find(|(sign, codes)| *sign == word || codes.contains(&word.as_str()))
        .map(|(sign, _)| *sign)
}

impl Measure {
    fn new(size: f64, bases: &[Base]) -> Self {
        let mut exponents = [0; Other as usize + 1];
        bases.iter().for_each(|&base| exponents[base as usize] += 1);
        Self { size, exponents, currency: None }
    }

    /// Reads a unit such as `kW`, `[€/MWh]`, `$/MW-day` or `$/MW²h`. All that follows the first `/` divides.
    pub(crate) fn read(text: &str) -> Option<Self> {
        /// Longer text is a remark.
        const LONGEST: usize = 40;

        let text = Some(text).filter(|text| text.len() <= LONGEST)?.to_lowercase().replace(" per ", "/");
        let text = text.replace("per unit", "pu").replace(['.', '_', '^', '(', ')', '[', ']'], "");
        let text = text.replace('₂', "2").replace(" co2", "co2").replace("w2", "w²").replace("r2", "r²");
        let text = text.trim().trim_start_matches("in ");
        let (above, below) = text.split_once('/').unwrap_or((text, "1"));
        let mut measure = Self::new(1.0, &[]);
        for (side, sign) in [(above, 1), (below, -1)] {
            let mut words = side
                .split_inclusive('²')
                .flat_map(|part| part.split(['/', '-', '*', '·', ' ']))
                .filter(|word| !word.is_empty())
                .peekable();
            words.peek()?;
            for word in words {
                let (word, power) = word.strip_suffix('²').map_or((word, sign), |word| (word, 2 * sign));
                let factor = Self::word(word)?;
                measure.size *= factor.size.powi(power);
                measure.currency = measure.currency.or(factor.currency);
                measure
                    .exponents
                    .iter_mut()
                    .zip(factor.exponents)
                    .for_each(|(own, other)| *own += power * other);
            }
        }
        Some(measure)
    }

    fn word(word: &str) -> Option<Self> {
        let plain = || UNITS.iter().find(|unit| unit.0.contains(&word)).map(|unit| Self::new(unit.1, unit.2));
        let power = |(prefix, size): (&str, f64)| {
            let rest = word.strip_prefix(prefix)?;
            POWERS.iter().find(|unit| unit.0 == rest).map(|unit| Self::new(size, unit.1))
        };
        let money = |(prefix, size): (&str, f64)| {
            Some(Self { currency: Some(currency(word.strip_prefix(prefix)?)?), ..Self::new(size, &[Money]) })
        };
        plain()
            .or_else(|| PREFIXES.into_iter().find_map(power))
            .or_else(|| [("", 1.0), ("k", 1e3), ("m", 1e6)].into_iter().find_map(money))
    }

    /// The factor that turns a figure in this unit into one in a column's own unit. `None` if they measure different things.
    pub(crate) fn factor_for(self, column: &str) -> Option<f64> {
        let own_units = units_of(column).iter().filter_map(|unit| Self::read(unit));
        let (position, own) = own_units.enumerate().find(|(_, own)| own.exponents == self.exponents)?;
        // A shorter way with another size is mostly short for something else: $/kW is seldom meant for a day.
        let may_scale = ["ramp", "cost_no_load", "emission"].iter().any(|start| column.starts_with(start));
        (position == 0 || may_scale || column == "cost" || self.size == own.size)
            .then(|| self.size / own.size)
    }
}

/// The unit of a column, and after it any shorter ways in which that is commonly written.
/// A column that is not listed holds a plain number or a share.
pub(super) fn units_of(column: &str) -> &'static [&'static str] {
    match (column, column.rsplit('_').next().unwrap_or_default()) {
        ("ramp_up_mw" | "ramp_down_mw" | "ramp_up" | "ramp_down", _) => &["MW/h", "MW"],
        ("cost_linear" | "price" | "additional_cost", _) => &["money/MWh", "money"],
        ("cost_quadratic", _) => &["money/MW²h", "money/MW²", "money/MWh²", "money"],
        ("cost_no_load" | "cost", _) => &["money/h", "money"],
        ("cost_start" | "value", _) => &["money"],
        ("capacity_offer", _) => &["money/MW-day", "money/MW", "money"],
        ("availability", _) => &["money/h", "money/MVArh", "money/MVAr", "money"],
        ("absorb" | "inject", _) => &["money/MVArh", "money/MVAr", "money"],
        ("opportunity", _) => &["money/MVAr²h", "money/MVAr²", "money/MVArh²", "money"],
        ("heat_rate", _) => &["fuel/MWh", "t/MWh", "MWh/MWh"],
        ("fuel", _) => &["fuel", "fuel/h", "t", "t/h", "MWh"],
        ("emission_factor", _) => &["t/fuel", "t/MWh", "t/t"],
        ("emission_rate", _) => &["t/MWh"],
        ("hours_off" | "hour", _) | (_, "hours") => &["h"],
        (_, "mw" | "power") => &["MW"],
        (_, "mvar") => &["MVAr"],
        (_, "mva") => &["MVA"],
        (_, "deg") => &["deg"],
        _ => &["pu"],
    }
}

/// `value` times `factor`, to 14 significant digits, so that 90 minutes or 7% come out as if typed in the column's own unit.
pub(super) fn converted(value: f64, factor: f64) -> f64 {
    if factor == 1.0 { value } else { format!("{:.13e}", value * factor).parse().unwrap_or(f64::NAN) }
}
