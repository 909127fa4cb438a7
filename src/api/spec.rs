//! Finishes the OpenAPI document that utoipa derives from the routes.

use include_dir::{Dir, File, include_dir};
use serde_json::{Map, Value, json};
use utoipa::OpenApi;

use crate::requests::problem::{self, Problem};
use crate::requests::schema::document::{self, SCHEMAS};

/// `examples/<route after /v1>/<name>.json`.
static EXAMPLES: Dir = include_dir!("$CARGO_MANIFEST_DIR/examples");

/// What no route brings with it.
#[derive(OpenApi)]
#[openapi(components(schemas(Problem)))]
pub struct Outline;

const INTRODUCTION: &str = include_str!("introduction.md");

pub fn finished(derived: utoipa::openapi::OpenApi) -> Value {
    let mut spec = serde_json::to_value(derived).unwrap_or_default();
    spec["info"] = json!({
        "title": "lifehedge",
        "version": env!("CARGO_PKG_VERSION"),
        "description": INTRODUCTION,
        "license": {"name": "MIT", "identifier": "MIT"},
    });
    if let Some(schemas) = spec["components"]["schemas"].as_object_mut() {
        document::tidy(schemas);
        schemas.iter_mut().filter(|(name, _)| name.ends_with("Form")).for_each(|(_, form)| prefill_form(form));
    }
    super::charts::document(&mut spec);
    let mut inputs = Vec::new();
    for (path, methods) in spec["paths"].as_object_mut().into_iter().flatten() {
        for operation in methods.as_object_mut().into_iter().flat_map(Map::values_mut) {
            collect_names(&operation["requestBody"], &mut inputs);
            add_examples(path, operation);
            add_failures(path, operation);
        }
    }
    close_inputs(&mut spec["components"]["schemas"], inputs);
    spec["components"]["securitySchemes"] = json!({"api_key": {
        "type": "http",
        "scheme": "bearer",
        "description": "Needed only if the operator has set keys. The header `X-API-Key` works too.",
    }});
    spec
}

/// Swagger UI fills each field that has no example with a guess, and would choose a sex or a decimal
/// mark for the user. A blank field counts as left out.
fn prefill_form(form: &mut Value) {
    let required = form["required"].as_array().cloned().unwrap_or_default();
    for (name, field) in form["properties"].as_object_mut().into_iter().flatten() {
        let example = match name.as_str() {
            "assumptions" if field.to_string().contains("BookAssumptions") => {
                EXAMPLES.get_file("files/book-assumptions.json").map(json_in).unwrap_or_default()
            }
            "scenario_file" => continue,
            "assumptions" => EXAMPLES.get_file("files/assumptions.json").map(json_in).unwrap_or_default(),
            "rate" => json!(""),
            "models" => json!(["gompertz", "makeham", "lee_carter"]),
            "holdout_years" => json!(3),
            _ if required.contains(&name.as_str().into()) => continue,
            _ if field.get("items").is_some() => json!([]),
            _ => json!(""),
        };
        field["examples"] = json!([example]);
    }
}

fn json_in(file: &File) -> Value {
    serde_json::from_slice(file.contents()).unwrap_or_default()
}

fn collect_names(value: &Value, names: &mut Vec<String>) {
    match value {
        Value::String(text) => names.extend(text.strip_prefix(SCHEMAS).map(String::from)),
        Value::Array(items) => items.iter().for_each(|item| collect_names(item, names)),
        Value::Object(object) => object.values().for_each(|item| collect_names(item, names)),
        _ => {}
    }
}

/// Forbids unknown fields in all that a request can hold. Answers stay open to new fields.
fn close_inputs(schemas: &mut Value, mut pending: Vec<String>) {
    let mut seen = std::collections::HashSet::new();
    while let Some(name) = pending.pop() {
        if seen.insert(name.clone()) {
            collect_names(&schemas[&name], &mut pending);
            if schemas[&name]["type"] == "object" && schemas[&name].get("additionalProperties").is_none() {
                schemas[&name]["additionalProperties"] = false.into();
            }
        }
    }
}

fn add_examples(path: &str, operation: &mut Value) {
    let Some(content) = operation.pointer_mut("/requestBody/content/application~1json") else { return };
    let mut files: Vec<_> =
        EXAMPLES.get_dir(path.trim_start_matches("/v1/")).into_iter().flat_map(Dir::files).collect();
    files.sort_by_key(|file| file.path());
    for file in files {
        // The number in front of a name only sets the order.
        let name = file.path().file_stem().and_then(|stem| stem.to_str()?.split_once('-')).map_or("", |(_, name)| name);
        content["examples"][name] = json!({"summary": name.replace('-', " "), "value": json_in(file)});
    }
}

fn add_failures(path: &str, operation: &mut Value) {
    if !path.starts_with("/v1/") {
        return;
    }
    operation["security"] = json!([{}, {"api_key": []}]);
    let with_body = [
        ("400", "The body cannot be parsed."),
        ("408", "The body arrived too slowly."),
        ("413", "The body is too large."),
        ("415", "The media type is wrong."),
        ("422", "The input is well formed but cannot be used."),
        ("503", "The service is overloaded, or the work ran past its deadline. See `Retry-After`."),
    ];
    let with_body = with_body.into_iter().filter(|_| operation.get("requestBody").is_some());
    let failures: Vec<_> = with_body.chain([("401", "Keys are set, and this request has none of them.")]).collect();
    for (status, description) in failures {
        let content = json!({problem::MEDIA_TYPE: {"schema": {"$ref": format!("{SCHEMAS}Problem")}}});
        operation["responses"][status] = json!({"description": description, "content": content});
    }
    if let Some(responses) = operation["responses"].as_object_mut() {
        responses.sort_keys();
    }
}
