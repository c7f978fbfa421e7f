//! A run's prices, network, dispatch and profits.

use std::collections::BTreeMap;

use super::chart::{COLOURS, Chart, Shape};
use super::page::Section;
use super::trend::{Trend, Trends};
use super::words::{amount, count, figure};
use super::{Run, map};
use crate::error::Result;
use crate::results::NO_CONGESTION;
use crate::units::{HOURS, Market};

const PRICE: &str = "Price, per MWh";

/// How many hours had each price, to three figures, in hundredths.
#[derive(Default)]
struct Durations {
    hours: BTreeMap<i64, f64>,
    /// The hour in hand, with the sum and the count of its buses' prices.
    open: Option<([f64; 2], f64, f64)>,
}

impl Durations {
    fn add(&mut self, hour: [f64; 2], price: f64) {
        match &mut self.open {
            Some((own, sum, count)) if *own == hour => (*sum, *count) = (*sum + price, *count + 1.0),
            _ => {
                self.close();
                self.open = Some((hour, price, 1.0));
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

    fn curve(mut self) -> Shape {
        self.close();
        let (all, mut above) = (self.hours.values().sum::<f64>(), 0.0);
        let step = |(&cents, &hours): (&i64, &f64)| {
            above += hours;
            [above - hours, above].map(|hours| (100.0 * hours / all, cents as f64 / 100.0))
        };
        Shape::Line(self.hours.iter().rev().flat_map(step).collect())
    }
}

impl Run<'_> {
    pub(super) fn prices_and_network(&self) -> Result<[Option<Section>; 2]> {
        let (mut trends, mut durations, mut buses) = (
            [(); 2].map(|()| Trend::hourly(self.days)),
            <[Durations; 2]>::default(),
            BTreeMap::<u32, f64>::new(),
        );
        self.stored.scan(
            "prices",
            ["market"],
            ["day", "hour", "bus", "lmp"],
            |[market], [day, hour, bus, lmp]| {
                let market = usize::from(market != Market::DayAhead.name());
                trends[market].add(day, hour, lmp);
                durations[market].add([day, hour], lmp);
                if market == 0 {
                    *buses.entry(bus as u32).or_default() += lmp / (HOURS * self.days) as f64;
                }
            },
        )?;
        let ([day_ahead, real_time], [sorted, sorted_real_time]) = (trends, durations);
        let range =
            if buses.len() > 1 || !day_ahead.note(1).is_empty() { day_ahead.ranges() } else { Vec::new() };
        let over_time = Chart::new("Prices over time", "Day", PRICE)
            .with("day-ahead, lowest to highest", COLOURS[4], Shape::Band(range))
            .with("real time", COLOURS[1], Shape::Line(real_time.means()))
            .with("day-ahead", COLOURS[0], Shape::Line(day_ahead.means()))
            .noting(
                format!(
                    "{} {}",
                    if buses.len() > 1 { "Lines are the mean over the buses." } else { "" },
                    day_ahead.note(1)
                )
                .trim(),
            );
        let duration = Chart::new("Price duration curve", "Hours with at least this price, %", PRICE)
            .with("real time", COLOURS[1], sorted_real_time.curve())
            .with("day-ahead", COLOURS[0], sorted.curve());
        Ok([Section::new("Prices", String::new(), [over_time, duration]), self.network(&buses)?])
    }

    fn network(&self, prices: &BTreeMap<u32, f64>) -> Result<Option<Section>> {
        // Each hour lists the branches in one order.
        let (mut branches, mut next, hours): (Vec<(String, [u32; 2], f64)>, _, _) =
            (Vec::new(), 0, (HOURS * self.days) as f64);
        self.stored.scan(
            "flows",
            ["market", "branch"],
            ["from_bus", "to_bus", "shadow_price"],
            |[market, name], [from, to, shadow_price]| {
                if market == Market::DayAhead.name() {
                    next = if branches.first().is_some_and(|first| first.0 == name) { 1 } else { next + 1 };
                    if next > branches.len() {
                        branches.push((name.to_owned(), [from as u32, to as u32], 0.0));
                    }
                    branches[next - 1].2 += f64::from(shadow_price > NO_CONGESTION);
                }
            },
        )?;
        let map = map::chart(
            "Mean day-ahead price by bus",
            prices,
            &branches.iter().map(|&(_, ends, congested)| (ends, congested / hours)).collect::<Vec<_>>(),
        );
        branches.retain(|branch| branch.2 > 0.0);
        let finding = match branches.iter().max_by(|a, b| a.2.total_cmp(&b.2)) {
            Some((_, [from, to], _)) => format!(
                "A branch was congested in {}% of the day-ahead hours, most often that from bus {from} to {to}.",
                figure(100.0 * self.number("congested_hours") / hours, 1)
            ),
            None => "No branch was congested day-ahead.".to_owned(),
        };
        let congested = branches.into_iter().map(|(name, [from, to], congested)| {
            (format!("bus {from} to {to} (no. {name})"), 100.0 * congested / hours)
        });
        Ok(Section::new(
            "The network",
            finding,
            [map, Chart::ranking("Congested branches", "Day-ahead hours, %", congested.collect())],
        ))
    }

    pub(super) fn dispatch(&self) -> Result<Option<Section>> {
        let mut fuels: BTreeMap<String, String> = BTreeMap::new();
        self.stored.scan("production", ["unit", "fuel"], [], |[unit, fuel], []| {
            if !fuel.is_empty() && !fuels.contains_key(unit) {
                fuels.insert(unit.to_owned(), fuel.to_owned());
            }
        })?;
        let last =
            if self.number("mean_real_time_price").is_nan() { Market::DayAhead } else { Market::RealTime };
        let [mut kinds, mut owners] = [(); 2].map(|()| Trends::like(Trend::hourly(self.days)));
        self.stored.scan(
            "dispatch",
            ["market", "actor", "kind", "owner"],
            ["day", "hour", "mw"],
            |[market, actor, kind, owner], [day, hour, mw]| {
                if mw > 0.0 && market == last.name() {
                    let kind = match kind {
                        "generator" => fuels.get(actor).map_or(
                            if fuels.is_empty() { "generators" } else { "generators without fuel" },
                            String::as_str,
                        ),
                        "portfolio" => "portfolios",
                        "shed" => "shed load",
                        kind => kind,
                    };
                    kinds.of(kind, |trend| trend.add(day, hour, mw));
                    owners
                        .of(if kind == "shed load" { kind } else { owner }, |trend| trend.add(day, hour, mw));
                }
            },
        )?;
        let total: f64 = kinds.by_name.values().map(Trend::total).sum();
        let shares: BTreeMap<String, f64> =
            kinds.by_name.iter().map(|(name, trend)| (name.clone(), 100.0 * trend.total() / total)).collect();
        let note = format!("What was really supplied. {}", kinds.blank.note(1));
        let by_kind = kinds.stacked().into_iter().map(|(name, shape)| {
            (
                shares.get(&name).map_or(name.clone(), |&share| {
                    format!(
                        "{name}, {}%",
                        if share < 0.05 { "under 0.1".to_owned() } else { figure(share, 1) }
                    )
                }),
                shape,
            )
        });
        let charts = [
            Chart::new("Supply by kind", "Day", "MW").with_each(by_kind),
            Chart::new("Supply by owner", "Day", "MW").with_each(owners.stacked()),
        ];
        Ok(Section::new("Dispatch", String::new(), charts.map(|chart| chart.noting(note.trim()))))
    }

    pub(super) fn profits(&self) -> Option<Section> {
        let profits: Vec<(String, f64)> = self.stored.summary["profits"]
            .as_object()?
            .iter()
            .filter_map(|(owner, profit)| Some((owner.clone(), profit.as_f64()?)))
            .collect();
        let (best, losers) = (
            profits.iter().max_by(|a, b| a.1.total_cmp(&b.1))?,
            profits.iter().filter(|(_, profit)| *profit < -0.005).count(),
        );
        let losses = if losers > 0 {
            format!(", and {} lost money", count(losers, "owner", "owners"))
        } else {
            String::new()
        };
        let finding = format!("{} earned the most, {}{losses}.", best.0, amount(best.1));
        Section::new(
            "Profits",
            finding,
            [Chart::ranking("Profit by owner", "Revenue less true cost over the run, money", profits)],
        )
    }

    /// The first thing that a reader wants to know.
    pub(super) fn headline(&self) -> String {
        let [mean, least, most, shed, demand] =
            ["mean_price", "min_price", "max_price", "shed_mwh", "demand_mwh"].map(|key| self.number(key));
        let shortage = match shed {
            _ if demand == 0.0 => String::new(),
            0.0 => " No load was shed.".to_owned(),
            _ => format!(
                " {} MWh of load was shed, in {}.",
                amount(shed),
                count(self.number("shed_hours") as usize, "hour", "hours")
            ),
        };
        format!(
            "The day-ahead price averaged {} per MWh, and ran from {} to {}.{shortage}",
            figure(mean, 2),
            amount(least),
            amount(most)
        )
    }
}
