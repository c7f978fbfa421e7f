//! What a run of a scenario has and a study of it leaves out, so that the study can say so.

use crate::bidding::bidder::Rule;
use crate::bidding::strategy::Arena;
use crate::scenario::environment::{Conditions, Sight, Values};
use crate::scenario::{OutlookSource, Scenario, Unit};
use crate::time::Intervals;
use crate::units::Market;

/// Something that a scenario may have. Each counts only where it could change a run.
#[derive(Clone, Copy)]
pub(super) enum Feature {
    /// Days whose forecasts, fuel prices or events differ from the first day's.
    DifferentDays,
    /// A real-time market in which the first day can turn out other than forecast.
    RealTimeSurprises,
    /// Demand or profiles that change within an hour, where a market is short enough to see it.
    SwingsWithinHours,
    /// A series of demand that departs from the loads in the network's table.
    DemandSeries,
    ForcedOutages,
    /// Events that take units or branches out.
    ScheduledOutages,
    Commitment,
    ReactiveMarket,
    CapacityMarket,
    /// A firm that offers other than true cost in this market.
    Strategies(Arena),
    /// A firm that may keep back capacity from the energy market.
    Withholding,
    Cartels,
    /// A merger or a divestiture after day 1.
    LaterOwners,
    Portfolios,
    /// Portfolios with more than fixed loads.
    FlexiblePortfolios,
    /// An outlook from a file, although units set the prices in a run.
    OutlookBesideMarket,
    Stores,
    Retailers,
    DemandBids,
    OrderBook,
    /// Limits of links that change by the interval.
    LinkLimits,
    Exchanges,
    /// Units with an availability below 1, or with maintenance.
    PlannedOutages,
}

/// One warning that names those of `omitted` that the scenario has, each in the study's own words.
pub(super) fn warning(scenario: &Scenario, omitted: &[(Feature, &str)]) -> Option<String> {
    let present: Vec<&str> =
        omitted.iter().filter(|(feature, _)| feature.is_in(scenario)).map(|&(_, words)| words).collect();
    (!present.is_empty()).then(|| {
        format!("this study leaves out what a run of the scenario would have: {}", present.join("; "))
    })
}

impl Feature {
    fn is_in(self, scenario: &Scenario) -> bool {
        let rules_in = |arena: Arena| {
            let active = scenario.bidders().filter(move |(_, strategy)| strategy.arenas[arena as usize]);
            active.map(|(_, strategy)| &strategy.rule)
        };
        let mut assets = scenario.owners.iter().flat_map(|owner| &owner.assets);
        match self {
            Self::DifferentDays => has_different_days(scenario),
            Self::RealTimeSurprises => {
                scenario.rules.real_time
                    && (Self::ForcedOutages.is_in(scenario)
                        || scenario.swings_within(
                            1,
                            scenario.rules.intervals(Market::DayAhead),
                            Market::RealTime,
                        )
                        || differ(scenario, (1, Sight::Forecast), (1, Sight::Real)))
            }
            Self::SwingsWithinHours => (1..=scenario.days())
                .any(|day| scenario.swings_within(day, Intervals::HOURLY, scenario.rules.last_market())),
            Self::DemandSeries => has_demand_series(scenario),
            Self::ForcedOutages => {
                let units = scenario.units.iter().map(|unit| unit.reliability);
                let mut all = units.chain(scenario.network.branches.iter().map(|branch| branch.reliability));
                all.any(|reliability| scenario.in_a_run(reliability).forced_outage_rate > 0.0)
            }
            Self::ScheduledOutages => scenario
                .environment
                .events
                .iter()
                .any(|event| !event.units.is_empty() || !event.branches.is_empty()),
            Self::Commitment => scenario.design.has_commitment(),
            Self::ReactiveMarket => scenario.reactive.is_some(),
            Self::CapacityMarket => scenario.capacity.is_on,
            Self::Strategies(arena) => rules_in(arena).any(|rule| *rule != Rule::TrueCost),
            Self::Withholding => rules_in(Arena::Energy).any(|rule| match rule {
                Rule::TrueCost => false,
                Rule::Markup(markup) => markup.withhold > 0.0,
                Rule::Learning(_, actions) => {
                    actions.kind == crate::bidding::action::ActionKind::Quantity
                        || actions.withhold.iter().any(|&share| share > 0.0)
                }
                Rule::OpportunityCost | Rule::SelfCommit => false,
                _ => true,
            }),
            Self::Cartels => !scenario.cartels.is_empty(),
            Self::LaterOwners => !scenario.ownership_changes.later.is_empty(),
            Self::Portfolios => assets.next().is_some(),
            Self::FlexiblePortfolios => assets.any(|asset| !asset.is_fixed_load()),
            Self::OutlookBesideMarket => {
                matches!(scenario.planning.outlook, OutlookSource::File(_)) && !scenario.units.is_empty()
            }
            Self::Stores => !scenario.stores.is_empty(),
            Self::Retailers => !scenario.retailers.is_empty(),
            Self::OrderBook => scenario.order_book.is_some(),
            Self::LinkLimits => !scenario.changing_limits.links.is_empty(),
            Self::Exchanges => !scenario.exchanges.is_empty(),
            Self::PlannedOutages => scenario.units.iter().any(|unit| unit.terms.has_planned_outages()),
            Self::DemandBids => !scenario.demand_bids.is_empty(),
        }
    }
}

/// Whether two days, each as forecast or as it happens, differ in anything that reaches the market.
fn differ(scenario: &Scenario, one: (u32, Sight), other: (u32, Sight)) -> bool {
    let [one, other]: [Conditions; 2] = [one, other].map(|(day, sight)| {
        scenario.environment.conditions(&scenario.network, day, sight, Intervals::HOURLY)
    });
    let consumers_differ =
        (one.temperature_c, one.demand_factor) != (other.temperature_c, other.demand_factor);
    one.loads != other.loads
        || one.profiles != other.profiles
        || (consumers_differ && !scenario.retailers.is_empty())
}

fn has_different_days(scenario: &Scenario) -> bool {
    let events = &scenario.environment.events;
    let of_fleet = |day: u32| {
        let (date, hours) = (scenario.calendar().date(day), Intervals::HOURLY);
        let of_unit = |unit: &Unit| {
            (
                unit.terms.planned_share((day, date), hours),
                unit.terms.premium.day(day),
                unit.must_run(day, 0.0),
            )
        };
        let schedules = scenario.exchanges.iter().map(|exchange| exchange.schedule(day, hours));
        (Vec::from_iter(scenario.units.iter().map(of_unit)), Vec::from_iter(schedules))
    };
    (2..=scenario.days()).any(|day| {
        differ(scenario, (1, Sight::Forecast), (day, Sight::Forecast))
            || scenario.fuels.prices(day).values() != scenario.fuels.prices(1).values()
            || of_fleet(day) != of_fleet(1)
            || events.iter().any(|event| event.days.contains(&day) != event.days.contains(&1))
    })
}

fn has_demand_series(scenario: &Scenario) -> bool {
    let environment = &scenario.environment;
    if !matches!(environment.demand.factor.values, Values::Series(_)) || !environment.covers(1, true) {
        return false;
    }
    let loads = environment.conditions(&scenario.network, 1, Sight::Real, Intervals::HOURLY).loads;
    let mut buses = loads.iter().zip(&scenario.network.buses);
    buses.any(|(hours, bus)| hours.iter().any(|mw| mw.0 != bus.shunt_mw + bus.load_mw))
}
