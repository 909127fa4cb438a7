//! Numerical methods that know nothing of finance or mortality.

pub mod antiderivative;
pub mod binomial;
pub mod bivariate;
pub mod bridge;
pub mod gauss_rule;
pub mod intervals;
pub mod kernels;
pub mod lanes;
pub mod lattice;
pub mod linear;
pub mod normal;
mod polygon;
pub mod polyhedron;
pub mod quadrature;
pub mod replicates;
pub mod riccati;
pub mod roots;
pub mod sample;
mod separation;
pub mod sobol;
pub mod square_root;
pub mod uniform_sum;
mod vector;

/// (eˣ − 1) / x, continuous through 0.
pub fn exprel(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.exp_m1() / x }
}

/// Asserts |got − wanted| ≤ tolerance × |wanted|.
#[cfg(test)]
#[track_caller]
pub fn assert_close(got: f64, wanted: f64, tolerance: f64) {
    assert!((got - wanted).abs() <= tolerance * wanted.abs(), "got {got:e}, wanted {wanted:e} within {tolerance:e}");
}
