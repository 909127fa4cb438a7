//! Reads a request body within limits of size, time and memory.

use axum::body::{Body, Bytes, HttpBody};
use futures_util::StreamExt;

use super::Service;
use crate::compute::Share;
use crate::requests::problem::{Kind, Problem};

pub const MEBIBYTE: usize = 1 << 20;
/// Three times the JSON of the longest national series: 111 ages by 270 years, pretty-printed.
pub const MOST_JSON_BYTES: usize = 8 * MEBIBYTE;

/// A body in memory, which counts against the service's budget while it lives.
pub struct Held {
    pub bytes: Bytes,
    _share: Share,
}

pub fn too_large(limit: usize) -> Problem {
    Kind::TooLarge.because(format!("the body is larger than this route's limit of {} MiB", limit / MEBIBYTE))
}

pub fn too_slow(service: &Service) -> Problem {
    Kind::TooSlow.because(format!("the body did not arrive within {:?}", service.read_timeout))
}

pub async fn read(body: Body, limit: usize, service: &Service) -> Result<Held, Problem> {
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large(limit));
    }
    let no_memory = || Kind::Overloaded.because("too many request bodies are in memory; try again shortly");
    let collect = async {
        let (mut bytes, mut share) = (Vec::new(), service.body_memory.take(0).ok_or_else(no_memory)?);
        let mut chunks = body.into_data_stream();
        while let Some(chunk) = chunks.next().await {
            let chunk = chunk.map_err(|error| Kind::Malformed.because(format!("the body broke off: {error}")))?;
            if bytes.len() + chunk.len() > limit {
                return Err(too_large(limit));
            }
            share = share.grown(chunk.len()).ok_or_else(no_memory)?;
            bytes.extend_from_slice(&chunk);
        }
        Ok(Held { bytes: bytes.into(), _share: share })
    };
    tokio::time::timeout(service.read_timeout, collect).await.map_err(|_| too_slow(service))?
}
