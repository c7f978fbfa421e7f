//! One study case of `config.yaml`: its days, and the market that stands for all of its own.

use jiff::ToSpan;

use super::yaml::Node;
use crate::error::Result;
use crate::market::energy::PriceLimits;
use crate::scenario::formats::hours::DAY;
use crate::scenario::formats::import::{Import, set};
use crate::scenario::input::range::{ANY, POSITIVE};
use crate::scenario::input::timeline::{first_hour_of, stamp};
use crate::units::Price;

/// ASSUME's own limits, where a market gives none.
const USUAL_LIMITS: PriceLimits = PriceLimits { floor: Price(-500.0), cap: Price(3000.0) };
const MECHANISMS: [&str; 6] =
    ["pay_as_clear", "pay_as_bid", "complex_clearing", "pay_as_clear_complex", "nodal_clearing", "nodal"];

/// What share one price, where there is a network.
#[derive(Clone, Copy)]
pub(super) enum Zoning<'a> {
    Nodal,
    /// Every bus, with trade limited only by the lines' ratings.
    EachBus,
    /// A column of the buses.
    By(&'a str),
    One,
}

pub(super) struct Case<'a> {
    pub settings: &'a Node,
    pub market: &'a str,
    pub limits: PriceLimits,
    /// Ramps and minimum times count by it.
    pub step_hours: f64,
    /// Its folder, and its zones.
    pub network: Option<(&'a str, Zoning<'a>)>,
}

fn mechanism(market: &Node) -> &str {
    market.word("market_mechanism").unwrap_or(MECHANISMS[0])
}

fn parameter<'a>(market: &'a Node, key: &str) -> Option<&'a str> {
    market.get("param_dict").and_then(|parameters| parameters.word(key)).or(market.word(key))
}

/// Of a span such as `15min` or `1h`.
fn hours_of(span: &str) -> Option<f64> {
    let (count, unit) = span.split_at(span.find(char::is_alphabetic)?);
    let minutes = [("h", 60.0), ("min", 1.0), ("m", 1.0), ("t", 1.0), ("d", 1440.0)]
        .into_iter()
        .find(|own| own.0.eq_ignore_ascii_case(unit))?
        .1;
    Some(if count.is_empty() { 1.0 } else { count.trim().parse().ok()? } * minutes / 60.0)
        .filter(|&hours| hours > 0.0)
}

fn is_hourly(span: &str) -> bool {
    hours_of(span) == Some(1.0)
}

/// Its whole days. Its last stamp is the start of its last step.
fn add_days(import: &mut Import, settings: &Node) -> Result<()> {
    let time = |key: &str| {
        let stamp =
            settings.word(key).and_then(stamp::read).filter(|stamp| stamp.order == stamp::Order::Plain);
        stamp
            .and_then(|stamp| Some((stamp.date(false)?, stamp.time.unwrap_or_default().seconds)))
            .ok_or_else(|| settings.refusal(key, "expected a time such as 2019-01-01 00:00"))
    };
    let ((start, late), (end, seconds)) = (time("start_date")?, time("end_date")?);
    let first = start.saturating_add(i64::from(late > 0).days());
    let days = (first_hour_of(end) + seconds / 3600 + 1 - first_hour_of(first)).div_euclid(DAY);
    if days < 1 {
        return Err(
            settings.refusal("end_date", "expected at least one whole day, from midnight, after start_date")
        );
    }
    if late > 0 || (1..23 * 3600).contains(&seconds) {
        import.left_out.push("the hours before the first midnight and after the last".to_owned());
    }
    set(&mut import.scenario, &["simulation", "start"], first.to_string());
    set(&mut import.scenario, &["simulation", "days"], days);
    if let Some((step, node)) =
        settings.word("time_step").filter(|step| !is_hourly(step)).zip(settings.get("time_step"))
    {
        import
            .inputs
            .warn(&node.place, format_args!("the time step is {step}; here markets clear by the hour"));
    }
    Ok(())
}

impl<'a> Case<'a> {
    pub(super) fn read(import: &mut Import, settings: &'a Node) -> Result<Self> {
        add_days(import, settings)?;
        let markets = settings.get("markets_config").map_or(&[][..], |markets| &markets.entries);
        let sells_energy = |market: &Node| {
            market.word("product_type").unwrap_or("energy") == "energy" && mechanism(market) != "redispatch"
        };
        let chosen = markets
            .iter()
            .filter(|(_, market)| sells_energy(market))
            .min_by_key(|(name, market)| (name != "EOM", mechanism(market).contains("pay_as_bid")));
        let (name, market) = chosen.ok_or_else(|| {
            settings.get("markets_config").unwrap_or(settings).place.error("the case has no energy market; expected one under markets_config whose product_type is energy")
        })?;

        let redispatch = markets.iter().find(|(_, market)| {
            mechanism(market) == "redispatch" && parameter(market, "network_path").is_some()
        });
        let zoning = match parameter(market, "zones_identifier") {
            Some(column) => Zoning::By(column),
            None if mechanism(market).contains("nodal") => Zoning::Nodal,
            None => Zoning::EachBus,
        };
        let own = parameter(market, "network_path")
            .filter(|_| !MECHANISMS[..2].contains(&mechanism(market)))
            .map(|path| (path, zoning));
        let network = own.or_else(|| Some((parameter(&redispatch?.1, "network_path")?, Zoning::One)));
        let is_zonal = network.is_some_and(|(_, zoning)| !matches!(zoning, Zoning::Nodal));
        for (other, market) in markets.iter().filter(|(other, _)| {
            other != name && !(is_zonal && redispatch.is_some_and(|(own, _)| own == other))
        }) {
            import.inputs.warn(
                &market.place,
                format_args!("the market {other} has no counterpart here, and is left out"),
            );
        }
        let pays_as_bid =
            [Some(mechanism(market)), parameter(market, "pricing_mechanism")].contains(&Some("pay_as_bid"));
        if !MECHANISMS.contains(&mechanism(market)) || (pays_as_bid && is_zonal) {
            import.inputs.warn(
                &market.place,
                format_args!(
                    "the mechanism of {name}, {}, has no counterpart here; it clears at the marginal price",
                    if pays_as_bid { "pay_as_bid in zones" } else { mechanism(market) }
                ),
            );
        }
        if let Some(duration) = market
            .get("products")
            .into_iter()
            .flat_map(|products| &products.entries)
            .filter_map(|(_, product)| product.word("duration"))
            .find(|duration| !is_hourly(duration))
        {
            import.inputs.warn(
                &market.place,
                format_args!("{name} trades products of {duration}; here it trades hours"),
            );
        }

        let limit = |key: &str, range, usual: Price| {
            market.number(key, range).map(|price| price.map_or(usual, Price))
        };
        let limits = PriceLimits {
            floor: limit("minimum_bid_price", ANY, USUAL_LIMITS.floor)?,
            cap: limit("maximum_bid_price", POSITIVE, USUAL_LIMITS.cap)?,
        };
        let pricing = if is_zonal {
            "zonal"
        } else if pays_as_bid {
            "pay_as_bid"
        } else {
            "nodal"
        };
        set(&mut import.scenario, &["market", "day_ahead", "pricing"], pricing);
        set(&mut import.scenario, &["market", "day_ahead", "price_floor"], limits.floor.0);
        set(&mut import.scenario, &["market", "day_ahead", "price_cap"], limits.cap.0);
        set(&mut import.scenario, &["market", "real_time", "enabled"], false);
        import.taken.push(format!(
            "the market {name}, as the day-ahead market with {pricing} pricing{}",
            if is_zonal { " and redispatch at cost" } else { "" }
        ));
        let step_hours = settings
            .word("time_step")
            .map_or(Some(1.0), hours_of)
            .ok_or_else(|| settings.refusal("time_step", "expected a span such as 1h or 15min"))?;
        Ok(Self { settings, market: name, limits, step_hours, network })
    }
}
