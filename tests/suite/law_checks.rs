//! The laws that hold in every hour and on every day, as checks on a run's rows.

use std::collections::BTreeMap;

use gridbazaar::{Day, DispatchRow, FlowRow, Market};

use crate::worlds::World;

pub const MW: f64 = 1e-5;
pub const MONEY: f64 = 1e-3;

/// One market in one hour.
pub struct Hour<'a> {
    pub lmp: BTreeMap<u32, f64>,
    pub dispatch: Vec<&'a DispatchRow>,
    pub flows: Vec<&'a FlowRow>,
}

impl<'a> Hour<'a> {
    pub fn of(day: &'a Day, market: Market, hour: u32) -> Self {
        Self {
            lmp: day
                .prices
                .iter()
                .filter(|row| (row.market, row.hour) == (market, hour))
                .map(|row| (row.bus, row.lmp))
                .collect(),
            dispatch: day.dispatch.iter().filter(|row| (row.market, row.hour) == (market, hour)).collect(),
            flows: day.flows.iter().filter(|row| (row.market, row.hour) == (market, hour)).collect(),
        }
    }

    pub fn check_balance_and_limits(&self) {
        assert!(self.dispatch.iter().map(|row| row.mw).sum::<f64>().abs() < MW);
        for &bus in self.lmp.keys() {
            let injected: f64 = self.dispatch.iter().filter(|row| row.bus == bus).map(|row| row.mw).sum();
            let sent: f64 = self
                .flows
                .iter()
                .map(|row| row.mw * (f64::from(row.from_bus == bus) - f64::from(row.to_bus == bus)))
                .sum();
            assert!((injected - sent).abs() < MW, "bus {bus} injects {injected} and sends {sent}");
        }
        for row in &self.flows {
            let slack = row.limit_mw.unwrap_or(f64::INFINITY) - row.mw.abs();
            assert!(slack > -MW && (row.shadow_price < 1e-6 || slack < MW), "{row:?}");
        }
    }

    /// Kirchhoff's voltage law: one set of angles explains every flow. Returns the number of islands.
    pub fn check_angles(&self, world: &World) -> usize {
        // A branch that is out shows no flow, which says nothing of its angles.
        let closed =
            self.flows.iter().zip(&world.branches).filter(|(row, _)| !world.is_lively || row.mw != 0.0);
        let drops: Vec<(u32, u32, f64)> = closed
            .map(|(row, branch)| {
                (branch.from, branch.to, row.mw * branch.reactance / 100.0 + branch.shift_deg.to_radians())
            })
            .collect();
        let (mut angles, mut islands) = (BTreeMap::new(), 0);
        while let Some(&bus) = self.lmp.keys().find(|bus| !angles.contains_key(*bus)) {
            angles.insert(bus, 0.0);
            islands += 1;
            for &(from, to, drop) in drops.iter().cycle().take(drops.len() * self.lmp.len()) {
                match (angles.get(&from).copied(), angles.get(&to).copied()) {
                    (Some(angle), None) => angles.extend([(to, angle - drop)]),
                    (None, Some(angle)) => angles.extend([(from, angle + drop)]),
                    _ => {}
                }
            }
        }
        assert!(drops.iter().all(|(from, to, drop)| (angles[from] - angles[to] - drop).abs() < 1e-8));
        islands
    }

    /// Returns whether two units were both marginal at one flat price.
    pub fn check_offers(&self, world: &World) -> bool {
        let mut marginal = Vec::new();
        for row in self.dispatch.iter().filter(|row| row.kind == "generator") {
            let (unit, price) = (world.unit(row), self.lmp[&row.bus]);
            let asked = (unit.linear + 2.0 * unit.quadratic * row.mw) * (1.0 + world.markup);
            let may_be_out = world.is_lively && &*row.actor == "gen1" && row.mw == 0.0;
            assert!(row.mw > -MW && row.mw < unit.max_mw + MW);
            assert!(row.mw < MW || asked < price + 1e-5, "{row:?} sells below its offer at {price}");
            assert!(
                row.mw > unit.max_mw - MW || asked > price - 1e-5 || may_be_out,
                "{row:?} is held back at {price}"
            );
            if unit.quadratic == 0.0 && MW < row.mw && row.mw < unit.max_mw - MW {
                marginal.push((row.bus, unit.linear, row.mw / unit.max_mw));
            }
        }
        let pairs = || {
            marginal
                .iter()
                .enumerate()
                .flat_map(|(index, a)| marginal[..index].iter().map(move |b| (a, b)))
                .filter(|(a, b)| a.1 == b.1)
        };
        assert!(pairs().all(|(a, b)| a.0 != b.0 || (a.2 - b.2).abs() < 1e-9));
        pairs().next().is_some()
    }

    pub fn rent(&self) -> f64 {
        self.flows.iter().map(|row| row.mw * (self.lmp[&row.to_bus] - self.lmp[&row.from_bus])).sum()
    }
}

/// The ISO nets to zero, and revenues agree with the ledger. `rent` is absent under a design in which
/// flows and prices do not give it.
pub fn check_books(day: &Day, rent: Option<f64>) {
    let received = |account: &str, item: Option<&str>| -> f64 {
        let lines = day.ledger.iter().filter(|row| item.is_none_or(|item| row.item == item));
        lines
            .map(|row| row.amount * (f64::from(&*row.payee == account) - f64::from(&*row.payer == account)))
            .sum()
    };
    assert!(received("iso", None).abs() < 1e-5);
    if let Some(rent) = rent {
        assert!(
            (received("iso", Some("day_ahead_energy")) + received("iso", Some("pay_as_bid_saving")) - rent)
                .abs()
                < MONEY
        );
        assert!((received("iso", Some("congestion_rent")) + rent).abs() < MONEY);
    }
    for row in &day.profits {
        assert!((row.revenue - received(&row.actor, None)).abs() < 1e-5, "{row:?}");
        assert!(row.kind != "coalition" || row.profit.abs() < 1e-5, "{row:?}");
    }
}

/// The books, and that the coalition of a [`World`] loses no more than its members' fees.
pub fn check_accounts(day: &Day, rent: Option<f64>) {
    check_books(day, rent);
    assert!(day.coalitions.iter().all(|row| row.surplus >= -4.0 - 1e-9
        && row.surplus_lower <= row.surplus
        && row.surplus <= row.surplus_upper));
}
