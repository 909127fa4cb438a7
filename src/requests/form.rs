//! The flat fields of an upload, read as a wire type.

use serde::Deserialize;
use serde_json::{Map, Value};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{KnownFormat, ObjectBuilder, Schema, SchemaFormat, Type};
use utoipa::{PartialSchema, ToSchema};

use super::schema::{self, Input};
use crate::notice::{Outcome, Refusal};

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
    pub fn add_text(&mut self, name: String, bytes: &[u8]) -> Outcome<()> {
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
        let (mut form, allowance) = (Map::new(), schema::Allowance::default());
        for (name, text) in self.0 {
            let value = schema::from_form::<F>(&name, text, &allowance)
                .map_err(|refusal| vec![refusal.within(&schema::escaped(&name))])?;
            match (form.get_mut(&name), value) {
                (None, value) => drop(form.insert(name, value)),
                (Some(Value::Array(earlier)), Value::Array(more)) => earlier.extend(more),
                _ => return Err(vec![Refusal::new(schema::escaped(&name), "is given twice")]),
            }
        }
        schema::read(form.into())
    }
}
