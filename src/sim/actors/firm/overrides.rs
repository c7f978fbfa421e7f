//! Events that make a firm follow another strategy for some days. Its own rests meanwhile, and keeps what it has learnt.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;
use ciborium::Value;

use crate::bidding::bidder::{Bidder, Memory};
use crate::error::Result;
use crate::scenario::monitor::Override;
use crate::sim::core::{Bidding, Firm, Setup, Step, Today};

/// Each with its bidder, which is with the firm during each of its days.
#[derive(Resource)]
struct Overrides(Vec<(Override, Option<Bidder>)>);

/// By an override's firm, days and strategy, so that a fork with other events takes over only what still fits.
type Saved = BTreeMap<String, (Option<[Memory; 3]>, Value)>;

fn key(own: &Override) -> String {
    format!("{} from day {} by {}", own.firm, own.days.start(), own.strategy.name())
}

pub(super) fn plugin(setup: &mut Setup) -> Result<()> {
    if setup.scenario.overrides.is_empty() {
        return Ok(());
    }
    let with_bidder = |own: &Override| Ok((own.clone(), Some(Bidder::new(&own.strategy)?)));
    setup
        .world
        .insert_resource(Overrides(setup.scenario.overrides.iter().map(with_bidder).collect::<Result<_>>()?));
    let save = |world: &World| -> Result<Saved> {
        let (all, day) = (&world.resource::<Overrides>().0, world.resource::<Today>().day());
        let begun = all
            .iter()
            .filter(|(own, _)| own.days.contains(&day))
            .filter_map(|(own, bidder)| Some((own, bidder.as_ref()?)));
        begun
            .map(|(own, bidder)| Ok((key(own), (bidder.memories().cloned(), bidder.save_registered()?))))
            .collect()
    };
    let restore = |world: &mut World, mut saved: Saved, _| {
        for (own, bidder) in &mut world.resource_mut::<Overrides>().0 {
            let Some((bidder, (memories, registered))) = bidder.as_mut().zip(saved.remove(&key(own))) else {
                continue;
            };
            memories.into_iter().for_each(|memories| bidder.recall(memories));
            bidder.restore_registered(&registered)?;
        }
        Ok(())
    };
    setup.state.custom("overrides", save, restore).optional();
    setup.add(Step::DeclarePlants, step_in).add(Step::Learn, step_out);
    Ok(())
}

fn step_in(today: Res<Today>, mut overrides: ResMut<Overrides>, mut firms: Query<(&Firm, &mut Bidding)>) {
    for (own, bidder) in overrides.0.iter_mut().filter(|(own, _)| own.days.contains(&today.day())) {
        for (_, mut bidding) in firms.iter_mut().filter(|(firm, _)| *firm.name == own.firm) {
            bidding.overridden = bidder.take().map(|bidder| std::mem::replace(&mut bidding.bidder, bidder));
        }
    }
}

fn step_out(mut overrides: ResMut<Overrides>, mut firms: Query<(&Firm, &mut Bidding)>) {
    for (own, bidder) in overrides.0.iter_mut().filter(|(_, bidder)| bidder.is_none()) {
        for (_, mut bidding) in firms.iter_mut().filter(|(firm, _)| *firm.name == own.firm) {
            *bidder =
                bidding.overridden.take().map(|regular| std::mem::replace(&mut bidding.bidder, regular));
        }
    }
}
