//! Keeps the bodies of requests and answers within limits of size, time and memory.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use futures_util::StreamExt;
use tokio::time::Instant;

use super::Service;
use crate::compute::{Lane, Share};
use crate::requests::problem::{Kind, Problem};

pub const MEBIBYTE: usize = 1 << 20;
/// Three times the JSON of the longest national series: 111 ages by 270 years, pretty-printed.
pub const MOST_JSON_BYTES: usize = 8 * MEBIBYTE;
/// This much of a body is outside the service's budget, so that large requests can never shut out a quote. The limit
/// on connections bounds it.
const FREE_BYTES: usize = 16 << 10;
/// What a large answer may need besides its own bytes, if it is compressed.
const COMPRESSOR_BYTES: usize = 400 << 10;
/// A longer body takes milliseconds just to be hashed and split into its parts.
const LARGE_BODY_BYTES: usize = MEBIBYTE;
const LEAST_BYTES_PER_SECOND: f64 = 20_000.0;

/// A body in memory, which counts against the service's budget while it lives.
pub struct Held {
    pub bytes: Bytes,
    _share: Share,
}

impl Held {
    /// Where work on this body starts.
    pub fn lane(&self) -> Lane {
        if self.bytes.len() > LARGE_BODY_BYTES { Lane::Medium } else { Lane::Instant }
    }
}

impl AsRef<[u8]> for Held {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// The time left to the sender of a long body. Each byte that arrives buys time at the least rate, up to the read
/// timeout.
pub struct Pace {
    deadline: Instant,
    read_timeout: Duration,
}

impl Pace {
    pub fn new(read_timeout: Duration) -> Self {
        Self { deadline: Instant::now() + read_timeout, read_timeout }
    }

    pub fn deadline(&self) -> Instant {
        self.deadline
    }

    pub fn credit(&mut self, bytes: usize) {
        let bought = Duration::from_secs_f64(bytes as f64 / LEAST_BYTES_PER_SECOND);
        self.deadline = (self.deadline + bought).min(Instant::now() + self.read_timeout);
    }
}

pub fn too_large(limit: usize) -> Problem {
    Kind::TooLarge.because(format!("the body is larger than this route's limit of {} MiB", limit / MEBIBYTE))
}

pub fn too_slow(service: &Service) -> Problem {
    Kind::TooSlow.because(format!("the body did not arrive within {:?}", service.read_timeout))
}

/// The body broke off, or its gzip is damaged.
pub fn unreadable(error: axum::Error) -> Problem {
    Kind::Malformed.because(format!("the body cannot be read: {error}"))
}

pub fn no_memory() -> Problem {
    Kind::Overloaded.because("too many large requests and answers are in memory; try again shortly")
}

pub async fn read(body: Body, limit: usize, service: &Service) -> Result<Held, Problem> {
    let announced = body.size_hint().lower();
    if announced > limit as u64 {
        return Err(too_large(limit));
    }
    let collect = async {
        let (mut bytes, mut share) = (Vec::new(), service.body_memory.take(0).ok_or_else(no_memory)?);
        let mut chunks = body.into_data_stream();
        while let Some(chunk) = chunks.next().await {
            let chunk = chunk.map_err(unreadable)?;
            let length = bytes.len() + chunk.len();
            if length > limit {
                return Err(too_large(limit));
            }
            if length > FREE_BYTES {
                share = share.grown(length - bytes.len().max(FREE_BYTES)).ok_or_else(no_memory)?;
                bytes.reserve((announced as usize).saturating_sub(bytes.len()));
                // A little gzip unpacks to many chunks, all ready at once, and other requests need this thread.
                tokio::task::yield_now().await;
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok(Held { bytes: bytes.into(), _share: share })
    };
    tokio::time::timeout(service.read_timeout, collect).await.map_err(|_| too_slow(service))?
}

/// Counts a large answer against the budget until its client has taken it. A stream bounds its own memory.
pub async fn hold_answer(
    State(service): State<Arc<Service>>,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let response = next.run(request).await;
    let Some(length) = response.body().size_hint().exact().filter(|&length| length > FREE_BYTES as u64) else {
        return Ok(response);
    };
    let share = service.body_memory.take(length as usize + COMPRESSOR_BYTES).ok_or_else(no_memory)?;
    let (head, body) = response.into_parts();
    let bytes =
        axum::body::to_bytes(body, usize::MAX).await.map_err(|error| Kind::Internal.because(error.to_string()))?;
    Ok(Response::from_parts(head, Bytes::from_owner(Held { bytes, _share: share }).into()))
}
