//! Buses that are given by name.

use crate::sandbox::{Sandbox, assert_all_near, hours, select};

fn sandbox(buses: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("buses.csv", buses).write("demand.csv", hours("Harbour [MW]", 24, |_| 80.0));
    sandbox.write("branches.csv", "from_bus,to_bus,reactance_pu,limit_mw\nHill,harbour,0.1,50\n");
    sandbox.write("units.csv", "unit,bus,max_mw,cost_linear\na,Hill,100,10\nb,9,100,40\n");
    let scenario = "simulation.days = 1\nnetwork = { buses = 'buses.csv', branches = 'branches.csv', units = 'units.csv' }\n\
                    demand.file = 'demand.csv'\ndemand_bid = [{ name = 'mill', bus = 'Hill', mw = 5, price = 20 }]";
    sandbox.write("scenario.toml", scenario);
    sandbox
}

#[test]
fn a_name_serves_in_tables_keys_and_headers() {
    let sandbox = sandbox("bus,name\n4,Hill\n9,Harbour\n");
    sandbox.summary("run .");
    let dispatch = sandbox.table("dispatch");
    assert_all_near(&select(&dispatch, "market=day_ahead,hour=1,bus=4", "mw"), &[55.0, -5.0]);
    assert_all_near(&select(&dispatch, "market=day_ahead,hour=1,bus=9", "mw"), &[30.0, -80.0]);
    sandbox.refuse("run . --set demand_bid.mill.bus=Hil", &["demand_bid.mill.bus", "did you mean \"Hill\""]);
}

#[test]
fn a_name_that_could_mean_two_buses_is_refused() {
    sandbox("bus,name\n4,Hill\n5,Hill\n9,Harbour\n").refuse("run .", &["branches.csv:2", "several buses"]);
    sandbox("bus,name\n4,9\n9,Harbour\n").refuse("run .", &["buses.csv:2", "number of a bus"]);
}
