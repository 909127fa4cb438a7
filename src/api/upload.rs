//! Multipart uploads: flat fields, and one or more parts named `file`.

use axum::body::Bytes;
use serde::Deserialize;
use serde_json::{Map, Value};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{KnownFormat, ObjectBuilder, Schema, SchemaFormat, Type};
use utoipa::{PartialSchema, ToSchema};

use super::body::{self, MEBIBYTE};
use super::call::{Call, Context, Reply, SVG};
use super::problem::{Kind, Problem};
use super::schema::{self, Input};
use crate::formats::File;
use crate::notice::Refusal;

pub const MEDIA_TYPE: &str = "multipart/form-data";
/// Eight times the largest pair of files of the Human Mortality Database.
const MOST_UPLOAD_BYTES: usize = 32 * MEBIBYTE;
pub const MOST_PARTS: usize = 100;

/// Stands for a file in a form's wire type. The bytes travel beside the form.
#[derive(Deserialize)]
pub struct FilePart(#[expect(dead_code, reason = "serde must accept the file's name")] String);

impl PartialSchema for FilePart {
    fn schema() -> RefOr<Schema> {
        ObjectBuilder::new()
            .schema_type(Type::String)
            .format(Some(SchemaFormat::KnownFormat(KnownFormat::Binary)))
            .into()
    }
}

impl ToSchema for FilePart {}

/// The fields of a form as they were sent. The text of a file part is its name.
#[derive(Default)]
pub struct Fields(pub Vec<(String, String)>);

impl Fields {
    pub fn add_text(&mut self, name: String, bytes: &[u8]) -> Result<(), Problem> {
        let text = crate::formats::input::encoding::whole_text(bytes)
            .map_err(|error| Refusal::new(schema::escaped(&name), error.to_string()))?;
        // Browsers and Swagger UI send an empty text for a field that was left alone.
        self.0.extend(Some((name, text.trim().to_owned())).filter(|(_, text)| !text.is_empty()));
        Ok(())
    }

    /// Returns the name by which refusals will know the file.
    pub fn add_file(&mut self, given_name: Option<&str>) -> String {
        let position = 1 + self.0.iter().filter(|(field, _)| field == "file").count();
        let name = given_name
            .filter(|name| !name.is_empty())
            .map_or(format!("file {position}"), |name| name.chars().take(200).collect());
        self.0.push(("file".into(), name.clone()));
        name
    }

    pub fn read<F: Input>(self) -> Result<F, Vec<Refusal>> {
        let mut form = Map::new();
        for (name, text) in self.0 {
            let value =
                schema::from_form::<F>(&name, text).map_err(|refusal| vec![refusal.within(&schema::escaped(&name))])?;
            match (form.get_mut(&name), value) {
                (None, value) => drop(form.insert(name, value)),
                (Some(Value::Array(earlier)), Value::Array(more)) => earlier.extend(more),
                _ => return Err(vec![Refusal::new(schema::escaped(&name), "is given twice")]),
            }
        }
        schema::read(form.into())
    }
}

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
    pub fn is_upload(&self) -> bool {
        self.has_media_type(MEDIA_TYPE)
    }

    pub async fn json_or_upload<R: Input, F: Input>(
        self,
        to_json: fn(R, &mut Context) -> Reply,
        to_upload: fn(F, &[File], &mut Context) -> Reply,
    ) -> Reply {
        match (self.is_upload(), self.has_media_type("application/json")) {
            (true, _) => self.with_upload(to_upload).await,
            (_, true) => self.with_json(to_json).await,
            _ => Err(self.wrong_media_type("application/json or multipart/form-data")),
        }
    }

    pub async fn with_upload<F: Input>(
        self,
        respond: impl FnOnce(F, &[File], &mut Context) -> Reply + Send + 'static,
    ) -> Reply {
        if !self.is_upload() {
            return Err(self.wrong_media_type(MEDIA_TYPE));
        }
        let boundary = multer::parse_boundary(self.content_type()).map_err(malformed)?;
        let wants_chart = self.prefers(SVG);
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
