//! Bytes to JSON, refusing a field that is given twice: keeping either would change a price silently.

use std::cell::RefCell;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::check::escaped;
use crate::notice::{Outcome, Reason, Refusal};

/// JSON within something else, such as a form field or a file. Broken JSON there leaves the request well formed.
pub fn parse_field(text: &str) -> Outcome<Value> {
    parse(text.as_bytes()).map_err(|refusal| refusal.because(Reason::Unusable))
}

pub fn parse(bytes: &[u8]) -> Outcome<Value> {
    // Windows editors put a byte-order mark before the text.
    let mut reader = serde_json::Deserializer::from_slice(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes));
    let repeated = RefCell::new(None);
    let value = Strict(&repeated).deserialize(&mut reader).and_then(|value| reader.end().map(|()| value));
    value.map_err(|error| {
        let broken = || Refusal::new("", format!("the JSON is broken: {error}")).because(Reason::Malformed);
        repeated.take().unwrap_or_else(broken)
    })
}

/// Holds the refusal of a repeated field, which gains its path as the error travels outward.
#[derive(Clone, Copy)]
struct Strict<'a>(&'a RefCell<Option<Refusal>>);

impl Strict<'_> {
    fn passing_through(self, parent: &str) {
        self.0.replace_with(|refusal| refusal.take().map(|refusal| refusal.within(&escaped(parent))));
    }
}

impl<'de> DeserializeSeed<'de> for Strict<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($method:ident: $type:ty),*) => {
        $(fn $method<E>(self, value: $type) -> Result<Value, E> {
            Ok(value.into())
        })*
    };
}

impl<'de> Visitor<'de> for Strict<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("JSON")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) =
            sequence.next_element_seed(self).inspect_err(|_| self.passing_through(&items.len().to_string()))?
        {
            items.push(item);
        }
        Ok(Value::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut object = Map::new();
        while let Some(key) = entries.next_key::<String>()? {
            let value = entries.next_value_seed(self).inspect_err(|_| self.passing_through(&key))?;
            match object.entry(key) {
                serde_json::map::Entry::Vacant(place) => place.insert(value),
                serde_json::map::Entry::Occupied(place) => {
                    self.0.replace(Some(Refusal::new(escaped(place.key()), "is given twice")));
                    return Err(A::Error::custom("repeated field"));
                }
            };
        }
        Ok(Value::Object(object))
    }
}
