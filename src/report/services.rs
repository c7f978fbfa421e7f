//! The reactive and capacity markets, of a run or of a study.

use std::collections::BTreeMap;

use super::Run;
use super::chart::{ALARM, COLOURS, Chart, GREY, Shape};
use super::page::Section;
use super::trend::Trend;
use super::words::{amount, count};
use crate::error::Result;

const PRICE: &str = "Price, per MW and day";

/// Each offer is its price and its MW.
pub(super) fn supply_curve(title: &str, mut offers: Vec<[f64; 2]>, [required_mw, price]: [f64; 2]) -> Chart {
    offers.retain(|offer| offer[1] > 0.0);
    offers.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let mut total = 0.0;
    let step = |[price, mw]: [f64; 2]| {
        total += mw;
        [(total - mw, price), (total, price)]
    };
    Chart::new(title, "Unforced capacity, MW", PRICE)
        .with("offers", COLOURS[0], Shape::Line(offers.into_iter().flat_map(step).collect()))
        .with(&format!("requirement, {} MW", amount(required_mw)), GREY, Shape::Upright(required_mw))
        .with(&format!("price, {}", amount(price)), ALARM, Shape::Level(price))
}

impl Run<'_> {
    pub(super) fn reactive(&self) -> Result<Option<Section>> {
        let (mut payment, mut violated, mut units) =
            (Trend::hourly(self.days), Trend::hourly(self.days), BTreeMap::<String, f64>::new());
        self.stored.scan(
            "reactive_hours",
            ["cause"],
            ["day", "hour", "total_payment"],
            |[cause], [day, hour, paid]| {
                payment.add(day, hour, paid);
                violated.add(day, hour, if cause.is_empty() { f64::NAN } else { paid });
            },
        )?;
        self.stored.scan("reactive", ["unit"], ["payment"], |[unit], [paid]| {
            *units.entry(unit.to_owned()).or_default() += paid
        })?;
        let over_time = Chart::new("Payment for reactive power", "Day", "Money per hour")
            .with("", COLOURS[0], Shape::Line(payment.means()))
            .with("a limit was violated", ALARM, Shape::Dots(violated.means()))
            .noting(payment.note(1));
        let limits = match self.number("reactive_violation_hours") as usize {
            0 => "every hour met its limits".to_owned(),
            hours => format!("{} violated a limit", count(hours, "hour", "hours")),
        };
        let finding = format!("It cost {}, and {limits}.", amount(self.number("reactive_payment")));
        Ok(Section::new(
            "Reactive power",
            finding,
            [
                over_time,
                Chart::ranking("Payment by unit", "Over the run, money", units.into_iter().collect()),
            ],
        ))
    }

    pub(super) fn capacity(&self) -> Result<Option<Section>> {
        let (auctions, mut offers, mut last_day) =
            (self.stored.rows("auctions", [], ["day", "required_mw", "price"])?, Vec::new(), 0.0);
        self.stored.scan("capacity", [], ["day", "offer_price", "offered_mw"], |[], [day, offer @ ..]| {
            if std::mem::replace(&mut last_day, day) != day {
                offers.clear();
            }
            offers.push(offer);
        })?;
        let curve = supply_curve(
            &format!("Supply in the auction of day {last_day}"),
            offers,
            auctions.last().map_or([f64::NAN; 2], |&(_, [_, figures @ ..])| figures),
        );
        let prices = auctions
            .iter()
            .filter(|_| auctions.len() > 1)
            .step_by(auctions.len() / 500 + 1)
            .map(|&(_, [day, _, price])| (day, price));
        let finding = format!(
            "Its auctions cleared at a mean of {} per MW and day, and cost {}.",
            amount(self.number("capacity_price")),
            amount(self.number("capacity_payment"))
        );
        Ok(Section::new(
            "Capacity",
            finding,
            [
                curve,
                Chart::new("The auctions' prices", "Day", PRICE).with(
                    "",
                    COLOURS[0],
                    Shape::Dots(prices.collect()),
                ),
            ],
        ))
    }
}
