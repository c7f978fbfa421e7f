//! The trait behind every firm's offers, and all that a strategy gets to see.

mod block;
mod capacity;
mod reactive;

use serde::{Deserialize, Serialize};

use crate::market::curve::Curve;
use crate::market::energy::PriceLimits;
use crate::units::{ByHour, HOURS, Hourly, Money, Mw, Price};
pub use block::BlockOrder;
pub use capacity::{CapacityOffer, CapacityUnitView, CapacityView};
pub use reactive::{ReactiveOffer, ReactiveUnitView, ReactiveView};

/// Turns a firm's true costs into offers, and afterwards hears what they earned.
///
/// Register one with [`ScenarioLoader::strategy`](crate::ScenarioLoader::strategy), so that scenarios can name it.
/// To test one, build its views yourself, as with [`FirmView::new`].
pub trait Strategy: Send + Sync {
    /// Its name in `bids.csv`.
    fn name(&self) -> &str;

    /// One offer for each of `view.units`, in their order. It stands day-ahead and in real time.
    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer>;

    /// One offer for each of `view.units`, in their order, if the reactive market is on. It is made
    /// once the day-ahead market has cleared, and stands for every hour. By default it is true cost.
    fn reactive_offers(&mut self, view: &ReactiveView) -> Vec<ReactiveOffer> {
        view.units.iter().map(|unit| ReactiveOffer::new(unit.cost)).collect()
    }

    /// One offer for each of `view.units`, in their order, on the day of a capacity auction. By default it is true cost.
    fn capacity_offers(&mut self, view: &CapacityView) -> Vec<CapacityOffer> {
        view.units.iter().map(|unit| CapacityOffer::new(unit.cost)).collect()
    }

    /// Called once the day is settled.
    fn learn(&mut self, _outcome: &FirmOutcome) {}
}

/// What a firm knows when it bids: its own units, public forecasts and published prices.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FirmView {
    /// The day to bid for, counted from 1.
    pub day: u32,
    /// The firm's generators, by name.
    pub units: Vec<UnitView>,
    /// The forecast of the network's total load.
    pub demand_forecast: Hourly<Mw>,
    /// No offer may ask less.
    pub price_floor: Price,
    /// No offer may ask more.
    pub offer_cap: Price,
    /// Random bits for this firm and day. Seed any chance from them, and runs stay repeatable.
    pub random_seed: u64,
}

impl FirmView {
    /// A view to test a strategy on, with the default price limits, no demand and a seed of 0. Set the fields that matter.
    pub fn new(day: u32, units: Vec<UnitView>) -> Self {
        let PriceLimits { floor, cap } = PriceLimits::default();
        Self {
            day,
            units,
            demand_forecast: [Mw(0.0); HOURS],
            price_floor: floor,
            offer_cap: cap,
            random_seed: 0,
        }
    }
}

/// One of the firm's own generators.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UnitView {
    /// Its name in the scenario.
    pub name: String,
    /// The number of its bus.
    pub bus: u32,
    pub(crate) marginal_costs: ByHour<Curve>,
    /// What it expects to be able to produce. In each market the ISO cuts its offer to what it can.
    pub available: Hourly<Mw>,
    /// Yesterday's day-ahead prices at its bus. Absent on the first day.
    pub last_prices: Option<Hourly<Price>>,
}

impl UnitView {
    /// A unit to test a strategy on: at bus 1, with one marginal cost all day, wholly available, and without past prices.
    pub fn new(name: &str, marginal_cost: Curve) -> Self {
        let (name, available) = (name.to_owned(), [marginal_cost.mw(); HOURS]);
        Self { name, bus: 1, marginal_costs: ByHour::all_day(marginal_cost), available, last_prices: None }
    }

    /// Its true marginal cost from 0 to its maximum, in an hour counted from 0. It follows the prices of fuel and carbon.
    pub fn marginal_cost(&self, hour: usize) -> &Curve {
        self.marginal_costs.at(hour)
    }

    /// The offer that a rule makes of each hour's marginal cost.
    pub fn offer(&self, rule: impl FnMut(&Curve) -> Curve) -> EnergyOffer {
        EnergyOffer::of(self.marginal_costs.map(rule))
    }
}

/// How the day went for a firm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FirmOutcome {
    /// The day just settled.
    pub day: u32,
    /// Its units' revenue less their true cost.
    pub profit: Money,
    /// By [`Arena`], for those in which it has offered today.
    pub(crate) earnings: [Option<Earnings>; 3],
}

impl FirmOutcome {
    /// An outcome to test a strategy on.
    pub fn new(day: u32, profit: Money) -> Self {
        Self { day, profit, earnings: [None; 3] }
    }
}

/// The markets in which a firm makes offers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Arena {
    Energy,
    Reactive,
    Capacity,
}

impl Arena {
    pub(crate) const ALL: [Self; 3] = [Self::Energy, Self::Reactive, Self::Capacity];

    pub(crate) fn name(self) -> &'static str {
        ["energy", "reactive", "capacity"][self as usize]
    }
}

/// A day in one market.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Earnings {
    pub profit: f64,
    /// The profit with everyone at true cost.
    pub competitive_profit: f64,
    /// What all of its capacity would fetch at those prices.
    pub competitive_value: f64,
}

impl std::iter::Sum for Earnings {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            profit: sum.profit + part.profit,
            competitive_profit: sum.competitive_profit + part.competitive_profit,
            competitive_value: sum.competitive_value + part.competitive_value,
        })
    }
}

/// One unit's offer for a day. A curve narrower than the unit withholds the rest.
#[derive(Clone, Debug)]
pub struct EnergyOffer {
    pub(crate) curves: ByHour<Curve>,
    /// The markup to report. Without it the ISO measures one, which it cannot on a cost of zero.
    pub(crate) declared_markup: Option<f64>,
    /// The curves at their whole width, where what is withheld is a share of what the unit has, and not a fixed power.
    pub(crate) before_withholding: Option<ByHour<Curve>>,
    pub(crate) for_redispatch: Option<ByHour<Curve>>,
    pub(crate) blocks: Vec<BlockOrder>,
    /// What a price taker would offer, if that is not its marginal cost.
    pub(crate) reference: Option<ByHour<Curve>>,
}

impl EnergyOffer {
    pub(crate) fn of(curves: ByHour<Curve>) -> Self {
        Self {
            curves,
            declared_markup: None,
            before_withholding: None,
            for_redispatch: None,
            blocks: Vec::new(),
            reference: None,
        }
    }

    /// The same curve in every hour.
    pub fn all_day(curve: Curve) -> Self {
        Self::of(ByHour::all_day(curve))
    }

    /// A curve for each hour.
    pub fn hourly(curves: Hourly<Curve>) -> Self {
        Self::of(ByHour::each(curves))
    }

    /// With the curves of another offer for redispatch, where that is a market. Without them it offers true cost there.
    #[must_use]
    pub fn with_redispatch(self, offer: Self) -> Self {
        Self { for_redispatch: Some(offer.curves), ..self }
    }

    /// With block orders to sell, for the day-ahead market. They take the unit's capacity first, in their
    /// order, and the curves offer what they leave. A block that the unit cannot produce is cut to what it can.
    #[must_use]
    pub fn with_blocks(self, blocks: Vec<BlockOrder>) -> Self {
        Self { blocks, ..self }
    }

    /// Its curve in an hour counted from 0.
    pub fn curve(&self, hour: usize) -> &Curve {
        self.curves.at(hour)
    }

    /// Why the ISO would refuse it, if it would.
    pub(crate) fn fault(&self, floor: Price, cap: Price) -> Option<String> {
        let all = [&self.curves].into_iter().chain(&self.for_redispatch);
        let of_block = |block: &BlockOrder| match block.sells {
            true => block.fault(floor, cap),
            false => Some(format!("has a block {:?} that buys; expected only blocks that sell", block.name)),
        };
        let of_curves = all.flat_map(ByHour::values).find_map(|curve| curve.fault(floor, cap));
        of_curves.or_else(|| self.blocks.iter().find_map(of_block))
    }
}

/// Why the ISO would refuse a price, if it would.
fn price_fault(price: f64, cap: Option<f64>) -> Option<String> {
    /// Beyond this, payments lose their precision.
    const HIGHEST: f64 = 1e12;

    let cap = cap.unwrap_or(HIGHEST);
    (!(0.0..=cap).contains(&price)).then(|| format!("asks {price}; expected a price from 0 to {cap}"))
}

fn withholding_fault(share: f64) -> Option<String> {
    (!(0.0..=1.0).contains(&share)).then(|| format!("withholds {share}; expected a share from 0 to 1"))
}
