//! A whole book on one set of scenarios.
//!
//! The scenarios depend on the market, their number and the seed alone, and every figure is a plain mean over them.
//! So a policy's figures do not depend on the others, and the parts of a book add up to the whole. No scenario is
//! stored: each block is drawn again for each batch of policies, which then pass over it while it is in the cache.

mod passes;
mod risk;
mod sums;

pub use passes::{Book, Valued, Wanted};
pub use risk::{BookHedge, Horizon, hedge, tails};
pub use sums::BookSums;
