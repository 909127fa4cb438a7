//! gzip in both directions. Bodies are unpacked as they are read, so every limit applies to the unpacked bytes.

use std::io::Write;

use axum::body::{Body, BodyDataStream, Bytes};
use axum::extract::Request;
use axum::http::header;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use axum::{BoxError, Router};
use flate2::write::MultiGzDecoder;
use futures_util::{TryStreamExt, stream};
use tower_http::CompressionLevel;
use tower_http::compression::CompressionLayer;
use tower_http::compression::predicate::SizeAbove;

use crate::requests::problem::Kind;

/// A smaller answer travels in a few packets anyway. A stream is always compressed if the client asks.
const LEAST_COMPRESSED_BYTES: u16 = 8192;

pub fn compressing_answers(app: Router) -> Router {
    let layer = CompressionLayer::new().quality(CompressionLevel::Fastest);
    app.layer(layer.compress_when(SizeAbove::new(LEAST_COMPRESSED_BYTES.into())))
}

/// tower-http's layer would silently drop all but the first member of a gzip file that has several.
pub async fn unpack(request: Request, next: Next) -> Response {
    let given = request.headers().get_all(header::CONTENT_ENCODING);
    let given: Vec<_> = given.iter().map(|value| String::from_utf8_lossy(value.as_bytes()).to_lowercase()).collect();
    let codings = given.iter().flat_map(|value| value.split(',')).map(str::trim);
    match codings.filter(|coding| !["", "identity"].contains(coding)).collect::<Vec<_>>()[..] {
        [] => next.run(request).await,
        ["gzip" | "x-gzip"] => next.run(request.map(unpacked)).await,
        _ => {
            let detail = format!("the Content-Encoding is {:?}, but must be gzip or left out", given.join(", "));
            ([(header::ACCEPT_ENCODING, "gzip")], Kind::WrongMediaType.because(detail)).into_response()
        }
    }
}

struct Unpacker {
    source: BodyDataStream,
    /// What has arrived, and is yet to be unpacked.
    pending: Bytes,
    decoder: MultiGzDecoder<Vec<u8>>,
}

fn unpacked(body: Body) -> Body {
    let start =
        Unpacker { source: body.into_data_stream(), pending: Bytes::new(), decoder: MultiGzDecoder::new(Vec::new()) };
    Body::from_stream(stream::try_unfold(Some(start), async |unpacker| match unpacker {
        Some(unpacker) => unpacker.step().await.map(Some),
        None => Ok(None),
    }))
}

impl Unpacker {
    /// The next bytes, and the unpacker unless they are the last. One write yields a few dozen kilobytes at most.
    async fn step(mut self) -> Result<(Vec<u8>, Option<Self>), BoxError> {
        while self.pending.is_empty() {
            match self.source.try_next().await? {
                Some(chunk) => self.pending = chunk,
                None => return Ok((self.decoder.finish()?, None)),
            }
        }
        let taken = self.decoder.write(&self.pending)?;
        if taken == 0 {
            return Err("the gzip data is damaged".into());
        }
        self.pending = self.pending.slice(taken..);
        Ok((std::mem::take(self.decoder.get_mut()), Some(self)))
    }
}
