//! The figures of a policy that has to be projected along scenarios.
//!
//! Each figure is a weighted mean over the scenarios of 16 independent replicates, whose spread gives its error.
//! [`refine`] adds scenarios until the errors meet their targets.

pub mod fee;
pub mod hedging;
pub mod holdings;
pub mod issue_ages;
pub mod premium;
pub mod refine;
pub mod setup;
pub mod stress;
pub mod study;
pub mod sums;
pub mod tail;
pub mod value;
