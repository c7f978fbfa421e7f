//! A retailer's consumers: their use, their response to incentives, and its four forced outage
//! rates (Khoshkerdar, Rastgou and Kharrati, 2025).

use super::retailer::Uncertainty;
use crate::grid::Reliability;
use crate::math::risk::Risk;
use crate::time::hourly_means;
use crate::units::{BusId, HOURS, Hourly};

/// A U-shaped curve of use against temperature, flat at 1 between `from_c` and `to_c`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Comfort {
    pub from_c: f64,
    pub to_c: f64,
    pub heating_per_c: f64,
    pub cooling_per_c: f64,
    pub coldest_c: f64,
    pub hottest_c: f64,
}

impl Comfort {
    pub(crate) const TYPICAL: Self = Self {
        from_c: 15.0,
        to_c: 22.0,
        heating_per_c: 0.02,
        cooling_per_c: 0.04,
        coldest_c: -5.0,
        hottest_c: 40.0,
    };

    pub(crate) fn usage(&self, celsius: f64) -> f64 {
        1.0 + self.heating_per_c * (self.from_c - celsius).max(0.0)
            + self.cooling_per_c * (celsius - self.to_c).max(0.0)
    }

    /// The temperature FOR of a day: how far its use passes that of a seasonally normal day.
    fn daily_outage_rate(&self, real: &[f64], normal: &Hourly<f64>) -> f64 {
        let total = |day: &[f64]| {
            let usage: Vec<f64> = day.iter().map(|&celsius| self.usage(celsius)).collect();
            hourly_means(&usage).iter().sum::<f64>()
        };
        (total(real) / total(normal) - 1.0).max(0.0)
    }

    /// The temperature FOR in planning: how far a shift raises the area under the curve.
    pub(crate) fn planning_outage_rate(&self, shift_c: f64) -> f64 {
        let integral = |celsius: f64| {
            celsius - self.heating_per_c * (self.from_c - celsius).max(0.0).powi(2) / 2.0
                + self.cooling_per_c * (celsius - self.to_c).max(0.0).powi(2) / 2.0
        };
        let area = |shift: f64| integral(self.hottest_c + shift) - integral(self.coldest_c + shift);
        (area(shift_c) / area(0.0) - 1.0).max(0.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Programme {
    DemandResponse,
    Efficiency,
}

impl Programme {
    pub(crate) const BOTH: [Self; 2] = [Self::DemandResponse, Self::Efficiency];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::DemandResponse => "dr",
            Self::Efficiency => "ee",
        }
    }
}

/// How far a consumer will go in one programme.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Willingness {
    pub max_mw: f64,
    pub cost: f64,
    pub elasticity: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Consumer {
    pub name: String,
    pub demand_mw: f64,
    pub dr: Option<Willingness>,
    pub ee: Option<Willingness>,
    pub comfort: Comfort,
    pub equipment_outage_rate: f64,
    pub inattention_rate: f64,
}

/// What a retailer offers and asks of all its consumers, with each uncertain factor at its mean.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms {
    pub incentive_dr: f64,
    pub incentive_ee: f64,
    pub retail_capacity_price: f64,
    pub behaviour: f64,
    pub penalty: f64,
    pub penalty_pass_through: f64,
    pub temperature_shift_c: f64,
    pub overlap_dr: f64,
    pub overlap_ee: f64,
}

impl Terms {
    pub(crate) fn incentive(&self, programme: Programme) -> f64 {
        match programme {
            Programme::DemandResponse => self.incentive_dr,
            Programme::Efficiency => self.incentive_ee,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SelfGeneration {
    pub max_mw: f64,
    pub cost_quadratic: f64,
    pub cost_linear: f64,
    pub reliability: Reliability,
}

impl SelfGeneration {
    /// The cost of an hour at this output in a run, and of a day in planning.
    pub(crate) fn cost(&self, mw: f64) -> f64 {
        (self.cost_quadratic * mw + self.cost_linear) * mw
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Retailer {
    pub name: String,
    pub bus: BusId,
    /// Without one, consumers pay the day-ahead price.
    pub energy_tariff: Option<f64>,
    pub call_price: f64,
    pub terms: Terms,
    pub uncertainty: Uncertainty,
    pub risk: Risk,
    pub self_generation: Option<SelfGeneration>,
    pub consumers: Vec<Consumer>,
}

/// A consumer's cut in one programme, and the forced outage rates that eat into it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Response {
    pub cut_mw: f64,
    pub temperature: f64,
    pub equipment: f64,
    pub overlap: f64,
    pub inattention: f64,
}

impl Response {
    /// The unforced capacity: what can be counted on.
    pub(crate) fn available_mw(&self) -> f64 {
        self.cut_mw * (1.0 - self.temperature - self.equipment - self.overlap - self.inattention).max(0.0)
    }
}

/// A consumer's day before any call, with a power for each interval.
#[derive(Clone, Debug, Default)]
pub(crate) struct Usage {
    pub mean_temperature_c: f64,
    pub dr: Response,
    pub ee: Response,
    /// What efficiency saves, and the load that is left.
    pub saved_mw: Vec<f64>,
    pub load_mw: Vec<f64>,
    /// What a call would cut from that load.
    pub responsive_mw: Vec<f64>,
}

impl Usage {
    /// The same day with another load, of which a call can cut no more than there is.
    pub(crate) fn with_load(self, load_mw: Vec<f64>) -> Self {
        let responsive_mw = load_mw.iter().map(|mw| mw.min(self.dr.available_mw())).collect();
        Self { load_mw, responsive_mw, ..self }
    }

    /// The day of a share of many like consumers.
    pub(crate) fn part(&self, share: f64) -> Self {
        let [dr, ee] = [self.dr, self.ee].map(|own| Response { cut_mw: share * own.cut_mw, ..own });
        let [saved_mw, load_mw, responsive_mw] = [&self.saved_mw, &self.load_mw, &self.responsive_mw]
            .map(|day| day.iter().map(|mw| share * mw).collect());
        Self { mean_temperature_c: self.mean_temperature_c, dr, ee, saved_mw, load_mw, responsive_mw }
    }
}

impl Consumer {
    /// A share of many like consumers, as one.
    pub(crate) fn part(&self, share: f64) -> Self {
        let [dr, ee] =
            [self.dr, self.ee].map(|own| own.map(|own| Willingness { max_mw: share * own.max_mw, ..own }));
        Self { demand_mw: share * self.demand_mw, dr, ee, ..self.clone() }
    }

    /// Its load before any cut.
    pub(crate) fn wanted_mw(&self, celsius: f64, demand_factor: f64) -> f64 {
        self.demand_mw * self.comfort.usage(celsius) * demand_factor
    }

    pub(crate) fn usage(
        &self,
        terms: &Terms,
        temperature_c: &[f64],
        normal_c: &Hourly<f64>,
        demand_factor: &[f64],
    ) -> Usage {
        let rate = self.comfort.daily_outage_rate(temperature_c, normal_c);
        let (dr, ee) = (
            self.response(Programme::DemandResponse, terms, rate),
            self.response(Programme::Efficiency, terms, rate),
        );
        let (saved_mw, load_mw): (Vec<f64>, Vec<f64>) = temperature_c
            .iter()
            .zip(demand_factor)
            .map(|(&celsius, &factor)| {
                let wanted = self.wanted_mw(celsius, factor);
                let saved = wanted.min(ee.available_mw());
                (saved, wanted - saved)
            })
            .unzip();
        let mean_temperature_c = hourly_means(temperature_c).iter().sum::<f64>() / HOURS as f64;
        Usage { mean_temperature_c, dr, ee, saved_mw, ..Usage::default() }.with_load(load_mw)
    }

    pub(crate) fn willingness(&self, programme: Programme) -> Option<Willingness> {
        match programme {
            Programme::DemandResponse => self.dr,
            Programme::Efficiency => self.ee,
        }
    }

    fn cut_mw(&self, programme: Programme, terms: &Terms) -> f64 {
        let pay = terms.incentive(programme);
        self.willingness(programme).filter(|willing| pay >= willing.cost).map_or(0.0, |willing| {
            let pull = terms.behaviour * pay + terms.penalty - willing.cost;
            (self.demand_mw * pull / (terms.retail_capacity_price * willing.elasticity))
                .clamp(0.0, willing.max_mw)
        })
    }

    fn response(&self, programme: Programme, terms: &Terms, temperature_outage_rate: f64) -> Response {
        Response {
            cut_mw: self.cut_mw(programme, terms),
            temperature: temperature_outage_rate,
            equipment: self.equipment_outage_rate,
            overlap: match programme {
                Programme::DemandResponse => terms.overlap_dr * self.cut_mw(Programme::Efficiency, terms),
                Programme::Efficiency => terms.overlap_ee * self.cut_mw(Programme::DemandResponse, terms),
            },
            inattention: self.inattention_rate,
        }
    }

    /// The unforced capacity that the retailer plans on, and pays its incentive for.
    pub(crate) fn planned_mw(&self, programme: Programme, terms: &Terms) -> f64 {
        self.response(programme, terms, self.comfort.planning_outage_rate(terms.temperature_shift_c))
            .available_mw()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warmer_climate_raises_the_planning_rate_and_a_cooler_one_does_not() {
        // The areas from -5 to 40 °C are 45 + 4 + 6.48, and one degree warmer 45 + 3.61 + 7.22.
        assert!((Comfort::TYPICAL.planning_outage_rate(1.0) - 0.35 / 55.48).abs() < 1e-12);
        assert_eq!(Comfort::TYPICAL.planning_outage_rate(-1.0), 0.0);
    }
}
