//! The capability to bid by a strategy, and the saving of what that strategy has learnt.

use bevy_ecs::prelude::*;
use ciborium::Value;

use super::{Firm, SavedState, Setup};
use crate::bidding::bidder::{Behaviour, Bidder, Memory};
use crate::error::{Error, Result};

/// On a firm that bids alone, or a cartel. It makes the offers of all that they own.
#[derive(Component)]
pub(crate) struct Bidding {
    pub bidder: Bidder,
    /// As the scenario names it.
    pub behaviour: Behaviour,
    /// Its own bidder, on a day on which an event has put another in its place.
    pub overridden: Option<Bidder>,
}

impl Bidding {
    pub(crate) fn new(behaviour: &Behaviour) -> Result<Self> {
        Ok(Self { bidder: Bidder::new(behaviour)?, behaviour: behaviour.clone(), overridden: None })
    }

    /// Names the firm and its strategy in an error about its offers.
    pub(crate) fn blame(&self, firm: &Firm, error: Error) -> Error {
        error.within(format_args!("strategy \"{}\" of firm {}", self.bidder.name(), firm.name))
    }
}

pub(super) fn plugin(setup: &mut Setup) {
    // Earlier checkpoints lack the firms that own only stores.
    setup.state.components::<Bidding>("firms").lenient();
    let restore = |own: &mut Bidding, saved: &Value| own.bidder.restore_registered(saved);
    setup
        .state
        .each::<Bidding>("strategies", |_| None, |own| own.bidder.save_registered(), restore)
        .lenient()
        .optional();
}

/// What a built-in strategy has learnt.
impl SavedState for Bidding {
    type Saved = Option<[Memory; 3]>;

    fn save(&self) -> Self::Saved {
        self.bidder.memories().cloned()
    }

    fn restore(&mut self, saved: Self::Saved) {
        saved.into_iter().for_each(|memories| self.bidder.recall(memories));
    }
}
