//! Holds the search for a retailer's decision to a fine grid, on random retailers and rivals.

use super::tree::Sale;
use super::*;
use crate::bidding::consumer::{Comfort, Consumer, SelfGeneration, Terms, Willingness};
use crate::grid::Reliability;
use crate::market::capacity::Demand;
use crate::math::random::Stream;
use crate::math::risk::Risk;
use crate::units::BusId;

const TICK: f64 = 2.0;
const CAP: f64 = 160.0;

fn retailer(stream: &mut Stream) -> Retailer {
    let mut between = |least: f64, most: f64| least + (most - least) * stream.share();
    let consumer = |_| {
        let [dr, ee] = [(); 2].map(|()| {
            Some(Willingness {
                max_mw: between(0.5, 4.0),
                cost: between(5.0, 90.0),
                elasticity: between(1.0, 6.0),
            })
        });
        Consumer {
            name: String::new(),
            demand_mw: between(3.0, 12.0),
            dr,
            ee,
            comfort: Comfort::TYPICAL,
            equipment_outage_rate: 0.02,
            inattention_rate: 0.0,
        }
    };
    let consumers = (0..3).map(consumer).collect();
    let mut factor =
        |least: f64, most: f64| Factor(vec![(between(least, most), 0.3), (between(least, most), 0.7)]);
    let uncertainty = Uncertainty {
        behaviour: factor(0.3, 2.0),
        penalty: factor(0.0, 150.0),
        temperature_shift_c: Factor(vec![(2.0, 1.0)]),
        capacity_price: factor(140.0, 160.0),
        dr_shortfall: factor(0.0, 0.8),
        ee_shortfall: Factor(vec![(0.1, 1.0)]),
    };
    let terms = Terms {
        incentive_dr: 0.0,
        incentive_ee: 0.0,
        retail_capacity_price: 160.0,
        behaviour: 1.0,
        penalty: 0.0,
        penalty_pass_through: between(0.0, 1.0),
        temperature_shift_c: 0.0,
        overlap_dr: between(0.0, 0.1),
        overlap_ee: between(0.0, 0.1),
    };
    let generation = SelfGeneration {
        max_mw: 5.0,
        cost_quadratic: between(0.0, 15.0),
        cost_linear: between(20.0, 120.0),
        reliability: Reliability { forced_outage_rate: 0.1, repair_hours: 24.0 },
    };
    let risk = Risk { alpha: 0.8, beta: between(0.0, 1.0) };
    Retailer {
        name: String::new(),
        bus: BusId(0),
        energy_tariff: None,
        call_price: 0.0,
        terms,
        uncertainty,
        risk,
        self_generation: Some(generation),
        consumers,
    }
}

/// Rivals of 10 MW each, of which the ISO needs about half. Every third demand is sloped.
fn market(seed: u64, stream: &mut Stream) -> (Demand, Vec<Offer>) {
    let required_mw = 20.0 + 35.0 * stream.share();
    let curve =
        [(0.7, CAP), (1.0, 110.0), (1.3, 0.0)].map(|(share, price)| Offer { mw: share * required_mw, price });
    let rivals = (0..5).map(|_| Offer { mw: 10.0, price: (40 + stream.below(110)) as f64 }).collect();
    (Demand { required_mw, curve: if seed.is_multiple_of(3) { curve.into() } else { Vec::new() } }, rivals)
}

fn on_a_grid(search: &DecisionSearch) -> f64 {
    let costs = search
        .tree
        .retailer
        .consumers
        .iter()
        .flat_map(|consumer| [consumer.dr, consumer.ee])
        .flatten()
        .map(|willing| willing.cost);
    let incentives: Vec<f64> = (0..40).map(|step| 3.0 * f64::from(step)).chain(costs).collect();
    let mut best = f64::MIN;
    for purchase in
        incentives.iter().flat_map(|&dr| incentives.iter().map(move |&ee| search.tree.purchase(dr, ee)))
    {
        for (generation_mw, ticks) in
            (0..=5).flat_map(|mw| (20..=(CAP / TICK) as u32).map(move |ticks| (f64::from(mw), ticks)))
        {
            let (price, share) = search.outlet.result(Offer {
                mw: purchase.expected_mw + 0.9 * generation_mw,
                price: TICK * f64::from(ticks),
            });
            best = best.max(search.tree.objective(&purchase, Sale { price, share, generation_mw }));
        }
    }
    best
}

#[test]
fn the_search_is_at_least_as_good_as_a_fine_grid() {
    let mut price_setters = 0;
    for seed in 0..12 {
        let mut stream = Stream::new(seed, "test", "", 0);
        let (retailer, (demand, rivals)) = (retailer(&mut stream), market(seed, &mut stream));
        let search = DecisionSearch {
            tree: &Tree::new(&retailer),
            outlet: Outlet::new(Book::new(&demand, rivals), TICK, CAP),
        };
        let decision = search.best();
        let (found, grid) = (search.prospect(decision).objective, on_a_grid(&search));
        assert!(found >= grid - 1e-6, "seed {seed}: {found} is below {grid}");
        price_setters += usize::from(search.outlet.result(decision.offer).0 == decision.offer.price);
    }
    assert!(price_setters > 1);
}

#[test]
fn a_higher_beta_never_lowers_cvar_or_raises_expected_profit() {
    let mut trade_offs = 0;
    for seed in 0..12 {
        let mut stream = Stream::new(seed, "test", "", 0);
        let (mut retailer, (demand, rivals)) = (retailer(&mut stream), market(seed, &mut stream));
        let prospects = [0.0, 0.3, 0.6, 1.0].map(|beta| {
            retailer.risk.beta = beta;
            let search = DecisionSearch {
                tree: &Tree::new(&retailer),
                outlet: Outlet::new(Book::new(&demand, rivals.clone()), TICK, CAP),
            };
            search.prospect(search.best())
        });
        for pair in prospects.windows(2) {
            assert!(
                pair[1].cvar >= pair[0].cvar - 1e-3
                    && pair[1].expected_profit <= pair[0].expected_profit + 1e-3,
                "seed {seed}: {pair:?}"
            );
        }
        trade_offs += usize::from(prospects[3].cvar > prospects[0].cvar + 1.0);
    }
    assert!(trade_offs > 3);
}
