//! Redispatch as a market, and the inc-dec game.

use gridbazaar::{Curve, EnergyOffer, FirmView, Price, Strategy};

use super::{assert_within, figure, run, two_buses};
use crate::sandbox::{Sandbox, select, total};

/// One zone. The north has 100 MW each at 10, 20 and 45, and can send 150 to the south's load of 350.
/// The south has 120 MW each at 30, 40 and 50. So the local prices are 20 and 40.
fn north_and_south(more: &str) -> Sandbox {
    let units = "unit,bus,max_mw,cost_linear\nn10,1,100,10\nn20,1,100,20\nn45,1,100,45\ns30,2,120,30\ns40,2,120,40\ns50,2,120,50\n";
    let design = "simulation.days = 3\nmarket.day_ahead = { pricing = 'zonal', redispatch = 'market' }";
    two_buses([0.0, 350.0], 150.0, units, &format!("{design}\n{more}"))
}

/// Of one hour: the MW moved up, and the net payment.
fn moves(sandbox: &Sandbox, day: u32) -> [f64; 2] {
    let (rows, hour) = (sandbox.table("redispatch"), format!("day={day},hour=1,market=day_ahead"));
    let changes = select(&rows, &hour, "mw").into_iter().zip(select(&rows, &hour, "traded_mw"));
    [changes.map(|(mw, traded)| (mw - traded).max(0.0)).sum(), total(&rows, &hour, "payment")]
}

#[test]
fn each_change_is_settled_at_its_local_price() {
    // n20 goes down by 50 and pays 20. s40 goes up by 50 and is paid 40. Real time changes nothing.
    let sandbox = north_and_south("");
    let summary = run(&sandbox, "");
    assert_within(1e-9, &moves(&sandbox, 1), &[50.0, 1000.0]);
    assert_within(
        1e-9,
        &select(&sandbox.table("redispatch"), "day=1,hour=1,market=day_ahead", "price"),
        &[20.0, 40.0],
    );
    assert_within(
        1e-9,
        &[figure(&summary, "/mean_price"), figure(&summary, "/redispatch_cost")],
        &[40.0, 72_000.0],
    );
}

#[test]
fn firms_that_expect_redispatch_make_more_of_it_and_the_idle_one_profits() {
    // All 300 MW in the north now sell, and n45 sells at 40 what it buys back at 20 without ever running.
    let sandbox = north_and_south("bidding.strategy = 'opportunity_cost'");
    let summary = run(&sandbox, "");
    assert_within(
        1e-9,
        &[moves(&sandbox, 1), moves(&sandbox, 2), moves(&sandbox, 3)].concat(),
        &[50.0, 1000.0, 150.0, 3000.0, 150.0, 3000.0],
    );
    assert_within(
        1e-9,
        &select(&sandbox.table("profits"), "actor=n45", "profit"),
        &[0.0, 48_000.0, 48_000.0],
    );
    assert_eq!(total(&sandbox.table("production"), "unit=n45", "mwh"), 0.0);
    assert!(figure(&summary, "/regrets/n45") < 1e-3);
}

#[test]
fn a_committed_unit_that_is_started_for_redispatch_is_made_whole() {
    // With a load of 300, s40 sells nothing and must start to make 30 MW at its own cost. It is paid its no-load cost of 70 beside that.
    let sandbox = north_and_south("market.real_time.enabled = false");
    sandbox.write("buses.csv", "bus,load_mw\n1,0\n2,300\n");
    sandbox.write(
        "units.csv",
        "unit,bus,max_mw,cost_linear,cost_no_load\nn10,1,200,10,0\ns30,2,120,30,0\ns40,2,120,40,70\n",
    );
    run(&sandbox, "--days 1 --set market.day_ahead.commitment=optimal");
    assert_within(
        1e-6,
        &[total(&sandbox.table("ledger"), "payee=s40,item=make_whole", "amount")],
        &[24.0 * 70.0],
    );
    assert_within(1e-6, &select(&sandbox.table("profits"), "actor=s40", "profit"), &[0.0]);
}

/// True cost in the zonal market, and 48 in redispatch.
struct DearInRedispatch;

impl Strategy for DearInRedispatch {
    fn name(&self) -> &str {
        "dear"
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        let dear = |cost: &Curve| cost.clamped(Price(48.0), view.offer_cap);
        view.units.iter().map(|unit| unit.offer(Curve::clone).with_redispatch(unit.offer(dear))).collect()
    }
}

#[test]
fn a_strategy_can_make_an_offer_of_its_own_for_redispatch() {
    let mut simulation = north_and_south("").simulation();
    simulation.set_strategy("s40", DearInRedispatch).unwrap();
    let day = simulation.step().unwrap().unwrap();
    let moved = day.redispatch.iter().find(|row| &*row.actor == "s40").unwrap();
    assert_within(
        1e-9,
        &[day.prices[0].lmp, moved.price.unwrap(), moved.payment],
        &[40.0, 48.0, 50.0 * 48.0],
    );
}
