//! The capability to be scheduled by the ISO across intervals: a commitment, reserve, or a stored level.

use bevy_ecs::prelude::*;
use ciborium::Value;

use super::state::{decode, encode};
use super::{Orders, Prices, SavedState, Setting, Setup, Step, Supply, TrueCost};
use crate::bidding::storage_plan::StoreView;
use crate::market::commitment::plant::{Duty, Plant, State, StorageOffer, WITHIN};
use crate::market::storage::Storage;
use crate::time::Intervals;
use crate::units::{HOURS, Money};

/// A seller or a store, as the ISO schedules it.
#[derive(Component, Default)]
pub(crate) struct Operated {
    /// Absent if its bids say it all.
    pub plant: Option<Plant>,
    /// As it stood last midnight.
    pub state: State,
}

impl Operated {
    pub(crate) fn storage(&self) -> Option<&Storage> {
        if let Some(Plant::Storage(storage, _)) = &self.plant { Some(storage) } else { None }
    }

    /// As its firm plans it, if it is a store.
    pub(crate) fn store_view(&self, setting: &Setting) -> Option<StoreView> {
        let hours = HOURS + setting.design().looks_ahead(true);
        self.storage().map(|storage| StoreView {
            storage: storage.clone(),
            stored_mwh: self.state.stored_mwh,
            hours,
        })
    }

    /// What its firm offers of it, if it is a store that is not left at cost.
    pub(crate) fn storage_offer(&self) -> Option<&StorageOffer> {
        if let Some(Plant::Storage(_, offer)) = &self.plant { offer.as_ref() } else { None }
    }

    pub(crate) fn offer_storage(&mut self, new: Option<StorageOffer>) {
        if let Some(Plant::Storage(_, offer)) = &mut self.plant {
            *offer = new;
        }
    }

    /// What an interval's duty costs it, if it is a store.
    pub(crate) fn storage_cost(&self, duty: &Duty, intervals: Intervals) -> Option<Money> {
        let throughput_mwh = (duty.charge_mw + duty.discharge_mw) * intervals.length().0;
        self.storage().map(|storage| Money(storage.cost_throughput * throughput_mwh))
    }
}

pub(super) fn plugin(setup: &mut Setup) {
    setup.state.components::<Operated>("plants");
    let restore = |own: &mut Operated, saved: &Value| decode(saved).map(|offer| own.offer_storage(offer));
    setup
        .state
        .each::<Operated>("storage_offers", |_| None, |own| encode(&own.storage_offer()), restore)
        .optional();
    setup.add(Step::DeclarePlants, declare).add(Step::CountCosts, count_costs).add(Step::EndDay, carry_state);
}

fn declare(setting: Res<Setting>, sellers: Query<(&Supply, &mut Operated)>) {
    for (supply, mut operated) in sellers {
        operated.plant = supply.plant(setting.buys_reserve(), setting.design().auction_hours.is_some());
    }
}

/// Output that is spilled has still been paid for.
fn count_costs(
    (setting, prices): (Res<Setting>, Res<Prices>),
    plants: Query<(&Operated, Option<&Supply>, &Orders, &mut TrueCost)>,
) {
    let market = setting.rules().last_market();
    let intervals = setting.intervals(market);
    for (operated, supply, orders, mut cost) in plants {
        for order in
            orders.cleared(market).filter(|order| supply.is_none_or(|supply| supply.bus == order.bus))
        {
            let outcome = prices.outcome(order);
            let in_interval = |interval: usize| match supply {
                Some(supply) => {
                    supply.true_cost(market, interval, outcome.output(interval), &outcome.duty(interval))
                }
                None => operated.storage_cost(&outcome.duty(interval), intervals).unwrap_or_default(),
            };
            cost.0 += (0..intervals.count()).map(in_interval).sum();
        }
    }
}

/// Carries what really happened across midnight.
fn carry_state(setting: Res<Setting>, prices: Res<Prices>, plants: Query<(&mut Operated, &Orders)>) {
    let market = setting.rules().last_market();
    for (mut operated, orders) in plants {
        for order in orders.cleared(market) {
            if operated.plant.is_some() {
                operated.state = prices.outcome(order).duty(order.awards.len() - 1).state;
            } else if setting.design().has_self_commitment {
                // A merger or an event may have its firm commit it from tomorrow on.
                operated.state = order.awards.iter().fold(operated.state, |before, award| {
                    let mw = award.scheduled.0;
                    Duty::after(before, mw > WITHIN, mw, setting.intervals(market)).state
                });
            }
        }
    }
}

impl SavedState for Operated {
    type Saved = State;

    fn save(&self) -> Self::Saved {
        self.state
    }

    fn restore(&mut self, state: State) {
        self.state = state;
    }
}
