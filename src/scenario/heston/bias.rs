//! Measures the bias that a series of steps leaves in the price of a put.
//!
//! Let f(t, S, v) be the exact price. The scheme's price less f today is the sum, over the steps, of the mean change
//! in f during each (Talay and Tubaro, 1990). For the claim Sʷ, both f and its mean after a step are known in closed
//! form. So a few paths give the bias itself, with none of the noise of a price. A put with the strike K is a sum of
//! such claims, with w = 1/2 + iu (Lewis, 2001):
//!
//! ```text
//! put = K − √K/π ∫₀^∞ Re(K^(−iu) E[Sʷ]) / (u² + 1/4) du
//! ```
//!
//! A fund that holds other risks too feels any error in their covariance with Heston's asset, which is summed likewise.

use std::array::from_fn;
use std::f64::consts::PI;

use nalgebra::Complex;

use super::step::Step;
use crate::market::heston::Variance;
use crate::numerics::exprel;
use crate::numerics::lanes::{LANES, Lanes};
use crate::numerics::sobol::Points;

const FREQUENCIES: usize = 40;
/// The frequencies are evenly spaced in their inverse hyperbolic sine, because a variance near 0 leaves fine detail.
const SPACING: f64 = 0.085;
/// The blocks of paths, and about how many of all their steps are examined.
const BLOCKS: usize = 8;
const EXAMINED: usize = 1024;
/// The strikes lie this many log deviations from the forward price, and at most at twice that price.
const STRIKES: [f64; 9] = [-2.0, -1.4, -0.9, -0.5, -0.2, 0.0, 0.2, 0.5, 1.0];

#[derive(Clone, Copy)]
pub struct Problem {
    /// Its ξ must not be so small that the transform loses its digits.
    pub variance: Variance,
    /// Today's variance, above 0.
    pub start: f64,
    /// The covariance of the fund's parts is at most this × √v a year.
    pub linked: f64,
    pub fund_volatility: f64,
}

/// A block of paths. Given its variances, the log price is normal.
#[derive(Clone, Copy)]
struct Paths {
    variance: Lanes,
    ln_growth: Lanes,
    normal_variance: Lanes,
}

impl Problem {
    /// The largest bias, as a share of the fund, of a put that ends with the last of `times`, if steps end at those.
    pub fn of_puts(&self, times: &[f64]) -> f64 {
        let term = times[times.len() - 1];
        let deviation = (self.variance.mean(self.start, term) * term).sqrt().max(1e-4);
        let nodes: [(f64, f64); FREQUENCIES] = from_fn(|node| {
            let (place, unit) = (SPACING * (node as f64 + 0.5), 2.5 / deviation);
            (unit * place.sinh(), unit * SPACING * place.cosh())
        });
        let (gaps, covariance_gap) = self.gaps(times, nodes.map(|(frequency, _)| frequency));
        let at_strike = |ln_strike: f64| {
            let part = |(gap, &(frequency, width)): (&Complex<f64>, &(f64, f64))| {
                (gap * Complex::cis(-frequency * ln_strike)).re * width / (frequency * frequency + 0.25)
            };
            (0.5 * ln_strike).exp() / PI * gaps.iter().zip(&nodes).map(part).sum::<f64>()
        };
        let alone = STRIKES.iter().map(|strike| at_strike((strike * deviation).min(0.7)).abs()).fold(0.0, f64::max);
        // A put gains at most 0.4 for each unit of its fund's log deviation.
        let fund_deviation = self.fund_volatility * term.sqrt();
        alone + 0.4 * (fund_deviation.hypot((2.0 * self.linked * covariance_gap.abs()).sqrt()) - fund_deviation)
    }

    /// The scheme's errors in E[Sʷ] at each frequency, and in the covariance of ln S with its Brownian motion.
    fn gaps(&self, times: &[f64], frequencies: [f64; FREQUENCIES]) -> ([Complex<f64>; FREQUENCIES], f64) {
        let exact = |time: f64| frequencies.map(|each| self.variance.transform(each, times[times.len() - 1] - time));
        let today = Paths { variance: Lanes::all(self.start), ln_growth: Lanes::ZERO, normal_variance: Lanes::ZERO };
        let (mut blocks, mut before) = ([today; BLOCKS], exact(0.0));
        let (mut gaps, mut covariance_gap) = ([Complex::ZERO; FREQUENCIES], 0.0);
        // An odd stride shares the examined steps out evenly among the paths.
        let stride = (BLOCKS * LANES * times.len() / EXAMINED) | 1;
        let weight = stride as f64 / (BLOCKS * LANES) as f64;
        for (index, step) in Step::series(self.variance, times).iter().enumerate() {
            crate::interrupt::check();
            let after = exact(times[index]);
            for (block, Paths { variance, ln_growth, normal_variance }) in blocks.iter_mut().enumerate() {
                let law = step.law(variance);
                let is_examined = |lane: &usize| ((index * BLOCKS + block) * LANES + lane).is_multiple_of(stride);
                for lane in (0..LANES).filter(is_examined) {
                    let by_scheme = step.transform(&law, lane);
                    for (node, &frequency) in frequencies.iter().enumerate() {
                        let so_far = Complex::new(0.5, frequency) * ln_growth[lane]
                            - 0.5 * (frequency * frequency + 0.25) * normal_variance[lane];
                        let stepped = (so_far + after[node][0]).exp() * by_scheme(frequency, after[node][1]);
                        gaps[node] +=
                            weight * (stepped - (so_far + before[node][0] + before[node][1] * variance[lane]).exp());
                    }
                    if self.linked > 0.0 {
                        covariance_gap += weight * step_covariance_gap(step, variance[lane]);
                    }
                }
                let moved = step.take(variance, &Points::new(0, 0, block).normal(index));
                ln_growth.add_times(1.0, &moved.ln_growth);
                normal_variance.add_times(1.0, &moved.normal_variance);
            }
            before = after;
        }
        (gaps, covariance_gap)
    }
}

/// The error in the covariance of a step's log return with the move of its Brownian motion W, from the variance `start`.
fn step_covariance_gap(step: &Step, start: f64) -> f64 {
    const WIDTH: f64 = 0.16;
    /// Gauss and Legendre's rule of three points on [0, 1].
    const RULE: [(f64, f64); 3] = [(0.112_701_665_4, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_6, 5.0 / 18.0)];
    let (Variance { mean_reversion, volatility, correlation, .. }, length) = (step.variance, step.length);
    let half = |sign: f64| {
        let (normal, mut variance) = (Lanes::each(|lane| sign * WIDTH * (lane as f64 + 0.5)), Lanes::all(start));
        let moved = step.take(&mut variance, &normal);
        let whole = Lanes::each(|lane| (moved.normal_variance[lane] / length).sqrt());
        let shared =
            step.shared_volatility(&whole, &Lanes::all(start.sqrt()), &Lanes::each(|lane| variance[lane].sqrt()));
        let covariance = Lanes::each(|lane| {
            let with_variance =
                (moved.ln_growth[lane] - 0.5 * moved.normal_variance[lane]) * normal[lane] * length.sqrt();
            correlation * with_variance + (1.0 - correlation * correlation).sqrt() * shared[lane] * length
        });
        covariance.dot(&Lanes::each(|lane| -0.5 * normal[lane] * normal[lane]).exp()) * WIDTH / (2.0 * PI).sqrt()
    };
    // The exact covariance is ∫ E[√v] dt, less what W adds to I/2. The rule is in the root of the time.
    let exact = |&(root, weight): &(f64, f64)| {
        let (time, left) = (length * root * root, length * (1.0 - root * root));
        let through_integral = 0.5 * correlation * volatility * left * exprel(-mean_reversion * left);
        2.0 * length * root * weight * step.variance.mean_root(start, time) * (1.0 - through_integral)
    };
    half(-1.0) + half(1.0) - RULE.iter().map(exact).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::numerics::{assert_close, normal, quadrature};

    #[test]
    fn the_measured_bias_is_the_gap_between_the_prices_of_the_scheme_and_the_exact_ones() {
        let variance = Variance { mean_reversion: 0.5, mean_level: 0.04, volatility: 1.0, correlation: -0.9 };
        let (times, blocks) = ([0.5, 1.0], 4096);
        let steps = Step::series(variance, &times);
        let path = |block: usize| {
            let mut now = Lanes::all(0.04);
            [0, 1].map(|step| steps[step].take(&mut now, &Points::new(1, 0, block).normal(step)))
        };
        let paths: Vec<_> = (0..blocks).map(path).collect();
        let gap = |deviations: &f64| {
            let (ln_strike, strike) = (0.2 * deviations, (0.2 * deviations).exp());
            let puts = paths.iter().flat_map(|[one, two]| {
                (0..LANES).map(move |lane| {
                    let ln_forward = one.ln_growth[lane] + two.ln_growth[lane];
                    let deviation = (one.normal_variance[lane] + two.normal_variance[lane]).sqrt();
                    let edge = (ln_strike - ln_forward) / deviation + 0.5 * deviation;
                    strike * normal::cdf(edge) - ln_forward.exp() * normal::cdf(edge - deviation)
                })
            });
            let part = |frequency: f64| {
                let [a, b] = variance.transform(frequency, 1.0);
                (a + 0.04 * b - Complex::new(0.0, frequency * ln_strike)).exp().re / (frequency * frequency + 0.25)
            };
            let exact = strike - strike.sqrt() / PI * quadrature::adaptive(part, &[0.0, 5.0, 50.0, 500.0], 1e-9, 0.0);
            (puts.sum::<f64>() / (blocks * LANES) as f64 - exact).abs()
        };
        let problem = Problem { variance, start: 0.04, linked: 0.0, fund_volatility: 0.2 };
        assert_close(problem.of_puts(&times), STRIKES.iter().map(gap).fold(0.0, f64::max), 0.1);
    }

    #[test]
    fn the_bias_is_finite_and_small_at_every_corner_of_the_parameters() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(17);
        for _ in 0..60 {
            let mut one_of = |values: &[f64]| values[random.random_range(0..values.len())];
            let variance = Variance {
                mean_reversion: one_of(&[0.0, 1e-9, 0.5, 50.0]),
                mean_level: one_of(&[0.0, 0.04, 4.0]),
                volatility: one_of(&[1e-3, 1.0, 4.0]),
                correlation: one_of(&[-1.0, 0.0, 0.9, 1.0]),
            };
            let (start, linked) = (one_of(&[1e-40, 0.04, 9.0]), one_of(&[0.0, 0.05]));
            let times: Vec<f64> = (1..=48).map(|step| f64::from(step) / 48.0).collect();
            let bias = Problem { variance, start, linked, fund_volatility: 0.1 }.of_puts(&times);
            assert!((0.0..0.02).contains(&bias), "{bias} for {variance:?} from {start}");
        }
    }
}
