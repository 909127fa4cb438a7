//! One step of Heston's variance and price, by the quadratic-exponential scheme of Andersen (2008).
//!
//! The next variance v′ has its exact mean m and variance ξ²s. With ψ = ξ²s/m², it is a shifted normal variable
//! squared while ψ ≤ 1.5, and beyond that either 0 or exponential. So it stays right past the Feller bound.
//!
//! With the *shock* ε = (v′ − m)/ξ and I = ∫v dt, the log return is
//!
//! ```text
//! A ε − ln E[exp(A ε)] + G − Var(G)/2
//! ```
//!
//! A ε is the regression on ε of ρ ∫√v dV − ρ² I/2, and the second term is Andersen's martingale correction, by which
//! the mean growth is exactly 1. The normal variable G carries the rest of the variance, and Var(G) is linear in ε.
//!
//! Andersen takes I by the trapezoidal rule. Here its moments are exact instead, and the slope of Var(G) gives the
//! return its exact skewness to first order in ξ. That lessens the bias, and leaves none at all where ξ = 0.

use nalgebra::Complex;

use crate::market::heston::Variance;
use crate::numerics::kernels::{self, rough_cdf};
use crate::numerics::lanes::{Lanes, larger, smaller};
use crate::numerics::{exprel, quadrature};

const CRITICAL_RATIO: f64 = 1.5;
/// Stands in for a variance of 0, so that no ratio is 0/0.
pub const LEAST_VARIANCE: f64 = 1e-40;

/// A moment over the step, which is linear in the variance at its start.
#[derive(Clone, Copy)]
struct Line {
    slope: f64,
    at_zero: f64,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub length: f64,
    pub variance: Variance,
    mean: Line,
    shock_variance: Line,
    mean_integral: Line,
    /// The covariance of I/ξ with ε, and its variance.
    integral_covariance: Line,
    integral_variance: Line,
}

/// The law of a step, given the variance at its start.
pub struct Law {
    /// m, s and ψ.
    mean: Lanes,
    shock_variance: Lanes,
    ratio: Lanes,
    /// A.
    exposure: Lanes,
    /// Var(G) = `normal_variance` + `normal_slope` × ε.
    normal_variance: Lanes,
    normal_slope: Lanes,
}

/// What a step brings.
#[derive(Clone, Copy)]
pub struct Move {
    /// A ε less the martingale correction.
    pub ln_growth: Lanes,
    /// Var(G).
    pub normal_variance: Lanes,
}

impl Line {
    #[inline(always)]
    fn at(self, variance: &Lanes) -> Lanes {
        Lanes::each(|lane| variance[lane].mul_add(self.slope, self.at_zero))
    }
}

/// While ψ is at most its critical value, ε = L Z + Q (Z² − 1) for a standard normal Z. These are L² and Q.
#[inline(always)]
fn quadratic(law: &Law, lane: usize, volatility: f64) -> (f64, f64) {
    let root = (1.0 - 0.5 * smaller(CRITICAL_RATIO, law.ratio[lane])).sqrt();
    let spread = law.shock_variance[lane] / (1.0 + root);
    (2.0 * root * spread, 0.5 * volatility * spread / law.mean[lane])
}

impl Step {
    /// Steps that end at each of `times`.
    pub fn series(variance: Variance, times: &[f64]) -> Vec<Self> {
        let mut steps: Vec<Self> = Vec::with_capacity(times.len());
        for (start, end) in [0.0].iter().chain(times).zip(times) {
            let alike = steps.last().filter(|last| (last.length - (end - start)).abs() < 1e-12).copied();
            steps.push(alike.unwrap_or_else(|| Self::new(variance, end - start)));
        }
        steps
    }

    /// The correction is finite if ξ × `length` is at most 0.5, and the quadrature exact if κ × `length` is at most 3.
    fn new(variance: Variance, length: f64) -> Self {
        let Variance { mean_reversion, mean_level, .. } = variance;
        let kept = |time: f64| (-mean_reversion * time).exp();
        let duration = |time: f64| time * exprel(-mean_reversion * time);
        let inflow = mean_reversion * mean_level;
        // A move of V with t years of the step left adds √v kept(t) to ε, and √v duration(t) to I/ξ.
        let against_mean = |weight: &dyn Fn(f64) -> f64| Line {
            slope: quadrature::panel(|left| weight(left) * kept(length - left), 0.0, length),
            at_zero: inflow * quadrature::panel(|left| weight(left) * duration(length - left), 0.0, length),
        };
        Self {
            length,
            variance,
            mean: Line { slope: kept(length), at_zero: inflow * duration(length) },
            shock_variance: against_mean(&|left| kept(left).powi(2)),
            mean_integral: against_mean(&|_| 1.0),
            integral_covariance: against_mean(&|left| kept(left) * duration(left)),
            integral_variance: against_mean(&|left| duration(left).powi(2)),
        }
    }

    #[inline(always)]
    pub fn law(&self, start: &Lanes) -> Law {
        let Variance { mean_reversion, volatility, correlation, .. } = self.variance;
        let (mean, shock_variance) = (self.mean.at(start), self.shock_variance.at(start));
        let (covariance, integral_variance) = (self.integral_covariance.at(start), self.integral_variance.at(start));
        let (mean_integral, slope) =
            (self.mean_integral.at(start), Lanes::each(|lane| covariance[lane] / shock_variance[lane]));
        let (per_mean, square) = (Lanes::each(|lane| mean[lane].recip()), correlation * correlation);
        // Since ∫√v dV = ε + κ (I − E[I])/ξ, each unit of I/ξ adds this much to the log return.
        let through_integral = correlation * (mean_reversion - 0.5 * correlation * volatility);
        let normal_variance = Lanes::each(|lane| {
            let unexplained = integral_variance[lane] - slope[lane] * covariance[lane];
            larger(0.0, unexplained.mul_add(through_integral * through_integral, (1.0 - square) * mean_integral[lane]))
        });
        // The third cumulant of the return is 3ρ Cov(∫√v dV, I). That of ε is 3ξ s²/(2m), and G supplies the rest, as
        // far as its variance can stay above 0.
        let normal_slope = Lanes::each(|lane| {
            let loading = slope[lane].mul_add(mean_reversion, 1.0);
            let whole =
                integral_variance[lane].mul_add(mean_reversion, covariance[lane]) / (loading * shock_variance[lane]);
            let rest = whole - 0.5 * square * loading * loading * shock_variance[lane] * per_mean[lane];
            volatility * smaller(normal_variance[lane] * per_mean[lane], larger(0.0, rest))
        });
        Law {
            mean,
            shock_variance,
            ratio: Lanes::each(|lane| volatility * volatility * shock_variance[lane] * per_mean[lane] * per_mean[lane]),
            exposure: Lanes::each(|lane| slope[lane].mul_add(through_integral, correlation)),
            normal_variance,
            normal_slope,
        }
    }

    /// In one lane, the mean of exp(w × the log return + B v′), for w = 1/2 + i × a frequency. It is a function of
    /// that frequency and of B, and needs a ξ above 0.
    pub fn transform(&self, law: &Law, lane: usize) -> impl Fn(f64, Complex<f64>) -> Complex<f64> {
        let (volatility, mean, ratio) = (self.variance.volatility, law.mean[lane], law.ratio[lane]);
        let (linear_squared, square) = quadratic(law, lane, volatility);
        // E[exp(z ε)], as an exponent and a factor.
        let generating = move |z: Complex<f64>| {
            if ratio > CRITICAL_RATIO {
                let tilt = z * mean / volatility;
                return (-tilt, 1.0 + tilt / (1.0 - tilt * 0.5 * (1.0 + ratio)));
            }
            let per_base = (1.0 - 2.0 * z * square).inv();
            (z * (0.5 * z * linear_squared * per_base - square), per_base.sqrt())
        };
        let (exponent, factor) = generating(law.exposure[lane].into());
        let correction = exponent.re + factor.re.ln();
        move |frequency, weight| {
            let (power, by_normal) = (Complex::new(0.5, frequency), -0.5 * (frequency * frequency + 0.25));
            let (exponent, factor) =
                generating(power * law.exposure[lane] + by_normal * law.normal_slope[lane] + weight * volatility);
            factor * (exponent - power * correction + by_normal * law.normal_variance[lane] + weight * mean).exp()
        }
    }

    /// The part of G's volatility, `whole`, that is correlated with other risks. A covariance with those is in ∫√v dt,
    /// which is less than the root of Δ I. `before` and `after` are √v at the step's ends.
    #[inline(always)]
    pub fn shared_volatility(&self, whole: &Lanes, before: &Lanes, after: &Lanes) -> Lanes {
        let share = 0.5 * (1.0 - self.variance.correlation.powi(2)).sqrt();
        Lanes::each(|lane| smaller(whole[lane], share * (before[lane] + after[lane])))
    }

    /// Moves `variance` on, by the standard normal variable that is V's move.
    #[inline(always)]
    pub fn take(&self, variance: &mut Lanes, normal: &Lanes) -> Move {
        let (law, volatility) = (self.law(variance), self.variance.volatility);
        // In both branches, ln E[exp(A ε)] = rest + power × ln(base).
        let [mut shock, mut rest, mut base] = [Lanes::ZERO; 3];
        let mut power = Lanes::all(-0.5);
        for lane in 0..shock.len() {
            let (exposure, normal) = (law.exposure[lane], normal[lane]);
            let (linear_squared, square) = quadratic(&law, lane, volatility);
            shock[lane] = linear_squared.sqrt().mul_add(normal, square * normal.mul_add(normal, -1.0));
            base[lane] = 1.0 - 2.0 * exposure * square;
            rest[lane] = exposure * (0.5 * exposure * linear_squared / base[lane] - square);
        }
        let mut next = Lanes::each(|lane| shock[lane].mul_add(volatility, law.mean[lane]));
        if law.ratio.iter().fold(false, |any, &ratio| any | (ratio > CRITICAL_RATIO)) {
            // v′ is above 0 with the probability 1/scale, and then has the mean scale × m.
            let scale = Lanes::each(|lane| 0.5 * (1.0 + law.ratio[lane]));
            let above = rough_cdf(Lanes::each(|lane| -normal[lane]).0);
            let ln_above = kernels::ln(Lanes::each(|lane| smaller(1.0, above[lane] * scale[lane])).0);
            let per_volatility = volatility.recip();
            for lane in 0..shock.len() {
                let (mean, drawn) = (law.mean[lane], -ln_above[lane] * scale[lane] * law.mean[lane]);
                let tilt = law.exposure[lane] * per_volatility * mean;
                let either =
                    |exponential, quadratic| if law.ratio[lane] > CRITICAL_RATIO { exponential } else { quadratic };
                next[lane] = either(drawn, next[lane]);
                shock[lane] = either((drawn - mean) * per_volatility, shock[lane]);
                base[lane] = either(1.0 + tilt / (1.0 - tilt * scale[lane]), base[lane]);
                (rest[lane], power[lane]) = (either(-tilt, rest[lane]), either(1.0, -0.5));
            }
        }
        *variance = Lanes::each(|lane| larger(LEAST_VARIANCE, next[lane]));
        let ln_base = kernels::ln(base.0);
        Move {
            ln_growth: Lanes::each(|lane| {
                law.exposure[lane] * shock[lane] - ln_base[lane].mul_add(power[lane], rest[lane])
            }),
            normal_variance: Lanes::each(|lane| {
                larger(0.0, shock[lane].mul_add(law.normal_slope[lane], law.normal_variance[lane]))
            }),
        }
    }
}
