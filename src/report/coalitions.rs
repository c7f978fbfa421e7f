//! The report's section on coalitions.

use super::Run;
use super::chart::{COLOURS, Chart, GREY, Shape};
use super::page::Section;
use super::trend::{Trend, Trends};
use super::words::amount;
use crate::error::Result;
use crate::units::HOURS;

const MOST_COALITIONS: usize = 14;

impl Run<'_> {
    pub(super) fn coalitions(&self) -> Result<Option<Section>> {
        let (mut sums, mut lives) =
            ([(); 4].map(|()| Trend::daily(self.days)), Trends::like(Trend::daily(self.days)));
        self.stored.scan(
            "coalitions",
            ["coalition"],
            ["day", "surplus", "surplus_lower", "surplus_upper", "realised_surplus"],
            |[name], [day, figures @ ..]| {
                sums.iter_mut().zip(figures).for_each(|(trend, figure)| trend.add(day, 1.0, figure));
                lives.of(name, |trend| trend.add(day, 1.0, 1.0));
            },
        )?;
        if lives.by_name.is_empty() {
            return Ok(None);
        }
        let [expected, lower, upper, realised] = sums.each_ref().map(|trend| trend.rates(HOURS));
        let surplus = Chart::new("Surplus over bidding apart", "Day", "Money per day")
            .with(
                "its bounds",
                COLOURS[0],
                Shape::Band(
                    lower.iter().zip(upper).map(|(lower, upper)| [lower.0, lower.1, upper.1]).collect(),
                ),
            )
            .with("", GREY, Shape::Level(0.0))
            .with("realised", COLOURS[1], Shape::Line(realised))
            .with("expected", COLOURS[0], Shape::Line(expected))
            .noting(
                format!(
                    "Summed over all coalitions and cartels. The bounds are often too close to see. {}",
                    sums[0].note(HOURS)
                )
                .trim(),
            );

        let mut lives = lives.ranked();
        let note = if lives.len() > MOST_COALITIONS {
            format!("The {MOST_COALITIONS} that lasted longest, of {}.", lives.len())
        } else {
            String::new()
        };
        lives.truncate(MOST_COALITIONS);
        let spans = lives.iter().zip(0..).flat_map(|((_, trend), row)| {
            trend.spans().into_iter().map(move |(from, to)| [f64::from(row), from, to])
        });
        let members =
            Chart::of_rows("Who was with whom", "Day", lives.iter().map(|(name, _)| name.clone()).collect())
                .with("", COLOURS[2], Shape::Bars(spans.collect()))
                .noting(note);
        let outcome = if sums[3].total() < 0.0 { "lost" } else { "gained" };
        let ([expected, lower, upper, _], realised) =
            (sums.each_ref().map(|trend| amount(trend.total())), amount(sums[3].total().abs()));
        let finding = format!(
            "Bidding together was expected to gain {expected} (between {lower} and {upper}), and in the event {outcome} {realised}."
        );
        Ok(Section::new("Coalitions", finding, [surplus, members]))
    }

    /// What the page leads with.
    pub(super) fn coalition_findings(&self) -> Vec<String> {
        Vec::new()
    }
}
