//! Rewrites the spec in the forms that client generators handle. What goes over the wire stays the same.
//!
//! Each step goes by the shape of a schema and knows no name, so new wire types need nothing here.
//! `tests/clients/run` generates the clients and calls every route through them.

use serde_json::{Map, Value, json};

use crate::requests::schema::document::SCHEMAS;

type Schemas = Map<String, Value>;

pub fn for_generators(mut spec: Value) -> Value {
    let derived = spec["components"]["schemas"].as_object().cloned().unwrap_or_default();
    let mut schemas = derived.clone();
    for (name, union) in derived.iter().filter(|(_, schema)| is_untagged_union(schema)) {
        let reshaped = reshape_union(name, union, &derived, &mut schemas);
        schemas.insert(name.clone(), reshaped);
    }
    let paths = spec["paths"].as_object_mut().into_iter().flat_map(Map::values_mut);
    for operation in paths.filter_map(Value::as_object_mut).flat_map(Map::values_mut) {
        let form = operation.pointer("/requestBody/content/multipart~1form-data/schema").and_then(name_in);
        if let Some(fields) = form.and_then(|name| schemas.get_mut(name)?["properties"].as_object_mut()) {
            fields.values_mut().for_each(|field| make_part(field, &derived));
        }
        if let Some(answer) = operation.pointer_mut("/responses/200") {
            make_files(answer, &mut schemas);
        }
    }
    schemas.values_mut().for_each(|schema| write_out_maps(schema, &derived));
    // What was copied to each place that used it is no longer needed.
    let text = json!([spec["paths"], schemas]).to_string();
    schemas.retain(|name, _| text.contains(&format!("{SCHEMAS}{name}\"")));
    schemas.sort_keys();
    spec["components"]["schemas"] = schemas.into();
    spec
}

fn is_untagged_union(schema: &Value) -> bool {
    schema.get("oneOf").is_some() && schema.get("discriminator").is_none()
}

fn name_in(reference: &Value) -> Option<&str> {
    reference["$ref"].as_str()?.strip_prefix(SCHEMAS)
}

fn resolved<'a>(schema: &'a Value, schemas: &'a Schemas) -> &'a Value {
    name_in(schema).and_then(|name| schemas.get(name)).map_or(schema, |named| resolved(named, schemas))
}

fn is_of_type(schema: &Value, kind: &str, schemas: &Schemas) -> bool {
    let schema = resolved(schema, schemas);
    schema["type"] == kind
        || schema["type"].as_array().is_some_and(|kinds| kinds.iter().any(|given| given == kind))
        || kind == "object" && schema.get("allOf").is_some()
}

/// What `schema` may be, with each union inside it replaced by its own members.
fn members<'a>(schema: &'a Value, schemas: &'a Schemas) -> Vec<&'a Value> {
    match resolved(schema, schemas)["oneOf"].as_array() {
        Some(options) => options.iter().flat_map(|option| members(option, schemas)).collect(),
        None => vec![schema],
    }
}

/// A union within a union does not compile in TypeScript, so each becomes one flat list. Java takes a value for a
/// member if it can be coerced into one, and fails if two fit. Where that would happen, or a member is a map,
/// generators get a wider type.
fn reshape_union(name: &str, union: &Value, derived: &Schemas, schemas: &mut Schemas) -> Value {
    let options = members(union, derived);
    let any_is = |kind: &str| options.iter().any(|option| is_of_type(option, kind, derived));
    let is_untagged_object =
        |option: &&Value| is_of_type(option, "object", derived) && fields_of(option, derived).get("type").is_none();
    let has_map = options.iter().any(|option| is_map(resolved(option, derived)));
    let mut reshaped = if !has_map && options.len() > 1 && options.iter().all(is_untagged_object) {
        let fields: Schemas = options.iter().flat_map(|option| fields_of(option, derived)).collect();
        let mut merged = one_of_unseen(&options);
        (merged["type"], merged["properties"]) = ("object".into(), fields.into());
        merged
    } else if has_map || any_is("string") && (any_is("number") || any_is("integer")) {
        one_of_unseen(&options)
    } else {
        json!({"oneOf": options.iter().map(|option| member(name, option, derived, schemas)).collect::<Value>()})
    };
    let others = union.as_object().into_iter().flatten().filter(|(keyword, _)| *keyword != "oneOf");
    others.for_each(|(keyword, value)| reshaped[keyword] = value.clone());
    reshaped
}

/// Allows any of `options`, by keywords that validators enforce and generators pass over.
fn one_of_unseen(options: &[&Value]) -> Value {
    let from_last = options.iter().rev().map(|&option| option.clone());
    from_last.reduce(|otherwise, option| json!({"if": option, "then": {}, "else": otherwise})).unwrap_or_default()
}

fn fields_of(object: &Value, schemas: &Schemas) -> Schemas {
    let object = resolved(object, schemas);
    let inherited = object["allOf"].as_array().into_iter().flatten().flat_map(|part| fields_of(part, schemas));
    inherited.chain(object["properties"].as_object().cloned().unwrap_or_default()).collect()
}

/// Java needs a class for each member, so a list gets a name. TypeScript cannot tell a named choice of texts from an
/// object, so that loses its name.
fn member(union: &str, option: &Value, derived: &Schemas, schemas: &mut Schemas) -> Value {
    if option["type"] == "array" {
        let taken = schemas.insert(format!("{union}List"), option.clone());
        assert!(taken.is_none(), "a wire type is already named {union}List");
        return json!({"$ref": format!("{SCHEMAS}{union}List")});
    }
    Some(resolved(option, derived)).filter(|schema| schema.get("enum").is_some()).unwrap_or(option).clone()
}

fn is_map(schema: &Value) -> bool {
    schema["additionalProperties"].is_object()
}

/// Java's class for a map with a name does not compile, so the map is written out wherever it is used.
fn write_out_maps(value: &mut Value, derived: &Schemas) {
    if let Some(mut map) = name_in(value).and_then(|name| derived.get(name)).filter(|schema| is_map(schema)).cloned() {
        let beside = value.as_object().into_iter().flatten().filter(|(keyword, _)| *keyword != "$ref");
        beside.for_each(|(keyword, given)| map[keyword] = given.clone());
        *value = map;
    }
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| write_out_maps(item, derived)),
        Value::Object(keywords) => keywords.values_mut().for_each(|item| write_out_maps(item, derived)),
        _ => {}
    }
}

/// A form's part is a file or a text. Told that it is an object, Java would send that object's `toString()`. TypeScript
/// would send a file as JSON if its schema had a name.
fn make_part(field: &mut Value, schemas: &Schemas) {
    if let Some(item) = field.get_mut("items") {
        return make_part(item, schemas);
    }
    let given = field["oneOf"].as_array().and_then(|options| options.iter().find(|option| option["type"] != "null"));
    let content = given.unwrap_or(field);
    let described = [&*field, content, resolved(content, schemas)].map(|schema| schema["description"].as_str());
    let description = described.into_iter().flatten().next().unwrap_or("A file.");
    if resolved(content, schemas)["format"] == "binary" {
        *field = json!({"type": "string", "format": "binary", "description": description});
    } else if members(content, schemas).iter().any(|option| is_of_type(option, "object", schemas)) {
        let (kind, schema) = match name_in(content) {
            Some(name) => (name, json!({"$ref": content["$ref"]})),
            None => ("object", content.clone()),
        };
        let description = format!("{description} The text is the JSON of one {kind}.");
        let mut text = json!({"type": "string", "description": description, "contentSchema": schema});
        if let Some(example) = field.pointer("/examples/0") {
            text["examples"] = json!([example.as_str().map_or_else(|| example.to_string(), String::from)]);
        }
        *field = text;
    }
}

/// Generated code parses all but a file as one JSON value, and so would take a stream's first line for the whole.
fn make_files(answer: &mut Value, schemas: &mut Schemas) {
    let mut line_name = None;
    let contents = answer.get_mut("content").and_then(Value::as_object_mut).into_iter().flatten();
    for (media_type, content) in contents.filter(|(media_type, _)| *media_type != super::media::JSON) {
        let mut file = json!({"type": "string", "format": "binary"});
        // Two types of answer get a method each only if their schemas differ.
        if media_type == "text/csv" {
            schemas.insert("CsvFile".into(), file);
            file = json!({"$ref": format!("{SCHEMAS}CsvFile")});
        }
        let line = std::mem::replace(&mut content["schema"], file);
        if let Some(name) = name_in(&line) {
            line_name = Some(name.to_owned());
            // OpenAPI 3.2 calls this itemSchema.
            content["x-item-schema"] = line;
        }
    }
    if let (Some(name), Some(description)) = (line_name, answer["description"].as_str()) {
        answer["description"] = format!("{description} Read each line of JSON as a `{name}`.").into();
    }
}
