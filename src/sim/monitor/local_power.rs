//! The three-supplier test on each branch that binds.

use bevy_ecs::prelude::*;

use crate::market::local_power::{self, Holding, Test};
use crate::results::{LocalPowerRow, NO_CONGESTION};
use crate::sim::core::{Grid, Ownership, Prices, Rows, Setting, Stamp, Today};
use crate::sim::markets::energy::Book;

pub(super) fn test(
    (setting, today, grid, prices): (Res<Setting>, Res<Today>, Res<Grid>, Res<Prices>),
    (book, ownership): (Book, Ownership),
    mut rows: ResMut<Rows>,
) {
    let (network, traders, has_cartels) = (setting.network(), book.traders(), ownership.has_cartels());
    let names = |entity: Entity| [ownership.owner(entity), ownership.bidder_name(entity)];
    for &market in setting.rules().markets() {
        let intervals = setting.intervals(market);
        let orders = traders.iter().flat_map(|trader| {
            trader
                .orders
                .cleared(market)
                .map(move |order| (names(trader.entity), order, trader.supply_of(order)))
        });
        let orders: Vec<_> = orders.collect();
        for (interval, clearing) in prices.clearings(market).iter().enumerate() {
            let binding =
                clearing.branches.iter().enumerate().filter(|(_, flow)| flow.shadow_price.0 > NO_CONGESTION);
            let mut binding = binding.peekable();
            if binding.peek().is_none() {
                continue;
            }
            let (mut outputs_mw, mut shed_mw) =
                (vec![0.0; network.buses.len()], vec![0.0; network.buses.len()]);
            for (_, order, _) in &orders {
                let award = order.awards[interval];
                outputs_mw[order.bus.0] += award.scheduled.0.max(0.0) + award.shed.0;
                shed_mw[order.bus.0] += award.shed.0;
            }
            for (branch, flow) in binding {
                let topology = grid.topology_in(market, interval);
                let relief = local_power::relief(topology, branch, flow.mw.0, &outputs_mw);
                let row = |index: usize, basis: &'static str| {
                    // A seller whose capacity the ISO does not know has just what it sells.
                    let relieving = orders.iter().filter(|(_, order, _)| relief[order.bus.0] > 0.0);
                    let holdings = relieving.map(|(names, order, supply)| {
                        let output_mw = order.awards[interval].scheduled.0.max(0.0);
                        let capacity_mw =
                            supply.map_or(output_mw, |supply| supply.available_in(market, interval).0);
                        Holding { seller: names[index], bus: order.bus, capacity_mw, output_mw }
                    });
                    let test = Test::new(&relief, holdings, &shed_mw);
                    let Stamp { day, hour, time, minutes } = today.stamp(intervals, interval);
                    let suppliers: Vec<&str> = test.largest.iter().map(|supplier| supplier.0).collect();
                    LocalPowerRow {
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
                        suppliers: suppliers.join(" | ").into(),
                        rsi_1: test.residual_supply(1),
                        rsi_3: test.residual_supply(3),
                        jointly_pivotal: test.is_jointly_pivotal(),
                        minutes,
                    }
                };
                let (by_firm, basis) = (row(0, "firm"), "coalition");
                let by_coalition =
                    if has_cartels { row(1, basis) } else { LocalPowerRow { basis, ..by_firm.clone() } };
                rows.0.local_power.extend([by_firm, by_coalition]);
            }
        }
    }
}
