//! What the report needs of a run's large tables, from their files or from the days as they pass.

use std::collections::BTreeMap;

use super::chart::Shape;
use super::trend::{Trend, Trends};
use crate::error::Result;
use crate::results::{Day, NO_CONGESTION, Stored, TableName, rounded};
use crate::scenario::Scenario;
use crate::time::MINUTES_PER_HOUR;
use crate::units::Market;

pub(super) const SHED: &str = "shed load";

/// How many intervals had each price, to three figures, in hundredths.
#[derive(Default)]
pub(super) struct Durations {
    hours: BTreeMap<i64, f64>,
    /// The first bus of the interval in hand, with the sum and the count of its buses' prices.
    open: Option<(u32, f64, f64)>,
}

impl Durations {
    /// Every interval lists its buses in one order.
    fn add(&mut self, bus: u32, price: f64) {
        match &mut self.open {
            Some((first, sum, count)) if *first != bus => (*sum, *count) = (*sum + price, *count + 1.0),
            _ => {
                self.close();
                self.open = Some((bus, price, 1.0));
            }
        }
    }

    fn close(&mut self) {
        if let Some((_, sum, count)) = self.open.take() {
            let cents = 100.0 * sum / count;
            let unit = 10_f64.powf((cents.abs().log10().floor() - 2.0).max(0.0));
            *self.hours.entry(((cents / unit).round() * unit) as i64).or_default() += 1.0;
        }
    }

    pub(super) fn curve(mut self) -> Shape {
        self.close();
        let (all, mut above) = (self.hours.values().sum::<f64>(), 0.0);
        let step = |(&cents, &hours): (&i64, &f64)| {
            above += hours;
            [above - hours, above].map(|hours| (100.0 * hours / all, cents as f64 / 100.0))
        };
        Shape::Line(self.hours.iter().rev().flat_map(step).collect())
    }
}

pub(crate) struct Digest {
    last_market: Market,
    /// The length of an interval in hours, day-ahead and in real time.
    lengths: [f64; 2],
    tables: Vec<TableName>,
    /// Day-ahead, and in real time.
    pub(super) prices: [(Trend, Durations); 2],
    /// Each bus with the sum of its day-ahead prices, and each branch with its ends and its congested hours.
    /// Every interval lists them in one order, and `next` has the places that are due.
    pub(super) buses: Vec<(u32, f64)>,
    pub(super) branches: Vec<(String, [u32; 2], f64)>,
    next: [usize; 2],
    fuels: BTreeMap<String, String>,
    pub(super) kinds: Trends,
    pub(super) owners: Trends,
}

/// The item that is due in a list that starts over with its first.
fn due<'a, T>(
    items: &'a mut Vec<T>,
    next: &mut usize,
    is_it: impl Fn(&T) -> bool,
    new: impl FnOnce() -> T,
) -> &'a mut T {
    if *next == items.len() {
        if items.first().is_some_and(is_it) { *next = 0 } else { items.push(new()) }
    }
    *next += 1;
    &mut items[*next - 1]
}

impl Digest {
    fn new(days: usize, last_market: Market, minutes: [f64; 2], tables: Vec<TableName>) -> Self {
        let [kinds, owners] = [(); 2].map(|()| Trends::like(Trend::hourly(days)));
        let prices = [(); 2].map(|()| (Trend::hourly(days), Durations::default()));
        Self {
            last_market,
            lengths: minutes.map(|minutes| minutes / f64::from(MINUTES_PER_HOUR)),
            tables,
            prices,
            buses: Vec::new(),
            branches: Vec::new(),
            next: [0; 2],
            fuels: BTreeMap::new(),
            kinds,
            owners,
        }
    }

    /// One that is to be shown every day of a run, which spares reading its tables back.
    pub(crate) fn watching(scenario: &Scenario) -> Self {
        let minutes = [Market::DayAhead, Market::RealTime]
            .map(|market| scenario.rules.intervals(market).minutes().into());
        Self::new(
            scenario.days() as usize,
            scenario.rules.last_market(),
            minutes,
            scenario.output.tables.clone(),
        )
    }

    /// It takes the figures as the tables have them, so both ways give the same page.
    pub(crate) fn add(&mut self, day: &Day) {
        let [fuels, prices, flows, dispatch] =
            [TableName::Production, TableName::Prices, TableName::Flows, TableName::Dispatch]
                .map(|table| self.tables.contains(&table));
        for row in day.production.iter().filter(|_| fuels && day.day == 1) {
            self.add_fuel(&row.unit, row.fuel.as_deref().unwrap_or_default());
        }
        for row in day.prices.iter().filter(|_| prices) {
            self.add_price(row.market, [row.day.into(), row.hour.into()], row.bus, rounded(row.lmp));
        }
        for row in day.flows.iter().filter(|_| flows) {
            self.add_flow(row.market, &row.branch, [row.from_bus, row.to_bus], row.shadow_price);
        }
        for row in day.dispatch.iter().filter(|row| dispatch && row.mw > 0.0) {
            self.add_supply(
                row.market,
                [&row.actor, row.kind, &row.owner],
                [row.day.into(), row.hour.into(), rounded(row.mw)],
            );
        }
    }

    pub(super) fn read(stored: &Stored, days: usize, last_market: Market) -> Result<Self> {
        let given = |market: Market| {
            let minutes = stored.scenario.get("market")?.get(market.name())?.get("interval_minutes")?;
            minutes.as_float().or(minutes.as_integer().map(|whole| whole as f64))
        };
        let day_ahead = given(Market::DayAhead).unwrap_or(MINUTES_PER_HOUR.into());
        let minutes = [day_ahead, given(Market::RealTime).unwrap_or(day_ahead)];
        let (mut digest, market) = (Self::new(days, last_market, minutes, Vec::new()), |name: &str| {
            if name == Market::DayAhead.name() { Market::DayAhead } else { Market::RealTime }
        });
        stored.scan("production", ["unit", "fuel"], [], |[unit, fuel], []| digest.add_fuel(unit, fuel))?;
        stored.scan(
            "prices",
            ["market"],
            ["day", "hour", "bus", "lmp"],
            |[name], [day, hour, bus, lmp]| digest.add_price(market(name), [day, hour], bus as u32, lmp),
        )?;
        stored.scan(
            "flows",
            ["market", "branch"],
            ["from_bus", "to_bus", "shadow_price"],
            |[name, branch], [from, to, price]| {
                digest.add_flow(market(name), branch, [from as u32, to as u32], price)
            },
        )?;
        stored.scan(
            "dispatch",
            ["market", "actor", "kind", "owner"],
            ["day", "hour", "mw"],
            |[name, names @ ..], figures| digest.add_supply(market(name), names, figures),
        )?;
        Ok(digest)
    }

    fn add_fuel(&mut self, unit: &str, fuel: &str) {
        if !fuel.is_empty() && !self.fuels.contains_key(unit) {
            self.fuels.insert(unit.to_owned(), fuel.to_owned());
        }
    }

    fn add_price(&mut self, market: Market, [day, hour]: [f64; 2], bus: u32, lmp: f64) {
        let (trend, durations) = &mut self.prices[market as usize];
        trend.add(day, hour, lmp);
        durations.add(bus, lmp);
        if market == Market::DayAhead {
            due(&mut self.buses, &mut self.next[0], |own| own.0 == bus, || (bus, 0.0)).1 +=
                lmp * self.lengths[0];
        }
    }

    fn add_flow(&mut self, market: Market, branch: &str, ends: [u32; 2], shadow_price: f64) {
        if market == Market::DayAhead {
            due(
                &mut self.branches,
                &mut self.next[1],
                |own| own.0 == branch,
                || (branch.to_owned(), ends, 0.0),
            )
            .2 += f64::from(shadow_price > NO_CONGESTION) * self.lengths[0];
        }
    }

    fn add_supply(&mut self, market: Market, [actor, kind, owner]: [&str; 3], [day, hour, mw]: [f64; 3]) {
        if mw > 0.0 && market == self.last_market {
            let kind = match kind {
                "generator" => self.fuels.get(actor).map_or(
                    if self.fuels.is_empty() { "generators" } else { "generators without fuel" },
                    String::as_str,
                ),
                "portfolio" => "portfolios",
                "shed" => SHED,
                kind => kind,
            };
            let mwh = mw * self.lengths[market as usize];
            self.kinds.of(kind, |trend| trend.add(day, hour, mwh));
            self.owners.of(if kind == SHED { kind } else { owner }, |trend| trend.add(day, hour, mwh));
        }
    }
}
