//! Days of intervals shorter than an hour, worked by hand or set beside the hourly day.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::*;
use crate::grid::{BASE_MVA, Branch, Bus, Circuit, Network};
use crate::market::commitment::plant::{Duty, FixedCosts, Limits, Unit};
use crate::market::curve::Segment;
use crate::market::storage::Storage;
use crate::units::{ByHour, Mw};

/// A bid as a function of the market and of the minute at which an interval starts.
type Bidder = Box<dyn Fn(Market, usize) -> Bid>;

struct Actor {
    bus: usize,
    bid: Bidder,
    plant: Option<Plant>,
    state: State,
}

/// Two buses, joined by a line of `rating_mw`.
struct World {
    design: Design,
    rating_mw: f64,
    reserve_mw: f64,
    actors: Vec<Actor>,
}

fn offer(mw: f64, price: f64) -> Bid {
    Bid { fixed: Mw(0.0), curve: [Segment::flat(Mw(mw), Price(price))].into_iter().collect() }
}

fn bidder(bid: impl Fn(Market, usize) -> Bid + 'static) -> Actor {
    Actor { bus: 0, bid: Box::new(bid), plant: None, state: State::default() }
}

fn seller(mw: f64, price: f64) -> Actor {
    bidder(move |_, _| offer(mw, price))
}

fn load(mw: impl Fn(Market, usize) -> f64 + 'static) -> Actor {
    bidder(move |market, minute| Bid::fixed(Mw(-mw(market, minute))))
}

fn unit(mw: f64, price: f64, limits: Limits, costs: FixedCosts) -> Actor {
    Actor {
        plant: Some(Plant::Unit(Unit { limits, costs: ByHour::all_day(costs), commits_itself: false })),
        ..seller(mw, price)
    }
}

fn running_at(mw: f64) -> State {
    State { on: true, mw: Some(mw), ..State::default() }
}

fn store(max_mwh: f64, mw: f64, efficiency: f64) -> Actor {
    let storage = Storage {
        min_mwh: 0.0,
        max_mwh,
        initial_mwh: 0.0,
        charge_mw: mw,
        discharge_mw: mw,
        charge_efficiency: efficiency,
        discharge_efficiency: efficiency,
        cost_throughput: 1.0 - efficiency,
    };
    Actor { plant: Some(Plant::Storage(storage, None)), ..bidder(|_, _| Bid::NONE) }
}

impl World {
    fn of(actors: Vec<Actor>) -> Self {
        let design = Design {
            commits: true,
            has_self_commitment: false,
            auction_hours: None,
            ramp_from: RampFrom::Schedule,
            pricing: Pricing::Nodal,
            has_redispatch_market: false,
            price_rule: PriceRule::Marginal,
            look_ahead_hours: 2,
            search: MipLimits { gap: 0.0, nodes: None },
            shortage_price: Price(1000.0),
        };
        Self { design, rating_mw: f64::INFINITY, reserve_mw: 0.0, actors }
    }

    /// The day-ahead and the real-time market, with intervals of these many minutes.
    fn clear(&self, minutes: [u32; 2]) -> [Cleared; 2] {
        self.clear_with(minutes, |_| ()).unwrap()
    }

    fn clear_with(&self, minutes: [u32; 2], change: impl Fn(&mut Session)) -> Result<[Cleared; 2]> {
        let [day_ahead, real_time] = minutes.map(|minutes| Intervals::of_minutes(minutes).unwrap());
        let circuit = Circuit { resistance: 0.0, reactance: 0.1, charging: 0.0, tap: 1.0 };
        let line = Branch { rating_mw: self.rating_mw, ..Branch::new(BusId(0), BusId(1), circuit, BASE_MVA) };
        let grid =
            Topology::intact(Arc::new(Network::new(vec![Bus::new(1, 0.0), Bus::new(2, 0.0)], vec![line])))?;
        let bids = |actor: &Actor| {
            [(Market::DayAhead, day_ahead), (Market::RealTime, real_time)].map(|(market, intervals)| {
                (0..intervals.count())
                    .map(|interval| (actor.bid)(market, intervals.start_minute(interval)))
                    .collect()
            })
        };
        let bids: Vec<[Vec<Bid>; 2]> = self.actors.iter().map(bids).collect();
        let entries = self.actors.iter().zip(&bids).map(|(actor, [day_ahead, real_time])| Entry {
            day_ahead,
            tomorrow: day_ahead,
            real_time,
            plant: actor.plant.as_ref(),
            state: actor.state,
            ..Entry::empty(BusId(actor.bus))
        });
        let reserve_mw = vec![self.reserve_mw; if self.reserve_mw > 0.0 { 2 * day_ahead.count() } else { 0 }];
        let mut session = Session {
            held: None,
            design: &self.design,
            limits: PriceLimits::default(),
            day_ahead_intervals: day_ahead,
            real_time_intervals: real_time,
            entries: entries.collect(),
            expected: &grid,
            expected_by_interval: Vec::new(),
            real: vec![&grid; real_time.count()],
            reserve_mw: &reserve_mw,
        };
        change(&mut session);
        let first = session.clear(None)?;
        let second = session.clear(Some(&first))?;
        Ok([first, second])
    }

    /// An actor's energy, its revenue from energy and from reserve, and its fixed costs, over the day.
    fn totals(&self, cleared: &Cleared, slot: usize) -> [f64; 4] {
        let (actor, schedule, mut totals) = (&self.actors[slot], cleared.physical(), [0.0; 4]);
        let length = schedule.intervals.length();
        for (interval, clearing) in cleared.clearings().iter().enumerate() {
            let energy = clearing.awards[slot].net() * length;
            totals[0] += energy.0;
            totals[1] += (energy * clearing.lmp[actor.bus]).0;
            if let Some(Plant::Unit(unit)) = &actor.plant {
                let (duty, reserve) = (&schedule.duties[interval][slot], schedule.reserves.get(interval));
                totals[2] +=
                    (Mw(duty.reserve_mw) * length * reserve.map_or(Price(0.0), |reserve| reserve.price)).0;
                totals[3] += unit.costs.at(0).of(duty, length);
            }
        }
        totals
    }

    #[track_caller]
    fn assert_hourly_totals(&self) {
        let hourly = self.clear([60, 60]);
        for minutes in [[30, 15], [15, 15], [60, 5], [15, 5]] {
            for ((finer, hourly), minutes) in self.clear(minutes).iter().zip(&hourly).zip(minutes) {
                assert_eq!(finer.clearings().len(), 24 * 60 / minutes as usize);
                (0..self.actors.len())
                    .for_each(|slot| assert_near(&self.totals(finer, slot), &self.totals(hourly, slot)));
            }
        }
    }
}

fn output(cleared: &Cleared, slot: usize) -> Vec<f64> {
    cleared.clearings().iter().map(|clearing| clearing.awards[slot].scheduled.0).collect()
}

fn prices(cleared: &Cleared) -> Vec<f64> {
    cleared.clearings().iter().map(|clearing| clearing.lmp[0].0).collect()
}

fn duties(cleared: &Cleared, slot: usize) -> Vec<Duty> {
    cleared.physical().duties.iter().map(|duties| duties[slot]).collect()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near =
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5);
    assert!(is_near, "found {found:?}, expected {expected:?}");
}

/// A load at the second bus that changes on the hour, and that some hours' forecasts miss.
fn hourly_load() -> Actor {
    let mw = |market: Market, minute: usize| {
        let surprise =
            if market == Market::RealTime { [0.0, 0.0, 23.0, 0.0, -11.0][minute / 60 % 5] } else { 0.0 };
        [61.0, 83.0, 142.0, 171.0, 97.0, 52.0, 118.0][minute / 60 % 7] + surprise
    };
    Actor { bus: 1, ..load(mw) }
}

fn mixed_system() -> World {
    let costs = FixedCosts { no_load: 120.0, starts: vec![(1, 200.0), (3, 450.0)] };
    let limits = Limits { min_mw: 15.0, min_up_hours: 2, start_mw: 45.0, stop_mw: 50.0, ..Limits::NONE };
    let actors = vec![
        unit(130.0, 12.0, Limits::NONE, FixedCosts::default()),
        Actor { bus: 1, ..unit(70.0, 31.0, limits, costs) },
        Actor { bus: 1, ..seller(200.0, 90.0) },
        Actor { bus: 1, ..store(25.0, 10.0, 0.9) },
        hourly_load(),
    ];
    World { rating_mw: 110.0, reserve_mw: 27.0, ..World::of(actors) }
}

#[test]
fn hourly_inputs_give_the_hourly_sums_in_every_design() {
    let plain = vec![seller(130.0, 12.0), Actor { bus: 1, ..seller(200.0, 90.0) }, hourly_load()];
    let zones = Zones {
        names: vec!["all".into()],
        of_bus: vec![0, 0],
        limits: BTreeMap::new(),
        unlimited_mw: Zones::UNLIMITED_MW,
    };
    for mut world in [World { rating_mw: 110.0, ..World::of(plain) }, mixed_system()] {
        world.assert_hourly_totals();
        world.design.pricing = Pricing::Zonal(zones.clone());
        world.assert_hourly_totals();
    }
    let limits = Limits { min_mw: 15.0, min_down_hours: 3, ..Limits::NONE };
    let mut world = World::of(vec![
        seller(100.0, 12.0),
        unit(70.0, 31.0, limits, FixedCosts::default()),
        seller(200.0, 90.0),
        hourly_load(),
    ]);
    (world.design.auction_hours, world.design.price_rule) = (Some(4), PriceRule::HighestAcceptedOffer);
    world.assert_hourly_totals();
}

#[test]
fn the_program_of_quarter_hours_finds_the_hourly_energy_and_cost() {
    // Starting within the hour can pay beside a store, or with limits on a start. Here it cannot.
    let costs = FixedCosts { no_load: 120.0, starts: vec![(1, 200.0)] };
    let (mut with_unit, mut with_store) = (mixed_system(), mixed_system());
    with_unit.actors[1] =
        Actor { bus: 1, ..unit(70.0, 31.0, Limits { min_mw: 15.0, ..Limits::NONE }, costs) };
    with_unit.actors.remove(3);
    with_store.actors.remove(1);
    for mut world in [with_unit, with_store] {
        // An offer that is never accepted changes within the hour, so the hourly program cannot stand in.
        world.actors.push(bidder(|_, minute| offer(1.0, 9000.0 + (minute % 60) as f64)));
        let [hourly, quarters] = [60, 15].map(|minutes| {
            let [day_ahead, _] = world.clear([minutes; 2]);
            let totals = (0..world.actors.len()).map(|slot| world.totals(&day_ahead, slot));
            let costs = day_ahead.traded.mip_bounds.iter().map(|(_, bound)| bound.cost);
            totals
                .flat_map(|[energy, _, _, fixed_cost]| [energy, fixed_cost])
                .chain(costs)
                .collect::<Vec<_>>()
        });
        assert_near(&quarters, &hourly);
    }
}

#[test]
fn a_store_cycles_within_the_hour() {
    // It buys 1 MWh at 10 and sells it at 50 in each of 24 hours.
    let price = |minute: usize| if minute % 60 < 30 { 10.0 } else { 50.0 };
    let supply = bidder(move |_, minute| offer(100.0, price(minute)));
    let world = World::of(vec![store(1.0, 2.0, 1.0), supply, load(|_, _| 20.0)]);
    let [day_ahead, real_time] = world.clear([15, 5]);
    assert_near(&prices(&day_ahead)[..4], &[10.0, 10.0, 50.0, 50.0]);
    assert_near(&[&day_ahead, &real_time].map(|cleared| world.totals(cleared, 0)[1]), &[960.0; 2]);
    let levels: Vec<f64> = duties(&real_time, 0).iter().map(|duty| 6.0 * duty.state.stored_mwh).collect();
    assert_near(&levels[..12], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0, 0.0]);
}

#[test]
fn a_store_meets_a_surprise_of_five_minutes() {
    // Of 30 MW more than forecast, the cheap seller has 10. The store gives 12 MW, and so 1 MWh.
    let mut store = store(4.0, 12.0, 1.0);
    if let Some(Plant::Storage(storage, _)) = &mut store.plant {
        (storage.initial_mwh, store.state.stored_mwh, storage.cost_throughput) = (4.0, 4.0, 1.0);
    }
    let load = load(|market, minute| if (market, minute) == (Market::RealTime, 655) { 80.0 } else { 50.0 });
    let [_, real_time] = World::of(vec![store, seller(60.0, 10.0), seller(100.0, 70.0), load]).clear([60, 5]);
    assert_near(&output(&real_time, 0)[130..132], &[0.0, 12.0]);
    assert_near(&output(&real_time, 2)[130..133], &[0.0, 8.0, 0.0]);
    assert_near(&[131, 287].map(|interval| duties(&real_time, 0)[interval].state.stored_mwh), &[3.0, 4.0]);
}

/// A slow unit that ramps by 40 MW an hour and a dear one, under a load that steps from 50 to 80 MW at noon.
fn step_at_noon() -> World {
    let slow = unit(200.0, 10.0, Limits { ramp_up_mw: 40.0, ..Limits::NONE }, FixedCosts::default());
    let load = load(|_, minute| if minute < 720 { 50.0 } else { 80.0 });
    World::of(vec![Actor { state: running_at(50.0), ..slow }, seller(200.0, 50.0), load])
}

#[test]
fn a_ramp_that_an_hour_allows_binds_within_it() {
    // A MW more before noon lets the slow unit replace the dear one in two quarters, at 40 each. In
    // the third it just meets the load, so the price of the last MW there is its own.
    for cleared in step_at_noon().clear([15, 15]) {
        assert_near(&output(&cleared, 0)[47..52], &[50.0, 60.0, 70.0, 80.0, 80.0]);
        assert_near(&output(&cleared, 1)[47..52], &[0.0, 20.0, 10.0, 0.0, 0.0]);
        assert_near(&prices(&cleared)[48..50], &[50.0, 50.0]);
        assert_near(&[prices(&cleared)[47..51].iter().sum()], &[4.0 * 10.0]);
    }
}

#[test]
fn real_time_ramps_where_the_hourly_schedule_jumps() {
    let [day_ahead, real_time] = step_at_noon().clear([60, 5]);
    assert_near(&output(&day_ahead, 0)[11..13], &[50.0, 80.0]);
    let expected: Vec<f64> = (0..12).map(|step| (50.0 + f64::from(step) * 40.0 / 12.0).min(80.0)).collect();
    assert_near(&output(&real_time, 0)[143..155], &expected);
}

#[test]
fn a_large_fleet_keeps_its_hourly_commitment_and_starts_what_the_ramps_need() {
    // By the hour the slow unit follows the load alone. By the quarter it lacks 20 MW and then 10,
    // which the cheapest of twelve peakers covers with a run of one hour.
    let mut world = step_at_noon();
    world.actors.remove(1);
    let costs = FixedCosts { no_load: 0.0, starts: vec![(1, 300.0)] };
    let limits = Limits { min_mw: 1.0, ..Limits::NONE };
    world.actors.extend((0..12).map(|index| unit(25.0, 50.0 + f64::from(index), limits, costs.clone())));
    let [day_ahead, _] = world.clear([15, 15]);
    assert_near(&output(&day_ahead, 2)[47..53], &[0.0, 20.0, 10.0, 1.0, 1.0, 0.0]);
    // The 26 hours take 1,660 MWh at 10. The peaker makes 8 MWh of them, at 40 more, and starts once.
    let bound = day_ahead.traded.mip_bounds[0].1;
    assert_near(&[bound.lower_bound, bound.cost], &[16_600.0, 16_600.0 + 320.0 + 300.0]);
}

#[test]
fn reserve_is_what_a_unit_can_ramp_in_an_hour_whatever_the_interval() {
    let mut world = step_at_noon();
    world.reserve_mw = 100.0;
    let [day_ahead, _] = world.clear([15, 15]);
    assert_near(
        &[day_ahead.traded.reserves[10].held_mw, day_ahead.traded.reserves[10].price.0],
        &[40.0, 1000.0],
    );
}

fn peaker(limits: Limits) -> Actor {
    let costs = FixedCosts { no_load: 100.0, starts: vec![(1, 300.0)] };
    unit(60.0, 30.0, Limits { min_mw: 20.0, ..limits }, costs)
}

#[test]
fn a_unit_starts_within_the_hour_pays_once_and_stays_on_for_hours() {
    // It is needed at 10:45 and at 12:30, which two hours just cover.
    let load = load(|_, minute| if [645, 750].contains(&minute) { 140.0 } else { 70.0 });
    let world =
        World::of(vec![peaker(Limits { min_up_hours: 2, ..Limits::NONE }), seller(100.0, 10.0), load]);
    for cleared in world.clear([15, 15]) {
        assert_near(
            &output(&cleared, 0)[42..52],
            &[0.0, 40.0, 20.0, 20.0, 20.0, 20.0, 20.0, 20.0, 40.0, 0.0],
        );
        let [energy, _, _, fixed_cost] = world.totals(&cleared, 0);
        assert_near(&[energy, fixed_cost], &[50.0, 300.0 + 2.0 * 100.0]);
    }
}

#[test]
fn the_limits_of_a_start_and_a_stop_hold_for_an_hour() {
    // The unit is the cheapest, but the load leaves room for it only from 06:15 to 09:15.
    let load = load(|_, minute| if (375..555).contains(&minute) { 100.0 } else { 0.0 });
    let limits = Limits { start_mw: 30.0, stop_mw: 45.0, ramp_up_mw: 80.0, ..Limits::NONE };
    let world = World::of(vec![peaker(limits), seller(100.0, 90.0), load]);
    let expected = [0.0, 30.0, 30.0, 30.0, 30.0, 50.0, 60.0, 60.0, 60.0, 45.0, 45.0, 45.0, 45.0, 0.0];
    assert_near(&output(&world.clear([15, 15])[0], 0)[24..38], &expected);
}

#[test]
fn a_quick_start_in_real_time_carries_its_minutes_past_midnight() {
    let load = load(|market, minute| if (market, minute) == (Market::RealTime, 1420) { 150.0 } else { 70.0 });
    let mut world = World::of(vec![peaker(Limits::NONE), seller(100.0, 10.0), load]);
    let [_, real_time] = world.clear([60, 5]);
    assert_near(&output(&real_time, 0)[283..], &[0.0, 50.0, 20.0, 20.0, 20.0]);

    // It has run 20 of its 60 minutes, and the other 40 take three quarter-hours.
    world.actors[0].state = duties(&real_time, 0)[287].state;
    assert_near(&output(&world.clear([15, 15])[0], 0)[..4], &[20.0, 20.0, 20.0, 0.0]);
}

#[test]
fn a_plant_that_is_never_switched_off_returns_as_soon_as_it_is_available() {
    let sun =
        |market: Market, minute: usize| if (market, minute) == (Market::RealTime, 700) { 0.0 } else { 40.0 };
    let solar = Actor {
        bid: Box::new(move |market, minute| offer(sun(market, minute), 0.0)),
        ..unit(40.0, 0.0, Limits::NONE, FixedCosts::default())
    };
    let [_, real_time] = World::of(vec![solar, seller(100.0, 10.0), load(|_, _| 70.0)]).clear([60, 5]);
    assert_near(&output(&real_time, 0)[139..142], &[40.0, 0.0, 40.0]);
}

#[test]
fn a_state_saved_in_whole_hours_is_read_and_written_as_before() {
    let saved = r#"{"on":true,"hours":3,"mw":20.0,"stored_mwh":0.0}"#;
    let state: State = serde_json::from_str(saved).unwrap();
    assert_eq!((state.elapsed_minutes(), serde_json::to_string(&state).unwrap().as_str()), (180, saved));
}

#[test]
fn bids_for_other_intervals_than_the_markets_are_refused() {
    let result =
        step_at_noon().clear_with([15, 15], |session| session.day_ahead_intervals = Intervals::HOURLY);
    assert!(result.err().unwrap().to_string().contains("96 bids in an order for 24 intervals"));
}
