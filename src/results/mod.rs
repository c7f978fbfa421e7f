//! Typed rows of results, their tables on disk, and the headline measures of a run.

mod cell;
mod checkpoint;
mod day;
pub(crate) mod folder;
mod identity;
mod recorder;
mod rows;
mod summary;
mod table_file;
mod tally;

pub(crate) use cell::{Fixed, Line, Row};
pub use day::Day;
pub(crate) use day::TableName;
pub(crate) use identity::sha256;
pub(crate) use recorder::{Recorder, Resumed};
pub use rows::{
    ActionRow, AllocationRow, AuctionRow, BidRow, CapacityRow, CoalitionRow, CommitmentRow, ConcentrationRow,
    ConsumerRow, DispatchRow, FlowRow, FormationRow, GapRow, IncentiveRow, LedgerRow, LocalPowerRow,
    MitigationRow, OfferRow, PriceRow, ProductionRow, ProfitRow, ReactiveHourRow, ReactiveRow, RedispatchRow,
    ReserveRow, ScheduleRow, SellerRow, StabilityRow, StorageRow, TransferRow,
};
pub use summary::Summary;
pub(crate) use tally::{NO_CONGESTION, Tally};
