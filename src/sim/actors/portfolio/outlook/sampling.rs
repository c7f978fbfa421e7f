//! Random scenarios: those that the model plans on, and those on which any plan is validated.

use super::look_ahead::with_prices_ahead;
use super::{Outlooks, PriceResponse, Prospect, with_known_profiles};
use crate::bidding::outlook::forecaster::{Blend, Morning, PriceErrors};
use crate::bidding::outlook::given::DayForecast;
use crate::bidding::outlook::{ByBus, Draw, Future, LikeDay, Outlook, resample_by_bus};
use crate::bidding::portfolio::Positions;
use crate::math::random::Stream;
use crate::scenario::environment::Uncertainty;
use crate::scenario::{OutlookMethod, OutlookSource};
use crate::sim::core::Setting;
use crate::units::Market;

/// The scenarios to plan on are chosen from at least so many draws.
const LEAST_DRAWS: usize = 40;
/// The scenarios to keep of a user's forecast whose profiles are drawn, unless it spells out more.
const USUAL_SCENARIOS: usize = 5;

impl Outlooks {
    /// Keeps prices within the market's limits. Those of a backtest are left alone, as its limits
    /// are fitted to the whole series and would tell of later days.
    fn within_limits(&self, setting: &Setting, mut prices: ByBus) -> ByBus {
        let limits = setting.rules().limits;
        for price in prices.values_mut().flatten().filter(|_| self.given_prices.is_none()) {
            *price = price.clamp(limits.floor.0, limits.cap.0);
        }
        prices
    }

    pub(super) fn predict(&self, setting: &Setting, morning: &Morning) -> Option<ByBus> {
        self.forecaster.predict(morning).map(|prices| self.within_limits(setting, prices))
    }

    fn uncertainty(&self, setting: &Setting, prospect: &Prospect, market: Market) -> Uncertainty {
        // Today's own prospect is not stored until its outlook has been built.
        let day = prospect.morning.day;
        let today = self.prospect.as_ref().map_or(day, |today| today.morning.day);
        let (intervals, has_real_time) = (setting.intervals(market), setting.rules().real_time);
        setting.environment().uncertainty(&prospect.profiles, (today, day), intervals, has_real_time)
    }

    /// So many equally likely futures around a prospect.
    fn sample(&self, setting: &Setting, prospect: &Prospect, count: usize, stream: &mut Stream) -> Outlook {
        let (errors, weather) =
            (self.forecaster.errors(), self.uncertainty(setting, prospect, Market::DayAhead));
        let future = |index: usize| Future {
            name: format!("draw{}", index + 1),
            probability: 1.0 / count as f64,
            prices: self
                .within_limits(setting, errors.day_ahead(&prospect.prices, &PriceErrors::blend(stream))),
            profiles: weather.draw(stream),
        };
        Outlook::new(setting.intervals(Market::DayAhead), (0..count).map(future).collect())
    }

    /// The model's outlook. Its mean is the forecast, whatever the luck of so few draws.
    pub(super) fn modelled(
        &self,
        setting: &Setting,
        prospect: &Prospect,
        scenarios: usize,
        stream: &mut Stream,
    ) -> Outlook {
        self.sample(setting, prospect, scenarios.max(LEAST_DRAWS), stream)
            .reduced(scenarios)
            .centred_on(&prospect.prices)
    }

    pub(super) fn of_forecast(
        &self,
        setting: &Setting,
        prospect: &Prospect,
        forecast: &DayForecast,
        scenarios: Option<usize>,
        stream: &mut Stream,
    ) -> Outlook {
        let weather = self.uncertainty(setting, prospect, Market::DayAhead);
        let needs_draws = setting.rules().real_time && forecast.needs_draws(&weather.is_uncertain());
        let scenarios = scenarios.unwrap_or(forecast.count().max(USUAL_SCENARIOS));
        let copies = if needs_draws { scenarios.max(LEAST_DRAWS).div_ceil(forecast.count()) } else { 1 };
        let all = forecast.outlook(&self.buses, copies, stream, |stream| weather.draw(stream));
        let expected = all.mean_prices();
        with_known_profiles(all, setting, &prospect.profiles).reduced(scenarios).centred_on(&expected)
    }

    /// Ways in which a day may turn out. `respond` moves each one's day-ahead prices.
    fn outcomes(
        &self,
        setting: &Setting,
        prospect: &Prospect,
        count: usize,
        respond: impl Fn(&mut ByBus, &Blend),
        stream: &mut Stream,
    ) -> Vec<Draw> {
        let market = setting.rules().last_market();
        let (errors, weather) = (self.forecaster.errors(), self.uncertainty(setting, prospect, market));
        let intervals = setting.intervals(market);
        let draw = |_| {
            let (blend, profiles) = (PriceErrors::blend(stream), weather.draw(stream));
            let mut day_ahead = errors.day_ahead(&prospect.prices, &blend);
            respond(&mut day_ahead, &blend);
            let day_ahead = self.within_limits(setting, day_ahead);
            let surprises = self.predictors.surprises(&prospect.profiles, &profiles);
            let real_time = errors.real_time(resample_by_bus(&day_ahead, intervals), &surprises, &blend);
            Draw {
                day: Outlook::certain(intervals, day_ahead.clone(), profiles),
                day_ahead,
                real_time: self.within_limits(setting, real_time),
                forecast_profiles: prospect.profiles.clone(),
            }
        };
        (0..count).map(draw).collect()
    }

    /// With perfect foresight a day can turn out in one way only.
    fn foreseen_day(&self, setting: &Setting, day: u32, count: usize) -> Option<LikeDay> {
        let given = self.given_prices.as_ref().filter(|_| self.planning.has_perfect_foresight())?;
        let market = setting.rules().last_market();
        let [outlook, real] =
            [Market::DayAhead, market].map(|market| self.foreseen(given, setting, day, market));
        let real_time = match given.real_time.as_ref().filter(|_| market == Market::RealTime) {
            Some(series) => self.at_every_bus(&series.over(day, real.intervals)),
            None => real.mean_prices(),
        };
        let forecast_profiles = outlook.futures[0].profiles.clone();
        let draw = Draw { day: real, day_ahead: outlook.mean_prices(), real_time, forecast_profiles };
        Some(LikeDay { outlook, draws: vec![draw; count] })
    }

    /// Equally likely ways in which today may turn out, given what was public this morning and
    /// the net `sales` that all portfolios bid. No plan has seen them.
    pub(crate) fn draws(
        &self,
        setting: &Setting,
        count: usize,
        response: &PriceResponse,
        sales: &Positions,
    ) -> Vec<Draw> {
        let (Some(prospect), Some(today)) = (&self.prospect, &self.today) else { return Vec::new() };
        let day = prospect.morning.day;
        let mut stream = Stream::new(setting.calendar().seed, "validation", "", day.into());
        let respond = response.to_sales(&self.planning.method, &prospect.morning, sales);
        let draws = self.foreseen_day(setting, day, count).map_or_else(
            || self.outcomes(setting, prospect, count, respond, &mut stream),
            |foreseen| foreseen.draws,
        );
        with_prices_ahead(draws, &today.ahead)
    }

    /// So many imagined `days`, spread evenly over the `within_days` that begin today.
    pub(crate) fn like_days(
        &self,
        setting: &Setting,
        within_days: u32,
        days: usize,
        draws_each: usize,
    ) -> Vec<LikeDay> {
        let Some(present) = &self.prospect else { return Vec::new() };
        let (today, intervals) = (present.morning.day, setting.intervals(Market::DayAhead));
        let within_days = within_days.min(setting.calendar().days + 1 - today) as usize;
        let mut stream = Stream::new(setting.calendar().seed, "like days", "", today.into());
        let like_day = |index: usize| {
            let days_ahead = (2 * index + 1) * within_days / (2 * days);
            let day = today + days_ahead as u32;
            if let Some(foreseen) = self.foreseen_day(setting, day, draws_each) {
                return self.looking_ahead(setting, foreseen, &Morning { day, ..present.morning.clone() });
            }
            let forecast = setting.environment().imagined_forecast(
                setting.network(),
                (today, day),
                intervals,
                &mut stream,
            );
            let morning = self.predictors.morning(setting, day, &forecast);
            let prices = self.predict(setting, &morning).unwrap_or_else(|| present.prices.clone());
            let prospect = Prospect { morning, profiles: forecast.profiles, prices, is_informed: false };
            let outlook = match (&self.planning.outlook, &self.planning.method) {
                // By then the history will have more days than it has now.
                (&OutlookSource::History { scenarios, .. }, OutlookMethod::PastDays)
                    if days_ahead > 0 && self.history.len() < scenarios =>
                {
                    self.sample(
                        setting,
                        &prospect,
                        scenarios.min(self.history.len() + days_ahead),
                        &mut stream,
                    )
                }
                _ => self.usual_outlook(setting, &prospect, &mut stream),
            };
            // The candidates of a review have no bids in the market, so its prices answer to none.
            let draws = self.outcomes(setting, &prospect, draws_each, |_, _| (), &mut stream);
            self.looking_ahead(setting, LikeDay { outlook, draws }, &prospect.morning)
        };
        (0..days).map(like_day).collect()
    }
}
