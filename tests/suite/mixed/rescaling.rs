//! The law that other units of money and power change nothing but the scale of the results.

use std::collections::BTreeMap;

use gridbazaar::{Day, Market};

use super::draft::Dimension::{self, Money, Power, Price, Pure};
use super::draft::Units;

/// Each figure of a day, by its table, its column and its row's keys.
type Figures = BTreeMap<(usize, String), (f64, Dimension)>;

/// Figures may differ by this share of themselves, or of 100 MW, of a price of 100, or of their product.
const TOLERANCE: f64 = 1e-5;

fn figures(day: &Day, units: Units) -> Figures {
    let (mut figures, mut order) = (Figures::new(), 0);
    macro_rules! take {
        ($table:ident by $($key:ident),+: $($column:ident $dimension:ident),+) => {
            order += 1;
            for row in &day.$table {
                let keys = format!("{:?}", ($(&row.$key,)+));
                $(
                    let name = format!("{}.{} of {keys}", stringify!($table), stringify!($column));
                    let figure = Option::<f64>::from(row.$column).unwrap_or(0.0) / units.factor($dimension);
                    figures.entry((order, name)).or_insert((0.0, $dimension)).0 += figure;
                )+
            }
        };
    }
    // Causes come before their effects, so that the first difference says where to look.
    take!(incentives by retailer: incentive_dr Price, incentive_ee Price, generation_mw Power, objective Money);
    take!(capacity by seller: offer_price Price, offered_mw Power, awarded_mw Power, price Price);
    take!(offers by hour, actor: offered_mw Power, first_price Price, last_price Price);
    take!(coalitions by coalition: value Money, surplus Money);
    take!(dispatch by market, hour, actor, kind, bus: mw Power);
    take!(prices by market, hour, bus: lmp Price);
    take!(flows by market, hour, branch: mw Power);
    take!(reserves by market, hour: held_mw Power, price Price);
    take!(storage by market, hour: stored_mwh Power);
    take!(schedules by hour, asset: mw Power);
    take!(reactive by hour, unit: q_mvar Power, payment Money);
    take!(consumers by consumer, programme: committed_mw Power, delivered_mwh Power);
    take!(production by unit: mwh Power, fuel_used Power, emissions_t Power);
    take!(allocations by member: standalone Money, allocation Money);
    take!(ledger by payer, payee, item: amount Money);
    take!(profits by actor: cost Money, profit Money);
    take!(actions by firm, market: level Pure, probability Pure, profit Money);
    take!(regret by firm: profit Money);
    take!(concentration by market, basis: hhi Pure, lerner Pure, excess_payment Money);
    figures
}

/// Whether the two runs commit different units day-ahead, and have both proved their choice to be the
/// cheapest at the same cost. The optimum is then not unique, and rounding decides which one is found.
fn is_tie(day: &Day, other: &Day, units: Units) -> bool {
    let [own, others] = [day, other].map(|day| {
        day.commitments
            .iter()
            .filter(|row| row.market == Market::DayAhead)
            .map(|row| row.on)
            .collect::<Vec<_>>()
    });
    let optima =
        day.gaps.first().zip(other.gaps.first()).filter(|(own, other)| own.gap.max(other.gap) < 1e-12);
    own != others
        && optima
            .is_some_and(|(own, other)| (other.cost / units.factor(Money) / own.cost - 1.0).abs() < 1e-10)
}

/// The same for the two clearings at true cost. No table has their commitments, but forward contracts are
/// on their dispatch, so the two have moved output between units if those pay differently and the loads do not.
fn is_tie_at_true_cost(day: &Day, other: &Day, units: Units) -> bool {
    let [own, others] = [(day, Units::ORDINARY), (other, units)].map(|(day, units)| {
        let proved = day.gaps.iter().find(|row| row.stage == "true_cost").filter(|row| row.gap < 1e-12);
        let forward = day.ledger.iter().filter(|row| row.item == "forward");
        let payments: Vec<f64> = forward.map(|row| row.amount / units.factor(Money)).collect();
        proved.map(|row| (row.cost / units.factor(Money), payments))
    });
    let differ = |a: f64, b: f64| (a / b - 1.0).abs() > TOLERANCE;
    own.zip(others).is_some_and(|((cost, own), (other_cost, others))| {
        (other_cost / cost - 1.0).abs() < 1e-10
            && own.iter().zip(&others).any(|(&a, &b)| differ(a, b))
            && !differ(own.iter().sum(), others.iter().sum())
    })
}

/// Whether the two runs call a contract in different hours, and earn its owner the same. Flat prices leave that choice open.
fn is_tie_of_calls(day: &Day, other: &Day, units: Units) -> bool {
    let profit = |day: &Day, owner: &str| -> f64 {
        day.profits.iter().filter(|row| &*row.actor == owner).map(|row| row.profit).sum()
    };
    let mut calls = day.schedules.iter().zip(&other.schedules).filter(|(own, _)| own.kind == "contract");
    calls.any(|(own, others)| {
        let ratio = profit(other, &own.owner) / units.factor(Money) / profit(day, &own.owner);
        (own.mw > 0.0) != (others.mw > 0.0) && (ratio - 1.0).abs() <= TOLERANCE
    })
}

/// Returns false if a tie between commitments or between calls has ended the comparison.
/// A row that only one run has counts as 0 in the other, since rounding decides whether a figure of 0 gets a row.
pub fn check(ordinary: &[Day], rescaled: &[Day], units: Units) -> bool {
    assert_eq!(ordinary.len(), rescaled.len());
    for (day, other) in ordinary.iter().zip(rescaled) {
        if [is_tie, is_tie_at_true_cost, is_tie_of_calls].iter().any(|ties| ties(day, other, units)) {
            return false;
        }
        let (expected, found) = (figures(day, Units::ORDINARY), figures(other, units));
        let all: BTreeMap<_, _> = expected.iter().chain(&found).collect();
        for (key, &(_, dimension)) in all {
            let [expected, found] =
                [&expected, &found].map(|figures| figures.get(key).map_or(0.0, |own| own.0));
            let size = expected.abs().max(Units { price: 100.0, power: 100.0 }.factor(dimension));
            assert!(
                (found - expected).abs() <= TOLERANCE * size,
                "day {}: {} is {expected}, but {found} when converted back from other units",
                day.day,
                key.1
            );
        }
    }
    true
}
