//! One hour's equilibrium, by repeating two steps: find each firm's effect on prices, and clear the market
//! with every firm offering its marginal cost plus that effect times its output.

use super::sensitivity::Sensitivities;
use super::{Concept, HourlyOffers};
use crate::bidding::action::{UnitCost, UnitOffer, rising, unit_costs};
use crate::bidding::morning::{Firm, Market};
use crate::error::Result;
use crate::market::curve::Curve;
use crate::market::energy::Bid;
use crate::market::energy::residual::Residual;
use crate::market::mitigation::Hour;
use crate::units::{BusId, Mw, Price};

/// As shares of all that is traded: the step over which a slope is smoothed, and that over which it is exact.
const WIDE_STEP: f64 = 0.05;
const NARROW_STEP: f64 = 5e-4;
/// It has settled once no output moves by more than this share of all that is traded.
const SETTLED: f64 = 2e-6;
const MOST_ROUNDS: usize = 60;
/// An exact slope is flat below this share of the smoothed one, and is a jump in price above its inverse.
const LEAST_SHARE_OF_SMOOTHED: f64 = 0.02;
/// A Cournot firm offers this share less than its output. Where that output ends on a step of the others' offers,
/// the higher of the two prices is then the one that clears.
const SLIVER: f64 = 1e-6;
/// Paid as bid, a firm asks this share less than the price that it expects, to be sure to sell.
const UNDERCUT: f64 = 1e-5;

/// A firm, with its units and stores by the position of their bus among its own buses.
struct Player<'a> {
    slots: &'a [usize],
    costs: Vec<UnitCost<'a>>,
    buses: Vec<BusId>,
    places: Vec<usize>,
    /// By bus: what its stores inject, and what it has sold forward.
    stored_mw: Vec<Mw>,
    forward_mw: Vec<Mw>,
}

/// Where the search stands.
#[derive(Clone)]
struct State {
    /// By firm.
    sensitivities: Vec<Sensitivities>,
    /// By firm and unit.
    outputs: Vec<Vec<Mw>>,
    lmp: Vec<Price>,
}

pub(super) struct HourlyGame<'a> {
    concept: Concept,
    market: Hour<'a>,
    pays_as_bid: bool,
    offer_cap: Price,
    players: Vec<Player<'a>>,
    /// The bids of all but these firms' units.
    others: Vec<(BusId, &'a Bid)>,
}

impl<'a> HourlyGame<'a> {
    pub(super) fn new(market: &'a Market, concept: Concept, firms: &[Firm<'a>], hour: usize) -> Result<Self> {
        let bids = market.hour(hour);
        let player = |firm: &Firm<'a>| {
            let stores: Vec<usize> =
                firm.own.stores.iter().map(|&store| market.slot_of_store(store)).collect();
            let mut buses: Vec<BusId> =
                firm.own.units.iter().chain(&stores).map(|&slot| bids.bids[slot].bus).collect();
            buses.sort();
            buses.dedup();
            let place = |slot: usize| buses.partition_point(|&bus| bus < bids.bids[slot].bus);
            let (mut stored_mw, mut forward_mw) = (vec![Mw(0.0); buses.len()], vec![Mw(0.0); buses.len()]);
            stores.iter().for_each(|&slot| stored_mw[place(slot)] += bids.bids[slot].bid.fixed);
            for (&slot, mw) in firm.own.units.iter().zip(market.forward_mw(hour, &firm.own.units)?) {
                forward_mw[place(slot)] += mw;
            }
            let places = firm.own.units.iter().map(|&slot| place(slot)).collect();
            Ok(Player {
                slots: &firm.own.units,
                costs: unit_costs(firm.view, hour),
                buses,
                places,
                stored_mw,
                forward_mw,
            })
        };
        let players: Vec<Player> = firms.iter().map(player).collect::<Result<_>>()?;
        let is_other = |slot: &usize| players.iter().all(|player| !player.slots.contains(slot));
        let others = (0..bids.bids.len())
            .filter(is_other)
            .map(|slot| (bids.bids[slot].bus, bids.bids[slot].bid))
            .collect();
        Ok(Self {
            concept,
            market: bids,
            pays_as_bid: market.pays_as_bid,
            offer_cap: firms[0].view.offer_cap,
            players,
            others,
        })
    }

    /// A smoothed slope always leads somewhere. From there the exact one is tried, and kept if it settles on a slope.
    pub(super) fn solve(&self) -> Result<HourlyOffers> {
        let at_cost: Vec<Vec<Curve>> = self
            .players
            .iter()
            .map(|own| own.costs.iter().map(|(cost, _)| self.within_limits(cost)).collect())
            .collect();
        let mut market = self.residual(Vec::new());
        let competitive =
            self.clear(&mut market, &at_cost, vec![Sensitivities::default(); self.players.len()])?;
        let sold = competitive.outputs.iter().flatten().map(|mw| mw.0.abs());
        let of_others = self.others.iter().map(|(bus, bid)| bid.at(competitive.lmp[bus.0]).0.abs());
        let traded = Mw(sold.chain(of_others).sum::<f64>() / 2.0);
        let has_slope = self.others.iter().any(|(_, bid)| bid.curve.mw().0 > 0.0)
            || (self.concept == Concept::SupplyFunction && self.players.len() > 1);
        if !has_slope || traded.0 <= 0.0 || self.players.iter().all(|player| player.slots.is_empty()) {
            return Ok((
                at_cost
                    .into_iter()
                    .map(|curves| curves.into_iter().map(UnitOffer::whole).collect())
                    .collect(),
                has_slope,
            ));
        }
        let (smoothed, _) = self.iterate(&mut market, competitive, traded, WIDE_STEP)?;
        let (exact, has_settled) = self.iterate(&mut market, smoothed.clone(), traded, NARROW_STEP)?;
        let mut pairs = exact
            .sensitivities
            .iter()
            .zip(&smoothed.sensitivities)
            .flat_map(|(one, other)| one.diagonal().zip(other.diagonal()));
        let is_on_slope = pairs.all(|(exact, smoothed)| {
            exact >= LEAST_SHARE_OF_SMOOTHED * smoothed && exact * LEAST_SHARE_OF_SMOOTHED <= smoothed
        });
        let state = if has_settled && is_on_slope { &exact } else { &smoothed };
        Ok(((0..self.players.len()).map(|player| self.offers(player, state)).collect(), true))
    }

    /// Also says whether it settled. Steps shrink after the first few, so that a slope that flips between two values comes to their mean.
    fn iterate(
        &self,
        market: &mut Residual,
        mut state: State,
        traded: Mw,
        step: f64,
    ) -> Result<(State, bool)> {
        const FULL_STEPS: f64 = 12.0;

        let mut calm_rounds = 0;
        for round in 0..MOST_ROUNDS {
            let share = (FULL_STEPS / (round + 1) as f64).min(1.0).powi(2);
            let measured = self.sensitivities(&state, traded * step)?;
            state.sensitivities =
                state.sensitivities.iter().zip(&measured).map(|(own, new)| own.toward(new, share)).collect();
            let curves: Vec<_> =
                (0..self.players.len()).map(|player| self.supply_functions(player, &state, true)).collect();
            let next = self.clear(market, &curves, state.sensitivities.clone())?;
            let moves = next.outputs.iter().flatten().zip(state.outputs.iter().flatten());
            let is_calm =
                moves.into_iter().all(|(now, before)| (*now - *before).0.abs() <= SETTLED * traded.0);
            // Like firms may keep their outputs while their slopes and the price still move.
            let is_calm = is_calm
                && next
                    .lmp
                    .iter()
                    .zip(&state.lmp)
                    .all(|(now, before)| (*now - *before).0.abs() <= 10.0 * SETTLED * now.0.abs());
            (state, calm_rounds) = (next, if is_calm { calm_rounds + 1 } else { 0 });
            if calm_rounds == 2 {
                return Ok((state, true));
            }
        }
        Ok((state, false))
    }

    fn residual<'b>(&'b self, more: Vec<(BusId, &'b Bid)>) -> Residual<'b> {
        Residual::new(
            self.market.topology,
            self.market.limits,
            self.others.iter().copied().chain(more).collect(),
        )
    }

    fn within_limits(&self, curve: &Curve) -> Curve {
        curve.clamped(self.market.limits.floor, self.offer_cap)
    }

    fn bids(&self, player: usize, curves: &[Curve]) -> Vec<(BusId, Bid)> {
        let bid = |(&slot, curve): (&usize, &Curve)| {
            let order = &self.market.bids[slot];
            (order.bus, order.reference.map_or(order.bid, |(_, at_cost)| at_cost).producing(curve))
        };
        self.players[player].slots.iter().zip(curves).map(bid).collect()
    }

    fn clear(
        &self,
        market: &mut Residual,
        curves: &[Vec<Curve>],
        sensitivities: Vec<Sensitivities>,
    ) -> Result<State> {
        let bids: Vec<(BusId, Bid)> =
            (0..curves.len()).flat_map(|player| self.bids(player, &curves[player])).collect();
        let sales = market.clear(&bids.iter().map(|(bus, bid)| (*bus, bid)).collect::<Vec<_>>())?;
        let mut sold = sales.sold.into_iter();
        let outputs =
            self.players.iter().map(|player| sold.by_ref().take(player.slots.len()).collect()).collect();
        Ok(State { sensitivities, outputs, lmp: sales.lmp })
    }

    /// What a firm's units produce at each of its buses.
    fn output_by_bus(&self, player: usize, state: &State) -> Vec<Mw> {
        let mut by_bus = vec![Mw(0.0); self.players[player].buses.len()];
        self.players[player]
            .places
            .iter()
            .zip(&state.outputs[player])
            .for_each(|(&place, &mw)| by_bus[place] += mw);
        by_bus
    }

    fn sensitivities(&self, state: &State, width: Mw) -> Result<Vec<Sensitivities>> {
        let players = 0..self.players.len();
        if self.concept == Concept::Cournot {
            let mut buses: Vec<BusId> = self.players.iter().flat_map(|player| player.buses.clone()).collect();
            buses.sort();
            buses.dedup();
            let places = |player: usize| -> Vec<usize> {
                self.players[player].buses.iter().map(|own| buses.partition_point(|bus| bus < own)).collect()
            };
            let mut held = vec![Mw(0.0); buses.len()];
            for player in players.clone() {
                places(player)
                    .into_iter()
                    .zip(self.output_by_bus(player, state))
                    .for_each(|(place, mw)| held[place] += mw);
            }
            let all = Sensitivities::measure(&mut self.residual(Vec::new()), &buses, &held, width)?;
            return Ok(players.map(|player| all.among(&places(player))).collect());
        }
        let bids: Vec<_> = players
            .clone()
            .map(|player| self.bids(player, &self.supply_functions(player, state, false)))
            .collect();
        let measure = |player: usize| {
            let rivals =
                bids.iter().enumerate().filter(|&(other, _)| other != player).flat_map(|(_, bids)| bids);
            let mut rest = self.residual(rivals.map(|(bus, bid)| (*bus, bid)).collect());
            Sensitivities::measure(
                &mut rest,
                &self.players[player].buses,
                &self.output_by_bus(player, state),
                width,
            )
        };
        players.map(measure).collect()
    }

    /// A firm's marginal cost plus its effect on its own revenue, for each price area in which it has units, with its output in
    /// the others as it stands. Those move too, so the curves of a step toward the equilibrium are `damped`: steeper, through the same point.
    fn supply_functions(&self, player: usize, state: &State, damped: bool) -> Vec<Curve> {
        let (own, sensitivities) = (&self.players[player], &state.sensitivities[player]);
        let (areas, outputs) = (sensitivities.areas(), self.output_by_bus(player, state));
        let exposed = |bus: usize| (outputs[bus] + own.stored_mw[bus] - own.forward_mw[bus]).0;
        let mut curves: Vec<Curve> = own.costs.iter().map(|(cost, _)| self.within_limits(cost)).collect();
        let firsts = || (0..areas.len()).filter(|&bus| areas[bus] == bus);
        for area in firsts() {
            let units: Vec<usize> =
                (0..own.costs.len()).filter(|&unit| areas[own.places[unit]] == area).collect();
            let output: f64 = units.iter().map(|&unit| state.outputs[player][unit].0.max(0.0)).sum();
            let effect: f64 =
                (0..areas.len()).map(|bus| sensitivities.at(area, areas[bus]) * exposed(bus)).sum();
            let slope = if damped {
                firsts().map(|other| sensitivities.at(area, other).abs()).sum()
            } else {
                sensitivities.at(area, area)
            };
            let costs: Vec<UnitCost> = units.iter().map(|&unit| own.costs[unit]).collect();
            for (unit, curve) in units.into_iter().zip(rising(&costs, Price(effect - slope * output), slope))
            {
                curves[unit] = self.within_limits(&curve);
            }
        }
        curves
    }

    fn offers(&self, player: usize, state: &State) -> Vec<UnitOffer> {
        let own = &self.players[player];
        let offer = |(unit, curve): (usize, Curve)| {
            let (cost, available) = own.costs[unit];
            let mut offer = UnitOffer::whole(curve);
            if self.concept == Concept::Cournot {
                let share = if available.0 > 0.0 { state.outputs[player][unit].0 / available.0 } else { 1.0 };
                let share = if share > 1.0 - SLIVER { 1.0 } else { share.max(0.0) * (1.0 - SLIVER) };
                offer = UnitOffer { curve: self.within_limits(cost), share };
            }
            if self.pays_as_bid {
                let price = state.lmp[own.buses[own.places[unit]].0];
                let least = (price - Price(UNDERCUT * price.0.abs()))
                    .max(self.market.limits.floor)
                    .min(self.offer_cap);
                offer.curve = offer.curve.clamped(least, self.offer_cap);
            }
            offer
        };
        self.supply_functions(player, state, false).into_iter().enumerate().map(offer).collect()
    }
}
