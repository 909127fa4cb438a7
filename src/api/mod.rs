//! The HTTP contract: wire types, their conversion to the domain, and a thin handler for each route.

pub mod bases;
mod bases_folder;
mod body;
mod call;
pub mod problem;
mod routes;
mod schema;
pub mod spec;
mod upload;
mod wire;

use std::sync::Arc;
use std::time::Duration;

pub use routes::router;

use crate::compute::{Budget, Pool};

/// What all requests share. It holds nothing that a request could change.
pub struct Service {
    pub pool: Pool,
    pub bases: bases::Bases,
    /// How long a client may take to send a body.
    pub read_timeout: Duration,
    /// Bytes of request bodies held in memory.
    pub body_memory: Arc<Budget>,
    /// Portfolios being valued at once.
    pub portfolios: Arc<Budget>,
    pub most_portfolio_bytes: usize,
}
