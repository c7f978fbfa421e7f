//! A scenario in the making. The same seed draws the same scenario in any units.

use std::collections::BTreeMap;
use std::fmt::Display;

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// The factors on every price and on every MW. Amounts of money take both.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub price: f64,
    pub power: f64,
}

impl Units {
    pub const ORDINARY: Self = Self { price: 1.0, power: 1.0 };

    pub fn factor(self, dimension: Dimension) -> f64 {
        match dimension {
            Dimension::Pure => 1.0,
            Dimension::Power => self.power,
            Dimension::Price => self.price,
            Dimension::Money => self.price * self.power,
            Dimension::Slope => self.price / self.power,
            Dimension::Impedance => 1.0 / self.power,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Dimension {
    Pure,
    /// Also energy, and what goes with it: fuel and emissions.
    Power,
    Price,
    Money,
    /// A price per MW, as in a quadratic cost.
    Slope,
    /// Per unit on a base that stays at 100 MVA.
    Impedance,
}

/// A row of a table, or an entry of a list, by its columns or keys.
#[derive(Clone, Default)]
pub struct Record(BTreeMap<&'static str, String>);

impl Record {
    pub fn set(&mut self, key: &'static str, value: impl Display) -> &mut Self {
        self.0.insert(key, value.to_string());
        self
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    pub fn number(&self, key: &str) -> f64 {
        self.0[key].parse().unwrap()
    }
}

pub struct Draft {
    dice: TestRunner,
    pub units: Units,
    /// The names of those that have been drawn.
    pub features: Vec<&'static str>,
    /// The firms that have no strategy yet.
    pub free_firms: Vec<&'static str>,
    /// Dotted keys with their values, in TOML.
    settings: BTreeMap<String, String>,
    lists: BTreeMap<&'static str, Vec<String>>,
    /// By the name of the file.
    tables: BTreeMap<&'static str, Vec<Record>>,
}

fn dice(seed: u64) -> TestRunner {
    TestRunner::new(Config { rng_seed: RngSeed::Fixed(seed), ..Config::default() })
}

impl Draft {
    pub fn new(seed: u64, units: Units) -> Self {
        Self {
            dice: dice(seed),
            units,
            features: Vec::new(),
            free_firms: Vec::new(),
            settings: BTreeMap::new(),
            lists: BTreeMap::new(),
            tables: BTreeMap::new(),
        }
    }

    pub fn reseed(&mut self, seed: u64) {
        self.dice = dice(seed);
    }

    pub fn has(&self, feature: &str) -> bool {
        assert!(super::features::all().any(|known| known.name == feature), "no feature {feature}");
        self.features.contains(&feature)
    }

    fn below(&mut self, end: usize) -> usize {
        (0..end).new_tree(&mut self.dice).unwrap().current()
    }

    pub fn chance(&mut self, percent: usize) -> bool {
        self.below(100) < percent
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn bus(&mut self) -> usize {
        1 + self.below(self.rows("buses.csv").len().max(1))
    }

    /// An ordinary figure in this draft's units, as short as a user would write it.
    pub fn figure(&self, dimension: Dimension, ordinary: f64) -> f64 {
        format!("{:.11e}", ordinary * self.units.factor(dimension)).parse().unwrap()
    }

    /// Likewise, for one of a thousand figures in a range.
    pub fn between(&mut self, dimension: Dimension, least: f64, most: f64) -> f64 {
        let share = self.below(1000) as f64 / 1000.0;
        self.figure(dimension, least + share * (most - least))
    }

    /// TOML in which each `<Dimension least most>` has become a figure in that range, each
    /// `<Dimension figure>` that figure, and each `<bus>` a bus.
    fn fill(&mut self, template: &str) -> String {
        let Some((before, rest)) = template.split_once('<') else { return template.to_owned() };
        let (field, after) = rest.split_once('>').unwrap();
        let words: Vec<&str> = field.split(' ').collect();
        let dimension = match words[0] {
            "bus" => return format!("{before}{}{}", self.bus(), self.fill(after)),
            "Pure" => Dimension::Pure,
            "Power" => Dimension::Power,
            "Price" => Dimension::Price,
            "Money" => Dimension::Money,
            "Slope" => Dimension::Slope,
            other => panic!("no dimension {other}"),
        };
        let figure =
            self.between(dimension, words[1].parse().unwrap(), words[words.len() - 1].parse().unwrap());
        format!("{before}{figure}{}", self.fill(after))
    }

    /// Sets a key of the scenario. See [`Self::fill`] for what the value may hold.
    pub fn set(&mut self, key: &str, value: impl Display) {
        let value = self.fill(&value.to_string());
        self.settings.insert(key.to_owned(), value);
    }

    /// Adds an entry with these keys to a list of the scenario.
    pub fn add(&mut self, list: &'static str, keys: &str) {
        let entry = self.fill(keys);
        self.lists.entry(list).or_default().push(entry);
    }

    /// Adds keys to the last entry of a list.
    pub fn extend_last(&mut self, list: &str, keys: &str) {
        *self.lists.get_mut(list).unwrap().last_mut().unwrap() += &format!(", {keys}");
    }

    pub fn rows(&self, file: &str) -> &[Record] {
        self.tables.get(file).map_or(&[], Vec::as_slice)
    }

    /// A row of a table, which is added if it is the next one.
    pub fn row(&mut self, file: &'static str, index: usize) -> &mut Record {
        let rows = self.tables.entry(file).or_default();
        if index == rows.len() {
            rows.push(Record::default());
        }
        &mut rows[index]
    }

    /// Gives a cell a figure from a range.
    pub fn draw_cell(
        &mut self,
        (file, index): (&'static str, usize),
        column: &'static str,
        dimension: Dimension,
        [least, most]: [f64; 2],
    ) {
        let figure = self.between(dimension, least, most);
        self.row(file, index).set(column, figure);
    }

    /// The name and the text of each file.
    pub fn files(&self) -> Vec<(&'static str, String)> {
        let settings = self.settings.iter().map(|(key, value)| format!("{key} = {value}\n"));
        let lists = self
            .lists
            .iter()
            .map(|(key, entries)| format!("{key} = [\n  {{ {} }},\n]\n", entries.join(" },\n  { ")));
        let tables = self.tables.iter().map(|(&name, rows)| (name, csv(rows)));
        tables.chain([("scenario.toml", settings.chain(lists).collect())]).collect()
    }
}

fn csv(rows: &[Record]) -> String {
    let mut columns: Vec<&str> = rows.iter().flat_map(|row| row.0.keys().copied()).collect();
    // The time comes first in a series.
    columns.sort_by_key(|&column| (column != "hour", column));
    columns.dedup();
    let line = |row: &Record| {
        columns.iter().map(|column| row.text(column).unwrap_or_default()).collect::<Vec<_>>().join(",") + "\n"
    };
    columns.join(",") + "\n" + &rows.iter().map(line).collect::<String>()
}
