//! HTTP alone: routes, bodies, media types and streams. What a request means is in `requests`.

pub mod body;
mod call;
mod charts;
mod media;
mod multipart;
mod portfolios;
pub mod reshape;
mod response;
mod routes;
pub mod spec;
pub mod trail;
mod upload;

use std::sync::Arc;
use std::time::Duration;

pub use portfolios::{Progress, stream_lines};
pub use routes::router;

use crate::compute::{Budget, Pool};
use crate::requests::bases::Bases;

/// What all requests share. It holds nothing that a request could change.
pub struct Service {
    pub pool: Pool,
    pub bases: Arc<Bases>,
    /// How long a client may take to send a body.
    pub read_timeout: Duration,
    /// Bytes of large requests and answers held in memory.
    pub body_memory: Arc<Budget>,
    /// Portfolios being valued at once.
    pub portfolios: Arc<Budget>,
    pub most_portfolio_bytes: usize,
}
