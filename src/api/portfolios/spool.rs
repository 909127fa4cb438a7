//! Takes in a whole upload before answering, since many clients read nothing until they have sent all.
//!
//! The file has no name on disk, so the system removes it when it is closed, however the request or
//! the process ends.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::body::{Bytes, HttpBody};
use futures_util::StreamExt;
use tokio::io::{AsyncWriteExt, BufWriter};
use tokio::time::{Instant, timeout_at};

use crate::api::body::{self, MEBIBYTE, MOST_JSON_BYTES};
use crate::api::call::Call;
use crate::api::upload;
use crate::requests::form::Fields;
use crate::requests::problem::{Kind, Problem};

/// Each byte that arrives buys the sender time at this rate, up to the read timeout.
const LEAST_BYTES_PER_SECOND: f64 = 20_000.0;

pub async fn receive(call: Call) -> Result<(Fields, Option<(String, std::fs::File)>), Problem> {
    let boundary = multer::parse_boundary(call.media().content_type()).map_err(upload::malformed)?;
    let (service, limit) = (&call.service, call.service.most_portfolio_bytes);
    if call.body.size_hint().lower() > limit as u64 {
        return Err(body::too_large(limit));
    }
    // Whatever has arrived and is not on disk is in memory.
    let spooled = AtomicUsize::new(0);
    let next = async |(mut chunks, received, deadline): (axum::body::BodyDataStream, usize, Instant)| {
        // multer reads for as long as chunks are ready, and misses its first boundary if the end of
        // the stream comes in the same poll. A pause before each chunk prevents both.
        tokio::task::yield_now().await;
        let chunk = match timeout_at(deadline, chunks.next()).await {
            Err(_) => Err(body::too_slow(service)),
            Ok(chunk) => chunk?.map_err(|error| Kind::Malformed.because(format!("the body broke off: {error}"))),
        };
        let length = chunk.as_ref().map_or(0, Bytes::len);
        let deadline = (deadline + Duration::from_secs_f64(length as f64 / LEAST_BYTES_PER_SECOND))
            .min(Instant::now() + service.read_timeout);
        let chunk = match received + length {
            total if total > limit => Err(body::too_large(limit)),
            total if total - spooled.load(Ordering::Relaxed) > 2 * MOST_JSON_BYTES => {
                Err(Kind::TooLarge.because("the parts other than the file are larger than 16 MiB"))
            }
            _ => chunk,
        };
        Some((chunk, (chunks, received + length, deadline)))
    };
    let chunks =
        futures_util::stream::unfold((call.body.into_data_stream(), 0, Instant::now() + service.read_timeout), next);
    let (mut reader, mut fields, mut file) = (multer::Multipart::new(chunks, boundary), Fields::default(), None);
    for _ in 0..upload::MOST_PARTS {
        let Some(mut part) = reader.next_field().await.map_err(upload::malformed)? else { return Ok((fields, file)) };
        let name = part.name().unwrap_or_default().to_owned();
        if name != "file" {
            fields.add_text(name, &part.bytes().await.map_err(upload::malformed)?)?;
            continue;
        }
        let file_name = fields.add_file(part.file_name());
        let mut writer =
            BufWriter::with_capacity(MEBIBYTE, tokio::fs::File::from_std(tempfile::tempfile().map_err(no_room)?));
        while let Some(chunk) = part.chunk().await.map_err(upload::malformed)? {
            writer.write_all(&chunk).await.map_err(no_room)?;
            spooled.fetch_add(chunk.len(), Ordering::Relaxed);
        }
        writer.flush().await.map_err(no_room)?;
        file = Some((file_name, writer.into_inner().into_std().await));
    }
    Err(upload::too_many_parts())
}

fn no_room(error: std::io::Error) -> Problem {
    tracing::error!(%error, "cannot write to the temporary folder");
    Kind::Overloaded.because("the service cannot store the upload; its temporary folder is full or not writable")
}
