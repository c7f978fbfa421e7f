//! Who could raise prices on a scenario's first day or over a season, by how much and where, before and after a merger.

mod equilibrium;
mod examine;
mod merger;
mod method;
mod packages;
mod remedy;
mod review;
mod shares;
mod warnings;

use serde::Serialize;

use crate::error::{Error, Result};
use crate::results::LocalPowerRow;
use crate::results::folder::Folder;
use crate::scenario::Scenario;
use crate::units::HOURS;
use examine::examine;
use merger::{Proposal, Screens};
use method::Method;
pub(crate) use review::{RemedyStatus, Review};
use shares::Seller;

const FIRM_COLUMNS: [&str; 12] = [
    "firm",
    "capacity_share",
    "output_share",
    "rsi_min",
    "pivotal_hours",
    "gain_from_best_response",
    "gain_per_hour",
    "lerner",
    "excess_payment",
    "welfare_loss",
    "max_price",
    "markup",
];

/// What the study is asked.
pub(crate) struct Question<'a> {
    /// Whether it covers all the scenario's days, or else the first.
    pub is_season: bool,
    /// The firms that would merge, if any.
    pub merging: &'a [String],
    /// Whether to leave out the merger's equilibrium and its remedy, which take most of the time.
    pub screens_only: bool,
}

#[derive(Serialize)]
pub(crate) struct Summary {
    /// How many days the study covers. Amounts of money and counts of hours are sums over them.
    pub study_days: u32,
    #[serde(flatten)]
    pub before: Findings,
    pub merger: Option<Merger>,
    pub warnings: Vec<String>,
}

impl Summary {
    /// Whether the warnings bear on a finding: a firm shows no gain, or the merger's prices are no equilibrium.
    pub(crate) fn is_in_doubt(&self) -> bool {
        let review = self.merger.as_ref().and_then(|merger| merger.review.as_ref());
        self.clears_a_firm() || review.is_some_and(|review| !review.equilibrium.is_equilibrium)
    }

    fn clears_a_firm(&self) -> bool {
        let findings = [&self.before].into_iter().chain(self.merger.as_ref().map(|merger| &merger.after));
        let mut firms = findings.flat_map(|findings| &findings.firms);
        firms.any(|firm| firm.response.as_ref().is_none_or(|response| response.gain <= 0.0))
    }
}

#[derive(Serialize)]
pub(crate) struct Merger {
    pub firm: String,
    pub strategy: &'static str,
    /// Whether a part bid otherwise before, which moves the figures of the scenario's own strategies too.
    pub changes_strategy: bool,
    /// Whether the parts had sold different shares forward.
    #[serde(skip)]
    pub has_mixed_cover: bool,
    #[serde(flatten)]
    pub screens: Screens,
    #[serde(flatten)]
    pub review: Option<Review>,
    #[serde(flatten)]
    pub after: Findings,
}

#[derive(Serialize)]
pub(crate) struct Findings {
    /// These three are of the scenario's own strategies.
    pub lerner: Option<f64>,
    pub excess_payment: f64,
    pub welfare_loss: f64,
    /// The rest are with every firm at true cost, but for the one that responds.
    pub hhi: Option<f64>,
    pub hhi_by_capacity: Option<f64>,
    pub top_share: Option<f64>,
    pub rsi_min: Option<f64>,
    pub pivotal_hours: u32,
    pub binding_branches: usize,
    pub jointly_pivotal_branches: usize,
    /// The best response that costs the loads most, if any firm gains by one.
    pub worst_response: Option<Response>,
    pub commitment_gap: Option<f64>,
    /// Whether a firm may gain more than was found, as where hours clear together or a branch binds.
    pub gains_are_lower_bounds: bool,
    #[serde(skip)]
    pub tried_markups: bool,
    #[serde(skip)]
    pub firms: Vec<Standing>,
    #[serde(skip)]
    pub local_power: Vec<LocalPowerRow>,
}

/// What one firm's best response does to the days of the study.
#[derive(Clone, Serialize)]
pub(crate) struct Response {
    pub firm: String,
    pub gain: f64,
    pub lerner: Option<f64>,
    pub excess_payment: f64,
    pub welfare_loss: f64,
    pub max_price: f64,
    /// Where a plain markup earns more than its best response.
    pub markup: Option<f64>,
}

pub(crate) struct Standing {
    pub seller: Seller,
    /// A portfolio has none.
    pub response: Option<Response>,
}

pub(crate) fn run(scenario: &Scenario, question: &Question, mut folder: Folder) -> Result<Summary> {
    if scenario.prices.is_some() {
        return Err(Error::input(
            "the scenario has [prices], which no firm can move; expected a [network] with units",
        ));
    }
    let (mut studied, days) = (scenario.clone(), if question.is_season { scenario.days() } else { 1 });
    if !question.is_season {
        studied.keep_first_owners();
    }
    let proposal =
        (!question.merging.is_empty()).then(|| Proposal::new(&studied, question.merging)).transpose()?;
    let before = examine(&studied, days)?;
    let merger = |proposal: Proposal| {
        let after = examine(&proposal.merged, days)?;
        let respond_exactly = !(before.gains_are_lower_bounds || after.gains_are_lower_bounds);
        let methods = Method::candidates(&studied, days, respond_exactly);
        Ok(Merger {
            strategy: proposal.strategy.name(),
            changes_strategy: proposal.changes_strategy,
            has_mixed_cover: proposal.has_mixed_cover,
            screens: Screens::of(&proposal, &before, &after),
            review: (!question.screens_only).then(|| Review::of(&studied, &proposal, methods)).transpose()?,
            firm: proposal.firm,
            after,
        })
    };
    let merger = proposal.map(merger).transpose()?;
    let warnings = warnings::warnings(scenario, days, &before, merger.as_ref());
    let summary = Summary { study_days: days, before, merger, warnings };

    write_tables(scenario, &summary, &mut folder)?;
    folder.finish(&summary)?;
    Ok(summary)
}

fn write_tables(scenario: &Scenario, summary: &Summary, folder: &mut Folder) -> Result<()> {
    let cases = [(["firms", "local_power"], &summary.before)].into_iter();
    let cases: Vec<_> = cases
        .chain(summary.merger.iter().map(|merger| (["firms_after", "local_power_after"], &merger.after)))
        .collect();
    let review = summary.merger.as_ref().and_then(|merger| merger.review.as_ref());
    let tables = cases.iter().flat_map(|case| case.0).chain(review.iter().flat_map(|_| review::TABLES));
    folder.begin(&scenario.origin(), &tables.collect::<Vec<_>>())?;
    for ([firms, branches], findings) in cases {
        let row = |Standing { seller, response }: &Standing| {
            let of = |figure: fn(&Response) -> f64| response.as_ref().map(figure);
            (
                seller.name.clone(),
                seller.capacity_share,
                seller.output_share,
                seller.rsi_min,
                seller.pivotal_hours,
                of(|response| response.gain),
                of(|response| response.gain).map(|gain| gain / (HOURS as f64 * f64::from(seller.days))),
                response.as_ref().and_then(|response| response.lerner),
                of(|response| response.excess_payment),
                of(|response| response.welfare_loss),
                of(|response| response.max_price),
                response.as_ref().and_then(|response| response.markup),
            )
        };
        folder.table(firms, &FIRM_COLUMNS)?.append(&findings.firms.iter().map(row).collect::<Vec<_>>())?;
        let has_minutes = scenario.output.has_minutes;
        let columns = [LocalPowerRow::COLUMNS, has_minutes.then_some("minutes").as_slice()].concat();
        folder.table(branches, &columns)?.with_minutes(has_minutes).append(&findings.local_power)?;
    }
    review.map_or(Ok(()), |review| review.write(folder))
}
