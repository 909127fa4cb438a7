//! The hedge with the least conditional tail expectation.
//!
//! By Rockafellar and Uryasev (2002), the CTE of a loss L is the least value of z + E[(L − z)⁺] / (1 − level), and the
//! z that attains it is the value at risk. Minimising over hedges first gives
//!
//! ```text
//! CTE = min over z of z + m(z) / (1 − level)
//! ```
//!
//! where m(z) is the least expected shortfall of the claim (H − z)⁺: an efficient hedge at the power 1. That is convex,
//! and by duality m′(z) = −E[min(1, D/k); H > z] for the inner hedge's threshold k. So the best z is a root, the same
//! one whether capital or CTE is given.

use super::claim::Claim;
use super::profile::Profile;
use super::rule::{Rule, Side, Threshold, Weight};
use super::solver;
use super::split::Split;
use super::strategy::Strategy;
use crate::hedge::{Assessment, Tail};
use crate::market::Law;
use crate::notice::{Outcome, Refusal};
use crate::numerics::lattice::Lattice;
use crate::numerics::roots::{self, Precision};

/// How far inside the top of z's range, relatively, the slope is still defined.
const INSIDE: f64 = 1e-10;

/// The figure that is given. The search makes the other as small as it can be.
#[derive(Clone, Copy)]
pub enum Aim {
    Capital(f64),
    Cte(f64),
}

/// The best hedge of the claim above one deductible z.
struct Layer {
    claim: Claim,
    profile: Profile,
    rule: Rule,
}

pub struct Search<'a> {
    pub law: &'a Law,
    pub claim: &'a Claim,
    pub lattice: Option<Lattice>,
    /// The profile of the whole claim, at the power 1.
    pub whole: &'a Profile,
    /// The probability of the tail, 1 − level.
    pub tail_probability: f64,
    pub aim: Aim,
}

impl Search<'_> {
    pub fn hedge(&self) -> Outcome<(Strategy, Assessment)> {
        let value_at_risk = self.best_deductible()?;
        let Layer { claim, profile, rule } = self.layer(value_at_risk)?;
        let (expected_claim, layer) = (self.whole.total(Weight::real(1.0)), profile.split(Weight::real(1.0), &rule));
        let capital =
            if let Aim::Capital(capital) = self.aim { capital } else { profile.split(Weight::PRICE, &rule).kept };
        // With a deductible the hedge falls short wherever anything is owed.
        let covered = if value_at_risk > 0.0 { Rule::Uniform(Threshold::Nothing) } else { rule.clone() };
        let assessment = Assessment {
            perfect_hedge_price: self.whole.total(Weight::PRICE),
            capital,
            success_probability: self.whole.success_probability(self.whole.split(Weight::PROBABILITY, &covered)),
            expected_shortfall: (expected_claim - profile.total(Weight::real(1.0))).max(0.0) + layer.lost,
            expected_claim,
            tail: Some(Tail { cte: value_at_risk + layer.lost / self.tail_probability, value_at_risk }),
            ..Assessment::default()
        };
        Ok((Strategy::new(claim, 1.0, rule, self.lattice), assessment))
    }

    fn above(&self, deductible: f64) -> Outcome<(Claim, Profile)> {
        let unsupported = || {
            Refusal::new(
                "covers",
                "a CTE hedge covers the payoff, or the upside or top-up over a fixed guarantee; not the excess of one fund over another",
            )
        };
        let claim = self.claim.less(deductible).ok_or_else(unsupported)?;
        let profile = Profile::new(self.law, &claim, 1.0, self.lattice);
        Ok((claim, profile))
    }

    fn layer(&self, deductible: f64) -> Outcome<Layer> {
        let (claim, profile) = self.above(deductible)?;
        let (weight, goal) = match self.aim {
            Aim::Capital(capital) => (Weight::PRICE, Split::keeping(capital, profile.total(Weight::PRICE))),
            Aim::Cte(cte) => (
                Weight::real(1.0),
                Split::losing(self.tail_probability * (cte - deductible), profile.total(Weight::real(1.0))),
            ),
        };
        let rule = Rule::Uniform(solver::threshold(&profile, weight, goal)?);
        Ok(Layer { claim, profile, rule })
    }

    /// A number between −1 and 1 with the sign of the objective's slope just above `deductible`.
    fn slope(&self, deductible: f64) -> Outcome<f64> {
        let Layer { profile, rule, .. } = self.layer(deductible)?;
        // This is −m′(z): the expected shortfall that one more unit of deductible removes.
        let relief = profile.moment(Weight::PROBABILITY, Side::Uncovered, &rule)
            + profile.moment(Weight::PROBABILITY, Side::Damped(1.0), &rule);
        Ok((self.tail_probability - relief) / (self.tail_probability + relief))
    }

    /// A deductible beyond which the layer is hedged in full, or the objective only rises.
    fn largest_deductible(&self) -> Outcome<f64> {
        let mut largest = self.whole.total(Weight::real(1.0));
        while largest.is_finite() && self.above(largest)?.1.total(Weight::PROBABILITY) > self.tail_probability {
            largest *= 2.0;
        }
        match self.aim {
            Aim::Cte(cte) => Ok(largest.min(cte)),
            Aim::Capital(capital) => {
                let spare = |deductible: f64| Ok(capital - self.above(deductible)?.1.total(Weight::PRICE));
                let at_largest = spare(largest)?;
                if at_largest <= 0.0 {
                    return Ok(largest);
                }
                let precision = Precision { value: 0.0, argument: 1e-3 * self.accuracy() * largest };
                roots::try_between(
                    spare,
                    (0.0, capital - self.whole.total(Weight::PRICE)),
                    (largest, at_largest),
                    precision,
                )
            }
        }
    }

    fn best_deductible(&self) -> Outcome<f64> {
        let mut low = (0.0, self.slope(0.0)?);
        if low.1 >= 0.0 {
            return Ok(0.0);
        }
        let largest = self.largest_deductible()?;
        let mut high = (largest * (1.0 - INSIDE), self.slope(largest * (1.0 - INSIDE))?);
        if high.1 <= 0.0 {
            return Ok(largest);
        }
        // The slope jumps at the guarantee, where the root often lies.
        if let Some(guarantee) = self.claim.guaranteed_minimum().filter(|&guarantee| guarantee < high.0) {
            let just_below = guarantee * (1.0 - INSIDE);
            match ((just_below, self.slope(just_below)?), (guarantee, self.slope(guarantee)?)) {
                (_, above) if above.1 < 0.0 => low = above,
                (below, _) if below.1 > 0.0 => high = below,
                _ => return Ok(guarantee),
            }
        }
        // The slope is steep near the top of the range, but even in the log of the distance from it.
        let in_logs = |(deductible, slope): (f64, f64)| ((1.0 - deductible / largest).ln(), slope);
        let deductible = |ln_gap: f64| -largest * ln_gap.exp_m1();
        let precision = Precision { value: 0.0, argument: self.accuracy() };
        roots::try_between(|ln_gap| self.slope(deductible(ln_gap)), in_logs(low), in_logs(high), precision)
            .map(deductible)
    }

    /// The objective is flat at its minimum, so a sampled one needs few digits of z.
    fn accuracy(&self) -> f64 {
        if self.lattice.is_some() { 1e-3 } else { 1e-11 }
    }
}
