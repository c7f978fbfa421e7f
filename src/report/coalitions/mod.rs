//! The report's section on coalitions: each member's gain, promise against result, and who is with whom.

mod membership;

use std::collections::BTreeMap;

use super::Run;
use super::chart::{COLOURS, Chart, GREY, Point, Shape};
use super::page::Section;
use super::trend::Trend;
use super::words::amount;
use crate::error::Result;
use crate::units::HOURS;

/// A chart has a row for each of at most this many members.
const MOST_MEMBERS: usize = 60;

/// The sum of a daily figure up to each day, in steps that a chart can show however long the run is.
fn running_total(daily: &[f64]) -> Vec<Point> {
    const MOST_POINTS: usize = 400;

    let (step, mut total) = (daily.len().div_ceil(MOST_POINTS), 0.0);
    let points = daily.chunks(step).zip(1..).map(|(days, index): (&[f64], usize)| {
        total += days.iter().sum::<f64>();
        ((index * step).min(daily.len()) as f64, total)
    });
    [(0.0, 0.0)].into_iter().chain(points).collect()
}

impl Run<'_> {
    pub(super) fn coalitions(&self) -> Result<Option<Section>> {
        let groups = self.lives_of_groups()?;
        if !groups.has_data() {
            return Ok(None);
        }
        let charts = [
            self.promise_and_result()?,
            self.daily_surplus()?,
            groups,
            self.partners()?,
            self.gains_by_member()?,
        ];
        Ok(Section::new("Coalitions", self.surpluses(), charts))
    }

    /// What the page leads with.
    pub(super) fn coalition_findings(&self) -> Vec<String> {
        let [gain, saved, transferred] =
            ["gain", "gain_saved", "gain_transferred"].map(|key| self.number(key));
        if gain.is_nan() || (gain == 0.0 && self.number("realised_surplus") == 0.0) {
            return Vec::new();
        }
        let mut finding = format!(
            "The coalitions' members made {} {} than in a twin run in which everyone stays apart{}.",
            amount(gain.abs()),
            if gain < 0.0 { "less" } else { "more" },
            self.error("gain_error")
        );
        if transferred != 0.0 {
            finding += &format!(
                " Of this gain, {} was saved at the twin's prices, and {} was transferred from other participants because prices moved.",
                amount(saved),
                amount(transferred)
            );
        }
        vec![finding]
    }

    /// A standard error of the summary in brackets, if it has that one.
    fn error(&self, key: &str) -> String {
        let error = Some(self.number(key)).filter(|error| !error.is_nan());
        error.map_or(String::new(), |error| format!(" (standard error {})", amount(error)))
    }

    fn surpluses(&self) -> String {
        let [planned, lower, upper, realised, validated, relief] = [
            "surplus",
            "surplus_lower",
            "surplus_upper",
            "realised_surplus",
            "validated_surplus",
            "risk_relief",
        ]
        .map(|key| self.number(key));
        let mut finding = format!(
            "Bidding together realised a surplus of {}{}. The planned surplus was {} (the solver's bounds on it are {} and {}).",
            amount(realised),
            self.error("realised_error"),
            amount(planned),
            amount(lower),
            amount(upper)
        );
        if !validated.is_nan() {
            finding += &format!(
                " On scenarios that no plan had seen it was validated at {}{}, with a further {} of relief from risk, which is never paid out.",
                amount(validated),
                self.error("validated_error"),
                amount(relief)
            );
        }
        if self.number("moves_screened") > 0.0 {
            finding += " Candidate merges and splits were screened by an estimate, so other groups may form with screening = false.";
        }
        finding
    }

    /// The running total of a column of `coalitions.csv`. It is empty if the column is.
    fn surplus_so_far(&self, column: &str) -> Result<Vec<Point>> {
        let (mut daily, mut has_figures) = (vec![0.0; self.days], false);
        self.stored.scan("coalitions", [], ["day", column], |[], [day, money]| {
            if let Some(total) = daily.get_mut((day as usize).wrapping_sub(1)).filter(|_| !money.is_nan()) {
                (*total, has_figures) = (*total + money, true);
            }
        })?;
        Ok(if has_figures { running_total(&daily) } else { Vec::new() })
    }

    fn promise_and_result(&self) -> Result<Chart> {
        let (mut gains, mut has_gains) = (vec![0.0; self.days], false);
        self.stored.scan("gains", [], ["day", "profit", "profit_apart"], |[], [day, profit, apart]| {
            if let Some(total) = gains.get_mut((day as usize).wrapping_sub(1)) {
                (*total, has_gains) = (*total + profit - apart, true);
            }
        })?;
        Ok(Chart::new("Promise against result", "Day", "Money since the start")
            .with("", GREY, Shape::Level(0.0))
            .with("planned surplus", COLOURS[0], Shape::Line(self.surplus_so_far("surplus")?))
            .with("validated surplus", COLOURS[2], Shape::Line(self.surplus_so_far("validated_surplus")?))
            .with("realised surplus", COLOURS[1], Shape::Line(self.surplus_so_far("realised_surplus")?))
            .with("gain over the twin run", COLOURS[6], Shape::Line(if has_gains { running_total(&gains) } else { Vec::new() }))
            .noting("The surpluses of coalitions hold prices fixed, and the gain also counts how joining moved them."))
    }

    fn daily_surplus(&self) -> Result<Chart> {
        let mut sums = [(); 4].map(|()| Trend::daily(self.days));
        let columns = ["day", "surplus", "surplus_lower", "surplus_upper", "realised_surplus"];
        self.stored.scan("coalitions", [], columns, |[], [day, figures @ ..]| {
            sums.iter_mut().zip(figures).for_each(|(trend, figure)| trend.add(day, 1.0, figure));
        })?;
        let [planned, lower, upper, realised] = sums.each_ref().map(|trend| trend.rates(HOURS));
        let bounds = lower.iter().zip(upper).map(|(lower, upper)| [lower.0, lower.1, upper.1]).collect();
        let note = format!(
            "Summed over all coalitions and cartels. The band is the solver's optimality gap, and no confidence interval. {}",
            sums[0].note(HOURS)
        );
        Ok(Chart::new("Surplus over bidding apart", "Day", "Money per day")
            .with("the solver's bounds", COLOURS[0], Shape::Band(bounds))
            .with("", GREY, Shape::Level(0.0))
            .with("realised", COLOURS[1], Shape::Line(realised))
            .with("planned", COLOURS[0], Shape::Line(planned))
            .noting(note.trim()))
    }

    fn gains_by_member(&self) -> Result<Chart> {
        let mut gains: BTreeMap<String, f64> = BTreeMap::new();
        self.stored.scan("gains", ["member"], ["profit", "profit_apart"], |[member], [profit, apart]| {
            *gains.entry(member.to_owned()).or_default() += profit - apart;
        })?;
        let (members, mut gains): (usize, Vec<(String, f64)>) = (gains.len(), gains.into_iter().collect());
        gains.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        gains.truncate(MOST_MEMBERS);
        gains.sort_by(|a, b| b.1.total_cmp(&a.1));
        let bars = gains.iter().zip(0..).map(|((_, gain), row)| [f64::from(row), 0.0, *gain]).collect();
        let names = gains.into_iter().map(|(name, _)| name).collect();
        Ok(Chart::of_rows("Each member's gain", "Profit less that in the twin run apart, money", names)
            .with("", COLOURS[0], Shape::Bars(bars))
            .noting(if members > MOST_MEMBERS {
                format!("The {MOST_MEMBERS} largest of {members}.")
            } else {
                String::new()
            }))
    }
}
