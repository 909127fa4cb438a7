//! JSON Schemas to shapes.
//!
//! Whatever the checker would not enforce is an error here. Otherwise the spec could promise a limit that no request
//! is held to.

use std::mem::discriminant;

use serde_json::{Map, Value};

use super::document::SCHEMAS;
use super::shape::{Field, Range, Shape};

/// Keywords that say nothing about which values are valid.
const ANNOTATIONS: [&str; 7] = ["title", "description", "default", "example", "examples", "deprecated", "format"];

/// The shapes of `root` and of all that it holds. Its own is the first.
pub fn compile(schemas: &Map<String, Value>, root: &str) -> Result<Vec<Shape>, String> {
    let (mut compiler, mut shapes) = (Compiler { names: vec![root.into()] }, Vec::new());
    while let Some(name) = compiler.names.get(shapes.len()).cloned() {
        let shape =
            schemas.get(&name).ok_or("there is no such schema".into()).and_then(|schema| compiler.shape(schema));
        shapes.push(shape.map_err(|cause| format!("{name}: {cause}"))?);
    }
    match shapes.iter().position(|shape| has_ambiguous_union(shape, &shapes)) {
        Some(position) => Err(format!(
            "{}: the members of a union must differ in their JSON type, or else in the value of a field named type",
            compiler.names[position]
        )),
        None => Ok(shapes),
    }
}

struct Compiler {
    /// The named schemas met so far, in the order of their shapes.
    names: Vec<String>,
}

/// A schema that keeps track of the keywords that have been read.
struct Keywords<'a> {
    schema: &'a Value,
    read: Vec<&'static str>,
}

impl<'a> Keywords<'a> {
    fn get(&mut self, keyword: &'static str) -> Option<&'a Value> {
        self.read.push(keyword);
        self.schema.get(keyword)
    }

    fn list(&mut self, keyword: &'static str) -> impl Iterator<Item = &'a Value> + use<'a> {
        self.get(keyword).and_then(Value::as_array).into_iter().flatten()
    }

    fn lengths(&mut self, least: &'static str, most: &'static str) -> (usize, usize) {
        let mut count = |keyword| self.get(keyword).and_then(Value::as_f64).map(|count| count as usize);
        (count(least).unwrap_or(0), count(most).unwrap_or(usize::MAX))
    }

    /// The tighter of two bounds, and whether it is itself allowed. `sign` is 1 for a lower bound, and −1 for an upper.
    fn bound(&mut self, inclusive: &'static str, exclusive: &'static str, sign: f64) -> Option<(f64, bool)> {
        let bounds = [(inclusive, true), (exclusive, false)]
            .map(|(keyword, is_allowed)| Some((self.get(keyword)?.as_f64()?, is_allowed)));
        bounds.into_iter().flatten().max_by(|a, b| (sign * a.0).total_cmp(&(sign * b.0)))
    }
}

impl Compiler {
    fn shape(&mut self, schema: &Value) -> Result<Shape, String> {
        let mut keywords = Keywords { schema, read: ANNOTATIONS.into() };
        let shape = if let Some(path) = keywords.get("$ref") {
            self.named(path.as_str().and_then(|path| path.strip_prefix(SCHEMAS)).ok_or("$ref points outside the spec")?)
        } else if schema.get("oneOf").is_some() {
            keywords.get("discriminator");
            Shape::Union(keywords.list("oneOf").map(|option| self.shape(option)).collect::<Result<_, _>>()?)
        } else {
            match keywords.get("type").ok_or("a schema needs a type, oneOf or $ref")? {
                Value::Array(kinds) => {
                    Shape::Union(kinds.iter().map(|kind| self.of_kind(kind, &mut keywords)).collect::<Result<_, _>>()?)
                }
                kind => self.of_kind(kind, &mut keywords)?,
            }
        };
        match schema.as_object().into_iter().flat_map(Map::keys).find(|key| !keywords.read.contains(&key.as_str())) {
            Some(unknown) => Err(format!("the checker does not know the keyword {unknown} here")),
            None => Ok(shape),
        }
    }

    fn named(&mut self, name: &str) -> Shape {
        Shape::Named(self.names.iter().position(|known| known == name).unwrap_or_else(|| {
            self.names.push(name.into());
            self.names.len() - 1
        }))
    }

    fn of_kind(&mut self, kind: &Value, keywords: &mut Keywords) -> Result<Shape, String> {
        Ok(match kind.as_str().unwrap_or_default() {
            "null" => Shape::Null,
            "boolean" => Shape::Boolean,
            "number" | "integer" => Shape::Number(Range {
                is_whole: kind == "integer",
                lower: keywords.bound("minimum", "exclusiveMinimum", 1.0),
                upper: keywords.bound("maximum", "exclusiveMaximum", -1.0),
            }),
            "string" => {
                let (shortest, longest) = keywords.lengths("minLength", "maxLength");
                let choices = keywords.list("enum").filter_map(Value::as_str).map(String::from).collect();
                Shape::Text { choices, shortest, longest }
            }
            "array" => {
                let (shortest, longest) = keywords.lengths("minItems", "maxItems");
                let item = self.shape(keywords.get("items").ok_or("an array needs items")?)?;
                Shape::List { item: item.into(), shortest, longest }
            }
            "object" => match keywords.get("additionalProperties") {
                None | Some(Value::Bool(false)) => self.fields(keywords)?,
                Some(value) => {
                    let (shortest, longest) = keywords.lengths("minProperties", "maxProperties");
                    let any_name = serde_json::json!({"type": "string"});
                    let name = self.shape(keywords.get("propertyNames").unwrap_or(&any_name))?;
                    Shape::Map { name: name.into(), value: self.shape(value)?.into(), shortest, longest }
                }
            },
            _ => return Err(format!("the checker does not know the type {kind}")),
        })
    }

    fn fields(&mut self, keywords: &mut Keywords) -> Result<Shape, String> {
        let required: Vec<&Value> = keywords.list("required").collect();
        let field = |(name, schema): (&String, &Value)| {
            let shape = self.shape(schema).map_err(|cause| format!("{name}: {cause}"))?;
            Ok(Field { name: name.clone(), shape, is_required: required.iter().any(|required| *required == name) })
        };
        let properties = keywords.get("properties").and_then(Value::as_object).into_iter().flatten();
        properties.map(field).collect::<Result<_, String>>().map(Shape::Object)
    }
}

/// The checker picks a union's member by the value's JSON type and tag, and tries no other.
fn has_ambiguous_union(shape: &Shape, named: &[Shape]) -> bool {
    match shape {
        Shape::List { item: inner, .. } | Shape::Map { value: inner, .. } => has_ambiguous_union(inner, named),
        Shape::Object(fields) => fields.iter().any(|field| has_ambiguous_union(&field.shape, named)),
        Shape::Union(members) => {
            let mut options = Vec::new();
            shape.options(named, &mut |option| options.push(option));
            let clash = |a: &Shape, b: &Shape| match (a, b) {
                (Shape::Object(_) | Shape::Map { .. }, Shape::Object(_) | Shape::Map { .. }) => {
                    a.tag().zip(b.tag()).is_none_or(|(a, b)| a == b)
                }
                _ => discriminant(a) == discriminant(b),
            };
            (0..options.len()).any(|later| options[..later].iter().any(|earlier| clash(earlier, options[later])))
                || members.iter().any(|member| has_ambiguous_union(member, named))
        }
        _ => false,
    }
}
