//! Checks a request against the very schemas that the spec publishes.
//!
//! So each limit is written once, on its wire type, and the spec cannot drift from what is
//! enforced. Unlike serde alone, this reports every fault with its pointer, also inside unions.

mod check;
mod compile;
pub mod document;
mod form;
mod parse;
mod shape;

use std::any::TypeId;
use std::collections::BTreeMap;
use std::sync::{PoisonError, RwLock};

use serde::de::DeserializeOwned;
use serde::de::value::MapDeserializer;
use serde_json::Value;
use utoipa::ToSchema;

pub use check::{check, escaped, nearest};
pub use compile::compile;
pub use parse::{Allowance, parse, parse_field};
use shape::{Field, Shape};

use crate::notice::Refusal;

/// A wire type that a request can hold.
pub trait Input: DeserializeOwned + ToSchema + 'static {}

impl<T: DeserializeOwned + ToSchema + 'static> Input for T {}

/// The shapes of a wire type and of all that it holds. The type's own is the first.
fn shapes_of<T: Input>() -> &'static [Shape] {
    static MADE: RwLock<BTreeMap<TypeId, &[Shape]>> = RwLock::new(BTreeMap::new());
    let made = MADE.read().unwrap_or_else(PoisonError::into_inner).get(&TypeId::of::<T>()).copied();
    made.unwrap_or_else(|| {
        let shapes = compile(&document::of::<T>(), &T::name()).expect("a test compiles the schema of every request");
        MADE.write().unwrap_or_else(PoisonError::into_inner).entry(TypeId::of::<T>()).or_insert_with(|| shapes.leak())
    })
}

/// Compiles the checks of a wire type ahead of its first use.
pub fn prepare<T: Input>() {
    shapes_of::<T>();
}

fn fields_of(shapes: &[Shape]) -> &[Field] {
    if let Shape::Object(fields) = &shapes[0] { fields } else { &[] }
}

/// The wire type in `value`, or all that is wrong with it.
pub fn read<T: Input>(mut value: Value) -> Result<T, Vec<Refusal>> {
    let shapes = shapes_of::<T>();
    check(&mut value, shapes)?;
    T::deserialize(&value).map_err(|error| vec![Refusal::new("", error.to_string())])
}

/// [`read`] for the entries of an object, which spares a million rows a map each.
pub fn read_entries<T: Input>(mut entries: Vec<(&str, Value)>) -> Result<T, Vec<Refusal>> {
    let shapes = shapes_of::<T>();
    check::check_entries(&mut entries, fields_of(shapes), shapes)?;
    T::deserialize(MapDeserializer::new(entries.into_iter())).map_err(|error| vec![Refusal::new("", error.to_string())])
}

/// Whether something that the service made would pass as input. Gives the first fault.
pub fn recheck<T: Input + serde::Serialize>(made: &T) -> Result<(), Refusal> {
    let value = serde_json::to_value(made).unwrap_or_default();
    read::<T>(value).map(drop).map_err(|mut faults| faults.swap_remove(0))
}

/// The JSON value that a text stands for in the form field `name` of `T`.
pub fn from_form<T: Input>(name: &str, text: String, allowance: &Allowance) -> Result<Value, Refusal> {
    let shapes = shapes_of::<T>();
    match fields_of(shapes).iter().find(|field| field.name == name) {
        Some(field) => form::value(text, &field.shape, shapes, name == "file", allowance),
        None => Ok(text.into()),
    }
}
