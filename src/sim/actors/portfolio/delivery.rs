//! Delivering a day-ahead award: redispatching the assets in the real weather, and counting what that costs.

use bevy_ecs::prelude::*;
use rayon::prelude::*;

use super::{Der, ExpectedCurves, Outlooks, Player, Portfolio, Rules};
use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::{
    self, Operation, Positions, Residual, grid_fee, net_injection, sum_of, true_cost,
};
use crate::error::Result;
use crate::market::energy::{Award, Bid};
use crate::sim::core::{Accounts, Actor, MemberOf, Order, Orders, Prices, Setting, TrueCost, Weather};
use crate::units::{BusId, Market, Money, Mw};

impl Portfolio {
    /// What its assets have really done today.
    fn operations(&self, ders: Query<&Der>) -> Vec<Operation> {
        self.ders.iter().flat_map(|&der| ders.get(der)).map(|der| der.operation.clone()).collect()
    }

    /// Its day-ahead award, or for a coalition's member what its own bids would have won.
    fn award(&self, orders: &Orders, is_member: bool, prices: &Prices) -> Positions {
        if !is_member {
            let traded = |order: &Order| {
                let day = 0..order.bids.len();
                (order.bus, day.map(|interval| prices.traded(order).award(interval).net().0).collect())
            };
            return orders.cleared(Market::DayAhead).map(traded).collect();
        }
        let won = |(&bus, bids): (&BusId, &Vec<Bid>)| {
            let lmp = prices.at(Market::DayAhead, bus);
            let awards =
                prices.ration(Market::DayAhead, bus, bids.iter().zip(lmp).map(|(bid, price)| bid.at(price)));
            (bus, awards.iter().map(|award| award.net().0).collect())
        };
        self.bids.iter().map(won).collect()
    }
}

/// Each portfolio operates its assets on the real-time intervals, and submits what they inject as a fixed quantity.
pub(super) fn redispatch(
    (setting, rules, outlooks, curves): (Res<Setting>, Res<Rules>, Res<Outlooks>, Res<ExpectedCurves>),
    (prices, weather): (Res<Prices>, Res<Weather>),
    mut portfolios: Query<(&Actor, &mut Portfolio, &mut Orders, Has<MemberOf>)>,
    mut ders: Query<&mut Der>,
) -> Result<()> {
    let today = Outlook::certain(
        setting.intervals(Market::RealTime),
        outlooks.at_asset_buses(prices.clearings(Market::DayAhead)),
        weather.actual.profiles.clone(),
    )
    .looking_ahead(outlooks.today.as_ref().map(|outlook| outlook.ahead.clone()).unwrap_or_default());
    let (problem, has_real_time) = (rules.problem(&setting, &today), setting.rules().real_time);
    let mut portfolios: Vec<_> = portfolios.iter_mut().sort::<&Actor>().collect();
    for (_, portfolio, orders, is_member) in &mut portfolios {
        portfolio.sold = portfolio.award(orders, *is_member, &prices);
    }
    let traded = sum_of(
        portfolios
            .iter()
            .filter(|(.., is_member)| !is_member)
            .map(|(_, portfolio, ..)| (1.0, &portfolio.sold)),
    );
    let tasks: Vec<_> = portfolios
        .iter()
        .map(|(actor, portfolio, ..)| {
            (&actor.name, portfolio.holdings(|der| ders.get(der).ok()), &portfolio.sold, &portfolio.plan)
        })
        .collect();
    let outcomes: Vec<Result<_>> = tasks
        .par_iter()
        .map(|(name, holdings, positions, plan)| {
            let operations = if has_real_time {
                let others = sum_of([(1.0, &traded), (-1.0, *positions)]);
                let residual = curves.today.as_ref().map(|curves| Residual::new(curves, &others));
                portfolio::Setting { residual, ..problem }
                    .redispatch(holdings, positions, &today)
                    .map_err(|error| error.within(name))?
            } else {
                plan.cheapest_operations(holdings)
            };
            Ok((net_injection(holdings, &operations), Money(true_cost(holdings, &operations)), operations))
        })
        .collect();

    let mut alone = Vec::new();
    for (index, ((_, portfolio, orders, is_member), outcome)) in
        portfolios.iter_mut().zip(outcomes).enumerate()
    {
        let operations;
        (portfolio.delivered, portfolio.cost, operations) = outcome?;
        if *is_member {
            alone.push((index, operations));
        } else {
            for (&bus, day) in &portfolio.delivered {
                orders.submit_intervals(
                    Market::RealTime,
                    bus,
                    day.iter().map(|&mw| Bid::fixed(Mw(mw))).collect(),
                );
            }
            for (&entity, operation) in portfolio.ders.iter().zip(operations) {
                let Ok(mut der) = ders.get_mut(entity) else { continue };
                der.operation = operation;
            }
        }
    }
    for (index, operations) in alone {
        let portfolio = &mut portfolios[index].1;
        let holdings = portfolio.holdings(|der| ders.get(der).ok());
        let carried = |operations: &[Operation]| -> f64 {
            let values = holdings
                .iter()
                .zip(operations)
                .map(|(&holding, operation)| problem.carried_value(holding, &today.futures[0], operation));
            values.sum()
        };
        // Tomorrow it starts from where the coalition has left its assets, and not from where it would have left them.
        let left_by_coalition = carried(&portfolio.operations(ders.as_readonly())) - carried(&operations);
        portfolio.cost += Money(grid_fee(&holdings, &operations) + left_by_coalition);
    }
    Ok(())
}

/// The fee goes to the ISO, which passes it on to the loads.
pub(super) fn pay_grid_fees(
    mut accounts: ResMut<Accounts>,
    portfolios: Query<(&Actor, &Portfolio), Without<MemberOf>>,
    ders: Query<&Der>,
) {
    for (actor, portfolio) in portfolios.iter().sort::<&Actor>() {
        let holdings = portfolio.holdings(|der| ders.get(der).ok());
        if holdings.iter().any(|holding| holding.asset.site.fee.import_per_mwh > 0.0) {
            accounts.pay_from_loads(
                actor,
                "grid_fee",
                Money(-grid_fee(&holdings, &portfolio.operations(ders))),
            );
        }
    }
}

/// A portfolio's assets keep their schedule when its purchase is shed, so that energy is a true
/// cost at the price cap. Otherwise being shed would pay.
pub(super) fn cost_of_shedding(setting: &Setting, awards: impl IntoIterator<Item = Award>) -> Money {
    let length = setting.intervals(setting.rules().last_market()).length();
    awards.into_iter().map(|award| award.shed * length * setting.rules().limits.cap).sum()
}

/// Each player bears its own assets' costs, whoever chose to run them.
pub(super) fn count_costs(
    setting: Res<Setting>,
    portfolios: Query<(&Portfolio, &Orders, &mut TrueCost, Has<Player>)>,
    ders: Query<&Der>,
) {
    for (portfolio, orders, mut cost, is_player) in portfolios {
        cost.0 = cost_of_shedding(
            &setting,
            orders.cleared(setting.rules().last_market()).flat_map(|order| order.awards.iter().copied()),
        );
        if is_player {
            cost.0 += Money(
                portfolio
                    .ders
                    .iter()
                    .flat_map(|&der| ders.get(der))
                    .map(|der| der.asset.cost(der.state, &der.operation))
                    .sum(),
            );
        }
    }
}
