//! Draws the firms' strategies, and the actors beside generators and loads.

use super::draft::Dimension::{Price, Pure};
use super::draft::{Draft, Units};
use crate::hydro_reservoir::Hydro;

/// Gives a strategy, with any further keys, to a firm that has none yet.
pub fn strategy(draft: &mut Draft, keys: &str) {
    let choices = draft.free_firms.clone();
    let firm = draft.pick(&choices);
    draft.free_firms.retain(|&other| other != firm);
    draft.add("firm", &format!("name = '{firm}', bidding = {{ strategy = {keys} }}"));
}

pub fn cartel(draft: &mut Draft) {
    draft.free_firms.retain(|&firm| firm == "C");
    let keys = draft.pick(&["'markup', markup = <Pure 0.1 0.8>", "'best_response'"]);
    draft.add("cartel", &format!("members = ['A', 'B'], bidding = {{ strategy = {keys} }}"));
}

pub const STORE_MWH: f64 = 40.0;
pub const STORE_MW: f64 = 12.0;
/// Of charging and of discharging, for the ISO's store and the VPP's battery alike.
pub const EFFICIENCIES: (f64, f64) = (0.9, 0.95);
pub const BATTERY_MWH: f64 = 8.0;
pub const BATTERY_MW: f64 = 3.0;

/// It starts half full.
fn store_keys(mwh: f64, mw: f64) -> String {
    format!(
        "max_mwh = <Power {mwh}>, initial_mwh = <Power {}>, charge_mw = <Power {mw}>, discharge_mw = <Power {mw}>, \
         charge_efficiency = {}, discharge_efficiency = {}, cost_throughput = <Price 0.1 1>",
        mwh / 2.0,
        EFFICIENCIES.0,
        EFFICIENCIES.1,
    )
}

pub fn storage(draft: &mut Draft) {
    draft.set("market.day_ahead.look_ahead_hours", 3);
    draft.add("storage", &format!("name = 'store', bus = <bus>, {}", store_keys(STORE_MWH, STORE_MW)));
}

pub fn demand_bid(draft: &mut Draft) {
    let keys =
        "name = 'smelter', bus = <bus>, mw = <Power 5 30>, price = <Price 45 90>, last_price = <Price 15 45>";
    draft.add("demand_bid", keys);
}

pub fn vpp(draft: &mut Draft) {
    let battery = format!("storage = [{{ name = 'battery', {} }}]", store_keys(BATTERY_MWH, BATTERY_MW));
    let engine = "dispatchable = [{ name = 'engine', min_mw = <Power 0.5 2>, max_mw = <Power 3 6>, \
                  cost_linear = <Price 15 45>, cost_quadratic = <Slope 0.5 3>, cost_no_load = <Money 1 8>, \
                  cost_start = <Money 2 20> }]";
    let asset = draft.pick(&[battery.as_str(), engine]);
    let turbine = "renewable = [{ name = 'turbine', max_mw = <Power 4 12>, profile = 'wind' }]";
    draft.add("vpp", &format!("name = 'plant', bus = <bus>, {turbine}, {asset}"));
}

/// Portfolios plan on three scenarios from a file, since the run's one past day would show no risk.
pub fn risk_aversion(draft: &mut Draft) {
    const FILE: &str = "outlook.csv";

    draft.set("risk", "{ alpha = 0.7, beta = <Pure 0.2 0.9> }");
    draft.set("outlook.file", format!("'{FILE}'"));
    draft.set("profiles.wind.synthetic", "'wind'");
    for row in 0..3 * 24 {
        let (scenario, hour) = (row / 24, row % 24 + 1);
        draft
            .row(FILE, row)
            .set("scenario", scenario + 1)
            .set("probability", [0.5, 0.3, 0.2][scenario])
            .set("hour", hour);
        draft.draw_cell((FILE, row), "price", Price, [10.0, 70.0]);
        draft.draw_cell((FILE, row), "wind", Pure, [0.0, 1.0]);
    }
}

pub fn aggregator(draft: &mut Draft) {
    let pump = "flexible_load = [{ name = 'pump', min_mw = <Power 0 1>, max_mw = <Power 4 8>, \
                min_daily_mwh = <Power 0 50>, utility_linear = <Price 40 70>, utility_quadratic = <Slope -4 -1> }]";
    let contract = "contract = [{ name = 'cut', mw = <Power 1 3>, price = <Price 20 60>, cost_call = <Money 1 10>, \
                    min_hours = 2, max_hours = 4, max_calls = 2 }]";
    draft.add("aggregator", &format!("name = 'pool', bus = <bus>, {pump}, {contract}"));
}

pub fn coalition(draft: &mut Draft) {
    let formation = draft.pick(&["fixed", "merge_split", "optimal"]);
    let allocation = draft.pick(&["shapley", "nucleolus", "proportional", "equal"]);
    draft.set("coalitions.formation", format!("'{formation}'"));
    draft.set("coalitions.allocation", format!("'{allocation}'"));
    draft.set("coalitions.groups", "[['plant', 'pool']]");
    if draft.chance(50) {
        draft.set("coalitions.cost_per_member", "<Money 0.1 2>");
    }
}

pub fn retailer(draft: &mut Draft) {
    // With a capacity market the retailer chooses its incentives.
    let incentives = if draft.has("capacity market") {
        ""
    } else {
        "incentive_dr = <Price 30 60>, incentive_ee = <Price 30 60>, "
    };
    let keys = format!(
        "name = 'retailer', bus = <bus>, call_price = <Price 20 70>, retail_capacity_price = <Price 80 140>, \
         {incentives}inattention_rate = 0.1, penalty_pass_through = 0.5, uncertainty.penalty = <Price 10 50>, \
         self_generation = {{ max_mw = <Power 1 3>, cost_linear = <Price 5 40>, cost_quadratic = <Slope 0.5 4> }}, \
         consumer = [{{ name = 'mill', demand_mw = <Power 6 14>, \
         dr = {{ max_mw = <Power 1 3>, cost = <Price 5 25>, elasticity = 2 }}, \
         ee = {{ max_mw = <Power 0.5 2>, cost = <Price 10 30>, elasticity = 3 }} }}]"
    );
    draft.add("retailer", &keys);
}

/// The example's reservoir, at the size of the other units.
pub fn hydro(draft: &Draft) -> Hydro {
    let Units { price, power } = draft.units;
    Hydro {
        bus: 1,
        turbine_mw: 25.0 * power,
        max_mwh: 1000.0 * power,
        base_inflow_mwh: 100.0 * power,
        melt_mwh_per_c: 20.0 * power,
        scarce_water_value: 27.0 * price,
        water_fee: 0.9 * price,
        markup: 0.7,
    }
}
