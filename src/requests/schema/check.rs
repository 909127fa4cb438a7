//! Walks a JSON value along its shape, and words what is wrong.

use serde_json::{Map, Value};
use smallvec::SmallVec;

use super::shape::{Field, Shape};
use crate::notice::Refusal;

/// A wrong column of numbers should not make an answer of megabytes.
const MOST_FAULTS: usize = 20;

/// Against the first shape. Also writes whole numbers such as `2005.0` as integers, which is how serde wants them.
pub fn check(value: &mut Value, named: &[Shape]) -> Result<(), Vec<Refusal>> {
    let mut checker = Checker { named, faults: Vec::new() };
    checker.value(value, &named[0]);
    checker.verdict()
}

/// [`check`] for the entries of an object, whose names differ.
pub fn check_entries(entries: &mut [(&str, Value)], fields: &[Field], named: &[Shape]) -> Result<(), Vec<Refusal>> {
    let mut checker = Checker { named, faults: Vec::new() };
    checker.object(entries.iter_mut().map(|(name, value)| (*name, value)), fields);
    checker.verdict()
}

/// A key as one segment of a JSON pointer.
pub fn escaped(key: &str) -> String {
    key.chars().take(100).collect::<String>().replace('~', "~0").replace('/', "~1")
}

/// "Did you mean …?" with the nearest of `known`, and the whole list if it is short.
pub fn nearest<'a>(given: &str, known: impl Iterator<Item = &'a str>) -> String {
    let given = given.chars().take(100).collect::<String>().to_lowercase();
    let known: Vec<&str> = known.collect();
    let likeness = |name: &&&str| strsim::jaro_winkler(&given, &name.to_lowercase());
    let guess =
        known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).map(|name| format!("Did you mean {name:?}?"));
    let list = (2..=20).contains(&known.len()).then(|| format!("Allowed: {}", known.join(", ")));
    [guess, list].into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn shown(value: &Value) -> String {
    match value {
        Value::Array(_) => "a list".into(),
        Value::Object(_) => "an object".into(),
        Value::String(text) if text.len() > 60 => format!("{:?}…", text.chars().take(60).collect::<String>()),
        scalar => scalar.to_string(),
    }
}

fn expectation(shape: &Shape) -> Option<String> {
    match shape {
        Shape::Boolean => Some("true or false".into()),
        Shape::Number(range) => Some(range.to_string()),
        Shape::Text { choices, .. } if choices.is_empty() => Some("a text".into()),
        Shape::Text { choices, .. } => Some(format!("one of {}", choices.join(", "))),
        Shape::List { .. } => Some("a list".into()),
        Shape::Object(_) | Shape::Map { .. } => Some("an object".into()),
        _ => None,
    }
}

struct Checker<'a> {
    named: &'a [Shape],
    faults: Vec<Refusal>,
}

impl<'a> Checker<'a> {
    fn verdict(mut self) -> Result<(), Vec<Refusal>> {
        self.faults.truncate(MOST_FAULTS);
        if self.faults.is_empty() { Ok(()) } else { Err(self.faults) }
    }

    fn fault(&mut self, field: &str, detail: String) {
        self.faults.push(Refusal::new(field, detail));
    }

    /// Whether `length` is in range. If not, that is a fault.
    fn has_length(&mut self, length: usize, unit: &str, shortest: usize, longest: usize) -> bool {
        if length < shortest {
            self.fault("", format!("has {length} {unit}, but must have at least {shortest}"));
        } else if length > longest {
            self.fault("", format!("has {length} {unit}, but must have at most {longest}"));
        }
        (shortest..=longest).contains(&length)
    }

    /// Checks a child. Its name is only worked out if something is wrong.
    fn child(&mut self, value: &mut Value, shape: &'a Shape, name: impl Fn() -> String) {
        let before = self.faults.len();
        if before < MOST_FAULTS {
            self.value(value, shape);
            self.faults[before..].iter_mut().for_each(|fault| *fault = fault.clone().within(&name()));
        }
    }

    fn value(&mut self, value: &mut Value, shape: &'a Shape) {
        let mut options: SmallVec<[&Shape; 12]> = SmallVec::new();
        shape.options(self.named, &mut |option| options.push(option));
        let is_of_kind = |option: &&&Shape| {
            matches!(
                (**option, &*value),
                (Shape::Null, Value::Null)
                    | (Shape::Boolean, Value::Bool(_))
                    | (Shape::Number(_), Value::Number(_))
                    | (Shape::Text { .. }, Value::String(_))
                    | (Shape::List { .. }, Value::Array(_))
                    | (Shape::Object(_) | Shape::Map { .. }, Value::Object(_))
            )
        };
        match (options.iter().find(is_of_kind).copied(), &mut *value) {
            (None, _) => {
                let mut wanted: Vec<String> = options.iter().filter_map(|option| expectation(option)).collect();
                wanted.dedup();
                self.fault("", format!("is {}, but must be {}", shown(value), wanted.join(", or ")));
            }
            (Some(Shape::Number(range)), Value::Number(written)) => {
                let number = written.as_f64().unwrap_or(f64::NAN);
                if !range.contains(number) {
                    let hint = range.suggests_percentage(number).then(|| {
                        format!(". If that is a percentage, write it as a decimal: {}", (number * 1e8).round() / 1e10)
                    });
                    self.fault("", format!("is {written}, but must be {range}{}", hint.unwrap_or_default()));
                } else if range.is_whole && written.is_f64() {
                    *written = (number as i64).into();
                }
            }
            (Some(Shape::Text { choices, shortest, longest }), Value::String(text)) => {
                if !choices.is_empty() && !choices.contains(text) {
                    let advice = nearest(text, choices.iter().map(String::as_str));
                    self.fault("", format!("is {}, which is not known. {advice}", shown(value)));
                } else {
                    self.has_length(text.chars().count(), "characters", *shortest, *longest);
                }
            }
            (Some(Shape::List { item, shortest, longest }), Value::Array(items)) => {
                if !self.has_length(items.len(), "items", *shortest, *longest) {
                    return;
                }
                crate::interrupt::check();
                items.iter_mut().enumerate().for_each(|(index, value)| self.child(value, item, || index.to_string()));
            }
            (Some(Shape::Map { name, value: entry, shortest, longest }), Value::Object(entries)) => {
                if !self.has_length(entries.len(), "entries", *shortest, *longest) {
                    return;
                }
                for (key, value) in entries {
                    self.child(&mut key.as_str().into(), name, || escaped(key));
                    self.child(value, entry, || escaped(key));
                }
            }
            (Some(first), Value::Object(object)) => {
                let member = if first.tag().is_some() { self.member(object, &options) } else { Some(first) };
                if let Some(Shape::Object(fields)) = member {
                    self.object(object.iter_mut().map(|(name, value)| (name.as_str(), value)), fields);
                }
            }
            _ => {}
        }
    }

    fn member(&mut self, object: &Map<String, Value>, options: &[&'a Shape]) -> Option<&'a Shape> {
        let given = object.get("type");
        let member = options
            .iter()
            .copied()
            .find(|option| option.tag().is_some() && option.tag() == given.and_then(Value::as_str));
        if member.is_none() {
            let tags = options.iter().filter_map(|option| option.tag());
            let detail = match given {
                Some(given) => {
                    format!("is {}, which is not known. {}", shown(given), nearest(given.as_str().unwrap_or(""), tags))
                }
                None => format!("is required: one of {}", tags.collect::<Vec<_>>().join(", ")),
            };
            self.fault("type", detail);
        }
        member
    }

    fn object<'v>(&mut self, entries: impl Iterator<Item = (&'v str, &'v mut Value)>, fields: &'a [Field]) {
        let mut is_given: SmallVec<[bool; 32]> = SmallVec::from_elem(false, fields.len());
        for (key, value) in entries {
            match fields.iter().position(|field| field.name == key) {
                Some(field) => {
                    is_given[field] = true;
                    self.child(value, &fields[field].shape, || key.to_owned());
                }
                None if self.faults.len() < MOST_FAULTS => {
                    let advice = nearest(key, fields.iter().map(|field| field.name.as_str()));
                    self.fault(&escaped(key), format!("is not a field here. {advice}"));
                }
                None => {}
            }
        }
        for (field, _) in fields.iter().zip(is_given).filter(|(field, is_given)| field.is_required && !is_given) {
            self.fault(&field.name, "is required".into());
        }
    }
}
