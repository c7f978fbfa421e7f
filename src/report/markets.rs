//! A run's prices, network, dispatch and profits.

use std::collections::BTreeMap;

use super::chart::{COLOURS, Chart, Shape};
use super::digest::Digest;
use super::page::Section;
use super::trend::{Trend, Trends};
use super::words::{amount, count, figure};
use super::{Run, map};
use crate::units::HOURS;

const PRICE: &str = "Price, per MWh";

impl Run<'_> {
    /// Prices, the network and dispatch.
    pub(super) fn markets(
        &self,
        Digest { prices, buses, branches, kinds, owners, .. }: Digest,
    ) -> [Option<Section>; 3] {
        let buses: BTreeMap<u32, f64> =
            buses.into_iter().map(|(bus, sum)| (bus, sum / (HOURS * self.days) as f64)).collect();
        let [(day_ahead, sorted), (real_time, sorted_real_time)] = prices;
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
        let duration = duration.noting(if buses.len() > 1 { "Of the mean over the buses." } else { "" });
        [
            Section::new("Prices", String::new(), [over_time, duration]),
            self.network(&buses, branches),
            Self::dispatch(kinds, owners),
        ]
    }

    fn network(
        &self,
        prices: &BTreeMap<u32, f64>,
        mut branches: Vec<(String, [u32; 2], f64)>,
    ) -> Option<Section> {
        let hours = (HOURS * self.days) as f64;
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
        Section::new(
            "The network",
            finding,
            [map, Chart::ranking("Congested branches", "Day-ahead hours, %", congested.collect())],
        )
    }

    fn dispatch(kinds: Trends, owners: Trends) -> Option<Section> {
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
        Section::new("Dispatch", String::new(), charts.map(|chart| chart.noting(note.trim())))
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
            "The day-ahead price averaged {} per MWh, with single prices from {} to {}.{shortage}",
            figure(mean, 2),
            amount(least),
            amount(most)
        )
    }
}
