//! Gauss rules for expectations over a distribution: a few values, each with its probability.

use std::sync::OnceLock;

use nalgebra::{DMatrix, Dyn, SymmetricEigen};

pub type Rule = Vec<(f64, f64)>;

pub const MOST_NORMAL_NODES: usize = 96;
/// Beyond this, a rule cannot be recovered from moments in double precision.
pub const MOST_CUMULANT_NODES: usize = 14;

/// The eigenvalues and eigenvectors of the symmetric tridiagonal matrix of a three-term recurrence.
pub fn recurrence_eigen(centres: &[f64], couplings: &[f64]) -> SymmetricEigen<f64, Dyn> {
    let entry = |row: usize, column: usize| match row.abs_diff(column) {
        0 => centres[row],
        1 => couplings[row.min(column)],
        _ => 0.0,
    };
    DMatrix::from_fn(centres.len(), centres.len(), entry).symmetric_eigen()
}

/// Golub and Welsch (1969).
pub fn from_recurrence(centres: &[f64], couplings: &[f64]) -> Rule {
    let eigen = recurrence_eigen(centres, couplings);
    (0..centres.len()).map(|node| (eigen.eigenvalues[node], eigen.eigenvectors[(0, node)].powi(2))).collect()
}

/// The nodes for a standard normal are the eigenvalues. Row n of the eigenvectors is the n-th
/// Hermite polynomial at each node, times the root of the node's probability, up to the node's sign.
pub fn hermite(nodes: usize) -> &'static SymmetricEigen<f64, Dyn> {
    static RULES: [OnceLock<SymmetricEigen<f64, Dyn>>; MOST_NORMAL_NODES] =
        [const { OnceLock::new() }; MOST_NORMAL_NODES];
    RULES[nodes - 1].get_or_init(|| {
        recurrence_eigen(&vec![0.0; nodes], &(1..nodes).map(|degree| (degree as f64).sqrt()).collect::<Vec<_>>())
    })
}

/// The fewest nodes, up to `most`, that average exp(`rate` × x) to 1e-8, and the error that they leave.
/// `scale` is that of a gamma distribution with the same variance and skew, or 0 for a normal one.
pub fn nodes_needed(rate: f64, variance: f64, scale: f64, most: usize) -> (usize, f64) {
    let mut error = 1.0;
    for nodes in 1..=most {
        error *= rate * rate * (variance + (nodes - 1) as f64 * scale * scale) / (4 * nodes - 2) as f64;
        if error < 1e-8 {
            return (nodes, error);
        }
    }
    (most, error)
}

pub fn normal(mean: f64, variance: f64, nodes: usize) -> Rule {
    let eigen = hermite(nodes);
    (0..nodes)
        .map(|node| (mean + variance.sqrt() * eigen.eigenvalues[node], eigen.eigenvectors[(0, node)].powi(2)))
        .collect()
}

/// The Gauss rule of a law, from its first 2 × `nodes` cumulants. It has fewer nodes if rounding allows no more.
pub fn from_cumulants(cumulants: &[f64], nodes: usize) -> Rule {
    let deviation = cumulants[1].sqrt();
    // Moments of the standardised variable: m(n) = Σ C(n−1, k−1) κ(k) m(n−k).
    let mut moments = vec![1.0];
    for order in 1..2 * nodes {
        let (mut ways, mut moment) = (1.0, 0.0);
        for k in 2..=order {
            ways *= (order - k + 1) as f64 / (k - 1) as f64;
            moment += ways * cumulants[k - 1] / deviation.powi(k as i32) * moments[order - k];
        }
        moments.push(moment);
    }
    // Chebyshev's algorithm: `current` holds the mixed moments of the latest orthogonal polynomial.
    let (mut centres, mut couplings) = (vec![0.0], Vec::new());
    let (mut previous, mut current, mut square) = (vec![0.0; 2 * nodes], moments, 0.0);
    for degree in 1..nodes {
        let next: Vec<f64> = (0..current.len() - 1)
            .map(|power| current[power + 1] - centres[degree - 1] * current[power] - square * previous[power])
            .collect();
        square = next[degree] / current[degree - 1];
        let centre = next[degree + 1] / next[degree] - current[degree] / current[degree - 1];
        if square <= 0.0 || !(square + centre).is_finite() {
            break;
        }
        centres.push(centre);
        couplings.push(square.sqrt());
        previous = std::mem::replace(&mut current, next);
    }
    from_recurrence(&centres, &couplings)
        .into_iter()
        .map(|(node, weight)| (cumulants[0] + deviation * node, weight))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::assert_close;

    fn transform(rule: &Rule, rate: f64) -> f64 {
        rule.iter().map(|(value, probability)| probability * (-rate * value).exp()).sum()
    }

    #[test]
    fn rules_give_the_laplace_transforms_of_a_normal_and_a_gamma() {
        let (nodes, _) = nodes_needed(3.0, 0.49, 0.0, MOST_NORMAL_NODES);
        assert_close(transform(&normal(0.2, 0.49, nodes), 3.0), f64::exp(-0.6 + 4.5 * 0.49), 1e-8);
        // Shape 3 and scale 0.1.
        let cumulants: Vec<f64> =
            (1..=28).map(|order| 3.0 * 0.1f64.powi(order) * (1..order).map(f64::from).product::<f64>()).collect();
        let (nodes, _) = nodes_needed(2.0, cumulants[1], 0.1, MOST_CUMULANT_NODES);
        assert_close(transform(&from_cumulants(&cumulants, nodes), 2.0), 1.2f64.powi(-3), 1e-8);
    }
}
