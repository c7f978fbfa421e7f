//! When a study case trades: its whole days, its time step, and the auctions of its market.

use jiff::ToSpan;
use jiff::civil::Date;

use super::yaml::Node;
use crate::error::Result;
use crate::scenario::formats::hours::DAY;
use crate::scenario::formats::import::{Import, set};
use crate::scenario::input::range::Range;
use crate::scenario::input::timeline::{first_hour_of, label, stamp};

const SECONDS_IN_HOUR: i64 = 3600;

/// Times are hours since 1970.
pub(super) struct Timing {
    /// ASSUME counts ramps and minimum times in steps of this length.
    pub step_hours: f64,
    /// When ASSUME's clock starts, with every plant off.
    pub start: f64,
    /// The first hour of the imported scenario, which is a midnight.
    pub first_hour: i64,
    /// When the first product that ASSUME trades is delivered.
    pub first_delivery: f64,
    /// How many hours of delivery one auction covers.
    pub auction_hours: f64,
    /// Whether an auction opens before the one before it has cleared.
    pub auctions_overlap: bool,
    pub dispatch: Dispatch,
}

/// When ASSUME dispatches the last step before an auction's first, and so moves each plant's output to
/// within its limits. At each clearing it dispatches up to the nearest step.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dispatch {
    BeforeBidding,
    AfterBidding,
    /// The clearing is half way between two steps, and ASSUME rounds to the even one.
    Alternating,
}

/// The length of a span as pandas writes it, such as `15min`, `1h` or `1 day`.
fn hours_of(span: &str) -> Option<f64> {
    let (count, unit) = span.split_at(span.find(char::is_alphabetic)?);
    let minutes = match unit.to_lowercase().as_str() {
        "s" | "sec" | "second" | "seconds" => 1.0 / 60.0,
        "m" | "t" | "min" | "minute" | "minutes" => 1.0,
        "h" | "hr" | "hour" | "hours" => 60.0,
        "d" | "day" | "days" => 1440.0,
        "w" => 10_080.0,
        _ => return None,
    };
    let count: f64 = if count.is_empty() { 1.0 } else { count.trim().parse().ok()? };
    Some(count * minutes / 60.0).filter(|&hours| hours >= 0.0)
}

fn span(node: &Node, key: &str) -> Result<Option<f64>> {
    let read = |text| hours_of(text).ok_or_else(|| node.refusal(key, "expected a span such as 1h or 15min"));
    node.word(key).map(read).transpose()
}

/// A date, and the seconds since its midnight. A date that can be read two ways is refused, since
/// ASSUME would take the month first even in 01.02.2019.
fn time(node: &Node, key: &str) -> Result<(Date, i64)> {
    let read = |stamp: stamp::Stamp| match (stamp.date(false), stamp.date(true)) {
        (Some(one), Some(other)) if one != other => None,
        (one, other) => Some((one.or(other)?, stamp.time.unwrap_or_default().seconds)),
    };
    node.word(key)
        .and_then(stamp::read)
        .and_then(read)
        .ok_or_else(|| node.refusal(key, "expected a time with the year first, such as 2019-01-01 00:00"))
}

fn in_hours((date, seconds): (Date, i64)) -> f64 {
    first_hour_of(date) as f64 + seconds as f64 / SECONDS_IN_HOUR as f64
}

/// Sets the whole days of a case, and returns the first of their hours and the hour after the last.
/// The last stamp of a case is the start of its last step.
pub(super) fn add_days(import: &mut Import, settings: &Node) -> Result<(i64, i64)> {
    let ((start, late), (end, seconds)) = (time(settings, "start_date")?, time(settings, "end_date")?);
    let first = start.saturating_add(i64::from(late > 0).days());
    let days = (first_hour_of(end) + seconds / SECONDS_IN_HOUR + 1 - first_hour_of(first)).div_euclid(DAY);
    if days < 1 {
        return Err(
            settings.refusal("end_date", "expected at least one whole day, from midnight, after start_date")
        );
    }
    if late > 0 || (1..23 * SECONDS_IN_HOUR).contains(&seconds) {
        import.left_out.push("the hours before the first midnight and after the last".to_owned());
    }
    set(&mut import.scenario, &["simulation", "start"], first.to_string());
    set(&mut import.scenario, &["simulation", "days"], days);
    Ok((first_hour_of(first), first_hour_of(first) + days * DAY))
}

impl Timing {
    /// Warns wherever the market `name` trades other hours than the scenario's `hours` one by one.
    pub(super) fn read(
        import: &mut Import,
        settings: &Node,
        (name, market): (&str, &Node),
        (first_hour, end_hour): (i64, i64),
    ) -> Result<Self> {
        let step_hours = span(settings, "time_step")?.unwrap_or(1.0);
        if step_hours == 0.0 {
            return Err(settings.refusal("time_step", "expected a span such as 1h or 15min"));
        }
        if let Some((step, node)) =
            settings.word("time_step").filter(|_| step_hours != 1.0).zip(settings.get("time_step"))
        {
            import
                .inputs
                .warn(&node.place, format_args!("the time step is {step}; here markets clear by the hour"));
        }
        let mut warn = |message: String| import.inputs.warn(&market.place, format_args!("{name} {message}"));

        let (mut covered_hours, mut lead_hours) = (None, None::<f64>);
        for (_, product) in market.get("products").into_iter().flat_map(|products| &products.entries) {
            let duration = span(product, "duration")?.unwrap_or(1.0);
            if duration != 1.0 {
                warn(format!("trades products of {duration} hours; here it trades single hours"));
            }
            let count = product.number("count", Range::at_least(1.0))?.unwrap_or(1.0);
            *covered_hours.get_or_insert(0.0) += duration * count;
            let lead = span(product, "first_delivery")?.unwrap_or(0.0);
            lead_hours = Some(lead_hours.map_or(lead, |earlier| earlier.min(lead)));
        }
        let auction_hours = covered_hours.unwrap_or(1.0);
        let frequency = span(market, "opening_frequency")?.unwrap_or(auction_hours);
        if frequency != auction_hours {
            warn(format!(
                "has an opening_frequency of {frequency} hours and trades {auction_hours} each time; here every hour is traded once"
            ));
        }

        let own_time = |key: &str| market.word(key).map(|_| time(market, key).map(in_hours)).transpose();
        let start = in_hours(time(settings, "start_date")?);
        if let Some(end) = own_time("end_date")?.filter(|&end| end < end_hour as f64) {
            warn(format!(
                "has its own end_date, {}; here it trades to the end of the case",
                label(end as i64)
            ));
        }
        let first_delivery = own_time("start_date")?.unwrap_or(start) + lead_hours.unwrap_or(0.0);
        if first_delivery > first_hour as f64 {
            import.left_out.push(format!(
                "the wait for the first delivery: ASSUME has no price before {}, and here those hours clear too",
                label((first_delivery.ceil() as i64).min(end_hour))
            ));
        }
        let open_hours = span(market, "opening_duration")?;
        let auctions_overlap = open_hours.is_some_and(|hours| hours > frequency);
        let until_last_step = frequency + lead_hours.unwrap_or(0.0) - step_hours;
        let dispatch = match open_hours.map(|hours| (until_last_step - hours) / step_hours) {
            Some(steps) if steps < 0.5 => Dispatch::BeforeBidding,
            Some(0.5) => Dispatch::Alternating,
            _ => Dispatch::AfterBidding,
        };
        Ok(Self { step_hours, start, first_hour, first_delivery, auction_hours, auctions_overlap, dispatch })
    }
}
