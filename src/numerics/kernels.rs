//! Elementary functions without branches or calls, so that a loop over them becomes vector code.
//!
//! Such loops are compiled for several instruction sets by [`vectorised`]. All use fused
//! multiply-adds, which round the same way everywhere, so results do not depend on the processor.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Compiles a function for the vector units of x86-64 too, and picks one when it first runs.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets("x86_64+avx2+fma+avx512f+avx512dq+avx512vl", "x86_64+avx2+fma"))]
        $function
    };
}

pub(crate) use vectorised;

/// Adding this rounds to a whole number, and leaves that number in the lowest bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// What ln 2 exceeds [`LN_2`] by.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

/// Φ(−x) exp(x²/2) / t as a polynomial in 2t − 1, where t = 4 / (4 + x): a Chebyshev fit.
const TAIL: [f64; 16] = [
    -1.3002766251796191e-07,
    -2.035991355294744e-08,
    1.2836628437932405e-06,
    1.3492962591138657e-08,
    -8.614343722060088e-06,
    -3.574524419357725e-07,
    5.768614667934916e-05,
    3.328518998715153e-05,
    -0.0004076789845728617,
    -0.0008699109496539662,
    0.001885043236624356,
    0.015099142273130485,
    0.046630464772160575,
    0.09678435025225796,
    0.15197416048715387,
    0.18882128260343067,
];
/// s + Φ⁻¹(tail) as a rational function of s = √(−2 ln tail): a least-squares fit for s up to 38.6.
const QUANTILE_ABOVE: [f64; 7] = [
    1.5153626690556161e-06,
    0.004052175637297901,
    0.35712114199435346,
    6.141692169355067,
    24.599627060351796,
    20.871562554989037,
    3.4328391001789096,
];
const QUANTILE_BELOW: [f64; 7] = [
    0.000593462253991442,
    0.07380864654900292,
    1.7930082507315628,
    11.37814473203633,
    19.56446132212982,
    9.807576240180536,
    1.0,
];

/// The highest power comes first.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: [f64; N], x: f64) -> f64 {
    let mut sum = coefficients[0];
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// Good to the last digit, for arguments within ±708. Beyond, it stays at the end's value.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut degree) = ([1.0; 14], 1);
        while degree < 14 {
            terms[13 - degree] = terms[14 - degree] / degree as f64;
            degree += 1;
        }
        terms
    };
    let x = x.clamp(-708.0, 708.0);
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let twos = rounded - ROUNDER;
    polynomial(TAYLOR, twos.mul_add(-LN_2_REST, twos.mul_add(-LN_2, x)))
        * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}

/// Of a positive normal number, to 1e-12.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // Splits x into a power of two and a factor between √½ and √2.
    let biased = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let factor = f64::from_bits(x.to_bits().wrapping_sub(biased << 52).wrapping_add(1f64.to_bits()));
    let twos = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0);
    let ratio = (factor - 1.0) / (factor + 1.0);
    twos.mul_add(
        LN_2,
        ratio * polynomial([2.0 / 13.0, 2.0 / 11.0, 2.0 / 9.0, 2.0 / 7.0, 0.4, 2.0 / 3.0, 2.0], ratio * ratio),
    )
}

/// The normal CDF to 1e-10 of its smaller tail: enough for sampling, and for nothing else.
#[inline(always)]
pub fn rough_cdf(x: f64) -> f64 {
    let t = 4.0 / (4.0 + x.abs());
    let tail = exp(-0.5 * x * x) * t * polynomial(TAIL, t.mul_add(2.0, -1.0));
    if x < 0.0 { tail } else { 1.0 - tail }
}

/// The normal quantile to 1e-8, held to ±37.5.
#[inline(always)]
pub fn rough_quantile(probability: f64) -> f64 {
    let s = (-2.0 * ln(probability.min(1.0 - probability).max(f64::MIN_POSITIVE))).sqrt();
    (s - polynomial(QUANTILE_ABOVE, s) / polynomial(QUANTILE_BELOW, s)).copysign(probability - 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::{assert_close, normal};

    #[test]
    fn each_kernel_has_its_stated_accuracy() {
        for x in (-3700..=3700).map(|step| f64::from(step) * 0.010_001) {
            assert_close(exp(19.0 * x), (19.0 * x).exp(), 4e-16);
            assert!((ln((19.0 * x).exp()) - 19.0 * x).abs() < 1e-12, "{x}");
            assert_close(rough_cdf(x), normal::cdf(x), 1e-10);
            assert!((rough_quantile(normal::cdf(-x.abs())) + x.abs()).abs() < 1e-8, "{x}");
        }
        assert_eq!((rough_cdf(f64::NEG_INFINITY), rough_cdf(f64::INFINITY)), (0.0, 1.0));
    }
}
