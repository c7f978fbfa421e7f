//! A day's rows, and the tables that they are streamed to.

use std::sync::Arc;

use super::cell::Kind;
use super::table_file::TableFile;
use super::*;
use crate::error::Result;
use crate::market::price_impact::PriceImpact;

macro_rules! tables {
    ($($variant:ident $name:ident: $row:ident),+) => {
        /// All that one simulated day adds to the tables.
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub struct Day {
            /// Counted from 1.
            pub day: u32,
            $(#[doc = concat!("Its rows of `", stringify!($name), ".csv`.")] pub $name: Vec<$row>,)+
            /// How far each portfolio's day-ahead prices were moved by the portfolios' own trades.
            pub(crate) price_impacts: Vec<(Arc<str>, PriceImpact)>,
            pub(crate) pooling: PoolingDay,
            pub(crate) bidding_limits: BiddingLimits,
            /// The largest share of its value that a price-making portfolio could still gain by another plan.
            pub(crate) price_maker_regret: Option<f64>,
        }

        impl Day {
            /// Makes it another day's, and keeps its room.
            pub(crate) fn clear(&mut self, day: u32) {
                self.day = day;
                self.price_impacts.clear();
                self.bidding_limits = BiddingLimits::default();
                self.price_maker_regret = None;
                self.pooling = PoolingDay::default();
                $(self.$name.clear();)+
            }
        }

        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum TableName {
            $($variant,)+
        }

        impl TableName {
            pub(crate) const ALL: [Self; [$(Self::$variant,)+].len()] = [$(Self::$variant,)+];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($name),)+
                }
            }

            pub(crate) fn columns(self) -> &'static [&'static str] {
                match self {
                    $(Self::$variant => $row::COLUMNS,)+
                }
            }

            pub(crate) fn kinds(self) -> &'static [Kind] {
                match self {
                    $(Self::$variant => $row::KINDS,)+
                }
            }

            pub(super) fn append(self, day: &Day, file: &mut TableFile) -> Result<()> {
                match self {
                    $(Self::$variant => file.append(&day.$name),)+
                }
            }
        }
    };
}

tables! {
    Prices prices: PriceRow,
    Dispatch dispatch: DispatchRow,
    Flows flows: FlowRow,
    Schedules schedules: ScheduleRow,
    Ledger ledger: LedgerRow,
    Profits profits: ProfitRow,
    Bids bids: BidRow,
    Concentration concentration: ConcentrationRow,
    Coalitions coalitions: CoalitionRow,
    Allocations allocations: AllocationRow,
    Stability stability: StabilityRow,
    Formation formation: FormationRow,
    Consumers consumers: ConsumerRow,
    Reactive reactive: ReactiveRow,
    ReactiveHours reactive_hours: ReactiveHourRow,
    Capacity capacity: CapacityRow,
    Auctions auctions: AuctionRow,
    Incentives incentives: IncentiveRow,
    Commitments commitments: CommitmentRow,
    Gaps gaps: GapRow,
    Reserves reserves: ReserveRow,
    Storage storage: StorageRow,
    Production production: ProductionRow,
    Transfers transfers: TransferRow,
    Redispatch redispatch: RedispatchRow,
    Offers offers: OfferRow,
    Actions actions: ActionRow,
    Sellers sellers: SellerRow,
    LocalPower local_power: LocalPowerRow,
    Mitigation mitigation: MitigationRow,
    Regret regret: RegretRow,
    Values values: ValueRow,
    Gains gains: GainRow,
    Forecasts forecasts: ForecastRow,
    Unserved unserved: UnservedRow,
    Retail retail: RetailRow,
    Segments segments: SegmentRow,
    Observed observed: ObservedRow,
    Blocks blocks: BlockRow
}

#[cfg(feature = "python")]
impl TableName {
    pub(crate) fn text_columns(self) -> impl Iterator<Item = &'static str> {
        self.columns()
            .iter()
            .zip(self.kinds())
            .filter(|(_, kind)| **kind == Kind::Text)
            .map(|(column, _)| *column)
    }
}
