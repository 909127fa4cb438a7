//! A whole portfolio in, a line for each policy out, in constant memory. `books` reads and writes in the same way.

mod ids;
mod output;
pub mod premiums;
pub mod pricing;
pub mod reading;
pub mod source;
pub mod table;
pub mod valuer;
pub mod wire;
