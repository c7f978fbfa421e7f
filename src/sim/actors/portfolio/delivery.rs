//! Delivering a day-ahead award: redispatching the assets in the real weather, and counting what that costs.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use rayon::prelude::*;

use super::{Der, ExpectedCurves, Outlooks, Player, Portfolio, Rules};
use crate::bidding::outlook::{Outlook, resample_by_bus};
use crate::bidding::portfolio::{
    self, Holding, Operation, Plan, Positions, RealTimeOperation, Residual, grid_fee, net_injection, sum_of,
    true_cost,
};
use crate::error::Result;
use crate::market::energy::{Award, Bid};
use crate::sim::core::{
    Accounts, Actor, MemberOf, Order, Orders, Prices, SelfDispatched, Setting, TrueCost, Weather,
};
use crate::units::{BusId, Market, Money, Mw};

impl Portfolio {
    /// Its day-ahead award, or for a coalition's member what its own bids would have won.
    pub(super) fn award(&self, orders: &Orders, is_member: bool, prices: &Prices) -> Positions {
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

/// The day as portfolios know it once the day-ahead market has cleared and the weather has come.
#[derive(SystemParam)]
pub(super) struct RealDay<'w> {
    setting: Res<'w, Setting>,
    rules: Res<'w, Rules>,
    outlooks: Res<'w, Outlooks>,
    curves: Res<'w, ExpectedCurves>,
    prices: Res<'w, Prices>,
    weather: Res<'w, Weather>,
}

impl RealDay<'_> {
    fn outlook(&self) -> Outlook {
        let prices = self.outlooks.at_asset_buses(self.prices.clearings(Market::DayAhead));
        let ahead = self.outlooks.today.as_ref().map(|outlook| outlook.ahead.clone()).unwrap_or_default();
        Outlook::certain(
            self.setting.intervals(Market::RealTime),
            prices,
            self.weather.actual.profiles.clone(),
        )
        .looking_ahead(ahead)
    }
}

/// How a portfolio goes through the day.
enum Delivery {
    Scheduled(Vec<Operation>),
    ByInterval(Box<RealTimeOperation>),
}

type Deliverers<'w, 's, 'a> =
    Query<'w, 's, (&'a Actor, &'a mut Portfolio, &'a mut Orders, &'a mut SelfDispatched, Has<MemberOf>)>;

/// Each portfolio operates its assets on the real-time intervals, and submits what they inject as a
/// fixed quantity. One that makes real-time offers leaves them for the market to collect.
pub(super) fn redispatch(day: RealDay, mut portfolios: Deliverers, ders: Query<&Der>) -> Result<()> {
    let (today, rules) = (day.outlook(), day.setting.rules());
    let problem = day.rules.problem(&day.setting, &today);
    let mut portfolios: Vec<_> = portfolios.iter_mut().sort::<&Actor>().collect();
    for (_, portfolio, orders, _, is_member) in &mut portfolios {
        portfolio.sold = portfolio.award(orders, *is_member, &day.prices);
    }
    let trading = portfolios.iter().filter(|(.., is_member)| !is_member);
    let traded = sum_of(trading.map(|(_, portfolio, ..)| (1.0, &portfolio.sold)));
    let tasks: Vec<_> = portfolios
        .iter()
        .map(|(actor, portfolio, ..)| {
            (&actor.name, portfolio.holdings(|der| ders.get(der).ok()), &portfolio.sold, &portfolio.plan)
        })
        .collect();
    let (curves, forecast) = (day.curves.today.as_ref(), &day.weather.forecast.profiles);
    let deliver = |(name, holdings, sold, plan): &(&Arc<str>, Vec<Holding>, &Positions, &Plan)| {
        if !rules.real_time {
            return Ok(Delivery::Scheduled(plan.cheapest_operations(holdings)));
        }
        let others = sum_of([(1.0, &traded), (-1.0, *sold)]);
        let problem =
            portfolio::Setting { residual: curves.map(|curves| Residual::new(curves, &others)), ..problem };
        if holdings.iter().any(|holding| holding.asset.site.offers_real_time) {
            return Ok(Delivery::ByInterval(Box::new(RealTimeOperation::new(
                problem,
                holdings,
                sold,
                forecast,
                rules.limits,
            ))));
        }
        problem
            .redispatch(holdings, sold, &today)
            .map(Delivery::Scheduled)
            .map_err(|error| error.within(name))
    };
    let deliveries: Vec<Result<Delivery>> = tasks.par_iter().map(deliver).collect();

    for ((_, portfolio, orders, own, is_member), delivery) in portfolios.iter_mut().zip(deliveries) {
        let bids: Positions = match delivery? {
            Delivery::Scheduled(operations) => {
                portfolio.operations = operations;
                net_injection(&portfolio.holdings(|der| ders.get(der).ok()), &portfolio.operations)
            }
            Delivery::ByInterval(operation) => {
                // The first bid shows the gate how much it may come to trade. Each is replaced before it is cleared.
                let mut bids = resample_by_bus(&portfolio.sold, today.intervals);
                bids.values_mut().for_each(|day| day[0] = operation.size_mw());
                own.real_time = Some(*operation);
                bids
            }
        };
        for (bus, day) in bids.into_iter().filter(|_| !*is_member) {
            orders.submit_intervals(
                Market::RealTime,
                bus,
                day.into_iter().map(|mw| Bid::fixed(Mw(mw))).collect(),
            );
        }
    }
    Ok(())
}

/// Gives each asset what it has done, once the last market has cleared, and each portfolio its delivery and its cost.
pub(super) fn conclude(day: RealDay, mut portfolios: Deliverers, mut ders: Query<&mut Der>) -> Result<()> {
    let today = day.outlook();
    let problem = day.rules.problem(&day.setting, &today);
    let mut portfolios: Vec<_> = portfolios.iter_mut().sort::<&Actor>().collect();
    for (actor, portfolio, _, own, is_member) in &mut portfolios {
        if let Some(mut operation) = own.real_time.take() {
            if *is_member {
                let prices = day.outlooks.at_asset_buses(day.prices.clearings(Market::RealTime));
                operation.answer_prices(&prices).map_err(|error| error.within(&actor.name))?;
            }
            portfolio.operations = operation.into_operations();
        }
        let holdings = portfolio.holdings(|der| ders.get(der).ok());
        (portfolio.delivered, portfolio.cost) = (
            net_injection(&holdings, &portfolio.operations),
            Money(true_cost(&holdings, &portfolio.operations)),
        );
        for (&entity, operation) in portfolio.ders.iter().zip(&portfolio.operations).filter(|_| !*is_member) {
            let Ok(mut der) = ders.get_mut(entity) else { continue };
            der.operation = operation.clone();
        }
    }
    for (_, portfolio, ..) in portfolios.iter_mut().filter(|(.., is_member)| *is_member) {
        let holdings = portfolio.holdings(|der| ders.get(der).ok());
        let carried = |holding: Holding, operation: &Operation| {
            problem.carried_value(holding, &today.futures[0], operation)
        };
        // Tomorrow it starts from where the coalition has left its assets, and not from where it would have left them.
        let assets = holdings
            .iter()
            .zip(&portfolio.operations)
            .zip(portfolio.ders.iter().flat_map(|&der| ders.get(der)));
        let left_by_coalition: f64 = assets
            .map(|((&holding, alone), der)| carried(holding, &der.operation) - carried(holding, alone))
            .sum();
        let fee = grid_fee(&holdings, &portfolio.operations);
        portfolio.cost += Money(fee + left_by_coalition);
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
            accounts.pay_from_loads(actor, "grid_fee", Money(-grid_fee(&holdings, &portfolio.operations)));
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
