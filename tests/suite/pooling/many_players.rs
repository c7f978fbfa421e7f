//! The dual allocation, screening and the search for objections in a run.

use super::decisions::changes;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, select};

/// Steady generators and loads of these sizes, at a price of 50 and behind a shared grid fee of 30.
fn community(generators_mw: &[f64], loads_mw: &[f64], coalitions: &str) -> Sandbox {
    let generator = |(index, mw)| {
        format!("{{ name = \"g{index}\", dispatchable = [{{ name = \"a\", max_mw = {mw} }}] }},")
    };
    let load =
        |(index, mw)| format!("{{ name = \"l{index}\", load = [{{ name = \"a\", max_mw = {mw} }}] }},");
    let owners: String = generators_mw
        .iter()
        .enumerate()
        .map(generator)
        .chain(loads_mw.iter().enumerate().map(load))
        .collect();
    let more = format!(
        "grid_fee = {{ import_per_mwh = 30, shared = true }}\noutlook.validation_scenarios = 0\nvpp = [{owners}]\n[coalitions]\n{coalitions}"
    );
    Sandbox::one_bus("unit,max_mw,cost_linear\nmain,500,50\n", |_| 200.0, &more)
}

fn gains(sandbox: &Sandbox) -> Vec<f64> {
    sandbox
        .table("allocations")
        .iter()
        .map(|row| row.number("allocation") - row.number("standalone"))
        .collect()
}

#[test]
fn dual_prices_give_the_gain_to_the_scarce_side_and_lie_in_the_core() {
    // The group imports in every hour, so a MWh made within it is worth the price and the fee, and a MWh used costs both.
    let sandbox = community(
        &[1.0, 3.0],
        &[6.0, 4.0],
        "formation = \"fixed\"\ngroups = [[\"g0\", \"g1\", \"l0\", \"l1\"]]\nallocation = \"dual\"",
    );
    sandbox.summary("run . --days 1");
    assert_all_near(&gains(&sandbox), &[720.0, 2160.0, 0.0, 0.0]);
    assert_eq!(sandbox.table("stability")[0].text("in_core"), "true");
    // Fees of 240 in all are borne in proportion to those gains.
    sandbox.summary("run . --days 1 --set coalitions.cost_per_member=60");
    assert_all_near(&gains(&sandbox), &[660.0, 1980.0, 0.0, 0.0]);
}

#[test]
fn the_most_aggrieved_subgroup_of_fourteen_is_found_by_search() {
    // Equal shares give each of the 14 a part of 2880. The generator and the one load that can take all its output would share it between two.
    let loads = [&[4.0][..], &[0.5; 12]].concat();
    let members: String = (0..13).map(|index| format!(", \"l{index}\"")).collect();
    let sandbox = community(
        &[4.0],
        &loads,
        &format!("formation = \"fixed\"\ngroups = [[\"g0\"{members}]]\nallocation = \"equal\""),
    );
    sandbox.summary("run . --days 1");
    let row = &sandbox.table("stability")[0];
    assert_eq!([row.text("in_core"), row.text("would_leave")], ["false", "g0+l0"]);
    assert_near(row.number("leaving_gain"), 2880.0 * 12.0 / 14.0);
    // Finding no objection proves nothing, so there is then no verdict.
    sandbox.summary("run . --days 1 --set coalitions.allocation=dual");
    assert_eq!(sandbox.table("stability")[0].text("in_core"), "");
}

#[test]
fn screening_matches_generators_with_loads_as_valuing_every_pair_does() {
    let sizes = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
    let sandbox =
        community(&sizes, &sizes, "formation = \"merge_split\"\nmax_size = 2\ncost_per_member = 10");
    let summary = sandbox.summary("run . --days 1 --set coalitions.screening=false");
    let (unscreened, [screened_out]) = (changes(&sandbox), numbers(&summary, ["moves_screened"]));
    assert_eq!(screened_out, 0.0);
    // Of the 91 pairs only the seven that form are valued, and the split of each.
    let summary = sandbox.summary("run . --days 1");
    assert_all_near(&numbers(&summary, ["moves_solved", "moves_screened"]), &[14.0, 84.0]);
    assert_eq!(changes(&sandbox), unscreened);
    assert_all_near(&select(&sandbox.table("coalitions"), "", "surplus"), &sizes.map(|mw| 720.0 * mw - 20.0));
}
