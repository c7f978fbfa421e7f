//! What a simulation carries over midnight, taken out of its world and put back.

use std::collections::BTreeMap;

use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Simulation;
use super::actor::Actor;
use super::availability::Availability;
use super::capacity::CapacityMarket;
use super::clock::Today;
use super::coalition::{Coalition, regroup};
use super::firm::Firm;
use super::generator::Generator;
use super::iso::Prices;
use super::operation::Operated;
use super::outlook::Outlooks;
use super::planning::KnownPlans;
use super::portfolio::Der;
use super::public::Published;
use super::reactive::{ReactiveMarket, ReactiveSource};
use super::retailer::Retailer;
use super::weather::Grid;
use crate::coalition::Group;
use crate::error::{Error, Result};
use crate::results::folder::Folder;
use crate::results::{Recorder, Resumed, Summary, Tally};

/// A component or a resource with something that tomorrow depends on. Stored checkpoints hold
/// `Saved`, so a change to it needs a new format.
pub(super) trait Lasting {
    type Saved: Serialize + DeserializeOwned;

    /// What a component is saved under, if it is not an actor's.
    fn name(&self) -> Option<String> {
        None
    }

    fn saved(&self) -> Self::Saved;

    fn restore(&mut self, saved: Self::Saved);
}

fn key(lasting: &impl Lasting, actor: Option<&Actor>) -> String {
    lasting.name().or_else(|| Some(actor?.name().to_owned())).unwrap_or_default()
}

fn save_all<T: Lasting + Component>(world: &mut World) -> BTreeMap<String, T::Saved> {
    world
        .query::<(&T, Option<&Actor>)>()
        .iter(world)
        .map(|(own, actor)| (key(own, actor), own.saved()))
        .collect()
}

fn restore_all<T: Lasting + Component<Mutability = Mutable>>(
    world: &mut World,
    mut saved: BTreeMap<String, T::Saved>,
) -> Result<()> {
    for (mut own, actor) in world.query::<(&mut T, Option<&Actor>)>().iter_mut(world) {
        let key = key(&*own, actor);
        own.restore(
            saved
                .remove(&key)
                .ok_or_else(|| Error::input(format_args!("the checkpoint has nothing on {key:?}")))?,
        );
    }
    Ok(())
}

macro_rules! state {
    (resources { $($one:ident: $resource:ty),+ } components { $($each:ident: $component:ty),+ }) => {
        #[derive(Serialize, Deserialize)]
        struct State {
            tally: Tally,
            coalitions: Vec<Group>,
            twins: Vec<State>,
            $($one: <$resource as Lasting>::Saved,)+
            $($each: BTreeMap<String, <$component as Lasting>::Saved>,)+
        }

        impl State {
            fn of(Simulation { world, tally, twins, .. }: &mut Simulation) -> Self {
                Self {
                    tally: tally.clone(),
                    coalitions: world.query::<&Coalition>().iter(world).map(|coalition| coalition.group.clone()).collect(),
                    twins: twins.iter_mut().map(Self::of).collect(),
                    $($one: world.resource::<$resource>().saved(),)+
                    $($each: save_all::<$component>(world),)+
                }
            }

            fn restore(self, Simulation { world, tally, twins, .. }: &mut Simulation) -> Result<()> {
                *tally = self.tally;
                regroup(world, &self.coalitions);
                $(world.resource_mut::<$resource>().restore(self.$one);)+
                $(restore_all::<$component>(world, self.$each)?;)+
                self.twins.into_iter().zip(twins).try_for_each(|(state, twin)| state.restore(twin))
            }
        }
    };
}

state! {
    resources {
        day: Today, branches: Grid, prices: Prices, published: Published, history: Outlooks, plans: KnownPlans,
        capacity: CapacityMarket, reactive_prices: ReactiveMarket
    }
    components {
        outages: Availability, offers: Generator, plants: Operated, firms: Firm, assets: Der,
        retailers: Retailer, reactive_offers: ReactiveSource
    }
}

impl Simulation {
    /// Writes a checkpoint beside the tables, if it is recording. It holds nothing of a user's own strategies or systems.
    pub(crate) fn save(&mut self) -> Result<()> {
        let state = State::of(self);
        self.recorder.as_mut().map_or(Ok(()), |recorder| recorder.save(&state))
    }

    /// Records to a folder from where an earlier run of the scenario left it. Returns that run's summary if it is whole.
    pub(crate) fn resume(&mut self, folder: Folder) -> Result<Option<Summary>> {
        let scenario = self.scenario();
        match Recorder::resume::<State>(folder, &scenario.origin(), &scenario.output)? {
            Resumed::Finished(summary) => Ok(Some(*summary)),
            Resumed::Unfinished(recorder, state) => {
                self.recorder = Some(recorder);
                state.map_or(Ok(()), |state| state.restore(self)).map(|()| None)
            }
        }
    }
}
