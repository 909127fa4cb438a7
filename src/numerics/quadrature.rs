//! Gauss-Legendre quadrature, fixed and adaptive.

use std::num::NonZeroUsize;
use std::sync::LazyLock;

use gauss_quad::GaussLegendre;

/// Nodes and weights on [0, 1].
pub fn unit_rule(order: usize) -> Vec<(f64, f64)> {
    let order = NonZeroUsize::new(order).unwrap_or(NonZeroUsize::MIN);
    let rule = GaussLegendre::new(order);
    rule.as_node_weight_pairs().iter().map(|&(node, weight)| (0.5 * (node + 1.0), 0.5 * weight)).collect()
}

static PANEL_RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| unit_rule(12));

/// Bounds the work on an integrand whose rounding noise exceeds the tolerance.
const MOST_SPLITS: usize = 150;

/// One 12-point panel.
pub fn panel(mut integrand: impl FnMut(f64) -> f64, from: f64, to: f64) -> f64 {
    let width = to - from;
    width * PANEL_RULE.iter().map(|&(node, weight)| weight * integrand(from + width * node)).sum::<f64>()
}

struct Piece {
    from: f64,
    to: f64,
    halves: [f64; 2],
    error: f64,
}

impl Piece {
    fn new(integrand: &mut impl FnMut(f64) -> f64, from: f64, to: f64, whole: f64) -> Self {
        let middle = 0.5 * (from + to);
        let halves = [panel(&mut *integrand, from, middle), panel(&mut *integrand, middle, to)];
        Self { from, to, halves, error: (halves[0] + halves[1] - whole).abs() }
    }
}

/// Integrates from the first to the last of the ascending `knots`, halving the worst piece until
/// either tolerance holds. Kinks and narrow features must be among the knots.
pub fn adaptive(mut integrand: impl FnMut(f64) -> f64, knots: &[f64], relative: f64, absolute: f64) -> f64 {
    crate::interrupt::check();
    let mut pieces = Vec::with_capacity(knots.len() + 8);
    for ends in knots.windows(2) {
        let whole = panel(&mut integrand, ends[0], ends[1]);
        pieces.push(Piece::new(&mut integrand, ends[0], ends[1], whole));
    }
    let total = |pieces: &[Piece]| pieces.iter().fold(0.0, |sum, piece| sum + piece.halves[0] + piece.halves[1]);
    for _ in 0..MOST_SPLITS {
        let error: f64 = pieces.iter().map(|piece| piece.error).sum();
        if !error.is_finite() || error <= absolute.max(relative * total(&pieces).abs()) {
            break;
        }
        let worst = (0..pieces.len()).max_by(|&a, &b| pieces[a].error.total_cmp(&pieces[b].error));
        let Piece { from, to, halves, .. } = pieces.swap_remove(worst.unwrap_or(0));
        let middle = 0.5 * (from + to);
        pieces.push(Piece::new(&mut integrand, from, middle, halves[0]));
        pieces.push(Piece::new(&mut integrand, middle, to, halves[1]));
    }
    total(&pieces)
}

/// `from`, the `inner` points that lie strictly between, and `to`, ascending.
pub fn knots(from: f64, to: f64, inner: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut knots = vec![from, to];
    knots.extend(inner.into_iter().filter(|&point| point > from && point < to));
    knots.sort_by(f64::total_cmp);
    knots.dedup();
    knots
}

/// The ascending `knots`, with each gap cut into equal parts of at most `longest`.
pub fn subdivided(knots: &[f64], longest: f64) -> Vec<f64> {
    let parts = |ends: &[f64]| {
        let (from, width) = (ends[0], ends[1] - ends[0]);
        let count = (width / longest - 1e-9).ceil().max(1.0);
        (0..count as usize).map(move |part| from + width * part as f64 / count)
    };
    knots.windows(2).flat_map(parts).chain(knots.last().copied()).collect()
}

/// Knots that resolve a step or kink at `centre`, smoothed by a normal of deviation `width`.
pub fn around(centre: f64, width: f64) -> [f64; 3] {
    [centre - 8.0 * width, centre, centre + 8.0 * width]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::assert_close;

    #[test]
    fn refines_towards_an_endpoint_singularity() {
        assert_close(adaptive(f64::sqrt, &[0.0, 1.0], 1e-13, 0.0), 2.0 / 3.0, 1e-12);
    }

    #[test]
    fn a_knot_makes_a_step_exact() {
        let step = |x: f64| if x < 0.3 { 1.0 } else { 0.0 };
        assert_close(adaptive(step, &knots(0.0, 1.0, [0.3, 7.0, f64::NAN]), 1e-13, 0.0), 0.3, 1e-14);
    }
}
