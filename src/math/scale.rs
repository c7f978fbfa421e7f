//! The size of a problem's figures, so that results do not depend on the units of money and power.
//!
//! The constants of the kernels are written for prices in the tens and plants of tens or hundreds
//! of MW. A [`Scale`] says how far a market is from that, as powers of ten. It is 1 for an ordinary
//! market, and exactly 0.001 times as much when the same market is written in thousands.

/// The factors on constants that are prices, and on those that are MW.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scale {
    pub price: f64,
    pub power: f64,
}

impl Scale {
    pub(crate) const ORDINARY: Self = Self { price: 1.0, power: 1.0 };

    /// Of an energy market with these marginal costs and capacities. It is ordinary if the median
    /// cost is from 10 to 100, and the largest capacity from 10 to 10,000.
    pub(crate) fn of_energy(
        costs: impl IntoIterator<Item = f64>,
        capacities: impl IntoIterator<Item = f64>,
    ) -> Self {
        Self {
            price: power_of_ten(median_size(costs), 10.0),
            power: power_of_thousand(largest_size(capacities), 10.0),
        }
    }

    /// Of a capacity market, whose prices differ more from place to place. It is ordinary if the
    /// median price is from 1 to 1,000.
    pub(crate) fn of_capacity(
        prices: impl IntoIterator<Item = f64>,
        capacities: impl IntoIterator<Item = f64>,
    ) -> Self {
        Self {
            price: power_of_thousand(median_size(prices), 1.0),
            power: power_of_thousand(largest_size(capacities), 10.0),
        }
    }

    /// The factor on constants that are amounts of money.
    pub(crate) fn money(self) -> f64 {
        self.price * self.power
    }
}

/// The power of ten that brings `size` between `least` and ten times that. It is 1 for a size of 0.
pub(crate) fn power_of_ten(size: f64, least: f64) -> f64 {
    unit_for(size, least, 1)
}

/// The power of 1,000 that brings `size` between `least` and 1,000 times that. It is 1 for a size of 0.
pub(crate) fn power_of_thousand(size: f64, least: f64) -> f64 {
    unit_for(size, least, 3)
}

fn unit_for(size: f64, least: f64, digits: i32) -> f64 {
    /// A round figure that was computed may fall just short of itself, and must not change the unit.
    const ROUNDING: f64 = 1e-9;
    /// Figures that are more digits than this from the ordinary are noise, or stand for no limit.
    const MOST_DIGITS: f64 = 12.0;

    if !size.is_normal() {
        return 1.0;
    }
    let excess_digits = ((size / least).log10() + ROUNDING).clamp(-MOST_DIGITS, MOST_DIGITS);
    10.0_f64.powi(digits * (excess_digits / f64::from(digits)).floor() as i32)
}

/// The median absolute value of the finite figures other than 0, or 0 if there are none. Of two
/// middle values it is the smaller.
pub(crate) fn median_size(figures: impl IntoIterator<Item = f64>) -> f64 {
    let mut sizes: Vec<f64> = figures.into_iter().filter(|figure| figure.is_normal()).map(f64::abs).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    sizes.get(sizes.len().saturating_sub(1) / 2).copied().unwrap_or(0.0)
}

/// The largest absolute value of the finite figures, or 0 if there are none.
pub(crate) fn largest_size(figures: impl IntoIterator<Item = f64>) -> f64 {
    figures.into_iter().filter(|figure| figure.is_finite()).map(f64::abs).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_follows_the_units_even_at_the_edge_of_its_range() {
        for factor in [1e-6, 1e-3, 1.0, 1e3] {
            let times = |figures: [f64; 4]| figures.map(|figure| figure * factor);
            let scale =
                Scale::of_energy(times([0.0, -10.0, 10.0, 900.0]), times([0.0, 1.0, 10.0, f64::INFINITY]));
            assert!([scale.price, scale.power].iter().all(|unit| (unit / factor - 1.0).abs() < 1e-15));
        }
        assert_eq!(Scale::of_energy([0.0], []), Scale::ORDINARY);
    }
}
