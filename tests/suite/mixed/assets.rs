//! Mixed features: what portfolios hold, and how they answer and move prices.

use super::draft::Draft;
use super::features::{Conflict, Feature, pays, runs};

pub const FEATURES: &[Feature] = &[
    Feature {
        name: "fleet and heat pump",
        percent: 15,
        fits: plans_on_history,
        add: estate,
        shows_in: |day| runs(day, "cars") && runs(day, "heating"),
    },
    Feature {
        name: "feeder",
        percent: 60,
        fits: |draft| draft.has("fleet and heat pump"),
        add: |draft| draft.add("feeder", "name = 'north', limit_mw = <Power 3 5>, owners = ['estate']"),
        shows_in: |day| runs(day, "homes"),
    },
    Feature {
        name: "grid fee",
        percent: 60,
        fits: |draft| draft.has("fleet and heat pump"),
        add: |draft| draft.set("grid_fee", "{ import_per_mwh = <Price 5 30>, shared = true }"),
        shows_in: |day| pays(day, "grid_fee"),
    },
    Feature {
        name: "price maker",
        percent: 12,
        fits: |draft| draft.has("generators"),
        add: |draft| draft.add("vpp", &format!("name = 'giant', price_maker = true, bus = <bus>, {PLANT}")),
        shows_in: |day| runs(day, "works"),
    },
    Feature {
        name: "real-time offers",
        percent: 10,
        fits: |draft| !draft.has("commitment"),
        add: |draft| {
            draft.add("vpp", &format!("name = 'nimble', real_time_offers = true, bus = <bus>, {PEAKER}"))
        },
        shows_in: |day| runs(day, "peaker"),
    },
    Feature {
        name: "portfolios look ahead",
        percent: 25,
        fits: |draft| draft.has("vpp") || draft.has("fleet and heat pump"),
        add: |draft| draft.set("outlook.look_ahead_hours", 6),
        shows_in: |day| runs(day, "battery") || runs(day, "heating"),
    },
];
pub const CONFLICTS: &[Conflict] = &[
    Conflict {
        features: ["real-time offers", "real time off"],
        words: ["real_time_offers", "real time off"],
    },
    Conflict { features: ["real-time offers", "dual prices"], words: ["real_time_offers", "sell_factor"] },
];

const PEAKER: &str =
    "dispatchable = [{ name = 'peaker', max_mw = <Power 2 5>, cost_linear = <Price 15 45> }]";
const PLANT: &str = "dispatchable = [{ name = 'works', max_mw = <Power 20 40>, cost_linear = <Price 5 20> }]";

fn plans_on_history(draft: &Draft) -> bool {
    !draft.has("risk aversion")
}

fn estate(draft: &mut Draft) {
    let assets = "load = [{ name = 'homes', max_mw = <Power 1 2>, profile = 'wind' }], \
        ev_fleet = [{ name = 'cars', arrive_hour = 19, leave_hour = 6, energy_mwh = <Power 4 9>, charge_mw = <Power 1 2> }], \
        heat_pump = [{ name = 'heating', max_mw = <Power 2 3>, min_c = 20, max_c = 22, \
        loss_mw_per_c = <Power 0.05 0.1>, capacity_mwh_per_c = <Power 1 3> }]";
    draft.add("aggregator", &format!("name = 'estate', bus = <bus>, {assets}"));
}
