//! `[[merger]]` and `[[divestiture]]`.

use std::collections::{BTreeMap, BTreeSet};

use super::{Context, bidding};
use crate::bidding::bidder::Behaviour;
use crate::error::{Result, suggestion};
use crate::scenario::Scenario;
use crate::scenario::input::names::lookalikes;
use crate::scenario::input::range::{SHARE, Whole};
use crate::scenario::input::section::{Field, Section, TEXT};
use crate::scenario::ownership::{Change, Deal, Structure};

pub(super) const ROOT_KEYS: &[&str] = &["merger", "divestiture"];
const COMMON_KEYS: [&str; 4] = ["name", "from_day", "bidding", "forward_share"];

/// Reads the changes into a scenario that is otherwise whole, checking each against the owners of its day.
///
/// On one day mergers come before divestitures, so that units can be sold to a merged firm. A merger waits
/// if one of its firms has yet to be founded that day.
pub(super) fn complete(root: &Section, scenario: &mut Scenario, context: &mut Context) -> Result<()> {
    let mut by_day: BTreeMap<u32, Vec<Section>> = BTreeMap::new();
    let mergers = root.key("merger").sections(&[&["firms"][..], &COMMON_KEYS].concat())?;
    let divestitures = root.key("divestiture").sections(&[&["units", "to"][..], &COMMON_KEYS].concat())?;
    for section in mergers.into_iter().chain(divestitures) {
        section.key("name").optional(TEXT)?;
        by_day.entry(read_day(&section.key("from_day"), scenario.days())?).or_default().push(section);
    }
    if by_day.is_empty() {
        return Ok(());
    }
    let usual = bidding::section(&root.key("bidding"))?;
    let mut history = History {
        structure: scenario.structure_on(1),
        usual_strategy: bidding::read(&usual, &usual, context)?,
        usual,
        ended: BTreeMap::new(),
    };
    for (day, mut sections) in by_day {
        while !sections.is_empty() {
            let next = sections.iter().position(|section| history.is_ready(section)).unwrap_or_default();
            let change = history.read(&sections.remove(next), day, scenario, context)?;
            history.follow(change, scenario);
        }
    }
    Ok(())
}

fn read_day(field: &Field, last_day: u32) -> Result<u32> {
    match field.or(Whole(1, u32::MAX), 1)? {
        day if day <= last_day => Ok(day),
        _ => Err(field.refusal(format_args!(
            "that is after the last day, {last_day}; expected an earlier day, or more simulation.days"
        ))),
    }
}

fn is_merger(section: &Section) -> bool {
    section.whole().path().starts_with("merger")
}

/// A firm that has merged, or sold all that it had.
struct EndedFirm {
    day: u32,
    merged_into: Option<String>,
    strategy: Option<Behaviour>,
}

/// The market as the changes that have been read leave it.
struct History<'a> {
    structure: Structure,
    /// `[bidding]`, and its strategy.
    usual: Section<'a>,
    usual_strategy: Behaviour,
    ended: BTreeMap<String, EndedFirm>,
}

impl<'a> History<'a> {
    fn is_ready(&self, section: &Section) -> bool {
        let firms = section.key("firms").list(TEXT).unwrap_or_default();
        firms.iter().all(|firm| self.structure.has_firm(firm))
    }

    fn read(
        &self,
        section: &Section<'a>,
        from_day: u32,
        scenario: &Scenario,
        context: &mut Context,
    ) -> Result<Change> {
        let (deal, firm) = if is_merger(section) {
            self.read_merger(section, from_day, scenario, context)?
        } else {
            self.read_divestiture(section, from_day, context)?
        };
        let own = bidding::section(&section.key("bidding"))?;
        let (beside, inside) =
            (section.key("forward_share").optional(SHARE)?, own.key("forward_share").optional(SHARE)?);
        if beside.is_some() && inside.is_some() {
            return Err(own.key("forward_share").error("is given beside bidding too; expected it once"));
        }
        let names_strategy = own.whole().entries()?.iter().any(|(key, _)| *key != "forward_share");
        let strategy = names_strategy.then(|| bidding::read(&own, &self.usual, context)).transpose()?;
        let change = Change { from_day, deal, firm, strategy, forward_share: beside.or(inside) };
        let mut after = self.structure.clone();
        after.apply(&change);
        if let Some(cartel) = after.cartel_of(&change.firm).filter(|_| names_strategy) {
            let (firm, cartel) = (&change.firm, &cartel.name);
            let warning =
                format!("holds only in the comparison without the cartel {cartel}, which bids for {firm}");
            own.whole().warn(warning, &mut context.inputs);
        }
        Ok(change)
    }

    fn read_merger(
        &self,
        section: &Section,
        day: u32,
        scenario: &Scenario,
        context: &Context,
    ) -> Result<(Deal, String)> {
        let (field, mut firms) = (section.key("firms"), Vec::new());
        if !field.is_given() {
            return Err(field.refusal("expected two firms or more; to change a merger, name its merged firm, as in merger.A+B.from_day"));
        }
        for item in field.items()? {
            let firm = item.required(TEXT)?;
            if !self.structure.has_firm(&firm) {
                return Err(item.refusal(self.why_no_firm(&firm, day, scenario)));
            }
            if firms.contains(&firm) {
                return Err(item.refusal("that firm is there twice"));
            }
            firms.push(firm);
        }
        if firms.len() < 2 {
            return Err(field.refusal("expected two firms or more"));
        }
        let name = firms.join("+");
        let holder = context.accounts.get(&name).filter(|holder| !["a cartel", "a firm"].contains(holder));
        let clash =
            holder.map(|holder| format!("they would make the name \"{name}\", which is that of {holder}"));
        match self.structure.merger_obstacle(&firms).or(clash) {
            Some(obstacle) => Err(field.refusal(obstacle)),
            None => Ok((Deal::Merger { firms }, name)),
        }
    }

    fn why_no_firm(&self, firm: &str, day: u32, scenario: &Scenario) -> String {
        match self.ended.get(firm) {
            Some(EndedFirm { day, merged_into: Some(merged), .. }) => {
                format!("that firm has merged into \"{merged}\" on day {day}")
            }
            Some(EndedFirm { day, .. }) => format!("that firm has sold all that it had on day {day}"),
            None if scenario.owners.iter().any(|owner| owner.name == firm) => {
                "that is a portfolio, and only firms with units or stores merge; portfolios join in [coalitions]".to_owned()
            }
            None => format!("no unit or store belongs to such a firm on day {day}; {}", suggestion(firm, self.owners())),
        }
    }

    fn owners(&self) -> BTreeSet<&str> {
        self.structure.holdings.values().map(|holding| holding.firm.as_str()).collect()
    }

    fn read_divestiture(&self, section: &Section, day: u32, context: &mut Context) -> Result<(Deal, String)> {
        let (field, to, mut assets) = (section.key("units"), section.key("to"), Vec::new());
        let items = field.items()?;
        if items.is_empty() {
            return Err(field.refusal("expected the names of one or more units or stores"));
        }
        let buyer = to.required(TEXT)?;
        for item in items {
            let asset = item.required(TEXT)?;
            let fault = match self.structure.holdings.get(&asset) {
                None => {
                    let known = self.structure.holdings.keys().map(String::as_str);
                    Some(format!("there is no such unit or store in service; {}", suggestion(&asset, known)))
                }
                Some(holding) if holding.firm == buyer => {
                    Some(format!("it belongs to \"{buyer}\" already on day {day}"))
                }
                _ => assets.contains(&asset).then(|| "that unit is there twice".to_owned()),
            };
            fault.map_or(Ok(()), |fault| Err(item.refusal(fault)))?;
            assets.push(asset);
        }
        let ended = self.ended.get(&buyer).filter(|_| !self.structure.has_firm(&buyer));
        if let Some(EndedFirm { merged_into: Some(merged), .. }) = ended.filter(|ended| ended.day == day) {
            return Err(to.refusal(format_args!(
                "that firm merges into \"{merged}\" on the same day; sell to the merged firm"
            )));
        }
        if ended.is_none() && !self.structure.has_firm(&buyer) {
            // A firm may have the name of one of its units.
            if !assets.contains(&buyer) {
                context.claim(&buyer, "a firm").map_err(|fault| to.refusal(fault))?;
            }
            let names = self.owners().into_iter().map(|firm| (firm, false)).chain([(buyer.as_str(), true)]);
            for (_, warning) in lookalikes("firms", names).into_iter().filter(|(is_buyer, _)| *is_buyer) {
                to.warn(format_args!("founds a new firm; {warning}"), &mut context.inputs);
            }
        }
        // A firm that is founded again bids as it did before.
        let usual_strategy =
            ended.and_then(|ended| ended.strategy.as_ref()).unwrap_or(&self.usual_strategy).clone();
        Ok((Deal::Divestiture { assets, usual_strategy }, buyer))
    }

    fn follow(&mut self, change: Change, scenario: &mut Scenario) {
        let before = self.structure.clone();
        self.structure.apply(&change);
        let merged_into = matches!(change.deal, Deal::Merger { .. }).then(|| change.firm.clone());
        let sellers =
            before.holdings.iter().filter(|(asset, holding)| change.transfers(asset, &holding.firm));
        for (_, holding) in sellers.filter(|(_, holding)| !self.structure.has_firm(&holding.firm)) {
            let strategy = before.strategy_of(&holding.firm).cloned();
            let ended = EndedFirm { day: change.from_day, merged_into: merged_into.clone(), strategy };
            self.ended.insert(holding.firm.clone(), ended);
        }
        if change.from_day == 1 {
            return scenario.change_owners(change);
        }
        let new = self.structure.bidders().filter(|bidder| !before.bidders().any(|old| old == *bidder));
        let changes = &mut scenario.ownership_changes;
        changes.later_bidders.extend(new.map(|(name, strategy)| (name.to_owned(), strategy.clone())));
        changes.later.push(change);
    }
}
