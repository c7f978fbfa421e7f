//! One row of an order book: its bus, side, price, quantity and actor.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::market::concentration::SMALL_SELLERS;
use crate::market::energy::PriceLimits;
use crate::scenario::input::range::{ANY, BUS_NUMBER, NOT_NEGATIVE};
use crate::scenario::input::table::{Row, Table, number};
use crate::scenario::order_book::{SMALL_BUYERS, Trader};
use crate::scenario::sections::{Context, bus_names};
use crate::units::BusId;

pub(super) const COLUMNS: [&str; 10] =
    ["time", "side", "price", "mw", "bus", "actor", "block", "min_ratio", "parent", "exclusive"];
pub(super) const REQUIRED_COLUMNS: usize = 4;

pub(super) struct Order {
    pub trader: usize,
    pub bus: BusId,
    pub sells: bool,
    /// Negative to buy.
    pub mw: f64,
    pub price: f64,
}

pub(super) struct Reader<'a> {
    limits: PriceLimits,
    /// In the order in which the file names them.
    pub traders: Vec<Trader>,
    trader_positions: BTreeMap<&'a str, usize>,
    buses: BTreeMap<Option<&'a str>, BusId>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(table: &'a Table, limits: PriceLimits, context: &mut Context) -> Result<Self> {
        table.warn_of_lookalikes("actor", "actors");
        table.warn_of_lookalikes("block", "blocks");
        table.warn_of_lookalikes("exclusive", "exclusive groups");
        let (first, buses) = (table.row(0), &mut context.network.buses);
        match first.text("bus") {
            _ if buses.len() > 1 => table.require(&["bus"])?,
            // Without a `[network]` there is one bus, which the book may call what it likes.
            Some(_) if context.has_network => {}
            Some(text) if number::is_plain(text) => buses[0].number = first.whole("bus", BUS_NUMBER)?,
            name => buses[0].name = name.map(str::to_owned).or(buses[0].name.take()),
        }
        Ok(Self { limits, traders: Vec::new(), trader_positions: BTreeMap::new(), buses: BTreeMap::new() })
    }

    pub(super) fn read(&mut self, row: Row<'a>, context: &mut Context) -> Result<Order> {
        let bus = self.bus(row, context)?;
        let sells = match row.text("side") {
            Some(side) if side.eq_ignore_ascii_case("sell") => true,
            Some(side) if side.eq_ignore_ascii_case("buy") => false,
            _ => return Err(row.refusal("side", "expected \"sell\" or \"buy\"")),
        };
        let (price, PriceLimits { floor, cap }) = (row.required("price", ANY)?, self.limits);
        if !(floor.0..=cap.0).contains(&price) {
            return Err(row.refusal(
                "price",
                format_args!(
                    "expected a price from {} to {}, which are market.day_ahead.price_floor and price_cap",
                    floor.0, cap.0
                ),
            ));
        }
        let mw = row.required("mw", NOT_NEGATIVE)?;
        if row.text("block").is_none() {
            check_simple(row)?;
        }
        let trader = self.trader(row, sells, context)?;
        Ok(Order { trader, bus, sells, mw: if sells { mw } else { -mw }, price })
    }

    fn bus(&mut self, row: Row<'a>, context: &Context) -> Result<BusId> {
        let text = row.text("bus");
        if let Some(&bus) = self.buses.get(&text) {
            return Ok(bus);
        }
        let bus = match bus_names::read_bus(row, "bus", &context.network) {
            _ if text.is_none() && context.network.buses.len() == 1 => BusId(0),
            Err(_) if !context.has_network => {
                return Err(row.refusal(
                    "bus",
                    "that is a second bus, and the scenario has one; list the buses in network.buses",
                ));
            }
            found => found?,
        };
        Ok(*self.buses.entry(text).or_insert(bus))
    }

    fn trader(&mut self, row: Row<'a>, sells: bool, context: &mut Context) -> Result<usize> {
        let name = match row.text("actor") {
            Some(SMALL_SELLERS | SMALL_BUYERS) => {
                return Err(row.refusal("actor", "that name is kept for the orders without an actor"));
            }
            Some(_) => row.name("actor")?,
            None if sells => SMALL_SELLERS,
            None => SMALL_BUYERS,
        };
        let position = *self.trader_positions.entry(name).or_insert(self.traders.len());
        if position == self.traders.len() {
            context.claim(name, "an actor of the order book").map_err(|fault| row.refusal("actor", fault))?;
            self.traders.push(Trader { name: name.into(), sells });
        }
        self.traders[position].sells |= sells;
        Ok(position)
    }
}

/// Refuses what only a block can have. A least ratio of 0 is that of any simple order.
fn check_simple(row: Row) -> Result<()> {
    let has_least_ratio = row.number("min_ratio", ANY)?.is_some_and(|ratio| ratio != 0.0);
    let column = ["parent", "exclusive"].into_iter().find(|column| row.text(column).is_some());
    column.or(has_least_ratio.then_some("min_ratio")).map_or(Ok(()), |column| {
        Err(row.refusal(
            column,
            "only a block can have that; give the row a name under block, or leave this cell empty",
        ))
    })
}
