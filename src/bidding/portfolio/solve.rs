//! Finding a portfolio's plan: which searches each effort takes, and in what order.

use super::asset::{Kind, Operation};
use super::search::Search;
use super::{Course, Holding, Plan, Portfolio, Positions, Setting};
use crate::bidding::outlook::Outlook;
use crate::error::Result;
use crate::math::risk::Risk;
use crate::units::HOURS;

/// The relative gaps that the two efforts aim at.
const FAST_GAP: f64 = 1e-3;
const EXACT_GAP: f64 = 1e-4;
/// The width of the windows in each sweep over the day, and the width of its first window.
const FAST_SWEEPS: &[(usize, usize)] = &[(4, 4)];
const EXACT_SWEEPS: &[(usize, usize)] = &[(4, 4), (4, 2), (6, 3)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effort {
    Fast,
    Exact,
}

impl Effort {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Fast => "fast",
            Self::Exact => "exact",
        }
    }
}

impl Portfolio<'_> {
    /// The best plan found, which is no worse than the feasible courses in `start`.
    pub(crate) fn plan(&self, start: Option<Vec<Course>>) -> Result<Plan> {
        let is_exact = self.setting.effort == Effort::Exact;
        let (gap, sweeps) = if is_exact { (EXACT_GAP, EXACT_SWEEPS) } else { (FAST_GAP, FAST_SWEEPS) };
        let mut search = Search::new(self, gap, start);
        let is_small = search.dive()?;
        if self.setting.imbalance.is_none() && self.futures().len() > 1 {
            search.offer(self.common_courses()?);
        }
        search.polish()?;
        for &(width, first) in sweeps.iter().filter(|_| !is_small) {
            for end in (first..HOURS + width).step_by(width) {
                search.branch_within(end.saturating_sub(width)..end.min(HOURS))?;
            }
        }
        if is_exact || search.is_empty_handed() {
            search.branch()?;
        }
        search.finish()
    }

    /// One course for every future, on mean prices and the least of each profile. It needs no
    /// imbalance, so there is a feasible plan however the dive ends.
    fn common_courses(&self) -> Result<Vec<Course>> {
        let outlook = self.setting.outlook.cautious();
        let plan = Portfolio {
            setting: Setting { outlook: &outlook, effort: Effort::Fast, ..self.setting },
            ..self.clone()
        }
        .plan(None)?;
        Ok(vec![plan.courses[0].clone(); self.futures().len()])
    }

    /// The scale of one hour's money for one asset, against which errors are measured.
    pub(super) fn hourly_turnover(&self) -> f64 {
        let turnover = |holding: &Holding| {
            let mw = match &holding.asset.kind {
                Kind::Dispatchable(unit) => unit.max_mw,
                Kind::FlexibleLoad(load) => load.max_mw,
                Kind::Storage(storage) => storage.discharge_mw,
                Kind::Renewable(plant) => plant.max_mw,
                Kind::Contract(contract) => contract.mw,
            };
            let mut prices: Vec<f64> = self
                .futures()
                .iter()
                .flat_map(|future| future.prices[&holding.asset.bus].map(f64::abs))
                .collect();
            prices.sort_by(f64::total_cmp);
            mw.max(1e-3) * prices[prices.len() / 2].max(1.0)
        };
        self.holdings.iter().map(turnover).sum::<f64>() / self.holdings.len() as f64
    }
}

impl Setting<'_> {
    /// What holdings do once their positions are awarded and `today` is certain. One scenario is
    /// cheap to solve exactly, and any slack here would show as a realised surplus.
    pub(crate) fn redispatch(
        self,
        holdings: &[Holding],
        awarded: &Positions,
        today: &Outlook,
    ) -> Result<Vec<Operation>> {
        let portfolio = Portfolio {
            holdings: holdings.to_vec(),
            risk: Risk::NEUTRAL,
            setting: Setting { outlook: today, effort: Effort::Exact, ..self },
            awarded: Some(awarded),
        };
        Ok(portfolio.plan(None)?.courses.swap_remove(0).operations)
    }
}
