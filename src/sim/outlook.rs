//! The one outlook that every portfolio plans on, built each morning from what is public.

use std::collections::{BTreeMap, VecDeque};

use bevy_ecs::prelude::*;

use super::actor::Actor;
use super::checkpoint::Lasting;

use super::clock::{Given, Today};

use super::generator::Generator;
use super::iso::{self, Prices, Setting};
use super::public::Public;
use super::weather::{Forecast, Reality};
use crate::bidding::outlook::{Outlook, PastDay};
use crate::error::Result;
use crate::market::design::{Entry, Session};
use crate::market::energy::{Bid, Clearing};
use crate::scenario::OutlookSource;
use crate::units::{BusId, Hourly, Market, hourly};

#[derive(Resource, Default)]
pub(super) struct Outlooks {
    history: VecDeque<PastDay>,
    /// Absent in a world without portfolios.
    pub today: Option<Outlook>,
}

/// The prices at the buses where portfolios have assets.
pub(super) fn at_asset_buses(given: &Given, hours: &[Clearing]) -> BTreeMap<BusId, Hourly<f64>> {
    given
        .owners
        .iter()
        .flat_map(|owner| &owner.assets)
        .map(|asset| (asset.bus, hourly(|hour| hours[hour].lmp[asset.bus.0].0)))
        .collect()
}

pub(super) fn build(
    setting: Setting,
    forecast: Res<Forecast>,
    mut outlooks: ResMut<Outlooks>,
    generators: Query<(&Actor, &Generator)>,
    public: Public,
) -> Result<()> {
    let given = &setting.0;
    if given.owners.is_empty() {
        return Ok(());
    }
    let profiles = &forecast.0.profiles;
    outlooks.today = Some(match &given.planning.outlook {
        OutlookSource::File(outlook) => {
            let mut outlook = outlook.clone();
            if !given.rules.real_time {
                // The day will happen as forecast, and a position must be met exactly.
                outlook.futures.iter_mut().for_each(|future| future.profiles.clone_from(profiles));
            }
            outlook
        }
        OutlookSource::History { .. }
            if let Some(prices) = given.prices.as_ref().filter(|_| outlooks.history.is_empty()) =>
        {
            // The eve's prices, where the series has them.
            let prices = prices.day_ahead.day(u32::from(!prices.day_ahead.covers(0)));
            Outlook::certain(
                given
                    .owners
                    .iter()
                    .flat_map(|owner| &owner.assets)
                    .map(|asset| (asset.bus, prices))
                    .collect(),
                profiles.clone(),
            )
        }
        OutlookSource::History { .. } if outlooks.history.is_empty() => {
            let offers = generators
                .iter()
                .sort::<&Actor>()
                .map(|(_, generator)| (generator.unit.bus, generator.competitive_bids(Market::DayAhead)));
            let orders: Vec<(BusId, Hourly<Bid>)> = offers.chain(public.loads()).collect();
            let entries =
                orders.iter().map(|(bus, day_ahead)| Entry { day_ahead, ..Entry::empty(*bus) }).collect();
            let session = Session { reserve_mw: &[], ..iso::session(&setting, Market::DayAhead, entries) };
            Outlook::certain(at_asset_buses(given, session.clear(None)?.hours()), profiles.clone())
        }
        OutlookSource::History { scenarios, .. } => {
            Outlook::from_history(outlooks.history.iter(), profiles).reduced(*scenarios)
        }
    });
    Ok(())
}

pub(super) fn remember(
    given: Res<Given>,
    today: Res<Today>,
    prices: Res<Prices>,
    forecast: Res<Forecast>,
    reality: Res<Reality>,
    mut outlooks: ResMut<Outlooks>,
) {
    if let OutlookSource::History { days, .. } = given.planning.outlook {
        let prices = at_asset_buses(&given, prices.hours(Market::DayAhead));
        // The latest day comes first, and so wins a tie in the reduction.
        outlooks.history.push_front(PastDay {
            day: today.day(),
            prices,
            forecast_profiles: forecast.0.profiles.clone(),
            real_profiles: reality.0.profiles.clone(),
        });
        outlooks.history.truncate(days);
    }
}

impl Lasting for Outlooks {
    type Saved = VecDeque<PastDay>;

    fn saved(&self) -> Self::Saved {
        self.history.clone()
    }

    fn restore(&mut self, history: Self::Saved) {
        self.history = history;
    }
}
