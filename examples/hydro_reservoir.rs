//! What does a hydro reservoir gain by asking more than its water is worth, and what does mitigation leave of that?
//!
//! `cargo run --release --example hydro_reservoir`

use gridbazaar::bevy_ecs::prelude::*;
use gridbazaar::{
    Accounts, Actor, Curve, EnergyOffer, Error, Market, Mw, Mwh, Orders, OwnedBy, Plugin, Price, Scenario,
    ScenarioLoader, Segment, Setup, Simulation, Stage, Supply, Table, Today, TrueCost, Weather,
};
use serde::{Deserialize, Serialize};

/// A reservoir with one turbine. Water is counted in the MWh that it would produce.
#[derive(Component, Clone)]
pub struct Hydro {
    /// The number of its bus.
    pub bus: u32,
    /// The turbine's capacity.
    pub turbine_mw: f64,
    /// Water beyond this level is spilled.
    pub max_mwh: f64,
    /// The mean inflow of a day on which no snow melts.
    pub base_inflow_mwh: f64,
    /// What each degree of the day's mean temperature above freezing adds to that.
    pub melt_mwh_per_c: f64,
    /// What a MWh of water is worth when the reservoir is empty. In a full one it is worth nothing.
    pub scarce_water_value: f64,
    /// What the river authority charges for each MWh produced.
    pub water_fee: f64,
    /// The share by which its offer passes its true cost.
    pub markup: f64,
}

impl Default for Hydro {
    fn default() -> Self {
        Self {
            bus: 4,
            turbine_mw: 300.0,
            max_mwh: 60_000.0,
            base_inflow_mwh: 2_000.0,
            melt_mwh_per_c: 300.0,
            scarce_water_value: 20.0,
            water_fee: 1.0,
            markup: 2.0,
        }
    }
}

impl Hydro {
    /// Its true marginal cost: the value of the water, and the fee on it.
    fn marginal_cost(&self, level_mwh: f64) -> Curve {
        let water_value = self.scarce_water_value * (1.0 - level_mwh / self.max_mwh);
        [Segment::flat(Mw(self.turbine_mw), Price(water_value + self.water_fee))].into_iter().collect()
    }
}

/// All that tomorrow depends on, and so all that is saved.
#[derive(Component, Serialize, Deserialize)]
struct Reservoir {
    level_mwh: f64,
}

#[derive(Component)]
struct RiverAuthority;

/// A row of `reservoir.csv`.
#[derive(Default, Serialize)]
struct ReservoirRow {
    day: u32,
    temperature_c: f64,
    inflow_mwh: f64,
    produced_mwh: f64,
    spilled_mwh: f64,
    level_mwh: f64,
}

impl Plugin for Hydro {
    fn name(&self) -> &str {
        "hydro"
    }

    fn build(&self, setup: &mut Setup) -> gridbazaar::Result<()> {
        let scenario = setup.scenario();
        let bus = scenario
            .bus(self.bus)
            .ok_or_else(|| Error::input(format_args!("there is no bus {}", self.bus)))?;
        let level_mwh = self.max_mwh / 2.0;
        let supply = Supply::new(scenario, bus, self.marginal_cost(level_mwh));
        let owner = OwnedBy(setup.firm("River Power"));
        setup.spawn(Actor::new("dam", "hydro"), (self.clone(), Reservoir { level_mwh }, supply, owner))?;
        setup.spawn(Actor::new("river authority", "authority"), RiverAuthority)?;

        setup.save_component::<Reservoir>("reservoirs")?;
        setup.add_table::<ReservoirRow>("reservoir")?;
        setup
            .add_systems(Stage::Forecast, value_water)
            .add_systems(Stage::Bid, offer)
            .add_systems(Stage::Settle, pay_water_fee)
            .add_systems(Stage::Reflect, update_level);
        Ok(())
    }
}

/// Tells the ISO what it can produce today and what that truly costs, which the monitor measures its offer against.
fn value_water(dams: Query<(&Hydro, &Reservoir, &mut Supply)>) {
    for (hydro, reservoir, mut supply) in dams {
        supply.set_marginal_cost(hydro.marginal_cost(reservoir.level_mwh));
        // It can keep this up all day without running dry.
        supply.set_available(Market::DayAhead, |_| Mw(reservoir.level_mwh / 24.0));
    }
}

fn offer(dams: Query<(&Hydro, &Reservoir, &mut Supply)>) {
    for (hydro, reservoir, mut supply) in dams {
        let curve = hydro.marginal_cost(reservoir.level_mwh).scaled(1.0 + hydro.markup);
        supply.offer("hydro_markup", EnergyOffer::all_day(curve));
    }
}

/// What it has really produced today.
fn produced(today: &Today, orders: &Orders) -> Mwh {
    let market = today.last_market();
    let intervals = today.intervals(market);
    orders.awarded_by_interval(market, intervals).into_iter().sum::<Mw>() * intervals.length()
}

fn pay_water_fee(
    today: Res<Today>,
    mut accounts: ResMut<Accounts>,
    authority: Single<&Actor, With<RiverAuthority>>,
    mut dams: Query<(&Actor, &Hydro, &Orders, &mut TrueCost)>,
) {
    for (actor, hydro, orders, mut true_cost) in dams.iter_mut().sort::<&Actor>() {
        let fee = produced(&today, orders) * Price(hydro.water_fee);
        accounts.pay(actor, &authority, "water_fee", fee);
        // The ISO has counted the whole marginal cost. The fee is in the ledger now, and must not count twice.
        true_cost.0 -= fee;
    }
}

fn update_level(
    (today, weather): (Res<Today>, Res<Weather>),
    mut table: ResMut<Table<ReservoirRow>>,
    mut dams: Query<(&Actor, &Hydro, &Orders, &mut Reservoir)>,
) {
    /// The standard deviation of the logarithm of a day's inflow.
    const SPREAD: f64 = 0.4;

    let temperatures = weather.temperature_c(Market::RealTime).unwrap_or_default();
    let temperature_c = temperatures.iter().sum::<f64>() / temperatures.len() as f64;
    for (actor, hydro, orders, mut reservoir) in dams.iter_mut().sort::<&Actor>() {
        // A lognormal factor with a mean of 1. It depends only on the seed, the day and these two names.
        let luck = (SPREAD * today.random("inflow", actor.name()).normal() - SPREAD * SPREAD / 2.0).exp();
        let inflow_mwh = (hydro.base_inflow_mwh + hydro.melt_mwh_per_c * temperature_c.max(0.0)) * luck;
        let produced_mwh = produced(&today, orders).0;
        let held_mwh = reservoir.level_mwh + inflow_mwh - produced_mwh;
        reservoir.level_mwh = held_mwh.min(hydro.max_mwh);
        table.push(ReservoirRow {
            day: today.day(),
            temperature_c,
            inflow_mwh,
            produced_mwh,
            spilled_mwh: held_mwh - reservoir.level_mwh,
            level_mwh: reservoir.level_mwh,
        });
    }
}

/// A spring month on the five-bus system, with the reservoir.
pub fn spring(hydro: Hydro) -> ScenarioLoader {
    Scenario::loader("five-bus")
        .set("simulation.start", "2024-04-01")
        .set("simulation.days", 30)
        .plugin(hydro)
}

fn main() -> gridbazaar::Result<()> {
    let cases = [
        ("at true cost", spring(Hydro { markup: 0.0, ..Hydro::default() })),
        ("with a markup", spring(Hydro::default())),
        ("and mitigated", spring(Hydro::default()).set("mitigation.rule", "conduct_impact")),
    ];
    for (label, loader) in cases {
        let mut simulation = Simulation::new(&loader.load()?)?;
        let summary = simulation.run()?;
        println!(
            "{label}: mean price {:.2}, Lerner index {:.3}, River Power earns {:.0}",
            summary.mean_price,
            summary.lerner.unwrap_or_default(),
            summary.profits["River Power"]
        );
    }

    // Stop a run after ten days, and go on with it from its checkpoint.
    let (scenario, folder) = (
        spring(Hydro::default()).load()?,
        std::env::temp_dir().join(format!("hydro-{}", std::process::id())),
    );
    let mut stopped = Simulation::new(&scenario)?;
    stopped.record_to(&folder)?;
    while stopped.summary().days < 10 {
        stopped.step()?;
    }
    stopped.checkpoint()?;
    drop(stopped);
    let mean_price = Simulation::resume(&scenario, &folder)?.run()?.mean_price;
    println!("stopped and resumed: mean price {mean_price:.2}, with its tables in {}", folder.display());
    Ok(())
}
