//! A curtailment contract. Calls are whole blocks, with one choice for each start and length.

use super::{Formulation, Writer};
use crate::bidding::portfolio::Operation;
use crate::bidding::portfolio::asset::Contract;
use crate::bidding::portfolio::dominance::EnergyValue;
use crate::math::builder::Builder;
use crate::math::linear::{Expression, INFINITY};

impl Writer<'_> {
    pub(super) fn contract(&mut self, contract: &Contract, value: &EnergyValue) -> Formulation {
        let (state, count, per_hour) =
            (self.holding.state, self.intervals.count(), self.intervals.per_hour());
        let mut on = vec![Expression::default(); count];
        // A call also occupies the hour after it, which keeps two calls apart.
        let mut occupied = on.clone();
        let mut may_begin_call = vec![false; count];
        let mut calls = Expression::default();
        let earliest =
            if state.on { per_hour } else { state.break_minutes.div_ceil(self.intervals.minutes()) as usize };
        for start in earliest..count {
            let latest_end = (start + contract.max_hours * per_hour).min(count);
            for end in start + contract.min_hours * per_hour..=latest_end {
                let is_off = |known: &Operation, interval: Option<usize>| {
                    interval.and_then(|interval| known.on.get(interval)) != Some(&true)
                };
                let may_pay = self.holding.asset.profile.is_some() || value.may_call(contract, start..end);
                let call = self.choice(start..end, may_pay, None, |known| {
                    is_off(known, start.checked_sub(1))
                        && is_off(known, Some(end))
                        && known.on[start..end].iter().all(|&on| on)
                });
                if call.as_constant() == Some(0.0) {
                    continue;
                }
                on[start..end].iter_mut().for_each(|on| on.add_all(1.0, &call));
                occupied[start..(end + per_hour).min(count)]
                    .iter_mut()
                    .for_each(|sum| sum.add_all(1.0, &call));
                calls.add_all(1.0, &call);
                may_begin_call[start] = true;
            }
        }
        // Two calls that clash do so in the interval in which the later begins.
        for (occupied, _) in
            occupied.iter().zip(may_begin_call).filter(|&(_, may_begin)| may_begin && contract.max_calls > 1)
        {
            self.program.require(-INFINITY, 1.0, occupied);
        }
        self.program.require(-INFINITY, contract.max_calls as f64, &calls);

        let mw = on.iter().zip(&self.shares).map(|(on, share)| on.times(contract.mw * share));
        let mut mw: Vec<Expression> = mw.collect();
        // The real-time market may take only a part of a cut, now or earlier today.
        let follows_award = self.setting.present.is_some_and(|present| present.follows_award);
        let partial = if follows_award { self.intervals_with_present() } else { self.intervals_begun() };
        for whole in &mut mw[..partial] {
            let cut = self.program.add_variable(0.0, contract.mw);
            self.program.add_at_most(&cut, whole);
            *whole = cut;
        }
        let mut part = self.formulation(mw);
        let cost_per_mw = contract.price * self.intervals.length().0;
        part.cost =
            part.mw.iter().fold(calls.times(contract.cost_call), |cost, mw| cost.plus(cost_per_mw, mw));
        part.on = on;
        part
    }
}
