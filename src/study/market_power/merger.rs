//! The merger that `--merge` proposes, and the competition agencies' screens of it.

use serde::Serialize;

use super::Findings;
use crate::bidding::bidder::{Behaviour, Rule};
use crate::bidding::strategy::Arena;
use crate::error::{Error, Result, suggestion};
use crate::scenario::Scenario;
use crate::scenario::ownership::{Change, Deal};

/// The US Merger Guidelines of 2023 presume harm where the HHI rises by more than 100 points of 10,000, and
/// either ends above 1,800 or the merged firm has more than 30% of the market.
const SIGNIFICANT_RISE: f64 = 0.01;
const HIGHLY_CONCENTRATED: f64 = 0.18;
const LARGE_SHARE: f64 = 0.3;
/// So that a figure exactly at a threshold does not pass it by rounding.
const ROUNDING: f64 = 1e-9;

pub(super) struct Proposal<'a> {
    pub parties: &'a [String],
    /// The merged firm, and its strategy.
    pub firm: String,
    pub strategy: Behaviour,
    /// Whether a party bid otherwise before.
    pub changes_strategy: bool,
    /// Whether the parties have sold different shares forward.
    pub has_mixed_cover: bool,
    /// The scenario with the merger from day 1.
    pub merged: Scenario,
}

impl<'a> Proposal<'a> {
    /// The merged firm takes a best response if a party has one, or else the first strategy of the parties that
    /// is not true cost in energy.
    pub(super) fn new(scenario: &Scenario, parties: &'a [String]) -> Result<Self> {
        check(scenario, parties).map_err(|fault| Error::input(format_args!("--merge {fault}")))?;
        let structure = scenario.structure_on(1);
        let strategies = || parties.iter().filter_map(|party| structure.strategy_of(party));
        let strategy = strategies()
            .filter(|strategy| strategy.rule != Rule::TrueCost && strategy.arenas[Arena::Energy as usize])
            .min_by_key(|strategy| !strategy.rule.is_best_response())
            .cloned()
            .unwrap_or(Behaviour::TRUE_COST);
        let (firm, mut merged) = (parties.join("+"), scenario.clone());
        merged.change_owners(Change {
            from_day: 1,
            deal: Deal::Merger { firms: parties.to_vec() },
            firm: firm.clone(),
            strategy: Some(strategy.clone()),
            forward_share: None,
        });
        let changes_strategy = strategies().any(|own| *own != strategy);
        let holdings = structure.holdings.values().filter(|holding| parties.contains(&holding.firm));
        let shares: Vec<f64> = holdings.map(|holding| holding.forward_share).collect();
        let has_mixed_cover = shares.iter().any(|&share| share != shares[0]);
        Ok(Self { parties, firm, strategy, changes_strategy, has_mixed_cover, merged })
    }
}

fn check(scenario: &Scenario, parties: &[String]) -> Result<(), String> {
    let structure = scenario.structure_on(1);
    for (position, name) in parties.iter().enumerate() {
        if !structure.has_firm(name) {
            let hint = suggestion(name, scenario.firms.iter().map(|firm| firm.name.as_str()));
            return Err(format!(
                "names \"{name}\", and no unit or store belongs to such a firm on day 1; {hint}"
            ));
        }
        if parties[..position].contains(name) {
            return Err(format!("names \"{name}\" twice"));
        }
        let needs_it = |change: &&Change| {
            change.firm == *name || matches!(&change.deal, Deal::Merger { firms } if firms.contains(name))
        };
        if let Some(change) = scenario.ownership_changes.later.iter().find(needs_it) {
            return Err(format!(
                "names \"{name}\", which the scenario has merging or buying on day {}; leave that out with --set 'merger=[]' or --set 'divestiture=[]'",
                change.from_day
            ));
        }
    }
    if parties.len() < 2 {
        return Err("names one firm; expected two or more, as in --merge A,B".to_owned());
    }
    structure
        .merger_obstacle(parties)
        .map_or(Ok(()), |obstacle| Err(format!("names firms that cannot merge: {obstacle}")))
}

/// From the shares at true cost. Who owns a unit does not change those, so the rise in an HHI is twice the
/// product of the shares before, summed over each pair of parties.
#[derive(Serialize)]
pub(crate) struct Screens {
    pub parties: Vec<Party>,
    /// The rise in the HHI of output, and in that of available capacity.
    pub hhi_change: Option<f64>,
    pub hhi_by_capacity_change: Option<f64>,
    /// Whether the merger passes the agencies' thresholds by that measure.
    pub flagged_by_output: bool,
    pub flagged_by_capacity: bool,
}

#[derive(Serialize)]
pub(crate) struct Party {
    pub firm: String,
    pub output_share: f64,
    pub capacity_share: f64,
}

impl Screens {
    pub(super) fn of(proposal: &Proposal, before: &Findings, after: &Findings) -> Self {
        let party = |firm: &String| {
            let seller = before.firms.iter().map(|own| &own.seller).find(|seller| *seller.name == **firm);
            Party {
                firm: firm.clone(),
                output_share: seller.and_then(|seller| seller.output_share).unwrap_or_default(),
                capacity_share: seller.and_then(|seller| seller.capacity_share).unwrap_or_default(),
            }
        };
        let parties: Vec<Party> = proposal.parties.iter().map(party).collect();
        let screen = |hhi: fn(&Findings) -> Option<f64>, share: fn(&Party) -> f64| {
            let Some((before, after)) = hhi(before).zip(hhi(after)) else { return (None, false) };
            let (rise, share) = ((after - before).max(0.0), parties.iter().map(share).sum::<f64>());
            let is_large = after > HIGHLY_CONCENTRATED + ROUNDING || share > LARGE_SHARE + ROUNDING;
            (Some(rise), rise > SIGNIFICANT_RISE + ROUNDING && is_large)
        };
        let (hhi_change, flagged_by_output) = screen(|own| own.hhi, |party| party.output_share);
        let (hhi_by_capacity_change, flagged_by_capacity) =
            screen(|own| own.hhi_by_capacity, |party| party.capacity_share);
        Self { parties, hhi_change, hhi_by_capacity_change, flagged_by_output, flagged_by_capacity }
    }
}
