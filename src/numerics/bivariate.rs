//! The bivariate normal CDF of Genz (2004), to an absolute error under 1e-15.
//!
//! Small probabilities that need *relative* accuracy go through `polyhedron`.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::hint::black_box;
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
        let ([below_h, below_k], product, mean_square) = (whole(near_cdf([h, k])), h * k, 0.5 * (h * h + k * k));
        let mut sums = [0.0; LANES];
        for nodes in nodes {
            let heights: Block = exp(each(|lane| nodes.sine[lane].mul_add(product, -mean_square) * nodes.steepness[lane]));
            sums = each(|lane| nodes.weight[lane].mul_add(heights[lane], sums[lane]));
        }
        below_h.mul_add(below_k, total(sums))
    }
}

vectorised! {
    /// The CDF at the correlation `sign`, which is ±1, corrected by the integral of its slope from there.
    ///
    /// With a the residual, d = |h − sign k| and p = sign h k, that integral is (1/2π) ∫₀ᵃ exp(−d²/2x² − p/2) f(x) dx,
    /// where f(x) = exp(p/2 − p / (1 + √(1−x²))) / √(1−x²). The first factor is too steep for quadrature, so f's Taylor
    /// polynomial is integrated exactly and only what is left of f by the nodes. Genz takes three terms and 20 nodes.
    /// Six terms leave so little that one block of nodes is as good.
    fn cdf_from_perfect(nodes: &Nodes, sign: f64, a: f64, h: f64, k: f64) -> f64 {
        let (d, p) = ((h - sign * k).abs(), sign * h * k);
        // From 9 residuals apart, the integral is below 1e-20.
        let is_near = d < 9.0 * a;
        let apart = if is_near { d / a } else { 9.0 };
        let [below_least, above_most, beyond, _] = whole(near_cdf([h.min(k), -h.max(k), -apart, 0.0]));
        let perfect = if sign > 0.0 { below_least } else { (below_least - above_most).max(0.0) };
        if !is_near {
            return perfect;
        }
        let taylor = [
            1.0,
            (4.0 - p) * (1.0 / 8.0),
            (48.0 - p * (16.0 - p)) * (1.0 / 128.0),
            (960.0 - p * (360.0 - p * (36.0 - p))) * (1.0 / 3072.0),
            (26880.0 - p * (10752.0 - p * (1344.0 - p * (64.0 - p)))) * (1.0 / 98304.0),
            (967680.0 - p * (403200.0 - p * (57600.0 - p * (3600.0 - p * (100.0 - p))))) * (1.0 / 3932160.0),
        ];
        // Integrating by parts gives the first factor's moment of each even power from the one before.
        let [at_end, scale] = whole(exp([-0.5 * (apart * apart + p), -0.5 * p]));
        let (mut boundary, mut moment) = (a * at_end, a * at_end - d * TAU.sqrt() * scale * beyond);
        let mut exact = moment;
        for (order, coefficient) in taylor.iter().enumerate().skip(1) {
            boundary *= a * a;
            moment = (boundary - d * d * moment) * (2.0 * order as f64 + 1.0).recip();
            exact += coefficient * moment;
        }
        let squares: Block = each(|lane| nodes.steepness[lane].recip());
        let steep: Block = exp(each(|lane| -0.5 * (d * d * nodes.steepness[lane] + p)));
        let smooth: Block = exp(each(|lane| -0.5 * p * squares[lane] / (1.0 + nodes.sine[lane]).powi(2)));
        let mut polynomial = [0.0; LANES];
        for &coefficient in taylor.iter().rev() {
            polynomial = each(|lane| squares[lane].mul_add(polynomial[lane], coefficient));
        }
        let left = each(|lane| nodes.weight[lane] * steep[lane] * (smooth[lane] / nodes.sine[lane] - polynomial[lane]));
        perfect - sign * (exact + total(left)) * TAU.recip()
    }
}

/// Makes the compiler work out all the lanes together. Left to itself, it follows the scalar sums that use them back
/// through the kernels, and leaves most of the work scalar.
#[inline(always)]
fn whole<const LANES: usize>(lanes: [f64; LANES]) -> [f64; LANES] {
    black_box(lanes)
}

#[inline(always)]
fn total(block: Block) -> f64 {
    let block = whole(block);
    let halves: [f64; LANES / 2] = each(|lane| block[lane] + block[lane + LANES / 2]);
    (halves[0] + halves[2]) + (halves[1] + halves[3])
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
            let [positions, weights] = RULES[0][0];
            let squares = positions.map(|position| (residual * position).powi(2));
            nodes[0] = Nodes {
                sine: squares.map(|square| (1.0 - square).sqrt()),
                steepness: squares.map(f64::recip),
                weight: weights.map(|weight| weight * residual),
            };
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
        } else {
            cdf_from_perfect(&self.nodes[0], self.correlation.signum(), self.residual, h, k)
        };
        probability.clamp(0.0, 1.0)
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
        let mut random = rand_pcg::Pcg64::seed_from_u64(2);
        for sign in [1.0, -1.0].repeat(1000) {
            let correlation = sign * (1.0 - 0.04 * 1e-4f64.powf(random.random::<f64>().powi(2)));
            let residual = f64::sqrt((1.0 - correlation) * (1.0 + correlation));
            // Only limits within a few residuals of each other tell this correlation from a perfect one.
            let h: f64 = random.random_range(-6.0..6.0);
            let k = sign * h + 10.0 * residual * random.random_range(-1.0..1.0f64).powi(3);
            let integrand = |z: f64| normal::pdf(z) * normal::cdf((k - correlation * z) / residual);
            let knots = quadrature::knots(-9.0, h, quadrature::around(k / correlation, residual));
            let error = Bivariate::new(correlation).cdf(h, k) - quadrature::adaptive(integrand, &knots, 0.0, 1e-16);
            assert!(error.abs() < 1e-15, "h {h}, k {k}, correlation {correlation}: off by {error:e}");
        }
    }
}
