//! Typed rows of results, their tables on disk, and the headline measures of a run.

mod cell;
pub(crate) mod folder;
mod rows;
mod run;
mod summary;

pub(crate) use cell::{Fixed, Line, Row};
pub use rows::{
    AllocationRow, AuctionRow, BidRow, CapacityRow, CoalitionRow, ConcentrationRow, ConsumerRow, DispatchRow,
    FlowRow, FormationRow, IncentiveRow, LedgerRow, PriceRow, ProfitRow, ReactiveHourRow, ReactiveRow,
    ScheduleRow, StabilityRow,
};
pub use run::Day;
pub(crate) use run::{Recorder, TableName};
pub use summary::Summary;
pub(crate) use summary::Tally;
