//! What some policies add up to, on each replicate and on each scenario.

use crate::numerics::intervals::Replicated;
use crate::valuation::projected::study::Contents;
use crate::valuation::projected::sums::Sums;
use crate::valuation::projected::value::Valuation;
use crate::valuation::sampling::DEFAULT_TOLERANCE;

/// Lists by scenario have one replicate after another.
#[derive(Default)]
pub struct BookSums {
    /// Each replicate's means under the pricing measure.
    pub means: Vec<Sums>,
    /// For each year from today, today's value of its net outgo on each real-world scenario.
    pub outgo: Vec<Vec<f64>>,
    /// Today's value of all that the guarantees cost, on the hedge's real-world scenarios and on its pricing ones.
    pub costs: [Vec<f64>; 2],
    /// The sum of today's funds.
    pub investment: f64,
    /// The last month in which anything can be paid.
    pub horizon_month: u32,
    /// For the deltas, the vegas and rho, the money behind those that carry the bias of a difference.
    pub biased_money: [f64; 3],
    /// The money by which the steps of the market's model may bias a present value.
    pub step_bias: f64,
}

fn add_each(sums: &mut Vec<f64>, more: &[f64]) {
    sums.resize(sums.len().max(more.len()), 0.0);
    sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
}

impl BookSums {
    pub fn add(&mut self, more: &Self) {
        self.means.resize(self.means.len().max(more.means.len()), Sums::default());
        self.means.iter_mut().zip(&more.means).for_each(|(sum, more)| sum.add_times(1.0, more));
        self.outgo.resize(self.outgo.len().max(more.outgo.len()), Vec::new());
        self.outgo.iter_mut().zip(&more.outgo).for_each(|(sum, more)| add_each(sum, more));
        self.costs.iter_mut().zip(&more.costs).for_each(|(sum, more)| add_each(sum, more));
        self.investment += more.investment;
        self.step_bias += more.step_bias;
        self.horizon_month = self.horizon_month.max(more.horizon_month);
        self.biased_money = std::array::from_fn(|kind| self.biased_money[kind] + more.biased_money[kind]);
    }

    /// It has no tails yet.
    pub fn valuation(&self, contents: Contents) -> Valuation {
        let mut valuation = Valuation::read(&Replicated::new(self.means.clone()), contents);
        for (kind, money) in self.biased_money.into_iter().enumerate() {
            valuation.allow_for_bias([0, 1, 2].map(|each| each == kind), DEFAULT_TOLERANCE * money);
        }
        valuation.allow_for_steps(self.step_bias);
        valuation
    }
}
