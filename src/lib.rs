//! The internals of the lifehedge service, for its own tests and benchmarks.
//!
//! The public interface is HTTP and the command line. Nothing here is stable.
#![doc(hidden)]

pub mod api;
pub mod chart;
pub mod cli;
pub mod compute;
pub mod contract;
pub mod formats;
pub mod hedge;
pub mod interrupt;
pub mod market;
pub mod mortality;
pub mod notice;
pub mod numerics;
pub mod parallel;
pub mod projection;
pub mod requests;
pub mod scenario;
pub mod server;
pub mod valuation;
