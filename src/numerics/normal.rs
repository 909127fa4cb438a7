//! The standard normal distribution, with relative accuracy in its tails.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

const LN_SQRT_TAU: f64 = 0.918_938_533_204_672_8;

pub fn ln_pdf(x: f64) -> f64 {
    -0.5 * x * x - LN_SQRT_TAU
}

pub fn pdf(x: f64) -> f64 {
    ln_pdf(x).exp()
}

/// libm's erfc is good to the last digit; that of statrs only to 1e-10.
pub fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// The inverse of [`cdf`], held to about ±37.5 at the ends so that callers never meet infinity.
pub fn quantile(probability: f64) -> f64 {
    let tail = probability.min(1.0 - probability).max(f64::MIN_POSITIVE);
    (SQRT_2 * statrs::function::erf::erfc_inv(2.0 * tail)).copysign(probability - 0.5)
}

/// A quantile, from which others are measured.
pub struct Anchor {
    probability: f64,
    pub quantile: f64,
    /// The derivative of the quantile function at this probability.
    slope: f64,
}

impl Anchor {
    pub fn new(probability: f64) -> Self {
        let quantile = quantile(probability);
        Self { probability, quantile, slope: pdf(quantile).recip() }
    }

    /// The quantile of `probability` less this one. Nearby, Taylor's series is quicker and loses no digits.
    pub fn distance_to(&self, probability: f64) -> f64 {
        let (x, step) = (self.quantile, (probability - self.probability) * self.slope);
        if step.abs() * (1.0 + x.abs()) < 1e-3 && x > -37.0 {
            return step * (1.0 + step * (0.5 * x + step * (x * x + 0.5) * (1.0 / 3.0)));
        }
        quantile(probability) - x
    }
}

/// Φ(−x) / φ(x), for x ≥ 0.
pub fn mills_ratio(x: f64) -> f64 {
    if x < 8.0 {
        return cdf(-x) / pdf(x);
    }
    // Laplace's continued fraction, which from 8 on settles within 18 terms.
    1.0 / (1..=18).rev().fold(x, |tail, term| x + f64::from(term) / tail)
}

pub fn ln_cdf(x: f64) -> f64 {
    if x > -30.0 { cdf(x).ln() } else { ln_pdf(x) + mills_ratio(-x).ln() }
}

/// The mean and variance of Z given Z ≤ `limit`, which is held to ±30.
pub fn moments_below(limit: f64) -> (f64, f64) {
    let limit = limit.clamp(-30.0, 30.0);
    let mean = -pdf(limit) / cdf(limit);
    (mean, 1.0 + mean * (limit - mean))
}

/// P(lower < Z ≤ upper), subtracting in whichever tail keeps the digits.
pub fn interval(lower: f64, upper: f64) -> f64 {
    if lower >= upper {
        0.0
    } else if lower > -upper {
        cdf(-lower) - cdf(-upper)
    } else {
        cdf(upper) - cdf(lower)
    }
}

/// The logarithm of [`interval`], also where that underflows.
pub fn ln_interval(lower: f64, upper: f64) -> f64 {
    if lower >= upper {
        return f64::NEG_INFINITY;
    }
    let (far, near) = if lower > -upper { (-upper, -lower) } else { (lower, upper) };
    if near > -30.0 {
        return (cdf(near) - cdf(far)).ln();
    }
    ln_cdf(near) + (-(ln_cdf(far) - ln_cdf(near)).exp_m1()).ln()
}

/// ln E[exp(rate × (Z − limit)); Z ≤ limit], with no cancellation however large the rate.
pub fn ln_damped_cdf(limit: f64, rate: f64) -> f64 {
    if rate > limit {
        ln_pdf(limit) + mills_ratio(rate - limit).ln()
    } else {
        rate * (0.5 * rate - limit) + ln_cdf(limit - rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::{assert_close, quadrature};

    #[test]
    fn mills_ratio_is_its_integral() {
        for x in [0.0, 3.0, 7.99, 8.0, 30.0, 1e6] {
            let ends = [0.0, 40.0 / (x + 4.0)];
            let integral = quadrature::adaptive(|u| (-x * u - 0.5 * u * u).exp(), &ends, 1e-14, 0.0);
            assert_close(mills_ratio(x), integral, 5e-14);
        }
    }

    #[test]
    fn quantile_inverts_the_cdf() {
        for x in [-37.0, -8.0, -1.0, 0.3, 3.0] {
            assert_close(quantile(cdf(x)), x, 1e-12);
        }
        assert!(quantile(0.0).is_finite() && quantile(1.0) > 37.0);
    }

    #[test]
    fn an_anchor_measures_near_and_far_alike() {
        for (x, distance) in [(-1.3, 3e-4), (-1.3, -0.5), (-9.0, -9e-5), (0.0, 9e-4)] {
            assert_close(Anchor::new(cdf(x)).distance_to(cdf(x + distance)), distance, 1e-9);
        }
    }

    #[test]
    fn intervals_keep_their_digits_in_both_tails() {
        assert_close(interval(10.0, f64::INFINITY), 7.619_853_024_160_526e-24, 1e-13);
        assert_close(ln_interval(50.0, 51.0), -1_254.831_361_139_42, 1e-14);
        assert_eq!(ln_interval(f64::NEG_INFINITY, f64::INFINITY), 0.0);
    }

    #[test]
    fn a_huge_damping_rate_leaves_the_density_over_the_rate() {
        assert_close(ln_damped_cdf(0.5, 1e12).exp(), pdf(0.5) / 1e12, 1e-11);
    }
}
