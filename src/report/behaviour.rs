//! A run's coalitions, concentration, markups and consumers.

use std::collections::BTreeMap;

use super::Run;
use super::chart::{ALARM, COLOURS, Chart, GREY, Shape};
use super::page::Section;
use super::trend::{Trend, Trends};
use super::words::{amount, figure};
use crate::error::Result;
use crate::market::concentration::{CONCENTRATED, LARGE_SHARES, UNCONCENTRATED, verdict};
use crate::units::{HOURS, Market};

impl Run<'_> {
    pub(super) fn concentration(&self) -> Result<Option<Section>> {
        let mut bases = [(); 2].map(|()| [(); 4].map(|()| Trend::daily(self.days)));
        self.stored.scan(
            "concentration",
            ["market", "basis"],
            ["day", "hhi", "top_share", "rsi_min", "lerner"],
            |[market, basis], [day, hhi, top_share, rest @ ..]| {
                let figures = [hhi, 100.0 * top_share]
                    .into_iter()
                    .chain(rest)
                    .filter(|_| market == Market::DayAhead.name());
                bases[usize::from(basis != "firm")]
                    .iter_mut()
                    .zip(figures)
                    .for_each(|(trend, figure)| trend.add(day, 1.0, figure));
            },
        )?;
        let [firms, coalitions] = &bases;
        let chart = |measure: usize, title: &str, y: &str| {
            let (own, joint) = (firms[measure].means(), coalitions[measure].means());
            let differs =
                own.iter().zip(&joint).any(|(own, joint)| (own.1 - joint.1).abs() > 0.005 * own.1.abs());
            Chart::new(title, "Day", y)
                .with("by coalition", COLOURS[1], Shape::Line(if differs { joint } else { Vec::new() }))
                .with(if measure == 3 { "" } else { "by firm" }, COLOURS[0], Shape::Line(own))
                .noting(firms[measure].note(HOURS))
        };
        let [high, low] = LARGE_SHARES.map(|share| 100.0 * share);
        let charts = [
            chart(0, "Concentration of day-ahead sales", "HHI, from 0 to 1")
                .with(&format!("concentrated above {CONCENTRATED:.2}"), ALARM, Shape::Level(CONCENTRATED))
                .with(
                    &format!("unconcentrated below {UNCONCENTRATED:.2}"),
                    GREY,
                    Shape::Level(UNCONCENTRATED),
                ),
            chart(1, "The largest seller's share", "Share of sales, %")
                .with(&format!("flagged above {high}%"), ALARM, Shape::Level(high))
                .with(&format!("and above {low}%"), GREY, Shape::Level(low)),
            chart(2, "Lowest residual supply index", "Rivals' capacity over demand").with(
                "a seller is pivotal below 1",
                ALARM,
                Shape::Level(1.0),
            ),
            chart(3, "Lerner index", "Share of the price above cost").with(
                "at true cost",
                GREY,
                Shape::Level(0.0),
            ),
        ];
        let [hhi, lerner, excess] = ["hhi", "lerner", "excess_payment"].map(|key| self.number(key));
        let mut conduct = String::new();
        if excess.abs() > 0.0 {
            conduct += &format!(
                " In all, loads paid {} {} than at true cost.",
                amount(excess.abs()),
                if excess > 0.0 { "more" } else { "less" }
            );
        }
        if lerner.abs() > 0.0 {
            conduct += &format!(" The Lerner index of the whole run is {}.", figure(lerner, 3));
        }
        let finding = if hhi.is_nan() {
            conduct
        } else {
            format!(
                "Over the whole run the market was {}, with an HHI of {}.{conduct}",
                verdict(hhi),
                figure(hhi, 3)
            )
        };
        Ok(Section::new("Concentration", finding, charts))
    }

    pub(super) fn markups(&self) -> Result<Option<Section>> {
        let mut firms = Trends::like(Trend::daily(self.days));
        self.stored.scan(
            "bids",
            ["firm", "strategy"],
            ["day", "markup"],
            |[firm, strategy], [day, markup]| {
                if strategy != "true_cost" {
                    firms.of(&format!("{firm} ({strategy})"), |trend| trend.add(day, 1.0, 100.0 * markup));
                }
            },
        )?;
        let shown = if firms.by_name.len() > COLOURS.len() {
            format!(" The {} highest of {} firms.", COLOURS.len(), firms.by_name.len())
        } else {
            String::new()
        };
        let note = format!("The mean over each firm's units.{shown} {}", firms.blank.note(HOURS));
        let lines = firms.ranked().into_iter().map(|(name, trend)| (name, Shape::Line(trend.means())));
        Ok(Section::new(
            "Markups",
            String::new(),
            [Chart::new("Offers above true cost", "Day", "Markup, %")
                .with_each(lines)
                .with("", GREY, Shape::Level(0.0))
                .noting(note.trim())],
        ))
    }

    pub(super) fn consumers(&self) -> Result<Option<Section>> {
        /// Days whose mean temperatures are within so many degrees are one point.
        const BIN_C: f64 = 0.25;

        let mut programmes: [BTreeMap<i64, [f64; 3]>; 2] = Default::default();
        self.stored.scan(
            "consumers",
            ["programme"],
            ["temperature_c", "for_temperature", "committed_mw", "available_mw"],
            |[programme], [celsius, rate, committed, available]| {
                if committed > 0.0 {
                    let sums = programmes[usize::from(programme != "dr")]
                        .entry((celsius / BIN_C).round() as i64)
                        .or_default();
                    *sums =
                        [sums[0] + committed, sums[1] + rate * committed, sums[2] + committed - available];
                }
            },
        )?;
        let chart = |title: &str, part: usize| {
            let [response, efficiency] = programmes.each_ref().map(|bins| {
                bins.iter().map(|(&bin, sums)| (bin as f64 * BIN_C, 100.0 * sums[part] / sums[0])).collect()
            });
            // The two are often alike, and dots would hide each other.
            let shapes = [
                ("demand response".to_owned(), Shape::Line(response)),
                ("energy efficiency".to_owned(), Shape::Dots(efficiency)),
            ];
            Chart::new(title, "The day's mean temperature, °C", "Forced outage rate, %")
                .with_each(shapes)
                .with("", GREY, Shape::Level(0.0))
                .noting("Over all consumers, weighted by what they committed.")
        };
        Ok(Section::new(
            "Consumers",
            String::new(),
            [
                chart("Forced outage rate (FOR) from temperature alone", 1),
                chart("Forced outage rate from all four causes", 2),
            ],
        ))
    }
}
