//! A week of Italy's day-ahead market against what its exchange published.

use std::collections::BTreeMap;

use crate::conformance::{sandbox, shared};
use crate::sandbox::{select, table};

#[test]
#[ignore = "reads the reference folder"]
fn italys_orders_give_its_published_prices_and_blocks() {
    let (sandbox, case) = (sandbox(), shared().join("cases/italy-2025"));
    sandbox.summary("run shared/cases/italy-2025");
    let (prices, published) = (sandbox.table("prices"), table(&case.join("observed.csv")));
    let mut errors = Vec::new();
    for bus in table(&case.join("buses.csv")) {
        let own = select(&prices, &format!("bus={}", bus.text("bus")), "lmp");
        errors
            .extend(own.iter().zip(&published).map(|(own, row)| (own - row.number(bus.text("name"))).abs()));
    }
    assert_eq!((errors.len(), errors.iter().filter(|&&error| error < 0.005).count()), (1176, 1176));

    // The neighbours' orders take up any quantity at the published prices. So a block that the exchange rejected
    // although it would have gained (PREJ) need not move a price here, and may be accepted.
    let decisions = table(&case.join("published_blocks.csv"));
    let decisions: BTreeMap<&str, &str> =
        decisions.iter().map(|row| (row.text("block"), row.text("published"))).collect();
    let blocks = sandbox.table("blocks");
    assert_eq!(blocks.len(), decisions.len());
    for row in &blocks {
        let decision = decisions[row.text("block")];
        assert!(row.number("surplus") >= 0.0, "{row:?}");
        assert!(
            decision == "PREJ" || row.number("ratio") == f64::from(decision == "ACC"),
            "{row:?} is {decision}"
        );
    }
}
