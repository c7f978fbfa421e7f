//! The outlook (a set of price and weather scenarios) that every portfolio plans on, built each morning from what is public.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bevy_ecs::prelude::*;

use super::Rules;
use crate::bidding::outlook::{Outlook, PastDay};
use crate::error::Result;
use crate::market::design::{Entry, Session};
use crate::market::energy::{Bid, Clearing};
use crate::scenario::OutlookSource;
use crate::sim::actors::given_prices::Counterparty;
use crate::sim::core::{Actor, Demand, Operator, Prices, SavedState, Supply, Today, Weather};
use crate::units::{BusId, Market};

#[derive(Resource)]
pub(crate) struct Outlooks {
    /// Where portfolios have assets.
    buses: BTreeSet<BusId>,
    history: VecDeque<PastDay>,
    /// Absent in a world without portfolios.
    pub today: Option<Outlook>,
}

impl Outlooks {
    pub(super) fn at(buses: impl Iterator<Item = BusId>) -> Self {
        Self { buses: buses.collect(), history: VecDeque::new(), today: None }
    }

    /// The prices at the buses where portfolios have assets.
    pub(super) fn at_asset_buses(&self, clearings: &[Clearing]) -> BTreeMap<BusId, Vec<f64>> {
        self.buses
            .iter()
            .map(|&bus| (bus, clearings.iter().map(|clearing| clearing.lmp[bus.0].0).collect()))
            .collect()
    }
}

pub(super) fn build(
    (operator, rules, weather): (Operator, Res<Rules>, Res<Weather>),
    mut outlooks: ResMut<Outlooks>,
    sellers: Query<(&Actor, &Supply)>,
    loads: Query<(&Actor, &Demand)>,
    given_prices: Query<&Counterparty>,
) -> Result<()> {
    let (profiles, intervals) = (&weather.forecast.profiles, operator.setting.intervals(Market::DayAhead));
    outlooks.today = Some(match (&rules.planning.outlook, given_prices.single()) {
        (OutlookSource::File(outlook), _) => {
            let mut outlook = outlook.clone();
            if !operator.setting.rules().real_time {
                // The day will happen as forecast, and a position must be met exactly.
                outlook.futures.iter_mut().for_each(|future| future.profiles.clone_from(profiles));
            }
            outlook
        }
        (OutlookSource::History { scenarios, .. }, _) if !outlooks.history.is_empty() => {
            Outlook::from_history(intervals, outlooks.history.iter(), profiles).reduced(*scenarios)
        }
        // With no history yet: the previous day's prices if the series has them, or else today's.
        (_, Ok(Counterparty(prices))) => {
            let prices = prices.day_ahead.over(u32::from(!prices.day_ahead.covers(0)), intervals);
            Outlook::certain(
                intervals,
                outlooks.buses.iter().map(|&bus| (bus, prices.clone())).collect(),
                profiles.clone(),
            )
        }
        // Or the prices of today's forecasts at true cost.
        (_, Err(_)) => {
            let offers = sellers
                .iter()
                .sort::<&Actor>()
                .map(|(_, supply)| (supply.bus, supply.competitive_bids(Market::DayAhead)));
            let loads = Demand::in_order(loads.iter()).map(|load| (load.bus, load.day_ahead_bids()));
            let orders: Vec<(BusId, Vec<Bid>)> = offers.chain(loads).collect();
            let entries =
                orders.iter().map(|(bus, bids)| Entry { day_ahead: bids, ..Entry::empty(*bus) }).collect();
            let session = Session { reserve_mw: &[], ..operator.session(Market::DayAhead, entries) };
            Outlook::certain(
                intervals,
                outlooks.at_asset_buses(session.clear(None)?.clearings()),
                profiles.clone(),
            )
        }
    });
    Ok(())
}

pub(super) fn remember(
    (rules, today, prices, weather): (Res<Rules>, Res<Today>, Res<Prices>, Res<Weather>),
    mut outlooks: ResMut<Outlooks>,
) {
    if let OutlookSource::History { days, .. } = rules.planning.outlook {
        let prices = outlooks.at_asset_buses(prices.clearings(Market::DayAhead));
        // The latest day comes first, and so wins a tie in the reduction.
        outlooks.history.push_front(PastDay {
            day: today.day(),
            prices,
            forecast_profiles: weather.forecast.profiles.clone(),
            real_profiles: weather.actual.profiles.clone(),
        });
        outlooks.history.truncate(days);
    }
}

impl SavedState for Outlooks {
    type Saved = VecDeque<PastDay>;

    fn save(&self) -> Self::Saved {
        self.history.clone()
    }

    fn restore(&mut self, history: Self::Saved) {
        self.history = history;
    }
}

pub(super) fn plugin(setup: &mut crate::sim::core::Setup) {
    use crate::sim::core::{Step, halt};

    let owners = &setup.scenario.owners;
    setup
        .world
        .insert_resource(Outlooks::at(owners.iter().flat_map(|owner| &owner.assets).map(|asset| asset.bus)));
    setup.state.resource::<Outlooks>("history");
    if !owners.is_empty() {
        setup.add(Step::BuildOutlook, build.pipe(halt)).add(Step::EndDay, remember);
    }
}
