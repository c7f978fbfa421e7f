//! The plugins that a world is built from: the built-in ones, and then the user's.

use std::sync::Arc;

use super::core::{self, Plugin, Setup};
use super::{actors, markets, monitor};
use crate::error::{Error, Result};
use crate::scenario::{Scenario, ScenarioLoader};

/// Where two add systems to the same step, those of the earlier one run first.
const BUILT_IN: &[fn(&mut Setup) -> Result<()>] = &[
    core::plugin,
    markets::day_ahead::plugin,
    markets::real_time::plugin,
    markets::forward::plugin,
    markets::reserve::plugin,
    markets::redispatch::plugin,
    markets::reactive::plugin,
    markets::capacity::plugin,
    actors::firm::plugin,
    actors::cartel::plugin,
    actors::generator::plugin,
    actors::support::plugin,
    actors::storage::plugin,
    actors::load::plugin,
    actors::exchange::plugin,
    actors::order_book::plugin,
    actors::retailer::plugin,
    actors::segments::plugin,
    actors::portfolio::plugin,
    actors::given_prices::plugin,
    actors::sell_capacity,
    monitor::plugin,
];

impl ScenarioLoader {
    /// Adds your plugin to every world that is built from the scenario, forks and resumed runs among them.
    pub fn plugin(mut self, plugin: impl Plugin) -> Self {
        let plugin: Box<dyn Plugin> = Box::new(plugin);
        self.plugins.push(Arc::new(plugin));
        self
    }
}

fn of_user(scenario: &Scenario) -> impl Iterator<Item = &dyn Plugin> {
    scenario
        .plugins
        .iter()
        .filter_map(|plugin| plugin.downcast_ref::<Box<dyn Plugin>>())
        .map(|plugin| &**plugin)
}

/// The names of the user's plugins, in their order.
pub(super) fn names(scenario: &Scenario) -> Vec<String> {
    of_user(scenario).map(|plugin| plugin.name().to_owned()).collect()
}

pub(super) fn build(scenario: &Arc<Scenario>) -> Result<Setup<'_>> {
    let mut setup = Setup::new(scenario);
    BUILT_IN.iter().try_for_each(|plugin| plugin(&mut setup))?;
    for (position, plugin) in of_user(scenario).enumerate() {
        let is_repeated = of_user(scenario).take(position).any(|earlier| earlier.name() == plugin.name());
        let built = if is_repeated {
            Err(Error::input("another plugin has that name"))
        } else {
            plugin.build(&mut setup)
        };
        built.map_err(|error| error.within(format_args!("the plugin \"{}\"", plugin.name())))?;
    }
    setup.finish().map(|()| setup)
}
