//! The one day that a study of portfolios looks at: its outlook, and the players as they start.

use super::omissions::{self, Feature};
use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::{Effort, Holding, Setting};
use crate::error::{Error, Result};
use crate::scenario::{FormationRule, OutlookSource, Scenario};
use crate::sim::Simulation;

const OMITTED: [(Feature, &str); 2] = [
    (
        Feature::OutlookBesideMarket,
        "the effect of the portfolios' trades on prices, which are taken from outlook.file",
    ),
    (Feature::CapacityMarket, "what the portfolios earn in the capacity market"),
];

pub(super) struct StudyDay<'a> {
    pub scenario: &'a Scenario,
    pub outlook: Outlook,
    /// Each player's holdings.
    pub players: Vec<Vec<Holding<'a>>>,
    /// What the day leaves out, and the warnings of any run that gave its outlook.
    pub warnings: Vec<String>,
}

impl<'a> StudyDay<'a> {
    pub(super) fn of(scenario: &'a Scenario) -> Result<Self> {
        let players = scenario.coalitions.players.iter().map(|player| {
            let owner = &scenario.owners[player.owner];
            let assets = player.asset.map_or(&owner.assets[..], |asset| &owner.assets[asset..=asset]);
            assets
                .iter()
                .map(|asset| Holding {
                    asset,
                    state: asset.kind.initial_state(),
                    offers_curve: owner.offers_curve,
                })
                .collect()
        });
        let mut warnings: Vec<String> = omissions::warning(scenario, &OMITTED).into_iter().collect();
        let outlook = match &scenario.planning.outlook {
            OutlookSource::File(outlook) => Some(outlook.clone()),
            OutlookSource::History { days, .. } if !scenario.owners.is_empty() => {
                let run = history(scenario, *days)?;
                let of_run = run.summary().warnings.iter();
                warnings.extend(of_run.map(|warning| format!("in the run that gave the outlook, {warning}")));
                run.outlook().cloned()
            }
            OutlookSource::History { .. } => None,
        };
        let outlook = outlook.filter(|_| !scenario.owners.is_empty());
        let outlook = outlook.ok_or_else(|| {
            Error::input(format_args!(
                "{}: there is nothing to schedule; expected a [[vpp]] or an [[aggregator]]",
                scenario.name
            ))
        })?;
        Ok(Self { scenario, outlook, players: players.collect(), warnings })
    }

    pub(super) fn setting(&self) -> Setting<'_> {
        let effort = self.scenario.planning.effort.unwrap_or(Effort::Exact);
        Setting::new(&self.outlook, self.scenario.rules.planned_imbalance(), effort)
    }
}

/// A run without coalitions, up to the first day whose outlook has its full history.
fn history(scenario: &Scenario, history_days: usize) -> Result<Simulation> {
    let mut apart = scenario.clone();
    (apart.coalitions.formation, apart.coalitions.groups, apart.planning.effort) =
        (FormationRule::Fixed, Vec::new(), Some(Effort::Fast));
    let mut simulation = Simulation::new(&apart)
        .map_err(|error| error.within("without outlook.file, the outlook comes from a run"))?;
    for _ in 0..=history_days {
        simulation.step()?;
    }
    Ok(simulation)
}
