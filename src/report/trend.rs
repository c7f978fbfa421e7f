//! A figure through a run, in a number of steps that does not grow with the run.

use std::collections::BTreeMap;

use super::chart::{COLOURS, Point, Shape};
use crate::units::HOURS;

const MOST_DAYS_BY_THE_HOUR: usize = 35;
const MOST_STEPS: usize = 400;

#[derive(Clone, Copy)]
struct Step {
    sum: f64,
    count: f64,
    least: f64,
    most: f64,
}

#[derive(Clone)]
pub(super) struct Trend {
    /// The hours in the run, and in a step.
    hours: usize,
    width: usize,
    steps: Vec<Step>,
}

impl Trend {
    pub(super) fn daily(days: usize) -> Self {
        Self::new(days, HOURS * days.div_ceil(MOST_STEPS))
    }

    /// By the hour if the run is short enough.
    pub(super) fn hourly(days: usize) -> Self {
        if days <= MOST_DAYS_BY_THE_HOUR { Self::new(days, 1) } else { Self::daily(days) }
    }

    fn new(days: usize, width: usize) -> Self {
        Self {
            hours: HOURS * days,
            width,
            steps: vec![
                Step { sum: 0.0, count: 0.0, least: f64::NAN, most: f64::NAN };
                (HOURS * days).div_ceil(width)
            ],
        }
    }

    /// Day and hour count from 1.
    pub(super) fn add(&mut self, day: f64, hour: f64, value: f64) {
        if let Some(step) = self
            .steps
            .get_mut(((day - 1.0) * HOURS as f64 + hour - 1.0) as usize / self.width)
            .filter(|_| !value.is_nan())
        {
            *step = Step {
                sum: step.sum + value,
                count: step.count + 1.0,
                least: step.least.min(value),
                most: step.most.max(value),
            };
        }
    }

    /// What a reader must know of its steps, if they are longer than `usual` hours.
    pub(super) fn note(&self, usual: usize) -> String {
        match self.width / HOURS {
            _ if self.width <= usual => String::new(),
            1 => "Daily means.".to_owned(),
            days => format!("Means over {days} days."),
        }
    }

    /// Each step with its first day, and its hours.
    fn placed(&self) -> impl Iterator<Item = (f64, f64, &Step)> {
        self.steps.iter().zip((0..).step_by(self.width)).map(|(step, first): (_, usize)| {
            (1.0 + first as f64 / HOURS as f64, self.width.min(self.hours - first) as f64, step)
        })
    }

    pub(super) fn means(&self) -> Vec<Point> {
        self.placed().map(|(day, _, step)| (day, step.sum / step.count)).collect()
    }

    /// The sum for each span of so many hours.
    pub(super) fn rates(&self, span: usize) -> Vec<Point> {
        self.placed().map(|(day, hours, step)| (day, step.sum * span as f64 / hours)).collect()
    }

    pub(super) fn ranges(&self) -> Vec<[f64; 3]> {
        self.placed().map(|(day, _, step)| [day, step.least, step.most]).collect()
    }

    /// The days from and until which it has values.
    pub(super) fn spans(&self) -> Vec<(f64, f64)> {
        let mut spans: Vec<(f64, f64)> = Vec::new();
        for (day, hours, _) in self.placed().filter(|(.., step)| step.count > 0.0) {
            let from = spans.pop_if(|last| last.1 == day).map_or(day, |last| last.0);
            spans.push((from, day + hours / HOURS as f64));
        }
        spans
    }

    pub(super) fn total(&self) -> f64 {
        self.steps.iter().map(|step| step.sum).sum()
    }
}

/// A trend for each name.
pub(super) struct Trends {
    pub blank: Trend,
    pub by_name: BTreeMap<String, Trend>,
}

impl Trends {
    pub(super) fn like(blank: Trend) -> Self {
        Self { blank, by_name: BTreeMap::new() }
    }

    pub(super) fn of(&mut self, name: &str, change: impl FnOnce(&mut Trend)) {
        match self.by_name.get_mut(name) {
            Some(trend) => change(trend),
            None => change(self.by_name.entry(name.to_owned()).or_insert_with(|| self.blank.clone())),
        }
    }

    /// From the largest total down.
    pub(super) fn ranked(self) -> Vec<(String, Trend)> {
        let mut ranked: Vec<(String, Trend)> = self.by_name.into_iter().collect();
        ranked.sort_by_cached_key(|(_, trend)| std::cmp::Reverse((1e6 * trend.total()) as i128));
        ranked
    }

    /// Their hourly rates on top of each other. Those for which there is no colour left are one.
    pub(super) fn stacked(self) -> Vec<(String, Shape)> {
        let (mut tops, ranked) = (vec![0.0; self.blank.steps.len()], self.ranked());
        let apart = if ranked.len() > COLOURS.len() { COLOURS.len() - 1 } else { ranked.len() };
        let layers = ranked[..apart].chunks(1).chain(Some(&ranked[apart..]).filter(|rest| !rest.is_empty()));
        let layer = |members: &[(String, Trend)]| {
            let floors = tops.clone();
            members.iter().for_each(|(_, trend)| {
                tops.iter_mut().zip(trend.rates(1)).for_each(|(top, rate)| *top += rate.1)
            });
            let area = members[0]
                .1
                .placed()
                .zip(floors.into_iter().zip(&tops))
                .map(|((day, ..), (floor, &top))| [day, floor, top]);
            (
                if let [(name, _)] = members { name.clone() } else { format!("{} others", members.len()) },
                Shape::Area(area.collect()),
            )
        };
        layers.map(layer).collect()
    }
}
