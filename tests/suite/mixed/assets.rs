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
];
pub const CONFLICTS: &[Conflict] = &[];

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
