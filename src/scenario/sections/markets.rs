//! `[market.day_ahead]` and `[market.real_time]`.

use std::ops::RangeInclusive;

use crate::bidding::portfolio::DualPrices;
use crate::error::Result;
use crate::market::energy::PriceLimits;
use crate::scenario::MarketRules;
use crate::scenario::input::range::{Range, SHARE, Whole};
use crate::scenario::input::section::{FLAG, Field, Section};
use crate::time::{Intervals, MINUTES_PER_HOUR};
use crate::units::Price;

/// With wider limits, shadow prices outgrow the precision of the solver.
pub(super) const WIDEST_PRICE: f64 = 1e6;

pub(super) fn section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.key("market").section(&["day_ahead", "real_time", "reactive", "capacity"])
}

pub(super) fn day_ahead<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    section(root)?.key("day_ahead").section(&[
        "interval_minutes",
        "commitment",
        "auction_hours",
        "ramp_from",
        "look_ahead_hours",
        "pricing",
        "redispatch",
        "price_rule",
        "reserve",
        "reserve_shortage_price",
        "price_cap",
        "price_floor",
        "offer_cap",
    ])
}

fn real_time<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    section(root)?.key("real_time").section(&["enabled", "interval_minutes", "sell_factor", "buy_factor"])
}

/// The day-ahead market's intervals, and those of real time, which are the same if it is off.
pub(super) fn intervals(root: &Section) -> Result<[Intervals; 2]> {
    /// No day-ahead market clears shorter intervals.
    const SHORTEST_DAY_AHEAD_MINUTES: u32 = 15;

    let choose = |field: Field, allowed: RangeInclusive<u32>, reason: &str| {
        let choices: Vec<Intervals> =
            Intervals::ALL.into_iter().filter(|own| allowed.contains(&own.minutes())).collect();
        let minutes = field.or(Whole(0, u32::MAX), *allowed.end()).ok();
        minutes.and_then(Intervals::of_minutes).filter(|own| choices.contains(own)).ok_or_else(|| {
            let words: Vec<String> = choices.iter().map(|own| own.minutes().to_string()).collect();
            let (others, last) = words.split_at(words.len() - 1);
            field.refusal(format_args!("expected {} or {}{reason}", others.join(", "), last[0]))
        })
    };
    let day_ahead =
        choose(day_ahead(root)?.key("interval_minutes"), SHORTEST_DAY_AHEAD_MINUTES..=MINUTES_PER_HOUR, "")?;
    let (section, reason) = (real_time(root)?, ", as real-time intervals are no longer than day-ahead ones");
    let real_time = choose(section.key("interval_minutes"), 0..=day_ahead.minutes(), reason)?;
    Ok([day_ahead, if section.key("enabled").or(FLAG, true)? { real_time } else { day_ahead }])
}

pub(super) fn read(root: &Section, usual: PriceLimits) -> Result<MarketRules> {
    let day_ahead = day_ahead(root)?;

    let cap = day_ahead.key("price_cap").or(Range::between(0.0, WIDEST_PRICE).above_min(), usual.cap.0)?;
    let floor =
        day_ahead.key("price_floor").or(Range::between(-WIDEST_PRICE, cap).below_max(), usual.floor.0)?;
    let offer_cap = day_ahead.key("offer_cap").or(Range::between(floor, cap), cap)?;

    let real_time = real_time(root)?;
    let (sell, buy) = (real_time.key("sell_factor"), real_time.key("buy_factor"));
    // Any other factors would reward a deviation, and a portfolio would deviate without limit.
    let dual_prices = match (sell.optional(SHARE)?, buy.optional(Range::between(1.0, 100.0))?) {
        (Some(sell_factor), Some(buy_factor)) => Some(DualPrices { sell_factor, buy_factor }),
        (None, None) => None,
        (Some(_), None) => return Err(buy.refusal("it goes together with sell_factor")),
        (None, Some(_)) => return Err(sell.refusal("it goes together with buy_factor")),
    };
    Ok(MarketRules {
        limits: PriceLimits { floor: Price(floor), cap: Price(cap) },
        offer_cap: Price(offer_cap),
        real_time: real_time.key("enabled").or(FLAG, true)?,
        dual_prices,
        intervals: intervals(root)?,
    })
}
