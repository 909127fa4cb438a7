//! Capital for a group of lives, of whom only some will claim.

use crate::hedge::Assessment;
use crate::mortality::Life;
use crate::notice::{Outcome, Warnings, Within, refuse};
use crate::numerics::binomial;

/// Lives with the same policy, who die independently.
pub struct Pool {
    pub lives: u64,
    /// The accepted probability that more survive than are hedged.
    pub mortality_risk: f64,
    /// If this is `None`, the hedge's capital ratio stands in for it.
    pub survival_probability: Option<f64>,
}

pub struct Pooled {
    pub survivors_covered: u64,
    /// Those survivors as a share of the lives.
    pub share_covered: f64,
    pub capital_per_policy: f64,
    /// A lower bound: mortality and the market are independent, and both must go well.
    pub success_probability: f64,
}

/// The survival probability of the pool's `own` life, or else of the target's. `None` if there is neither.
pub fn survival_probability(
    own: Option<&Life>,
    of_target: Option<&Life>,
    term: f64,
    warnings: &mut Warnings,
) -> Outcome<Option<f64>> {
    let Some(life) = own.or(of_target) else {
        warnings.add(
            "pool_survival_assumed",
            "The pool has no life, so the capital ratio stands in for its survival probability.",
        );
        return Ok(None);
    };
    if life.mortality.is_random() {
        return refuse(
            if own.is_some() { "life/mortality" } else { "" },
            "under a random mortality deaths are not independent, so a binomial pool would understate the risk; give the pool a life whose mortality is not random",
        );
    }
    if of_target.is_some() {
        warnings.add(
            "survival_applied_twice",
            "A life as the target already cuts the capital by its survival probability, and the pool cuts it again. The capital per policy is then less than the fair premium, and buys a weaker hedge than the pool can afford. To count survival once, move the life into the pool and target a risk.",
        );
    }
    life.survival(term).map(Some).within("life")
}

impl Pool {
    /// Hedges the smallest number n of claims with P(Binomial(lives, survival) ≤ n) ≥ 1 − `mortality_risk`.
    pub fn capital(&self, hedge: &Assessment) -> Pooled {
        let survival = self.survival_probability.unwrap_or(hedge.capital_ratio);
        let survivors_covered = binomial::upper_quantile(self.lives, survival, self.mortality_risk);
        Pooled {
            survivors_covered,
            share_covered: survivors_covered as f64 / self.lives as f64,
            capital_per_policy: hedge.capital * survivors_covered as f64 / self.lives as f64,
            success_probability: (1.0 - self.mortality_risk) * hedge.success_probability,
        }
    }
}
