//! Where finance meets mortality.

pub mod book;
pub mod contract;
pub mod critical_age;
pub mod fair_fee;
pub mod hedging;
pub mod longevity;
pub mod pool;
pub mod premium;
pub mod sampling;

pub use contract::{Benefit, Contract, Covers, Guarantee, Policy};
