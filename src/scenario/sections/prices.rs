//! `[prices]`: series that stand in for the markets.

use super::{Context, markets};
use crate::error::Result;
use crate::market::design::Pricing;
use crate::market::energy::PriceLimits;
use crate::scenario::input::range::Range;
use crate::scenario::input::section::Section;
use crate::scenario::input::source::Inputs;
use crate::scenario::series::Series;
use crate::scenario::series_file::{self, Quantity, SeriesFile};
use crate::scenario::{GivenPrices, MARKET, Scenario};
use crate::units::Price;

fn section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.key("prices").section(&[&series_file::KEYS[..], &["real_time"]].concat())
}

pub(super) fn read(root: &Section, context: &mut Context) -> Result<Option<GivenPrices>> {
    if !root.key("prices").is_given() {
        return Ok(None);
    }
    if context.has_network {
        return Err(root.key("prices").error(
            "stands in for the market, so it cannot go with a [network]; give a plant as a VPP's asset",
        ));
    }
    context.accounts.insert(MARKET.to_owned(), "the market behind [prices]");
    let (own, limits) = (section(root)?, markets::day_ahead(root)?);
    let limit = |key: &str, widest: f64| {
        limits.key(key).or(Range::between(-markets::WIDEST_PRICE, markets::WIDEST_PRICE), widest)
    };
    let range = Range::between(
        limit("price_floor", 1.0 - markets::WIDEST_PRICE)?,
        limit("price_cap", markets::WIDEST_PRICE - 1.0)?,
    );
    let mut series = |section: &Section| {
        SeriesFile::open(section, context.calendar, &mut context.inputs)?.named_column(Quantity::Price(range))
    };
    let (day_ahead, real_time) = (series(&own)?, own.key("real_time"));
    let real_time =
        real_time.is_given().then(|| series(&real_time.section(&series_file::KEYS)?)).transpose()?;
    Ok(Some(GivenPrices { day_ahead, real_time }))
}

/// The usual limits, widened to lie beyond every price that is given.
pub(super) fn usual_limits(prices: Option<&GivenPrices>) -> PriceLimits {
    let series =
        prices.into_iter().flat_map(|prices| [&prices.day_ahead].into_iter().chain(&prices.real_time));
    series.flat_map(|series: &Series| &series.values).fold(PriceLimits::default(), |limits, price| {
        PriceLimits { floor: limits.floor.min(Price(price - 1.0)), cap: limits.cap.max(Price(price + 1.0)) }
    })
}

/// Refuses what needs a market that clears.
pub(super) fn check(root: &Section, scenario: &Scenario, inputs: &mut Inputs) -> Result<()> {
    let Some(prices) = &scenario.prices else { return Ok(()) };
    let needs = [
        (scenario.reserve.is_some(), "a reserve"),
        (scenario.reactive.is_some(), "the reactive market"),
        (scenario.capacity.is_on, "the capacity market"),
        (scenario.mitigation.is_some(), "mitigation"),
        (!matches!(scenario.design.pricing, Pricing::Nodal), "another pricing"),
    ];
    if let Some((_, need)) = needs.into_iter().find(|need| need.0) {
        return Err(root
            .key("prices")
            .error(format_args!("stands in for the market, so it cannot go with {need}")));
    }
    let (real_time, rules) = (section(root)?.key("real_time"), scenario.rules);
    if prices.real_time.is_some() && !rules.real_time {
        real_time.warn("has no effect with real time off", inputs);
    } else if prices.real_time.is_none()
        && rules.real_time
        && rules.dual_prices.is_none()
        && !scenario.owners.is_empty()
    {
        real_time.warn("is not given, so deviations settle at the day-ahead price and cost nothing; give it, or market.real_time.sell_factor and buy_factor", inputs);
    }
    Ok(())
}
