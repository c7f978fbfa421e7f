//! The defaults and rules of ASSUME that `import assume` follows, each on a small case worked by hand.

use crate::sandbox::{Sandbox, assert_all_near, select};

const NAIVE: &str = "powerplant_energy_naive";
const NODAL: &str =
    "market_mechanism: nodal_clearing, param_dict: { network_path: ., zones_identifier: area }";
const ZONAL: &str = "market_mechanism: complex_clearing, param_dict: { network_path: . }";

/// One day of an hourly market. Lignite offers 80 MW at 12, and oil 80 MW at 90.
struct Case(Sandbox);

impl Case {
    /// `market` holds further keys of the market, and the city's demand repeats through the day.
    fn new(market: &str, demand_mw: &[f64]) -> Self {
        let case = Self(Sandbox::new());
        case.market(&format!("products: [{{ duration: 1h, count: 1, first_delivery: 1h }}], {market}"))
            .plants("", "", "")
            .write("fuel_prices_df", "fuel,lignite,oil\nprice,6,36\n")
            .write("demand_units", "name,bidding_EOM\ncity,demand_energy_naive\n")
            .series("demand_df", &[("city", demand_mw)]);
        case
    }

    fn market(&self, keys: &str) -> &Self {
        let dates = "start_date: 2025-05-31 23:00\n  end_date: 2025-06-02 00:00\n  time_step: 1h";
        self.0
            .write("in/config.yaml", format!("base:\n  {dates}\n  markets_config:\n    EOM: {{ {keys} }}\n"));
        self
    }

    fn write(&self, table: &str, text: &str) -> &Self {
        self.0.write(&format!("in/{table}.csv"), text);
        self
    }

    /// The two plants with further columns, each of which starts with a comma.
    fn plants(&self, columns: &str, lignite: &str, oil: &str) -> &Self {
        let header = format!("name,bidding_EOM,fuel_type,max_power,efficiency{columns}");
        let rows = format!("pit,{NAIVE},lignite,80,0.5{lignite}\njet,{NAIVE},oil,80,0.4{oil}");
        self.write("powerplant_units", &format!("{header}\n{rows}\n"))
    }

    fn series(&self, table: &str, columns: &[(&str, &[f64])]) -> &Self {
        let mut text = columns.iter().fold("datetime".to_owned(), |text, (name, _)| format!("{text},{name}"));
        for hour in 0..24 {
            text += &format!("\n2025-06-01 {hour:02}:00");
            text.extend(columns.iter().map(|(_, values)| format!(",{}", values[hour % values.len()])));
        }
        self.write(table, &text)
    }

    /// The city and the oil plant are at the first bus, and the lignite at the second.
    fn network(&self, lines: &str) -> &Self {
        self.plants(",node", ",east", ",west")
            .write("demand_units", "name,bidding_EOM,node\ncity,demand_energy_naive,west\n")
            .write("buses", "name,v_nom,area\nwest,220,one\neast,220,one\n")
            .write("lines", lines)
    }

    /// Imports and runs the case, and checks the first prices at its first bus and some warnings.
    #[track_caller]
    fn gives(&self, prices: &[f64], warnings: &[&str]) {
        let said = self.0.succeed("import assume in --out imported --force").stderr;
        assert!(warnings.iter().all(|part| said.contains(part)), "expected {warnings:?} in {said}");
        assert!(!warnings.is_empty() || said.is_empty(), "expected no warning: {said}");
        self.0.summary("run imported");
        assert_all_near(&select(&self.0.table("prices"), "bus=1", "lmp")[..prices.len()], prices);
    }
}

#[test]
fn demand_bids_3000_under_a_higher_cap_and_the_floor_is_minus_3000() {
    let case = Case::new("maximum_bid_price: 8000", &[50.0, 100.0]);
    case.plants(",additional_cost", ",-1012", ",3410").gives(&[-1000.0, -1000.0], &[]);
    case.plants(",additional_cost", ",-5000", ",2900").gives(&[-3000.0, 2990.0], &[]);
}

#[test]
fn only_complex_clearing_lets_a_buyer_set_the_price() {
    for (mechanism, prices) in [("pay_as_clear", [12.0, 90.0]), ("complex_clearing", [44.0, 3000.0])] {
        Case::new(&format!("market_mechanism: {mechanism}"), &[0.0])
            .write("demand_units", "name,bidding_EOM,price\ncity,naive_eom,3000\nmill,naive_eom,44\n")
            .series("demand_df", &[("city", &[60.0, 200.0]), ("mill", &[45.0])])
            .gives(&prices, &[]);
    }
}

#[test]
fn an_empty_cell_is_zero_and_demand_without_a_series_asks_for_nothing() {
    Case::new("", &[0.0])
        .write(
            "demand_units",
            "name,bidding_EOM,price\ncity,naive_eom,3000\nmill,naive_eom,\nport,naive_eom,3000\n",
        )
        .series("demand_df", &[("city", &[60.0, 100.0]), ("mill", &[45.0])])
        .write("exchange_units", "name,bidding_EOM,price_export\nsea,exchange_energy_naive,\n")
        .series("exchanges_df", &[("sea_import", &[0.0]), ("sea_export", &[50.0])])
        .gives(
            &[12.0, 90.0],
            &["demand_units.csv:3: price is empty", "port has no column", "price_export is empty"],
        );
}

#[test]
fn offers_and_bids_are_each_cut_to_the_greatest_volume() {
    // The cut to 55 MW comes after availability, so lignite has 55 MW in the first hour and 48 in the third.
    Case::new("maximum_bid_volume: 55", &[0.0])
        .write("demand_units", "name,bidding_EOM\ncity,naive_eom\nmill,naive_eom\n")
        .series("demand_df", &[("city", &[300.0, 40.0, 50.0]), ("mill", &[0.0, 20.0, 0.0])])
        .series("availability_df", &[("pit", &[0.9, 1.0, 0.6])])
        .gives(&[12.0, 90.0, 90.0], &["pit, jet, city", "maximum_bid_volume of 55"]);
    Case::new("maximum_bid_volume: 1e12", &[70.0]).gives(&[12.0], &[]);
}

#[test]
fn columns_that_assume_passes_over_are_named_and_change_nothing() {
    Case::new("", &[10.0])
        .plants(",fixed_cost,variable_cost", ",5,1", ",5,1")
        .write("demand_units", "name,bidding_EOM,max_power,elasticity_model,max_price,num_bids\ncity,naive_eom,,,,\nmill,elastic_demand,100,linear,20,2\n")
        .gives(&[90.0], &["fixed_cost is left out", "variable_cost is left out", "max_price is left out"]);
}

#[test]
fn fuels_cost_what_they_cost_in_assume() {
    let case = Case::new("", &[50.0, 100.0]);
    case.series("fuel_prices_df", &[("lignite", &[-4.0]), ("oil", &[36.0])]).gives(&[-8.0, 90.0], &[]);
    case.write("fuel_prices_df", "fuel,Lignite,oil\nprice,6,36\n")
        .gives(&[0.0, 90.0], &["powerplant_units.csv:2:", "costs nothing", "did you mean \"Lignite\"?"]);
    case.write(
        "powerplant_units",
        &format!("name,bidding_EOM,max_power,emission_factor\npit,{NAIVE},200,0.5\n"),
    )
    .write("fuel_prices_df", "fuel,others,co2\nprice,7,10\n")
    .gives(&[12.0], &["every efficiency is 1"]);
}

#[test]
fn a_plant_with_less_than_its_minimum_offers_nothing() {
    Case::new("", &[10.0])
        .plants(",min_power", ",40", ",0")
        .series("availability_df", &[("pit", &[0.5, 0.45, 1.0])])
        .gives(&[12.0, 90.0, 12.0], &[]);
}

#[test]
fn a_naive_plant_ramps_from_its_last_sale_or_within_an_auction_from_its_last_offer() {
    let case = Case::new("", &[5.0, 30.0, 40.0, 70.0, 70.0]);
    // Hour by hour lignite offers 20, 25, 45, 60 and 80 MW, and in one auction 20, 40, 60 and 80.
    case.plants(",ramp_up", ",20", ",").gives(&[12.0, 90.0, 12.0, 90.0, 12.0], &[]);
    case.market("products: [{ duration: 1h, count: 24, first_delivery: 1h }], opening_frequency: 24h")
        .gives(&[12.0; 5], &[]);
    case.write(
        "storage_units",
        "name,bidding_EOM,max_power_charge,max_power_discharge,capacity\nlake,flexable_eom_storage,0,0,1\n",
    )
    .gives(&[12.0; 5], &["pit: ramp_up and min_down_time", "storage"]);
}

#[test]
fn a_plant_that_bids_after_its_dispatch_ramps_from_its_minimum_if_it_sold_less() {
    for (open, price) in [("15min", 90.0), ("45min", 12.0), ("1h", 12.0)] {
        Case::new(&format!("opening_duration: {open}"), &[5.0, 40.0])
            .plants(",min_power,ramp_up,ramp_down", ",20,25,25", ",,,")
            .gives(&[12.0, price], &[]);
    }
}

#[test]
fn min_down_time_counts_from_the_start_and_only_beside_a_ramp() {
    // The case starts an hour before midnight, so lignite has been off for three hours at 02:00.
    let case = Case::new("", &[30.0]);
    case.plants(",ramp_up,min_down_time", ",80,3", ",0,5").gives(&[90.0, 90.0, 12.0], &[]);
    case.plants(",ramp_up,min_down_time", ",0,3", ",0,5").gives(&[12.0], &[]);
}

#[test]
fn nodal_clearing_ignores_zones_and_inactive_lines_and_complex_clearing_uses_those_lines() {
    let lines = "name,bus0,bus1,s_nom,x,active\nold,east,west,40,5,\nnew,east,west,40,5,False\n";
    Case::new(NODAL, &[30.0, 60.0]).network(lines).gives(&[12.0, 90.0], &[]);
    Case::new(ZONAL, &[30.0, 60.0]).network(lines).gives(&[12.0, 12.0], &["lines.csv:3:", "active is false"]);
}

#[test]
fn a_unit_without_a_known_bus_and_an_exchange_in_a_nodal_market_are_taken_with_a_warning() {
    let lines = "name,bus0,bus1,s_nom,x\nold,east,west,40,5\n";
    Case::new(ZONAL, &[60.0])
        .network(lines)
        .plants(",node", ",eats", ",west")
        .gives(&[12.0], &["the unit is at west", "did you mean \"east\"?"]);
    Case::new(NODAL, &[60.0])
        .network(lines)
        .write("exchange_units", "name,bidding_EOM,node\nsea,exchange_energy_naive,west\n")
        .series("exchanges_df", &[("sea_import", &[50.0]), ("sea_export", &[0.0])])
        .gives(&[12.0], &["no place for exchanges"]);
}

#[test]
fn a_date_is_taken_in_any_form_that_has_one_meaning() {
    let case = Case::new("", &[50.0]);
    let config = case.0.read("in/config.yaml");
    case.0.write("in/config.yaml", config.replace("2025-05-31", "31.05.2025"));
    case.gives(&[12.0], &[]);
    case.0.write("in/config.yaml", config.replace("2025-06-02", "02.06.2025"));
    case.0.refuse("import assume in", &["config.yaml:3:", "year first"]);
}

#[test]
fn rules_of_a_market_that_are_not_followed_are_named() {
    Case::new(
        "price_tick: 0.1, opening_frequency: 2h, end_date: 2025-06-01 12:00, market_mechanism: pay_as_bid",
        &[100.0],
    )
    .write("demand_units", "name,bidding_EOM\ncity,demand_energy_naive_otc\n")
    .gives(&[90.0], &["price_tick", "opening_frequency", "end_date", "max_price", "demand_energy_naive_otc"]);
}
