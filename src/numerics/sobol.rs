//! Scrambled Sobol points, a block of lanes at a time.
//!
//! The direction numbers are those of Joe and Kuo (2008). Each coordinate gets Owen's nested scrambling in the
//! hashed form of Burley (2020), and then a digital shift. So every point is uniform, the points of one replicate
//! fill the cube evenly, and replicates are independent. Any point can be made without those before it.

use std::sync::LazyLock;

use sobol::Sobol;
use sobol::params::JoeKuoD6;
use sobol_burley::parts::{hash, owen_scramble_rev};

use super::kernels::rough_quantile;
use super::lanes::{LANES, Lanes};

/// Later coordinates are pseudo-random. They carry so little of the variance that evenness would not help them.
const EVEN_COORDINATES: usize = 1000;
const LANE_BITS: usize = LANES.ilog2() as usize;

/// One coordinate's numbers, with their bits reversed as the scrambling wants them.
struct Directions {
    /// The first points, one for each lane.
    first_block: [u32; LANES],
    /// What each bit of a block's number adds to those.
    by_block_bit: Vec<u32>,
}

static DIRECTIONS: LazyLock<Vec<Directions>> = LazyLock::new(|| {
    let reversed = |numbers: Vec<u32>| {
        let numbers: Vec<u32> = numbers.into_iter().map(u32::reverse_bits).collect();
        let first_block = std::array::from_fn(|lane| combine(&numbers, lane as u32));
        Directions { first_block, by_block_bit: numbers[LANE_BITS..].to_vec() }
    };
    Sobol::<u32>::init_direction_vals(EVEN_COORDINATES, 32, &JoeKuoD6::standard()).into_iter().map(reversed).collect()
});

/// Works out the direction numbers ahead of their first use.
pub fn prepare() {
    LazyLock::force(&DIRECTIONS);
}

/// The exclusive or of the `numbers` that the bits of `index` pick.
#[inline(always)]
fn combine(numbers: &[u32], mut index: u32) -> u32 {
    let mut combined = 0;
    while index != 0 {
        combined ^= numbers[index.trailing_zeros() as usize];
        index &= index - 1;
    }
    combined
}

/// The output function of SplitMix64 (Steele, Lea and Flood, 2014).
#[inline(always)]
fn mix(key: u64) -> u64 {
    let key = key.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let key = (key ^ (key >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let key = (key ^ (key >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    key ^ (key >> 31)
}

/// One block of consecutive points of one replicate.
#[derive(Clone, Copy, Default)]
pub struct Points {
    key: u64,
    block: u32,
}

impl Points {
    pub fn new(seed: u64, replicate: usize, block: usize) -> Self {
        Self { key: mix(mix(seed).wrapping_add(replicate as u64)), block: block as u32 }
    }

    /// Strictly between 0 and 1. Earlier coordinates are spread more evenly.
    #[inline(always)]
    pub fn uniform(&self, coordinate: usize) -> Lanes {
        let key = mix(self.key.wrapping_add(coordinate as u64));
        let (scramble, shift) = (key as u32, (key >> 32) as u32);
        let mut digits = [0u32; LANES];
        if let Some(directions) = DIRECTIONS.get(coordinate) {
            let block = combine(&directions.by_block_bit, self.block);
            for (digits, first) in digits.iter_mut().zip(&directions.first_block) {
                *digits = owen_scramble_rev(first ^ block, scramble).reverse_bits() ^ shift;
            }
        } else {
            for (lane, digits) in digits.iter_mut().enumerate() {
                let index = (self.block << LANE_BITS) | lane as u32;
                *digits = hash(hash(index ^ scramble).wrapping_add(shift));
            }
        }
        // The digits are read as signed, because processors convert those in one instruction.
        Lanes::each(|lane| (f64::from(digits[lane] as i32) + 2_147_483_648.5) * (1.0 / 4_294_967_296.0))
    }

    #[inline(always)]
    pub fn normal(&self, coordinate: usize) -> Lanes {
        Lanes(rough_quantile(self.uniform(coordinate).0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(replicate: usize, coordinate: usize, blocks: usize) -> Vec<f64> {
        (0..blocks).flat_map(|block| Points::new(7, replicate, block).uniform(coordinate).0).collect()
    }

    #[test]
    fn every_coordinate_puts_one_point_in_each_stratum() {
        for coordinate in [0, 1, 2, 57, EVEN_COORDINATES - 1] {
            let mut strata: Vec<usize> = column(3, coordinate, 32).iter().map(|x| (x * 1024.0) as usize).collect();
            strata.sort_unstable();
            assert_eq!(strata, (0..1024).collect::<Vec<_>>());
        }
    }

    #[test]
    fn the_first_two_coordinates_put_one_point_in_each_square() {
        let pairs = column(0, 0, 32).into_iter().zip(column(0, 1, 32));
        let squares: std::collections::HashSet<_> = pairs.map(|(x, y)| ((x * 32.0) as u8, (y * 32.0) as u8)).collect();
        assert_eq!(squares.len(), 1024);
    }

    #[test]
    fn the_later_coordinates_are_uniform_and_uncorrelated() {
        let [one, other] = [0, 1].map(|offset| column(1, EVEN_COORDINATES + offset, 4096));
        let mean = |term: &dyn Fn(usize) -> f64| (0..one.len()).map(term).sum::<f64>() / one.len() as f64;
        let limit = 4.0 / (one.len() as f64).sqrt();
        assert!((mean(&|at| one[at]) - 0.5).abs() < 0.29 * limit);
        assert!((12.0 * mean(&|at| (one[at] - 0.5) * (other[at] - 0.5))).abs() < limit);
        assert!((12.0 * mean(&|at| (one[at] - 0.5) * (one[at ^ 1] - 0.5))).abs() < 1.5 * limit);
    }
}
