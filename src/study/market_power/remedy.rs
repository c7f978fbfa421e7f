//! The smallest sale of the merged firm's units to a new firm that is found to undo the rise in the equilibrium price.

use serde::Serialize;

use super::equilibrium::{Comparison, Outcome, SAME_PRICE, solve};
use super::merger::Proposal;
use super::packages::{self, Package, Search, UnitClass};
use crate::error::Result;
use crate::results::TOLERATED_REGRET;
use crate::scenario::ownership::{Change, Deal};
use crate::scenario::{Scenario, Unit};
use crate::units::Mw;

/// Each takes an equilibrium of its own.
const MOST_TRIALS: usize = 12;
const BUYER: &str = "Newcomer";

#[derive(Clone, Serialize)]
pub(crate) struct Divestiture {
    pub units: Vec<String>,
    pub mw: f64,
    /// The party whose units these are, if they are all that it has.
    pub whole_party: Option<String>,
    pub undoes_rise: bool,
    #[serde(flatten)]
    pub outcome: Outcome,
}

#[derive(Default)]
pub(crate) struct RemedySearch {
    pub smallest: Option<Divestiture>,
    /// Whether every smaller divestiture has been tried, and has reached an equilibrium.
    pub is_exhaustive: bool,
    pub trials: Vec<Divestiture>,
}

pub(super) fn search(
    scenario: &Scenario,
    proposal: &Proposal,
    comparison: &Comparison,
) -> Result<RemedySearch> {
    let (classes, mut trials) = (unit_classes(scenario, proposal.parties), Vec::new());
    let (before, mut are_all_reliable) = (&comparison.before, true);
    let try_package = |package: &Package| {
        let units = names(&classes, package);
        let party =
            (0..proposal.parties.len()).find(|&party| packages::whole_party(&classes, party) == *package);
        let restores_market = party.is_some()
            && proposal.parties.len() == 2
            && !(proposal.changes_strategy && comparison.method.is_from_scenario);
        let outcome = if restores_market {
            before.clone()
        } else {
            solve(&divested(proposal, &units), &comparison.method)?
        };
        // Beside two equilibria only a third counts. Without them the study warns anyway, and prices alone decide.
        let is_reliable = outcome.gap <= TOLERATED_REGRET;
        let undoes_rise = (is_reliable || comparison.gap() > TOLERATED_REGRET)
            && outcome.paid_price <= before.paid_price + SAME_PRICE * before.paid_price.abs();
        are_all_reliable &= is_reliable;
        let (mw, whole_party) =
            (packages::mw(&classes, package), party.map(|party| proposal.parties[party].clone()));
        trials.push(Divestiture { units, mw, whole_party, undoes_rise, outcome });
        Ok(undoes_rise)
    };
    let found = Search::new(&classes, MOST_TRIALS, try_package).run()?;
    let units = found.smallest.map(|package| names(&classes, &package));
    let smallest = trials.iter().find(|trial| Some(&trial.units) == units.as_ref()).cloned();
    Ok(RemedySearch { smallest, is_exhaustive: found.is_exhaustive && are_all_reliable, trials })
}

fn names(classes: &[UnitClass], package: &Package) -> Vec<String> {
    let mut names: Vec<String> = classes
        .iter()
        .zip(package)
        .flat_map(|(class, &count)| class.names[..count].iter().cloned())
        .collect();
    names.sort();
    names
}

/// The buyer bids by the same strategy as the merged firm.
fn divested(proposal: &Proposal, units: &[String]) -> Scenario {
    let (mut scenario, mut firm) = (proposal.merged.clone(), BUYER.to_owned());
    while scenario.structure_on(1).has_firm(&firm) {
        firm.push('\'');
    }
    let deal = Deal::Divestiture { assets: units.to_vec(), usual_strategy: proposal.strategy.clone() };
    scenario.change_owners(Change { from_day: 1, deal, firm, strategy: None, forward_share: None });
    scenario
}

/// The last party comes first, as the one that is bought. Its dearest units come first,
/// since a firm gives up least by withholding those. Stores come last.
fn unit_classes(scenario: &Scenario, parties: &[String]) -> Vec<UnitClass> {
    let fuel_prices = scenario.fuels.prices(1);
    let marginal_cost = |unit: &Unit| {
        let curve = unit.costs(&fuel_prices.values()[0]).0.marginal(Mw(0.0), Mw(unit.max_mw));
        curve.segments().last().map_or(0.0, |segment| segment.to.0)
    };
    let mut classes = Vec::new();
    for (party, firm) in parties.iter().enumerate().rev() {
        let own = scenario.units.iter().filter(|unit| unit.firm == *firm && unit.max_mw > 0.0);
        let mut units: Vec<_> = own
            .map(|unit| {
                ((-marginal_cost(unit), unit.bus.0, unit.max_mw, unit.profile.map(|own| own.0)), &unit.name)
            })
            .collect();
        units.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        for alike in units.chunk_by(|a, b| a.0 == b.0) {
            let ((_, _, mw, _), _) = alike[0];
            classes.push(UnitClass {
                party,
                mw,
                names: alike.iter().map(|(_, name)| (*name).clone()).collect(),
            });
        }
        let stores =
            scenario.stores.iter().filter(|store| store.firm == *firm && store.storage.discharge_mw > 0.0);
        classes.extend(stores.map(|store| UnitClass {
            party,
            mw: store.storage.discharge_mw,
            names: vec![store.name.clone()],
        }));
    }
    classes
}
