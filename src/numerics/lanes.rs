//! One number for each of a block of scenarios.
//!
//! A loop over the lanes reads like scalar code, and the compiler turns it into vector instructions inside a
//! function that is [`vectorised`](super::kernels::vectorised).

use std::ops::{Deref, DerefMut};

use super::kernels;

pub const LANES: usize = 32;

/// Aligned, so that no vector straddles two cache lines.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);
    pub const ONE: Self = Self([1.0; LANES]);

    #[inline(always)]
    pub fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn each(value: impl Fn(usize) -> f64) -> Self {
        Self(kernels::each(value))
    }

    #[inline(always)]
    pub fn exp(&self) -> Self {
        Self(kernels::exp(self.0))
    }

    /// This reads every lane before it writes one. Otherwise the compiler fears an overlap, and takes them singly.
    #[inline(always)]
    pub fn add_times(&mut self, factor: f64, other: &Self) {
        *self = Self::each(|lane| other[lane].mul_add(factor, self[lane]));
    }

    #[inline(always)]
    pub fn add_product(&mut self, one: &Self, other: &Self) {
        *self = Self::each(|lane| one[lane].mul_add(other[lane], self[lane]));
    }

    /// The sum of the products, taken in an order that does not depend on the processor.
    #[inline(always)]
    pub fn dot(&self, other: &Self) -> f64 {
        let quarter = |part: usize, lane: usize| self[8 * part + lane] * other[8 * part + lane];
        let sums: [f64; 8] =
            kernels::each(|lane| (quarter(0, lane) + quarter(1, lane)) + (quarter(2, lane) + quarter(3, lane)));
        ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
    }

    #[inline(always)]
    pub fn sum(&self) -> f64 {
        self.dot(&Self::ONE)
    }
}

impl Deref for Lanes {
    type Target = [f64; LANES];

    #[inline(always)]
    fn deref(&self) -> &[f64; LANES] {
        &self.0
    }
}

impl DerefMut for Lanes {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64; LANES] {
        &mut self.0
    }
}

/// The larger of two numbers, in one instruction.
#[inline(always)]
pub fn larger(one: f64, other: f64) -> f64 {
    kernels::at_least(one, other)
}

#[inline(always)]
pub fn smaller(one: f64, other: f64) -> f64 {
    kernels::at_most(one, other)
}

/// `value` where `condition` holds, and 0 elsewhere.
#[inline(always)]
pub fn when(condition: bool, value: f64) -> f64 {
    if condition { value } else { 0.0 }
}
