//! Finding a portfolio's plan: which searches each effort takes, and in what order.

use super::asset::Kind;
use super::search::{PlanSearch, SMALL_COLUMNS};
use super::{Course, Holding, Operation, Plan, Portfolio, Positions, Setting};
use crate::bidding::outlook::{Outlook, resample_by_bus};
use crate::error::{Error, Result};
use crate::math::risk::Risk;
use crate::units::{HOURS, ProfileId};

/// How hard an effort tries.
struct Budget {
    /// The relative gap to aim at.
    gap: f64,
    /// For each sweep over the day, the width of its windows and of its first window, in hours.
    sweeps: &'static [(usize, usize)],
    /// A larger program is not swept: the time of a window grows faster than its scenarios.
    most_swept_columns: usize,
}

const FAST: Budget = Budget { gap: 1e-3, sweeps: &[(4, 4)], most_swept_columns: 8000 };
const EXACT: Budget = Budget { gap: 1e-4, sweeps: &[(4, 4), (4, 2), (6, 3)], most_swept_columns: 25_000 };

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

/// Branches within each window of the day in turn.
fn sweep(search: &mut PlanSearch, (width, first): (usize, usize)) -> Result<()> {
    (first..HOURS + width)
        .step_by(width)
        .try_for_each(|end| search.branch_within(end.saturating_sub(width)..end.min(HOURS)))
}

impl Portfolio<'_> {
    /// Finds the plan of a portfolio whose figures are of an ordinary size.
    pub(super) fn search(&self, start: Option<Vec<Course>>) -> Result<Plan> {
        let is_exact = self.setting.effort == Effort::Exact;
        let Budget { gap, sweeps, most_swept_columns } = if is_exact { EXACT } else { FAST };
        let mut search = PlanSearch::new(self, gap, start);
        // A day in real time takes hundreds of plans, and each decides only one interval.
        let is_swept =
            (SMALL_COLUMNS..=most_swept_columns).contains(&search.dive()?) && self.setting.present.is_none();
        if self.setting.imbalance.is_none()
            && (self.residual().is_none() || search.has_no_plan())
            && self.futures().len() > 1
            && self.with_uncertain_limits().is_none()
        {
            search.offer(self.common_courses()?);
        }
        search.polish()?;
        for &windows in sweeps.iter().filter(|_| is_swept) {
            sweep(&mut search, windows)?;
        }
        if is_exact && is_swept && self.futures().len() > 1 && self.move_calls(&mut search)? {
            sweep(&mut search, sweeps[0])?;
        }
        if self.residual().is_some() {
            search.polish_finely()?;
        }
        if is_exact || search.has_no_plan() {
            search.branch()?;
        }
        match self
            .with_uncertain_limits()
            .filter(|_| search.has_no_plan() && self.setting.imbalance.is_none())
        {
            None => search.finish(),
            Some(name) => Err(Error::input(format_args!(
                "the profile of {name} differs between the scenarios, so no position can be met exactly in all of them; expected real time on"
            ))),
        }
    }

    /// The name of an asset, other than a renewable, whose profile is not the same in every future.
    fn with_uncertain_limits(&self) -> Option<&str> {
        let differs = |profile: &ProfileId| {
            self.futures()
                .iter()
                .any(|future| future.profiles[profile.0] != self.futures()[0].profiles[profile.0])
        };
        let mut assets = self.holdings.iter().map(|holding| holding.asset);
        let found = assets
            .find(|asset| !matches!(asset.kind, Kind::Renewable(_)) && asset.profiles().iter().any(differs));
        found.map(|asset| asset.name.as_str())
    }

    /// A contract has few calls, so a better one may lie at another time of day, which no window can
    /// move it to. This branches on each contract's whole day in turn, and says whether that gained anything.
    fn move_calls(&self, search: &mut PlanSearch) -> Result<bool> {
        /// Each takes about as long as a sweep, or several.
        const MOST_CONTRACTS: usize = 10;

        let (before, is_contract) = (search.objective(), |&index: &usize| {
            matches!(self.holdings[index].asset.kind, Kind::Contract(_))
        });
        for contract in (0..self.holdings.len()).filter(is_contract).take(MOST_CONTRACTS) {
            search.branch_on_holding(contract)?;
        }
        Ok(search.objective() > before)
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
        /// With no power or no price to go by, any error will do, but it must be above 0.
        const IF_NOTHING_IS_AT_STAKE: f64 = 1e-3;

        let total_mw: f64 = self.holdings.iter().map(|holding| holding.asset.kind.rated_mw()).sum();
        let turnover = total_mw / self.holdings.len() as f64 * self.typical_price();
        if turnover > 0.0 { turnover } else { IF_NOTHING_IS_AT_STAKE }
    }
}

impl Setting<'_> {
    /// What holdings do in each interval of `today`, which is certain, once their positions are awarded.
    /// One scenario is cheap to solve exactly, and any slack here would show as a realised surplus.
    pub(crate) fn redispatch(
        self,
        holdings: &[Holding],
        awarded: &Positions,
        today: &Outlook,
    ) -> Result<Vec<Operation>> {
        let may_withhold =
            self.residual.is_some() && holdings.iter().any(|holding| holding.asset.site.is_price_maker);
        if !may_withhold
            && let Some(operations) =
                holdings.iter().map(|holding| self.without_choice(holding, today)).collect()
        {
            return Ok(operations);
        }
        let awarded = resample_by_bus(awarded, today.intervals);
        let portfolio = Portfolio {
            holdings: holdings.to_vec(),
            risk: Risk::NEUTRAL,
            setting: Setting { outlook: today, effort: Effort::Exact, ..self },
            awarded: Some(&awarded),
        };
        Ok(portfolio.plan(None)?.courses.swap_remove(0).operations)
    }

    /// What a holding does if it has nothing to decide: a load takes its profile, and a renewable
    /// gives all that it has while a surplus earns anything.
    fn without_choice(&self, Holding { asset, .. }: &Holding, today: &Outlook) -> Option<Operation> {
        let (dual, future) = (self.imbalance.filter(|_| !asset.site.has_limit())?, &today.futures[0]);
        let full_mw = match &asset.kind {
            Kind::Load(load) => -load.max_mw,
            Kind::Renewable(plant)
                if future.prices[&asset.bus].iter().all(|&price| dual.sell(price) >= 0.0) =>
            {
                plant.max_mw
            }
            _ => return None,
        };
        let mw = asset.shares(&future.profiles, today.intervals).into_iter().map(|share| share * full_mw);
        Some(Operation { mw: mw.collect(), on: vec![false; today.intervals.count()], ..Operation::default() })
    }
}
