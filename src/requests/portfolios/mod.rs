//! A whole portfolio in, a line for each policy out, in constant memory.

pub mod lines;
pub mod output;
pub mod pricing;
pub mod reading;
pub mod source;
pub mod wire;
