//! The running integral of a function, tabulated once so that reading it never calls the function.
//!
//! On each piece the function is interpolated at Chebyshev's nodes, and that series is integrated
//! term by term (Clenshaw and Curtis, 1960). The nodes avoid the ends, where it may be singular.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

const NODES: usize = 14;
/// Bounds the work on one stretch, at a singular end or where the function is rough.
const MOST_SPLITS: usize = 45;

/// Row k is the k-th Chebyshev polynomial at each node, so row 1 is the nodes.
static POLYNOMIALS: LazyLock<[[f64; NODES]; NODES]> =
    LazyLock::new(|| from_fn(|degree| from_fn(|node| (PI * degree as f64 * (node as f64 + 0.5) / NODES as f64).cos())));

/// The integral from 0 to any point up to [`Self::end`].
#[derive(Default)]
pub struct Antiderivative {
    /// Each piece, after the integral up to its start.
    pieces: Vec<(f64, Piece)>,
}

struct Piece {
    from: f64,
    to: f64,
    /// The integral's coefficients, from degree 1 on.
    series: [f64; NODES],
    error: f64,
}

impl Antiderivative {
    pub fn end(&self) -> f64 {
        self.pieces.last().map_or(0.0, |(_, piece)| piece.to)
    }

    /// Adds the stretch up to `to`, in which `function` must have no kink, and holds its error to
    /// `tolerance` times its integral. Values that are not finite count as 0.
    pub fn extend(&mut self, to: f64, function: impl Fn(f64) -> f64, tolerance: f64) {
        crate::interrupt::check();
        let mut pieces = vec![Piece::new(&function, self.end(), to)];
        let allowed = tolerance * pieces[0].up_to(to).abs();
        for _ in 0..MOST_SPLITS {
            let worst = (0..pieces.len()).max_by(|&a, &b| pieces[a].error.total_cmp(&pieces[b].error));
            let Some(worst) = worst.filter(|&worst| pieces[worst].error > allowed) else { break };
            let Piece { from, to, .. } = pieces[worst];
            let middle = 0.5 * (from + to);
            if middle <= from || middle >= to {
                break;
            }
            pieces.splice(worst..=worst, [Piece::new(&function, from, middle), Piece::new(&function, middle, to)]);
        }
        for piece in pieces {
            self.pieces.push((self.up_to(piece.from), piece));
        }
    }

    pub fn up_to(&self, point: f64) -> f64 {
        let started = &self.pieces[..self.pieces.partition_point(|(_, piece)| piece.from < point)];
        started.last().map_or(0.0, |(before, piece)| before + piece.up_to(point))
    }
}

impl Piece {
    fn new(function: &impl Fn(f64) -> f64, from: f64, to: f64) -> Self {
        let half = 0.5 * (to - from);
        let values = POLYNOMIALS[1].map(|node| function(from + half * (1.0 + node)));
        let values = values.map(|value| if value.is_finite() { value } else { 0.0 });
        let own = POLYNOMIALS.each_ref().map(|row| 2.0 / NODES as f64 * super::linear::dot(row, &values));
        let series = from_fn(|lower| half * (own[lower] - own.get(lower + 2).unwrap_or(&0.0)) / (2 * lower + 2) as f64);
        Self { from, to, series, error: series[NODES - 1].abs() + series[NODES - 2].abs() }
    }

    fn up_to(&self, point: f64) -> f64 {
        // Clenshaw's recurrence sums the series at x, between −1 and 1.
        let sum = |x: f64| {
            let step = |(next, after): (f64, f64), term: &f64| (term + 2.0 * x * next - after, next);
            let (first, second) = self.series.iter().rev().fold((0.0, 0.0), step);
            x * first - second
        };
        sum(2.0 * (point - self.from) / (self.to - self.from) - 1.0) - sum(-1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::assert_close;

    #[test]
    fn follows_a_logarithm_up_to_its_singularity() {
        let mut table = Antiderivative::default();
        [0.4, 1.0].into_iter().for_each(|to| table.extend(to, |x| -(-x).ln_1p(), 1e-14));
        for x in [0.01, 0.4, 0.77, 1.0 - 1e-9] {
            assert_close(table.up_to(x), x + (1.0 - x) * (-x).ln_1p(), 1e-12);
        }
        assert_eq!(table.up_to(0.0), 0.0);
    }
}
