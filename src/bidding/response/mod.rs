//! Best responses: a firm tries offers on its own copy of a market, in which its rivals stand still.

pub(crate) mod capacity;
pub(crate) mod energy;
pub(crate) mod reactive;
mod search;

/// Whether a profit is higher than another by more than rounding.
fn is_better(profit: f64, other: f64) -> bool {
    profit > other + 1e-7 * other.abs().max(1.0)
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
