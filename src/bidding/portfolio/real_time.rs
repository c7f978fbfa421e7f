//! A portfolio that offers its flexibility in real time, one interval after another.
//!
//! In each interval it plans the rest of the day again. The past is fixed, the weather of the present
//! hour is known, and later hours are as forecast, with deviations in them at the usual imbalance
//! prices. Trying several prices for the present interval traces its opportunity cost, which is its offer.

use std::collections::BTreeMap;

use super::asset::{Asset, State};
use super::{
    Course, DualPrices, Effort, Holding, Operation, Portfolio, Positions, Residual, Setting, net_injection,
};
use crate::bidding::outlook::{Outlook, resample_by_bus};
use crate::error::Result;
use crate::market::curve::Segment;
use crate::market::energy::{Bid, PriceLimits};
use crate::market::price_impact::ResidualCurves;
use crate::math::risk::Risk;
use crate::math::scale::Scale;
use crate::time::{Intervals, resample_day};
use crate::units::{BusId, Mw, Price};

/// An offer rests on no more plans than this, and so has fewer steps.
const MOST_TRIALS: usize = 10;
/// Injections that differ by less than this share of the portfolio's size are the same.
const SAME_POWER: f64 = 1e-7;
/// Missing an award costs this many times the widest price limit. That is less than an unserved need costs.
const DISOBEDIENCE_FACTOR: f64 = 1.5;

/// The interval that is being decided, for a plan of the rest of the day.
#[derive(Clone, Copy)]
pub(crate) struct Present<'a> {
    pub(super) interval: usize,
    /// What the holdings have done in the intervals before it. Empty at midnight.
    pub(super) past: &'a [Operation],
    /// At some buses, what a surplus earns and a deficit costs in this interval.
    prices: &'a BTreeMap<BusId, [f64; 2]>,
    /// Whether the plan is to meet an award, for which a contract may cut less than it could.
    pub(super) follows_award: bool,
    /// The units in which the portfolio's own figures are.
    pub(super) base: Scale,
}

impl Portfolio<'_> {
    /// What it has injected at some buses in an interval, if that is over.
    pub(super) fn past_injection(&self, buses: &[BusId], interval: usize) -> Option<f64> {
        let present = self.setting.present.filter(|present| interval < present.interval)?;
        let mw = |index: usize| {
            let Holding { asset, state, .. } = self.holdings[index];
            asset.kind.mean_mw(State { mw: state.mw * present.base.power, ..state }, &present.past[index])
                [interval]
        };
        Some(self.holdings_at(buses).into_iter().map(mw).sum::<f64>() / present.base.power)
    }

    /// What a surplus earns and a deficit costs at a bus in an interval, if there may be any.
    pub(super) fn imbalance_prices(&self, bus: BusId, interval: usize, price: f64) -> Option<[f64; 2]> {
        let present = self.setting.present.filter(|present| present.interval == interval);
        let given =
            present.and_then(|present| Some(present.prices.get(&bus)?.map(|own| own / present.base.price)));
        given.or_else(|| self.setting.imbalance.map(|dual| [dual.sell(price), dual.buy(price)]))
    }
}

impl Present<'_> {
    pub(super) fn per_unit(self, base: Scale) -> Self {
        Self { base, ..self }
    }
}

/// A plan of the rest of the day, with its injection at one bus in the present interval.
#[derive(Clone)]
struct Trial {
    mw: f64,
    /// Its objective without what the present interval's deviation at that bus earns.
    value: f64,
    operations: Vec<Operation>,
}

/// A portfolio's day in real time. It owns all that it needs, so that the market can call on it between two intervals.
pub(crate) struct RealTimeOperation {
    assets: Vec<(Asset, State)>,
    /// The day-ahead prices, with the real profiles up to the end of the present hour and their forecast after it.
    known: Outlook,
    real_profiles: Vec<Vec<f64>>,
    sold: Positions,
    imbalance: Option<DualPrices>,
    switching: Intervals,
    next_day: Option<Intervals>,
    residual: Option<(ResidualCurves, Positions)>,
    limits: PriceLimits,
    /// The plan by which it has acted up to the present interval.
    operations: Vec<Operation>,
    /// The plans behind the present interval's offers.
    trials: Vec<Trial>,
}

impl RealTimeOperation {
    /// The outlook of `setting` is the day as it really is, of which it learns one hour at a time.
    pub(crate) fn new(
        setting: Setting,
        holdings: &[Holding],
        sold: &Positions,
        forecast_profiles: &[Vec<f64>],
        limits: PriceLimits,
    ) -> Self {
        let mut known = setting.outlook.clone();
        let forecast =
            forecast_profiles.iter().map(|day| resample_day(day, setting.outlook.intervals)).collect();
        let is_price_maker = holdings.iter().any(|holding| holding.asset.site.is_price_maker);
        Self {
            assets: holdings.iter().map(|holding| (holding.asset.clone(), holding.state)).collect(),
            real_profiles: std::mem::replace(&mut known.futures[0].profiles, forecast),
            sold: resample_by_bus(sold, known.intervals),
            known,
            imbalance: setting.imbalance,
            switching: setting.switching,
            next_day: setting.next_day,
            residual: setting.residual.filter(|_| is_price_maker).map(|residual| residual.to_owned_parts()),
            limits,
            operations: Vec::new(),
            trials: Vec::new(),
        }
    }

    fn holdings(&self) -> Vec<Holding<'_>> {
        self.assets
            .iter()
            .map(|(asset, state)| Holding { asset, state: *state, offers_curve: false })
            .collect()
    }

    /// The most that it could draw or deliver at all buses together.
    pub(crate) fn size_mw(&self) -> f64 {
        let ranges = self.assets.iter().map(|(asset, _)| asset.kind.power_range());
        ranges.map(|(least, most)| most - least).sum()
    }

    fn learn_weather(&mut self, interval: usize) {
        let end = self.known.intervals.in_hour(self.known.intervals.hour_of(interval)).end;
        for (known, real) in self.known.futures[0].profiles.iter_mut().zip(&self.real_profiles) {
            known[..end].copy_from_slice(&real[..end]);
        }
    }

    /// The best rest of the day at these prices for the present interval, and its objective. Its
    /// deviations are from the `awards`, if it has any, and otherwise from its day-ahead positions.
    fn plan(
        &self,
        interval: usize,
        prices: &BTreeMap<BusId, [f64; 2]>,
        awards: Option<&BTreeMap<BusId, Mw>>,
    ) -> Result<(Vec<Operation>, f64)> {
        let mut awarded = self.sold.clone();
        for (bus, day) in &mut awarded {
            day[interval] = awards.map_or(day[interval], |awards| awards[bus].0);
        }
        let (past, follows_award) = (&self.operations[..], awards.is_some());
        let setting = Setting {
            switching: self.switching,
            next_day: self.next_day,
            residual: self.residual.as_ref().map(|(curves, others)| Residual::new(curves, others)),
            present: Some(Present { interval, past, prices, follows_award, base: Scale::ORDINARY }),
            ..Setting::new(&self.known, self.imbalance, Effort::Fast)
        };
        let portfolio =
            Portfolio { holdings: self.holdings(), risk: Risk::NEUTRAL, setting, awarded: Some(&awarded) };
        let mut plan = portfolio.plan_per_unit(None)?;
        let Course { operations, .. } = plan.courses.swap_remove(0);
        Ok((operations, plan.objective))
    }

    fn injections(&self, operations: &[Operation], interval: usize) -> BTreeMap<BusId, Mw> {
        net_injection(&self.holdings(), operations)
            .into_iter()
            .map(|(bus, day)| (bus, Mw(day[interval])))
            .collect()
    }

    fn trial(&self, interval: usize, bus: BusId, price: f64) -> Result<Trial> {
        let (operations, objective) = self.plan(interval, &BTreeMap::from([(bus, [price; 2])]), None)?;
        let mw = self.injections(&operations, interval)[&bus].0;
        let earned = price * (mw - self.sold[&bus][interval]) * self.known.intervals.length().0;
        Ok(Trial { mw, value: objective - earned, operations })
    }

    /// What each MWh costs it to go from one trial's injection to a higher one's.
    fn cost_between(&self, low: &Trial, high: &Trial) -> f64 {
        (low.value - high.value) / ((high.mw - low.mw) * self.known.intervals.length().0)
    }

    /// The corners of its opportunity cost at a bus, in rising order. It tries the price limits and the day-ahead price,
    /// and then the cost between two neighbouring corners, at which any corner between them shows.
    fn corners(&self, interval: usize, bus: BusId) -> Result<Vec<Trial>> {
        let (PriceLimits { floor, cap }, same_mw) = (self.limits, SAME_POWER * self.size_mw());
        let mut corners = vec![self.trial(interval, bus, floor.0)?, self.trial(interval, bus, cap.0)?];
        if corners[1].mw - corners[0].mw <= same_mw {
            return Ok(corners.split_off(1));
        }
        let mut prices = std::collections::VecDeque::from([self.known.futures[0].prices[&bus][interval]]);
        let mut is_first = true;
        for _ in corners.len()..MOST_TRIALS {
            let Some(price) = prices.pop_front() else { break };
            let trial = self.trial(interval, bus, price)?;
            let place = corners.partition_point(|corner| corner.mw < trial.mw);
            let is_new = corners.iter().all(|corner| (corner.mw - trial.mw).abs() > same_mw);
            if is_new && (1..corners.len()).contains(&place) {
                corners.insert(place, trial);
                prices.extend(
                    [place, place + 1].map(|high| self.cost_between(&corners[high - 1], &corners[high])),
                );
            } else if is_first {
                prices.push_back(self.cost_between(&corners[0], &corners[1]));
            }
            is_first = false;
        }
        Ok(corners)
    }

    /// Its bid at each bus for the next interval. Each takes the other buses to stay on their positions.
    pub(crate) fn offer(&mut self, interval: usize) -> Result<BTreeMap<BusId, Bid>> {
        self.learn_weather(interval);
        let (mut bids, mut trials) = (BTreeMap::new(), Vec::new());
        for &bus in self.sold.keys() {
            let (corners, mut price) = (self.corners(interval, bus)?, self.limits.floor);
            let step = |pair: &[Trial]| {
                price = Price(self.cost_between(&pair[0], &pair[1])).max(price).min(self.limits.cap);
                Segment::flat(Mw(pair[1].mw - pair[0].mw), price)
            };
            bids.insert(bus, Bid { fixed: Mw(corners[0].mw), curve: corners.windows(2).map(step).collect() });
            trials.extend(corners);
        }
        self.trials = trials;
        Ok(bids)
    }

    /// Plans to deliver its awards in the interval of its last offer. An award may be out of reach, as
    /// below a unit's least output. Then it returns the nearest injections that it can deliver.
    pub(crate) fn follow(
        &mut self,
        interval: usize,
        awards: &BTreeMap<BusId, Mw>,
    ) -> Result<Option<BTreeMap<BusId, Mw>>> {
        let same_mw = SAME_POWER * self.size_mw();
        let meets = |own: &Self, operations: &[Operation]| {
            own.injections(operations, interval)
                .iter()
                .all(|(bus, mw)| (*mw - awards[bus]).0.abs() <= same_mw)
        };
        let operations = match self.trials.iter().find(|trial| meets(self, &trial.operations)) {
            Some(trial) => trial.operations.clone(),
            None => {
                let penalty = DISOBEDIENCE_FACTOR * self.limits.cap.0.abs().max(self.limits.floor.0.abs());
                let prices = awards.keys().map(|&bus| (bus, [-penalty, penalty])).collect();
                self.plan(interval, &prices, Some(awards))?.0
            }
        };
        let delivered = (!meets(self, &operations)).then(|| self.injections(&operations, interval));
        self.operations = operations;
        Ok(delivered)
    }

    /// Goes through the whole day at real-time prices that it does not move.
    pub(crate) fn answer_prices(&mut self, prices: &Positions) -> Result<()> {
        for interval in 0..self.known.intervals.count() {
            self.learn_weather(interval);
            let prices = self.sold.keys().map(|&bus| (bus, [prices[&bus][interval]; 2])).collect();
            self.operations = self.plan(interval, &prices, None)?.0;
        }
        Ok(())
    }

    /// What its holdings have done, once the day is over.
    pub(crate) fn into_operations(self) -> Vec<Operation> {
        self.operations
    }
}
