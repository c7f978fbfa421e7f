//! Mixed features: computed equilibria, the learners that converge, strategic stores, market-based redispatch and regret.

use gridbazaar::Day;

use super::actors::strategy;
use super::draft::Draft;
use super::features::{Feature, has_free_firm};

fn is_followed(day: &Day, strategy: &str) -> bool {
    let mut units = day.bids.iter().filter(|row| &*row.strategy == strategy);
    units.any(|unit| day.offers.iter().any(|row| row.actor == unit.actor))
}

fn learner(draft: &mut Draft, name: &str) {
    let actions = draft.pick(&["price", "quantity", "slope", "markup"]);
    let by_bus = draft.pick(&[true, false]);
    strategy(draft, &format!("'{name}', actions = '{actions}', by_bus = {by_bus}"));
}

pub const FEATURES: &[Feature] = &[
    Feature {
        name: "redispatch market",
        percent: 50,
        fits: |draft| draft.has("zonal pricing"),
        add: |draft| draft.set("market.day_ahead.redispatch", "'market'"),
        shows_in: |day| day.redispatch.iter().any(|row| row.price.is_some()),
    },
    Feature {
        name: "opportunity cost",
        percent: 70,
        fits: |draft| draft.has("redispatch market") && has_free_firm(draft),
        add: |draft| strategy(draft, "'opportunity_cost'"),
        shows_in: |day| is_followed(day, "opportunity_cost"),
    },
    Feature {
        name: "cournot",
        percent: 15,
        fits: has_free_firm,
        add: |draft| strategy(draft, "'cournot'"),
        shows_in: |day| is_followed(day, "cournot"),
    },
    Feature {
        name: "supply function",
        percent: 15,
        fits: has_free_firm,
        add: |draft| strategy(draft, "'supply_function'"),
        shows_in: |day| is_followed(day, "supply_function"),
    },
    Feature {
        name: "no regret",
        percent: 25,
        fits: has_free_firm,
        add: |draft| learner(draft, "no_regret"),
        shows_in: |day| {
            day.actions
                .iter()
                .any(|row| &*row.strategy == "no_regret" && row.profit != row.competitive_profit)
        },
    },
    Feature {
        name: "gradient",
        percent: 25,
        fits: has_free_firm,
        add: |draft| learner(draft, "gradient"),
        shows_in: |day| is_followed(day, "gradient"),
    },
    Feature {
        name: "strategic store",
        percent: 50,
        fits: |draft| draft.has("storage") && draft.has("generators"),
        add: |draft| {
            let strategy =
                draft.pick(&["'markup', withhold = 0.5", "'gradient'", "'random', actions = 'quantity'"]);
            draft.add("firm", &format!("name = 'store', bidding = {{ strategy = {strategy} }}"));
        },
        shows_in: |day| day.bids.iter().any(|row| &*row.actor == "store" && row.withheld_mw > 0.0),
    },
    Feature {
        name: "forced deviation",
        percent: 15,
        // The others may merge.
        fits: |draft| draft.free_firms.contains(&"A"),
        add: |draft| {
            let firm = "A";
            draft.free_firms.retain(|&other| other != firm);
            draft.add(
                "event",
                &format!(
                    "from_day = 2, firm = '{firm}', bidding = {{ strategy = 'random', actions = 'slope' }}"
                ),
            );
        },
        shows_in: |day| day.actions.iter().any(|row| row.output_slope.is_some()),
    },
    Feature {
        name: "regret",
        percent: 25,
        fits: |draft| draft.has("generators"),
        add: |_| {},
        shows_in: |day| day.regret.iter().any(|row| row.regret > 0.0),
    },
];
