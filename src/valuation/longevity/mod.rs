//! The value and the risk of life payments when mortality may itself be random.

pub mod indifference;
mod insured;
pub mod natural_hedge;
mod payments;
pub mod reserve;
mod variance;

pub use insured::InsuredLives;
pub use payments::{Payment, Payments};
pub use variance::Variance;
