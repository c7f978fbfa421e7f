//! A retailer's profit in each scenario: the product of its independent uncertain factors.

use crate::bidding::consumer::{Programme, Retailer, Terms};
use crate::math::dot;
use crate::math::risk::Risk;

/// Values and their probabilities.
#[derive(Clone, Debug)]
pub(crate) struct Factor(pub Vec<(f64, f64)>);

impl Factor {
    pub(crate) fn mean(&self) -> f64 {
        self.0.iter().map(|(value, probability)| value * probability).sum()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Uncertainty {
    pub behaviour: Factor,
    pub penalty: Factor,
    pub temperature_shift_c: Factor,
    /// What it pays for the capacity that its consumers need.
    pub capacity_price: Factor,
    pub dr_shortfall: Factor,
    pub ee_shortfall: Factor,
}

impl Uncertainty {
    pub(crate) fn scenarios(&self) -> f64 {
        let Self { behaviour, penalty, temperature_shift_c, capacity_price, dr_shortfall, ee_shortfall } =
            self;
        [behaviour, penalty, temperature_shift_c, capacity_price, dr_shortfall, ee_shortfall]
            .iter()
            .map(|factor| factor.0.len() as f64)
            .product()
    }
}

fn product(factors: [&Factor; 3]) -> Vec<([f64; 3], f64)> {
    let [first, second, third] = factors.map(|factor| &factor.0);
    let pairs = first.iter().flat_map(|a| second.iter().map(move |b| (a, b)));
    pairs.flat_map(|(a, b)| third.iter().map(move |c| ([a.0, b.0, c.0], a.1 * b.1 * c.1))).collect()
}

pub(super) struct Tree<'a> {
    pub retailer: &'a Retailer,
    /// Behaviour, penalty and temperature shift, to which consumers respond.
    stimuli: Vec<([f64; 3], f64)>,
    /// The margin on its consumers' capacity, and the two shortfalls.
    settlements: Vec<([f64; 3], f64)>,
    /// Of each stimulus with each settlement.
    probabilities: Vec<f64>,
    /// What that margin adds to the objective by itself.
    margin_worth: f64,
}

/// What two incentives buy.
pub(super) struct Purchase {
    pub incentives: [f64; 2],
    /// For each stimulus, the UCAP of response and of efficiency.
    ucaps: Vec<[f64; 2]>,
    pub expected_mw: f64,
    expected_cost: f64,
}

/// What the auction makes of an offer, and the generation behind it.
#[derive(Clone, Copy)]
pub(super) struct Sale {
    pub price: f64,
    /// The share that is accepted.
    pub share: f64,
    pub generation_mw: f64,
}

impl<'a> Tree<'a> {
    pub(super) fn new(retailer: &'a Retailer) -> Self {
        let (factors, terms) = (&retailer.uncertainty, &retailer.terms);
        let demand: f64 = retailer.consumers.iter().map(|consumer| consumer.demand_mw).sum();
        let margin = Factor(
            factors
                .capacity_price
                .0
                .iter()
                .map(|&(price, chance)| ((terms.retail_capacity_price - price) * demand, chance))
                .collect(),
        );
        // Where consumers repay all penalties, shortfalls change no profit.
        let none = Factor(vec![(0.0, 1.0)]);
        let shortfalls = if terms.penalty_pass_through < 1.0 {
            [&factors.dr_shortfall, &factors.ee_shortfall]
        } else {
            [&none; 2]
        };
        let stimuli = product([&factors.behaviour, &factors.penalty, &factors.temperature_shift_c]);
        let settlements = product([&margin, shortfalls[0], shortfalls[1]]);
        let (margins, chances): (Vec<f64>, Vec<f64>) = margin.0.iter().copied().unzip();
        Self {
            probabilities: stimuli
                .iter()
                .flat_map(|stimulus| settlements.iter().map(|settlement| stimulus.1 * settlement.1))
                .collect(),
            margin_worth: retailer.risk.objective(&margins, &chances),
            retailer,
            stimuli,
            settlements,
        }
    }

    pub(super) fn most_generation_mw(&self) -> f64 {
        self.retailer.self_generation.map_or(0.0, |generation| generation.max_mw)
    }

    /// The UCAP of a MW of its own generation.
    pub(super) fn firm_share(&self) -> f64 {
        self.retailer
            .self_generation
            .map_or(0.0, |generation| 1.0 - generation.reliability.forced_outage_rate)
    }

    pub(super) fn purchase(&self, incentive_dr: f64, incentive_ee: f64) -> Purchase {
        let mut purchase = Purchase {
            incentives: [incentive_dr, incentive_ee],
            ucaps: Vec::new(),
            expected_mw: 0.0,
            expected_cost: 0.0,
        };
        for &([behaviour, penalty, temperature_shift_c], probability) in &self.stimuli {
            let terms = Terms {
                incentive_dr,
                incentive_ee,
                behaviour,
                penalty,
                temperature_shift_c,
                ..self.retailer.terms
            };
            let ucap = Programme::BOTH.map(|programme| {
                self.retailer.consumers.iter().map(|consumer| consumer.planned_mw(programme, &terms)).sum()
            });
            purchase.ucaps.push(ucap);
            purchase.expected_mw += probability * (ucap[0] + ucap[1]);
            purchase.expected_cost += probability * dot(&ucap, &purchase.incentives);
        }
        purchase
    }

    fn generation_profit(&self, sale: Sale) -> f64 {
        let cost =
            self.retailer.self_generation.map_or(0.0, |generation| generation.cost(sale.generation_mw));
        sale.share * sale.price * self.firm_share() * sale.generation_mw - cost
    }

    /// No objective is higher: the risk of the margin is there whatever else happens, and penalties only take away.
    pub(super) fn ceiling(&self, purchase: &Purchase, sale: Sale) -> f64 {
        self.margin_worth + self.generation_profit(sale) + sale.share * sale.price * purchase.expected_mw
            - purchase.expected_cost
    }

    fn profits(&self, purchase: &Purchase, sale: Sale) -> Vec<f64> {
        let (generation, borne) =
            (self.generation_profit(sale), sale.share * (1.0 - self.retailer.terms.penalty_pass_through));
        let mut profits = Vec::with_capacity(self.probabilities.len());
        for (&([_, penalty, _], _), ucap) in self.stimuli.iter().zip(&purchase.ucaps) {
            let trade =
                generation + sale.share * sale.price * (ucap[0] + ucap[1]) - dot(ucap, &purchase.incentives);
            profits.extend(self.settlements.iter().map(|([margin, dr, ee], _)| {
                trade + margin - borne * penalty * (dr * ucap[0] + ee * ucap[1])
            }));
        }
        profits
    }

    pub(super) fn objective(&self, purchase: &Purchase, sale: Sale) -> f64 {
        self.retailer.risk.objective(&self.profits(purchase, sale), &self.probabilities)
    }

    /// The expected profit and its CVaR.
    pub(super) fn outlook(&self, purchase: &Purchase, sale: Sale) -> [f64; 2] {
        let profits = self.profits(purchase, sale);
        [0.0, 1.0].map(|beta| Risk { beta, ..self.retailer.risk }.objective(&profits, &self.probabilities))
    }
}
