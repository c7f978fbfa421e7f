//! A day's payments in double entry: every line takes from one account what it gives to another.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::units::Money;

/// A smaller payment is rounding, and gets no line.
const NO_MONEY: f64 = 1e-8;

pub(crate) struct Line {
    pub payer: Arc<str>,
    pub payee: Arc<str>,
    pub item: &'static str,
    /// Always positive.
    pub amount: Money,
}

#[derive(Default)]
pub(crate) struct Ledger {
    lines: Vec<Line>,
    balances: BTreeMap<Arc<str>, Money>,
}

impl Ledger {
    /// Books a payment. A negative one is booked the other way round.
    pub(crate) fn pay(&mut self, payer: &Arc<str>, payee: &Arc<str>, item: &'static str, amount: Money) {
        if amount.0.abs() < NO_MONEY {
            return;
        }
        *self.balances.entry(payer.clone()).or_default() -= amount;
        *self.balances.entry(payee.clone()).or_default() += amount;
        let (payer, payee) = if amount.0 > 0.0 { (payer, payee) } else { (payee, payer) };
        self.lines.push(Line {
            payer: payer.clone(),
            payee: payee.clone(),
            item,
            amount: Money(amount.0.abs()),
        });
    }

    /// What an account has received less what it has paid.
    pub(crate) fn balance(&self, account: &str) -> Money {
        self.balances.get(account).copied().unwrap_or_default()
    }

    pub(crate) fn lines(&self) -> &[Line] {
        &self.lines
    }
}
