//! The prices of fuels and of carbon.

use super::Level;
use crate::units::{ByHour, hourly};

#[derive(Clone, Debug)]
pub(crate) struct Fuel {
    pub name: String,
    pub price: Level,
    /// Tonnes for each unit of it.
    pub emission_factor: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Fuels {
    pub list: Vec<Fuel>,
    /// For a tonne.
    pub carbon_price: Level,
}

/// In one hour.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FuelPrices {
    pub fuels: Vec<f64>,
    pub carbon: f64,
}

impl Fuels {
    /// For a day of the run.
    pub(crate) fn prices(&self, day: u32) -> ByHour<FuelPrices> {
        let (fuels, carbon): (Vec<_>, _) =
            (self.list.iter().map(|fuel| fuel.price.day(day)).collect(), self.carbon_price.day(day));
        let prices = hourly(|hour| FuelPrices {
            fuels: fuels.iter().map(|prices| prices[hour]).collect(),
            carbon: carbon[hour],
        });
        if prices.iter().all(|own| *own == prices[0]) {
            ByHour::all_day(prices[0].clone())
        } else {
            ByHour::each(prices)
        }
    }
}
