//! Whether a scenario's inputs change faster than something that takes their means.

use super::Scenario;
use super::environment::{Conditions, Sight};
use crate::time::Intervals;
use crate::units::Market;

impl Scenario {
    /// Whether a market sees a day's loads or profiles change within one of the `longer` intervals.
    pub(crate) fn swings_within(&self, day: u32, longer: Intervals, market: Market) -> bool {
        let intervals = self.rules.intervals(market);
        if intervals == longer || !self.environment.covers(day, true) {
            return false;
        }
        let sight = if market == Market::DayAhead { Sight::Forecast } else { Sight::Real };
        let Conditions { loads, profiles, .. } =
            self.environment.conditions(&self.network, day, sight, intervals);
        fn changes<T: PartialEq>(series: &[Vec<T>], length: usize) -> bool {
            series
                .iter()
                .flat_map(|day| day.chunks(length))
                .any(|part| part.iter().any(|value| *value != part[0]))
        }
        let length = intervals.count() / longer.count();
        changes(&loads, length) || changes(&profiles, length)
    }
}
