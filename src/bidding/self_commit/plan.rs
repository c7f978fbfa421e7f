//! In which hours a unit would run if prices came out as forecast, by dynamic programming.

/// What a unit can do in one hour.
#[derive(Clone, Copy)]
pub(super) enum Prospect {
    Out,
    /// With the profit of running.
    Free(f64),
    MustRun,
}

/// A unit's commitment as it stands at midnight.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub min_up_hours: usize,
    pub min_down_hours: usize,
    pub start_cost: f64,
    pub is_on: bool,
    /// For how long it has been on, or off.
    pub hours: usize,
}

/// The hours in which a unit is obliged to run count before any profit, so plans compare by both.
#[derive(Clone, Copy, Default)]
struct Worth {
    obligations_met: u32,
    profit: f64,
}

impl Worth {
    fn plus(self, prospect: Prospect) -> Self {
        match prospect {
            Prospect::Free(profit) => Self { profit: self.profit + profit, ..self },
            Prospect::MustRun => Self { obligations_met: self.obligations_met + 1, ..self },
            Prospect::Out => self,
        }
    }

    /// Of two plans that differ only by rounding, neither is better.
    fn beats(self, other: Self, rounding: f64) -> bool {
        (self.obligations_met, self.profit) > (other.obligations_met, other.profit + rounding)
    }
}

/// For each hour, whether it runs in the plan that earns most.
pub(super) fn best(prospects: &[Prospect], rules: Rules) -> Vec<bool> {
    let count = prospects.len();
    let size = |prospect: &Prospect| if let Prospect::Free(profit) = prospect { profit.abs() } else { 0.0 };
    let rounding = 1e-9 * (rules.start_cost + prospects.iter().map(size).sum::<f64>());
    let is_out = |hour: usize| matches!(prospects[hour], Prospect::Out);
    // From each hour on, the worth of a unit that is free to switch: if it is off, and if it is on.
    let mut worth = vec![[Worth::default(); 2]; count + 1];
    let mut switches = vec![[false; 2]; count];
    for hour in (0..count).rev() {
        let (stands, stops) = (worth[hour + 1][0], worth[count.min(hour + rules.min_down_hours)][0]);
        if is_out(hour) {
            (worth[hour], switches[hour]) = ([stands, stops], [false, true]);
            continue;
        }
        let end = count.min(hour + rules.min_up_hours);
        let end = (hour..end).find(|&later| is_out(later)).unwrap_or(end);
        let run = prospects[hour..end].iter().fold(worth[end][1], |worth, &prospect| worth.plus(prospect));
        let (starts, stays) =
            (run.plus(Prospect::Free(-rules.start_cost)), worth[hour + 1][1].plus(prospects[hour]));
        switches[hour] = [starts.beats(stands, rounding), stops.beats(stays, rounding)];
        worth[hour] =
            [if switches[hour][0] { starts } else { stands }, if switches[hour][1] { stops } else { stays }];
    }
    let least_hours = |is_on: bool| if is_on { rules.min_up_hours } else { rules.min_down_hours };
    let (mut is_on, mut held) = (rules.is_on, least_hours(rules.is_on).saturating_sub(rules.hours));
    let follow = |hour: usize| {
        if (held == 0 || (is_on && is_out(hour))) && switches[hour][usize::from(is_on)] {
            is_on = !is_on;
            held = least_hours(is_on);
        }
        held = held.saturating_sub(1);
        is_on
    };
    (0..count).map(follow).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    /// `None` if the hours break a minimum time.
    fn profit(profits: &[f64], rules: Rules, runs: &[bool]) -> Option<f64> {
        let (mut is_on, mut hours, mut total) = (rules.is_on, rules.hours, 0.0);
        for (&profit, &runs) in profits.iter().zip(runs) {
            if runs != is_on {
                (hours >= if is_on { rules.min_up_hours } else { rules.min_down_hours }).then_some(())?;
                total -= if runs { rules.start_cost } else { 0.0 };
                (is_on, hours) = (runs, 0);
            }
            (hours, total) = (hours + 1, total + if runs { profit } else { 0.0 });
        }
        Some(total)
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 200, ..Config::default() })]
        #[test]
        fn the_plan_earns_as_much_as_the_best_of_all_plans(
            profits in prop::collection::vec(-10.0..10.0, 8),
            (min_up_hours, min_down_hours, hours) in (1..5_usize, 1..5_usize, 1..5_usize),
            (start_cost, is_on) in (0.0..15.0, any::<bool>()),
        ) {
            let rules = Rules { min_up_hours, min_down_hours, start_cost, is_on, hours };
            let plans = (0..256).map(|bits| Vec::from_iter((0..8).map(|hour| bits >> hour & 1 == 1)));
            let most = plans.filter_map(|runs| profit(&profits, rules, &runs)).fold(f64::MIN, f64::max);
            let plan = best(&Vec::from_iter(profits.iter().copied().map(Prospect::Free)), rules);
            prop_assert!((profit(&profits, rules, &plan).unwrap() - most).abs() < 1e-6);
        }
    }
}
