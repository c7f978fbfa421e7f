//! How portfolios plan, and where their price and weather scenarios come from.

use std::sync::Arc;

use super::Scenario;
use super::environment::{Driver, Sight, TEMPERATURE_PROFILE};
use crate::bidding::outlook::Outlook;
use crate::bidding::outlook::given::DayForecast;
use crate::bidding::portfolio::Effort;
use crate::math::risk::Risk;
use crate::units::ProfileId;

/// How portfolios plan.
#[derive(Clone, Debug)]
pub(crate) struct Planning {
    pub risk: Risk,
    /// A run and a study have different defaults.
    pub effort: Option<Effort>,
    pub outlook: OutlookSource,
    pub method: OutlookMethod,
    /// The draws on which a coalition's plan is validated.
    pub validation_scenarios: usize,
    /// How far past midnight portfolios plan.
    pub look_ahead_hours: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum OutlookSource {
    /// Built each morning by the [`OutlookMethod`]. It has its full history after so many days.
    History { days: usize, scenarios: usize },
    /// The same on every day.
    File(Outlook),
}

#[derive(Clone, Debug)]
pub(crate) enum OutlookMethod {
    PastDays,
    Model,
    /// The user's own, one for each day of the run. They are reduced only if `scenarios` is given, or if profiles are drawn.
    Forecasts {
        days: Arc<[DayForecast]>,
        scenarios: Option<usize>,
    },
    Perfect,
}

/// What `[outlook]` says.
pub(crate) struct OutlookSettings {
    pub source: OutlookSource,
    pub method: OutlookMethod,
    pub validation_scenarios: usize,
    pub look_ahead_hours: usize,
}

impl Planning {
    pub(super) fn new(risk: Risk, effort: Option<Effort>, outlook: OutlookSettings) -> Self {
        let OutlookSettings { source, method, validation_scenarios, look_ahead_hours } = outlook;
        Self { risk, effort, outlook: source, method, validation_scenarios, look_ahead_hours }
    }

    pub(crate) fn has_perfect_foresight(&self) -> bool {
        matches!(self.method, OutlookMethod::Perfect)
    }

    /// About how many of the run's own past days the outlook's level of prices rests on. `None` if it rests on none.
    pub(crate) fn learns_prices_over(&self) -> Option<usize> {
        match (&self.outlook, &self.method) {
            (OutlookSource::History { days, .. }, OutlookMethod::PastDays | OutlookMethod::Model) => {
                Some(*days)
            }
            _ => None,
        }
    }
}

impl Scenario {
    /// The yardstick of a backtest: the same scenario, with portfolios that know each day beforehand.
    /// `None` unless it is a backtest with portfolios that do not.
    pub(crate) fn with_perfect_foresight(&self) -> Option<Self> {
        if self.prices.is_none() || self.owners.is_empty() || self.planning.has_perfect_foresight() {
            return None;
        }
        let mut perfect = self.clone();
        perfect.planning.outlook = OutlookSource::History { days: 0, scenarios: 1 };
        perfect.planning.method = OutlookMethod::Perfect;
        Some(perfect)
    }

    /// Adds the temperature to the profiles, as `(celsius + 90) / 150`, and so to every scenario of every outlook.
    pub(crate) fn add_temperature_profile(&mut self) -> ProfileId {
        let driver = Driver { name: TEMPERATURE_PROFILE.to_owned(), ..self.environment.temperature.clone() };
        self.environment.profiles.push(driver);
        let OutlookSource::File(outlook) = &mut self.planning.outlook else {
            return ProfileId(self.environment.profiles.len() - 1);
        };
        let mut first_day = self.environment.conditions(&self.network, 1, Sight::Forecast, outlook.intervals);
        let temperature = first_day.profiles.pop().unwrap_or_default();
        outlook.futures.iter_mut().for_each(|future| future.profiles.push(temperature.clone()));
        ProfileId(outlook.futures[0].profiles.len() - 1)
    }
}
