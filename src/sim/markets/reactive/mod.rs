//! The reactive-power market, which clears hour by hour on the day-ahead schedule.

mod clearing;
mod offers;
mod record;
mod schedule;

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::market::reactive::{Clearing, ReactivePrices};
use crate::scenario::ReactiveRules;
use crate::sim::core::{
    Accounts, Actor, ReactiveSource, SavedState, Setting, Setup, Step, Supply, TrueCost, halt,
};
use crate::units::{Hourly, Money};

/// The ledger's item, both for what sellers are paid and for what loads are charged.
const ITEM: &str = "reactive_power";

#[derive(Resource)]
struct Rules(ReactiveRules);

/// The latest day that has cleared.
#[derive(Resource, Default)]
pub(crate) struct ReactiveMarket {
    pub hours: Vec<Clearing>,
    /// For each hour, if there are contingencies: the expected payment, and the probability that its states cover.
    contingencies: Vec<(Option<f64>, f64)>,
    /// What the day would have cost with every offer at true cost.
    pub competitive_payment: f64,
    prices: Option<Hourly<ReactivePrices>>,
}

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    setup.world.init_resource::<ReactiveMarket>();
    setup.state.resource::<ReactiveMarket>("reactive_prices");
    if let Some(rules) = setup.scenario.reactive {
        setup.world.insert_resource(Rules(rules));
        setup
            .add(
                Step::ClearReactive,
                (offers::find_running, offers::bid.pipe(halt), clearing::clear.pipe(halt)).chain(),
            )
            .add(Step::SettleServices, settle)
            .add(Step::Record, record::record);
    }
    Ok(())
}

fn settle(
    setting: Res<Setting>,
    mut accounts: ResMut<Accounts>,
    mut sources: Query<(&Actor, &mut ReactiveSource, &mut TrueCost, Has<Supply>)>,
) {
    for (actor, mut source, mut true_cost, sells_energy) in sources.iter_mut().sort::<&Actor>() {
        let payment = Money(source.awards.iter().map(|award| award.payment).sum());
        accounts.pay_from_loads(actor, ITEM, payment);
        // In real time a seller of energy really loses the sales that its opportunity cost stands for.
        let opportunity =
            if sells_energy && setting.rules().real_time { 0.0 } else { source.cost.opportunity };
        let cost = ReactivePrices { opportunity, ..source.cost };
        source.earnings.profit = source.awards.iter().map(|award| award.profit(source.offered(), cost)).sum();
        true_cost.0 += payment - Money(source.earnings.profit);
    }
}

impl SavedState for ReactiveMarket {
    type Saved = Option<Hourly<[f64; 4]>>;

    fn save(&self) -> Self::Saved {
        self.prices.map(|hours| hours.map(ReactivePrices::list))
    }

    fn restore(&mut self, saved: Self::Saved) {
        self.prices = saved.map(|hours| hours.map(ReactivePrices::from_list));
    }
}
