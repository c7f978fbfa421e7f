//! The day's ledger, and the ISO's passing on of whatever that leaves it with.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::{
    Actor, BookTrader, Demand, Operated, Orders, Ownership, ReactiveSource, Rows, Setting, Setup, Step,
    TrueCost, halt,
};
use crate::error::{Error, Result};
use crate::market::ledger::Ledger;
use crate::results::{LedgerRow, ProfitRow};
use crate::scenario::ISO;
use crate::units::Money;

/// Sums over all actors leave this much rounding where the true amount is zero.
const ROUNDING: f64 = 1e-7;

/// Today's payments, in double entry. The books close at the end of [`Stage::Settle`](super::Stage::Settle).
#[derive(Resource)]
pub struct Accounts {
    pub(crate) ledger: Ledger,
    pub(crate) iso: Arc<str>,
    /// What the ISO holds for the loads, by the item that it is passed on under.
    held: BTreeMap<&'static str, Money>,
    is_closed: bool,
    /// Why a payment was not booked, if one was not.
    fault: Option<String>,
}

impl Default for Accounts {
    fn default() -> Self {
        Self {
            ledger: Ledger::default(),
            iso: ISO.into(),
            held: BTreeMap::new(),
            is_closed: false,
            fault: None,
        }
    }
}

impl Accounts {
    /// Books a payment under an item of `ledger.csv`. A negative one goes the other way. The ISO keeps
    /// nothing: what it pays or receives is passed on to the loads under the same item.
    pub fn pay(&mut self, payer: &Actor, payee: &Actor, item: &'static str, amount: Money) {
        self.book(&payer.name, &payee.name, item, amount);
    }

    /// The ISO pays an actor and charges the loads for it, by their energy. A negative amount is a fee that goes to them.
    pub fn pay_from_loads(&mut self, payee: &Actor, item: &'static str, amount: Money) {
        self.book(&self.iso.clone(), &payee.name, item, amount);
    }

    /// What an actor has received today, less what it has paid.
    pub fn balance(&self, actor: &Actor) -> Money {
        self.ledger.balance(&actor.name)
    }

    fn book(&mut self, payer: &Arc<str>, payee: &Arc<str>, item: &'static str, amount: Money) {
        if self.is_closed || !amount.0.is_finite() {
            let fault = if self.is_closed {
                "comes after the books have closed; make it by Stage::Settle"
            } else {
                "is not finite"
            };
            self.fault.get_or_insert(format!("the payment of {item} from {payer} to {payee} {fault}"));
            return;
        }
        self.ledger.pay(payer, payee, item, amount);
        for (account, received) in [(payer, -amount), (payee, amount)] {
            if *account == self.iso {
                self.hold(item, received);
            }
        }
    }

    /// The ISO pays an actor out of what it will [hold](Self::hold) under other items.
    pub(crate) fn pay_from_iso(&mut self, payee: &Arc<str>, item: &'static str, amount: Money) {
        self.ledger.pay(&self.iso, payee, item, amount);
    }

    pub(crate) fn hold(&mut self, item: &'static str, amount: Money) {
        *self.held.entry(item).or_default() += amount;
    }

    /// What the loads get under an item. It is negative where they pay.
    pub(crate) fn held(&self, item: &str) -> Money {
        self.held.get(item).copied().unwrap_or_default()
    }
}

/// An actor that takes the loads' place in all that the ISO passes on.
#[derive(Component)]
pub(crate) struct TakesRemainder;

pub(super) fn plugin(setup: &mut Setup) -> Result<()> {
    setup.spawn(Actor::new(ISO, "iso"), ())?;
    setup.world.init_resource::<Accounts>();
    setup
        .add(Step::StartDay, (refuse_faulty_payments.pipe(halt), open_books).chain())
        .add(Step::CloseBooks, pass_on)
        .add(Step::RecordAccounts, record.pipe(halt))
        .add(Step::RefuseLateActions, refuse_faulty_payments.pipe(halt));
    Ok(())
}

fn open_books(mut accounts: ResMut<Accounts>) {
    *accounts = Accounts::default();
}

fn refuse_faulty_payments(accounts: Res<Accounts>) -> Result<()> {
    accounts.fault.as_ref().map_or(Ok(()), |fault| Err(Error::input(fault)))
}

type Buyers = Or<(With<Demand>, With<BookTrader>)>;

/// Loads and the buyers of an order book share by the energy that they really took, or evenly on a day when none did.
fn pass_on(
    setting: Res<Setting>,
    mut accounts: ResMut<Accounts>,
    loads: Query<(&Actor, &Orders), Buyers>,
    remainder: Query<&Actor, With<TakesRemainder>>,
) {
    let market = setting.rules().last_market();
    let taken = |orders: &Orders| {
        let awarded = orders.awarded_by_interval(market, setting.intervals(market));
        awarded.into_iter().map(|mw| (-mw.0).max(0.0)).sum::<f64>()
    };
    let weights: Vec<(&Arc<str>, f64)> = match remainder.single() {
        Ok(actor) => vec![(&actor.name, 1.0)],
        Err(_) => loads.iter().sort::<&Actor>().map(|(actor, orders)| (&actor.name, taken(orders))).collect(),
    };
    let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
    let Accounts { ledger, iso, held, is_closed, .. } = &mut *accounts;
    for (&item, &amount) in held.iter().filter(|(_, amount)| amount.0.abs() > ROUNDING) {
        for &(load, weight) in &weights {
            let share = if total > 0.0 { weight / total } else { 1.0 / weights.len() as f64 };
            ledger.pay(iso, load, item, amount * share);
        }
    }
    *is_closed = true;
}

type Roles = (Has<Operated>, Has<ReactiveSource>, Has<Demand>);

fn record(
    (accounts, ownership): (Res<Accounts>, Ownership),
    mut rows: ResMut<Rows>,
    actors: Query<(Entity, &Actor, &TrueCost, Roles)>,
) -> Result<()> {
    let (rows, mut last) = (&mut rows.0, None);
    let day = rows.day;
    rows.ledger.extend(accounts.ledger.lines().iter().map(|line| LedgerRow {
        day,
        payer: line.payer.clone(),
        payee: line.payee.clone(),
        item: line.item,
        amount: line.amount.0,
    }));
    for (entity, actor, &TrueCost(Money(cost)), (is_operated, sells_reactive_power, is_load)) in
        actors.iter().sort::<&Actor>()
    {
        if last.replace(&actor.name) == Some(&actor.name) {
            return Err(actor.name_clash());
        }
        if !cost.is_finite() {
            return Err(Error::input(format_args!("the true cost of {} is not finite", actor.name)));
        }
        let revenue = accounts.balance(actor).0;
        rows.profits.push(ProfitRow {
            day,
            actor: actor.name.clone(),
            kind: actor.kind,
            revenue,
            cost,
            profit: revenue - cost,
            owner: ownership.owner(entity).clone(),
            is_producer: is_operated || sells_reactive_power,
            is_load,
        });
    }
    Ok(())
}
