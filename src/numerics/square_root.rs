//! The square-root process of Cox, Ingersoll and Ross (1985), and exact draws from it.

use rand::{Rng, RngExt};
use rand_distr::{Gamma, Poisson, StandardNormal};

use super::exprel;

/// dx = (inflow × e^(−inflow_decay t) + steady_inflow − speed × x) dt + volatility × √x dW.
#[derive(Debug, Clone, Copy)]
pub struct SquareRoot {
    pub start: f64,
    pub speed: f64,
    pub inflow: f64,
    pub inflow_decay: f64,
    pub steady_inflow: f64,
    pub volatility: f64,
}

impl SquareRoot {
    pub fn inflow_at(&self, time: f64) -> f64 {
        self.inflow * (-self.inflow_decay * time).exp() + self.steady_inflow
    }

    /// An exact draw of x after `step` more years, but that the inflow is levelled over the step.
    pub fn advance(&self, x: f64, time: f64, step: f64, random: &mut impl Rng) -> f64 {
        let (kept, duration) = ((-self.speed * step).exp(), step * exprel(-self.speed * step));
        let gained = self.inflow_at(time + 0.5 * step) * duration;
        let scale = 0.25 * self.volatility.powi(2) * duration;
        if scale < 1e-16 {
            return x * kept + gained;
        }
        // x / scale is noncentral chi-squared.
        let (freedom, shift) = (gained / scale, x * kept / scale);
        let (square, freedom) = if freedom > 1.0 {
            ((random.sample::<f64, _>(StandardNormal) + shift.sqrt()).powi(2), freedom - 1.0)
        } else {
            (0.0, freedom + 2.0 * Poisson::new(0.5 * shift).map_or(0.0, |count| random.sample(count)))
        };
        scale * (square + Gamma::new(0.5 * freedom, 2.0).map_or(0.0, |rest| random.sample(rest)))
    }
}
