//! A form has only texts. The field's shape says which JSON value each stands for.

use serde_json::Value;

use super::parse::Allowance;
use super::shape::Shape;
use crate::formats::Place;
use crate::formats::input::{Cell, Layout, Notation};
use crate::notice::{Outcome, Reason, Refusal};

/// A text that fits nothing stays a text, for the check to refuse in its usual words.
pub fn value(text: String, shape: &Shape, named: &[Shape], is_file: bool, allowance: &Allowance) -> Outcome<Value> {
    let mut options = Vec::new();
    shape.options(named, &mut |option| options.push(option));
    if text.starts_with(['{', '[']) && !is_file {
        return allowance.parse_field(&text);
    }
    for option in options {
        match option {
            Shape::List { item, .. } if is_file => return Ok(vec![value(text, item, named, true, allowance)?].into()),
            Shape::List { item, .. } => {
                allowance.spend(text.split(',').count(), 0)?;
                return text
                    .split(',')
                    .map(|part| value(part.trim().to_owned(), item, named, false, allowance))
                    .collect();
            }
            Shape::Number(_) => match Notation::new(None, Layout::Delimited(b','))
                .read(&Cell::from_text(&text), Place::of(""))
            {
                Ok(Some(number)) if number.fract() == 0.0 && number.abs() < 1e15 => return Ok((number as i64).into()),
                Ok(Some(number)) => return Ok(number.into()),
                Err(refusal) if refusal.reason == Reason::Ambiguous => {
                    return Err(Refusal::new(
                        "",
                        format!(
                            "{text:?} can be read in two ways; write it with a decimal point and no thousands mark"
                        ),
                    ));
                }
                _ => {}
            },
            Shape::Boolean if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") => {
                return Ok(text.eq_ignore_ascii_case("true").into());
            }
            Shape::Text { choices, .. } if choices.contains(&text.to_lowercase()) => {
                return Ok(text.to_lowercase().into());
            }
            _ => {}
        }
    }
    Ok(text.into())
}
