//! A merger's effect in equilibrium, with its remedy and their tables.

use serde::Serialize;

use super::equilibrium::{self, Comparison, Outcome};
use super::merger::Proposal;
use super::method::Method;
use super::remedy::{self, Divestiture, RemedySearch};
use crate::error::Result;
use crate::results::folder::Folder;
use crate::scenario::Scenario;

pub(super) const TABLES: [&str; 2] = ["equilibria", "divestitures"];
const OUTCOME_COLUMNS: [&str; 6] =
    ["mean_price", "paid_price", "lerner", "excess_payment", "welfare_loss", "regret"];

#[derive(Serialize)]
pub(crate) struct Review {
    /// Of the method that came nearest.
    pub equilibrium: Comparison,
    /// Absent if the price does not rise, or if none is found.
    pub remedy: Option<Divestiture>,
    pub remedy_status: RemedyStatus,
    /// Whether every smaller divestiture was tried.
    pub remedy_search_is_exhaustive: bool,
    #[serde(skip)]
    pub other_methods: Vec<Comparison>,
    #[serde(skip)]
    pub trials: Vec<Divestiture>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum RemedyStatus {
    NotNeeded,
    Found,
    NoneFound,
}

impl Review {
    pub(super) fn of(scenario: &Scenario, proposal: &Proposal, methods: Vec<Method>) -> Result<Self> {
        let mut other_methods = equilibrium::compare(scenario, proposal, methods)?;
        let equilibrium = other_methods.remove(0);
        let search = equilibrium
            .raises_price()
            .then(|| remedy::search(scenario, proposal, &equilibrium))
            .transpose()?;
        let remedy_status = match &search {
            None => RemedyStatus::NotNeeded,
            Some(RemedySearch { smallest: Some(_), .. }) => RemedyStatus::Found,
            Some(_) => RemedyStatus::NoneFound,
        };
        let RemedySearch { smallest, is_exhaustive, trials } = search.unwrap_or_default();
        Ok(Self {
            equilibrium,
            remedy: smallest,
            remedy_status,
            remedy_search_is_exhaustive: is_exhaustive,
            other_methods,
            trials,
        })
    }

    pub(super) fn write(&self, folder: &Folder) -> Result<()> {
        let mut equilibria =
            folder.table(TABLES[0], &[&["case", "strategy", "days"][..], &OUTCOME_COLUMNS].concat())?;
        for Comparison { method, before, after, .. } in
            [&self.equilibrium].into_iter().chain(&self.other_methods)
        {
            let row = |(case, own): (&'static str, &Outcome)| {
                let Outcome { mean_price, paid_price, lerner, excess_payment, welfare_loss, regret, .. } =
                    *own;
                (
                    case,
                    method.strategy.as_str(),
                    method.days,
                    mean_price,
                    paid_price,
                    lerner,
                    excess_payment,
                    welfare_loss,
                    regret,
                )
            };
            equilibria.append(&[("before", before), ("after", after)].map(row))?;
        }
        let row = |trial: &Divestiture| {
            let Outcome { mean_price, paid_price, lerner, excess_payment, welfare_loss, regret, .. } =
                trial.outcome;
            (
                trial.units.join(" | "),
                trial.mw,
                trial.undoes_rise,
                mean_price,
                paid_price,
                lerner,
                excess_payment,
                welfare_loss,
                regret,
            )
        };
        let columns = [&["units", "mw", "undoes_rise"][..], &OUTCOME_COLUMNS].concat();
        folder.table(TABLES[1], &columns)?.append(&self.trials.iter().map(row).collect::<Vec<_>>())
    }
}
