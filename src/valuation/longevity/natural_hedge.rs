//! How much pure endowment offsets a term insurance when mortality shifts (Kim and Choi, 2014).

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use crate::mortality::SurvivalCurve;
use crate::mortality::random::Brownian;
use crate::notice::{Outcome, refuse};
use crate::numerics::sample::{self, Estimate};

const STEPS_PER_YEAR: usize = 12;
const MOST_PATH_YEARS: usize = 20_000_000;

/// A term insurance and a pure endowment of 1 on one life, over whole years.
pub struct Pair {
    /// One year's discount factor.
    discount: f64,
    /// The survival probabilities after 0, 1, … years, up to the term.
    survival: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Estimator {
    Pathwise,
    Malliavin,
}

pub struct Sampling {
    pub estimator: Estimator,
    pub paths: usize,
    pub seed: u64,
}

impl Pair {
    pub fn new(curve: &dyn SurvivalCurve, term: u32, interest: f64) -> Self {
        Self {
            discount: 1.0 / (1.0 + interest),
            survival: (0..=term).map(|year| curve.survival(year.into())).collect(),
        }
    }

    fn term(&self) -> usize {
        self.survival.len() - 1
    }

    /// The insurance and the endowment, which are linear in the survival probabilities.
    fn values(&self, survival: &[f64]) -> (f64, f64) {
        let insurance =
            survival.windows(2).zip(1..).map(|(pair, year)| self.discount.powi(year) * (pair[0] - pair[1])).sum();
        (insurance, self.discount.powi(self.term() as i32) * survival[self.term()])
    }

    /// Paid at the end of the year of death.
    pub fn term_insurance(&self) -> f64 {
        self.values(&self.survival).0
    }

    /// The single premium of the insurance together with `ratio` pure endowments.
    pub fn modified_endowment_premium(&self, ratio: f64) -> f64 {
        self.term_insurance() + ratio * self.pure_endowment()
    }

    pub fn pure_endowment(&self) -> f64 {
        self.values(&self.survival).1
    }

    /// d Σ weight(k / n) vᵏ ₖpₓ over the years k before the term n, with d the rate of discount.
    fn weighted_annuity(&self, weight: fn(f64) -> f64) -> f64 {
        let term = |year: usize| {
            weight(year as f64 / self.term() as f64) * self.discount.powi(year as i32) * self.survival[year]
        };
        (1.0 - self.discount) * (0..self.term()).map(term).sum::<f64>()
    }

    /// Offsets a small shift of the force by the same amount in every year.
    pub fn hedge_ratio(&self) -> f64 {
        1.0 + self.weighted_annuity(|share| share) / self.pure_endowment()
    }

    pub fn residual_risk(&self) -> f64 {
        self.weighted_annuity(|share| 1.0 - share)
    }

    pub fn perfect_hedge_ratio(&self) -> f64 {
        1.0 + self.weighted_annuity(|_| 1.0) / self.pure_endowment()
    }

    /// Offsets exactly the change to `shocked`.
    pub fn ratio_for(&self, shocked: &Self) -> Outcome<f64> {
        let gain = self.pure_endowment() - shocked.pure_endowment();
        if gain.abs() <= 1e-9 * self.pure_endowment() {
            return refuse(
                "shocked_mortality",
                "leaves survival to the term as it was, so no amount of pure endowment responds to it",
            );
        }
        Ok((shocked.term_insurance() - self.term_insurance()) / gain)
    }

    /// Offsets a shock to today's log force that fades as `motion` reverts.
    pub fn stochastic_ratio(
        &self,
        base: &dyn SurvivalCurve,
        motion: Brownian,
        sampling: &Sampling,
    ) -> Outcome<Estimate> {
        if sampling.paths * self.term() > MOST_PATH_YEARS {
            return refuse(
                "paths",
                format!("paths × term is {}, but may be at most {MOST_PATH_YEARS}", sampling.paths * self.term()),
            );
        }
        if sampling.estimator == Estimator::Malliavin && motion.volatility == 0.0 {
            return refuse("estimator", "malliavin divides by the volatility, which is 0; use pathwise");
        }
        if self.survival[self.term()] == 1.0 {
            return refuse("life", "cannot die within the term, so a shock to its force of mortality moves nothing");
        }
        let step = 1.0 / STEPS_PER_YEAR as f64;
        // Each step's base hazard, and what is left of the shock in its middle.
        let at_step = |index: usize| {
            (
                base.cumulative_hazard((index + 1) as f64 * step) - base.cumulative_hazard(index as f64 * step),
                motion.decay((index as f64 + 0.5) * step),
            )
        };
        let steps: Vec<(f64, f64)> = (0..self.term() * STEPS_PER_YEAR).map(at_step).collect();
        let paths = sample::simulate(sampling.paths, sampling.seed, |random| {
            self.values(&self.slopes(&steps, motion, sampling.estimator, random))
        });
        let endowment = sample::mean(paths.iter().map(|path| path.1)).value;
        let value = -sample::mean(paths.iter().map(|path| path.0)).value / endowment;
        Ok(Estimate {
            value,
            standard_error: sample::mean(paths.iter().map(|path| path.0 + value * path.1)).standard_error
                / endowment.abs(),
        })
    }

    /// One path's estimate of each survival probability's slope in the shock.
    ///
    /// F is the hazard and G its slope, a sum of parts g. The Malliavin weight is the Skorokhod
    /// integral of this discrete scheme, so both estimators have exactly the same mean. As the
    /// steps shrink it tends to 2I/G + 2K/G², with I the Itô integral and K the correction.
    fn slopes(&self, steps: &[(f64, f64)], motion: Brownian, estimator: Estimator, random: &mut Pcg64) -> Vec<f64> {
        let step = 1.0 / STEPS_PER_YEAR as f64;
        let (kept, noise) = (motion.decay(step), motion.volatility * motion.unit_deviation(step));
        let mut ln_factor =
            motion.volatility * motion.unit_deviation(0.5 * step) * random.sample::<f64, _>(StandardNormal);
        let (mut hazard, mut slope, mut pairs, mut ito, mut corrections) = (0.0, 0.0, 0.0, 0.0, [0.0; 2]);
        let mut slopes = vec![0.0];
        for (year, steps) in steps.chunks(STEPS_PER_YEAR).enumerate() {
            for &(base_hazard, fading) in steps {
                let (deaths, shock) = (base_hazard * ln_factor.exp(), random.sample::<f64, _>(StandardNormal));
                let part = fading * deaths;
                ito += fading * kept * part * shock;
                corrections = [corrections[0] + fading * part * slope, corrections[1] + fading * part * part * slope];
                (hazard, pairs, slope) = (hazard + deaths, pairs + part * slope, slope + part);
                ln_factor = kept * ln_factor + noise * shock;
            }
            let survival = f64::exp(-hazard);
            slopes.push(match estimator {
                Estimator::Pathwise => -slope * survival,
                Estimator::Malliavin if pairs == 0.0 => 0.0,
                Estimator::Malliavin => {
                    let weight = (slope * ito / noise - corrections[0]
                        + slope * (slope * corrections[0] - corrections[1]) / pairs)
                        / pairs;
                    // The weight has mean 0, so taking off the known mean only removes noise.
                    (survival - self.survival[year + 1]) * weight
                }
            });
        }
        slopes
    }
}
