//! The demand that capacity is planned for: the scenario's levels, or else its series.

use std::sync::Arc;

use super::PlannedActors;
use crate::error::{Error, Result};
use crate::grid::adequacy::Period;
use crate::market::capacity::DAYS_A_YEAR;
use crate::scenario::Scenario;
use crate::scenario::environment::{Sight, Values};
use crate::time::Intervals;
use crate::units::{BusId, HOURS};

/// The IEEE Reliability Test System's year has 52 weeks.
const YEAR_LENGTHS: std::ops::RangeInclusive<u32> = 364..=366;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Horizon {
    /// The scenario's series as they are.
    Study,
    /// The period that begins on a day, in seasonally normal weather: the ISO does not know the real one.
    Auction { day: u32 },
}

pub(crate) struct PlanningDemand {
    pub periods: Arc<[Period]>,
    pub peak_mw: f64,
    /// How many days of the series it rests on, unless it is of levels.
    pub days: Option<u32>,
    /// Each profile's mean at the daily peaks.
    pub credits: Vec<f64>,
}

impl Scenario {
    pub(crate) fn planning_demand(&self, horizon: Horizon) -> Result<PlanningDemand> {
        self.planning_demand_with(horizon, &self.planned_actors())
    }

    pub(crate) fn planning_demand_with(
        &self,
        horizon: Horizon,
        actors: &PlannedActors,
    ) -> Result<PlanningDemand> {
        let (mut periods, days) = self.series_periods(horizon, actors);
        let peaks = || periods.iter().filter(|period| period.days > 0.0);
        let credit =
            |profile: usize| peaks().map(|period| period.profiles[profile]).sum::<f64>() / f64::from(days);
        let credits: Vec<f64> = (0..self.environment.profiles.len()).map(credit).collect();
        let has_levels = !self.reliability.levels.is_empty();
        if has_levels {
            let shares = self.load_shares(&periods)?;
            let period = |&(days, mw): &(f64, f64)| Period {
                loads: shares.iter().map(|share| share * mw).collect(),
                profiles: credits.clone(),
                days,
                hours: days * self.reliability.outage_hours,
            };
            periods = self.reliability.levels.iter().map(period).collect();
        } else if !actors.has_unit_with_profile() {
            periods.iter_mut().for_each(|period| period.profiles.clear());
        }
        let peak_mw = periods.iter().map(Period::total_mw).fold(0.0, f64::max);
        if peak_mw <= 0.0 {
            return Err(Error::input(
                "there is no demand to plan for; expected demand.levels, a demand file, or loads in the network",
            ));
        }
        Ok(PlanningDemand { periods: merged(periods), peak_mw, days: (!has_levels).then_some(days), credits })
    }

    /// Like the network's loads, or like the demand file's if it has none.
    fn load_shares(&self, periods: &[Period]) -> Result<Vec<f64>> {
        let buses = &self.network.buses;
        let own: Vec<f64> = buses.iter().map(|bus| if bus.in_service { bus.load_mw } else { 0.0 }).collect();
        let from_series = (0..buses.len())
            .map(|bus| periods.iter().map(|period| period.hours * period.loads[bus]).sum())
            .collect();
        let alone = if buses.len() == 1 || !self.reliability.on_network {
            vec![1.0; buses.len()]
        } else {
            Vec::new()
        };
        let weights = [own, from_series, alone].into_iter().find(|weights| weights.iter().sum::<f64>() > 0.0);
        let weights = weights.ok_or_else(|| Error::input("demand.levels are shared among buses like the network's loads, and it has none; expected load_mw in its table of buses"))?;
        let total: f64 = weights.iter().sum();
        Ok(weights.into_iter().map(|weight| weight / total).collect())
    }

    /// In each hour of a day, what the portfolios' loads need that follow a profile, the clock or the weather.
    fn varying_needs(&self, profiles: &[Vec<f64>]) -> Vec<(BusId, Vec<f64>)> {
        let assets = self.owners.iter().flat_map(|owner| &owner.assets);
        assets
            .filter(|asset| asset.kind.power_range().0 < 0.0 && asset.steady_need_mw().is_none())
            .filter(|asset| asset.profiles().iter().all(|profile| profile.0 < profiles.len()))
            .map(|asset| (asset.bus, asset.needed_mw(profiles)))
            .collect()
    }

    /// Every hour and every daily peak, and how many days they come from.
    fn series_periods(&self, horizon: Horizon, actors: &PlannedActors) -> (Vec<Period>, u32) {
        let environment = &self.environment;
        let feels_temperature =
            environment.demand.temperature_sensitivity > 0.0 || !actors.retailers.is_empty();
        let (first, wanted, sight) = match (horizon, &environment.demand.factor.values) {
            (Horizon::Auction { day }, _) => (day, self.capacity.period_days, Sight::Normal),
            (_, Values::Synthetic(_)) => (1, DAYS_A_YEAR as u32, Sight::Real),
            // A week of demand that repeats meets other weather each time.
            (_, Values::Series(series)) if feels_temperature || !environment.profiles.is_empty() => {
                (1, series.days().max(self.days()), Sight::Real)
            }
            (_, Values::Series(series)) => (1, series.days(), Sight::Real),
        };
        let days = (first..first + wanted)
            .take_while(|&day| environment.covers(day, feels_temperature))
            .count() as u32;
        let scale = if YEAR_LENGTHS.contains(&days) { 1.0 } else { DAYS_A_YEAR / f64::from(days) };

        let mut periods = Vec::new();
        for day in first..first + days {
            let conditions = environment.conditions(&self.network, day, sight, Intervals::HOURLY);
            let varying_needs = self.varying_needs(&conditions.profiles);
            let period = |hour: usize| {
                let buses = conditions.loads.iter().zip(&self.network.buses);
                let mut loads: Vec<f64> =
                    buses.map(|(load, bus)| if bus.in_service { load[hour].0 } else { 0.0 }).collect();
                actors.loads.iter().for_each(|&(bus, mw)| loads[bus.0] += mw);
                varying_needs.iter().for_each(|(bus, mw)| loads[bus.0] += mw[hour]);
                for retailer in actors.retailers {
                    let wanted = retailer.consumers.iter().map(|consumer| {
                        consumer.wanted_mw(conditions.temperature_c[hour], conditions.demand_factor[hour])
                    });
                    loads[retailer.bus.0] += wanted.sum::<f64>();
                }
                Period {
                    loads,
                    profiles: conditions.profiles.iter().map(|profile| profile[hour]).collect(),
                    days: 0.0,
                    hours: scale,
                }
            };
            let hours: Vec<Period> = (0..HOURS).map(period).collect();
            let peak = hours.iter().max_by(|a, b| a.total_mw().total_cmp(&b.total_mw()));
            periods.extend(peak.map(|peak| Period { days: scale, hours: 0.0, ..peak.clone() }));
            periods.extend(hours);
        }
        (periods, days)
    }
}

/// With equal periods as one.
fn merged(mut periods: Vec<Period>) -> Arc<[Period]> {
    let key = |period: &Period| {
        (
            period.hours == 0.0,
            period.loads.iter().chain(&period.profiles).map(|value| value.to_bits()).collect::<Vec<_>>(),
        )
    };
    periods.sort_by_cached_key(key);
    periods.dedup_by(|next, kept| {
        let is_same = key(next) == key(kept);
        if is_same {
            (kept.days, kept.hours) = (kept.days + next.days, kept.hours + next.hours);
        }
        is_same
    });
    periods.into()
}
