//! The tail and the partial hedge of a whole book, from its sums on each scenario.

use super::sums::BookSums;
use crate::hedge::sampled::{self, Aims, Claims, Sample};
use crate::hedge::{Assessment, Criterion, Target, WORTHLESS};
use crate::notice::{Outcome, Warnings};
use crate::numerics::intervals::{Interval, Replicated};
use crate::numerics::lanes::{LANES, Lanes};
use crate::projection::Flow;
use crate::valuation::projected::hedging;
use crate::valuation::projected::sums::Sums;
use crate::valuation::projected::tail::{self, PathLoss, Tails};
use crate::valuation::projected::value::TAIL_TARGET;

/// With fewer scenarios than this in a replicate's tail, the replicates' spread says little of the error.
const FEWEST_IN_A_TAIL: f64 = 4.0;

/// The market at a book's horizon, on each of the hedge's scenarios under one measure.
#[derive(Default)]
pub struct Horizon {
    pub discounts: Vec<f64>,
    /// ln Z, for the density Z of the pricing measure.
    pub ln_densities: Vec<f64>,
    /// The riskiest asset's price over its spot, which orders outcomes that tie.
    pub prices: Vec<f64>,
    pub jump_counts: Vec<f64>,
}

pub struct BookHedge {
    pub figures: Assessment,
    pub errors: Assessment,
}

/// `sums` has at least one policy.
pub fn tails(sums: &BookSums, levels: &[f64], warnings: &mut Warnings) -> Vec<Tails<Interval>> {
    let path = |scenario: usize| PathLoss::new(sums.outgo.iter().map(|year| year[scenario]), 1.0);
    let (replicates, count) = (sums.means.len(), sums.outgo[0].len() / sums.means.len());
    let paths: Vec<Vec<PathLoss>> =
        (0..replicates).map(|at| (at * count..(at + 1) * count).map(path).collect()).collect();
    let furthest = levels.iter().fold(0.0, |highest: f64, &level| highest.max(level));
    if replicates > 1 && (1.0 - furthest) * (count as f64) < FEWEST_IN_A_TAIL {
        let needed = ((FEWEST_IN_A_TAIL * replicates as f64 / (1.0 - furthest)) as u64).next_power_of_two();
        let detail = format!(
            "Only {:.1} of the scenarios lie in the tail at the level {furthest}, so that tail and its errors are rough. \
             It needs {needed} scenarios or more.",
            (1.0 - furthest) * (replicates * count) as f64
        );
        warnings.add("few_tail_scenarios", detail);
    }
    tail::intervals(&tail::measure(&paths, levels), TAIL_TARGET * sums.step_bias)
}

/// The hedge of all that the guarantees cost, each payment grown in the savings account to the book's horizon.
/// Refusals point at `criterion` or `target`.
pub fn hedge(sums: &BookSums, horizons: &[Horizon; 2], criterion: Criterion, target: Target) -> Outcome<BookHedge> {
    let means = Replicated::new(sums.means.clone());
    let price = |means: &Sums| means.flows.total(Flow::COSTS);
    let (whole_price, whole_income) = (means.interval(price).value, means.interval(hedging::net_income).value);
    if whole_price < WORTHLESS {
        let errors = Assessment { capital_ratio: 0.0, success_probability: 0.0, ..Assessment::of_nothing(criterion) };
        return Ok(BookHedge { figures: Assessment::of_nothing(criterion), errors });
    }
    hedging::require_budget(whole_income, &[target])?;
    let count = sums.costs[0].len() / sums.means.len();
    let sample = |replicate: usize| {
        let (mut sample, end) = (Sample::new(criterion), (replicate + 1) * count);
        for start in (replicate * count..end).step_by(LANES) {
            let lanes = |all: &[f64]| Lanes::each(|lane| all[(start + lane).min(end - 1)]);
            for (costs, horizon) in sums.costs.iter().zip(horizons) {
                let (costs, discount) = (lanes(costs), lanes(&horizon.discounts));
                let claims = Claims {
                    amount: Lanes::each(|lane| costs[lane] / discount[lane]),
                    discount,
                    ln_density: lanes(&horizon.ln_densities),
                    price: lanes(&horizon.prices),
                    jumps: lanes(&horizon.jump_counts),
                };
                sample.add(&claims, &Lanes::each(|lane| f64::from(start + lane < end)));
            }
        }
        sample
    };
    // Each replicate has a price and an income of its own, so that their errors reach the hedge's.
    let aims = |replicate: Option<usize>| {
        let own = |at: usize| (price(&sums.means[at]), hedging::net_income(&sums.means[at]));
        let (price, income) = replicate.map_or((whole_price, whole_income), own);
        let target =
            if let Target::IncomeShare(share) = target { Target::Capital(share * income.max(0.0)) } else { target };
        Aims { targets: vec![target], price: Some(price) }
    };
    let solved = sampled::solve(&(0..sums.means.len()).map(sample).collect::<Vec<_>>(), aims);
    hedging::require_spread_risk(solved.whole()[0].dominance, criterion)?;
    let [figures, errors] = sampled::assessments(&solved).swap_remove(0);
    Ok(BookHedge { figures, errors })
}
