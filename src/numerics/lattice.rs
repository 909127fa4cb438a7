//! A randomly shifted rank-1 lattice rule on the unit cube.

use rand::{RngExt, SeedableRng};

/// Built component by component (Cools, Kuo and Nuyens, 2006) for the Korobov space of
/// smoothness 2 with weights 0.5 / j^1.2. Each entry is the one of 250 random odd candidates whose
/// worst ratio to the best error, over 2⁷ to 2²⁰ points, is least.
const GENERATOR: [u32; 21] = [
    1, 761135, 554931, 959771, 578139, 342705, 78655, 766439, 409325, 758653, 359775, 615251, 606529, 580159, 345229,
    739547, 792263, 513007, 30905, 529017, 1038965,
];

pub const MOST_DOUBLINGS: u32 = 20;

/// 2^`doublings` points, moved by a shift that depends on `seed` alone.
#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    doublings: u32,
    seed: u64,
}

impl Lattice {
    pub fn new(doublings: u32, seed: u64) -> Self {
        Self { doublings: doublings.clamp(1, MOST_DOUBLINGS), seed }
    }

    /// The mean of `integrand` over the cube of up to 21 dimensions.
    pub fn mean(&self, dimensions: usize, mut integrand: impl FnMut(&[f64]) -> f64) -> f64 {
        crate::interrupt::check();
        let mut random = rand_pcg::Pcg64::seed_from_u64(self.seed);
        // Coordinates are 32-bit fractions, so wrapping addition is arithmetic modulo 1.
        let mut position: Vec<u32> = (0..dimensions).map(|_| random.random()).collect();
        let mut point = vec![0.0; dimensions];
        let count = 1u32 << self.doublings;
        let mut sum = 0.0;
        for _ in 0..count {
            for ((coordinate, position), generator) in point.iter_mut().zip(&mut position).zip(GENERATOR) {
                *position = position.wrapping_add(generator << (32 - self.doublings));
                // Folding the cube in two makes the integrand periodic, which a lattice needs.
                *coordinate = ((f64::from(*position) + 0.5) / f64::from(1u32 << 31) - 1.0).abs();
            }
            sum += integrand(&point);
        }
        sum / f64::from(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::assert_close;

    #[test]
    fn beats_random_sampling_a_hundredfold_on_a_smooth_product() {
        // Random points would miss this mean of 1 by about 3e-3.
        let product = |point: &[f64]| point.iter().zip(1..).map(|(x, j)| 1.0 + (x - 0.5) / f64::from(j)).product();
        assert_close(Lattice::new(14, 7).mean(21, product), 1.0, 3e-5);
    }
}
