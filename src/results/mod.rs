//! Typed rows of results, their tables on disk, and the headline measures of a run.

mod caveats;
mod cell;
mod checkpoint;
mod day;
pub(crate) mod folder;
pub(crate) mod guard;
mod identity;
mod indices;
mod layout;
mod line;
mod parquet;
mod recorder;
mod rows;
mod stored;
mod summary;
mod table_file;
mod tally;
mod text;

pub(crate) use caveats::{BiddingSetup, FROM_EARLIER_VERSION, UnraisableUnits, is_note};
pub(crate) use cell::{Fixed, Given, rounded};
pub use day::Day;
pub(crate) use day::TableName;
pub(crate) use identity::{Identity, sha256};
pub(crate) use layout::{Layout, PluginRow};
pub(crate) use line::{Line, Row};
pub(crate) use recorder::{Output, Recorder, Resumed, Written, read_state, write_state};
pub use rows::{
    ActionRow, AllocationRow, AuctionRow, BidRow, CapacityRow, CoalitionRow, CommitmentRow, ConcentrationRow,
    ConsumerRow, DispatchRow, FlowRow, FormationRow, GapRow, IncentiveRow, LedgerRow, LocalPowerRow,
    MitigationRow, OfferRow, PriceRow, ProductionRow, ProfitRow, ReactiveHourRow, ReactiveRow, RedispatchRow,
    ReserveRow, ScheduleRow, SellerRow, StabilityRow, StorageRow, TransferRow,
};
pub(crate) use stored::Stored;
pub use summary::Summary;
pub(crate) use tally::{NO_CONGESTION, Tally};
