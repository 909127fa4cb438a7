//! The Poisson part of a market, which turns one Gaussian into a mixture, as in Merton (1976).
//!
//! In T years there are n jumps with the probability exp(−λT) (λT)ⁿ / n!. They move each log price by n ln(1 + j), and
//! the log deflator by n ln(λ*/λ). If every rate also rises by β at each jump time τₖ, as in Melnikov's slides on
//! stochastic interest rates, the log savings account gains
//!
//! ```text
//! β Σₖ (T − τₖ) + λ* ∫₀ᵀ (exp(−β s) − 1) ds
//! ```
//!
//! Given n, the sum is T times a sum of n uniforms. A Gauss rule for that sum gives several components for each count.

use statrs::distribution::{Discrete, Poisson};

use super::law::Component;
use crate::notice::{Outcome, Refusal, refuse};
use crate::numerics::linear::{self, Vector};
use crate::numerics::{exprel, uniform_sum};

/// Bounds the number of components, and so the work.
const MOST_EXPECTED_JUMPS: f64 = 1000.0;
/// With jumps in the rates, each count takes ten components.
const MOST_EXPECTED_RATE_JUMPS: f64 = 100.0;

pub struct Jumps {
    /// The expected jumps a year in the real world, λ.
    pub intensity: f64,
    /// The expected jumps a year under the pricing measure, λ*.
    pub pricing_intensity: f64,
    /// The change in each log price at a jump, ln(1 + j), and last the change in the log density of the pricing measure.
    pub ln_sizes: Vector,
    /// The rise of every interest rate at each jump, β.
    pub rate_jump: f64,
    /// The logarithm of the probability that may be lost by leaving out high jump counts.
    pub ln_neglected: f64,
}

impl Jumps {
    /// The Sharpe ratio of a bet on the jumps.
    pub fn price_of_risk(&self) -> f64 {
        (self.pricing_intensity - self.intensity).abs() / self.intensity.sqrt()
    }

    /// What the log savings account gains in `time` so that jumps in the rates leave bonds fairly priced.
    pub fn rate_compensation(&self, time: f64) -> f64 {
        self.pricing_intensity * time * (exprel(-self.rate_jump * time) - 1.0)
    }

    /// One component for each number of jumps in the `left` years, or several if their times matter.
    pub fn mix(&self, base: &Component, left: f64, power: f64, spare_jumps: usize) -> Outcome<Vec<Component>> {
        let counts = Poisson::new(self.intensity * left)
            .map_err(|_| Refusal::new("intensity", "is too small to count any jump"))?;
        let compensation = self.rate_compensation(left);
        // The savings account grows the prices and shrinks the deflator.
        let mut by_savings = Vector::from_fn(base.means.len() - 1, |_| 1.0);
        by_savings.push(-1.0);
        let mut timings = (self.rate_jump != 0.0).then(uniform_sum::rules);
        let mut components = Vec::new();
        for count in 0..=self.most_jumps(left, power)? + spare_jumps {
            let means = linear::plus(&base.means, count as f64, &self.ln_sizes);
            // Given their number, the times from the jumps to the term are independent uniforms.
            for (time_share, weight) in timings.as_mut().and_then(Iterator::next).unwrap_or_else(|| vec![(0.0, 1.0)]) {
                components.push(Component {
                    ln_weight: counts.ln_pmf(count as u64) + weight.ln(),
                    jumps: base.jumps + count,
                    means: linear::plus(&means, self.rate_jump * left * time_share + compensation, &by_savings),
                });
            }
        }
        Ok(components)
    }

    /// A count whose Poisson tail is negligible in each measure that an expectation tilts to.
    fn most_jumps(&self, left: f64, power: f64) -> Outcome<usize> {
        let power = power.max(1.0);
        let growth = self.ln_sizes[..self.ln_sizes.len() - 1].iter().fold(0.0, |most: f64, &size| most.max(size));
        let real_world = self.intensity * (power * growth).exp() * exprel(power * self.rate_jump.max(0.0) * left);
        let priced = self.pricing_intensity * growth.exp() * exprel(-self.rate_jump.min(0.0) * left);
        let expected = left * real_world.max(priced);
        let most = if self.rate_jump == 0.0 { MOST_EXPECTED_JUMPS } else { MOST_EXPECTED_RATE_JUMPS };
        if expected > most {
            let detail = format!(
                "pricing must allow for {expected:.0} jumps on average over the term (the intensity is {} and, implied by \
                 the drifts, {:.4} under the pricing measure); at most {most} are supported",
                self.intensity, self.pricing_intensity
            );
            return refuse("intensity", detail);
        }
        // Chernoff's bound on the logarithm of the tail.
        let ln_tail = |count: f64| count - expected - count * (count / expected).ln();
        Ok((expected as usize + 1..).find(|&count| ln_tail(count as f64) < self.ln_neglected).unwrap_or_default())
    }
}
