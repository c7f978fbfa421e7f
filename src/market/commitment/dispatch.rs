//! The dispatch with the commitment fixed, and what is published of it.

use super::formulation::{Formulation, Layout, Purpose, Role};
use super::plant::{Duty, Plant, State};
use super::{Commitment, Horizon, Reserve, Schedule};
use crate::error::Result;
use crate::market::energy::{Award, Clearing, Flows};
use crate::math::separable::{AT_LIMIT, Optimum};
use crate::math::ties::{SHARE_COST, break_ties};
use crate::units::{Mw, Price};

/// Of equally cheap schedules, that with fewer last resorts comes first, then that with less missing reserve, then that with less cycling.
const SHORTAGE_COST: f64 = 0.1;
const CYCLING_COST: f64 = 0.01;

impl Horizon<'_> {
    /// `None` if nothing is feasible. Where holding reserve would shed load, missing it costs only what lifts energy to the cap.
    pub(super) fn dispatch(&self, commitment: &Commitment) -> Result<Option<Schedule>> {
        let Some(schedule) = self.dispatch_as_required(commitment)? else { return Ok(None) };
        let shed = |clearings: &[Clearing]| {
            clearings.iter().flat_map(|clearing| &clearing.awards).map(|award| award.shed.0).sum::<f64>()
        };
        let is_in_the_way = |&interval: &usize| {
            let Reserve { held_mw, price, .. } = schedule.reserves[interval];
            held_mw > AT_LIMIT
                && price.0 > AT_LIMIT
                && shed(&schedule.clearings[interval..=interval]) > AT_LIMIT
        };
        let intervals: Vec<usize> = (0..schedule.clearings.len()).filter(is_in_the_way).collect();
        let Some(limits) = self.limits.filter(|_| !intervals.is_empty()) else { return Ok(Some(schedule)) };
        let priced = |price: &dyn Fn(usize) -> Price| {
            let mut horizon = self.clone();
            intervals.iter().for_each(|&interval| {
                horizon.periods[interval].shortage_price = Some(price(interval).max(Price(0.0)))
            });
            horizon.dispatch_as_required(commitment)
        };
        let Some(mut free) = priced(&|_| Price(0.0))?
            .filter(|free| shed(&free.clearings) < shed(&schedule.clearings) - AT_LIMIT)
        else {
            return Ok(Some(schedule));
        };
        let room = |interval: usize| {
            let cut = self
                .participants
                .iter()
                .zip(&schedule.clearings[interval].awards)
                .filter(|(_, award)| award.shed.0 > AT_LIMIT);
            cut.map(|(participant, _)| limits.cap - free.clearings[interval].lmp[participant.bus.0])
                .fold(schedule.reserves[interval].price, Price::min)
        };
        // Ramps and branches can make a MW of reserve cost less than a MW of energy.
        for share in [1.0, 0.5, 0.25] {
            if let Some(better) = priced(&|interval| room(interval) * share)?
                .filter(|better| shed(&better.clearings) < shed(&free.clearings) + AT_LIMIT)
            {
                free = better;
                break;
            }
        }
        for &interval in &intervals {
            if shed(&free.clearings[interval..=interval]) > AT_LIMIT {
                free.reserves[interval].price = schedule.reserves[interval].price;
            }
        }
        Ok(Some(free))
    }

    fn dispatch_as_required(&self, commitment: &Commitment) -> Result<Option<Schedule>> {
        let mut formulation =
            Formulation::new(self, &commitment.statuses, Purpose::Dispatch, &commitment.monitored_branches);
        loop {
            let Some(optimum) = formulation.optimum()? else { return Ok(None) };
            if formulation.monitor_branches(&optimum.values, 0.0) {
                continue;
            }
            let values = formulation.break_ties(&optimum)?;
            if !formulation.monitor_branches(&values, 0.0) {
                let mip_bounds = commitment
                    .mip_bound
                    .map(|mip_bound| (self.periods[0].interval_of_day, mip_bound))
                    .into_iter()
                    .collect();
                return Ok(Some(Schedule {
                    mip_bounds,
                    ..formulation.publish(&Optimum { values, ..optimum })
                }));
            }
        }
    }
}

impl Formulation<'_> {
    /// As in a single interval: the fewest last resorts, then even shares of the offers, then of the links.
    fn break_ties(&self, optimum: &Optimum) -> Result<Vec<f64>> {
        let turn = |index: usize| match self.roles.get(&index) {
            Some((_, Role::LastResort)) => (1.0, 0.0),
            Some((_, Role::Shortage)) => (SHORTAGE_COST, 0.0),
            // What is put off to the look-ahead would be put off again.
            Some((interval, Role::Cycling)) => {
                (CYCLING_COST * if *interval < self.horizon.binding { 1.0 } else { 2.0 }, 0.0)
            }
            _ => (0.0, 0.0),
        };
        let share = |index: usize, roles: &[Role]| match self.roles.get(&index) {
            Some((interval, role)) if *interval < self.horizon.binding && roles.contains(role) => {
                (0.0, SHARE_COST / self.model.problem.variables[index].width)
            }
            _ => (0.0, 0.0),
        };
        break_ties(
            &self.model.problem,
            optimum,
            &[&turn, &|index| share(index, &[Role::Offer, Role::Cycling, Role::LastResort]), &|index| {
                share(index, &[Role::Link])
            }],
        )
    }

    fn publish(&self, optimum: &Optimum) -> Schedule {
        let activities = self.model.problem.activities(&optimum.values);
        let mut schedule = Schedule {
            intervals: self.horizon.intervals,
            monitored_branches: self.monitored_branches(),
            ..Schedule::default()
        };
        let mut states: Vec<State> =
            self.horizon.participants.iter().map(|participant| participant.state).collect();
        for (interval, layout) in self.layouts.iter().enumerate() {
            let (reserve, shares) = self.reserve(interval, optimum, &activities);
            let duties = self.duties(layout, &optimum.values, &states, &shares);
            states = duties.iter().map(|duty| duty.state).collect();
            schedule.clearings.push(self.clearing(interval, optimum));
            schedule.duties.push(duties);
            schedule.reserves.push(reserve);
        }
        schedule
    }

    /// The requirement is shared by what each unit could hold. Where it has a price, that is all of it.
    fn reserve(
        &self,
        interval: usize,
        Optimum { values, duals }: &Optimum,
        activities: &[f64],
    ) -> (Reserve, Vec<f64>) {
        let (layout, required_mw) = (&self.layouts[interval], self.horizon.periods[interval].reserve_mw);
        let room: Vec<f64> = layout
            .parts
            .iter()
            .map(|part| part.reserve.at(values) + self.model.room(&part.reserve, values, activities))
            .collect();
        let total: f64 = room.iter().sum();
        let share = if total > required_mw { required_mw / total } else { 1.0 };
        let price = Price(layout.reserve_row.map_or(0.0, |row| duals[row].max(0.0)));
        (
            Reserve { required_mw, held_mw: total.min(required_mw), price },
            room.into_iter().map(|mw| share * mw).collect(),
        )
    }

    fn duties(&self, layout: &Layout, values: &[f64], states: &[State], reserves: &[f64]) -> Vec<Duty> {
        let duty = |slot: usize| {
            let (part, before) = (&layout.parts[slot], states[slot]);
            match self.horizon.participants[slot].plant {
                None => Duty::default(),
                Some(Plant::Unit(_)) => Duty {
                    reserve_mw: reserves[slot],
                    ..Duty::after(
                        before,
                        part.on.constant == 1.0,
                        part.injection.at(values),
                        self.horizon.intervals,
                    )
                },
                Some(Plant::Storage(..)) => Duty {
                    state: State { stored_mwh: part.stored.at(values), ..before },
                    charge_mw: part.charge.at(values),
                    discharge_mw: part.discharge.at(values),
                    ..Duty::default()
                },
            }
        };
        (0..states.len()).map(duty).collect()
    }

    fn clearing(&self, interval: usize, optimum: &Optimum) -> Clearing {
        let (layout, period, values) =
            (&self.layouts[interval], &self.horizon.periods[interval], &optimum.values[..]);
        let share =
            |part: f64, whole: f64| if part > 0.0 && whole > 0.0 { (part / whole).min(1.0) } else { 0.0 };
        // At one bus, every bid is cut by the same share.
        let cuts: Vec<(f64, f64)> = layout
            .nodes
            .iter()
            .map(|node| {
                (
                    share(node.shed.at(values), node.sheddable_mw),
                    share(node.spilled.at(values), node.spillable.at(values)),
                )
            })
            .collect();
        let awards = self.horizon.participants.iter().zip(&period.bids).zip(&layout.parts).map(
            |((participant, bid), part)| {
                let (shed, spilled) = cuts[participant.bus.0];
                Award {
                    scheduled: Mw(part.injection.at(values)),
                    shed: bid.sheddable() * shed,
                    spilled: Mw(part.spillable.at(values) * spilled),
                }
            },
        );

        let mut shadow_prices = vec![0.0; period.topology.network().branches.len()];
        layout.network.write_shadow_prices(&layout.network_duals(&optimum.duals), &mut shadow_prices);
        let flows = Flows {
            branches: self.flows(interval, values),
            shadow_prices,
            links: layout.links.iter().map(|flow| flow.at(values)).collect(),
        };
        Clearing::new(period.topology, awards.collect(), cuts.clone(), self.prices(interval, optimum), flows)
    }
}
