//! Multipart uploads: flat fields, and one or more parts named `file`.

use std::convert::Infallible;

use axum::body::Bytes;
use futures_util::FutureExt;

use super::body::{self, Held, MEBIBYTE};
use super::call::Call;
use super::media;
use super::multipart::{self, MOST_PARTS, malformed, too_many_parts};
use super::trail::FormDigest;
use crate::formats::File;
use crate::requests::context::Context;
use crate::requests::form::Fields;
use crate::requests::problem::Problem;
use crate::requests::reply::Reply;
use crate::requests::schema::Input;

/// Eight times the largest pair of files of the Human Mortality Database.
const MOST_UPLOAD_BYTES: usize = 32 * MEBIBYTE;

impl Call {
    pub async fn json_or_upload<R: Input, F: Input>(
        self,
        to_json: fn(R, &mut Context) -> Reply,
        to_upload: fn(F, &[File], &mut Context) -> Reply,
    ) -> Reply {
        match (self.media().is_sent(media::FORM), self.media().is_sent(media::JSON)) {
            (true, _) => self.upload(to_upload).await,
            (_, true) => self.json(to_json).await,
            _ => Err(self.media().wrong("application/json or multipart/form-data")),
        }
    }

    pub async fn upload<F: Input>(self, respond: fn(F, &[File], &mut Context) -> Reply) -> Reply {
        if !self.media().is_sent(media::FORM) {
            return Err(self.media().wrong(media::FORM));
        }
        let boundary = multer::parse_boundary(self.media().content_type()).map_err(malformed)?;
        let charting = self.charting()?;
        let held = body::read(self.body, MOST_UPLOAD_BYTES, &self.service).await?;
        let (lane, bases) = (held.lane(), self.service.bases.clone());
        let job = move || {
            // The whole body is at hand, so splitting it never waits.
            let parts =
                split(&held, &boundary).now_or_never().unwrap_or(Err(malformed(multer::Error::IncompleteStream)))?;
            self.trail.note_request(|| digest(&parts));
            let (mut fields, mut named) = (Fields::default(), Vec::new());
            for Part { field, file_name, bytes } in &parts {
                match field.as_str() {
                    // A file chooser that was left alone sends a part with no name and no bytes.
                    "file" if bytes.is_empty() && file_name.as_deref().is_none_or(str::is_empty) => {}
                    "file" => named.push((fields.add_file(file_name.as_deref()), bytes)),
                    _ => fields.add_text(field.clone(), bytes)?,
                }
            }
            let files: Vec<File> = named.iter().map(|(name, bytes)| File { name, bytes }).collect();
            respond(fields.read()?, &files, &mut Context { charting, ..Context::new(&bases) })
        };
        self.service.pool.run(lane, job).await?
    }
}

struct Part {
    field: String,
    file_name: Option<String>,
    bytes: Bytes,
}

async fn split(body: &Held, boundary: &str) -> Result<Vec<Part>, Problem> {
    let whole = futures_util::stream::iter([Ok::<_, Infallible>(body.bytes.clone())]);
    let (mut reader, mut parts) = (multer::Multipart::new(whole, boundary), Vec::new());
    while let Some(part) = reader.next_field().await.map_err(malformed)? {
        if parts.len() == MOST_PARTS {
            return Err(too_many_parts());
        }
        let (field, file_name) = (part.name().unwrap_or_default().to_owned(), multipart::file_name(&part));
        parts.push(Part { field, file_name, bytes: part.bytes().await.map_err(malformed)? });
    }
    Ok(parts)
}

fn digest(parts: &[Part]) -> String {
    let mut digest = FormDigest::default();
    for part in parts {
        digest.update(&part.bytes);
        digest.end_part(&part.field);
    }
    digest.finish()
}
