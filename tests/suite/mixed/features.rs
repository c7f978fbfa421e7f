//! The features that are mixed: how often each is drawn, and how it shows in the results.

use gridbazaar::{Day, Market};

use super::draft::{Draft, Units};
use super::{
    actors, assets, equilibrium, fleet, observed, order_books, outlooks, ownership, pooling, retail_market,
    system,
};

pub struct Feature {
    pub name: &'static str,
    /// How often it is drawn, of the times that it `fits`.
    pub percent: usize,
    /// Whether the features before it have given it something to act on.
    pub fits: fn(&Draft) -> bool,
    pub add: fn(&mut Draft),
    /// Whether it had an effect on a day.
    pub shows_in: fn(&Day) -> bool,
}

/// Features that do not go together, and the words by which `check` must name them.
pub struct Conflict {
    pub features: [&'static str; 2],
    pub words: [&'static str; 2],
}

const CONFLICTS: &[Conflict] = &[
    Conflict { features: ["given prices", "reserve"], words: ["prices", "reserve"] },
    Conflict { features: ["given prices", "pay as bid"], words: ["prices", "pricing"] },
    Conflict { features: ["given prices", "capacity market"], words: ["prices", "capacity market"] },
    Conflict { features: ["given prices", "highest accepted offer"], words: ["prices", "price_rule"] },
    Conflict { features: ["sequential commitment", "storage"], words: ["sequential", "storage"] },
    Conflict { features: ["sequential commitment", "reserve"], words: ["sequential", "reserve"] },
    Conflict { features: ["offer curves", "real time off"], words: ["offer", "real time"] },
];

fn all_conflicts() -> impl Iterator<Item = &'static Conflict> {
    [
        CONFLICTS,
        ownership::CONFLICTS,
        assets::CONFLICTS,
        outlooks::CONFLICTS,
        pooling::CONFLICTS,
        retail_market::CONFLICTS,
        fleet::CONFLICTS,
        order_books::CONFLICTS,
        observed::CONFLICTS,
    ]
    .into_iter()
    .flatten()
}

pub fn conflicts(draft: &Draft) -> Vec<&'static Conflict> {
    all_conflicts().filter(|conflict| conflict.features.iter().all(|name| draft.has(name))).collect()
}

/// In the order in which they are drawn.
pub fn all() -> impl Iterator<Item = &'static Feature> {
    usual().chain(drawn_apart())
}

/// Each of these has dice of its own, so that a new one leaves the draws of all the others as they were.
fn drawn_apart() -> impl Iterator<Item = &'static Feature> {
    [fleet::FEATURES, order_books::FEATURES, observed::FEATURES].into_iter().flatten()
}

fn usual() -> impl Iterator<Item = &'static Feature> {
    [
        FEATURES,
        equilibrium::FEATURES,
        ownership::FEATURES,
        assets::FEATURES,
        outlooks::FEATURES,
        pooling::FEATURES,
        retail_market::FEATURES,
        LAST,
    ]
    .into_iter()
    .flatten()
}

pub fn draw(seed: u64, units: Units) -> Draft {
    let mut draft = Draft::new(seed, units);
    system::calendar_and_limits(&mut draft, seed);
    let try_feature = |draft: &mut Draft, feature: &Feature| {
        if (feature.fits)(draft) && draft.chance(feature.percent) {
            (feature.add)(draft);
            draft.features.push(feature.name);
        }
    };
    usual().for_each(|feature| try_feature(&mut draft, feature));
    draft.set("monitor.regret", draft.has("regret"));
    // With given prices nobody would trade otherwise.
    if draft.has("given prices") && !draft.has("demand bid") {
        actors::demand_bid(&mut draft);
    }
    for feature in drawn_apart() {
        draft.reseed(feature.name.bytes().fold(seed, |seed, byte| seed.wrapping_mul(257) ^ u64::from(byte)));
        // The program that names a conflict does not know a registered strategy.
        let clashes = |conflict: &Conflict| {
            conflict.features.contains(&feature.name)
                && conflict.features.iter().all(|&name| name == feature.name || draft.has(name))
        };
        if !(draft.has("registered strategy") && all_conflicts().any(clashes)) {
            try_feature(&mut draft, feature);
        }
    }
    draft
}

pub fn always(_: &Draft) -> bool {
    true
}

pub fn has_generators(draft: &Draft) -> bool {
    draft.has("generators")
}

pub fn has_free_firm(draft: &Draft) -> bool {
    !draft.free_firms.is_empty()
}

pub fn pays(day: &Day, item: &str) -> bool {
    day.ledger.iter().any(|row| row.item == item)
}

fn marks_up(day: &Day, strategy: &str) -> bool {
    day.bids.iter().any(|row| &*row.strategy == strategy && row.markup.is_some_and(|markup| markup > 0.0))
}

pub fn runs(day: &Day, asset: &str) -> bool {
    day.schedules.iter().any(|row| &*row.asset == asset && row.mw != 0.0)
}

fn mitigates(day: &Day, rule: &str) -> bool {
    day.mitigation.iter().any(|row| row.rule == rule)
}

/// Whether an actor's real-time injection differs from its day-ahead one in a way that `is_sought`.
pub fn deviates(day: &Day, actor: &str, is_sought: fn(f64, f64) -> bool) -> bool {
    let injections = |market: Market| {
        let rows = day.dispatch.iter().filter(move |row| row.market == market && &*row.actor == actor);
        rows.filter(|row| !["shed", "spill"].contains(&row.kind)).map(|row| row.mw)
    };
    injections(Market::DayAhead)
        .zip(injections(Market::RealTime))
        .any(|(planned, real)| is_sought(planned, real))
}

const FEATURES: &[Feature] = &[
    Feature {
        name: "given prices",
        percent: 15,
        fits: always,
        add: system::given_prices,
        shows_in: |day| day.ledger.iter().any(|row| &*row.payee == "market"),
    },
    Feature {
        name: "generators",
        percent: 100,
        fits: |draft| !draft.has("given prices"),
        add: system::generators,
        shows_in: |day| day.production.iter().any(|row| row.mwh > 0.0),
    },
    Feature {
        name: "network",
        percent: 70,
        fits: has_generators,
        add: system::network,
        shows_in: |day| day.flows.iter().any(|row| row.shadow_price > 0.0),
    },
    Feature {
        name: "dc link",
        percent: 25,
        fits: |draft| draft.has("network"),
        add: system::dc_link,
        shows_in: |day| day.flows.iter().any(|row| &*row.branch == "dc1" && row.mw != 0.0),
    },
    Feature {
        name: "zonal pricing",
        percent: 35,
        fits: |draft| draft.has("network"),
        add: system::zonal_pricing,
        shows_in: |day| !day.redispatch.is_empty(),
    },
    Feature {
        name: "pay as bid",
        percent: 20,
        fits: |draft| !draft.has("zonal pricing"),
        add: |draft| draft.set("market.day_ahead.pricing", "'pay_as_bid'"),
        shows_in: |day| pays(day, "pay_as_bid_saving"),
    },
    Feature {
        name: "real time off",
        percent: 25,
        fits: always,
        add: |draft| draft.set("market.real_time.enabled", false),
        shows_in: |day| day.prices.iter().all(|row| row.market == Market::DayAhead),
    },
    Feature {
        name: "commitment",
        percent: 30,
        fits: has_generators,
        add: system::commitment,
        shows_in: |day| pays(day, "make_whole"),
    },
    Feature {
        name: "sequential commitment",
        percent: 12,
        fits: |draft| has_generators(draft) && !draft.has("commitment"),
        add: system::sequential_commitment,
        shows_in: |day| day.commitments.iter().any(|row| row.on == 0),
    },
    Feature {
        name: "highest accepted offer",
        percent: 25,
        fits: |draft| !draft.has("network"),
        add: |draft| draft.set("market.day_ahead.price_rule", "'highest_accepted_offer'"),
        shows_in: |day| {
            let sheds = |hour: u32| {
                day.dispatch
                    .iter()
                    .any(|row| row.kind == "shed" && row.market == Market::DayAhead && row.hour == hour)
            };
            day.prices
                .iter()
                .any(|row| row.market == Market::DayAhead && sheds(row.hour) && row.lmp < system::PRICE_CAP)
        },
    },
    Feature {
        name: "reserve",
        percent: 25,
        fits: always,
        add: |draft| draft.set("market.day_ahead.reserve", "<Power 10 50>"),
        shows_in: |day| pays(day, "reserve"),
    },
    Feature {
        name: "storage",
        percent: 30,
        fits: always,
        add: actors::storage,
        shows_in: |day| day.storage.iter().any(|row| row.discharge_mw > 1.0),
    },
    Feature {
        name: "fuels and carbon",
        percent: 35,
        fits: has_generators,
        add: system::fuels_and_carbon,
        shows_in: |day| day.production.iter().any(|row| row.fuel_used > 0.0 && row.emissions_t > 0.0),
    },
    Feature {
        name: "wind farm",
        percent: 35,
        fits: has_generators,
        add: system::wind_farm,
        shows_in: |day| day.production.iter().any(|row| row.curtailed_mwh > 0.0),
    },
    Feature {
        name: "demand bid",
        percent: 30,
        fits: always,
        add: actors::demand_bid,
        shows_in: |day| day.profits.iter().any(|row| &*row.actor == "smelter" && row.profit > 0.0),
    },
    Feature {
        name: "cartel",
        percent: 15,
        fits: has_generators,
        add: actors::cartel,
        shows_in: |day| day.coalitions.iter().any(|row| &*row.coalition == "A+B" && row.surplus != 0.0),
    },
    Feature {
        name: "best response",
        percent: 25,
        fits: has_free_firm,
        add: |draft| actors::strategy(draft, "'best_response'"),
        shows_in: |day| marks_up(day, "best_response"),
    },
    Feature {
        name: "markup",
        percent: 30,
        fits: has_free_firm,
        add: |draft| actors::strategy(draft, "'markup', markup = <Pure 0.1 1.5>"),
        shows_in: |day| marks_up(day, "markup"),
    },
    Feature {
        name: "withholding",
        percent: 15,
        fits: has_free_firm,
        add: |draft| actors::strategy(draft, "'markup', withhold = <Pure 0.1 0.5>"),
        shows_in: |day| day.bids.iter().any(|row| &*row.strategy == "markup" && row.withheld_mw > 0.0),
    },
    Feature {
        name: "random",
        percent: 15,
        fits: has_free_firm,
        add: |draft| actors::strategy(draft, "'random'"),
        shows_in: |day| marks_up(day, "random"),
    },
    Feature {
        name: "roth erev",
        percent: 20,
        fits: has_free_firm,
        add: |draft| actors::strategy(draft, "'roth_erev'"),
        shows_in: |day| marks_up(day, "roth_erev"),
    },
    Feature {
        name: "q learning",
        percent: 20,
        fits: has_free_firm,
        add: |draft| actors::strategy(draft, "'q_learning'"),
        shows_in: |day| marks_up(day, "q_learning"),
    },
    Feature {
        name: "forward contracts",
        percent: 25,
        fits: has_generators,
        add: |draft| draft.set("bidding.forward_share", "<Pure 0.2 0.9>"),
        shows_in: |day| pays(day, "forward"),
    },
    Feature {
        name: "pivotal mitigation",
        percent: 20,
        fits: has_generators,
        add: |draft| draft.set("mitigation.rule", "'pivotal'"),
        shows_in: |day| mitigates(day, "pivotal"),
    },
    Feature {
        name: "conduct and impact",
        percent: 25,
        fits: |draft| has_generators(draft) && !draft.has("pivotal mitigation"),
        add: |draft| draft.set("mitigation.rule", "'conduct_impact'"),
        shows_in: |day| mitigates(day, "conduct_impact"),
    },
    Feature {
        name: "vpp",
        percent: 45,
        fits: always,
        add: actors::vpp,
        shows_in: |day| runs(day, "battery") || runs(day, "engine"),
    },
    Feature {
        name: "offer curves",
        percent: 25,
        fits: |draft| draft.has("vpp"),
        add: |draft| draft.extend_last("vpp", "offer = 'curve'"),
        shows_in: |day| day.day > 1 && runs(day, "turbine"),
    },
    Feature {
        name: "aggregator",
        percent: 45,
        fits: always,
        add: actors::aggregator,
        shows_in: |day| runs(day, "pump") && runs(day, "cut"),
    },
    Feature {
        name: "coalition",
        percent: 65,
        fits: |draft| draft.has("vpp") && draft.has("aggregator"),
        add: actors::coalition,
        shows_in: |day| pays(day, "coalition_share"),
    },
    Feature {
        name: "risk aversion",
        percent: 40,
        fits: |draft| draft.has("vpp"),
        add: actors::risk_aversion,
        shows_in: |day| runs(day, "turbine"),
    },
    Feature {
        name: "dual prices",
        percent: 50,
        fits: |draft| draft.has("vpp") && !draft.has("real time off"),
        add: |draft| {
            draft.set("market.real_time.sell_factor", "<Pure 0.6 0.9>");
            draft.set("market.real_time.buy_factor", "<Pure 1.1 1.4>");
        },
        shows_in: |day| pays(day, "imbalance"),
    },
    Feature {
        name: "outages",
        percent: 35,
        fits: has_generators,
        add: system::outages,
        shows_in: |day| deviates(day, "g1", |planned, real| planned > 0.0 && real == 0.0),
    },
    Feature {
        name: "forecast errors",
        percent: 50,
        fits: always,
        add: system::forecast_errors,
        shows_in: |day| deviates(day, "load1", |planned, real| planned != real),
    },
    Feature {
        name: "capacity market",
        percent: 22,
        fits: always,
        add: system::capacity_market,
        shows_in: |day| pays(day, "capacity"),
    },
    Feature {
        name: "reactive market",
        percent: 15,
        fits: has_generators,
        add: system::reactive_market,
        shows_in: |day| pays(day, "reactive_power"),
    },
    Feature {
        name: "retailer",
        percent: 35,
        fits: always,
        add: actors::retailer,
        shows_in: |day| day.consumers.iter().any(|row| row.programme == "dr" && row.delivered_mwh > 0.0),
    },
];

/// These look at the conflicts of all the others.
const LAST: &[Feature] = &[
    Feature {
        name: "registered strategy",
        percent: 25,
        // The program that names a conflict does not know this strategy.
        fits: |draft| has_free_firm(draft) && conflicts(draft).is_empty(),
        add: |draft| {
            actors::strategy(draft, "'climber', parameters = { markup = 0.1, step = <Pure 0.1 0.5> }")
        },
        shows_in: |day| marks_up(day, "climber"),
    },
    Feature {
        name: "plugin",
        percent: 25,
        fits: always,
        add: |_| {},
        shows_in: |day| pays(day, "water_fee"),
    },
];
