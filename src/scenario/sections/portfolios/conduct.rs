//! What `price_maker` cannot go with, or goes with only in part.

use super::{Context, all_owner_sections};
use crate::error::Result;
use crate::scenario::Scenario;
use crate::scenario::input::section::Section;

pub(in crate::scenario::sections) fn check_conduct(
    root: &Section,
    scenario: &mut Scenario,
    context: &mut Context,
) -> Result<()> {
    for (owner, section) in scenario.owners.iter_mut().zip(all_owner_sections(root)?) {
        let field = section.key("price_maker");
        if !owner.is_price_maker() {
            continue;
        }
        if scenario.prices.is_some() {
            field.warn("has no effect with [prices], which no trade moves", &mut context.inputs);
            owner.assets.iter_mut().for_each(|asset| asset.site.is_price_maker = false);
        } else if owner.offers_curve {
            return Err(
                field.refusal("a price maker chooses quantities, so it cannot go with offer = \"curve\"")
            );
        } else if scenario.mitigation.is_some() {
            field.warn(
                "is not held back by mitigation, which screens only generators' offers",
                &mut context.inputs,
            );
        }
    }
    Ok(())
}
