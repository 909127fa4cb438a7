//! The bivariate normal CDF of Genz (2004), to an absolute error under 1e-15.
//!
//! Small probabilities that need *relative* accuracy go through `polyhedron`.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use super::kernels::{each, exp, near_cdf, vectorised};
use super::{normal, quadrature};

/// Nodes are worked on this many at a time.
const LANES: usize = 8;
const MOST_BLOCKS: usize = 3;

type Block = [f64; LANES];

/// Gauss-Legendre nodes and weights on [0, 1], in one, two and three blocks.
static RULES: LazyLock<[Vec<[Block; 2]>; MOST_BLOCKS]> = LazyLock::new(|| {
    let block = |pairs: &[(f64, f64)]| [from_fn(|lane| pairs[lane].0), from_fn(|lane| pairs[lane].1)];
    from_fn(|more| quadrature::unit_rule((more + 1) * LANES).chunks(LANES).map(block).collect())
});

/// Above this the angle integrand is too steep near its end.
const STRONG_CORRELATION: f64 = 0.96;

/// The CDF for one correlation, with the quadrature set up once for all limits.
pub struct Bivariate {
    correlation: f64,
    /// √(1 − correlation²), kept apart because it cannot be recovered near ±1.
    residual: f64,
    blocks: usize,
    nodes: [Nodes; MOST_BLOCKS],
}

/// Nodes at the correlations `sine`, between 0 or ±1 and the one asked for.
#[derive(Default, Clone, Copy)]
struct Nodes {
    sine: Block,
    /// 1 / (1 − sine²).
    steepness: Block,
    weight: Block,
}

vectorised! {
    /// The variable is the tangent of half the angle, which needs no trigonometry and fewer nodes.
    fn place_from_zero(nodes: &mut [Nodes], rule: &[[Block; 2]], end: f64) {
        for (nodes, [positions, weights]) in nodes.iter_mut().zip(rule) {
            for lane in 0..LANES {
                let tangent = end * positions[lane];
                let (above, below) = (1.0 + tangent * tangent, 1.0 - tangent * tangent);
                nodes.sine[lane] = 2.0 * tangent / above;
                nodes.steepness[lane] = (above / below) * (above / below);
                nodes.weight[lane] = 2.0 * end * weights[lane] / (TAU * above);
            }
        }
    }
}

vectorised! {
    /// The CDF at no correlation, plus the integral of its slope from there.
    fn cdf_from_zero(nodes: &[Nodes], h: f64, k: f64) -> f64 {
        let ([below_h, below_k], product, mean_square) = (near_cdf([h, k]), h * k, 0.5 * (h * h + k * k));
        let mut sums = [0.0; LANES];
        for nodes in nodes {
            let heights: Block = exp(each(|lane| nodes.sine[lane].mul_add(product, -mean_square) * nodes.steepness[lane]));
            sums = each(|lane| nodes.weight[lane].mul_add(heights[lane], sums[lane]));
        }
        let halves: [f64; LANES / 2] = each(|lane| sums[lane] + sums[lane + LANES / 2]);
        below_h.mul_add(below_k, (halves[0] + halves[2]) + (halves[1] + halves[3]))
    }
}

impl Bivariate {
    pub fn new(correlation: f64) -> Self {
        Self::with_residual(correlation, ((1.0 - correlation) * (1.0 + correlation)).sqrt())
    }

    pub fn with_residual(correlation: f64, residual: f64) -> Self {
        let strength = correlation.abs();
        let (blocks, mut nodes) =
            (1 + usize::from(strength >= 0.42) + usize::from(strength >= 0.85), [Nodes::default(); MOST_BLOCKS]);
        if strength < STRONG_CORRELATION {
            place_from_zero(&mut nodes, &RULES[blocks - 1], correlation / (1.0 + residual));
        } else {
            for (nodes, [positions, weights]) in nodes.iter_mut().zip(&RULES[MOST_BLOCKS - 1]) {
                let squares = positions.map(|position| (residual * position).powi(2));
                *nodes = Nodes {
                    sine: squares.map(|square| (1.0 - square).sqrt()),
                    steepness: squares.map(f64::recip),
                    weight: weights.map(|weight| weight * residual),
                };
            }
        }
        Self { correlation, residual, blocks, nodes }
    }

    /// P(Y ≤ k | X = x). The correlation must not be ±1.
    pub fn conditional_cdf(&self, x: f64, k: f64) -> f64 {
        normal::cdf((k - self.correlation * x) / self.residual)
    }

    /// P(X ≤ h, Y ≤ k).
    pub fn cdf(&self, h: f64, k: f64) -> f64 {
        if h.abs().max(k.abs()) > 9.0 {
            // One event is all but sure, or all but impossible.
            return normal::cdf(h) * normal::cdf(k);
        }
        let probability = if self.correlation.abs() < STRONG_CORRELATION {
            cdf_from_zero(&self.nodes[..self.blocks], h, k)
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
        let remainder = |nodes: &Nodes, lane: usize| {
            let (sine, square) = (nodes.sine[lane], nodes.steepness[lane].recip());
            let whole = (-0.5 * product * square / (1.0 + sine).powi(2)).exp() / sine;
            nodes.weight[lane] * exponent(square).exp() * (whole - 1.0 - square * (second + fourth * square))
        };
        (exact + self.nodes.iter().flat_map(|nodes| (0..LANES).map(move |lane| remainder(nodes, lane))).sum::<f64>())
            / TAU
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
