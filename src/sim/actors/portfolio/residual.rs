//! The residual curves that price makers expect: the mean of those of the recent days' order books.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::{Der, Portfolio, Rules};
use crate::error::Result;
use crate::market::energy::Bid;
use crate::market::price_impact::{ResidualCurves, ResidualMarket};
use crate::sim::core::{Actor, BookTrader, Demand, Operator, Orders, Prices, SavedState, Supply};
use crate::units::{BusId, Market};

/// The days that are averaged where the outlook's prices are the user's own.
const USUAL_MEMORY_DAYS: usize = 14;

#[derive(Resource, Default)]
pub(crate) struct ExpectedCurves {
    /// The latest day comes first. Each is relative to its own prices.
    history: VecDeque<ResidualCurves>,
    /// Relative to the prices of today's outlook. Absent if no owner is a price maker.
    pub today: Option<ResidualCurves>,
}

impl ExpectedCurves {
    /// Those of the latest day-ahead market, relative to its prices.
    pub(super) fn latest(&self) -> Option<&ResidualCurves> {
        self.history.front()
    }
}

/// A day of bids at a bus.
type DayOfBids = (BusId, Vec<Bid>);

/// The orders of the day-ahead market, once it has cleared.
#[derive(SystemParam)]
pub(super) struct ClearedBook<'w, 's> {
    prices: Res<'w, Prices>,
    actors: Query<'w, 's, (&'static Actor, &'static Orders, Has<Portfolio>)>,
}

impl ClearedBook<'_, '_> {
    /// The bids of all other actors, and what the portfolios were awarded as fixed quantities.
    pub(super) fn others_and_portfolios(&self) -> [Vec<DayOfBids>; 2] {
        let (mut others, mut injected) = (Vec::new(), Vec::new());
        for (_, orders, is_portfolio) in self.actors.iter().sort::<&Actor>() {
            for order in orders.cleared(Market::DayAhead) {
                // A store that the ISO schedules asks no price, so it is held to its schedule.
                let bid = |(interval, bid): (usize, &Bid)| match is_portfolio || *bid == Bid::NONE {
                    true => Bid::fixed(self.prices.traded(order).award(interval).scheduled),
                    false => bid.clone(),
                };
                let day = (order.bus, order.bids.iter().enumerate().map(bid).collect());
                if is_portfolio { &mut injected } else { &mut others }.push(day);
            }
        }
        [others, injected]
    }
}

/// Applies `measure` to each interval's market with these other actors, around what the portfolios have `injected`.
pub(super) fn with_markets<T>(
    operator: &Operator,
    ders: Query<&Der>,
    others: &[DayOfBids],
    injected: &[DayOfBids],
    measure: impl FnOnce(&[ResidualMarket]) -> T,
) -> Result<T> {
    let session = operator.session(Market::DayAhead, Vec::new());
    let zonal = session.zonal_topologies()?;
    let buses: BTreeSet<BusId> = ders.iter().map(|der| der.asset.bus).collect();
    let mut ranges: Vec<(f64, f64)> = ders.iter().map(|der| der.asset.kind.power_range()).collect();
    ranges.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let range = ranges.into_iter().fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
    let market = |interval: usize| {
        let mut at_bus: BTreeMap<BusId, f64> = buses.iter().map(|&bus| (bus, 0.0)).collect();
        injected.iter().for_each(|(bus, bids)| *at_bus.entry(*bus).or_default() += bids[interval].fixed.0);
        ResidualMarket {
            design: session.design,
            topology: session.pricing_topology(&zonal, interval),
            limits: session.limits,
            bids: others.iter().map(|(bus, bids)| (*bus, &bids[interval])).collect(),
            injected: at_bus,
            range,
        }
    };
    Ok(measure(&(0..session.day_ahead_intervals.count()).map(market).collect::<Vec<_>>()))
}

/// An outlook that learns from the run holds the portfolios' past trades in its prices, and any other holds none.
/// On the first morning the curves are those of the forecast, with every seller at true cost.
pub(super) fn expect(
    (operator, rules): (Operator, Res<Rules>),
    mut curves: ResMut<ExpectedCurves>,
    ders: Query<&Der>,
    sellers: Query<(&Actor, &Supply)>,
    loads: Query<(&Actor, &Demand)>,
    book: Query<(&Actor, &BookTrader)>,
) -> Result<()> {
    // A fork may have assets at other buses than the run that it came from.
    let buses: BTreeSet<BusId> = ders.iter().map(|der| der.asset.bus).collect();
    curves.history.retain(|day| day.buses().eq(buses.iter().copied()));
    curves.today = Some(if curves.history.is_empty() {
        let offers = sellers
            .iter()
            .sort::<&Actor>()
            .map(|(_, supply)| (supply.bus, supply.competitive_bids(Market::DayAhead)));
        let loads = Demand::in_order(loads.iter()).map(|load| (load.bus, load.day_ahead_bids()));
        with_markets(
            &operator,
            ders,
            &offers.chain(loads).chain(BookTrader::all_expected(&book)).collect::<Vec<_>>(),
            &[],
            ResidualCurves::measure,
        )??
    } else {
        let mean = ResidualCurves::mean(&curves.history.iter().collect::<Vec<_>>());
        if rules.planning.learns_prices_over().is_some() { mean } else { mean.relative_to_no_injection() }
    });
    Ok(())
}

pub(super) fn remember(
    (operator, rules, book): (Operator, Res<Rules>, ClearedBook),
    mut curves: ResMut<ExpectedCurves>,
    ders: Query<&Der>,
) -> Result<()> {
    let [others, injected] = book.others_and_portfolios();
    curves.history.push_front(with_markets(&operator, ders, &others, &injected, ResidualCurves::measure)??);
    curves.history.truncate(rules.planning.learns_prices_over().unwrap_or(USUAL_MEMORY_DAYS));
    Ok(())
}

impl SavedState for ExpectedCurves {
    type Saved = VecDeque<ResidualCurves>;

    fn save(&self) -> Self::Saved {
        self.history.clone()
    }

    fn restore(&mut self, history: Self::Saved) {
        self.history = history;
    }
}
