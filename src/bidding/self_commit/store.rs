//! A store that bids for itself, by what a forecast of prices says its energy is worth.

use crate::market::commitment::plant::StorageOffer;
use crate::market::storage::Storage;
use crate::units::{HOURS, Price};

/// Each direction of its power is bid in so many equal steps.
const STEPS: usize = 3;

/// What each further MWh in a store is worth, from its lowest level up: falling values, each with the MWh that it holds for.
#[derive(Clone)]
struct WaterValues(Vec<(f64, f64)>);

impl WaterValues {
    /// The values an hour earlier, when that hour has this price. Charging is a rival source of the
    /// dearest MWh, and discharging one more use, so both take their places among the values.
    fn before(&self, storage: &Storage, price: f64) -> Self {
        let charged = storage.charge_mw * storage.charge_efficiency;
        let to_buy = (price + storage.cost_throughput) / storage.charge_efficiency;
        let to_sell = ((price - storage.cost_throughput) * storage.discharge_efficiency).min(to_buy);
        let mut values = self.0.clone();
        values.extend([(to_buy, charged), (to_sell, storage.discharge_mw / storage.discharge_efficiency)]);
        values.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (range, mut end) = (storage.max_mwh - storage.min_mwh, -charged);
        values.retain_mut(|(_, mwh)| {
            let start = end.max(0.0);
            end += *mwh;
            *mwh = end.min(range) - start;
            *mwh > 0.0
        });
        Self(values)
    }

    /// At so many MWh above its lowest level. Beyond its range the nearest value holds.
    fn at(&self, mwh: f64) -> f64 {
        // A level that is on a boundary but for rounding must get the same value in any units.
        let (mut end, mwh) = (0.0, mwh * (1.0 - 1e-9));
        let reaches = |&&(_, width): &&(f64, f64)| {
            end += width;
            end >= mwh
        };
        self.0.iter().find(reaches).or(self.0.last()).map_or(0.0, |&(value, _)| value)
    }
}

/// In each hour it bids to charge below, and offers to discharge above, the value of its energy in the
/// hours after, at the level that it expects to have. What is left at the end of `forecast` is worth the mean price.
pub(crate) fn offer(
    storage: &Storage,
    stored_mwh: f64,
    forecast: &[f64],
    (floor, cap): (Price, Price),
) -> StorageOffer {
    let Storage { charge_efficiency, discharge_efficiency, cost_throughput, .. } = *storage;
    let range = storage.max_mwh - storage.min_mwh;
    let mean = forecast.iter().sum::<f64>() / forecast.len() as f64;
    let mut after =
        vec![WaterValues(vec![(mean * (discharge_efficiency / charge_efficiency).sqrt(), range)])];
    for &price in forecast[1..].iter().rev() {
        after.push(after[after.len() - 1].before(storage, price));
    }
    let step_in = storage.charge_mw * charge_efficiency / STEPS as f64;
    let step_out = storage.discharge_mw / discharge_efficiency / STEPS as f64;
    let mut level = stored_mwh - storage.min_mwh;
    let bid = |(values, &price): (&WaterValues, &f64)| {
        let middles = || (0..STEPS).map(|step| step as f64 + 0.5);
        let limited = |price: f64| price.clamp(floor.0, cap.0);
        let ask = |step: f64| values.at(level - step * step_out) / discharge_efficiency + cost_throughput;
        let sell: Vec<f64> = middles().map(ask).map(limited).collect();
        // Energy that is worth less than nothing would have it buy above its own offer.
        let pay = |step: f64| values.at(level + step * step_in) * charge_efficiency - cost_throughput;
        let buy: Vec<f64> = middles().map(pay).map(|price| limited(price).min(sell[0])).collect();
        let beyond_rounding = |gain: f64| gain > 1e-9 * price.abs();
        let bought = buy.iter().filter(|&&limit| beyond_rounding(limit - price)).count() as f64 * step_in;
        let sold = sell.iter().filter(|&&limit| beyond_rounding(price - limit)).count() as f64 * step_out;
        level = (level + bought - sold).clamp(0.0, range);
        [buy, sell]
    };
    StorageOffer {
        steps: after.iter().rev().zip(&forecast[..HOURS]).map(bid).collect(),
        ..StorageOffer::whole(storage)
    }
}
