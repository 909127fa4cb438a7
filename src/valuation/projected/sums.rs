//! Weighted sums over scenarios, and the control variate that sharpens their means.
//!
//! Money is neither made nor lost in the account. So under the pricing measure, all that leaves it less the premiums
//! that enter it is worth today's fund. How far a replicate is from that says how lucky its scenarios were.

use super::refine::Accumulate;
use crate::market::Market;
use crate::numerics::intervals::Replicated;
use crate::numerics::lanes::Lanes;
use crate::projection::{Flow, Flows, Insured, Year};

#[derive(Debug, Clone, Default)]
pub struct Sums {
    /// The sum of the scenarios' weights. It is about their number.
    pub weight: f64,
    pub flows: Flows<f64>,
    /// Whatever else a pass measures.
    pub others: Vec<f64>,
    pub years: Vec<Year<f64>>,
}

impl Sums {
    pub fn new(others: usize) -> Self {
        Self { others: vec![0.0; others], ..Self::default() }
    }

    /// Takes in one block of scenarios. Its other figures are still to be added.
    pub fn add_block(&mut self, values: &Flows<Lanes>, weight: &Lanes) {
        self.weight += weight.sum();
        self.flows.add_times(1.0, &values.weighted(weight));
    }

    /// Adds `factor` times the figures of `other`, and leaves the weight alone. This adds up policies.
    pub fn add_times(&mut self, factor: f64, other: &Self) {
        self.flows.add_times(factor, &other.flows);
        self.others.resize(self.others.len().max(other.others.len()), 0.0);
        self.others.iter_mut().zip(&other.others).for_each(|(sum, more)| *sum += factor * more);
        self.years.resize(self.years.len().max(other.years.len()), Year::default());
        self.years.iter_mut().zip(&other.years).for_each(|(sum, more)| sum.add_times(factor, more));
    }

    /// The figures divided by the weight, which stays as it is.
    pub fn means(&self) -> Self {
        let mut means = Self { weight: self.weight, ..Self::default() };
        means.add_times(1.0 / self.weight, self);
        means
    }
}

impl Accumulate for Sums {
    fn absorb(&mut self, next: Self) {
        self.weight += next.weight;
        self.add_times(1.0, &next);
    }
}

/// Each replicate's means, with the control variate if the client's funds earn the short rate under these scenarios.
pub fn controlled(sums: &[Sums], client: &Insured, market: &Market) -> Replicated<Sums> {
    let (means, contract) = (Replicated::new(sums.iter().map(Sums::means).collect()), &client.contract);
    if means.is_exact() || contract.funds.iter().any(|fund| market.is_untraded(fund.asset)) {
        return means;
    }
    let rounding = 1e-11 * scale(client, &means);
    means.controlled_by(
        |means| means.flows.single_premium() - means.flows.net_liability() - contract.investment,
        rounding,
    )
}

/// The money that the tolerance is a share of: the fund and the premiums to come, or with neither the guarantee.
pub fn scale(client: &Insured, means: &Replicated<Sums>) -> f64 {
    let paid_in = client.contract.investment + means.interval(|means| means.flows[Flow::Premiums]).value;
    if paid_in > 0.0 { paid_in } else { client.contract.guarantees().map(|(_, each)| each.today()).fold(1.0, f64::max) }
}
