//! Hedges of European claims in closed form. They work on the terminal law alone, and never ask
//! which market made it.
//!
//! A [`Claim`] laid over a law is a `profile`: a sum of `region`s and `spread`s, each of which can
//! average a weight over the outcomes that a `rule` covers. The `solver` finds the rule that meets
//! a target, and the result is a [`Strategy`]. [`Hedger`] runs these steps.
//!
//! The hedges are those of Föllmer and Leukert (1999, 2000), applied to equity-linked insurance as
//! in Melnikov and Romaniuk (2006). docs/method.md derives them, and maps its symbols to the names here.

mod claim;
mod cte;
mod hedger;
mod profile;
mod region;
mod rule;
pub mod simulation;
mod solver;
mod split;
mod spread;
mod strategy;

pub use claim::{Claim, Leg};
pub use hedger::Hedger;
pub use strategy::Strategy;
