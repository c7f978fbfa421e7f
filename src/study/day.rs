//! The one day that a study of portfolios looks at: its outlook, and the players as they start.

use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::{Effort, Holding, Setting};
use crate::error::{Error, Result};
use crate::scenario::{FormationRule, OutlookSource, Scenario};
use crate::sim::Simulation;

pub(super) struct StudyDay<'a> {
    pub scenario: &'a Scenario,
    pub outlook: Outlook,
    /// Each player's holdings.
    pub players: Vec<Vec<Holding<'a>>>,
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
        let outlook = match &scenario.planning.outlook {
            OutlookSource::File(outlook) => Some(outlook.clone()),
            OutlookSource::History { days, .. } if !scenario.owners.is_empty() => {
                from_history(scenario, *days)?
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
        Ok(Self { scenario, outlook, players: players.collect() })
    }

    pub(super) fn setting(&self) -> Setting<'_> {
        let effort = self.scenario.planning.effort.unwrap_or(Effort::Exact);
        Setting {
            outlook: &self.outlook,
            imbalance: self.scenario.rules.planned_imbalance(),
            continues: false,
            effort,
        }
    }
}

/// The outlook of a run without coalitions, on the first day that has its full history.
fn from_history(scenario: &Scenario, history_days: usize) -> Result<Option<Outlook>> {
    let mut apart = scenario.clone();
    (apart.coalitions.formation, apart.coalitions.groups, apart.planning.effort) =
        (FormationRule::Fixed, Vec::new(), Some(Effort::Fast));
    let mut simulation = Simulation::new(&apart)
        .map_err(|error| error.within("without outlook.file, the outlook comes from a run"))?;
    for _ in 0..=history_days {
        simulation.step()?;
    }
    Ok(simulation.outlook().cloned())
}
