//! The ages at which a product's income pays for hedging its guarantees to a risk level.

use super::hedging::ProjectedClaim;
use super::setup;
use crate::hedge::{Criterion, Target, WORTHLESS, sampled};
use crate::mortality::Life;
use crate::notice::{Outcome, Warnings};
use crate::numerics::intervals::Interval;
use crate::numerics::replicates::SamplingError;
use crate::projection::Insured;
use crate::valuation::Policy;

pub struct IssueAge {
    pub age: u32,
    /// The cost of hedging all the guarantees, and of hedging them to the target.
    pub perfect_hedge_price: Interval,
    pub capital: Interval,
    /// The share of the income less the expenses that may be spent.
    pub budget: Interval,
}

impl IssueAge {
    pub fn is_funded(&self) -> bool {
        self.capital.value <= self.budget.value
    }
}

/// `sales` has the policy and the life for each whole age, in rising order. All meet the same scenarios, so that
/// the figures run smoothly with age.
pub fn issue_ages(
    sales: &[(Policy, Life)],
    (criterion, target): (Criterion, Target),
    income_share: f64,
    warnings: &mut Warnings,
) -> Outcome<(Vec<IssueAge>, SamplingError)> {
    criterion.admits(target)?;
    let clients = sales.iter().map(|(policy, life)| setup::insured(policy, Some(life), warnings));
    let clients = clients.collect::<Outcome<Vec<Insured>>>()?;
    setup::warn_of_dividends(&clients[0], warnings);
    let (mut ages, mut sampling) = (Vec::new(), SamplingError { error: 0.0, side_error: 0.0, points: 0 });
    for (index, (policy, life)) in sales.iter().enumerate() {
        let claim = ProjectedClaim::new(policy, (&clients, index), criterion, warnings)?;
        let (prices, mut capital) = (claim.prices(warnings)?, Interval::exact(0.0));
        if prices.price.value >= WORTHLESS {
            let solved = claim.solve(&prices, &[target], warnings)?;
            let [hedge, errors] = &sampled::assessments(&solved.results)[0];
            capital = Interval { value: hedge.capital, error: errors.capital };
            sampling.error = sampling.error.max(errors.capital / hedge.perfect_hedge_price);
            sampling.points = sampling.points.max(2 * solved.points);
        }
        let budget = prices.income.times(income_share);
        ages.push(IssueAge { age: life.cohort.age as u32, perfect_hedge_price: prices.price, capital, budget });
    }
    let is_close =
        |age: &&IssueAge| (age.capital.value - age.budget.value).abs() < age.capital.error + age.budget.error;
    let close: Vec<String> = ages.iter().filter(is_close).map(|age| age.age.to_string()).collect();
    if !close.is_empty() {
        let detail = format!(
            "At these ages the capital and the budget are within their errors of each other: {}.",
            close.join(", ")
        );
        warnings.add("funding_in_doubt", detail);
    }
    Ok((ages, sampling))
}

/// The first and last age of each run of funded ages.
pub fn funded_runs(ages: &[IssueAge]) -> Vec<(u32, u32)> {
    let runs = ages.chunk_by(|a, b| a.is_funded() == b.is_funded()).filter(|run| run[0].is_funded());
    runs.map(|run| (run[0].age, run[run.len() - 1].age)).collect()
}
