//! Mergers and divestitures, and the firms and cartels that they leave.
//!
//! Changes from day 1 are made in the scenario itself, so its units, stores, firms and cartels are those of
//! day 1, and every study sees them. Later changes are kept as a list, which a run follows.

use std::collections::{BTreeMap, BTreeSet};

use super::{Cartel, Firm, Scenario};
use crate::bidding::bidder::Behaviour;

#[derive(Clone, Debug, Default)]
pub(crate) struct OwnershipChanges {
    /// Those from day 1, which the scenario already shows.
    pub made: Vec<Change>,
    /// The others, in the order in which they happen.
    pub later: Vec<Change>,
    /// The firms that the later changes found or give a new strategy, each with that strategy.
    pub later_bidders: Vec<(String, Behaviour)>,
    /// The share that each unit and store has sold forward on day 1. Empty unless a change has been made.
    pub forward_shares: BTreeMap<String, f64>,
}

impl OwnershipChanges {
    pub(crate) fn all(&self) -> impl Iterator<Item = &Change> {
        self.made.iter().chain(&self.later)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub from_day: u32,
    pub deal: Deal,
    /// The merged firm, or the buyer.
    pub firm: String,
    /// That firm's strategy from then on, if the scenario gives one.
    pub strategy: Option<Behaviour>,
    /// The share that all its units have then sold forward. Without it, each unit keeps the share that it had.
    pub forward_share: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Deal {
    Merger {
        firms: Vec<String>,
    },
    Divestiture {
        /// Units and stores.
        assets: Vec<String>,
        /// The buyer's strategy if it is a new firm.
        usual_strategy: Behaviour,
    },
}

impl Change {
    /// Whether it passes this asset of this owner to another firm.
    pub(crate) fn transfers(&self, asset: &str, owner: &str) -> bool {
        match &self.deal {
            Deal::Merger { firms } => firms.iter().any(|firm| firm == owner),
            Deal::Divestiture { assets, .. } => assets.iter().any(|own| own == asset),
        }
    }
}

/// Who owns a unit or a store, and the share of its output that is sold forward.
#[derive(Clone, Debug)]
pub(crate) struct Holding {
    pub firm: String,
    pub forward_share: f64,
}

/// The market's structure on one day: who owns what, and who bids how.
#[derive(Clone, Debug)]
pub(crate) struct Structure {
    /// By the name of the unit or store.
    pub holdings: BTreeMap<String, Holding>,
    /// In the order of their names.
    pub firms: Vec<Firm>,
    pub cartels: Vec<Cartel>,
}

impl Structure {
    pub(crate) fn assets_of<'a>(&'a self, firm: &'a str) -> impl Iterator<Item = &'a str> {
        self.holdings.iter().filter(move |(_, holding)| holding.firm == firm).map(|(asset, _)| asset.as_str())
    }

    pub(crate) fn has_firm(&self, firm: &str) -> bool {
        self.assets_of(firm).next().is_some()
    }

    pub(crate) fn cartel_of(&self, firm: &str) -> Option<&Cartel> {
        self.cartels.iter().find(|cartel| cartel.members.iter().any(|member| member == firm))
    }

    pub(crate) fn strategy_of(&self, firm: &str) -> Option<&Behaviour> {
        self.firms.iter().find(|own| own.name == firm).map(|own| &own.strategy)
    }

    /// Each firm that bids alone and each cartel, with its strategy.
    pub(crate) fn bidders(&self) -> impl Iterator<Item = (&str, &Behaviour)> {
        let alone = self.firms.iter().filter(|firm| self.cartel_of(&firm.name).is_none());
        let cartels = self.cartels.iter().map(|cartel| (cartel.name.as_str(), &cartel.strategy));
        alone.map(|firm| (firm.name.as_str(), &firm.strategy)).chain(cartels)
    }

    /// The units and stores that a firm or a cartel makes the offers of.
    pub(crate) fn bid_by(&self, bidder: &str) -> Vec<&str> {
        let cartel = self.cartels.iter().find(|cartel| cartel.name == bidder);
        let is_own = |firm: &String| cartel.map_or(firm == bidder, |cartel| cartel.members.contains(firm));
        let own = self.holdings.iter().filter(|(_, holding)| is_own(&holding.firm));
        own.map(|(asset, _)| asset.as_str()).collect()
    }

    /// Says why these firms cannot merge, if each of them exists and yet they cannot.
    pub(crate) fn merger_obstacle(&self, firms: &[String]) -> Option<String> {
        let (name, mut cartels) = (firms.join("+"), firms.iter().filter_map(|firm| self.cartel_of(firm)));
        let first = cartels.next();
        if let Some((first, other)) =
            first.zip(cartels.find(|&other| Some(&other.name) != first.map(|own| &own.name)))
        {
            return Some(format!(
                "they are in two cartels, {} and {}, and the merged firm could be in only one",
                first.name, other.name
            ));
        }
        let outlasts = |cartel: &Cartel| cartel.members.iter().any(|member| !firms.contains(member));
        let is_taken =
            self.has_firm(&name) || self.cartels.iter().any(|own| own.name == name && outlasts(own));
        is_taken.then(|| format!("they would make a second firm called \"{name}\""))
    }

    /// Makes a change. A firm that is left with nothing ends, and so does a cartel that is left with one member.
    pub(crate) fn apply(&mut self, change: &Change) {
        let inherited = match &change.deal {
            Deal::Merger { firms } => firms.first().and_then(|first| self.strategy_of(first)),
            Deal::Divestiture { usual_strategy, .. } => {
                self.strategy_of(&change.firm).or(Some(usual_strategy))
            }
        };
        let strategy = change.strategy.as_ref().or(inherited).cloned().unwrap_or(Behaviour::TRUE_COST);
        let mut forward_share: f64 = 0.0;
        for (asset, holding) in &mut self.holdings {
            if change.transfers(asset, &holding.firm) || holding.firm == change.firm {
                holding.firm.clone_from(&change.firm);
                holding.forward_share = change.forward_share.unwrap_or(holding.forward_share);
                forward_share = forward_share.max(holding.forward_share);
            }
        }
        let mut owners: Vec<&String> = self.holdings.values().map(|holding| &holding.firm).collect();
        owners.sort_unstable();
        let owns_something = |firm: &String| owners.binary_search(&firm).is_ok();
        self.firms.retain(|firm| firm.name != change.firm && owns_something(&firm.name));
        self.firms.push(Firm { name: change.firm.clone(), strategy, forward_share });
        self.firms.sort_by(|a, b| a.name.cmp(&b.name));
        for cartel in &mut self.cartels {
            if let Deal::Merger { firms } = &change.deal
                && firms.iter().any(|firm| cartel.members.contains(firm))
            {
                cartel.members.push(change.firm.clone());
                cartel.members.sort();
            }
            cartel.members.retain(owns_something);
        }
        self.cartels.retain(|cartel| cartel.members.len() > 1);
    }
}

impl Scenario {
    /// The structure on a day, counted from 1.
    pub(crate) fn structure_on(&self, day: u32) -> Structure {
        let changes = &self.ownership_changes;
        let holding = |(asset, firm): (&String, &String)| {
            let of_firm = self.firm(firm).map_or(0.0, |index| self.firms[index].forward_share);
            let forward_share = changes.forward_shares.get(asset).copied().unwrap_or(of_firm);
            (asset.clone(), Holding { firm: firm.clone(), forward_share })
        };
        let units = self.units.iter().map(|unit| (&unit.name, &unit.firm));
        let stores = self.stores.iter().map(|store| (&store.name, &store.firm));
        let mut structure = Structure {
            holdings: units.chain(stores).map(holding).collect(),
            firms: self.firms.clone(),
            cartels: self.cartels.clone(),
        };
        changes
            .later
            .iter()
            .filter(|change| change.from_day <= day)
            .for_each(|change| structure.apply(change));
        structure
    }

    /// The members of a cartel on a day. It has none once it has ended.
    pub(crate) fn cartel_members(&self, cartel: &str, day: u32) -> Vec<String> {
        let members = |cartels: &[Cartel]| {
            cartels.iter().find(|own| own.name == cartel).map(|own| own.members.clone()).unwrap_or_default()
        };
        if self.ownership_changes.later.is_empty() {
            members(&self.cartels)
        } else {
            members(&self.structure_on(day).cartels)
        }
    }

    /// Whether any unit has sold forward on any day.
    pub(crate) fn sells_forward(&self) -> bool {
        let later = self.ownership_changes.later.iter().filter_map(|change| change.forward_share);
        self.firms.iter().map(|firm| firm.forward_share).chain(later).any(|share| share > 0.0)
    }

    /// The firms of all days, in the order of their names.
    pub(crate) fn firms_of_any_day(&self) -> BTreeSet<&str> {
        let later = self.ownership_changes.later.iter().map(|change| change.firm.as_str());
        self.firms.iter().map(|firm| firm.name.as_str()).chain(later).collect()
    }

    /// Gives each firm of any day a strategy, by its name, which no event overrides. Cartels keep theirs.
    pub(crate) fn set_strategies(&mut self, strategy: impl Fn(&str) -> Behaviour) {
        self.overrides.clear();
        self.firms.iter_mut().for_each(|firm| firm.strategy = strategy(&firm.name));
        let OwnershipChanges { later, later_bidders, .. } = &mut self.ownership_changes;
        later.iter_mut().for_each(|change| change.strategy = Some(strategy(&change.firm)));
        *later_bidders = later.iter().map(|change| (change.firm.clone(), strategy(&change.firm))).collect();
    }

    /// Keeps the owners of day 1 on all days.
    pub(crate) fn keep_first_owners(&mut self) {
        self.ownership_changes.later.clear();
        self.ownership_changes.later_bidders.clear();
    }

    /// Makes a change that holds from day 1.
    pub(crate) fn change_owners(&mut self, change: Change) {
        let mut structure = self.structure_on(1);
        structure.apply(&change);
        let Structure { holdings, firms, cartels } = structure;
        let units = self.units.iter_mut().map(|unit| (&unit.name, &mut unit.firm));
        let stores = self.stores.iter_mut().map(|store| (&store.name, &mut store.firm));
        units.chain(stores).for_each(|(asset, firm)| firm.clone_from(&holdings[asset].firm));
        (self.firms, self.cartels) = (firms, cartels);
        self.ownership_changes.forward_shares =
            holdings.into_iter().map(|(asset, holding)| (asset, holding.forward_share)).collect();
        self.ownership_changes.made.push(change);
    }
}
