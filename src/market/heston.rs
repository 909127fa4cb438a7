//! The model of Heston (1993), in which the first asset's variance v is random.
//!
//! ```text
//! dS/S = (r + e − q) dt + √v dW,      dv = κ (θ − v) dt + ξ √v dV,      dW dV = ρ dt
//! ```
//!
//! The excess return e is 0 under the pricing measure, and v follows the same law under both. The other assets are
//! lognormal. V is ρ W plus a motion of its own, so it meets the other assets and the rate through W alone. Past the
//! *Feller bound*, ξ² > 2κθ, the variance reaches 0.

use std::f64::consts::PI;

use nalgebra::Complex;

use crate::numerics::exprel;

/// The first asset is the one whose variance is random.
pub const ASSET: usize = 0;

#[derive(Debug, Clone, Copy)]
pub struct Variance {
    /// κ.
    pub mean_reversion: f64,
    /// θ.
    pub mean_level: f64,
    /// ξ.
    pub volatility: f64,
    /// ρ.
    pub correlation: f64,
}

impl Variance {
    /// The mean of v over the time up to `term`, if it is `start` today.
    pub fn mean(&self, start: f64, term: f64) -> f64 {
        self.mean_level + (start - self.mean_level) * exprel(-self.mean_reversion * term)
    }

    /// The mean of √v after `term`, if v is `start` today and ξ is above 0.
    ///
    /// For any x, √x is ∫ (1 − exp(−λx)) λ^(−3/2) dλ / (2√π), and E[exp(−λv)] is known (Cox, Ingersoll and Ross, 1985).
    /// The integral is taken in ln λ, and less that for the mean of v.
    pub fn mean_root(&self, start: f64, term: f64) -> f64 {
        const SPACING: f64 = 0.8;
        let duration = term * exprel(-self.mean_reversion * term);
        let (kept, gained) =
            (start * (-self.mean_reversion * term).exp(), self.mean_reversion * self.mean_level * duration);
        let (mean, scale) = (kept + gained, 0.5 * self.volatility.powi(2) * duration);
        let gap = |node: i32| {
            let rate = (SPACING * f64::from(node)).exp() / (mean + scale);
            let exponent = gained * (rate * scale).ln_1p() / scale + kept * rate / (1.0 + rate * scale);
            ((-rate * mean).exp() - (-exponent).exp()) / rate.sqrt()
        };
        mean.sqrt() + (-8..28).map(gap).sum::<f64>() * SPACING / (2.0 * PI.sqrt())
    }

    /// A and B, for which a price that starts at 1 and has no drift has E[Sʷ] = exp(A + B v) after `term`. Here
    /// w = 1/2 + i × `frequency`, and ξ is above 0. This is the form of Albrecher and others (2007), whose logarithm
    /// stays on one branch.
    pub fn transform(&self, frequency: f64, term: f64) -> [Complex<f64>; 2] {
        let (square, spread) = (self.volatility.powi(2), frequency * frequency + 0.25);
        let pull = self.mean_reversion - self.correlation * self.volatility * Complex::new(0.5, frequency);
        let speed = (pull * pull + square * spread).sqrt();
        let (limit, left) = (-spread / (pull + speed), (-speed * term).exp());
        let ratio = limit * square / (pull + speed);
        let logarithm = ((1.0 - ratio * left) / (1.0 - ratio)).ln();
        let inflow = self.mean_reversion * self.mean_level;
        [inflow * (limit * term - 2.0 * logarithm / square), limit * (1.0 - left) / (1.0 - ratio * left)]
    }

    /// The time from which the price has an infinite variance, if there is one (Andersen and Piterbarg, 2007).
    ///
    /// The mean of S² is exp(A + B v), where B′ = 1 + b B + ξ² B²/2 from B(0) = 0, with b = 2ρξ − κ.
    pub fn explosion_time(&self) -> Option<f64> {
        let slope = 2.0 * self.correlation * self.volatility - self.mean_reversion;
        let discriminant = slope * slope - 2.0 * self.volatility.powi(2);
        let root = discriminant.abs().sqrt().max(1e-9);
        if discriminant < 0.0 {
            return Some(2.0 * root.atan2(slope) / root);
        }
        (slope > root).then(|| 2.0 * (root / slope).atanh() / root)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::{assert_close, quadrature};

    #[test]
    fn the_mean_root_of_a_variance_that_starts_at_0_is_that_of_a_gamma_variable() {
        for volatility in [0.05, 0.4, 2.0] {
            let variance = Variance { mean_reversion: 1.5, mean_level: 0.04, volatility, correlation: 0.0 };
            let (shape, scale) = (0.12 / volatility.powi(2), volatility.powi(2) * -(-0.3f64).exp_m1() / 3.0);
            let wanted = scale.sqrt() * (libm::lgamma(shape + 0.5) - libm::lgamma(shape)).exp();
            assert_close(variance.mean_root(0.0, 0.2), wanted, 1e-3);
        }
    }

    #[test]
    fn the_variance_explodes_when_the_riccati_equation_reaches_infinity() {
        let variance = |mean_reversion, volatility, correlation| Variance {
            mean_reversion,
            mean_level: 0.04,
            volatility,
            correlation,
        };
        for (speed, volatility, correlation) in [(0.5, 1.0, 0.0), (0.1, 1.0, 0.9), (0.2, 2.0, -0.5)] {
            // The time is ∫ dB/B′, here in x = B/(1 + B).
            let slope = 2.0 * correlation * volatility - speed;
            let time = |x: f64| ((1.0 - x).powi(2) + slope * x * (1.0 - x) + 0.5 * (volatility * x).powi(2)).recip();
            let wanted = quadrature::adaptive(time, &[0.0, 1.0], 1e-12, 0.0);
            assert_close(variance(speed, volatility, correlation).explosion_time().unwrap(), wanted, 1e-10);
        }
        for calm in [variance(0.5, 1.0, -0.9), variance(4.0, 1.0, 0.0), variance(0.0, 0.0, 0.0)] {
            assert_eq!(calm.explosion_time(), None);
        }
    }
}
