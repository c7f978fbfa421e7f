//! What a unit can supply in each region, what it asks, and what it is paid.

use serde::Serialize;

use crate::math::dot;
use crate::units::BusId;

/// The four prices of reactive power for an hour: a unit's costs, its offer, or the market's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct ReactivePrices {
    /// For being selected: per unit, or per MVAr of its range, as the market's basis has it.
    pub availability: f64,
    /// Per MVAr absorbed.
    pub absorb: f64,
    /// Per MVAr injected beyond the unit's own needs.
    pub inject: f64,
    /// Per MVAr², where injecting costs active capacity.
    pub opportunity: f64,
}

impl ReactivePrices {
    pub(crate) const NAMES: [&str; 4] = ["availability", "absorb", "inject", "opportunity"];

    /// Each price multiplied by `factor`.
    pub fn scaled(self, factor: f64) -> Self {
        Self::from_list(self.list().map(|price| price * factor))
    }

    pub(crate) fn list(self) -> [f64; 4] {
        [self.availability, self.absorb, self.inject, self.opportunity]
    }

    pub(crate) fn from_list([availability, absorb, inject, opportunity]: [f64; 4]) -> Self {
        Self { availability, absorb, inject, opportunity }
    }

    /// Each is the highest offer among the units that are paid it, or 0 if none is.
    pub(super) fn uniform(suppliers: &[Supplier], regions: &[Region]) -> Self {
        let paid = suppliers.iter().zip(regions).filter(|(_, region)| **region != Region::None);
        paid.fold(Self::default(), |prices, (supplier, &region)| {
            prices.highest(supplier.offer.paid_in(region))
        })
    }

    pub(super) fn highest(self, other: Self) -> Self {
        let (own, other) = (self.list(), other.list());
        Self::from_list(std::array::from_fn(|kind| own[kind].max(other[kind])))
    }

    /// With 0 for those that a region is not paid.
    pub(super) fn paid_in(self, region: Region) -> Self {
        match region {
            Region::None => Self::default(),
            Region::Absorb => Self { inject: 0.0, opportunity: 0.0, ..self },
            Region::Inject => Self { absorb: 0.0, opportunity: 0.0, ..self },
            Region::Opportunity => Self { absorb: 0.0, ..self },
        }
    }

    /// The payment for one more MVAr.
    pub(super) fn marginal(self, region: Region, mvar: f64) -> f64 {
        match region {
            Region::None => 0.0,
            Region::Absorb => -self.absorb,
            Region::Inject => self.inject,
            Region::Opportunity => self.inject + self.opportunity * mvar,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Region {
    None,
    Absorb,
    Inject,
    Opportunity,
}

impl Region {
    pub(super) const ALL: [Self; 4] = [Self::None, Self::Absorb, Self::Inject, Self::Opportunity];

    pub(crate) fn name(self) -> &'static str {
        ["none", "absorb", "inject", "opportunity"][self as usize]
    }
}

/// What the availability price is paid on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Basis {
    Flat,
    PerMvar,
}

/// A unit's reactive range and the borders of its regions, in MVAr.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Capability {
    pub min: f64,
    /// What its own auxiliaries need. It is paid for no less.
    pub base: f64,
    /// Where the opportunity region begins.
    pub knee: f64,
    pub max: f64,
    /// The share of each end of its range that it offers.
    pub offered: f64,
    pub basis: Basis,
}

impl Capability {
    /// The least and the most that it offers.
    pub(crate) fn range(&self) -> (f64, f64) {
        (self.offered * self.min, self.offered * self.max)
    }

    /// The least and greatest output in a region, if the unit can be put there.
    pub(super) fn band(&self, region: Region) -> Option<(f64, f64)> {
        let (least, most) = self.range();
        match region {
            Region::None => Some((0.0, 0.0)),
            Region::Absorb => (least < 0.0).then_some((least, 0.0)),
            Region::Inject => (most > 0.0 && most >= self.base).then_some((self.base, self.knee.min(most))),
            Region::Opportunity => (most > self.knee).then_some((self.knee, most)),
        }
    }

    /// What the availability price is multiplied by.
    pub(super) fn availability(&self) -> f64 {
        match self.basis {
            Basis::Flat => 1.0,
            Basis::PerMvar => self.offered * (self.max - self.min),
        }
    }

    pub(crate) fn payment(&self, prices: ReactivePrices, region: Region, mvar: f64) -> f64 {
        let quantities = match region {
            Region::None => return 0.0,
            Region::Absorb => [self.availability(), -mvar, 0.0, 0.0],
            Region::Inject => [self.availability(), 0.0, mvar - self.base, 0.0],
            Region::Opportunity => {
                [self.availability(), 0.0, mvar - self.base, (mvar * mvar - self.knee * self.knee) / 2.0]
            }
        };
        dot(&prices.list(), &quantities)
    }

    /// How far into its opportunity region an output is, from 0 to 1.
    pub(crate) fn strain(&self, mvar: f64) -> f64 {
        if mvar > self.knee && self.max > self.knee {
            (mvar - self.knee) / (self.max - self.knee)
        } else {
            0.0
        }
    }
}

/// A unit that takes part in one hour's market.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Supplier {
    pub bus: BusId,
    /// Its scheduled active output.
    pub mw: f64,
    pub max_mw: f64,
    pub capability: Capability,
    pub offer: ReactivePrices,
}
