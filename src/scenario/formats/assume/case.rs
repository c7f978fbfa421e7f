//! One study case of `config.yaml`, and the market that stands for all of its own.

use super::timing::{self, Timing};
use super::yaml::Node;
use crate::error::Result;
use crate::market::energy::PriceLimits;
use crate::scenario::formats::import::{Import, set};
use crate::scenario::input::range::{ANY, POSITIVE};
use crate::units::Price;

/// The defaults of ASSUME's loader for scenario folders. Those of its class `MarketConfig` are others, and do not apply.
const USUAL_LIMITS: PriceLimits = PriceLimits { floor: Price(-3000.0), cap: Price(3000.0) };
const USUAL_MAX_BID_MW: f64 = 1e6;

/// How a market of ASSUME's clears.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mechanism {
    /// In merit order and without a network, at the dearest accepted offer.
    PayAsClear,
    /// The same, but each offer is paid its own price.
    PayAsBid,
    /// For the greatest welfare, at marginal prices. Only the lines' ratings limit trade.
    Complex,
    /// By a DC optimal power flow.
    Nodal,
    Redispatch,
    Other,
}

impl Mechanism {
    fn of(market: &Node) -> Self {
        match market.word("market_mechanism") {
            None | Some("pay_as_clear") => Self::PayAsClear,
            Some("pay_as_bid") => Self::PayAsBid,
            // The second names are those of earlier versions.
            Some("complex_clearing" | "pay_as_clear_complex") => Self::Complex,
            Some("nodal_clearing" | "nodal") => Self::Nodal,
            Some("redispatch") => Self::Redispatch,
            Some(_) => Self::Other,
        }
    }
}

/// Which buses share one price, where there is a network.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Zoning<'a> {
    Nodal,
    /// Each bus is a zone, with trade limited only by the lines' ratings.
    EachBus,
    /// The zones are in this column of the buses.
    By(&'a str),
    /// The market ignores the network, and only redispatch uses it.
    One,
}

impl Zoning<'_> {
    /// Whether the market trades over the lines without regard to the laws of power flow.
    pub(super) fn is_transport(self) -> bool {
        matches!(self, Self::EachBus | Self::By(_))
    }
}

pub(super) struct Case<'a> {
    pub settings: &'a Node,
    pub market: &'a str,
    pub mechanism: Mechanism,
    pub limits: PriceLimits,
    /// Every order is cut to this volume.
    pub max_bid_mw: f64,
    pub timing: Timing,
    /// The folder of the network, and its zones.
    pub network: Option<(&'a str, Zoning<'a>)>,
}

/// Earlier versions of ASSUME kept these parameters beside the market's other keys.
fn parameter<'a>(market: &'a Node, key: &str) -> Option<&'a str> {
    let is_current = market.word("market_mechanism") == Some("complex_clearing");
    let beside = market.word(key).filter(|_| !is_current);
    market.get("param_dict").and_then(|parameters| parameters.word(key)).or(beside)
}

/// The network that a market clears on by itself.
fn own_network(market: &Node) -> Option<(&str, Zoning<'_>)> {
    let zoning = match Mechanism::of(market) {
        Mechanism::PayAsClear | Mechanism::PayAsBid => return None,
        // It reads zones_identifier, and yet gives each bus its own price.
        Mechanism::Nodal => Zoning::Nodal,
        _ => parameter(market, "zones_identifier").map_or(Zoning::EachBus, Zoning::By),
    };
    Some((parameter(market, "network_path")?, zoning))
}

/// Warns of the keys of the chosen market that do not do here what a reader would expect.
fn warn_of_keys(import: &mut Import, name: &str, market: &Node) {
    let mut warn = |key: &str, message: &str| {
        if let Some(node) = market.get(key) {
            import.inputs.warn(&node.place, format_args!("{key} of {name} {message}"));
        }
    };
    for key in ["price_tick", "volume_tick"].into_iter().filter(|key| market.word(key).is_some()) {
        warn(key, "is left out; ASSUME rounds orders to whole ticks and reports results in ticks");
    }
    if market.word("max_gradient").is_some() {
        warn("max_gradient", "is left out; ASSUME does not enforce it either");
    }
    for key in ["maximum_bid_price", "minimum_bid_price"].into_iter().filter(|key| market.word(key).is_none())
    {
        warn(key, "is null; a market here needs a limit, so it has ASSUME's default");
    }
    for key in ["network_path", "zones_identifier", "pricing_mechanism"] {
        if parameter(market, key).is_none() && market.word(key).is_some() {
            warn(key, "is left out; ASSUME reads it only under param_dict");
        }
    }
    if Mechanism::of(market) == Mechanism::Other {
        let mechanism = market.word("market_mechanism").unwrap_or_default();
        warn(
            "market_mechanism",
            &format!(
                "is {mechanism}, which has no counterpart here; the market clears at the marginal price"
            ),
        );
    }
}

impl<'a> Case<'a> {
    pub(super) fn read(import: &mut Import, settings: &'a Node) -> Result<Self> {
        let hours = timing::add_days(import, settings)?;
        let markets = settings.get("markets_config").map_or(&[][..], |markets| &markets.entries);
        let sells_energy = |market: &Node| {
            market.word("product_type").unwrap_or("energy") == "energy"
                && Mechanism::of(market) != Mechanism::Redispatch
        };
        let chosen =
            markets.iter().filter(|(_, market)| sells_energy(market)).min_by_key(|(name, market)| {
                (name != "EOM", matches!(Mechanism::of(market), Mechanism::PayAsBid | Mechanism::Other))
            });
        let (name, market) = chosen.ok_or_else(|| {
            settings.get("markets_config").unwrap_or(settings).place.error("the case has no energy market; expected one under markets_config whose product_type is energy")
        })?;

        let redispatch = markets.iter().find(|(_, market)| {
            Mechanism::of(market) == Mechanism::Redispatch && parameter(market, "network_path").is_some()
        });
        let network =
            own_network(market).or_else(|| Some((parameter(&redispatch?.1, "network_path")?, Zoning::One)));
        let limit = |key: &str, range, usual: Price| {
            market.number(key, range).map(|price| price.map_or(usual, Price))
        };
        let case = Self {
            settings,
            market: name,
            mechanism: Mechanism::of(market),
            limits: PriceLimits {
                floor: limit("minimum_bid_price", ANY, USUAL_LIMITS.floor)?,
                cap: limit("maximum_bid_price", POSITIVE, USUAL_LIMITS.cap)?,
            },
            // Cases write a huge volume, such as 1e10, to mean no limit.
            max_bid_mw: market.limit("maximum_bid_volume")?.unwrap_or(USUAL_MAX_BID_MW),
            timing: Timing::read(import, settings, (name, market), hours)?,
            network,
        };
        if case.limits.floor >= case.limits.cap {
            return Err(market.refusal("minimum_bid_price", "expected a price below maximum_bid_price"));
        }

        for (other, market) in markets.iter().filter(|(other, _)| other != name) {
            if case.is_zonal() && redispatch.is_some_and(|(own, _)| own == other) {
                import.left_out.push(format!(
                    "the bids, payment rule and backup plants of the market {other}: redispatch is at cost, and sheds load as a last resort"
                ));
            } else {
                import.inputs.warn(
                    &market.place,
                    format_args!("the market {other} has no counterpart here, and is left out"),
                );
            }
        }
        warn_of_keys(import, name, market);
        case.add_market(import, market);
        Ok(case)
    }

    pub(super) fn is_zonal(&self) -> bool {
        self.network.is_some_and(|(_, zoning)| zoning != Zoning::Nodal)
    }

    fn add_market(&self, import: &mut Import, market: &Node) {
        let name = self.market;
        let pays_as_bid = match self.mechanism {
            Mechanism::PayAsClear => false,
            Mechanism::PayAsBid => true,
            _ => parameter(market, "pricing_mechanism") == Some("pay_as_bid"),
        };
        let pricing = match (self.is_zonal(), pays_as_bid) {
            (true, _) => "zonal",
            (false, true) => "pay_as_bid",
            (false, false) => "nodal",
        };
        if pays_as_bid && self.is_zonal() {
            import.inputs.warn(
                &market.place,
                format_args!("pay_as_bid in zones has no counterpart here; {name} pays the zones' prices"),
            );
        } else if self.mechanism == Mechanism::PayAsBid {
            import.inputs.warn(
                &market.place,
                format_args!(
                    "under pay_as_bid ASSUME reports the mean of the accepted offers as the price of {name}; here each offer is paid the same, but prices.csv has the dearest, which is ASSUME's max_price"
                ),
            );
        }

        let mut day_ahead =
            |key: &str, value: toml::Value| set(&mut import.scenario, &["market", "day_ahead", key], value);
        day_ahead("pricing", pricing.into());
        day_ahead("price_floor", self.limits.floor.0.into());
        day_ahead("price_cap", self.limits.cap.0.into());
        let is_merit_order = matches!(self.mechanism, Mechanism::PayAsClear | Mechanism::PayAsBid);
        if is_merit_order {
            day_ahead("price_rule", "highest_accepted_offer".into());
        }
        set(&mut import.scenario, &["market", "real_time", "enabled"], false);
        import.taken.push(format!(
            "the market {name}, as the day-ahead market with {pricing} pricing{}{}",
            if is_merit_order { " at the highest accepted offer" } else { "" },
            if self.is_zonal() { " and redispatch at cost" } else { "" }
        ));
    }
}
