//! The stages of a day, the steps within them, and how a system stops the run.

use bevy_ecs::prelude::*;

use crate::error::{Error, Result};

/// A stage of the day. They run in the order `Forecast`, `Review`, `Bid`, `DayAhead`, `Reactive`,
/// `RealTimeBid`, `RealTime`, `Settle`, `Reflect`. Your systems run after the stage's own.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Weather, demand and known outages are forecast. Set an actor's costs and availability here.
    Forecast,
    /// The capacity auction is held, and coalitions merge and split, on the days that they are due.
    Review,
    /// Actors submit their day-ahead orders.
    Bid,
    /// The day-ahead market clears.
    DayAhead,
    /// Reactive power is offered and cleared, hour by hour, on the day-ahead schedule.
    Reactive,
    /// The real-time market clears.
    RealTime,
    /// Every payment is booked. Make your own, and set an actor's true cost, by the end of this stage.
    Settle,
    /// The day is measured and recorded, and strategies learn.
    Reflect,
    /// The actual weather and outages become known, and actors submit their real-time orders.
    RealTimeBid,
}

/// A step of a stage. `sim/schedule.rs` gives their order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    StartDay,
    ForecastWeather,
    ForecastOutages,
    ForecastActors,
    DeclarePlants,
    BuildOutlook,
    CapacityAuction,
    FollowAuction,
    FormCoalitions,
    MakeOffers,
    CloseDayAheadGate,
    MitigateDayAhead,
    ClearDayAhead,
    ClearReactive,
    RealiseWeather,
    RealiseOutages,
    Operate,
    CloseRealTimeGate,
    MitigateRealTime,
    ClearRealTime,
    ClearAtTrueCost,
    SettleEnergy,
    SettleContracts,
    SettleReserve,
    SettleMakeWhole,
    SettleRedispatch,
    CountCosts,
    SettleServices,
    SettleCustomers,
    CloseBooks,
    RecordAccounts,
    Record,
    Measure,
    EndDay,
    Learn,
    /// The systems that users add to a stage.
    Users(Stage),
    RefuseLateActions,
}

/// Why the day was cut short, if it was.
#[derive(Resource, Default)]
pub struct Halted(pub(crate) Option<Error>);

/// Stops the run if a system fails: add it as `my_system.pipe(halt)`.
pub fn halt(In(result): In<Result<()>>, mut halted: ResMut<Halted>) {
    if let Err(error) = result {
        halted.0.get_or_insert(error);
    }
}
