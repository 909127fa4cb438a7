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
    let takes_only_lists = options.iter().all(|option| matches!(option, Shape::List { .. } | Shape::Null));
    if !is_file && (text.starts_with('[') || text.starts_with('{') && !takes_only_lists) {
        return allowance.parse_field(&text);
    }
    for option in options {
        match option {
            Shape::List { item, .. } if is_file => return Ok(vec![value(text, item, named, true, allowance)?].into()),
            Shape::List { item, .. } => {
                allowance.spend(items(&text).count(), 0)?;
                return items(&text).map(|part| value(part.trim().to_owned(), item, named, false, allowance)).collect();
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

/// Generated clients join a list with commas, also when an item is a JSON object with commas of its own.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut is_at_start, mut is_quoted, mut is_escaped) = (0_usize, true, false, false);
    text.split(move |character| {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' if is_quoted => is_escaped = true,
            '"' if depth > 0 => is_quoted = !is_quoted,
            '{' if !is_quoted && (depth > 0 || is_at_start) => depth += 1,
            '}' if !is_quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        let is_separator = character == ',' && depth == 0;
        is_at_start = is_separator || is_at_start && character == ' ';
        is_separator
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_list_is_split_at_the_commas_outside_its_objects() {
        let object = r#" {"a": {"b": 1, "c": "},\","}, "d": 2}"#;
        let text = format!("one,{object},6\" {{pipe,last");
        assert_eq!(super::items(&text).collect::<Vec<_>>(), ["one", object, "6\" {pipe", "last"]);
    }
}
