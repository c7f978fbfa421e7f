//! The least payment on two buses, against every choice of regions and a closed-form power flow.

use crate::sandbox::Sandbox;

const LINE: (f64, f64) = (0.03, 0.25);
const VOLTAGES: (f64, f64) = (0.95, 1.05);
const STEPS: u32 = 300;
/// Each unit's bus from 0, reactive range and offer.
const UNITS: [(usize, (f64, f64), [f64; 4]); 4] = [
    (0, (-30.0, 90.0), [0.06, 0.5, 0.45, 0.01]),
    (0, (0.0, 25.0), [0.09, 0.3, 0.4, 0.02]),
    (1, (-15.0, 30.0), [0.04, 0.7, 0.8, 0.015]),
    (1, (0.0, 20.0), [0.08, 0.6, 0.55, 0.03]),
];

/// Bus 1's voltage and the MVAr that it sends, for what bus 2 draws from the line.
fn near_end(vm: f64, mw: f64, mvar: f64) -> (f64, f64) {
    let ((r, x), p, q) = (LINE, mw / 100.0, mvar / 100.0);
    ((vm + (r * p + x * q) / vm).hypot((x * p - r * q) / vm), 100.0 * (q + x * (p * p + q * q) / (vm * vm)))
}

/// Regions are 0 for none, 1 absorb, 2 inject and 3 opportunity.
fn band(unit: usize, region: usize) -> (f64, f64) {
    let (min, max) = UNITS[unit].1;
    [(0.0, 0.0), (min, 0.0), (0.1 * max, 0.8 * max), (0.8 * max, max)][region]
}

/// The least that a bus's two units are paid for a total within `range`, on a grid of the first's outputs.
fn bus_payment(bus: usize, regions: [usize; 4], prices: [f64; 4], range: (f64, f64)) -> Option<f64> {
    let paid = |unit: usize, q: f64| {
        let ((min, max), [availability, absorb, inject, opportunity]) = (UNITS[unit].1, prices);
        let (fixed, injected) = (availability * (max - min), inject * (q - 0.1 * max));
        [
            0.0,
            fixed - absorb * q,
            fixed + injected,
            fixed + injected + opportunity * (q * q - 0.64 * max * max) / 2.0,
        ][regions[unit]]
    };
    let [first, second] = [2 * bus, 2 * bus + 1].map(|unit| band(unit, regions[unit]));
    let (from, to) = (first.0.max(range.0 - second.1), first.1.min(range.1 - second.0));
    let payment = |step: u32| {
        let q = from + (to - from) * f64::from(step) / 40.0;
        // Every region is cheapest at the end nearest to zero.
        paid(2 * bus, q)
            + paid(2 * bus + 1, 0f64.max(second.0.max(range.0 - q)).min(second.1.min(range.1 - q)))
    };
    (from <= to + 1e-9).then(|| (0..=40).map(payment).fold(f64::MAX, f64::min))
}

fn by_enumeration(mw: f64, mvar: f64) -> f64 {
    let mut least = f64::MAX;
    for regions in (0..256).map(|choice: usize| [0, 2, 4, 6].map(|shift| choice >> shift & 3)) {
        let is_paid = |kind: usize, region: usize| [region > 0, region == 1, region > 1, region == 3][kind];
        let prices = [0, 1, 2, 3].map(|kind| {
            (0..4)
                .filter(|&unit| is_paid(kind, regions[unit]))
                .map(|unit| UNITS[unit].2[kind])
                .fold(0.0, f64::max)
        });
        let (a, b) = (band(2, regions[2]), band(3, regions[3]));
        for local in
            (0..=STEPS).map(|step| a.0 + b.0 + (a.1 + b.1 - a.0 - b.0) * f64::from(step) / f64::from(STEPS))
        {
            let voltages = (0..=STEPS)
                .map(|step| VOLTAGES.0 + (VOLTAGES.1 - VOLTAGES.0) * f64::from(step) / f64::from(STEPS));
            let sent = voltages
                .map(|vm| near_end(vm, mw, mvar - local))
                .filter(|(vm, _)| (VOLTAGES.0..=VOLTAGES.1).contains(vm));
            let range = sent.fold((f64::MAX, f64::MIN), |range, (_, q)| (range.0.min(q), range.1.max(q)));
            let payments = (range.0 <= range.1).then(|| {
                bus_payment(0, regions, prices, range).zip(bus_payment(1, regions, prices, (local, local)))
            });
            least = payments.flatten().map_or(least, |(near, far)| least.min(near + far));
        }
    }
    least
}

#[test]
fn the_clearing_finds_the_least_payment_of_all_choices_of_regions() {
    let sandbox = Sandbox::new();
    let (mut units, mut offers) = (
        "unit,bus,max_mw,output_mw,min_mvar,max_mvar\n".to_owned(),
        "unit,availability,absorb,inject,opportunity\n".to_owned(),
    );
    for (unit, (bus, (min, max), [a, b, c, d])) in UNITS.into_iter().enumerate() {
        units += &format!("u{unit},{},200,0,{min},{max}\n", bus + 1);
        offers += &format!("u{unit},{a},{b},{c},{d}\n");
    }
    sandbox.write("units.csv", units).write("offers.csv", offers);
    sandbox.write(
        "branches.csv",
        format!("from_bus,to_bus,resistance_pu,reactance_pu\n1,2,{},{}\n", LINE.0, LINE.1),
    );
    sandbox.write("scenario.toml", "network = { buses = 'buses.csv', branches = 'branches.csv', units = 'units.csv' }\nmarket.reactive.offers = 'offers.csv'");
    for (mw, mvar) in
        [(20.0, 10.0), (80.0, 30.0), (110.0, 45.0), (130.0, 50.0), (30.0, -35.0), (60.0, -8.0), (10.0, -42.0)]
    {
        sandbox.write("buses.csv", format!("bus,load_mw,load_mvar\n1,0,0\n2,{mw},{mvar}\n"));
        let (summary, least) = (sandbox.summary("study reactive ."), by_enumeration(mw, mvar));
        let payment = summary["total_payment"].as_f64().unwrap();
        // The grid can only miss the optimum, and by little.
        assert!(
            summary["violation"] == 0.0 && (0.99 * least..=least + 1e-4).contains(&payment),
            "{mw}, {mvar}: {payment} is not {least}"
        );
    }
}
