//! A randomly shifted rank-1 lattice rule on the unit cube.

use rand::{RngExt, SeedableRng};

use super::kernels::vectorised;

/// Built component by component (Cools, Kuo and Nuyens, 2006) for the Korobov space of
/// smoothness 2 with weights 0.1 / j. An entry's low 13 bits are the best for 2⁷ to 2¹³ points, and
/// its high 7 bits for 2¹⁴ to 2²⁰: those with the least sum of squared log ratios to each size's best error.
/// `python3 tools/constants.py lattice` makes it again.
const GENERATOR: [u32; 21] = [
    1, 888103, 271471, 484727, 962349, 207643, 839353, 854897, 706879, 558679, 896665, 452657, 453217, 337163, 92821,
    199661, 402397, 1015969, 125671, 51077, 2163,
];

pub const MOST_DOUBLINGS: u32 = 20;
pub const BLOCK: usize = 32;

/// One coordinate of several points, for vector code.
pub type Block = [f64; BLOCK];

/// 2^`doublings` points, moved by a shift that depends on `seed` alone.
#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    doublings: u32,
    seed: u64,
}

impl Lattice {
    pub fn new(doublings: u32, seed: u64) -> Self {
        Self { doublings: doublings.clamp(BLOCK.ilog2(), MOST_DOUBLINGS), seed }
    }

    /// Shifted independently for each `member`, so that the errors of the terms of a sum partly cancel.
    pub fn for_member(self, member: usize) -> Self {
        Self { seed: self.seed.wrapping_add((member as u64) << 32), ..self }
    }

    /// The same rule with its number of points halved `times` times.
    pub fn halved(self, times: u32) -> Self {
        Self::new(self.doublings.saturating_sub(times), self.seed)
    }

    /// The mean over the cube of up to 21 dimensions. `block_sum` adds up the integrand over a block of points.
    pub fn mean(&self, dimensions: usize, mut block_sum: impl FnMut(&[Block]) -> f64) -> f64 {
        crate::interrupt::check();
        let mut random = rand_pcg::Pcg64::seed_from_u64(self.seed);
        // Coordinates are 32-bit fractions, so wrapping addition is arithmetic modulo 1.
        let mut strides: Vec<(u32, u32)> = GENERATOR[..dimensions]
            .iter()
            .map(|generator| (random.random(), generator << (32 - self.doublings)))
            .collect();
        let (mut points, count) = (vec![[0.0; BLOCK]; dimensions], 1usize << self.doublings);
        let sums = (0..count / BLOCK).map(|_| {
            next_block(&mut points, &mut strides);
            block_sum(&points)
        });
        sums.sum::<f64>() / count as f64
    }
}

vectorised! {
    fn next_block(points: &mut [Block], strides: &mut [(u32, u32)]) {
        for (coordinates, (position, stride)) in points.iter_mut().zip(strides) {
            for (lane, coordinate) in coordinates.iter_mut().enumerate() {
                // Folding the cube in two makes the integrand periodic, which a lattice needs.
                let signed = position.wrapping_add(stride.wrapping_mul(lane as u32)) as i32;
                *coordinate = (f64::from(signed) + 0.5).abs() / f64::from(1u32 << 31);
            }
            *position = position.wrapping_add(stride.wrapping_mul(BLOCK as u32));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::assert_close;

    #[test]
    fn beats_random_sampling_a_hundredfold_on_a_smooth_product() {
        // Random points would miss this mean of 1 by about 3e-3.
        let product = |points: &[Block], lane: usize| {
            points.iter().zip(1..).map(|(x, j)| 1.0 + (x[lane] - 0.5) / f64::from(j)).product::<f64>()
        };
        let product = |points: &[Block]| (0..BLOCK).map(|lane| product(points, lane)).sum();
        assert_close(Lattice::new(14, 7).mean(21, product), 1.0, 3e-5);
    }
}
