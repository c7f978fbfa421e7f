//! Draws the power system and the rules of its markets.

use super::draft::Dimension::{Impedance, Money, Power, Price, Pure, Slope};
use super::draft::Draft;

pub const DAYS: usize = 2;
pub const PRICE_FLOOR: f64 = -100.0;
pub const PRICE_CAP: f64 = 1000.0;
pub const UNITS: &str = "units.csv";
const BUSES: &str = "buses.csv";
const BRANCHES: &str = "branches.csv";

pub fn calendar_and_limits(draft: &mut Draft, seed: u64) {
    draft.set("simulation", format!("{{ days = {DAYS}, seed = {seed}, start = 2024-03-04 }}"));
    draft.set("market.day_ahead.price_floor", draft.figure(Price, PRICE_FLOOR));
    draft.set("market.day_ahead.price_cap", draft.figure(Price, PRICE_CAP));
}

pub fn given_prices(draft: &mut Draft) {
    draft.set("prices.file", "'prices.csv'");
    for hour in 0..24 * DAYS {
        draft.row("prices.csv", hour).set("hour", hour + 1);
        draft.draw_cell(("prices.csv", hour), "price", Price, [-10.0, 90.0]);
    }
}

/// One bus with four units of three firms. Demand follows the synthetic climate, and may pass their capacity.
pub fn generators(draft: &mut Draft) {
    draft.set("network.buses", format!("'{BUSES}'"));
    draft.set("network.units", format!("'{UNITS}'"));
    draft.row(BUSES, 0).set("bus", 1);
    draft.draw_cell((BUSES, 0), "load_mw", Power, [90.0, 230.0]);
    draft.free_firms = vec!["A", "B", "C"];
    for (unit, firm) in ["A", "B", "C", "A"].into_iter().enumerate() {
        draft.row(UNITS, unit).set("unit", format!("g{}", unit + 1)).set("firm", firm).set("bus", 1);
        draft.draw_cell((UNITS, unit), "max_mw", Power, [40.0, 90.0]);
        draft.draw_cell((UNITS, unit), "cost_linear", Price, [10.0, 60.0]);
        if draft.chance(50) {
            draft.draw_cell((UNITS, unit), "cost_quadratic", Slope, [0.01, 0.1]);
        }
    }
}

/// Spreads the load and the units over a line or a ring of three buses.
pub fn network(draft: &mut Draft) {
    draft.set("network.branches", format!("'{BRANCHES}'"));
    for bus in 0..3 {
        draft.row(BUSES, bus).set("bus", bus + 1);
        draft.draw_cell((BUSES, bus), "load_mw", Power, [20.0, 80.0]);
    }
    for branch in 0..draft.pick(&[2, 3, 3]) {
        draft.row(BRANCHES, branch).set("from_bus", branch + 1).set("to_bus", (branch + 1) % 3 + 1);
        draft.draw_cell((BRANCHES, branch), "reactance_pu", Impedance, [0.03, 0.12]);
        draft.draw_cell((BRANCHES, branch), "limit_mw", Power, [20.0, 90.0]);
    }
    for unit in 0..draft.rows(UNITS).len() {
        let bus = draft.bus();
        draft.row(UNITS, unit).set("bus", bus);
    }
}

pub fn dc_link(draft: &mut Draft) {
    draft.set("network.links", "'links.csv'");
    draft.row("links.csv", 0).set("from_bus", 1).set("to_bus", 3);
    draft.draw_cell(("links.csv", 0), "max_mw", Power, [5.0, 30.0]);
}

pub fn zonal_pricing(draft: &mut Draft) {
    draft.set("market.day_ahead.pricing", "'zonal'");
    for (bus, zone) in draft.pick(&[["n", "n", "s"], ["n", "m", "s"]]).into_iter().enumerate() {
        draft.row(BUSES, bus).set("zone", zone);
    }
    if draft.chance(50) {
        draft.add("transfer", "from = 'n', to = 's', limit_mw = <Power 5 60>");
    }
}

/// The search runs to its end, so that two runs cannot differ by their gaps.
pub fn commitment(draft: &mut Draft) {
    draft.set("market.day_ahead.commitment", "'optimal'");
    draft.set("market.day_ahead.look_ahead_hours", 3);
    draft.set("solver.commitment_gap", 0);
    draft.set("solver.commitment_nodes", 2000);
    for unit in 0..3 {
        draft.draw_cell((UNITS, unit), "min_mw", Power, [5.0, 25.0]);
        draft.draw_cell((UNITS, unit), "cost_no_load", Money, [10.0, 120.0]);
        draft.draw_cell((UNITS, unit), "cost_start", Money, [20.0, 600.0]);
        let (ramp_mw, up, down) =
            (draft.between(Power, 8.0, 50.0), draft.pick(&[1, 3, 5]), draft.pick(&[1, 2, 4]));
        let row = draft.row(UNITS, unit);
        row.set("ramp_up_mw", ramp_mw).set("ramp_down_mw", ramp_mw);
        row.set("min_up_hours", up).set("min_down_hours", down);
    }
}

pub fn sequential_commitment(draft: &mut Draft) {
    draft.set("market.day_ahead.commitment", "'sequential'");
    for unit in 0..3 {
        draft.draw_cell((UNITS, unit), "ramp_up_mw", Power, [8.0, 50.0]);
        draft.draw_cell((UNITS, unit), "initial_mw", Power, [0.0, 30.0]);
    }
}

pub fn fuels_and_carbon(draft: &mut Draft) {
    draft.set("fuels.gas", "{ price = <Price 1 4>, emission_factor = 0.05 }");
    draft.set("carbon.price", "<Price 5 40>");
    draft.row(UNITS, 1).set("fuel", "gas");
    draft.draw_cell((UNITS, 1), "heat_rate", Pure, [6.0, 10.0]);
    draft.draw_cell((UNITS, 2), "emission_rate", Pure, [0.2, 0.9]);
}

pub fn wind_farm(draft: &mut Draft) {
    draft.row(UNITS, 3).set("profile", "wind");
    draft.draw_cell((UNITS, 3), "cost_linear", Price, [-8.0, 3.0]);
    draft.draw_cell((UNITS, 3), "max_mw", Power, [60.0, 200.0]);
}

pub fn outages(draft: &mut Draft) {
    draft.row(UNITS, 0).set("forced_outage_rate", 0.25).set("repair_hours", 5);
    if draft.has("network") {
        draft.row(BRANCHES, 0).set("forced_outage_rate", 0.15).set("repair_hours", 4);
    }
}

pub fn forecast_errors(draft: &mut Draft) {
    draft.set("demand.forecast_error", 0.08);
    if draft.has("wind farm") || draft.has("vpp") {
        draft.set("profiles.wind.forecast_error", 0.25);
    }
}

pub fn capacity_market(draft: &mut Draft) {
    draft.set("market.capacity.period_days", 1);
    draft.set("reliability.max_samples", 2048);
    if draft.chance(50) {
        let curve = "[{ share = 0.7, price = <Price 200 300> }, { share = 1.3, price = 0 }]";
        draft.set("market.capacity.demand_curve", curve);
    } else {
        draft.set("market.capacity.price_cap", "<Price 200 300>");
    }
    for unit in 0..draft.rows(UNITS).len() {
        draft.draw_cell((UNITS, unit), "capacity_offer", Price, [30.0, 150.0]);
    }
}

pub fn reactive_market(draft: &mut Draft) {
    draft.set("market.reactive.offers", "'offers.csv'");
    let (basis, availability) = draft.pick(&[("'per_mvar'", Price), ("'flat'", Money)]);
    draft.set("market.reactive.availability_basis", basis);
    for branch in 0..draft.rows(BRANCHES).len() {
        draft.draw_cell((BRANCHES, branch), "resistance_pu", Impedance, [0.002, 0.01]);
        draft.draw_cell((BRANCHES, branch), "charging_pu", Power, [0.0, 0.02]);
    }
    for bus in 0..draft.rows(BUSES).len() {
        draft.draw_cell((BUSES, bus), "load_mvar", Power, [5.0, 20.0]);
    }
    for unit in 0..draft.rows(UNITS).len() {
        draft.draw_cell((UNITS, unit), "min_mvar", Power, [-25.0, -10.0]);
        draft.draw_cell((UNITS, unit), "max_mvar", Power, [20.0, 45.0]);
        let offer = ("offers.csv", unit);
        draft.row(offer.0, unit).set("unit", format!("g{}", unit + 1));
        draft.draw_cell(offer, "availability", availability, [0.05, 0.2]);
        draft.draw_cell(offer, "absorb", Price, [0.3, 0.6]);
        draft.draw_cell(offer, "inject", Price, [0.4, 0.9]);
        draft.draw_cell(offer, "opportunity", Slope, [0.01, 0.04]);
    }
}
