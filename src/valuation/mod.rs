//! Where finance meets mortality.

pub mod bands;
pub mod book;
pub mod critical_age;
pub mod engine;
pub mod fair_fee;
pub mod frontier;
pub mod hedging;
pub mod longevity;
mod policy;
pub mod pool;
pub mod portfolio;
pub mod premium;
pub mod projected;
pub mod sampling;
pub mod simulation;
pub mod totals;

pub use policy::{Covers, Policy};
