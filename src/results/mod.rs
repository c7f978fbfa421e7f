//! Typed rows of results, their tables on disk, and the headline measures of a run.

mod cell;
pub(crate) mod folder;
mod rows;
mod run;
mod summary;
mod tally;

pub(crate) use cell::{Fixed, Line, Row};
pub use rows::{
    ActionRow, AllocationRow, AuctionRow, BidRow, CapacityRow, CoalitionRow, CommitmentRow, ConcentrationRow,
    ConsumerRow, DispatchRow, FlowRow, FormationRow, GapRow, IncentiveRow, LedgerRow, LocalPowerRow,
    MitigationRow, OfferRow, PriceRow, ProductionRow, ProfitRow, ReactiveHourRow, ReactiveRow, RedispatchRow,
    ReserveRow, ScheduleRow, SellerRow, StabilityRow, StorageRow, TransferRow,
};
pub use run::Day;
pub(crate) use run::{Recorder, TableName};
pub use summary::Summary;
pub(crate) use tally::{NO_CONGESTION, Tally};
