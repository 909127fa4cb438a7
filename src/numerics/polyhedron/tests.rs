use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::numerics::assert_close;

fn random_rows(random: &mut Pcg64, rows: usize, columns: usize) -> Vec<Vector> {
    (0..rows).map(|_| (0..columns).map(|_| random.random_range(-1.0..1.0)).collect()).collect()
}

/// Rows of variables with one common factor, whose CDF is a single integral over that factor.
fn one_factor(loadings: &[f64], limits: &[f64]) -> (Vec<Vector>, f64) {
    let own = |loading: f64| (1.0 - loading * loading).sqrt();
    let row = |(index, &loading): (usize, &f64)| {
        let mut row = linear::zeros(loadings.len() + 1);
        (row[0], row[index + 1]) = (loading, own(loading));
        row
    };
    let given = |z: f64| loadings.iter().zip(limits).map(|(&a, d)| normal::cdf((d - a * z) / own(a))).product::<f64>();
    let knots: Vec<f64> = (-40..=40).map(f64::from).collect();
    let probability = quadrature::adaptive(|z| normal::pdf(z) * given(z), &knots, 1e-14, 0.0);
    (loadings.iter().enumerate().map(row).collect(), probability)
}

#[test]
fn agrees_with_a_one_factor_integral_in_two_to_four_dimensions() {
    let (loadings, limits) = ([0.8, -0.5, 0.999, 0.3], [0.4, 1.1, -0.2, 0.9]);
    for size in 2..=4 {
        let (rows, wanted) = one_factor(&loadings[..size], &limits[..size]);
        assert_close(Polyhedron::new(&rows, None).scaled_probability(0.0, &limits[..size]), wanted, 1e-11);
    }
}

#[test]
fn far_tails_keep_their_relative_accuracy() {
    for limits in [[-20.0, -9.0], [-6.0, 2.0], [-12.0, -30.0]] {
        let (rows, wanted) = one_factor(&[0.9, 0.7], &limits);
        assert_close(Polyhedron::new(&rows, None).scaled_probability(0.0, &limits), wanted, 1e-10);
    }
}

#[test]
fn a_lattice_agrees_in_ten_dimensions() {
    let loadings: Vec<f64> = (0..10).map(|index| 0.8 - 0.12 * f64::from(index)).collect();
    let limits: Vec<f64> = (0..10).map(|index| 1.5 - 0.1 * f64::from(index)).collect();
    let (rows, wanted) = one_factor(&loadings, &limits);
    assert_close(Polyhedron::new(&rows, Some(Lattice::new(14, 0))).scaled_probability(0.0, &limits), wanted, 1e-4);
}

#[test]
fn the_two_sides_of_any_row_add_up() {
    let mut random = Pcg64::seed_from_u64(2);
    for trial in 0..400 {
        let (count, columns) = (2 + trial % 3, 1 + trial / 3 % 3);
        let mut rows = random_rows(&mut random, count, columns);
        let mut limits: Vec<f64> = (0..count).map(|_| random.random_range(-1.5..2.0)).collect();
        let probability = |rows: &[Vector], limits: &[f64]| Polyhedron::new(rows, None).scaled_probability(0.0, limits);
        let (without, below) = (probability(&rows[1..], &limits[1..]), probability(&rows, &limits));
        (rows[0], limits[0]) = (linear::scaled(&rows[0], -1.0), -limits[0]);
        let gap = below + probability(&rows, &limits) - without;
        assert!(gap.abs() < 1e-11, "{rows:?} {limits:?}: off by {gap:e}");
    }
}

#[test]
fn three_edges_through_one_point_make_a_wedge() {
    let rows = [[1.0, 0.0], [0.0, 1.0], [1.0, -1.0]];
    assert_close(Polyhedron::new(&rows, None).scaled_probability(0.0, &[0.0; 3]), 0.125, 1e-14);
}

#[test]
fn the_density_is_the_slope_of_the_probability() {
    let region = Polyhedron::new(&random_rows(&mut Pcg64::seed_from_u64(3), 3, 3), None);
    let at = |shift: f64| region.scaled_probability(0.0, &[0.5, 0.8 + shift, 0.3]);
    assert_close(region.ln_density(&[0.5, 0.8, 0.3], 1).exp(), (at(1e-4) - at(-1e-4)) / 2e-4, 1e-6);
}

#[test]
fn damping_is_the_weighted_integral_of_the_density() {
    let rows = random_rows(&mut Pcg64::seed_from_u64(4), 3, 3);
    let (exact, sampled) = (Polyhedron::new(&rows, None), Polyhedron::new(&rows, Some(Lattice::new(15, 0))));
    for rate in [0.5, 8.0, 1e3, 1e9] {
        let integrand = |depth: f64| (exact.ln_density(&[0.5, 0.8, 0.3 - depth], 2) - rate * depth).exp();
        let wanted = quadrature::adaptive(integrand, &[0.0, f64::min(40.0 / rate, 15.0)], 1e-12, 0.0);
        assert_close(exact.ln_damped(&[0.5, 0.8, 0.3], rate).exp(), wanted, 1e-10);
        assert_close(sampled.ln_damped(&[0.5, 0.8, 0.3], rate).exp(), wanted, 1e-4);
    }
}

#[test]
fn a_wedge_agrees_with_the_tail_method_to_1e_12_of_its_tightest_row() {
    for step in -99..=99 {
        let correlation = f64::from(step) / 99.1;
        let wedge = Polyhedron::new(&[[1.0, 0.0], [correlation, (1.0 - correlation * correlation).sqrt()]], None);
        for other in (-9..=19).map(|half| f64::from(half) / 2.0) {
            let limits = [other, WEDGE_TAIL];
            let error = wedge.scaled_probability(0.0, &limits) - wedge.ln_given(1, &limits).exp();
            assert!(error.abs() < 1e-12 * normal::cdf(WEDGE_TAIL), "{correlation}, {other}: off by {error:e}");
        }
    }
}
