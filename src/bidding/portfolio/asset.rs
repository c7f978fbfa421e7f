//! The kinds of asset, and where one stands at midnight.

pub(crate) use crate::market::storage::Storage;
use serde::{Deserialize, Serialize};

use super::fleet::Fleet;
use super::heat_pump::{HeatPump, outdoor_c};
use super::site::Site;
use crate::time::{Intervals, resample_day};
use crate::units::{BusId, ProfileId};

#[derive(Clone, Debug)]
pub(crate) struct Asset {
    pub name: String,
    pub bus: BusId,
    pub kind: Kind,
    /// What its limits in MW follow, if they are not constant.
    pub profile: Option<ProfileId>,
    pub site: Site,
}

impl Asset {
    /// The profiles that it follows.
    pub(crate) fn profiles(&self) -> Vec<ProfileId> {
        let outdoor = if let Kind::HeatPump(pump) = &self.kind { Some(pump.outdoor) } else { None };
        self.profile.into_iter().chain(outdoor).collect()
    }

    /// The share of its limits in MW that it has in each interval, given a day of every profile.
    pub(crate) fn shares(&self, profiles: &[Vec<f64>], intervals: Intervals) -> Vec<f64> {
        let by_hours =
            if let Kind::Fleet(fleet) = &self.kind { fleet.plugged_by_hours(intervals) } else { None };
        by_hours
            .or_else(|| Some(resample_day(&profiles[self.profile?.0], intervals)))
            .unwrap_or_else(|| vec![1.0; intervals.count()])
    }

    /// The power that a load needs in every hour, if that depends on neither the time nor the weather.
    pub(crate) fn steady_need_mw(&self) -> Option<f64> {
        match &self.kind {
            Kind::FlexibleLoad(FlexibleLoad { min_mw: mw, .. }) | Kind::Load(Load { max_mw: mw }) => {
                self.profile.is_none().then_some(*mw)
            }
            _ => None,
        }
    }

    /// The power that it needs in each hour if it shifts nothing, given a day of every profile.
    pub(crate) fn needed_mw(&self, profiles: &[Vec<f64>]) -> Vec<f64> {
        let shares = self.shares(profiles, Intervals::HOURLY);
        let full_mw = match &self.kind {
            Kind::FlexibleLoad(load) => load.min_mw,
            Kind::Load(load) => load.max_mw,
            Kind::Fleet(fleet) => (fleet.energy_mwh / shares.iter().sum::<f64>()).min(fleet.charge_mw),
            Kind::HeatPump(pump) => {
                let outdoor = resample_day(&profiles[pump.outdoor.0], Intervals::HOURLY);
                let needed =
                    |(value, share): (f64, f64)| pump.holding_mw(outdoor_c(value)).min(pump.max_mw * share);
                return outdoor.into_iter().zip(shares).map(needed).collect();
            }
            _ => 0.0,
        };
        shares.into_iter().map(|share| share * full_mw).collect()
    }

    /// Whether it is a load that leaves its owner nothing to decide.
    pub(crate) fn is_fixed_load(&self) -> bool {
        match &self.kind {
            Kind::FlexibleLoad(load) => load.min_mw == load.max_mw,
            kind => matches!(kind, Kind::Load(_)),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Dispatchable(Dispatchable),
    FlexibleLoad(FlexibleLoad),
    Storage(Storage),
    Renewable(Renewable),
    Contract(Contract),
    Load(Load),
    Fleet(Fleet),
    HeatPump(HeatPump),
}

/// A load that takes `max_mw` times its profile.
#[derive(Clone, Debug)]
pub(crate) struct Load {
    pub max_mw: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Dispatchable {
    pub min_mw: f64,
    pub max_mw: f64,
    pub cost_quadratic: f64,
    pub cost_linear: f64,
    pub cost_no_load: f64,
    pub cost_start: f64,
    pub max_starts: usize,
    pub ramped: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct FlexibleLoad {
    pub min_mw: f64,
    pub max_mw: f64,
    pub initial_mw: f64,
    pub ramp_mw_per_h: f64,
    pub min_daily_mwh: f64,
    /// Zero or negative.
    pub utility_quadratic: f64,
    pub utility_linear: f64,
    pub utility_constant: f64,
    pub ramped: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Renewable {
    pub max_mw: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Contract {
    pub mw: f64,
    pub price: f64,
    pub cost_call: f64,
    pub min_hours: usize,
    pub max_hours: usize,
    pub max_calls: usize,
}

/// Where an asset stands at midnight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    /// The last interval's injection.
    pub mw: f64,
    pub on: bool,
    pub stored_mwh: f64,
    /// For a contract whose call ended within the last hour, what is left of the break between two calls.
    #[serde(default)]
    pub break_minutes: u32,
    /// Whether a fleet was plugged in for the whole of the last day.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub stayed_all_day: bool,
}

impl FlexibleLoad {
    /// The most by which its power can change from one of a market's intervals to the next.
    pub(crate) fn ramp_mw(&self, market: Intervals) -> f64 {
        self.ramp_mw_per_h * power_intervals(self.ramped, market).length().0
    }

    /// The most that it can take in a day that starts from `initial_mw`.
    pub(crate) fn most_daily_mwh(&self, initial_mw: f64, market: Intervals) -> f64 {
        let intervals = power_intervals(self.ramped, market);
        let path: Vec<f64> = (1..=intervals.count())
            .map(|steps| (initial_mw + self.ramp_mw(market) * steps as f64).min(self.max_mw))
            .collect();
        mean_power(&path, initial_mw, self.ramped).iter().sum::<f64>() * intervals.length().0
    }

    /// The least power to end a day on, if the next is to reach its daily energy.
    pub(crate) fn least_final_mw(&self, market: Intervals) -> f64 {
        let is_enough = |mw: f64| self.most_daily_mwh(mw, market) >= self.min_daily_mwh;
        if is_enough(self.min_mw) {
            return self.min_mw;
        }
        let (mut short, mut enough) = (self.min_mw, self.initial_mw.clamp(self.min_mw, self.max_mw));
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = (short + enough) / 2.0;
            *(if is_enough(middle) { &mut enough } else { &mut short }) = middle;
        }
        enough
    }
}

/// The intervals for which an asset's power is chosen. A ramped asset takes an hour to reach a new
/// power, so it has one for each hour however short the market's intervals are.
pub(crate) fn power_intervals(ramped: bool, market: Intervals) -> Intervals {
    if ramped { Intervals::HOURLY } else { market }
}

/// The mean power in each interval of a day. For a ramped asset it is halfway between this hour's
/// power and the last hour's, which was `before` at midnight.
pub(super) fn mean_power(mw: &[f64], before: f64, ramped: bool) -> Vec<f64> {
    if !ramped {
        return mw.to_vec();
    }
    let an_hour_earlier = std::iter::repeat_n(&before, Intervals::of_day(mw).per_hour()).chain(mw);
    mw.iter().zip(an_hour_earlier).map(|(now, earlier)| (now + earlier) / 2.0).collect()
}

impl Kind {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Dispatchable(_) => "dispatchable",
            Self::FlexibleLoad(_) => "flexible_load",
            Self::Storage(_) => "storage",
            Self::Renewable(_) => "renewable",
            Self::Contract(_) => "contract",
            Self::Load(_) => "load",
            Self::Fleet(_) => "ev_fleet",
            Self::HeatPump(_) => "heat_pump",
        }
    }

    /// The most that it can draw, as a negative figure, and the most that it can deliver.
    pub(crate) fn power_range(&self) -> (f64, f64) {
        match self {
            Self::Dispatchable(Dispatchable { max_mw, .. }) | Self::Renewable(Renewable { max_mw, .. }) => {
                (0.0, *max_mw)
            }
            Self::FlexibleLoad(FlexibleLoad { max_mw, .. })
            | Self::Load(Load { max_mw })
            | Self::HeatPump(HeatPump { max_mw, .. }) => (-max_mw, 0.0),
            Self::Storage(Storage { charge_mw, discharge_mw, .. })
            | Self::Fleet(Fleet { charge_mw, discharge_mw, .. }) => (-charge_mw, *discharge_mw),
            Self::Contract(contract) => (0.0, contract.mw),
        }
    }

    /// The MW by which it can move at will.
    pub(crate) fn flexible_mw(&self) -> f64 {
        match self {
            Self::Renewable(_) | Self::Load(_) => 0.0,
            Self::FlexibleLoad(load) => load.max_mw - load.min_mw,
            kind => kind.power_range().1 - kind.power_range().0,
        }
    }

    /// Whether it is on or off in each interval.
    pub(crate) fn is_switched(&self) -> bool {
        matches!(self, Self::Dispatchable(_) | Self::Contract(_))
    }

    pub(crate) fn initial_state(&self) -> State {
        match self {
            Self::FlexibleLoad(load) => State { mw: -load.initial_mw, ..State::default() },
            Self::Storage(storage) => State { stored_mwh: storage.initial_mwh, ..State::default() },
            Self::Fleet(fleet) => State { on: true, stored_mwh: fleet.initial_mwh, ..State::default() },
            Self::HeatPump(pump) => State { stored_mwh: pump.heat_at(pump.initial_c), ..State::default() },
            _ => State::default(),
        }
    }

    pub(super) fn is_ramped(&self) -> bool {
        matches!(
            self,
            Self::Dispatchable(Dispatchable { ramped: true, .. })
                | Self::FlexibleLoad(FlexibleLoad { ramped: true, .. })
        )
    }
}
