//! One policy, rolled along a block of scenarios.
//!
//! [`Plan`] works out once all that is the same on every path. [`project`] then takes each date's events in order, on
//! all lanes at once, and [`slopes`] runs back through them for the Greeks. The same code serves one policy, a book,
//! a stress and a hedge. It does not know which model made the scenarios. docs/contracts.md gives the rules in words.

mod account;
mod backward;
mod flows;
mod forward;
mod insured;
mod lapse;
mod ledger;
mod plan;

pub use account::Tape;
pub use backward::{Slopes, slopes};
pub use flows::{Diary, Flow, Flows, Year};
pub use forward::{Ending, project};
pub use insured::Insured;
pub use plan::Plan;
