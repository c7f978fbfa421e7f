//! Quantities and ids that cross module borders.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use serde::{Deserialize, Serialize};

/// Every simulated day has this many hours.
pub const HOURS: usize = 24;

/// One value for each hour of a day.
pub type Hourly<T> = [T; HOURS];

/// One value for the whole day, or one for each of its hours or shorter intervals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ByHour<T>(Vec<T>);

impl<T> ByHour<T> {
    pub(crate) fn all_day(value: T) -> Self {
        Self(vec![value])
    }

    pub(crate) fn each(values: impl Into<Vec<T>>) -> Self {
        Self(values.into())
    }

    /// Hours past midnight are like today's.
    pub(crate) fn at(&self, hour: usize) -> &T {
        &self.0[hour % self.0.len()]
    }

    /// The value at the start of one of `count` equal intervals of the day, however many values there are.
    pub(crate) fn at_interval(&self, interval: usize, count: usize) -> &T {
        &self.0[interval % count * self.0.len() / count]
    }

    pub(crate) fn values(&self) -> &[T] {
        &self.0
    }

    pub(crate) fn map<U>(&self, change: impl FnMut(&T) -> U) -> ByHour<U> {
        ByHour(self.0.iter().map(change).collect())
    }
}

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        pub struct $name(pub f64);

        impl $name {
            /// The smaller of the two.
            pub fn min(self, other: Self) -> Self {
                Self(self.0.min(other.0))
            }

            /// The larger of the two.
            pub fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }
        }

        impl Add for $name {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(self.0 + other.0)
            }
        }

        impl Sub for $name {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(self.0 - other.0)
            }
        }

        impl Neg for $name {
            type Output = Self;
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl Mul<f64> for $name {
            type Output = Self;
            fn mul(self, factor: f64) -> Self {
                Self(self.0 * factor)
            }
        }

        impl AddAssign for $name {
            fn add_assign(&mut self, other: Self) {
                self.0 += other.0;
            }
        }

        impl SubAssign for $name {
            fn sub_assign(&mut self, other: Self) {
                self.0 -= other.0;
            }
        }

        impl Sum for $name {
            fn sum<I: Iterator<Item = Self>>(items: I) -> Self {
                items.fold(Self(0.0), Add::add)
            }
        }
    };
}

quantity! {
    /// Power in MW.
    Mw
}
quantity! {
    /// Energy in MWh.
    Mwh
}
quantity! {
    /// A length of time in hours.
    Hours
}
quantity! {
    /// Currency per MWh.
    Price
}
quantity! {
    /// An amount of the scenario's currency.
    Money
}

impl Mul<Hours> for Mw {
    type Output = Mwh;
    fn mul(self, length: Hours) -> Mwh {
        Mwh(self.0 * length.0)
    }
}

impl Mul<Price> for Mwh {
    type Output = Money;
    fn mul(self, price: Price) -> Money {
        Money(self.0 * price.0)
    }
}

/// The money for one hour at this power. For any other length, multiply the power by the length first.
impl Mul<Price> for Mw {
    type Output = Money;
    fn mul(self, price: Price) -> Money {
        Money(self.0 * price.0)
    }
}

/// A bus of one scenario's network, from [`Scenario::bus`](crate::Scenario::bus).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct BusId(pub(crate) usize);

/// A profile's position in its scenario's list of profiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ProfileId(pub usize);

/// The two energy markets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Market {
    /// Cleared on forecasts, before the day.
    DayAhead,
    /// Cleared on what really happens.
    RealTime,
}

impl Market {
    /// The market's name in result tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::DayAhead => "day_ahead",
            Self::RealTime => "real_time",
        }
    }
}

/// Builds a day's values from a function of the hour, counted from 0.
pub(crate) fn hourly<T>(value: impl FnMut(usize) -> T) -> Hourly<T> {
    std::array::from_fn(value)
}
