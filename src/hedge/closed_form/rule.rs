//! Which outcomes a hedge covers, and the words for asking about them.
//!
//! An outcome's *score* is ln(D H^(1−p)), for the deflator D, the claim H and the power p: what covering it costs per
//! unit of risk removed. A hedge covers the scores up to a threshold, ln k. That is the Neyman-Pearson lemma, as
//! Föllmer and Leukert (1999, 2000) apply it.
//!
//! A *tie* is a whole region of outcomes with one score, as when a fund's drift equals the interest rate. Any part of it
//! is as good as any other of the same cost, and the hedge covers the lowest fund values first.

/// A score with a deviation below this is constant. Any finer, and no `f64` threshold could split it.
pub const FLAT: f64 = 1e-7;
/// Constant scores this close are one tie.
pub const SAME_SCORE: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Threshold {
    Nothing,
    Everything,
    /// The scores up to this one are covered.
    Level(f64),
    /// A whole region scores exactly `level`. Its part with log fund values up to `cut` is covered.
    Tie {
        level: f64,
        cut: f64,
    },
}

/// One threshold, or one for each number of jumps.
#[derive(Debug, Clone)]
pub enum Rule {
    Uniform(Threshold),
    ByJumpCount(Vec<Threshold>),
}

impl Rule {
    pub fn is_uniform(&self) -> bool {
        matches!(self, Self::Uniform(_))
    }

    #[inline]
    pub fn threshold(&self, jumps: usize) -> Threshold {
        match self {
            Self::Uniform(threshold) => *threshold,
            Self::ByJumpCount(thresholds) => thresholds[jumps.min(thresholds.len() - 1)],
        }
    }
}

/// The quantity to average: H^power, deflated if `priced`, over the outcomes where H > 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Weight {
    pub priced: bool,
    pub power: f64,
}

impl Weight {
    pub const PRICE: Self = Self { priced: true, power: 1.0 };
    pub const PROBABILITY: Self = Self::real(0.0);

    pub const fn real(power: f64) -> Self {
        Self { priced: false, power }
    }
}

/// The outcomes to average over.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    Covered,
    Uncovered,
    /// The covered outcomes, each times exp(rate × (score − threshold)). Above the power 1, this measures what they
    /// still fall short by.
    Damped(f64),
    /// The outcomes at the threshold, as a density: the derivative of `Covered` in the threshold.
    Edge,
}
