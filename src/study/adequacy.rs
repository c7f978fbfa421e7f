//! The adequacy of all that a scenario has, and what each resource and each bus adds to it.

use serde::Serialize;

use super::omissions::{self, Feature};
use super::standing::{self, Figures};
use crate::bidding::retailer::{self, Contest};
use crate::error::{Error, Result, suggestion};
use crate::grid::adequacy::Resource;
use crate::market::capacity::Tender;
use crate::results::folder::Folder;
use crate::scenario::Scenario;
use crate::scenario::capacity::Horizon;

const OMITTED: [(Feature, &str); 11] = [
    (Feature::SwingsWithinHours, "peaks within the hour, since it takes hourly means"),
    (Feature::ScheduledOutages, "the outages of events"),
    (Feature::Withholding, "capacity that firms withhold"),
    (Feature::Commitment, "the units' ramps, minimum outputs and times to start"),
    (Feature::Stores, "the charging of stores, which count as firm capacity"),
    (
        Feature::FlexiblePortfolios,
        "the schedules of portfolios, which count as firm capacity and their least load",
    ),
    (Feature::DemandBids, "the load of demand bids"),
    (Feature::OrderBook, "the order book"),
    (Feature::LinkLimits, "the changes in link limits, for which their means stand"),
    (Feature::Exchanges, "trade with neighbours"),
    (Feature::PlannedOutages, "the availability and maintenance of units"),
];

#[derive(Serialize)]
pub(crate) struct Summary {
    #[serde(flatten)]
    pub figures: Figures,
    pub capacity_mw: f64,
    pub peak_mw: f64,
    /// Of the series, if it is not of levels.
    pub days: Option<u32>,
    pub elcc: Vec<Capability>,
}

#[derive(Serialize)]
pub(crate) struct Capability {
    pub resource: String,
    pub mw: f64,
    pub elcc_mw: Option<f64>,
    pub standard_error: Option<f64>,
}

/// `asked` names the resources whose load-carrying capability is wanted.
pub(crate) fn run(scenario: &Scenario, asked: &[String], mut folder: Folder) -> Result<Summary> {
    let demand = scenario.planning_demand(Horizon::Study)?;
    let (auction, sellers) = (
        scenario.auction(&demand, scenario.adequacy_method(Horizon::Study)),
        scenario.capacity_sellers(&demand),
    );
    let names: Vec<&String> = sellers
        .iter()
        .map(|seller| &seller.name)
        .chain(scenario.retailers.iter().map(|retailer| &retailer.name))
        .collect();
    if let Some(name) = asked.iter().find(|name| !names.contains(name)) {
        return Err(Error::input(format_args!(
            "--elcc names \"{name}\", which has no capacity here; {}",
            suggestion(name, names.iter().map(|name| name.as_str()))
        )));
    }
    let tenders: Vec<Tender> = sellers.iter().map(|seller| seller.tender.clone()).collect();
    let resources: Vec<Resource> = if scenario.capacity.is_on {
        Contest::new(&auction, &tenders, &scenario.retailers, scenario.capacity.asking)
            .tenders
            .into_iter()
            .map(|tender| tender.resource)
            .collect()
    } else {
        tenders
            .into_iter()
            .map(|tender| tender.resource)
            .chain(scenario.retailers.iter().map(retailer::as_it_stands))
            .collect()
    };
    let fleet: Vec<&Resource> = resources.iter().collect();
    let standing = auction.security.assess(&auction.assessor, &fleet)?;

    let is_quick = auction.assessor.is_quick(&standing.usual, fleet.len());
    let is_wanted = |&index: &usize| {
        if asked.is_empty() { is_quick || fleet[index].unit.is_none() } else { asked.contains(names[index]) }
    };
    let capability = |index: usize| {
        let estimate = auction.assessor.load_carrying_capability(&fleet, index)?;
        let (elcc_mw, standard_error) =
            estimate.map(|estimate| (estimate.value, estimate.standard_error)).unzip();
        Ok(Capability { resource: names[index].clone(), mw: fleet[index].mw(), elcc_mw, standard_error })
    };
    let mut figures = Figures::of(scenario, &standing);
    figures.warnings.extend(omissions::warning(scenario, &OMITTED));
    let summary = Summary {
        figures,
        capacity_mw: fleet.iter().map(|resource| resource.mw()).sum(),
        peak_mw: demand.peak_mw,
        days: demand.days,
        elcc: (0..fleet.len()).filter(is_wanted).map(capability).collect::<Result<_>>()?,
    };

    folder.begin(&scenario.origin(), &["buses", "resources"])?;
    standing::write_buses(&folder, scenario, &standing)?;
    let rows: Vec<_> = summary
        .elcc
        .iter()
        .map(|row| (row.resource.as_str(), row.mw, row.elcc_mw, row.standard_error))
        .collect();
    folder.table("resources", &["resource", "mw", "elcc_mw", "standard_error"])?.append(&rows)?;
    folder.finish(&summary)?;
    Ok(summary)
}
