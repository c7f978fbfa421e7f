//! A portfolio in per-unit figures. The solver's tolerances are absolute, so it is given prices and
//! powers of an ordinary size, whatever units the scenario is written in.

use super::asset::{Asset, Contract, Dispatchable, FlexibleLoad, Kind, Load, Renewable, State, Storage};
use super::fleet::Fleet;
use super::heat_pump::HeatPump;
use super::site::Site;
use super::{Course, Holding, Plan, Portfolio, Positions, Setting};
use crate::bidding::outlook::Outlook;
use crate::error::Result;
use crate::math::scale::{Scale, largest_size, median_size, power_of_thousand};

/// The solver sees a typical price from this to 1,000 times as much, and likewise the largest asset's MW.
const LEAST_PRICE: f64 = 1.0;
const LEAST_MW: f64 = 0.1;

impl Portfolio<'_> {
    /// Like [`Self::plan`], on the intervals of its outlook as they are.
    pub(super) fn plan_per_unit(&self, start: Option<Vec<Course>>) -> Result<Plan> {
        self.in_per_unit(start, |per_unit, start, base| {
            let plan = per_unit.search(start)?;
            Ok(Plan {
                courses: convert_courses(plan.courses, |mw| mw * base.power),
                objective: plan.objective * base.money(),
                upper_bound: plan.upper_bound * base.money(),
            })
        })
    }

    /// Does some work on this portfolio and these courses in per-unit figures. The work is also given the base.
    pub(super) fn in_per_unit<T>(
        &self,
        start: Option<Vec<Course>>,
        work: impl FnOnce(&Portfolio, Option<Vec<Course>>, Scale) -> T,
    ) -> T {
        let base = Scale {
            price: power_of_thousand(self.typical_price(), LEAST_PRICE),
            power: power_of_thousand(self.largest_mw(), LEAST_MW),
        };
        if base == Scale::ORDINARY {
            return work(self, start, base);
        }
        let assets: Vec<Asset> = self
            .holdings
            .iter()
            .map(|holding| Asset {
                kind: holding.asset.kind.per_unit(base),
                site: holding.asset.site.per_unit(base),
                ..holding.asset.clone()
            })
            .collect();
        let holdings = self.holdings.iter().zip(&assets).map(|(holding, asset)| {
            let State { mw, stored_mwh, .. } = holding.state;
            let state = State {
                mw: divided(mw, base.power),
                stored_mwh: divided(stored_mwh, base.power),
                ..holding.state
            };
            Holding { asset, state, offers_curve: holding.offers_curve }
        });
        let outlook = self.outlook_per_unit(base);
        let awarded = self.awarded.map(|awarded| convert_positions(awarded, |mw| mw / base.power));
        let per_unit = Portfolio {
            holdings: holdings.collect(),
            risk: self.risk,
            setting: Setting {
                outlook: &outlook,
                residual: self.setting.residual.map(|residual| residual.per_unit(base)),
                present: self.setting.present.map(|present| present.per_unit(base)),
                ..self.setting
            },
            awarded: awarded.as_ref(),
        };
        work(&per_unit, start.map(|courses| convert_courses(courses, |mw| mw / base.power)), base)
    }

    /// The median size of the prices at its buses. Where its assets' own costs and values are far
    /// higher, as on a day when energy is nearly free, a share of theirs stands in.
    pub(super) fn typical_price(&self) -> f64 {
        const SHARE_OF_OWN_PRICE: f64 = 0.05;

        let buses = self.buses();
        let prices = self
            .futures()
            .iter()
            .flat_map(|future| buses.iter().flat_map(|bus| &future.prices[bus]))
            .copied();
        let own_prices = self.holdings.iter().map(|holding| holding.asset.kind.own_price());
        median_size(prices).max(SHARE_OF_OWN_PRICE * median_size(own_prices))
    }

    fn largest_mw(&self) -> f64 {
        largest_size(self.holdings.iter().map(|holding| holding.asset.kind.rated_mw()))
    }

    fn outlook_per_unit(&self, base: Scale) -> Outlook {
        let mut outlook = self.setting.outlook.clone();
        let prices = outlook.futures.iter_mut().flat_map(|future| future.prices.values_mut().flatten());
        let prices = prices.chain(outlook.ahead.values_mut().flatten());
        prices.for_each(|price| *price = divided(*price, base.price));
        outlook
    }
}

/// A quotient to 15 digits. Then 0.046 in thousands is exactly 46, and the solver settles a tie as it
/// would in the scenario that says 46.
fn divided(figure: f64, base: f64) -> f64 {
    let quotient = figure / base;
    if base == 1.0 { figure } else { format!("{quotient:.14e}").parse().unwrap_or(quotient) }
}

fn convert_positions(positions: &Positions, convert: impl Fn(f64) -> f64) -> Positions {
    positions.iter().map(|(&bus, day)| (bus, day.iter().map(|&mw| convert(mw)).collect())).collect()
}

fn convert_courses(mut courses: Vec<Course>, convert: impl Fn(f64) -> f64) -> Vec<Course> {
    for course in &mut courses {
        course.positions = convert_positions(&course.positions, &convert);
        for operation in &mut course.operations {
            let figures =
                operation.mw.iter_mut().chain(&mut operation.heat_mwh).chain([&mut operation.unserved_mwh]);
            figures.for_each(|figure| *figure = convert(*figure));
        }
    }
    courses
}

impl Site {
    fn per_unit(&self, base: Scale) -> Self {
        let mut site = self.clone();
        site.limits.iter_mut().for_each(|limit| limit.mw = divided(limit.mw, base.power));
        site.fee.import_per_mwh = divided(site.fee.import_per_mwh, base.price);
        site.unserved_price = divided(site.unserved_price, base.price);
        site
    }
}

impl Kind {
    /// The most that it can deliver, or for a load the most that it can draw.
    pub(super) fn rated_mw(&self) -> f64 {
        match self {
            Self::Storage(storage) => storage.discharge_mw,
            kind => kind.power_range().1.max(-kind.power_range().0),
        }
    }

    /// What its first MWh costs it or is worth to it.
    fn own_price(&self) -> f64 {
        match self {
            Self::Dispatchable(unit) => unit.cost_linear,
            Self::FlexibleLoad(load) => load.utility_linear,
            Self::Storage(storage) => storage.cost_throughput,
            Self::Renewable(_) | Self::Load(_) | Self::Fleet(_) | Self::HeatPump(_) => 0.0,
            Self::Contract(contract) => contract.price,
        }
    }

    fn per_unit(&self, base: Scale) -> Self {
        let (power, price, money) = (base.power, base.price, base.money());
        match self {
            Self::Dispatchable(unit) => Self::Dispatchable(Dispatchable {
                min_mw: divided(unit.min_mw, power),
                max_mw: divided(unit.max_mw, power),
                cost_quadratic: divided(unit.cost_quadratic, price / power),
                cost_linear: divided(unit.cost_linear, price),
                cost_no_load: divided(unit.cost_no_load, money),
                cost_start: divided(unit.cost_start, money),
                ..*unit
            }),
            Self::FlexibleLoad(load) => Self::FlexibleLoad(FlexibleLoad {
                min_mw: divided(load.min_mw, power),
                max_mw: divided(load.max_mw, power),
                initial_mw: divided(load.initial_mw, power),
                ramp_mw_per_h: divided(load.ramp_mw_per_h, power),
                min_daily_mwh: divided(load.min_daily_mwh, power),
                utility_quadratic: divided(load.utility_quadratic, price / power),
                utility_linear: divided(load.utility_linear, price),
                utility_constant: divided(load.utility_constant, money),
                ..*load
            }),
            Self::Storage(storage) => Self::Storage(Storage {
                min_mwh: divided(storage.min_mwh, power),
                max_mwh: divided(storage.max_mwh, power),
                initial_mwh: divided(storage.initial_mwh, power),
                charge_mw: divided(storage.charge_mw, power),
                discharge_mw: divided(storage.discharge_mw, power),
                cost_throughput: divided(storage.cost_throughput, price),
                ..*storage
            }),
            Self::Renewable(plant) => Self::Renewable(Renewable { max_mw: divided(plant.max_mw, power) }),
            Self::Contract(contract) => Self::Contract(Contract {
                mw: divided(contract.mw, power),
                price: divided(contract.price, price),
                cost_call: divided(contract.cost_call, money),
                ..*contract
            }),
            Self::Load(load) => Self::Load(Load { max_mw: divided(load.max_mw, power) }),
            Self::Fleet(fleet) => Self::Fleet(Fleet {
                energy_mwh: divided(fleet.energy_mwh, power),
                charge_mw: divided(fleet.charge_mw, power),
                discharge_mw: divided(fleet.discharge_mw, power),
                level_range: (divided(fleet.level_range.0, power), divided(fleet.level_range.1, power)),
                initial_mwh: divided(fleet.initial_mwh, power),
                headroom_mw: divided(fleet.headroom_mw, power),
                ..*fleet
            }),
            Self::HeatPump(pump) => Self::HeatPump(HeatPump {
                max_mw: divided(pump.max_mw, power),
                loss_mw_per_c: divided(pump.loss_mw_per_c, power),
                capacity_mwh_per_c: divided(pump.capacity_mwh_per_c, power),
                ..*pump
            }),
        }
    }
}
