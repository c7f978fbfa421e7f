//! `[[retailer]]` and its consumers.

mod consumers;

use super::portfolios::read_risk;
use super::retail::COMPETITOR_KEYS;
use super::weather::SHIFT;
use super::{Context, markets};
use crate::bidding::consumer::{Consumer, Retailer, SelfGeneration, Terms};
use crate::bidding::retailer::{Factor, Uncertainty};
use crate::error::Result;
use crate::grid::Reliability;
use crate::market::energy::PriceLimits;
use crate::math::risk::Risk;
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, POSITIVE, Range, SHARE, normalised};
use crate::scenario::input::section::{Field, Section};
use consumers::read_habits;
pub(super) use consumers::{CONSUMER_KEYS, HABIT_KEYS, Habits, read_consumer};

/// What a retailer is called among the names of actors.
pub(super) const RETAILER: &str = "a retailer";
const KEYS: &[&str] = &[
    "name",
    "bus",
    "energy_tariff",
    "call_price",
    "incentive_dr",
    "incentive_ee",
    "retail_capacity_price",
    "penalty_pass_through",
    "overlap_dr",
    "overlap_ee",
    "self_generation",
    "uncertainty",
    "risk",
    "consumer",
];

pub(super) fn sections<'a>(root: &Section<'a>) -> Result<Vec<Section<'a>>> {
    root.key("retailer").sections(&[KEYS, HABIT_KEYS, COMPETITOR_KEYS].concat())
}

/// Refuses the keys of the other kind of retailer. One has consumers of its own, and the other competes for segments.
fn check_kind(section: &Section, has_consumers: bool, has_segments: bool) -> Result<()> {
    if !has_consumers && !has_segments {
        return Err(section
            .key("consumer")
            .refusal("expected a list of at least one consumer, or a [[segment]] to compete for"));
    }
    let (keys, advice) = if has_consumers {
        (
            COMPETITOR_KEYS.to_vec(),
            "is for a retailer that competes for a [[segment]], and so has no consumers of its own",
        )
    } else {
        (
            [&["energy_tariff", "self_generation"], HABIT_KEYS].concat(),
            "is for a retailer with consumers of its own; one that competes has a tariff and a margin, and each segment has its own habits",
        )
    };
    keys.iter()
        .map(|key| section.key(key))
        .find(Field::is_given)
        .map_or(Ok(()), |field| Err(field.error(advice)))
}

pub(super) fn read(
    root: &Section,
    limits: PriceLimits,
    risk: Risk,
    has_auction: bool,
    context: &mut Context,
) -> Result<Vec<Retailer>> {
    // Incentives that were there before a layer added the market still serve the scenario without it.
    let auction = markets::section(root)?.key("capacity");
    let segments = root.key("segment").items()?;
    let has_programme =
        |segment: &Field| segment.node().is_some_and(|own| own.get("dr").or(own.get("ee")).is_some());
    sections(root)?
        .iter()
        .map(|section| {
            let name = context.actor_name(section, RETAILER)?;
            let habits = read_habits(section, Habits::USUAL)?;
            let consumers = section.key("consumer").sections(&[CONSUMER_KEYS, HABIT_KEYS].concat())?;
            let consumers: Vec<Consumer> = consumers
                .iter()
                .map(|consumer| read_consumer(consumer, habits, "a consumer", context))
                .collect::<Result<_>>()?;
            check_kind(section, !consumers.is_empty(), !segments.is_empty())?;
            for key in ["incentive_dr", "incentive_ee"]
                .map(|key| section.key(key))
                .iter()
                .filter(|key| has_auction && key.is_given() && !key.comes_before(&auction))
            {
                key.warn(
                    "has no effect with a capacity market, where the retailer chooses it",
                    &mut context.inputs,
                );
            }
            let has_programmes = consumers.iter().any(|consumer| consumer.dr.or(consumer.ee).is_some())
                || (consumers.is_empty() && segments.iter().any(has_programme));
            let (terms, uncertainty) = read_terms(section, has_programmes)?;
            Ok(Retailer {
                name,
                bus: context.bus(&section.key("bus"))?,
                energy_tariff: section.key("energy_tariff").optional(ANY)?,
                // Response is called before load is shed, however high its price.
                call_price: section
                    .key("call_price")
                    .or(ANY, limits.cap.0)?
                    .clamp(limits.floor.0, limits.cap.0),
                terms,
                uncertainty,
                risk: read_risk(&section.key("risk"), risk)?,
                self_generation: read_self_generation(&section.key("self_generation"))?,
                consumers,
            })
        })
        .collect()
}

fn read_terms(section: &Section, has_programmes: bool) -> Result<(Terms, Uncertainty)> {
    let price = section.key("retail_capacity_price");
    let retail_capacity_price =
        if has_programmes { price.required(POSITIVE)? } else { price.or(POSITIVE, 0.0)? };
    let uncertainty = read_uncertainty(&section.key("uncertainty"), retail_capacity_price)?;
    let terms = Terms {
        incentive_dr: section.key("incentive_dr").or(NOT_NEGATIVE, 0.0)?,
        incentive_ee: section.key("incentive_ee").or(NOT_NEGATIVE, 0.0)?,
        retail_capacity_price,
        behaviour: uncertainty.behaviour.mean(),
        penalty: uncertainty.penalty.mean(),
        penalty_pass_through: section.key("penalty_pass_through").or(SHARE, 1.0)?,
        temperature_shift_c: uncertainty.temperature_shift_c.mean(),
        overlap_dr: section.key("overlap_dr").or(SHARE, 0.0)?,
        overlap_ee: section.key("overlap_ee").or(SHARE, 0.0)?,
    };
    Ok((terms, uncertainty))
}

fn read_uncertainty(field: &Field, retail_capacity_price: f64) -> Result<Uncertainty> {
    /// Each is valued for thousands of decisions.
    const MOST_SCENARIOS: f64 = 50_000.0;

    let section = field.section(&[
        "behaviour",
        "penalty",
        "temperature_shift_c",
        "capacity_price",
        "dr_shortfall",
        "ee_shortfall",
    ])?;
    let uncertainty = Uncertainty {
        behaviour: read_factor(&section.key("behaviour"), NOT_NEGATIVE, 1.0)?,
        penalty: read_factor(&section.key("penalty"), NOT_NEGATIVE, 0.0)?,
        temperature_shift_c: read_factor(&section.key("temperature_shift_c"), SHIFT, 0.0)?,
        capacity_price: read_factor(&section.key("capacity_price"), NOT_NEGATIVE, retail_capacity_price)?,
        dr_shortfall: read_factor(&section.key("dr_shortfall"), SHARE, 0.0)?,
        ee_shortfall: read_factor(&section.key("ee_shortfall"), SHARE, 0.0)?,
    };
    match uncertainty.scenarios() {
        count if count > MOST_SCENARIOS => Err(field.error(format_args!("makes a tree of {count} scenarios; expected at most {MOST_SCENARIOS}, so give some factors fewer values"))),
        _ => Ok(uncertainty),
    }
}

/// A number, or values with their probabilities.
fn read_factor(field: &Field, range: Range, default: f64) -> Result<Factor> {
    if !field.is_table() {
        return Ok(Factor(vec![(field.or(range, default)?, 1.0)]));
    }
    let section = field.section(&["values", "probabilities"])?;
    let (values, chances) = (section.key("values").list(range)?, section.key("probabilities"));
    let probabilities = chances.list(SHARE)?;
    if probabilities.len() != values.len() {
        return Err(chances.error(format_args!(
            "has {} entries; expected one for each of the {} values",
            probabilities.len(),
            values.len()
        )));
    }
    let probabilities =
        normalised(&probabilities).map_err(|sum| chances.error(format_args!("sum to {sum}; expected 1")))?;
    Ok(Factor(values.into_iter().zip(probabilities).collect()))
}

fn read_self_generation(field: &Field) -> Result<Option<SelfGeneration>> {
    let section = field.section(&["max_mw", "cost_quadratic", "cost_linear", "forced_outage_rate"])?;
    if !field.is_given() {
        return Ok(None);
    }
    let forced_outage_rate = section.key("forced_outage_rate").or(SHARE, 0.0)?;
    Ok(Some(SelfGeneration {
        max_mw: section.key("max_mw").required(NOT_NEGATIVE)?,
        cost_quadratic: section.key("cost_quadratic").or(NOT_NEGATIVE, 0.0)?,
        cost_linear: section.key("cost_linear").or(NOT_NEGATIVE, 0.0)?,
        reliability: Reliability {
            forced_outage_rate,
            repair_hours: Reliability::PERFECT
                .repair_hours
                .max(Reliability::shortest_repair_hours(forced_outage_rate)),
        },
    }))
}
