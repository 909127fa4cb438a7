//! Bytes to JSON, within a bound on memory. A field that is given twice is refused, since keeping either would change
//! a price silently.

use std::cell::{Cell, RefCell};
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::check::escaped;
use crate::notice::{Outcome, Reason, Refusal, refuse};

/// A parsed value takes some 80 bytes, though it may have been sent as two. A field's name takes as much again.
const MOST_VALUES: usize = 2_000_000;
/// An object takes some 400 bytes. The largest body holds 140,000 of the shortest policies.
const MOST_OBJECTS: usize = 200_000;
/// A list this long gets room at once for all the values that are still allowed.
const LONG_LIST: usize = 1 << 17;

/// What one request has parsed so far, in its body or in all the fields of its form.
#[derive(Default)]
pub struct Allowance {
    values: Cell<usize>,
    objects: Cell<usize>,
}

pub fn parse(bytes: &[u8]) -> Outcome<Value> {
    Allowance::default().parse(bytes)
}

pub fn parse_field(text: &str) -> Outcome<Value> {
    Allowance::default().parse_field(text)
}

impl Allowance {
    /// JSON within something else, such as a form field or a file. Broken JSON there leaves the request well formed.
    pub fn parse_field(&self, text: &str) -> Outcome<Value> {
        self.parse(text.as_bytes()).map_err(|refusal| refusal.because(Reason::Unusable))
    }

    fn parse(&self, bytes: &[u8]) -> Outcome<Value> {
        // Windows editors put a byte-order mark before the text.
        let mut reader = serde_json::Deserializer::from_slice(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes));
        let refusal = RefCell::new(None);
        let value = Strict { refusal: &refusal, allowance: self, objects_around: 0 }.deserialize(&mut reader);
        value.and_then(|value| reader.end().map(|()| value)).map_err(|error| {
            let broken = || Refusal::new("", format!("the JSON is broken: {error}")).because(Reason::Malformed);
            // Too much JSON is a fault of the whole, and not of the place where the count ran out.
            self.spend(0, 0).err().or(refusal.take()).unwrap_or_else(broken)
        })
    }

    pub fn spend(&self, values: usize, objects: usize) -> Outcome<()> {
        let before = self.values.replace(self.values.get() + values);
        self.objects.set(self.objects.get() + objects);
        if before / 1024 != self.values.get() / 1024 {
            crate::interrupt::check();
        }
        if self.values.get() > MOST_VALUES {
            refuse(
                "",
                format!(
                    "the request holds more than {MOST_VALUES} values and names, counting deeply nested ones several times"
                ),
            )
        } else if self.objects.get() > MOST_OBJECTS {
            refuse("", format!("the request holds more than {MOST_OBJECTS} objects"))
        } else {
            Ok(())
        }
    }
}

#[derive(Clone, Copy)]
struct Strict<'a> {
    /// That of a repeated field, which gains its path as the error travels outward.
    refusal: &'a RefCell<Option<Refusal>>,
    allowance: &'a Allowance,
    objects_around: usize,
}

impl Strict<'_> {
    fn passing_through(self, parent: &str) {
        self.refusal.replace_with(|refusal| refusal.take().map(|refusal| refusal.within(&escaped(parent))));
    }

    /// Counts one value or name. serde copies it, at half the size, for each union around it, such as a mortality that
    /// is built on another. No request has more than three objects around its bulk otherwise.
    fn count<E: Error>(self) -> Result<(), E> {
        self.allowance.spend(1 + self.objects_around.saturating_sub(3) / 2, 0).map_err(E::custom)
    }
}

impl<'de> DeserializeSeed<'de> for Strict<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.count()?;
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
            // Doubling would leave as much again behind it. Room that is never written to takes no memory.
            if items.len() == LONG_LIST {
                items.reserve_exact(1 + MOST_VALUES - self.allowance.values.get());
            }
            items.push(item);
        }
        // A list of one would otherwise keep room for four.
        items.shrink_to_fit();
        Ok(Value::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        self.allowance.spend(0, 1).map_err(A::Error::custom)?;
        let (mut object, inner) = (Map::new(), Self { objects_around: self.objects_around + 1, ..self });
        while let Some(key) = entries.next_key::<String>()? {
            inner.count()?;
            let value = entries.next_value_seed(inner).inspect_err(|_| self.passing_through(&key))?;
            match object.entry(key) {
                serde_json::map::Entry::Vacant(place) => place.insert(value),
                serde_json::map::Entry::Occupied(place) => {
                    self.refusal.replace(Some(Refusal::new(escaped(place.key()), "is given twice")));
                    return Err(A::Error::custom("repeated field"));
                }
            };
        }
        Ok(Value::Object(object))
    }
}
