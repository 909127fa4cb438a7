//! Gauss rules for the sum of several independent uniforms on [0, 1].

use super::{gauss_rule, quadrature};

const ORDER: usize = 10;

/// Nodes and weights for sums of 0, 1, 2, … uniforms, each exact for polynomials of degree 19.
pub fn rules() -> impl Iterator<Item = Vec<(f64, f64)>> {
    let one = quadrature::unit_rule(ORDER);
    std::iter::successors(Some(vec![(0.0, 1.0)]), move |rule| {
        let sums = rule.iter().flat_map(|&(x, w)| one.iter().map(move |&(y, v)| (x + y, w * v)));
        Some(condensed(&sums.collect::<Vec<_>>()))
    })
}

/// The Gauss rule of a discrete distribution, by Stieltjes's recurrence.
fn condensed(atoms: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let (mut centres, mut couplings) = (Vec::new(), Vec::new());
    let mut current: Vec<f64> = atoms.iter().map(|(_, weight)| weight.sqrt()).collect();
    let (mut previous, mut coupling) = (vec![0.0; atoms.len()], 0.0);
    for degree in 0..ORDER {
        let centre: f64 = atoms.iter().zip(&current).map(|((x, _), value)| x * value * value).sum();
        centres.push(centre);
        if degree + 1 < ORDER {
            let next: Vec<f64> =
                (0..atoms.len()).map(|i| (atoms[i].0 - centre) * current[i] - coupling * previous[i]).collect();
            coupling = super::linear::norm(&next);
            couplings.push(coupling);
            previous = std::mem::replace(&mut current, next.iter().map(|value| value / coupling).collect());
        }
    }
    gauss_rule::from_recurrence(&centres, &couplings)
}

#[cfg(test)]
mod tests {
    use crate::numerics::{assert_close, exprel};

    #[test]
    fn reproduces_the_moment_generating_function() {
        for (rule, count) in super::rules().zip(0..60) {
            let mean: f64 = rule.iter().map(|(sum, weight)| weight * (0.4 * sum).exp()).sum();
            assert_close(mean, exprel(0.4).powi(count), 1e-11);
        }
    }
}
