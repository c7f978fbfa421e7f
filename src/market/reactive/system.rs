//! One hour's network as the market sees it. The voltages at the sites, the buses with suppliers,
//! are chosen; the power flow then gives the reactive power that each site must supply.

use std::sync::Arc;

use super::islands::{NO_POWER, balance, live_islands};
use super::{Breach, Moment, Supplier};
use crate::grid::ac::{Admittances, Complex, Divergence, Equations, Role};
use crate::units::BusId;

/// Passing a limit by less, per unit of voltage or as a share of a rating, is rounding.
pub(super) const WITHIN_LIMIT: f64 = 2e-8;
/// A site that is out of balance by less, in MVAr, is in balance.
pub(super) const IN_BALANCE: f64 = 1e-5;
/// Where something must give, a site's voltage counts this many times any other limit.
const SITE_WEIGHT: f64 = 20.0;
/// And a missing MVAr counts as this much voltage, so that it is the last thing to give.
pub(super) const IMBALANCE_WEIGHT: f64 = 10.0;
/// The last of a violation can cost any sum to remove, so this share more than the least is let pass.
const LENIENCE: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Gauge {
    Voltage {
        bus: usize,
        site: Option<usize>,
    },
    /// The power into one of the admittances' ends, as a share of this rating.
    Loading {
        end: usize,
        rating: f64,
    },
}

/// Bounds on the magnitude that a gauge shows.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub gauge: Gauge,
    stated: (f64, f64),
    /// Wider than the stated bounds where those cannot be kept.
    pub bounds: (f64, f64),
}

impl Limit {
    pub(super) fn weight(&self) -> f64 {
        if matches!(self.gauge, Gauge::Voltage { site: Some(_), .. }) { SITE_WEIGHT } else { 1.0 }
    }
}

/// How far a value lies outside its bounds: positive above, negative below, and 0 within `rounding`.
pub(super) fn outside(value: f64, (least, most): (f64, f64), rounding: f64) -> f64 {
    Some(value - value.min(most).max(least)).filter(|excess| excess.abs() > rounding).unwrap_or(0.0)
}

/// A solution of the power flow.
#[derive(Clone)]
pub(super) struct Point {
    pub voltages: Vec<Complex>,
    /// What each site must supply, in MVAr.
    pub needs: Vec<f64>,
    /// Each limit's gauge. A voltage is given by its magnitude.
    pub readings: Vec<Complex>,
}

/// How a point's needs and readings change per unit of each site's voltage.
pub(super) struct Tangent {
    pub needs: Vec<Vec<f64>>,
    pub readings: Vec<Vec<Complex>>,
}

pub(super) struct System {
    /// Those on a dead island offer nothing.
    pub suppliers: Vec<Supplier>,
    /// Each supplier's site, unless its island is dead.
    pub site_of: Vec<Option<usize>>,
    /// Each site's bus.
    pub sites: Vec<usize>,
    pub limits: Vec<Limit>,
    /// The least and greatest shortfall that is let pass at each site, in MVAr.
    pub forgiven: Vec<(f64, f64)>,
    pub equations: Equations,
    base_mva: f64,
    /// Buses with load on an island without a supplier, and that load per unit.
    unsupplied: Vec<(Breach, f64)>,
}

impl System {
    pub(super) fn new(moment: &Moment) -> Self {
        let (topology, network) = (moment.topology, moment.topology.network());
        let mut injections: Vec<Complex> = moment.withdrawals.iter().map(|withdrawal| -withdrawal).collect();
        moment.suppliers.iter().for_each(|supplier| injections[supplier.bus.0] += supplier.mw);
        let live = live_islands(moment);
        let is_live = |bus: BusId| live[topology.island(bus)];

        let mut sites: Vec<usize> = moment
            .suppliers
            .iter()
            .filter(|supplier| is_live(supplier.bus))
            .map(|supplier| supplier.bus.0)
            .collect();
        sites.sort_by_key(|&bus| network.buses[bus].number);
        sites.dedup();
        let mut site_at = vec![None; injections.len()];
        sites.iter().enumerate().for_each(|(site, &bus)| site_at[bus] = Some(site));
        let role = |bus: BusId| match site_at[bus.0] {
            Some(_) => Role::Holds,
            None if is_live(bus) => Role::Follows,
            None => Role::Dead,
        };

        let admittances = Arc::new(Admittances::new(network, topology.closed()));
        let voltages = network.bus_ids().filter(|&bus| is_live(bus)).map(|BusId(bus)| {
            (Gauge::Voltage { bus, site: site_at[bus] }, network.buses[bus].voltage_limits)
        });
        let loadings = admittances.ends.iter().enumerate().filter_map(|(index, end)| {
            let rating = network.branches[end.branch].rating_mva;
            (rating.is_finite() && is_live(BusId(end.bus)))
                .then_some((Gauge::Loading { end: index, rating }, (f64::NEG_INFINITY, 1.0)))
        });
        let limits =
            voltages.chain(loadings).map(|(gauge, stated)| Limit { gauge, stated, bounds: stated }).collect();
        let unsupplied =
            network.bus_ids().filter(|&bus| !is_live(bus) && injections[bus.0].norm() > NO_POWER);
        let unsupplied = unsupplied
            .map(|bus| (Breach::NoSupplier(bus), injections[bus.0].norm() / network.base_mva))
            .collect();
        let balances = (0..live.len())
            .filter(|&island| live[island])
            .filter_map(|island| balance(moment, island))
            .collect();

        let mut suppliers = moment.suppliers.clone();
        suppliers
            .iter_mut()
            .filter(|supplier| !is_live(supplier.bus))
            .for_each(|supplier| supplier.capability.offered = 0.0);
        Self {
            site_of: suppliers.iter().map(|supplier| site_at[supplier.bus.0]).collect(),
            suppliers,
            forgiven: vec![(0.0, 0.0); sites.len()],
            sites,
            limits,
            equations: Equations::new(
                admittances,
                injections,
                network.bus_ids().map(role).collect(),
                balances,
            ),
            base_mva: network.base_mva,
            unsupplied,
        }
    }

    /// The power flow with each site held at the magnitude that it has in `voltages`.
    pub(super) fn point(&self, mut voltages: Vec<Complex>) -> Result<Point, Divergence> {
        self.equations.solve(&mut voltages)?;
        let reading = |limit: &Limit| match limit.gauge {
            Gauge::Voltage { bus, .. } => magnitude(voltages[bus]).into(),
            Gauge::Loading { end, rating } => self.equations.admittances.ends[end].power(&voltages) / rating,
        };
        Ok(Point {
            needs: self.sites.iter().map(|&bus| self.equations.missing(bus, &voltages).im).collect(),
            readings: self.limits.iter().map(reading).collect(),
            voltages,
        })
    }

    /// The power flow with the sites at other magnitudes.
    pub(super) fn moved(&self, from: &Point, magnitudes: impl IntoIterator<Item = f64>) -> Option<Point> {
        let mut voltages = from.voltages.clone();
        for (&bus, target) in self.sites.iter().zip(magnitudes) {
            voltages[bus] *= target / magnitude(from.voltages[bus]);
        }
        self.point(voltages).ok()
    }

    pub(super) fn magnitudes(&self, point: &Point) -> Vec<f64> {
        self.sites.iter().map(|&bus| magnitude(point.voltages[bus])).collect()
    }

    /// `None` at the point of collapse.
    pub(super) fn tangent(&self, point: &Point) -> Option<Tangent> {
        let (admittances, voltages) = (&self.equations.admittances, &point.voltages);
        let changes = self.equations.sensitivities(voltages, &self.sites)?;
        let need = |&bus: &usize| {
            changes.iter().map(|change| admittances.power_change(bus, voltages, change).im).collect()
        };
        let reading = |(limit, reading): (&Limit, &Complex)| {
            let slope = |change: &Vec<Complex>| match limit.gauge {
                Gauge::Voltage { bus, .. } => ((change[bus] * voltages[bus].conj()).re / reading.re).into(),
                Gauge::Loading { end, rating } => {
                    admittances.ends[end].power_change(voltages, change) / rating
                }
            };
            changes.iter().map(slope).collect()
        };
        Some(Tangent {
            needs: self.sites.iter().map(need).collect(),
            readings: self.limits.iter().zip(&point.readings).map(reading).collect(),
        })
    }

    /// The suppliers' outputs, summed by site.
    pub(super) fn supplies(&self, mvar: &[f64]) -> Vec<f64> {
        let mut supplies = vec![0.0; self.sites.len()];
        for (site, mvar) in self.site_of.iter().zip(mvar) {
            site.iter().for_each(|&site| supplies[site] += mvar);
        }
        supplies
    }

    /// Each supplier's active output, with its share of what its bus must add.
    pub(super) fn active_outputs(&self, point: &Point) -> Vec<f64> {
        let at = |bus: BusId| self.suppliers.iter().filter(move |supplier| supplier.bus == bus);
        let output = |supplier: &Supplier| {
            let bus = supplier.bus;
            if !self
                .equations
                .balances
                .iter()
                .flat_map(|balance| &balance.shares)
                .any(|share| share.0 == bus.0)
            {
                return supplier.mw;
            }
            let weights: [fn(&Supplier) -> f64; 3] =
                [|unit| unit.mw.max(0.0), |unit| unit.max_mw.max(0.0), |_| 1.0];
            let share = weights.iter().find_map(|weight| {
                Some(weight(supplier) / at(bus).map(weight).sum::<f64>()).filter(|share| share.is_finite())
            });
            supplier.mw + share.unwrap_or(0.0) * self.equations.missing(bus.0, &point.voltages).re
        };
        self.suppliers.iter().map(output).collect()
    }

    fn shortfalls(&self, point: &Point, mvar: &[f64]) -> Vec<f64> {
        point.needs.iter().zip(self.supplies(mvar)).map(|(need, supply)| need - supply).collect()
    }

    /// The weighted sum of all that passes what is let pass.
    pub(super) fn excess(&self, point: &Point, mvar: &[f64]) -> f64 {
        let limits = self.limits.iter().zip(&point.readings);
        let limits = limits.map(|(limit, &reading)| {
            limit.weight() * outside(magnitude(reading), limit.bounds, WITHIN_LIMIT).abs()
        });
        let sites = self.shortfalls(point, mvar).into_iter().zip(&self.forgiven);
        limits
            .chain(sites.map(|(shortfall, &forgiven)| {
                IMBALANCE_WEIGHT * outside(shortfall, forgiven, IN_BALANCE).abs()
            }))
            .sum()
    }

    /// From now on lets pass whatever these outputs violate, and no more.
    pub(super) fn ease(&mut self, point: &Point, mvar: &[f64]) {
        let widened = |(least, most): (f64, f64), value: f64, rounding: f64| {
            let excess = outside(value, (least, most), rounding) * (1.0 + LENIENCE);
            (least + excess.min(0.0), most + excess.max(0.0))
        };
        for (limit, &reading) in self.limits.iter_mut().zip(&point.readings) {
            limit.bounds = widened(limit.stated, magnitude(reading), WITHIN_LIMIT);
        }
        self.forgiven = self
            .shortfalls(point, mvar)
            .into_iter()
            .map(|shortfall| widened((0.0, 0.0), shortfall, IN_BALANCE))
            .collect();
    }

    /// Each stated limit that is passed, and by how much.
    pub(super) fn breaches(&self, point: &Point, mvar: &[f64]) -> Vec<(Breach, f64)> {
        let mut breaches = self.unsupplied.clone();
        for (limit, &reading) in self.limits.iter().zip(&point.readings) {
            let excess = outside(magnitude(reading), limit.stated, WITHIN_LIMIT);
            let breach = match limit.gauge {
                _ if excess == 0.0 => continue,
                Gauge::Voltage { bus, .. } if excess < 0.0 => Breach::LowVoltage(BusId(bus)),
                Gauge::Voltage { bus, .. } => Breach::HighVoltage(BusId(bus)),
                Gauge::Loading { end, .. } => Breach::Overload(self.equations.admittances.ends[end].branch),
            };
            // A branch counts once, at its worse end.
            match breaches.last_mut().filter(|(last, _)| *last == breach) {
                Some((_, size)) => *size = size.max(excess),
                None => breaches.push((breach, excess.abs())),
            }
        }
        let sites = self
            .sites
            .iter()
            .zip(self.shortfalls(point, mvar))
            .filter(|(_, shortfall)| shortfall.abs() > IN_BALANCE);
        breaches.extend(
            sites.map(|(&bus, shortfall)| (Breach::Imbalance(BusId(bus)), shortfall.abs() / self.base_mva)),
        );
        breaches
    }
}

/// Without the guard against overflow that makes `norm` slow.
pub(super) fn magnitude(value: Complex) -> f64 {
    value.norm_sqr().sqrt()
}
