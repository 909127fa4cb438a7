//! The JSON Schemas of the wire types, as the spec publishes them and as requests are checked against them.

use serde_json::{Map, Value, json};
use utoipa::ToSchema;

pub const SCHEMAS: &str = "#/components/schemas/";

/// The schemas of `T` and of all that it holds, by name.
pub fn of<T: ToSchema>() -> Map<String, Value> {
    let mut derived = vec![(T::name().into_owned(), T::schema())];
    T::schemas(&mut derived);
    let mut schemas =
        derived.into_iter().map(|(name, schema)| (name, serde_json::to_value(schema).unwrap_or_default())).collect();
    tidy(&mut schemas);
    schemas
}

pub fn tidy(schemas: &mut Map<String, Value>) {
    name_union_members(schemas);
    open_optional_parts(schemas);
}

/// utoipa writes a tagged union's member as `allOf: [its fields, its tag]`, which cannot forbid
/// unknown fields and which client generators handle badly. This moves the tag into the member.
fn name_union_members(schemas: &mut Map<String, Value>) {
    let mut tags = Vec::new();
    for schema in schemas.values_mut() {
        let mut mapping = Map::new();
        for option in schema.get_mut("oneOf").and_then(Value::as_array_mut).into_iter().flatten() {
            let (target, tag) =
                (option["allOf"][0]["$ref"].clone(), option["allOf"][1]["properties"]["type"]["enum"][0].clone());
            if let (Some(path), Some(tag)) = (target.as_str(), tag.as_str()) {
                tags.push((path.trim_start_matches(SCHEMAS).to_owned(), tag.to_owned()));
                mapping.insert(tag.to_owned(), target.clone());
                *option = json!({"$ref": target});
            }
        }
        if !mapping.is_empty() {
            schema["discriminator"] = json!({"propertyName": "type", "mapping": mapping});
        }
    }
    for (name, tag) in tags {
        let member = &mut schemas[&name];
        let mut properties = Map::from_iter([(
            "type".to_owned(),
            json!({"type": "string", "enum": [tag], "description": "Marks this kind."}),
        )]);
        properties.extend(member["properties"].as_object().cloned().unwrap_or_default());
        member["properties"] = properties.into();
        let others = member["required"].as_array().into_iter().flatten().filter(|field| *field != "type").cloned();
        member["required"] = std::iter::once(json!("type")).chain(others).collect();
    }
}

/// utoipa writes a flattened `Option` as "these fields, or null", which no object without them meets.
/// This makes each of the fields optional.
fn open_optional_parts(schemas: &mut Map<String, Value>) {
    let named = schemas.clone();
    for part in schemas.values_mut().filter_map(|schema| schema.get_mut("allOf")?.as_array_mut()).flatten() {
        if let Some(name) = part["oneOf"][0]["$ref"].as_str().and_then(|path| path.strip_prefix(SCHEMAS)) {
            *part = json!({"type": "object", "properties": named[name]["properties"]});
        }
    }
}
