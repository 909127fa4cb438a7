//! The bivariate normal CDF of Genz (2004), to an absolute error under 1e-15.
//!
//! Small probabilities that need *relative* accuracy go through `polyhedron`.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use smallvec::SmallVec;

use super::{normal, quadrature};

static RULES: LazyLock<[Vec<(f64, f64)>; 4]> = LazyLock::new(|| [6, 12, 20, 24].map(quadrature::unit_rule));

/// Above this the angle integrand is too steep near its end.
const STRONG_CORRELATION: f64 = 0.925;

/// The CDF for one correlation, with the quadrature set up once for all limits.
pub struct Bivariate {
    correlation: f64,
    /// √(1 − correlation²), kept apart because it cannot be recovered near ±1.
    residual: f64,
    nodes: SmallVec<[Node; 24]>,
}

/// A node at the correlation `sine`, between 0 or ±1 and the one asked for.
struct Node {
    sine: f64,
    cosine_squared: f64,
    weight: f64,
}

impl Bivariate {
    pub fn new(correlation: f64) -> Self {
        Self::with_residual(correlation, ((1.0 - correlation) * (1.0 + correlation)).sqrt())
    }

    pub fn with_residual(correlation: f64, residual: f64) -> Self {
        let strength = correlation.abs();
        let nodes = if strength < STRONG_CORRELATION {
            let angle = correlation.asin();
            let rule = &RULES[usize::from(strength >= 0.25) + usize::from(strength >= 0.7)];
            let node = |&(node, weight): &(f64, f64)| {
                let sine = (angle * node).sin();
                Node { sine, cosine_squared: 1.0 - sine * sine, weight: weight * angle / TAU }
            };
            rule.iter().map(node).collect()
        } else {
            let node = |&(node, weight): &(f64, f64)| {
                let cosine_squared = (residual * node).powi(2);
                Node { sine: (1.0 - cosine_squared).sqrt(), cosine_squared, weight: weight * residual }
            };
            RULES[3].iter().map(node).collect()
        };
        Self { correlation, residual, nodes }
    }

    /// P(X ≤ h, Y ≤ k).
    pub fn cdf(&self, h: f64, k: f64) -> f64 {
        if h.abs().max(k.abs()) > 9.0 {
            // One event is all but sure, or all but impossible.
            return normal::cdf(h) * normal::cdf(k);
        }
        let probability = if self.correlation.abs() < STRONG_CORRELATION {
            let (product, mean_square) = (h * k, 0.5 * (h * h + k * k));
            let term = |node: &Node| node.weight * ((node.sine * product - mean_square) / node.cosine_squared).exp();
            normal::cdf(h) * normal::cdf(k) + self.nodes.iter().map(term).sum::<f64>()
        } else if self.correlation > 0.0 {
            normal::cdf(h.min(k)) - self.gap_to_perfect_correlation(h, k)
        } else {
            normal::interval(-k, h) + self.gap_to_perfect_correlation(h, -k)
        };
        probability.clamp(0.0, 1.0)
    }

    /// (1/2π) ∫₀ᵃ exp(−(h−k)²/2x²) f(x) dx, with a the residual and
    /// f(x) = exp(−hk / (1 + √(1−x²))) / √(1−x²). The first factor is too steep for quadrature, so
    /// f's Taylor polynomial is integrated exactly and only what is left of f by the nodes.
    fn gap_to_perfect_correlation(&self, h: f64, k: f64) -> f64 {
        let (a, distance, product) = (self.residual, (h - k).abs(), h * k);
        let exponent = |x_squared: f64| -0.5 * (distance * distance / x_squared + product);
        if a == 0.0 || exponent(a * a) < -60.0 {
            return 0.0;
        }
        let second = (4.0 - product) / 8.0;
        let fourth = second * (12.0 - product) / 16.0;
        let moment_0 = a - distance * normal::mills_ratio(distance / a);
        let moment_2 = (a.powi(3) - distance * distance * moment_0) / 3.0;
        let moment_4 = (a.powi(5) - distance * distance * moment_2) / 5.0;
        let exact = exponent(a * a).exp() * (moment_0 + second * moment_2 + fourth * moment_4);
        let remainder = |node: &Node| {
            let square = node.cosine_squared;
            let whole = (-0.5 * product * square / (1.0 + node.sine).powi(2)).exp() / node.sine;
            node.weight * exponent(square).exp() * (whole - 1.0 - square * (second + fourth * square))
        };
        (exact + self.nodes.iter().map(remainder).sum::<f64>()) / TAU
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn agrees_with_owens_t_to_1e_15() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        for _ in 0..200_000 {
            let correlation: f64 = random.random_range(-0.99..0.99);
            let (h, k): (f64, f64) = (random.random_range(-6.0..6.0), random.random_range(-6.0..6.0));
            let error = Bivariate::new(correlation).cdf(h, k) - owens_t::biv_norm(-h, -k, correlation);
            assert!(error.abs() < 1e-15, "h {h}, k {k}, correlation {correlation}: off by {error:e}");
        }
    }

    #[test]
    fn the_quadrant_is_sheppards_formula_up_to_perfect_correlation() {
        for correlation in [-1.0, -0.999_999_9, -0.93, 0.0, 0.5, 0.999, 1.0 - 1e-14, 1.0] {
            let error = Bivariate::new(correlation).cdf(0.0, 0.0) - (0.25 + f64::asin(correlation) / TAU);
            assert!(error.abs() < 1e-15, "correlation {correlation}: off by {error:e}");
        }
    }

    #[test]
    fn strong_correlation_agrees_with_conditioning() {
        for (h, k, correlation) in [(0.3, 0.31, 0.9999), (-1.0, 1.002, -0.999_99), (2.0, 1.9, 0.995)] {
            let residual = f64::sqrt((1.0 - correlation) * (1.0 + correlation));
            let integrand = |z: f64| normal::pdf(z) * normal::cdf((k - correlation * z) / residual);
            let knots = quadrature::knots(-9.0, h, quadrature::around(k / correlation, residual));
            let error = Bivariate::new(correlation).cdf(h, k) - quadrature::adaptive(integrand, &knots, 0.0, 1e-16);
            assert!(error.abs() < 1e-15, "correlation {correlation}: off by {error:e}");
        }
    }
}
