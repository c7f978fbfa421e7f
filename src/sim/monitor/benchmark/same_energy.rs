//! Where offers change what loads buy, the run's payment is set against that for the same energy at true cost.

use super::{charges, clear_fork};
use crate::error::Result;
use crate::market::design::Entry;
use crate::market::energy::Bid;
use crate::sim::core::Operator;
use crate::sim::markets::energy::TradingDay;
use crate::units::{Market, Money};

/// What loads would have paid at true cost, beyond the benchmark's prices on the trades that they made.
///
/// Rent, savings and uplift do not shrink in step with the energy. So the sellers are dispatched once
/// more at true cost, for just what the loads got, and that is settled at the benchmark's prices.
pub(super) fn charges_at_cost(operator: &Operator, run: TradingDay, fork: TradingDay) -> Result<Money> {
    const ROUNDING: f64 = 1e-9;

    // The run's own refunds are not among the charges that this is set against.
    let net_charges =
        |day: TradingDay| charges(&day.settle()) - day.refunds_to_loads() + run.refunds_to_loads();
    let (bought, in_full) = (run.bought().0, net_charges(fork));
    let turnover = fork.load_value(Market::DayAhead, fork).0.abs();
    let has_charges = in_full.0.abs() > ROUNDING * turnover || run.prices.day_ahead.redispatched.is_some();
    if (bought - fork.bought().0).abs() <= ROUNDING * bought.abs() || !has_charges {
        return Ok(in_full);
    }

    let mut served: Vec<(Market, usize, Vec<Bid>)> = Vec::new();
    for &market in run.setting.rules().markets() {
        served.extend(run.loads(market).map(|order| {
            let bid =
                |interval: usize| Bid { fixed: run.prices.outcome(order).award(interval).net(), ..Bid::NONE };
            (market, order.slot(), (0..run.setting.intervals(market).count()).map(bid).collect())
        }));
    }
    let mut entries: Vec<Entry> = fork.entries.to_vec();
    for (market, slot, bids) in &served {
        let entry = &mut entries[*slot];
        *(if *market == Market::DayAhead { &mut entry.day_ahead } else { &mut entry.real_time }) = bids;
    }
    // On the benchmark's own units where they allow it, so that a small change cannot tip the commitment.
    let held = run.setting.design().commits.then_some(&fork.prices.day_ahead.traded);
    let mut prices =
        clear_fork(operator, run, &entries, held).or_else(|_| clear_fork(operator, run, &entries, None))?;
    prices.day_ahead.take_prices(&fork.prices.day_ahead);
    prices.real_time.take_prices(&fork.prices.real_time);
    let same = TradingDay { entries: &entries, prices: &prices, ..run };
    Ok(net_charges(same) + same.energy_payment(&prices) - run.energy_payment(fork.prices))
}
