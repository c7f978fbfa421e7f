//! The monitor's three-supplier test on each branch that binds.

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders};
use super::clock::{Given, Today};
use super::generator::Generator;
use super::iso::Prices;
use super::record::Rows;
use super::weather::Grid;
use crate::market::local_power::{self, Holding, Test};
use crate::results::{LocalPowerRow, NO_CONGESTION};
use crate::units::{Hourly, Mw};

pub(super) fn test(
    (given, today): (Res<Given>, Res<Today>),
    (grid, prices): (Res<Grid>, Res<Prices>),
    mut rows: ResMut<Rows>,
    actors: Query<(&Actor, &Orders, Option<&Generator>)>,
) {
    let (network, actors) = (&given.network, actors.iter().sort::<&Actor>().collect::<Vec<_>>());
    for &market in given.rules.markets() {
        let orders = actors.iter().flat_map(|&(actor, orders, generator)| {
            orders
                .of(market)
                .map(move |order| (actor, order, generator.map(|generator| generator.available(market))))
        });
        let orders: Vec<(_, _, Option<Hourly<Mw>>)> = orders.collect();
        for (index, clearing) in prices.hours(market).iter().enumerate() {
            let (mut outputs_mw, mut shed_mw) =
                (vec![0.0; network.buses.len()], vec![0.0; network.buses.len()]);
            for (_, order, _) in &orders {
                outputs_mw[order.bus.0] +=
                    order.awards[index].scheduled.0.max(0.0) + order.awards[index].shed.0;
                shed_mw[order.bus.0] += order.awards[index].shed.0;
            }
            for (branch, flow) in
                clearing.branches.iter().enumerate().filter(|(_, flow)| flow.shadow_price.0 > NO_CONGESTION)
            {
                let relief =
                    local_power::relief(grid.topology(market, index), branch, flow.mw.0, &outputs_mw);
                for basis in ["firm", "coalition"] {
                    if let Some(by_firm) = rows
                        .0
                        .local_power
                        .last()
                        .filter(|_| basis != "firm" && given.cartels.is_empty())
                        .cloned()
                    {
                        rows.0.local_power.push(LocalPowerRow { basis, ..by_firm });
                        continue;
                    }
                    // Anyone but a generator has just what it sells.
                    let holdings = orders.iter().filter(|(_, order, _)| relief[order.bus.0] > 0.0).map(
                        |(actor, order, available)| {
                            let output_mw = order.awards[index].scheduled.0.max(0.0);
                            let seller =
                                if basis == "firm" { &actor.owner } else { given.bidder(&actor.owner) };
                            Holding {
                                seller,
                                bus: order.bus,
                                capacity_mw: available.as_ref().map_or(output_mw, |mw| mw[index].0),
                                output_mw,
                            }
                        },
                    );
                    let ((day, hour, time), test) =
                        (today.stamp(index), Test::new(&relief, holdings, &shed_mw));
                    rows.0.local_power.push(LocalPowerRow {
                        day,
                        hour,
                        time,
                        market,
                        basis,
                        branch: branch as u32 + 1,
                        from_bus: network.number(network.branches[branch].from),
                        to_bus: network.number(network.branches[branch].to),
                        needed_mw: test.needed_mw,
                        supply_mw: test.supply_mw,
                        suppliers: test
                            .largest
                            .iter()
                            .map(|supplier| supplier.0)
                            .collect::<Vec<_>>()
                            .join(" | ")
                            .into(),
                        rsi_1: test.residual_supply(1),
                        rsi_3: test.residual_supply(3),
                        jointly_pivotal: test.is_jointly_pivotal(),
                    });
                }
            }
        }
    }
}
