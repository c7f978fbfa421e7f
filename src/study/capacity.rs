//! One capacity auction, and the comparisons of Khoshkerdar, Rastgou and Kharrati (2025).

use rayon::prelude::*;
use serde::Serialize;

use super::omissions::{self, Feature};
use super::standing::{self, Figures, Indices};
use crate::bidding::consumer::Retailer;
use crate::bidding::retailer::{Contest, Factor};
use crate::bidding::strategy::Arena;
use crate::error::Result;
use crate::grid::adequacy::Method;
use crate::market::capacity::{Auction, Award, DAYS_A_YEAR, Outcome, Reason, Tender};
use crate::results::folder::Folder;
use crate::scenario::Scenario;
use crate::scenario::capacity::{Horizon, Seller};

/// An award below this, in MW, is worth a warning.
const SLIVER_MW: f64 = 1e-3;
const OMITTED: [(Feature, &str); 9] = [
    (Feature::LaterOwners, "the changes of ownership after the first day"),
    (Feature::SwingsWithinHours, "peaks within the hour, which can shed load that hourly means do not"),
    (
        Feature::Strategies(Arena::Capacity),
        "the firms' strategies, so every unit offers all its capacity at capacity_offer",
    ),
    (Feature::ScheduledOutages, "the outages of events"),
    (Feature::DemandBids, "the load of demand bids"),
    (Feature::OrderBook, "the order book"),
    (Feature::LinkLimits, "the changes in link limits, for which their means stand"),
    (Feature::Exchanges, "trade with neighbours"),
    (Feature::PlannedOutages, "the availability and maintenance of units"),
];
const BETAS: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];
const WARMINGS_C: [f64; 3] = [1.0, 3.0, 5.0];
/// The most samples for each comparison, on a network without ratings and with them.
const MOST_SAMPLES: [u32; 2] = [1 << 18, 1 << 14];

#[derive(Serialize)]
pub(crate) struct Summary {
    #[serde(flatten)]
    pub cleared: Cleared,
    pub required_mw: f64,
    pub retailers: Vec<RetailerFigures>,
    /// False if the retailers were still answering each other when the rounds ran out.
    pub settled: bool,
    pub without_retailers: Option<Cleared>,
}

#[derive(Serialize)]
pub(crate) struct Cleared {
    pub price: f64,
    pub cleared_mw: f64,
    pub shortfall_mw: f64,
    pub daily_payment: f64,
    /// A year's payments, and its lost energy with the storms at their probabilities.
    pub expected_yearly_cost: f64,
    #[serde(flatten)]
    pub figures: Figures,
    /// The same fleet without the network.
    pub one_node: Indices,
}

#[derive(Serialize)]
pub(crate) struct RetailerFigures {
    pub name: String,
    pub objective: f64,
    pub expected_profit: f64,
    pub cvar: f64,
    pub ucap_mw: f64,
    pub incentive_dr: f64,
    pub incentive_ee: f64,
    pub generation_mw: f64,
    pub offer_price: f64,
    pub awarded_mw: f64,
    pub at_price_cap: bool,
    pub temperature_for: Vec<TemperatureRate>,
}

/// The mean over a retailer's consumers.
#[derive(Serialize)]
pub(crate) struct TemperatureRate {
    shift_c: f64,
    rate: f64,
}

/// An auction with some version of the retailers.
struct Case {
    name: String,
    retailers: Vec<Retailer>,
    contest: Contest,
    outcome: Outcome,
}

pub(crate) fn run(scenario: &Scenario, mut folder: Folder) -> Result<Summary> {
    let (demand, method) =
        (scenario.planning_demand(Horizon::Study)?, scenario.adequacy_method(Horizon::Study));
    let (auction, sellers) = (scenario.auction(&demand, method), scenario.capacity_sellers(&demand));
    let tenders: Vec<Tender> = sellers.iter().map(|seller| seller.tender.clone()).collect();
    let hold = |auction: &Auction, (name, retailers): (String, Vec<Retailer>)| {
        Contest::held(auction, &tenders, &retailers, scenario.capacity.asking)
            .map(|(contest, outcome)| Case { name, retailers, contest, outcome })
    };
    let versions = versions(&scenario.retailers);
    let headline: Vec<Case> =
        versions.par_iter().take(2).map(|version| hold(&auction, version.clone())).collect::<Result<_>>()?;
    let own = &headline[0];

    // All comparisons share one set of samples, so that their differences are not luck.
    let most_samples =
        own.outcome.standing.usual.samples.min(MOST_SAMPLES[usize::from(scenario.network.limits_flows())]);
    let alike = scenario.auction(
        &demand,
        if let Method::Sampled { seed, .. } = method {
            Method::Sampled { seed, precision: 0.0, most_samples }
        } else {
            method
        },
    );
    let cases: Vec<Case> =
        versions.into_par_iter().map(|version| hold(&alike, version)).collect::<Result<_>>()?;

    let mut summary = Summary {
        cleared: own.cleared(scenario, &auction),
        required_mw: auction.demand.required_mw,
        retailers: own.retailer_figures(),
        settled: own.contest.settled,
        without_retailers: headline.get(1).map(|case| case.cleared(scenario, &auction)),
    };
    let is_sliver = |(_, award): &(&Seller, &Award)| award.reason.is_some() && award.mw < SLIVER_MW;
    let sliver = sellers.iter().zip(&own.outcome.awards).find(is_sliver);
    let warnings = &mut summary.cleared.figures.warnings;
    warnings.extend(omissions::warning(scenario, &OMITTED));
    warnings.extend(sliver.map(|(seller, award)| {
        format!(
            "{} is awarded only {:.6} MW, yet sets the price and counts whole toward adequacy",
            seller.name, award.mw
        )
    }));
    warnings.extend((!summary.settled).then(|| "the retailers were still undercutting each other when the rounds ran out, so this is no equilibrium".to_owned()));
    folder.begin(&scenario.origin(), &["awards", "buses", "comparisons", "retailers", "storms"])?;
    let names = sellers
        .iter()
        .map(|seller| (&seller.name, &seller.owner))
        .chain(scenario.retailers.iter().map(|retailer| (&retailer.name, &retailer.name)));
    let awards = names.zip(own.contest.tenders.iter().zip(&own.outcome.awards)).map(
        |((name, owner), (Tender { offer, .. }, award))| {
            (
                name.as_str(),
                offer.price,
                offer.mw,
                award.mw,
                award.price,
                award.reason.map(Reason::name),
                owner.as_str(),
            )
        },
    );
    folder
        .table("awards", &["seller", "offer_price", "offered_mw", "awarded_mw", "price", "reason", "owner"])?
        .append(&awards.collect::<Vec<_>>())?;
    standing::write_buses(&folder, scenario, &own.outcome.standing)?;
    write_comparisons(&folder, scenario, &alike, &cases)?;
    folder.finish(&summary)?;
    Ok(summary)
}

/// The scenario's retailers, then none, then each change to all of them.
fn versions(retailers: &[Retailer]) -> Vec<(String, Vec<Retailer>)> {
    let changed = |name: &str, change: &dyn Fn(&mut Retailer)| {
        let mut retailers = retailers.to_vec();
        retailers.iter_mut().for_each(change);
        (name.to_owned(), retailers)
    };
    let mut versions = vec![changed("scenario", &|_| {})];
    if retailers.is_empty() {
        return versions;
    }
    versions.extend([
        ("without_retailers".to_owned(), Vec::new()),
        changed("without_temperature_for", &|retailer| {
            retailer.uncertainty.temperature_shift_c = Factor(vec![(0.0, 1.0)])
        }),
        changed("without_equipment_for", &|retailer| {
            retailer.consumers.iter_mut().for_each(|consumer| consumer.equipment_outage_rate = 0.0)
        }),
        changed("without_overlap_for", &|retailer| {
            (retailer.terms.overlap_dr, retailer.terms.overlap_ee) = (0.0, 0.0)
        }),
        changed("without_inattention_for", &|retailer| {
            retailer.consumers.iter_mut().for_each(|consumer| consumer.inattention_rate = 0.0)
        }),
    ]);
    let warmer = |celsius: f64| {
        changed(&format!("warmer_by_{celsius}"), &|retailer| {
            retailer.uncertainty.temperature_shift_c.0.iter_mut().for_each(|(shift, _)| *shift += celsius)
        })
    };
    versions.extend(WARMINGS_C.map(warmer));
    versions
        .extend(BETAS.map(|beta| changed(&format!("beta_{beta}"), &|retailer| retailer.risk.beta = beta)));
    versions
}

impl Case {
    fn cleared(&self, scenario: &Scenario, auction: &Auction) -> Cleared {
        let outcome = &self.outcome;
        Cleared {
            price: outcome.price,
            cleared_mw: outcome.cleared_mw(),
            shortfall_mw: outcome.shortfall_mw,
            daily_payment: outcome.daily_payment(),
            expected_yearly_cost: DAYS_A_YEAR * outcome.daily_payment()
                + auction.security.outage_cost(&outcome.standing),
            figures: Figures::of(scenario, &outcome.standing),
            one_node: Indices::of(&auction.assessor.on_one_node(&outcome.fleet(&self.contest.tenders), 0.0)),
        }
    }

    fn retailer_figures(&self) -> Vec<RetailerFigures> {
        let awards = &self.outcome.awards[self.outcome.awards.len() - self.retailers.len()..];
        let figures = |index: usize| {
            let (Retailer { name, consumers, uncertainty, .. }, (decision, prospect)) =
                (&self.retailers[index], self.contest.decisions[index]);
            let rate = |shift_c: f64| {
                consumers.iter().map(|consumer| consumer.comfort.planning_outage_rate(shift_c)).sum::<f64>()
                    / consumers.len() as f64
            };
            RetailerFigures {
                name: name.clone(),
                objective: prospect.objective,
                expected_profit: prospect.expected_profit,
                cvar: prospect.cvar,
                ucap_mw: decision.offer.mw,
                incentive_dr: decision.incentive_dr,
                incentive_ee: decision.incentive_ee,
                generation_mw: decision.generation_mw,
                offer_price: decision.offer.price,
                awarded_mw: awards[index].mw,
                at_price_cap: prospect.at_price_cap,
                temperature_for: uncertainty
                    .temperature_shift_c
                    .0
                    .iter()
                    .map(|&(shift_c, _)| TemperatureRate { shift_c, rate: rate(shift_c) })
                    .collect(),
            }
        };
        (0..self.retailers.len()).map(figures).collect()
    }
}

fn write_comparisons(folder: &Folder, scenario: &Scenario, auction: &Auction, cases: &[Case]) -> Result<()> {
    const INDICES: [&str; 5] =
        ["lole_days", "lole_days_standard_error", "eens_mwh", "eens_mwh_standard_error", "target_met"];

    let (mut comparisons, mut retailers, mut storms) = (Vec::new(), Vec::new(), Vec::new());
    for case in cases {
        let (name, cleared) = (case.name.as_str(), case.cleared(scenario, auction));
        let Figures { indices: usual, target_met, storms: in_storms, .. } = cleared.figures;
        comparisons.push((
            name,
            cleared.price,
            cleared.cleared_mw,
            cleared.daily_payment,
            cleared.expected_yearly_cost,
            usual.lole_days,
            usual.lole_days_standard_error,
            usual.eens_mwh,
            usual.eens_mwh_standard_error,
            target_met,
            case.contest.settled,
        ));
        storms.extend(in_storms.into_iter().map(|storm| {
            let Indices { lole_days, lole_days_standard_error, eens_mwh, eens_mwh_standard_error, .. } =
                storm.indices;
            (
                name,
                storm.name,
                storm.probability,
                lole_days,
                lole_days_standard_error,
                eens_mwh,
                eens_mwh_standard_error,
                storm.target_met,
            )
        }));
        retailers.extend(case.retailer_figures().into_iter().map(|own| {
            (
                name,
                own.name,
                own.objective,
                own.expected_profit,
                own.cvar,
                own.ucap_mw,
                own.incentive_dr,
                own.incentive_ee,
                own.generation_mw,
                own.offer_price,
                own.awarded_mw,
            )
        }));
    }
    let head = ["case", "price", "cleared_mw", "daily_payment", "expected_yearly_cost"];
    folder.table("comparisons", &[&head[..], &INDICES, &["settled"]].concat())?.append(&comparisons)?;
    folder.table("storms", &[&["case", "storm", "probability"][..], &INDICES].concat())?.append(&storms)?;
    let columns = [
        "case",
        "retailer",
        "objective",
        "expected_profit",
        "cvar",
        "ucap_mw",
        "incentive_dr",
        "incentive_ee",
        "generation_mw",
        "offer_price",
        "awarded_mw",
    ];
    folder.table("retailers", &columns)?.append(&retailers)
}
