//! The one day that a study of portfolios looks at: its outlook, and the players as they start.

use super::omissions::{self, Feature};
use crate::bidding::outlook::{Outlook, resample_by_bus};
use crate::bidding::portfolio::{Effort, Holding, Setting};
use crate::error::{Error, Result};
use crate::market::price_impact::ResidualCurves;
use crate::scenario::{FormationRule, OutlookSource, Owner, Scenario};
use crate::sim::Simulation;
use crate::time::Intervals;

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
    /// The residual curves around the outlook's prices, if any owner is a price maker.
    pub curves: Option<ResidualCurves>,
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
        let has_price_maker = scenario.owners.iter().any(Owner::is_price_maker);
        let omitted: Vec<_> = (OMITTED.into_iter())
            .filter(|(feature, _)| !(has_price_maker && matches!(feature, Feature::OutlookBesideMarket)))
            .collect();
        let mut warnings: Vec<String> = omissions::warning(scenario, &omitted).into_iter().collect();
        let mut curves = None;
        let outlook = match &scenario.planning.outlook {
            OutlookSource::File(outlook) => {
                if has_price_maker {
                    curves = history(scenario, 0)?.residual_curves().cloned();
                }
                Some(with_mean_prices_ahead(outlook, scenario.planning.look_ahead_hours))
            }
            OutlookSource::History { days, .. } if !scenario.owners.is_empty() => {
                let run = history(scenario, *days)?;
                let of_run = run.summary().warnings.iter();
                warnings.extend(of_run.map(|warning| format!("in the run that gave the outlook, {warning}")));
                curves = run.residual_curves().cloned();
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
        Ok(Self { scenario, outlook, curves, players: players.collect(), warnings })
    }

    pub(super) fn setting(&self) -> Setting<'_> {
        let effort = self.scenario.planning.effort.unwrap_or(Effort::Exact);
        Setting::new(&self.outlook, self.scenario.rules.planned_imbalance(), effort)
    }
}

/// A file has no prices for the hours after midnight, so they are taken to be its mean day again.
fn with_mean_prices_ahead(outlook: &Outlook, hours: usize) -> Outlook {
    let mean = resample_by_bus(&outlook.mean_prices(), Intervals::HOURLY).into_iter().filter(|_| hours > 0);
    outlook
        .clone()
        .looking_ahead(mean.map(|(bus, day)| (bus, day.into_iter().cycle().take(hours).collect())).collect())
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
