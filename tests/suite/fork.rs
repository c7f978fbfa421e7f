//! Forks, and saving and loading from the library.

use gridbazaar::{Actor, Scenario, Simulation, Stage};

use crate::resume::world;
use crate::sandbox::{Sandbox, assert_near};

fn after(days: u32, mut simulation: Simulation) -> Simulation {
    (0..days).for_each(|_| assert!(simulation.step().unwrap().is_some()));
    simulation
}

#[test]
fn a_fork_that_changes_nothing_gives_its_parents_bytes_and_leaves_the_parent_as_it_was() {
    let sandbox = world();
    let scenario = Scenario::loader(sandbox.path("")).set("simulation.days", 8).load().unwrap();
    let recording = |folder: &str| {
        let mut simulation = Simulation::new(&scenario).unwrap();
        simulation.record_to(sandbox.path(folder)).map(|()| simulation).unwrap()
    };
    recording("alone").run().unwrap();
    let mut parent = after(4, recording("parent"));
    let mut fork = parent.fork().unwrap();
    parent.step().unwrap();
    fork.record_to(sandbox.path("fork")).unwrap();
    fork.run().unwrap();
    parent.run().unwrap();
    assert!(sandbox.files("fork") == sandbox.files("parent"));
    assert!(sandbox.files("parent") == sandbox.files("alone"));
}

#[test]
fn a_simulation_that_is_saved_and_loaded_goes_on_alike() {
    let sandbox = world();
    let loader = Scenario::loader(sandbox.path("")).set("simulation.days", 5);
    let (scenario, file) = (loader.load().unwrap(), sandbox.path("day-3.bin"));
    let mut saved = after(3, Simulation::new(&scenario).unwrap());
    saved.save(&file).unwrap();
    let mut loaded = Simulation::load(&scenario, &file).unwrap();
    for _ in 0..3 {
        assert_eq!(loaded.step().unwrap(), saved.step().unwrap());
    }
    let refusal = Simulation::load(&loader.set("simulation.seed", 4).load().unwrap(), &file).err().unwrap();
    assert!(refusal.to_string().contains("simulation.seed was 3, and is 4"), "{refusal}");
}

fn duopoly() -> Sandbox {
    Sandbox::one_bus("unit,firm,max_mw,cost_linear\na,A,100,10\nb,B,100,40\n", |_| 80.0, "")
}

#[test]
fn a_fork_goes_on_under_other_rules_but_not_on_another_network() {
    let sandbox = duopoly();
    let mut parent = after(1, sandbox.simulation());
    let changed = |key: &str, value: &str| Scenario::loader(sandbox.path("")).set(key, value).load().unwrap();
    let mut fork = parent.fork_with(&changed("bidding", "{ strategy = \"markup\", markup = 1 }")).unwrap();
    assert_near(fork.run().unwrap().mean_price, (10.0 + 20.0) / 2.0);
    assert_near(parent.run().unwrap().mean_price, 10.0);

    sandbox.write("more.csv", "unit,max_mw,cost_linear\nc,100,5\n");
    let more = format!("{:?}", sandbox.path("more.csv"));
    let refusal = parent.fork_with(&changed("network.units", &more)).err().unwrap();
    assert!(refusal.to_string().contains("a fork cannot change this: network.units"), "{refusal}");
}

#[test]
fn what_a_fork_would_lose_is_refused_by_name() {
    let refusal = |change: fn(&mut Simulation)| {
        let mut simulation = duopoly().simulation();
        change(&mut simulation);
        simulation.fork().err().unwrap().to_string()
    };
    assert!(refusal(|simulation| _ = simulation.add_systems(Stage::Bid, || {})).contains("add_systems"));
    assert!(
        refusal(|simulation| _ = simulation.world_mut().spawn(Actor::new("cable", "import")))
            .contains("\"cable\"")
    );
    let unregistered =
        refusal(|simulation| simulation.set_strategy("A", crate::registry::Climber::default()).unwrap());
    assert!(unregistered.contains("\"climber\" was given with set_strategy"), "{unregistered}");
}
