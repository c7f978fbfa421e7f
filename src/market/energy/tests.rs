//! Hand-worked hours, and random ones checked against the conditions for an optimum.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::grid::{Branch, Bus, Circuit, Link, Network};

const FREE: f64 = f64::INFINITY;

/// Branches are `(from, to, susceptance, rating)`.
fn network(buses: u32, branches: &[(usize, usize, f64, f64)]) -> Network {
    let branch = |&(from, to, susceptance, rating_mw)| {
        let circuit = Circuit { resistance: 0.0, reactance: 1.0, charging: 0.0, tap: 1.0 };
        Branch { susceptance, rating_mw, ..Branch::new(BusId(from), BusId(to), circuit, 1.0) }
    };
    Network::new(
        (1..=buses).map(|number| Bus::new(number, 0.0)).collect(),
        branches.iter().map(branch).collect(),
    )
}

fn sloped(bus: usize, mw: f64, from: f64, to: f64) -> (BusId, Bid) {
    (
        BusId(bus),
        Bid {
            fixed: Mw(0.0),
            curve: [Segment { mw: Mw(mw), from: Price(from), to: Price(to) }].into_iter().collect(),
        },
    )
}

fn offer(bus: usize, mw: f64, price: f64) -> (BusId, Bid) {
    sloped(bus, mw, price, price)
}

fn load(bus: usize, mw: f64) -> (BusId, Bid) {
    (BusId(bus), Bid::fixed(Mw(-mw)))
}

fn cleared(network: &Network, bids: &[(BusId, Bid)]) -> Clearing {
    let topology = Topology::intact(Arc::new(network.clone())).unwrap();
    let book: Vec<_> = bids.iter().map(|(bus, bid)| (*bus, bid)).collect();
    clear(&topology, &book, Some(PriceLimits::default())).unwrap().unwrap()
}

#[track_caller]
fn assert_all(found: impl IntoIterator<Item = f64>, expected: &[f64]) {
    let found: Vec<f64> = found.into_iter().collect();
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6),
        "{found:?} is not {expected:?}"
    );
}

#[track_caller]
fn assert_cleared(clearing: &Clearing, injections: &[f64], prices: &[f64]) {
    assert_all(clearing.awards.iter().map(|award| award.net().0), injections);
    assert_all(clearing.lmp.iter().map(|price| price.0), prices);
}

#[test]
fn congestion_splits_prices() {
    // Two thirds of bus 0's output and a third of bus 1's cross the limited line to bus 2:
    // 2a + b = 240 and a + b = 150. One more MW at bus 2 is -1 at 10 and +2 at 30.
    let triangle = network(3, &[(0, 1, 100.0, FREE), (1, 2, 100.0, FREE), (0, 2, 100.0, 80.0)]);
    let clearing = cleared(&triangle, &[offer(0, 200.0, 10.0), offer(1, 200.0, 30.0), load(2, 150.0)]);
    assert_cleared(&clearing, &[90.0, 60.0, -150.0], &[10.0, 30.0, 50.0]);
    assert_all(clearing.branches.iter().map(|flow| flow.shadow_price.0), &[0.0, 0.0, 60.0]);
    assert_all(clearing.energy.iter().map(|price| price.0), &[10.0; 3]);
}

#[test]
fn slopes_meet_at_one_marginal_cost_on_each_side_of_a_limit() {
    // Bus 0 exports 60: 10 + a/10 = 12 + b/5 with a + b = 60. Bus 1 makes the other 40.
    let bids = [
        sloped(0, 100.0, 10.0, 20.0),
        sloped(0, 100.0, 12.0, 32.0),
        sloped(1, 100.0, 30.0, 40.0),
        load(1, 100.0),
    ];
    assert_cleared(
        &cleared(&network(2, &[(0, 1, 100.0, 60.0)]), &bids),
        &[140.0 / 3.0, 40.0 / 3.0, 40.0, -100.0],
        &[44.0 / 3.0, 34.0],
    );
}

#[test]
fn a_price_that_is_not_unique_is_that_of_the_last_mw() {
    let bids = [offer(0, 100.0, 10.0), offer(0, 100.0, 30.0), load(0, 100.0)];
    assert_cleared(&cleared(&network(1, &[]), &bids), &[100.0, 0.0, -100.0], &[10.0]);
    // The cheap unit exactly fills the line, so a MW less load at its bus would save only 10.
    let bids = [offer(0, 100.0, 10.0), offer(1, 100.0, 30.0), load(1, 150.0)];
    assert_cleared(
        &cleared(&network(2, &[(0, 1, 100.0, 100.0)]), &bids),
        &[100.0, 50.0, -150.0],
        &[10.0, 30.0],
    );
}

#[test]
fn equal_offers_share_pro_rata_behind_a_limit() {
    let chain = network(3, &[(0, 1, 100.0, FREE), (1, 2, 100.0, 80.0)]);
    let bids = [offer(0, 300.0, 10.0), offer(1, 100.0, 10.0), offer(2, 100.0, 30.0), load(2, 100.0)];
    assert_cleared(&cleared(&chain, &bids), &[60.0, 20.0, 20.0, -100.0], &[10.0, 10.0, 30.0]);
}

#[test]
fn load_is_shed_pro_rata_and_after_an_offer_at_the_cap() {
    for rating in [FREE, 50.0] {
        let chain = network(3, &[(0, 1, 100.0, rating), (1, 2, 100.0, FREE)]);
        let clearing =
            cleared(&chain, &[offer(0, 50.0, 10.0), offer(2, 10.0, 10_000.0), load(1, 75.0), load(2, 25.0)]);
        assert_all(clearing.awards.iter().map(|award| award.shed.0), &[0.0, 0.0, 30.0, 10.0]);
        assert_all([clearing.lmp[1].0, clearing.lmp[2].0], &[10_000.0; 2]);
    }
}

#[test]
fn surplus_is_spilled_at_the_floor_after_an_offer_there() {
    let clearing = cleared(&network(1, &[]), &[load(0, -80.0), offer(0, 50.0, -500.0), load(0, 60.0)]);
    assert_cleared(&clearing, &[60.0, 0.0, -60.0], &[-500.0]);
    assert_all([clearing.awards[0].spilled.0], &[20.0]);
}

#[test]
fn a_price_sensitive_buyer_sets_the_price() {
    let buyer = (BusId(0), Bid { fixed: Mw(-80.0), ..offer(0, 80.0, 25.0).1 });
    assert_cleared(
        &cleared(&network(1, &[]), &[offer(0, 50.0, 10.0), offer(0, 50.0, 40.0), buyer]),
        &[50.0, 0.0, -50.0],
        &[25.0],
    );
}

#[test]
fn each_island_balances_by_itself_until_a_link_joins_them() {
    let mut islands = network(3, &[]);
    let bids = [offer(0, 100.0, 10.0), offer(1, 100.0, 30.0), load(1, 50.0), load(2, 5.0)];
    assert_cleared(&cleared(&islands, &bids), &[0.0, 50.0, -50.0, 0.0], &[10.0, 30.0, 10_000.0]);
    islands.links.push(Link { row: 1, from: BusId(1), to: BusId(0), min_mw: -20.0, max_mw: 20.0 });
    let clearing = cleared(&islands, &bids);
    assert_cleared(&clearing, &[20.0, 30.0, -50.0, 0.0], &[10.0, 30.0, 10_000.0]);
    assert_all([clearing.links[0].mw.0, clearing.links[0].shadow_price.0], &[-20.0, 20.0]);
}

#[test]
fn like_parallel_branches_share_flow_and_shadow_price() {
    let pair = network(2, &[(0, 1, 100.0, 30.0), (1, 0, 100.0, 30.0)]);
    let clearing = cleared(&pair, &[offer(0, 100.0, 10.0), offer(1, 100.0, 30.0), load(1, 100.0)]);
    assert_all(
        clearing.branches.iter().flat_map(|flow| [flow.mw.0, flow.shadow_price.0]),
        &[30.0, 20.0, -30.0, 20.0],
    );
}

fn random_hour() -> impl Strategy<Value = (Network, Vec<(BusId, Bid)>)> {
    (2..9_usize).prop_flat_map(|buses| {
        // Round figures make ties and exact fits common.
        let pick = |values: &'static [f64]| prop::sample::select(values);
        let branch =
            (0..buses, 1..buses, pick(&[100.0, 100.0, 250.0, 730.0]), pick(&[FREE, 10.0, 20.0, 30.0, 50.0]));
        let branch = branch.prop_map(move |(from, step, susceptance, rating)| {
            (from, (from + step) % buses, susceptance, rating)
        });
        let seller = (
            0..buses,
            pick(&[10.0, 20.0, 50.0, 100.0]),
            pick(&[-20.0, 0.0, 10.0, 10.0, 30.0, 31.7, 9990.0]),
            pick(&[0.0, 0.0, 0.01, 10.0]),
        );
        let seller = seller.prop_map(|(bus, mw, price, rise)| sloped(bus, mw, price, price + rise));
        let buyer = (0..buses, pick(&[-30.0, 10.0, 20.0, 30.0, 47.3])).prop_map(|(bus, mw)| load(bus, mw));
        let link = prop::option::weighted(0.3, (0..buses, 1..buses, pick(&[-15.0, 0.0])));
        (prop::collection::vec(branch, 0..14), prop::collection::vec(prop_oneof![seller, buyer], 1..20), link)
            .prop_map(move |(branches, bids, link)| {
                let link = link.map(|(from, step, min_mw)| Link {
                    row: 1,
                    from: BusId(from),
                    to: BusId((from + step) % buses),
                    min_mw,
                    max_mw: 15.0,
                });
                (Network { links: link.into_iter().collect(), ..network(buses as u32, &branches) }, bids)
            })
    })
}

/// The offered cost of a clearing, with shed load at the cap and spill at the floor.
fn cost(clearing: &Clearing, bids: &[(BusId, Bid)]) -> f64 {
    let cost = |((_, bid), award): (&(BusId, Bid), &Award)| {
        bid.curve.truncated(award.scheduled - bid.fixed).area().0
            + 10_000.0 * award.shed.0
            + 500.0 * award.spilled.0
    };
    bids.iter().zip(&clearing.awards).map(cost).sum()
}

/// The Lagrangian dual at the published prices. No feasible dispatch costs less.
fn dual_bound(clearing: &Clearing, network: &Network, bids: &[(BusId, Bid)]) -> f64 {
    let mut bound = 0.0;
    for (bus, bid) in bids {
        let price = clearing.lmp[bus.0].0;
        let best_profit: f64 = bid
            .curve
            .segments()
            .iter()
            .map(|segment| {
                let (margin, rise) = (price - segment.from.0, (segment.to - segment.from).0);
                let share = if margin >= rise { 1.0 } else { (margin / rise).max(0.0) };
                segment.mw.0 * share * (margin - rise * share / 2.0)
            })
            .sum();
        bound -= best_profit
            + bid.fixed.0
                * price.clamp(
                    if bid.fixed.0 > 0.0 { -500.0 } else { -FREE },
                    if bid.fixed.0 < 0.0 { 10_000.0 } else { FREE },
                );
    }
    let rents = network
        .branches
        .iter()
        .zip(&clearing.branches)
        .filter(|(_, flow)| flow.shadow_price.0 > 0.0)
        .map(|(branch, flow)| flow.shadow_price.0 * branch.rating_mw);
    let link_rents = network.links.iter().map(|link| {
        let spread = (clearing.lmp[link.to.0] - clearing.lmp[link.from.0]).0;
        (spread * link.max_mw).max(spread * link.min_mw)
    });
    bound - rents.chain(link_rents).sum::<f64>()
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn dispatch_is_feasible_and_its_cost_meets_the_dual_bound((network, bids) in random_hour()) {
        let clearing = cleared(&network, &bids);
        let mut imbalance = vec![0.0; network.buses.len()];
        bids.iter().zip(&clearing.awards).for_each(|((bus, _), award)| imbalance[bus.0] += award.net().0);
        let ends = network.branches.iter().map(|branch| (branch.from, branch.to)).chain(network.links.iter().map(|link| (link.from, link.to)));
        for ((from, to), flow) in ends.zip(clearing.branches.iter().chain(&clearing.links)) {
            imbalance[from.0] -= flow.mw.0;
            imbalance[to.0] += flow.mw.0;
        }
        prop_assert!(imbalance.iter().all(|mw| mw.abs() < 1e-6), "{imbalance:?}");
        prop_assert!(network.branches.iter().zip(&clearing.branches).all(|(branch, flow)| flow.mw.0.abs() < branch.rating_mw + 1e-6));
        let (cost, bound) = (cost(&clearing, &bids), dual_bound(&clearing, &network, &bids));
        prop_assert!((cost - bound).abs() < 1e-4, "cost {cost}, bound {bound}");
    }

    #[test]
    fn the_order_of_bids_and_branches_changes_nothing((network, bids) in random_hour()) {
        let forward = cleared(&network, &bids);
        let reversed = Network { branches: network.branches.iter().rev().cloned().collect(), ..network };
        let backward = cleared(&reversed, &bids.into_iter().rev().collect::<Vec<_>>());
        for (a, b) in forward.awards.iter().zip(backward.awards.iter().rev()) {
            prop_assert!((a.net() - b.net()).0.abs() < 1e-5, "{a:?} and {b:?}");
        }
        for (a, b) in forward.lmp.iter().zip(&backward.lmp) {
            prop_assert!((*a - *b).0.abs() < 1e-5, "{:?} and {:?}", forward.lmp, backward.lmp);
        }
    }
}

#[test]
fn the_short_way_is_often_taken_and_ends_where_the_long_one_does() {
    let short = std::cell::Cell::new(0);
    let check = |(mut network, mut bids): (Network, Vec<(BusId, Bid)>)| {
        // A seller at every bus and a ring of branches make hours without shedding or ties common.
        let count = network.buses.len();
        network.branches.extend(
            self::network(
                0,
                &(0..count).map(|bus| (bus, (bus + 1) % count, 90.0 + bus as f64, 9.7)).collect::<Vec<_>>(),
            )
            .branches,
        );
        bids.extend(
            (0..count).map(|bus| sloped(bus, 150.0, 40.3 + bus as f64, 40.3 + (bus + bus % 2) as f64)),
        );
        let (topology, limits) = (Topology::intact(Arc::new(network)).unwrap(), Some(PriceLimits::default()));
        let book: Vec<_> = bids.iter().map(|(bus, bid)| (*bus, bid)).collect();
        let mut dispatch = Dispatch::new(&topology, &book, limits);
        let (balanced, flows, area) = (
            dispatch.clear_in_merit_order(limits),
            dispatch.flows(),
            congested::Area::new(&topology, vec![0]),
        );
        short.set(
            short.get()
                + u32::from(
                    !area.is_settled(&balanced, &flows) && area.relieve(&mut dispatch, &flows).is_some(),
                ),
        );
        let [quick, plain] = [true, false].map(|tries_relief| {
            let Clearing { awards, lmp, branches, .. } =
                clear_by(&topology, &book, limits, tries_relief).unwrap().unwrap();
            let figures = awards.iter().map(|award| award.net().0).chain(lmp.iter().map(|price| price.0));
            figures
                .chain(branches.iter().flat_map(|flow| [flow.mw.0, flow.shadow_price.0]))
                .collect::<Vec<_>>()
        });
        assert_all(quick, &plain);
        Ok(())
    };
    let config =
        Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    proptest::test_runner::TestRunner::new(config).run(&random_hour(), check).unwrap();
    assert!(short.get() > 500, "{short:?}");
}

#[test]
fn a_sellers_residual_demand_gives_the_sales_and_the_prices_of_the_whole_clearing() {
    let check = |(mut network, mut bids): (Network, Vec<(BusId, Bid)>)| {
        // A ring makes one island, and a slope at every bus makes the prices unique.
        let count = network.buses.len();
        let ring: Vec<_> = (0..count).map(|bus| (bus, (bus + 1) % count, 90.0 + bus as f64, 9.7)).collect();
        network.branches.extend(self::network(0, &ring).branches);
        bids.extend(
            (0..count).flat_map(|bus| [sloped(bus, 400.0, -450.0, 900.0 + bus as f64), load(bus, 150.3)]),
        );
        let (topology, limits) = (Topology::intact(Arc::new(network)).unwrap(), PriceLimits::default());
        let rivals: Vec<_> = bids.iter().map(|(bus, bid)| (*bus, bid)).collect();
        let mut residual = residual::Residual::new(&topology, limits, rivals.clone());
        // Each clearing starts from the last one's duals.
        for price in [3.7, 160.1, 41.3] {
            let own = [offer(0, 33.3, price), sloped(count - 1, 21.0, price, price + 7.0), load(0, 4.4)];
            let own: Vec<_> = own.iter().map(|(bus, bid)| (*bus, bid)).collect();
            let Some(whole) = clear(&topology, &[&own[..], &rivals].concat(), Some(limits)).unwrap() else {
                continue;
            };
            let sales = residual.clear(&own).unwrap();
            let mws = sales.sold.iter().zip(&whole.awards).map(|(sold, award)| (*sold - award.net()).0);
            let prices = sales.lmp.iter().zip(&whole.lmp).map(|(one, other)| (*one - *other).0);
            prop_assert!(
                mws.chain(prices).all(|error| error.abs() < 0.05),
                "{:?} is not {:?}",
                sales.lmp,
                whole.lmp
            );
        }
        Ok(())
    };
    let config =
        Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    proptest::test_runner::TestRunner::new(config).run(&random_hour(), check).unwrap();
}

#[test]
fn at_one_bus_the_residual_demand_is_exact_with_ties_shortage_and_spill() {
    let check = |(_, bids): (Network, Vec<(BusId, Bid)>)| {
        let (topology, limits) =
            (Topology::intact(Arc::new(network(1, &[]))).unwrap(), PriceLimits::default());
        let all: Vec<_> = bids.iter().map(|(_, bid)| (BusId(0), bid)).collect();
        let whole = clear(&topology, &all, Some(limits)).unwrap().unwrap();
        for own in 0..all.len() {
            let rivals = [&all[..own], &all[own + 1..]].concat();
            let sales = residual::Residual::new(&topology, limits, rivals).clear(&all[own..=own]).unwrap();
            assert_all([sales.sold[0].0, sales.lmp[0].0], &[whole.awards[own].net().0, whole.lmp[0].0]);
        }
        Ok(())
    };
    let config =
        Config { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    proptest::test_runner::TestRunner::new(config).run(&random_hour(), check).unwrap();
}
