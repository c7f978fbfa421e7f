//! Germany's fleet of 2019 against its real prices.

use std::path::Path;

use crate::conformance::sandbox;
use crate::sandbox::numbers;

/// The layer is fitted to these months, so this guards the fit, and says nothing of other months.
#[test]
#[ignore = "reads the reference folder"]
fn the_layer_for_germany_gives_the_prices_of_the_odd_months() {
    let sandbox = sandbox();
    sandbox.succeed("import assume shared/data/germany-2019/assume --case base_case_2019 --out germany");
    let configs = Path::new(env!("CARGO_MANIFEST_DIR")).join("configs");
    std::os::unix::fs::symlink(configs, sandbox.path("configs")).unwrap();
    let layers = "--config shared/cases/germany-2019/exchanges.toml --config configs/germany-2019.toml \
                  --config shared/cases/germany-2019/observed.toml";
    let summary = sandbox.summary(&format!("run germany {layers} --set output.tables=[]"));
    let [error, correlation, negative, really_negative] = numbers(
        &summary["observed"],
        ["mae", "correlation", "simulated_negative_hours", "observed_negative_hours"],
    );
    assert!(error < 4.0 && correlation > 0.9, "{}", summary["observed"]);
    assert!((0.5..2.0).contains(&(negative / really_negative)), "{negative} hours are below zero");
    assert_eq!(summary["shed_mwh"], 0.0);
    sandbox.succeed(&format!("check germany {layers} --config configs/germany-2019-fit.toml"));
}
