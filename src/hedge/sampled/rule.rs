//! The smaller claim X that a hedge replicates, as a function of a scenario.
//!
//! ```text
//! X = H · 1{D H^(1−p) ≤ k}                       for a power p of at most 1
//! X = H − min(H, (D/k)^(1/(p−1)))                for a power above 1
//! X = (H − z)⁺ · 1{D ≤ k}                        for the CTE, whose value at risk is z
//! ```

use super::sample::Claims;
use crate::numerics::kernels::vectorised;
use crate::numerics::lanes::{Lanes, larger, smaller, when};

#[derive(Debug, Clone)]
pub struct Rule {
    pub(super) power: f64,
    /// z.
    pub(super) deductible: f64,
    /// ln k for each number of jumps. The last one holds for any more.
    pub(super) thresholds: Vec<f64>,
}

impl Rule {
    /// X on each path.
    pub fn payoff(&self, claims: &Claims) -> Lanes {
        payoff(self, claims)
    }
}

vectorised! {
    fn payoff(rule: &Rule, claims: &Claims) -> Lanes {
        let (keys, last) = (claims.keys(rule.power), rule.thresholds.len() - 1);
        let room = Lanes::each(|lane| rule.thresholds[last.min(claims.jumps[lane] as usize)] - keys[lane]);
        if rule.power <= 1.0 {
            return Lanes::each(|lane| when(room[lane] >= 0.0, larger(0.0, claims.amount[lane] - rule.deductible)));
        }
        let left = Lanes::each(|lane| larger(-600.0, smaller(0.0, room[lane] / (1.0 - rule.power)))).exp();
        Lanes::each(|lane| claims.amount[lane] * (1.0 - left[lane]))
    }
}
