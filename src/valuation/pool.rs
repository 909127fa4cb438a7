//! Capital for a group of lives, of whom only some will claim.

use crate::hedge::Assessment;
use crate::numerics::binomial;

pub struct Pooled {
    pub survivors_covered: u64,
    pub capital_per_policy: f64,
    /// A lower bound: mortality and the market are independent, and both must go well.
    pub success_probability: f64,
}

/// Hedges enough claims that more survive only with probability `mortality_risk`.
pub fn pooled(hedge: &Assessment, lives: u64, survival_probability: f64, mortality_risk: f64) -> Pooled {
    let survivors_covered = binomial::upper_quantile(lives, survival_probability, mortality_risk);
    Pooled {
        survivors_covered,
        capital_per_policy: hedge.capital * survivors_covered as f64 / lives as f64,
        success_probability: (1.0 - mortality_risk) * hedge.success_probability,
    }
}
