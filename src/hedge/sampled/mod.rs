//! The best partial hedge of any claim that is known at the horizon, from scenarios.
//!
//! The solution of Föllmer and Leukert (1999, 2000) holds for any such claim H in a complete market. With the deflator
//! D and the power p, outcomes are covered in rising order of D H^(1 − p). Only the means change, from closed forms to
//! sums over scenarios.
//!
//! Half of the scenarios are drawn under the real-world measure P, and half under the pricing measure Q. With
//! Z = dQ/dP, every scenario then weighs 1/(1 + Z) in a risk and Z/(1 + Z) in a cost (Veach and Guibas, 1995). Both
//! weights are bounded, and cost and risk share one sample, so that most of the noise at the hedge's edge cancels.

mod cte;
mod ranking;
mod rule;
mod sample;
mod solver;

pub use rule::Rule;
pub use sample::{Claims, Sample};
pub use solver::{Aims, Solved, assessments, solve};
