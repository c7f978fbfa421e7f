//! What a store of energy can do, whether the ISO schedules it or a portfolio.

#[derive(Clone, Debug)]
pub(crate) struct Storage {
    pub min_mwh: f64,
    pub max_mwh: f64,
    pub initial_mwh: f64,
    pub charge_mw: f64,
    pub discharge_mw: f64,
    pub charge_efficiency: f64,
    pub discharge_efficiency: f64,
    pub cost_throughput: f64,
}

impl Storage {
    /// What it can inject through a peak of so many hours.
    pub(crate) fn firm_mw(&self, hours: f64) -> f64 {
        self.discharge_mw.min((self.max_mwh - self.min_mwh) * self.discharge_efficiency / hours)
    }
}
