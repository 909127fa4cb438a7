//! Checks a request against the very schemas that the spec publishes.
//!
//! So each limit is written once, on its wire type, and the spec cannot drift from what is
//! enforced. Unlike serde alone, this reports every fault with its pointer, also inside unions.

mod check;
mod form;
mod parse;
mod shape;

use std::collections::HashMap;
use std::sync::LazyLock;

use serde::de::DeserializeOwned;
use serde::de::value::MapDeserializer;
use serde_json::Value;
use utoipa::ToSchema;

pub use check::{escaped, nearest};
pub use parse::{parse, parse_field};
use shape::{Field, Shape};

use crate::notice::Refusal;

/// A wire type that a request can hold.
pub trait Input: DeserializeOwned + ToSchema + 'static {}

impl<T: DeserializeOwned + ToSchema + 'static> Input for T {}

static SHAPES: LazyLock<(HashMap<String, usize>, Vec<Shape>)> = LazyLock::new(|| {
    let spec = super::spec::finished(super::router().into_openapi());
    let schemas = spec["components"]["schemas"].as_object().cloned().unwrap_or_default();
    let positions: HashMap<String, usize> = schemas.keys().cloned().zip(0..).collect();
    let shapes = schemas.values().map(|schema| Shape::new(schema, &positions)).collect();
    (positions, shapes)
});

fn shape_of<T: Input>() -> &'static Shape {
    &SHAPES.1[SHAPES.0[T::name().as_ref()]]
}

fn fields_of<T: Input>() -> &'static [Field] {
    if let Shape::Object(fields) = shape_of::<T>() { fields } else { &[] }
}

/// The wire type in `value`, or all that is wrong with it.
pub fn read<T: Input>(mut value: Value) -> Result<T, Vec<Refusal>> {
    check::check(&mut value, shape_of::<T>(), &SHAPES.1)?;
    T::deserialize(&value).map_err(|error| vec![Refusal::new("", error.to_string())])
}

/// [`read`] for the entries of an object, which spares a million rows a map each.
pub fn read_entries<T: Input>(mut entries: Vec<(&str, Value)>) -> Result<T, Vec<Refusal>> {
    check::check_entries(&mut entries, fields_of::<T>(), &SHAPES.1)?;
    T::deserialize(MapDeserializer::new(entries.into_iter())).map_err(|error| vec![Refusal::new("", error.to_string())])
}

/// Whether something that the service made would pass as input. Gives the first fault.
pub fn recheck<T: Input + serde::Serialize>(made: &T) -> Result<(), Refusal> {
    let value = serde_json::to_value(made).unwrap_or_default();
    read::<T>(value).map(drop).map_err(|mut faults| faults.swap_remove(0))
}

/// The JSON value that a text stands for in the form field `name` of `T`.
pub fn from_form<T: Input>(name: &str, text: String) -> Result<Value, Refusal> {
    match fields_of::<T>().iter().find(|field| field.name == name) {
        Some(field) => form::value(text, &field.shape, &SHAPES.1, name == "file"),
        None => Ok(text.into()),
    }
}
