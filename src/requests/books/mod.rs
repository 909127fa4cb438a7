//! A book of real contracts in; a line for each policy out, and the totals, tail and hedge of them all.

pub mod answer;
mod by_scenario;
mod digest;
mod funds;
pub mod joining;
mod lives;
mod opening;
mod output;
mod products;
mod totals;
mod valuer;
pub mod wire;

pub use opening::{Extent, from_files, from_json, from_upload};
