//! The ramps, minimum output, minimum times and start costs of a study case's power plants.
//!
//! ASSUME's markets know none of these. A naive plant with a ramp limits its own offers, which is
//! sequential commitment here. A naive plant without one offers all that it has in every hour.

use super::Conversion;
use super::tables::{MOST_NAMED, figure};
use super::timing::{Dispatch, Timing};
use crate::error::{Result, listing};
use crate::scenario::formats::hours::DAY;
use crate::scenario::formats::import::set;
use crate::scenario::formats::sheet::number;
use crate::scenario::input::range::{NOT_NEGATIVE, Range};
use crate::scenario::input::table::{Row, Table};

pub(super) const COLUMNS: [&str; 8] = [
    "min_power",
    "ramp_up",
    "ramp_down",
    "min_operating_time",
    "min_down_time",
    "cold_start_cost",
    "warm_start_cost",
    "hot_start_cost",
];

/// One plant's figures, by the hour. What is absent is no limit.
pub(super) struct Operation {
    pub min_mw: f64,
    max_mw: f64,
    ramp_up_mw: Option<f64>,
    ramp_down_mw: Option<f64>,
    min_up_hours: Option<f64>,
    min_down_hours: Option<f64>,
    cost_start: Option<f64>,
    is_naive: bool,
    /// Whether its availability follows a series.
    has_profile: bool,
}

impl Operation {
    /// In ASSUME a 0 means no limit, ramps and times count in time steps, and a start costs by the MW.
    pub(super) fn read(
        row: Row,
        max_mw: f64,
        (is_naive, has_profile): (bool, bool),
        timing: &Timing,
    ) -> Result<Self> {
        let given =
            |column: &str| figure(row, column, NOT_NEGATIVE).map(|value| value.filter(|&value| value > 0.0));
        let ramp = |column: &str| given(column).map(|mw| mw.map(|mw| mw / timing.step_hours));
        let hours =
            |column: &str| given(column).map(|steps| steps.map(|own| (own * timing.step_hours).ceil()));
        let starts = [given("cold_start_cost")?, given("warm_start_cost")?, given("hot_start_cost")?];
        Ok(Self {
            min_mw: figure(row, "min_power", Range::between(0.0, max_mw))?.unwrap_or(0.0),
            max_mw,
            ramp_up_mw: ramp("ramp_up")?,
            ramp_down_mw: ramp("ramp_down")?,
            min_up_hours: hours("min_operating_time")?,
            min_down_hours: hours("min_down_time")?,
            cost_start: starts.into_iter().flatten().reduce(f64::max).map(|cost| cost * max_mw),
            is_naive,
            has_profile,
        })
    }

    fn has_ramp(&self) -> bool {
        self.ramp_up_mw.or(self.ramp_down_mw).is_some()
    }

    fn must_rest(&self) -> bool {
        self.min_down_hours.is_some_and(|hours| hours > 1.0)
    }

    /// Whether its past output can lower its offer in ASSUME.
    fn limits_its_offers(&self) -> bool {
        let is_slow = self.ramp_up_mw.is_some_and(|mw| mw < self.max_mw);
        self.is_naive && self.has_ramp() && (is_slow || self.must_rest())
    }

    /// The rules by which ASSUME would have it offer something else than it does here.
    fn differences(&self, timing: &Timing) -> impl Iterator<Item = &'static str> {
        let must_run_on = self.min_mw > 0.0 && self.min_up_hours.is_some_and(|hours| hours > 1.0);
        let falls_slowly = self.ramp_down_mw.is_some_and(|mw| mw < self.max_mw);
        [
            (
                self.ramp_down_mw.is_none() && self.ramp_up_mw.is_some_and(|mw| mw < self.min_mw),
                "with a ramp_up below min_power and no ramp_down, ASSUME starts a plant at its ramp_up; here it may offer its min_power at once",
            ),
            (
                self.has_profile && (falls_slowly || must_run_on),
                "ASSUME lets ramp_down and min_operating_time keep an offer above what is available; here no plant offers more than it has",
            ),
            (
                must_run_on && self.must_rest() && timing.dispatch != Dispatch::BeforeBidding,
                "ASSUME runs a plant unsold until its min_operating_time is over, which delays its min_down_time; here it is off as soon as it sells nothing",
            ),
            (
                timing.dispatch == Dispatch::Alternating && self.limits_its_offers() && (falls_slowly || self.min_mw > 0.0),
                "with this opening_duration ASSUME raises the last output to what min_power and ramp_down allow in every second hour; here ramp_up always counts from what was sold",
            ),
        ]
        .into_iter()
        .filter(|&(applies, _)| applies && self.is_naive && self.has_ramp())
        .map(|(_, rule)| rule)
    }

    /// Its cells in the table of units. `sequence` is the case's timing, if commitment is sequential.
    pub(super) fn cells(&self, offered_mw: f64, sequence: Option<&Timing>) -> Vec<(&'static str, String)> {
        let mut cells = vec![
            ("min_mw", Some(self.min_mw.min(offered_mw)).filter(|&mw| mw > 0.0)),
            ("ramp_up_mw", self.ramp_up_mw),
            ("ramp_down_mw", self.ramp_down_mw),
            ("min_up_hours", self.min_up_hours),
            ("min_down_hours", self.min_down_hours.filter(|_| sequence.is_none() || self.has_ramp())),
            ("cost_start", self.cost_start),
        ];
        // If ASSUME has traded before the first midnight, the plant's output then is not known.
        if let Some(timing) =
            sequence.filter(|timing| self.has_ramp() && timing.first_delivery >= timing.first_hour as f64)
        {
            let hours_off = (timing.first_hour as f64 - timing.start).floor().max(1.0);
            cells.extend([("initial_mw", Some(0.0)), ("initial_hours", Some(hours_off))]);
        }
        cells.into_iter().filter_map(|(column, value)| Some((column, number(value?)))).collect()
    }
}

impl Conversion<'_> {
    /// Makes commitment sequential if the plants need that and the case allows it, and says whether it did.
    pub(super) fn choose_commitment(&mut self, table: &Table, plants: &[(&str, &Operation)]) -> bool {
        let names_where = |condition: &dyn Fn(&Operation) -> bool| {
            let names: Vec<&str> =
                plants.iter().filter(|(_, own)| condition(own)).map(|&(name, _)| name).collect();
            (!names.is_empty()).then(|| listing(&names, MOST_NAMED))
        };
        let mut rules: Vec<&str> =
            plants.iter().flat_map(|(_, own)| own.differences(&self.case.timing)).collect();
        rules.sort_unstable();
        rules.dedup();
        for rule in rules {
            let names = names_where(&|own| own.differences(&self.case.timing).any(|other| other == rule))
                .unwrap_or_default();
            table.warn(table.file(), format_args!("{names}: {rule}"));
        }

        let (limited, has_stores) =
            (names_where(&Operation::limits_its_offers), self.import.scenario.contains_key("storage"));
        if let Some(names) = limited.as_ref().filter(|_| has_stores) {
            table.warn(
                table.file(),
                format_args!("{names}: ramp_up and min_down_time limit their offers in ASSUME and are left out here, as sequential commitment cannot go with storage"),
            );
        }
        let is_sequential = limited.is_some() && !has_stores;
        if is_sequential {
            self.add_sequence(table);
            self.import.left_out.extend(names_where(&|own| own.must_rest() && !own.has_ramp()).map(
                |names| {
                    format!("the min_down_time of {names}, which ASSUME ignores in a plant without a ramp")
                },
            ));
        }
        self.import.left_out.push(format!(
            "{} and start costs, until a run has market.day_ahead.commitment = \"optimal\" or the strategy \"self_commit\"; every start then costs as a cold one",
            if is_sequential {
                "minimum outputs, ramps down and minimum up times as limits on what is sold,"
            } else {
                "minimum outputs as a limit on sales, ramps, minimum times"
            }
        ));
        is_sequential
    }

    fn add_sequence(&mut self, table: &Table) {
        let Timing { auction_hours, first_delivery, first_hour, auctions_overlap, .. } = self.case.timing;
        let hours = (1..=DAY).rfind(|&own| DAY % own == 0 && own as f64 <= auction_hours).unwrap_or(1);
        set(&mut self.import.scenario, &["market", "day_ahead", "commitment"], "sequential");
        if hours > 1 {
            set(&mut self.import.scenario, &["market", "day_ahead", "auction_hours"], hours);
        }
        if self.case.timing.dispatch == Dispatch::BeforeBidding {
            set(&mut self.import.scenario, &["market", "day_ahead", "ramp_from"], "feasible_output");
        }
        self.import.taken.push("ramps up and minimum down times, as sequential commitment".to_owned());

        let lag = first_delivery - first_hour as f64;
        for (applies, message) in [
            (lag != 0.0, "ASSUME's first delivery is not at the first midnight, so ramp_up and min_down_time may give other offers in the first hours".to_owned()),
            (
                hours as f64 != auction_hours || lag % auction_hours != 0.0,
                format!("ASSUME's auctions do not start at midnight and fill the day; here ramp_up counts from what a plant has sold every {hours} hours from midnight"),
            ),
            (auctions_overlap, "an auction of ASSUME's opens before the last has cleared, so its plants ramp from 0; here ramp_up counts from what they have sold".to_owned()),
            (self.case.is_zonal(), "at each midnight ramp_up counts from a plant's output after redispatch, which may be another than in ASSUME".to_owned()),
        ] {
            if applies {
                table.warn(table.file(), message);
            }
        }
    }
}
