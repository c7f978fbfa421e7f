//! What `price_maker` and `real_time_offers` cannot go with, or go with only in part.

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
        if owner.assets.iter().any(|asset| asset.site.offers_real_time) {
            let field = section.key("real_time_offers");
            if !scenario.rules.real_time {
                return Err(
                    field.refusal("it cannot go with real time off, which leaves no market to offer into")
                );
            } else if scenario.rules.dual_prices.is_some() {
                return Err(field.refusal("it cannot go with market.real_time.sell_factor and buy_factor, under which a deviation is not paid the real-time price"));
            }
        }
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
