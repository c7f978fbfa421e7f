//! Premiums and fixed tariffs, which the loads pay for through the ISO.

use bevy_ecs::prelude::*;

use super::generator::Generator;
use crate::error::Result;
use crate::sim::core::{Accounts, Actor, Orders, Setting, Setup, Step, Today};
use crate::units::{Money, Price};

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    if setup.scenario.units.iter().any(|unit| unit.terms.is_supported()) {
        setup.add(Step::CountCosts, pay);
    }
    Ok(())
}

/// Both are paid on what really enters the grid. A unit on a tariff hands over what the energy markets have paid it.
fn pay(
    (setting, today): (Res<Setting>, Res<Today>),
    mut accounts: ResMut<Accounts>,
    generators: Query<(&Actor, &Generator, &Orders)>,
) {
    let market = setting.rules().last_market();
    let intervals = setting.intervals(market);
    for (actor, Generator(unit), orders) in generators.iter().sort::<&Actor>() {
        let worth = |prices: Vec<f64>| -> Money {
            let output = orders.awarded_by_interval(market, intervals);
            output.into_iter().zip(prices).map(|(mw, price)| mw * intervals.length() * Price(price)).sum()
        };
        if let Some(tariff) = unit.terms.tariff {
            let top_up = worth(vec![tariff; intervals.count()]) - accounts.balance(actor);
            accounts.pay_from_loads(actor, "tariff", top_up);
        } else if unit.terms.has_premium() {
            accounts.pay_from_loads(actor, "premium", worth(unit.terms.premium.over(today.day(), intervals)));
        }
    }
}
