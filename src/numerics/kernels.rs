//! Elementary functions of several numbers at once, without branches or calls, so that they become
//! vector code. Each step is taken in every lane before the next, which keeps the pipelines full.
//!
//! Their callers are compiled for several instruction sets by [`vectorised`]. All use fused
//! multiply-adds, which round the same way everywhere, so results do not depend on the processor.
//!
//! `python3 tools/constants.py kernels` makes the fitted coefficients again.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::hint::black_box;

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
    -1.300268216261961e-07,
    -2.0360036743996842e-08,
    1.2836597404852376e-06,
    1.3493198005745071e-08,
    -8.614339203461276e-06,
    -3.5745246040460767e-07,
    5.7686143405797785e-05,
    3.3285189753407496e-05,
    -0.0004076789833555026,
    -0.0008699109494620013,
    0.0018850432364117366,
    0.01509914227307189,
    0.04663046477217314,
    0.09678435025226453,
    0.1519741604871541,
    0.18882128260343026,
];
/// The same for x up to 9, to the last digit, as a polynomial in (26t − 17) / 9.
const NEAR_TAIL: [f64; 20] = [
    2.8889914219356474e-12,
    3.941484040236636e-13,
    -5.061430958687835e-11,
    8.024686993883322e-11,
    4.899630091144629e-10,
    -2.0703846664592575e-09,
    -2.4982268512432613e-09,
    3.384371086649113e-08,
    -1.6510185289642512e-08,
    -4.985194787303938e-07,
    7.119421402666149e-07,
    8.145981848647574e-06,
    -1.1745923305186034e-05,
    -0.00016841952563518843,
    -6.608239307444472e-05,
    0.0037647059902173306,
    0.02202366218365549,
    0.07132541707248523,
    0.1568804408415998,
    0.24624364906175403,
];
/// s + Φ⁻¹(tail) as a rational function of s = √(−2 ln tail): a least-squares fit for s up to 38.6.
const QUANTILE_ABOVE: [f64; 7] = [
    1.5750622416340369e-06,
    0.004209723232208047,
    0.370683504905678,
    6.364671703918457,
    25.39571286274227,
    21.28637319569039,
    3.440454990017456,
];
const QUANTILE_BELOW: [f64; 7] = [
    0.00061658688638055,
    0.07662702680734194,
    1.8590470463675073,
    11.766489705020355,
    20.1028388053664,
    9.957549320082316,
    1.0,
];

#[inline(always)]
pub fn each<const LANES: usize>(value: impl Fn(usize) -> f64) -> [f64; LANES] {
    let mut values = [0.0; LANES];
    for (lane, place) in values.iter_mut().enumerate() {
        *place = value(lane);
    }
    values
}

/// The highest power comes first.
#[inline(always)]
fn polynomial<const LANES: usize>(coefficients: &[f64], x: [f64; LANES]) -> [f64; LANES] {
    let horner =
        |sums: [f64; LANES], x: [f64; LANES], coefficient: f64| each(|lane| sums[lane].mul_add(x[lane], coefficient));
    let mut sums = [coefficients[0]; LANES];
    if LANES > 8 {
        // If it can unroll this loop, the compiler finishes one vector before it starts the next.
        for &coefficient in black_box(&coefficients[1..]) {
            for lane in 0..LANES {
                sums[lane] = sums[lane].mul_add(x[lane], coefficient);
            }
        }
        return sums;
    }
    // Few lanes leave the pipelines idle, so alternate coefficients form two chains in x².
    let (square, mut others) = (each(|lane| x[lane] * x[lane]), [0.0; LANES]);
    for &coefficient in &coefficients[1..coefficients.len() - 1] {
        (sums, others) = (horner(others, square, coefficient), sums);
    }
    horner(each(|lane| others[lane].mul_add(x[lane], sums[lane])), x, coefficients[coefficients.len() - 1])
}

/// The exponential, good to the last digit for arguments within ±708. Beyond, it stays at the end's value.
#[inline(always)]
pub fn exp<const LANES: usize>(x: [f64; LANES]) -> [f64; LANES] {
    exp_of_degree(13, x)
}

#[inline(always)]
fn exp_of_degree<const LANES: usize>(degree: usize, x: [f64; LANES]) -> [f64; LANES] {
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut degree) = ([1.0; 14], 1);
        while degree < 14 {
            terms[13 - degree] = terms[14 - degree] / degree as f64;
            degree += 1;
        }
        terms
    };
    let x: [f64; LANES] = each(|lane| x[lane].clamp(-708.0, 708.0));
    let rounded: [f64; LANES] = each(|lane| x[lane].mul_add(LOG2_E, ROUNDER));
    let rest: [f64; LANES] = each(|lane| {
        let twos = rounded[lane] - ROUNDER;
        twos.mul_add(-LN_2_REST, twos.mul_add(-LN_2, x[lane]))
    });
    let factor = polynomial(&TAYLOR[13 - degree..], rest);
    each(|lane| factor[lane] * f64::from_bits(rounded[lane].to_bits().wrapping_add(1023) << 52))
}

/// The logarithm, to 1e-12. The arguments must be positive, and not subnormal.
#[inline(always)]
pub fn ln<const LANES: usize>(x: [f64; LANES]) -> [f64; LANES] {
    // Splits x into a power of two and a factor between √½ and √2.
    let biased = |lane: usize| x[lane].to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let ratio: [f64; LANES] = each(|lane| {
        let factor = f64::from_bits(x[lane].to_bits().wrapping_sub(biased(lane) << 52).wrapping_add(1f64.to_bits()));
        (factor - 1.0) / (factor + 1.0)
    });
    let terms = [2.0 / 13.0, 2.0 / 11.0, 2.0 / 9.0, 2.0 / 7.0, 0.4, 2.0 / 3.0, 2.0];
    let series: [f64; LANES] = polynomial(&terms, each(|lane| ratio[lane] * ratio[lane]));
    each(|lane| {
        let twos = f64::from_bits(ROUNDER.to_bits() + biased(lane)) - (ROUNDER + 1023.0);
        twos.mul_add(LN_2, ratio[lane] * series[lane])
    })
}

/// The normal CDF for arguments within ±9, to 3e-14 of its lower tail and to 4e-16 in all.
#[inline(always)]
pub fn near_cdf<const LANES: usize>(x: [f64; LANES]) -> [f64; LANES] {
    cdf_by(13, &NEAR_TAIL, [26.0 / 9.0, -17.0 / 9.0], x)
}

/// The normal CDF to 1e-10 of its smaller tail: enough for sampling, and for nothing else.
#[inline(always)]
pub fn rough_cdf<const LANES: usize>(x: [f64; LANES]) -> [f64; LANES] {
    cdf_by(9, &TAIL, [2.0, -1.0], x)
}

/// `fit` is a polynomial in `slope` × t + `shift`.
#[inline(always)]
fn cdf_by<const LANES: usize>(
    exp_degree: usize,
    fit: &[f64],
    [slope, shift]: [f64; 2],
    x: [f64; LANES],
) -> [f64; LANES] {
    let t: [f64; LANES] = each(|lane| 4.0 / (4.0 + x[lane].abs()));
    let bell: [f64; LANES] = exp_of_degree(exp_degree, each(|lane| -0.5 * x[lane] * x[lane]));
    let ratio: [f64; LANES] = polynomial(fit, each(|lane| t[lane].mul_add(slope, shift)));
    each(|lane| {
        let tail = bell[lane] * t[lane] * ratio[lane];
        // The tail or 1 less it, with no branch to mispredict.
        (0.5 + 0.5f64.copysign(x[lane])) - tail.copysign(x[lane])
    })
}

/// The normal quantile to 1e-8, held to ±37.5.
#[inline(always)]
pub fn rough_quantile<const LANES: usize>(probability: [f64; LANES]) -> [f64; LANES] {
    let ln_tail: [f64; LANES] =
        ln(each(|lane| at_least(f64::MIN_POSITIVE, at_most(probability[lane], 1.0 - probability[lane]))));
    let s: [f64; LANES] = each(|lane| (-2.0 * ln_tail[lane]).sqrt());
    let (above, below) = (polynomial(&QUANTILE_ABOVE, s), polynomial(&QUANTILE_BELOW, s));
    each(|lane| (s[lane] - above[lane] / below[lane]).copysign(probability[lane] - 0.5))
}

/// One instruction, where `max` needs three to pass over a NaN. This lets a NaN in `x` through.
#[inline(always)]
pub fn at_least(least: f64, x: f64) -> f64 {
    if x < least { least } else { x }
}

#[inline(always)]
pub fn at_most(most: f64, x: f64) -> f64 {
    if x > most { most } else { x }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::{assert_close, normal};

    #[test]
    fn many_lanes_and_few_give_one_polynomial() {
        for coefficients in [&[2.0, -3.0, 5.0, 7.0][..], &[1.0, 2.0, -3.0, 5.0, 7.0]] {
            let wanted = coefficients.iter().rev().zip(0..).map(|(term, power)| term * 3f64.powi(power)).sum::<f64>();
            assert_eq!([polynomial(coefficients, [3.0])[0], polynomial(coefficients, [3.0; 32])[31]], [wanted; 2]);
        }
    }

    #[test]
    fn each_kernel_has_its_stated_accuracy() {
        for x in (-3700..=3700).map(|step| f64::from(step) * 0.010_001) {
            assert_close(exp([19.0 * x])[0], (19.0 * x).exp(), 4e-16);
            assert!((ln([(19.0 * x).exp()])[0] - 19.0 * x).abs() < 1e-12, "{x}");
            let near = x * 9.0 / 37.01;
            assert_close(near_cdf([near])[0], normal::cdf(near), 3e-14);
            assert!((near_cdf([near])[0] - normal::cdf(near)).abs() < 4e-16, "{near}");
            assert_close(rough_cdf([x])[0], normal::cdf(x), 1e-10);
            assert!((rough_quantile([normal::cdf(-x.abs())])[0] + x.abs()).abs() < 1e-8, "{x}");
        }
        assert_eq!(rough_cdf([f64::NEG_INFINITY, f64::INFINITY]), [0.0, 1.0]);
    }
}
