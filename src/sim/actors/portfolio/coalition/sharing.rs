//! The side payments that share a coalition's profit of the day among its members.

use bevy_ecs::prelude::*;

use super::Coalition;
use crate::coalition::formation::Basis;
use crate::results::{AllocationRow, CoalitionRow};
use crate::sim::actors::portfolio::delivery::cost_of_shedding;
use crate::sim::actors::portfolio::{Der, ExpectedCurves, Portfolio, Rules};
use crate::sim::core::{Accounts, Actor, Members, Prices, Receipts, Rows, Setting, TrueCost};
use crate::units::{Money, Mw};

/// Each member gets the profit that it would have made alone, and its share of the realised surplus.
pub(super) fn divide(
    (setting, rules, prices, curves): (Res<Setting>, Res<Rules>, Res<Prices>, Res<ExpectedCurves>),
    ders: Query<&Der>,
    mut accounts: ResMut<Accounts>,
    mut rows: ResMut<Rows>,
    mut coalitions: Query<(&Actor, &Coalition, &Members, &Portfolio, &mut TrueCost)>,
    players: Query<(&Actor, &Portfolio, &TrueCost), Without<Coalition>>,
) {
    let profit_alone = |portfolio: &Portfolio| {
        let (mut receipts, mut cost) = (Receipts::default(), portfolio.cost);
        for (&bus, sold) in &portfolio.sold {
            let delivered = prices.ration(
                setting.rules().last_market(),
                bus,
                portfolio.delivered[&bus].iter().copied().map(Mw),
            );
            let positions =
                (|interval: usize| Mw(sold[interval]), |interval: usize| delivered[interval].net());
            receipts.add((setting.rules(), &prices), bus, positions, setting.rules().dual_prices);
            cost += cost_of_shedding(&setting, delivered);
        }
        receipts.total() - cost
    };
    let day = rows.0.day;
    rows.0.pooling.validates = rules.planning.validation_scenarios > 0;
    // With price makers the planned surplus counts moved prices, so the realised one cannot be held against it.
    rows.0.pooling.decides_on_plans = curves.today.is_none()
        && rules.coalitions.basis(rules.planning.validation_scenarios) == Basis::Planned;
    for (actor, coalition, members, portfolio, mut own_cost) in coalitions.iter_mut().sort::<&Actor>() {
        let mut assets = portfolio.ders.iter().flat_map(|&der| ders.get(der));
        rows.0.pooling.has_price_maker |=
            curves.today.is_some() && assets.any(|der| der.asset.site.is_price_maker);
        let members: Vec<_> = members
            .iter()
            .flat_map(|member| players.get(member))
            .map(|(actor, portfolio, cost)| (actor, profit_alone(portfolio), cost.0))
            .collect();
        own_cost.0 += Money(rules.coalitions.cost_per_member * members.len() as f64);
        let profit = accounts.balance(actor) - portfolio.cost - own_cost.0;
        let realised = profit - members.iter().map(|&(_, alone, _)| alone).sum();

        let Coalition { value, surplus, standalone, allocations, shares, validated, .. } = coalition;
        for (index, ((member, alone, cost), share)) in
            members.into_iter().zip(shares.iter().copied()).enumerate()
        {
            accounts.pay(actor, member, "coalition_share", alone + realised * share + cost);
            rows.0.allocations.push(AllocationRow {
                day,
                coalition: actor.name.clone(),
                member: member.name.clone(),
                standalone: standalone[index],
                allocation: allocations[index],
            });
        }
        rows.0.coalitions.push(CoalitionRow {
            day,
            coalition: actor.name.clone(),
            value: *value,
            surplus: surplus.found,
            surplus_lower: surplus.lower,
            surplus_upper: surplus.upper,
            realised_surplus: realised.0,
            validated_surplus: validated.map(|validated| validated.surplus),
            validated_error: validated.and_then(|validated| validated.error),
            risk_relief: validated.map(|validated| validated.risk_relief),
            is_cartel: false,
        });
    }
}
