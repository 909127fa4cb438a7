//! The best hedge of a claim H for less capital than its price.
//!
//! A partial hedge replicates a smaller claim X, and leaves the shortfall H − X. This module holds
//! what any engine shares: the [`Criterion`] by which shortfalls are judged, the [`Target`] that
//! picks one hedge among the best, and the [`Assessment`] of that hedge. Each engine has a folder.
//! docs/method.md derives the method.

mod assessment;
pub mod closed_form;
mod criterion;
pub mod sampled;

pub use assessment::{Assessment, ShortfallRisk, Tail, WORTHLESS};
pub use criterion::{Criterion, Target};
