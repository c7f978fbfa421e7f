//! `--config` and `--set`.

use crate::sandbox::{Sandbox, assert_near, hours};

fn sandbox() -> Sandbox {
    let firms = "firm = [{ name = \"A\", bidding = { strategy = \"markup\", markup = 0.1 } }, { name = \"B\", bidding = { strategy = \"markup\", markup = 0.5 } }]";
    Sandbox::one_bus(
        "unit,max_mw,cost_linear\nA,100,10\nB,100,20\n",
        |hour| if hour < 12 { 50.0 } else { 150.0 },
        firms,
    )
}

fn mean_price(sandbox: &Sandbox, options: &str) -> f64 {
    sandbox.summary(&format!("run . {options}"))["mean_price"].as_f64().unwrap()
}

#[test]
fn named_lists_merge_by_name_and_later_layers_win() {
    let sandbox = sandbox();
    sandbox
        .write("first.toml", "[[firm]]\nname = \"B\"\nbidding.markup = 1")
        .write("second.toml", "[[firm]]\nname = \"B\"\nbidding.markup = 2");
    assert_near(mean_price(&sandbox, "--config first.toml"), (11.0 + 40.0) / 2.0);
    assert_near(mean_price(&sandbox, "--config first.toml --config second.toml"), (11.0 + 60.0) / 2.0);
    assert_near(
        mean_price(&sandbox, "--set firm.B.bidding.markup=0 --config second.toml"),
        (11.0 + 20.0) / 2.0,
    );
    assert_near(mean_price(&sandbox, "--set firm=[]"), 15.0);
}

#[test]
fn a_later_layer_may_switch_a_key_off_but_not_add_an_idle_one() {
    let sandbox = sandbox();
    assert!(
        sandbox
            .succeed("run . --set firm.B.bidding.strategy=true_cost")
            .stderr
            .contains("warning: ./scenario.toml:4: firm.B.bidding.markup has no effect")
    );
    sandbox.refuse(
        "run . --set bidding.markup=0.2",
        &["--set bidding.markup=0.2", "unless strategy is \"markup\""],
    );
}

#[test]
fn a_path_is_relative_to_the_file_that_gives_it() {
    let sandbox = sandbox();
    sandbox
        .write("low/demand.csv", hours("bus1", 24, |_| 1.0))
        .write("low/low.toml", "demand.file = \"demand.csv\"");
    assert_near(mean_price(&sandbox, "--config low/low.toml"), 11.0);
    assert_near(mean_price(&sandbox, "--set demand.file=low/demand.csv"), 11.0);
}

#[test]
fn the_resolved_scenario_repeats_its_run() {
    let sandbox = sandbox();
    for scenario in
        [". --set firm.A.bidding.markup=0.3", ". --set firm.B.bidding.strategy=true_cost", "five-bus"]
    {
        sandbox.summary(&format!("run {scenario} --days 1 --seed 9 --set demand.forecast_error=0.1"));
        sandbox.succeed("run out --out again --force");
        assert!(sandbox.read("out/dispatch.csv") == sandbox.read("again/dispatch.csv"));
    }
}
