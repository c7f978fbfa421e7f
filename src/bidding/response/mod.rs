//! Best responses: a firm tries offers on its own copy of a market, in which its rivals stand still.

pub(crate) mod capacity;
pub(crate) mod energy;
pub(crate) mod reactive;
mod search;

/// Whether a profit is higher than another by more than rounding. Near a profit of 0, rounding is
/// measured against `small_amount`, which is about 1 in an ordinary market.
fn is_better(profit: f64, other: f64, small_amount: f64) -> bool {
    /// The solver's tolerances leave a profit uncertain by this share.
    const ROUNDING: f64 = 1e-7;

    profit > other + ROUNDING * other.abs().max(small_amount)
}

/// The units that move together: all of them, those at each place, and each alone.
fn groups<P: PartialEq>(places: &[P]) -> Vec<Vec<usize>> {
    let all = || 0..places.len();
    let by_place = places.iter().map(|place| all().filter(|&unit| places[unit] == *place).collect());
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for group in [all().collect()].into_iter().chain(by_place).chain(all().map(|unit| vec![unit])) {
        if !groups.contains(&group) {
            groups.push(group);
        }
    }
    groups
}
