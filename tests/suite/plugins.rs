//! What a plugin's actors can do, and what the run does with a plugin that goes wrong.

use gridbazaar::bevy_ecs::prelude::*;
use gridbazaar::{
    Accounts, Actor, Bid, Curve, Demand, EnergyOffer, Market, Money, Mw, Orders, OwnedBy, Plugin, Price,
    ReactivePrices, Result, Scenario, ScenarioLoader, Segment, Setup, Simulation, Stage, Supply, Table,
    Today, Weather,
};
use serde::{Deserialize, Serialize};

use crate::sandbox::{Sandbox, assert_all_near, assert_near};

struct Trial<F>(F);

impl<F: Fn(&mut Setup) -> Result<()> + Send + Sync + 'static> Plugin for Trial<F> {
    fn name(&self) -> &str {
        "trial"
    }

    fn build(&self, setup: &mut Setup) -> Result<()> {
        self.0(setup)
    }
}

#[derive(Component)]
struct Mine;

fn sandbox(more: &str) -> Sandbox {
    Sandbox::one_bus("unit,firm,max_mw,cost_linear\na,A,50,10\nb,B,100,40\n", |_| 80.0, more)
}

fn with(
    loader: ScenarioLoader,
    build: impl Fn(&mut Setup) -> Result<()> + Send + Sync + 'static,
) -> Result<Simulation> {
    Simulation::new(&loader.plugin(Trial(build)).load()?)
}

fn flat(mw: f64, price: f64) -> Curve {
    [Segment::flat(Mw(mw), Price(price))].into_iter().collect()
}

/// A seller of 100 MW at a cost of 20, at bus 1.
fn seller(setup: &mut Setup) -> Result<Entity> {
    let supply = Supply::new(setup.scenario(), setup.scenario().bus(1).unwrap(), flat(100.0, 20.0));
    setup.spawn(Actor::new("mine", "tidal"), (Mine, supply))
}

#[test]
fn a_seller_offers_its_true_cost_or_what_its_firms_strategy_asks() {
    let sandbox = sandbox("firm = [{ name = \"A\", bidding = { strategy = \"markup\", markup = 0.5 } }]");
    for (firm, price) in [("New", 20.0), ("A", 30.0)] {
        let mut simulation = with(Scenario::loader(sandbox.path("")), move |setup| {
            let (seller, owner) = (seller(setup)?, OwnedBy(setup.firm(firm)));
            setup.world_mut().entity_mut(seller).insert(owner);
            Ok(())
        })
        .unwrap();
        let summary = simulation.run().unwrap();
        assert_near(summary.mean_price, price);
        assert_near(summary.production_cost, 48.0 * (50.0 * 10.0 + 30.0 * 20.0));
        assert_near(summary.lerner.unwrap(), 1.0 - 20.0 / price);
    }
}

#[test]
fn a_change_of_owner_moves_profit_and_concentration_and_is_kept_in_a_fork() {
    let sandbox = sandbox("");
    let mut simulation = with(Scenario::loader(sandbox.path("")).set("simulation.days", 3), |setup| {
        let (unit, buyer) = (setup.actor("a").unwrap(), setup.firm("B"));
        setup.add_systems(Stage::Reflect, move |today: Res<Today>, mut commands: Commands| {
            if today.day() == 1 {
                commands.entity(unit).insert(OwnedBy(buyer));
            }
        });
        Ok(())
    });
    let simulation = simulation.as_mut().unwrap();
    let hhi = |simulation: &mut Simulation| simulation.step().unwrap().unwrap().concentration[0].hhi.unwrap();
    assert_all_near(&[hhi(simulation), hhi(simulation)], &[(25.0 + 9.0) / 64.0, 1.0]);
    let mut fork = simulation.fork().unwrap();
    assert_near(hhi(&mut fork), 1.0);
    let a_day = 24.0 * 50.0 * 30.0;
    assert_all_near(&[fork.summary().profits["A"], fork.summary().profits["B"]], &[a_day, 2.0 * a_day]);
}

#[test]
fn a_load_follows_the_actual_weather_and_shares_in_what_the_iso_passes_on() {
    let sandbox = sandbox("");
    let mut simulation = with(Scenario::loader(sandbox.path("")).set("simulation.days", 1), |setup| {
        let demand = Demand::new(setup.scenario(), setup.scenario().bus(1).unwrap());
        setup.spawn(Actor::new("mine", "works"), (Mine, demand))?;
        let need = |market: Market, mw: f64| {
            move |weather: Res<Weather>, mut demand: Single<&mut Demand, With<Mine>>| {
                assert_eq!(weather.temperature_c(Market::RealTime).is_some(), market == Market::RealTime);
                demand.set_need(market, |_| Mw(mw));
            }
        };
        setup.add_systems(Stage::Forecast, need(Market::DayAhead, 10.0));
        setup.add_systems(Stage::RealTimeBid, need(Market::RealTime, 20.0));
        setup.add_systems(Stage::Settle, |mut accounts: ResMut<Accounts>, actors: Query<&Actor>| {
            accounts.pay_from_loads(
                actors.iter().find(|actor| actor.name() == "b").unwrap(),
                "subsidy",
                Money(500.0),
            );
        });
        Ok(())
    });
    let day = simulation.as_mut().unwrap().step().unwrap().unwrap();
    let revenue = |actor: &str| day.profits.iter().find(|row| &*row.actor == actor).unwrap().revenue;
    assert_all_near(&[revenue("mine"), revenue("iso")], &[-24.0 * 20.0 * 40.0 - 500.0 * 0.2, 0.0]);
}

#[test]
fn a_seller_takes_part_in_the_reserve_capacity_and_reactive_markets() {
    let sandbox = sandbox(
        "market = { day_ahead.reserve = 400, reactive.offers = \"offers.csv\", capacity.enabled = true }",
    );
    sandbox.write("offers.csv", "unit,availability,absorb,inject,opportunity\na,1,1,1,1\nb,1,1,1,1\n");
    sandbox.write(
        "units.csv",
        "unit,max_mw,cost_linear,min_mvar,max_mvar,capacity_offer\na,50,10,-20,20,1\nb,100,40,-20,20,2\n",
    );
    let loader = Scenario::loader(sandbox.path("")).set("simulation.days", 1);
    let mut simulation = with(loader, |setup| {
        let bus = setup.scenario().bus(1).unwrap();
        let supply = Supply::new(setup.scenario(), bus, flat(10.0, 900.0)).holding_reserve(Mw(4.0));
        let seller = setup.spawn(Actor::new("mine", "tidal"), supply)?;
        setup.sell_capacity(seller, bus, Mw(10.0), 0.2, 0.0)?;
        setup.sell_reactive_power(seller, bus, (-10.0, 10.0), ReactivePrices::default())
    });
    let day = simulation.as_mut().unwrap().step().unwrap().unwrap();
    assert_near(day.capacity.iter().find(|row| &*row.seller == "mine").unwrap().awarded_mw, 8.0);
    assert_near(day.commitments.iter().find(|row| &*row.unit == "mine").unwrap().reserve_mw, 4.0);
    assert_eq!(day.reactive.iter().filter(|row| &*row.unit == "mine").count(), 24);
    for market in ["day_ahead", "reactive", "capacity"] {
        assert!(day.sellers.iter().any(|row| row.market == market && &*row.seller == "mine"), "{market}");
    }
}

#[test]
fn an_order_that_misses_its_market_stops_the_run_with_the_actors_name() {
    let late = [
        (Market::DayAhead, Stage::DayAhead),
        (Market::DayAhead, Stage::RealTimeBid),
        (Market::RealTime, Stage::RealTime),
        (Market::RealTime, Stage::Reflect),
    ];
    for (market, stage) in late {
        let sandbox = sandbox("");
        let mut simulation = with(Scenario::loader(sandbox.path("")), move |setup| {
            let bus = setup.scenario().bus(1).unwrap();
            setup.spawn(Actor::new("cable", "import"), Mine)?;
            setup.add_systems(stage, move |mut orders: Single<&mut Orders, With<Mine>>| {
                orders.submit(market, bus, std::array::from_fn(|_| Bid::fixed(Mw(5.0))));
            });
            Ok(())
        });
        let refusal = simulation.as_mut().unwrap().step().unwrap_err().to_string();
        assert!(
            refusal.contains(&format!("day 1: an order of cable has missed the {}", market.name())),
            "{refusal}"
        );
    }
}

#[derive(Default, Serialize, Deserialize, Resource)]
struct Count {
    days: u32,
}

#[test]
fn a_resource_is_saved_and_a_table_keeps_text_as_text() {
    #[derive(Default, Serialize)]
    struct Note {
        days: u32,
        words: String,
        share: Option<f64>,
    }
    let sandbox = sandbox("");
    let mut simulation = with(Scenario::loader(sandbox.path("")), |setup| {
        setup.world_mut().init_resource::<Count>();
        setup.add_systems(Stage::Reflect, |mut count: ResMut<Count>, mut notes: ResMut<Table<Note>>| {
            count.days += 1;
            notes.push(Note {
                days: count.days,
                words: "=1+1, or so".into(),
                share: (count.days > 1).then_some(0.5),
            });
        });
        setup.save_resource::<Count>("count").and_then(|()| setup.add_table::<Note>("notes"))
    })
    .unwrap();
    simulation.record_to(sandbox.path("parent")).and_then(|()| simulation.step().map(drop)).unwrap();
    let mut fork = simulation.fork().unwrap();
    fork.record_to(sandbox.path("out")).and_then(|()| fork.run().map(drop)).unwrap();
    assert_eq!(
        sandbox.read("out/notes.csv"),
        "days,words,share\n1,\"'=1+1, or so\",\n2,\"'=1+1, or so\",0.5\n"
    );
}

#[test]
fn a_plugin_that_goes_wrong_is_refused_by_name() {
    type Build = fn(&mut Setup) -> Result<()>;
    fn offers(setup: &mut Setup, stage: Stage, price: f64) -> Result<()> {
        setup.add_systems(stage, move |mut supply: Single<&mut Supply, With<Mine>>| {
            supply.offer("own", EnergyOffer::all_day(flat(10.0, price)));
        });
        seller(setup).map(drop)
    }
    fn pays(setup: &mut Setup, stage: Stage, amount: f64) -> Result<()> {
        setup.add_systems(stage, move |mut accounts: ResMut<Accounts>, actor: Single<&Actor, With<Mine>>| {
            accounts.pay_from_loads(&actor, "gift", Money(amount));
        });
        seller(setup).map(drop)
    }
    let cases: [(Build, &str); 8] = [
        (
            |setup| setup.spawn(Actor::new("a", "twin"), ()).map(drop),
            "the plugin \"trial\": two actors are called \"a\"",
        ),
        (|setup| setup.save_resource::<Count>("prices"), "other state is saved as \"prices\""),
        (|setup| setup.add_table::<Count>("ledger"), "that no built-in table has"),
        (|setup| setup.add_table::<Count>("../up"), "needs a name of small letters"),
        (|setup| offers(setup, Stage::Bid, 1e9), "the offer of mine"),
        (|setup| offers(setup, Stage::DayAhead, 30.0), "an order of mine has missed the day_ahead market"),
        (|setup| pays(setup, Stage::Reflect, 1.0), "gift from iso to mine comes after the books have closed"),
        (|setup| pays(setup, Stage::Settle, f64::NAN), "gift from iso to mine is not finite"),
    ];
    for (build, fault) in cases {
        let sandbox = sandbox("");
        let refusal = with(Scenario::loader(sandbox.path("")), build)
            .and_then(|mut own| own.step().map(drop))
            .unwrap_err();
        assert!(refusal.is_bad_input() && refusal.to_string().contains(fault), "{refusal}");
    }
}
