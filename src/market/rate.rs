//! Interest rates: today's bond prices P(0, T), and the Gaussian short rate that may move them.
//!
//! Under the pricing measure the short rate of Hull and White (1990) follows
//!
//! ```text
//! dr = (ϑ(t) − a r) dt + σ dW
//! ```
//!
//! with the mean reversion a and the volatility σ. The function ϑ is whatever reproduces today's curve, and is never
//! needed by itself. Vasicek's (1977) model has ϑ = a × a constant mean level, and so makes its own curve. In both, a
//! bond with τ years to run has the volatility b(τ) = σ (1 − exp(−a τ)) / a.

use crate::numerics::{exprel, quadrature};

/// Today's prices of zero-coupon bonds.
#[derive(Debug, Clone)]
pub enum DiscountCurve {
    Flat(f64),
    /// Pairs of a time and a log price, from (0, 0) on. The curve is linear between them, and then continues its last
    /// forward rate.
    Points(Vec<(f64, f64)>),
    /// The curve of Vasicek's model. `mean_level` is risk-neutral.
    Vasicek {
        short_rate: f64,
        mean_level: f64,
        motion: ShortRateMotion,
    },
    /// Another curve, with this added to every zero rate.
    Shifted(Box<Self>, f64),
}

/// The noise of a mean-reverting Gaussian short rate.
#[derive(Debug, Clone, Copy)]
pub struct ShortRateMotion {
    pub mean_reversion: f64,
    pub volatility: f64,
}

#[derive(Debug, Clone)]
pub struct RateRisk {
    pub motion: ShortRateMotion,
    /// A bond's excess return per unit of its volatility.
    pub risk_premium: f64,
    /// The correlation of each asset with the short rate. An empty list means that all are 0.
    pub correlations: Vec<f64>,
    /// The rise of every rate at each jump of the market.
    pub jump: f64,
}

#[derive(Debug, Clone)]
pub struct Rate {
    pub curve: DiscountCurve,
    /// `None` when rates are known in advance.
    pub risk: Option<RateRisk>,
}

impl ShortRateMotion {
    /// The duration −∂ ln(bond price) / ∂(short rate) of a bond with `term` years to run.
    pub fn duration(&self, term: f64) -> f64 {
        term * exprel(-self.mean_reversion * term)
    }

    pub fn bond_volatility(&self, term: f64) -> f64 {
        self.volatility * self.duration(term)
    }

    /// The integrals of the bond volatility and of its square, over terms from 0 to `term`.
    pub fn volatility_integrals(&self, term: f64) -> (f64, f64) {
        if self.volatility == 0.0 {
            return (0.0, 0.0);
        }
        let (speed, duration) = (self.mean_reversion, self.duration(term));
        if speed * term < 1.0 {
            // The closed form cancels to nothing as the mean reversion vanishes.
            let integral = |power| quadrature::panel(|time| self.bond_volatility(time).powi(power), 0.0, term);
            return (integral(1), integral(2));
        }
        let first = (term - duration) / speed;
        (self.volatility * first, self.volatility.powi(2) * (first - 0.5 * duration * duration) / speed)
    }
}

impl DiscountCurve {
    /// The instantaneous forward rate just after `time`.
    pub fn forward_rate(&self, time: f64) -> f64 {
        match self {
            Self::Flat(rate) => *rate,
            Self::Shifted(curve, shift) => curve.forward_rate(time) + shift,
            Self::Points(points) => {
                let next = points.partition_point(|&(knot, _)| knot <= time).clamp(1, points.len() - 1);
                (points[next - 1].1 - points[next].1) / (points[next].0 - points[next - 1].0)
            }
            Self::Vasicek { short_rate, mean_level, motion } => {
                mean_level + (short_rate - mean_level) * (-motion.mean_reversion * time).exp()
                    - 0.5 * motion.bond_volatility(time).powi(2)
            }
        }
    }

    pub fn ln_bond_price(&self, term: f64) -> f64 {
        match self {
            Self::Flat(rate) => -rate * term,
            Self::Shifted(curve, shift) => curve.ln_bond_price(term) - shift * term,
            Self::Points(points) => {
                let next = points.partition_point(|&(time, _)| time < term).clamp(1, points.len() - 1);
                let ((start, from), (end, to)) = (points[next - 1], points[next]);
                from + (to - from) * (term - start) / (end - start)
            }
            Self::Vasicek { short_rate, mean_level, motion } => {
                let expected_integral = mean_level * term + (short_rate - mean_level) * motion.duration(term);
                0.5 * motion.volatility_integrals(term).1 - expected_integral
            }
        }
    }
}

impl Rate {
    pub fn flat(rate: f64) -> Self {
        Self { curve: DiscountCurve::Flat(rate), risk: None }
    }

    pub fn ln_bond_price(&self, term: f64) -> f64 {
        self.curve.ln_bond_price(term)
    }

    /// A motion without volatility when rates are known in advance.
    pub fn motion(&self) -> ShortRateMotion {
        self.risk.as_ref().map_or(ShortRateMotion { mean_reversion: 0.0, volatility: 0.0 }, |risk| risk.motion)
    }

    pub fn jump(&self) -> f64 {
        self.risk.as_ref().map_or(0.0, |risk| risk.jump)
    }

    pub fn is_random(&self) -> bool {
        self.motion().volatility > 0.0 || self.jump() != 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::assert_close;

    #[test]
    fn volatility_integrals_agree_with_quadrature_on_both_branches() {
        for mean_reversion in [0.0, 1e-9, 0.099, 0.101, 3.0] {
            let motion = ShortRateMotion { mean_reversion, volatility: 0.01 };
            let integral =
                |power| quadrature::adaptive(|time| motion.bond_volatility(time).powi(power), &[0.0, 10.0], 1e-14, 0.0);
            let (first, second) = motion.volatility_integrals(10.0);
            assert_close(first, integral(1), 1e-13);
            assert_close(second, integral(2), 1e-13);
        }
    }

    #[test]
    fn vasicek_prices_solve_the_term_structure_equation() {
        let motion = ShortRateMotion { mean_reversion: 0.2, volatility: 0.01 };
        let price = |short_rate, term| {
            DiscountCurve::Vasicek { short_rate, mean_level: 0.055, motion }.ln_bond_price(term).exp()
        };
        let (rate, term, step) = (0.025, 8.0, 1e-4);
        let by_term = (price(rate, term + step) - price(rate, term - step)) / (2.0 * step);
        let by_rate = (price(rate + step, term) - price(rate - step, term)) / (2.0 * step);
        let curvature = (price(rate + step, term) - 2.0 * price(rate, term) + price(rate - step, term)) / (step * step);
        assert_close(by_term, 0.2 * (0.055 - rate) * by_rate + 0.5e-4 * curvature - rate * price(rate, term), 1e-7);
    }

    #[test]
    fn a_curve_continues_its_last_forward_rate() {
        let curve = DiscountCurve::Points(vec![(0.0, 0.0), (1.0, -0.02), (5.0, -0.14)]);
        assert_close(curve.ln_bond_price(0.5), -0.01, 1e-15);
        assert_close(curve.ln_bond_price(10.0), -0.29, 1e-15);
    }
}
