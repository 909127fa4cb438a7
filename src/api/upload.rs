//! Multipart uploads: flat fields, and one or more parts named `file`.

use axum::body::Bytes;

use super::body::{self, MEBIBYTE};
use super::call::Call;
use super::media;
use crate::formats::File;
use crate::requests::context::Context;
use crate::requests::form::Fields;
use crate::requests::problem::{Kind, Problem};
use crate::requests::reply::Reply;
use crate::requests::schema::Input;

/// Eight times the largest pair of files of the Human Mortality Database.
const MOST_UPLOAD_BYTES: usize = 32 * MEBIBYTE;
pub const MOST_PARTS: usize = 100;

pub fn malformed(error: multer::Error) -> Problem {
    let broken =
        |cause: &dyn std::fmt::Display| Kind::Malformed.because(format!("the multipart body is broken: {cause}"));
    match error {
        multer::Error::StreamReadFailed(cause) => match cause.downcast::<Problem>() {
            Ok(problem) => *problem,
            Err(cause) => {
                cause.downcast::<multer::Error>().map_or_else(|cause| broken(&cause), |inner| malformed(*inner))
            }
        },
        other => broken(&other),
    }
}

pub fn too_many_parts() -> Problem {
    Kind::TooLarge.because(format!("the upload has more than {MOST_PARTS} parts"))
}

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
        let wants_chart = self.media().prefers(media::SVG);
        let held = body::read(self.body, MOST_UPLOAD_BYTES, &self.service).await?;
        let whole = futures_util::stream::iter([Ok::<Bytes, std::convert::Infallible>(held.bytes.clone())]);
        let (mut reader, mut parts) = (multer::Multipart::new(whole, boundary), Vec::new());
        while let Some(part) = reader.next_field().await.map_err(malformed)? {
            if parts.len() == MOST_PARTS {
                return Err(too_many_parts());
            }
            parts.push((
                part.name().unwrap_or_default().to_owned(),
                part.file_name().map(String::from),
                part.bytes().await.map_err(malformed)?,
            ));
        }
        let service = self.service.clone();
        let job = move || {
            let (_held, mut fields, mut named) = (held, Fields::default(), Vec::new());
            for (field, file_name, bytes) in &parts {
                match field.as_str() {
                    // A file chooser that was left alone sends a part with no name and no bytes.
                    "file" if bytes.is_empty() && file_name.as_deref().is_none_or(str::is_empty) => {}
                    "file" => named.push((fields.add_file(file_name.as_deref()), bytes)),
                    _ => fields.add_text(field.clone(), bytes)?,
                }
            }
            let files: Vec<File> = named.iter().map(|(name, bytes)| File { name, bytes }).collect();
            respond(fields.read()?, &files, &mut Context { wants_chart, ..Context::new(&service.bases) })
        };
        self.service.pool.run(job).await?
    }
}
