//! The claim (A − G)⁺ at a power p other than 1, where the score is not linear.
//!
//! With the moneyness y = ln(A/G), the claim is G (eʸ − 1), and so
//!
//! ```text
//! score = ln D + (1 − p) ln G + (1 − p) ln(eʸ − 1)
//! ```
//!
//! Given y, what is left of the score and of the weight is normal, so one quadrature over y remains. It runs over ln y,
//! which smooths the singularity at the money. With one Brownian motion nothing is left, and the hedge covers one or two
//! intervals of y. Their ends solve the characteristic equation of Melnikov's slides on hedging methodologies.

use std::rc::Rc;

use smallvec::SmallVec;

use super::region::{Outline, Setting};
use super::rule::{FLAT, Side, Threshold, Weight};
use crate::market::Exposure;
use crate::market::law::Variable;
use crate::numerics::roots::{self, Precision};
use crate::numerics::{linear, normal, quadrature};

/// Standard deviations of y that the quadrature spans beyond the centres of its weights.
const REACH: f64 = 13.0;
/// Damping confines the integrand to scores within 1/rate of the threshold. In a thinner layer,
/// rounding in the score costs more than taking the density as level across it.
const THINNEST_LAYER: f64 = 1e-8;

pub struct Spread {
    setting: Rc<Setting>,
    ln_winner: Variable,
    ln_loser: Variable,
    /// The moneyness y, which must be random.
    moneyness: Variable,
    /// The score less (1 − p) ln(eʸ − 1).
    linear_score: Variable,
    /// The slope of the regression of `linear_score` on y.
    slope: f64,
    /// The standard deviation of the score given y.
    residual_deviation: f64,
}

/// The law of y and of the score under one weight, with the threshold subtracted from the score.
struct Tilted<'a> {
    spread: &'a Spread,
    mean: f64,
    deviation: f64,
    score_at_mean: f64,
    /// The values of ln y between which the mean score is monotone: the ends of the range, and any turning point.
    monotone_ends: Vec<f64>,
}

/// Computes ln(eʸ − 1) without overflow or cancellation.
fn ln_excess(y: f64) -> f64 {
    y + (-(-y).exp_m1()).ln()
}

impl Spread {
    pub fn new(setting: &Rc<Setting>, ln_winner: Variable, ln_loser: Variable) -> Self {
        let moneyness = ln_winner.plus(-1.0, &ln_loser);
        let linear_score = setting.score(&ln_loser);
        let slope = linear::dot(&linear_score.noise, &moneyness.noise) / moneyness.deviation().powi(2);
        let residual_deviation = Some(linear_score.plus(-slope, &moneyness).deviation())
            .filter(|&residual_deviation| residual_deviation >= FLAT)
            .unwrap_or(0.0);
        Self { setting: setting.clone(), ln_winner, ln_loser, moneyness, linear_score, slope, residual_deviation }
    }

    /// The outline of the spread at a typical moneyness.
    pub fn outline(&self, weight: Weight) -> Outline {
        let tilt = self.setting.tilt(weight, &self.ln_winner);
        let (mean, deviation) = (self.moneyness.mean_under(&tilt), self.moneyness.deviation());
        let typical = mean.max(0.0) + 0.5 * deviation;
        let score = self.linear_score.mean_under(&tilt)
            + self.slope * (typical - mean)
            + (1.0 - self.setting.power) * ln_excess(typical);
        Outline {
            ln_size: tilt.ln_expectation() + normal::ln_cdf(mean / deviation),
            mean_score: score,
            score_deviation: self.linear_score.deviation() + (1.0 - self.setting.power).abs(),
        }
    }

    pub fn moment(&self, weight: Weight, side: Side, threshold: Threshold) -> f64 {
        self.integrate(weight, |y| weight.power * ln_excess(y), side, threshold)
    }

    pub fn add_exposure(&self, threshold: Threshold, exposure: &mut Exposure) {
        let power = self.setting.power;
        let claim = |side| self.moment(Weight::PRICE, side, threshold);
        let winner = |side| self.integrate(Weight::PRICE, |y| y, side, threshold);
        let covered = claim(Side::Covered);
        let mut by_winner = winner(Side::Covered);
        // The claim is homogeneous in its two legs, so their slopes add up to a known whole.
        let (value, by_both, by_deflator) = if power > 1.0 {
            let rate = 1.0 / (power - 1.0);
            let retained = claim(Side::Damped(rate));
            (covered - retained, covered, -rate * retained)
        } else {
            let edge = claim(Side::Edge);
            by_winner -= (1.0 - power) * winner(Side::Edge);
            (covered, covered - (1.0 - power) * edge, -edge)
        };
        exposure.value += value;
        for (slope, variable) in [
            (by_winner, &self.ln_winner),
            (by_both - by_winner, &self.ln_loser),
            (by_deflator, &self.setting.ln_deflator),
        ] {
            exposure.slopes = linear::plus(&exposure.slopes, slope, &variable.powers);
        }
    }

    /// The mean over `side` of the weight of G, times exp(`ln_factor`(y)).
    fn integrate(&self, weight: Weight, ln_factor: impl Fn(f64) -> f64, side: Side, threshold: Threshold) -> f64 {
        let level = match (threshold, side) {
            (Threshold::Level(level) | Threshold::Tie { level, .. }, _) => Some(level),
            (Threshold::Everything, Side::Covered) | (Threshold::Nothing, Side::Uncovered) => None,
            _ => return 0.0,
        };
        if let Side::Damped(rate) = side
            && rate > THINNEST_LAYER.recip()
        {
            return self.integrate(weight, ln_factor, Side::Edge, threshold) / rate;
        }
        let tilt = self.setting.tilt(weight, &self.ln_loser);
        let tilted = Tilted::new(self, &tilt, weight.power, level.unwrap_or(0.0));
        let ln_scale = tilt.ln_expectation() - tilted.deviation.ln();
        let ln_density = |y: f64| ln_scale + ln_factor(y) + normal::ln_pdf((y - tilted.mean) / tilted.deviation);
        if level.is_none() {
            return quadrature::adaptive(|ln_y| (ln_y + ln_density(ln_y.exp())).exp(), &tilted.knots(&[]), 1e-11, 0.0);
        }
        if side == Side::Edge && self.residual_deviation == 0.0 {
            let at_root =
                |y: f64| ln_density(y).exp() / (self.slope - (1.0 - self.setting.power) / (-y).exp_m1()).abs();
            return tilted.crossings(0.0).map(f64::exp).map(at_root).sum();
        }
        let margin = 8.0 * self.residual_deviation;
        let mut scores: SmallVec<[f64; 5]> = SmallVec::from_slice(&[0.0]);
        scores.extend([-margin, margin].into_iter().filter(|_| margin > 0.0));
        if let Side::Damped(rate) = side {
            scores.extend([-margin - 6.0 / rate, -margin - 36.0 / rate]);
        }
        let integrand = |ln_y: f64| {
            let y = ln_y.exp();
            (ln_y + ln_density(y) + self.ln_share(side, tilted.score(y))).exp()
        };
        quadrature::adaptive(integrand, &tilted.knots(&scores), 1e-11, 0.0)
    }

    /// The logarithm of the share that lies on `side`, among the outcomes with one y. Their mean score exceeds the
    /// threshold by `score`.
    fn ln_share(&self, side: Side, score: f64) -> f64 {
        if self.residual_deviation == 0.0 {
            return match (side, score <= 0.0) {
                (Side::Covered, true) | (Side::Uncovered, false) => 0.0,
                (Side::Damped(rate), true) => rate * score,
                _ => f64::NEG_INFINITY,
            };
        }
        let room = -score / self.residual_deviation;
        match side {
            Side::Covered => normal::ln_cdf(room),
            Side::Uncovered => normal::ln_cdf(-room),
            Side::Damped(rate) => normal::ln_damped_cdf(room, rate * self.residual_deviation),
            Side::Edge => normal::ln_pdf(room) - self.residual_deviation.ln(),
        }
    }
}

impl<'a> Tilted<'a> {
    fn new(spread: &'a Spread, tilt: &Variable, power: f64, level: f64) -> Self {
        let (mean, deviation) = (spread.moneyness.mean_under(tilt), spread.moneyness.deviation());
        let from = (mean - REACH * deviation).max(1e-17 * deviation);
        let to = (mean + power * deviation * deviation).max(0.0) + REACH * deviation;
        let turning_point = -((1.0 - spread.setting.power) / spread.slope).ln_1p();
        let monotone_ends = quadrature::knots(from.ln(), to.ln(), [turning_point.ln()]);
        Self { spread, mean, deviation, score_at_mean: spread.linear_score.mean_under(tilt) - level, monotone_ends }
    }

    fn score(&self, y: f64) -> f64 {
        self.score_at_mean + self.spread.slope * (y - self.mean) + (1.0 - self.spread.setting.power) * ln_excess(y)
    }

    /// The ln y at which the mean score is `score`. It is concave or convex, so there are at most two.
    fn crossings(&self, score: f64) -> impl Iterator<Item = f64> {
        let miss = move |ln_y: f64| self.score(ln_y.exp()) - score;
        self.monotone_ends.windows(2).filter_map(move |ends| {
            let (low, high) = ((ends[0], miss(ends[0])), (ends[1], miss(ends[1])));
            ((low.1 > 0.0) != (high.1 > 0.0))
                .then(|| roots::between(miss, low, high, Precision { value: 0.0, argument: 1e-16 }).0)
        })
    }

    fn knots(&self, scores: &[f64]) -> Vec<f64> {
        let (from, to) = (self.monotone_ends[0], self.monotone_ends[self.monotone_ends.len() - 1]);
        let (lowest, highest) = (from.exp(), to.exp());
        let bulk = (1..).map(|step| lowest + 4.0 * self.deviation * f64::from(step)).take_while(|&y| y < highest);
        let near_the_money = [1e-8, 1e-3, 0.1, 1.0].map(|share| share * self.deviation);
        let crossings = scores.iter().flat_map(|&score| self.crossings(score));
        quadrature::knots(
            from,
            to,
            bulk.chain(near_the_money).map(f64::ln).chain(crossings).chain(self.monotone_ends.iter().copied()),
        )
    }
}
