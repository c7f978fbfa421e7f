//! One type for each table of a run. A field is a column; `docs/tables.md` gives their meanings.

use std::sync::Arc;

use super::row::row;
use crate::market::concentration::LoadValue;
use crate::units::Market;

row! {
    /// The price at a bus in an hour, and its two parts.
    PriceRow { day: u32, hour: u32, time: Arc<str>, market: Market, bus: u32, lmp: f64, energy: f64, congestion: f64 } minutes
}
row! {
    /// An actor's whole injection at a bus in an hour.
    DispatchRow { day: u32, hour: u32, time: Arc<str>, market: Market, actor: Arc<str>, kind: &'static str, owner: Arc<str>, bus: u32, mw: f64 } minutes
}
row! {
    /// The flow on a branch or a DC link in an hour.
    FlowRow { day: u32, hour: u32, time: Arc<str>, market: Market, branch: Arc<str>, from_bus: u32, to_bus: u32, mw: f64, limit_mw: Option<f64>, shadow_price: f64 } minutes
}
row! {
    /// A day's payment for one item from one account to another.
    LedgerRow { day: u32, payer: Arc<str>, payee: Arc<str>, item: &'static str, amount: f64 }
}
row! {
    /// An actor's net receipts in the ledger, less its true cost.
    ProfitRow { day: u32, actor: Arc<str>, kind: &'static str, revenue: f64, cost: f64, profit: f64; owner: Arc<str>; is_producer: bool; is_load: bool }
}
row! {
    /// How far a generator's offer stood from its true cost and capacity.
    BidRow { day: u32, actor: Arc<str>, firm: Arc<str>, strategy: Arc<str>, markup: Option<f64>, withheld_mw: f64 }
}
row! {
    /// The concentration of a market on a day, by firm or by coalition.
    ConcentrationRow { day: u32, market: &'static str, basis: &'static str, hhi: Option<f64>, top_share: Option<f64>, cr4: Option<f64>, rsi_min: Option<f64>, pivotal_hours: u32, lerner: Option<f64>, hhi_lower: Option<f64>, hhi_upper: Option<f64>, excess_payment: f64, welfare_loss: Option<f64>; load_value: LoadValue; other_buyers: f64 }
}
row! {
    /// A consumer's day in one programme.
    ConsumerRow { day: u32, consumer: Arc<str>, programme: &'static str, temperature_c: f64, for_temperature: f64, for_equipment: f64, for_overlap: f64, for_inattention: f64, committed_mw: f64, available_mw: f64, delivered_mwh: f64, called_mwh: f64 }
}
row! {
    /// A unit's reactive output and pay in an hour.
    ReactiveRow { day: u32, hour: u32, time: Arc<str>, unit: Arc<str>, region: &'static str, q_mvar: f64, vm: Option<f64>, payment: f64, net_surplus: f64, mw: f64 } minutes
}
row! {
    /// An hour of the reactive market: its payment, its prices and its quality indices.
    ReactiveHourRow { day: u32, hour: u32, time: Arc<str>, total_payment: f64, violation: f64, availability: f64, absorb: f64, inject: f64, opportunity: f64, upr: f64, mpr: f64, ppnr: f64, nsdr: f64, gsr: f64, rwcl: f64, crlo: f64, ngo: f64, loss_mw: Option<f64>, expected_payment: Option<f64>, covered_probability: Option<f64>, cause: Option<Arc<str>> } minutes
}
row! {
    /// A seller's offer and award in a capacity auction.
    CapacityRow { day: u32, seller: Arc<str>, offer_price: f64, offered_mw: f64, awarded_mw: f64, price: f64, reason: Option<&'static str> }
}
row! {
    /// A capacity auction, and the adequacy of what it bought.
    AuctionRow { day: u32, required_mw: f64, shortfall_mw: f64, cleared_mw: f64, price: f64, daily_payment: f64, lole_days: f64, lole_days_standard_error: f64, eens_mwh: f64, eens_mwh_standard_error: f64, target_met: Option<bool>, settled: bool }
}
row! {
    /// A retailer's decision for a capacity auction, and what it expects of it each day.
    IncentiveRow { day: u32, retailer: Arc<str>, incentive_dr: f64, incentive_ee: f64, generation_mw: f64, objective: f64, expected_profit: f64, cvar: f64 }
}
row! {
    /// Whether a unit is on in an hour, with its output and its reserve.
    CommitmentRow { day: u32, hour: u32, time: Arc<str>, market: Market, unit: Arc<str>, on: u32, mw: f64, reserve_mw: f64 } minutes
}
row! {
    /// How near to the cheapest a search for a commitment is known to have come.
    GapRow { day: u32, hour: u32, market: Market, stage: &'static str, cost: f64, lower_bound: f64, gap: f64, at_node_limit: bool }
}
row! {
    /// An hour's spinning reserve and its price.
    ReserveRow { day: u32, hour: u32, time: Arc<str>, market: Market, required_mw: f64, held_mw: f64, price: f64 } minutes
}
row! {
    /// What a store that the ISO schedules does in an hour.
    StorageRow { day: u32, hour: u32, time: Arc<str>, market: Market, storage: Arc<str>, charge_mw: f64, discharge_mw: f64, stored_mwh: f64 } minutes
}
row! {
    /// What a generator really produced, burnt and emitted in a day.
    ProductionRow { day: u32, unit: Arc<str>, firm: Arc<str>, fuel: Option<Arc<str>>, mwh: f64, curtailed_mwh: f64, starts: u32, fuel_used: f64, emissions_t: f64 }
}
row! {
    /// The trade over a border between two zones in an hour.
    TransferRow { day: u32, hour: u32, time: Arc<str>, market: Market, from_zone: Arc<str>, to_zone: Arc<str>, mw: f64, limit_mw: Option<f64> } minutes
}
row! {
    /// A generator's day-ahead offer in an hour in which that is not true cost, before any mitigation.
    OfferRow { day: u32, hour: u32, time: Arc<str>, actor: Arc<str>, offered_mw: f64, first_price: Option<f64>, last_price: Option<f64> } minutes
}
row! {
    /// What a strategy chose in a market on a day, what that earned, and whether it has settled.
    ActionRow { day: u32, firm: Arc<str>, market: &'static str, strategy: Arc<str>, action: Option<u32>, level: Option<f64>, slope: Option<f64>, withhold: Option<f64>, probability: Option<f64>, profit: f64, competitive_profit: f64, settled_since: Option<u32>, least_price: Option<f64>, output_slope: Option<f64> }
}
row! {
    /// One seller's place in a market on a day.
    SellerRow { day: u32, market: &'static str, basis: &'static str, seller: Arc<str>, capacity_share: Option<f64>, output_share: Option<f64>, rsi_min: Option<f64>, pivotal_hours: u32; output: f64 }
}
row! {
    /// The three-supplier test on a branch that binds in an hour.
    LocalPowerRow { day: u32, hour: u32, time: Arc<str>, market: Market, basis: &'static str, branch: u32, from_bus: u32, to_bus: u32, needed_mw: f64, supply_mw: f64, suppliers: Arc<str>, rsi_1: Option<f64>, rsi_3: Option<f64>, jointly_pivotal: bool } minutes
}
row! {
    /// An offer that the ISO lowered in an hour.
    MitigationRow { day: u32, hour: u32, time: Arc<str>, market: Market, unit: Arc<str>, firm: Arc<str>, rule: &'static str, offered_price: Option<f64>, mitigated_price: Option<f64>, restored_mw: f64 } minutes
}
row! {
    /// The share of a block order that is accepted, and what that gains at the day-ahead prices.
    BlockRow { day: u32, block: Arc<str>, ratio: f64, surplus: f64 }
}

impl BlockRow {
    /// `gain` is what the block would gain if it were accepted in full.
    pub(crate) fn new(day: u32, block: Arc<str>, ratio: f64, gain: f64) -> Self {
        Self { day, block, ratio, surplus: if ratio > 0.0 { ratio * gain } else { 0.0 } }
    }
}
