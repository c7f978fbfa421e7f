//! Mixed features: retailers that compete for segments of consumers.

use super::draft::Draft;
use super::features::{Conflict, Feature, always, pays};

pub const FEATURES: &[Feature] = &[Feature {
    name: "segments",
    percent: 25,
    fits: always,
    add: segments,
    shows_in: |day| pays(day, "retail_hedge") && day.segments.iter().any(|row| row.shifted_mwh > 0.0),
}];

pub const CONFLICTS: &[Conflict] =
    &[Conflict { features: ["segments", "capacity market"], words: ["segment", "capacity market"] }];

fn segments(draft: &mut Draft) {
    let bus = draft.bus();
    for keys in [
        "name = 'steady', hedge_share = 0.6, cost_per_mwh = <Price 1 3>, call_price = <Price 20 45>",
        "name = 'nightly', tariff = 'time_of_use', capital = <Money 10 900>, call_price = <Price 46 70>",
    ] {
        let terms = "incentive_dr = <Price 30 60>, retail_capacity_price = <Price 80 140>";
        draft.add("retailer", &format!("{keys}, bus = {bus}, {terms}"));
    }
    let sensitivity = 0.2 / draft.units.price;
    let keys = format!(
        "name = 'homes', demand_mw = <Power 6 14>, price_sensitivity = {sensitivity}, shift_share = 0.1, \
         shift_price_gap = <Price 10 40>, rebound_share = 0.5, \
         dr = {{ max_mw = <Power 1 2>, cost = <Price 5 25>, elasticity = 2 }}"
    );
    draft.add("segment", &keys);
    draft.set("retail", "{ review_days = 1, forward_premium = <Price 1 2> }");
    if draft.has("coalition") {
        draft.set("coalitions.groups", "[['plant', 'pool'], ['steady', 'nightly']]");
    }
}
