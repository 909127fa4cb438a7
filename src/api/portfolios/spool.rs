//! Takes in a whole upload before answering, since many clients read nothing until they have sent all.
//!
//! The file has no name on disk, so the system removes it when it is closed, however the request or
//! the process ends.

use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering};

use axum::body::{BodyDataStream, Bytes, HttpBody};
use futures_util::{StreamExt, TryStreamExt};
use tokio::io::{AsyncWriteExt, BufWriter};
use tokio::time::timeout_at;

use crate::api::body::{self, MEBIBYTE, MOST_JSON_BYTES, Pace};
use crate::api::call::Call;
use crate::api::multipart::{self, MOST_PARTS, malformed};
use crate::api::trail::FormDigest;
use crate::requests::form::Fields;
use crate::requests::portfolios::reading::NamedFile;
use crate::requests::problem::{Kind, Problem};

/// The fields, and the files in the order of their parts' names among the [`FileFields`].
pub type Upload = (Fields, Vec<NamedFile>);

/// The names of the parts that hold files.
type FileFields = &'static [&'static str];

pub async fn receive(call: Call, file_fields: FileFields) -> Result<Upload, Problem> {
    let boundary = multer::parse_boundary(call.media().content_type()).map_err(malformed)?;
    let (service, limit) = (&call.service, call.service.most_portfolio_bytes);
    if call.body.size_hint().lower() > limit as u64 {
        return Err(body::too_large(limit));
    }
    // Whatever has arrived and is not on disk is in memory.
    let spooled = AtomicUsize::new(0);
    let next = async |(mut chunks, received, mut pace): (BodyDataStream, usize, Pace)| {
        // multer reads for as long as chunks are ready, and misses its first boundary if the end of
        // the stream comes in the same poll. A pause before each chunk prevents both.
        tokio::task::yield_now().await;
        let chunk = match timeout_at(pace.deadline(), chunks.next()).await {
            Err(_) => Err(body::too_slow(service)),
            Ok(chunk) => chunk?.map_err(body::unreadable),
        };
        let length = chunk.as_ref().map_or(0, Bytes::len);
        pace.credit(length);
        let chunk = match received + length {
            total if total > limit => Err(body::too_large(limit)),
            total if total - spooled.load(Ordering::Relaxed) > 2 * MOST_JSON_BYTES => {
                Err(Kind::TooLarge.because("the parts other than the file are larger than 16 MiB"))
            }
            _ => chunk,
        };
        Some((chunk, (chunks, received + length, pace)))
    };
    let start = (call.body.into_data_stream(), 0, Pace::new(service.read_timeout));
    let mut chunks = pin!(futures_util::stream::unfold(start, next).fuse());
    let (upload, digest) = store(multer::Multipart::new(chunks.as_mut(), boundary), file_fields, &spooled).await?;
    // The checksum of gzip comes after the last part.
    while chunks.try_next().await?.is_some() {}
    call.trail.note_request(|| digest.finish());
    Ok(upload)
}

async fn store(
    mut reader: multer::Multipart<'_>,
    file_fields: FileFields,
    spooled: &AtomicUsize,
) -> Result<(Upload, FormDigest), Problem> {
    let (mut fields, mut files, mut digest) = (Fields::default(), Vec::new(), FormDigest::default());
    for _ in 0..=MOST_PARTS {
        let Some(mut part) = reader.next_field().await.map_err(malformed)? else {
            files.sort_by_key(|(rank, _)| *rank);
            return Ok(((fields, files.into_iter().map(|(_, file)| file).collect()), digest));
        };
        let name = part.name().unwrap_or_default().to_owned();
        if let Some(rank) = file_fields.iter().position(|field| *field == name) {
            let (given_name, before) = (multipart::file_name(&part), spooled.load(Ordering::Relaxed));
            let nameless = tokio::fs::File::from_std(tempfile::tempfile().map_err(no_storage)?);
            let mut writer = BufWriter::with_capacity(MEBIBYTE, nameless);
            while let Some(chunk) = part.chunk().await.map_err(malformed)? {
                digest.update(&chunk);
                writer.write_all(&chunk).await.map_err(no_storage)?;
                spooled.fetch_add(chunk.len(), Ordering::Relaxed);
            }
            writer.flush().await.map_err(no_storage)?;
            // A file chooser that was left alone sends a part with no name and no bytes.
            if spooled.load(Ordering::Relaxed) > before || given_name.as_ref().is_some_and(|name| !name.is_empty()) {
                files.push((rank, (fields.add_file(given_name.as_deref()), writer.into_inner().into_std().await)));
            }
        } else {
            let bytes = part.bytes().await.map_err(malformed)?;
            digest.update(&bytes);
            fields.add_text(name.clone(), &bytes)?;
        }
        digest.end_part(&name);
    }
    Err(multipart::too_many_parts())
}

fn no_storage(error: std::io::Error) -> Problem {
    tracing::error!(%error, "cannot write to the temporary folder");
    Kind::NoStorage
        .because(format!("the service cannot write the upload to its temporary folder (TMPDIR): {}", error.kind()))
}
