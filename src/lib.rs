//! An agent-based simulator of electricity markets.
//!
//! Load a [`Scenario`], make a [`Simulation`] of it, and step through its days:
//!
//! ```
//! use gridbazaar::{Scenario, Simulation};
//!
//! let scenario = Scenario::loader("five-bus").set("simulation.days", 2).load()?;
//! let mut simulation = Simulation::new(&scenario)?;
//! while let Some(day) = simulation.step()? {
//!     // Five buses, 24 hours, two markets.
//!     assert_eq!(day.prices.len(), 5 * 24 * 2);
//! }
//! println!("mean price {}", simulation.summary().mean_price);
//! # Ok::<(), gridbazaar::Error>(())
//! ```
//!
//! To change how a firm bids, implement [`Strategy`]. To add an actor, a market or a measure,
//! implement [`Plugin`]. Register either with the [`ScenarioLoader`].

#![forbid(unsafe_code)]
#![warn(missing_docs)]

/// Runs the program in the manual's page on strategies.
#[cfg(doctest)]
#[doc = include_str!("../docs/strategies.md")]
struct WritingAStrategy;

mod bidding;
mod calibration;
#[doc(hidden)]
pub mod cli;
mod coalition;
mod error;
mod grid;
mod market;
mod math;
#[cfg(feature = "python")]
mod python;
mod report;
mod results;
mod scenario;
mod sim;
mod study;
mod sweep;
mod time;
mod units;

/// The entity-component system that the world is built on, for your own components and systems.
pub use bevy_ecs;
pub use bidding::strategy::{
    BlockOrder, CapacityOffer, CapacityUnitView, CapacityView, EnergyOffer, FirmOutcome, FirmView,
    ReactiveOffer, ReactiveUnitView, ReactiveView, Strategy, UnitView,
};
pub use cli::run_program;
pub use error::{Error, Result};
pub use market::curve::{Curve, Segment};
pub use market::energy::Bid;
pub use market::reactive::ReactivePrices;
pub use math::random::Stream;
pub use results::{
    ActionRow, AllocationRow, AuctionRow, BidRow, BlockRow, CapacityRow, CoalitionRow, CommitmentRow,
    ConcentrationRow, ConsumerRow, Day, DispatchRow, FlowRow, ForecastRow, FormationRow, GainRow, GapRow,
    IncentiveRow, LedgerRow, LocalPowerRow, MitigationRow, ObservedRow, ObservedSummary, OfferRow, PriceRow,
    ProductionRow, ProfitRow, ReactiveHourRow, ReactiveRow, RedispatchRow, RegretRow, ReserveRow, RetailRow,
    RetailSummary, ScheduleRow, SegmentRow, SellerRow, StabilityRow, StorageRow, Summary, TransferRow,
    UnservedRow, ValueRow, Window,
};
pub use scenario::{Scenario, ScenarioLoader};
pub use sim::{
    Accounts, Actor, Demand, Orders, OwnedBy, Plugin, Prices, Rows, Setup, Simulation, Stage, Supply, Table,
    Today, TrueCost, Weather, halt,
};
pub use time::Intervals;
pub use units::{BusId, HOURS, Hourly, Hours, Market, Money, Mw, Mwh, Price};
