//! The reader and the checker of JSON, against other implementations and against input that swells.
//!
//! `PROPTEST_CASES` sets how many cases are tried, so these also serve as fuzzers.

use lifehedge::requests::schema::{self, document};
use proptest::prelude::*;
use proptest::sample::Index;
use serde_json::{Map, Value, json};

use crate::fixtures::*;
use crate::protocol::{FORM, form};
use crate::running::*;

/// The schemas as requests are checked against them, and the spec as it is published.
fn schemas_and_spec() -> (Map<String, Value>, Value) {
    let derived = serde_json::to_value(lifehedge::api::router().into_openapi()).unwrap();
    let mut schemas = derived["components"]["schemas"].as_object().unwrap().clone();
    document::tidy(&mut schemas);
    (schemas, serde_json::from_str(&lifehedge::server::spec()).unwrap())
}

/// The name of each request's schema, with its examples.
fn requests(spec: &Value) -> impl Iterator<Item = (&str, Vec<&Value>)> {
    let contents = spec["paths"]
        .as_object()
        .unwrap()
        .values()
        .filter_map(|path| path["post"]["requestBody"]["content"].as_object());
    contents.flat_map(Map::values).map(|content| {
        let examples = content["examples"].as_object().into_iter().flat_map(Map::values);
        let name = content["schema"]["$ref"].as_str().unwrap().trim_start_matches(document::SCHEMAS);
        (name, examples.map(|example| &example["value"]).collect())
    })
}

/// Pointers to `value` and all within it, but to only the first two items of each list.
fn pointers(value: &Value, own: String) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Array(items) => {
            items.iter().take(2).enumerate().map(|(index, item)| (index.to_string(), item)).collect()
        }
        Value::Object(fields) => fields.iter().map(|(name, field)| (schema::escaped(name), field)).collect(),
        _ => Vec::new(),
    };
    children
        .into_iter()
        .flat_map(|(step, child)| pointers(child, format!("{own}/{step}")))
        .chain([own.clone()])
        .collect()
}

/// Values near `value`, and values at and around the limits that requests have.
fn variations(value: &Value) -> Vec<Value> {
    let mut others = json!([null, true, "", "quantile", "x".repeat(256), [], [1], ["a"], [[1]], {}, {"type": "cir"},
        -1, 0, 0.5, 1, 1.0, 3, 3.5, 100, 131, 2000, 1e15, 1e300]);
    let others = others.as_array_mut().unwrap();
    match value {
        Value::Array(items) => {
            others.extend([21, 502].map(|count| items.iter().take(1).cycle().take(count).cloned().collect()))
        }
        Value::Object(fields) => {
            let without = |name: &String| fields.clone().into_iter().filter(|field| field.0 != *name).collect();
            others.extend(fields.keys().map(without).chain([with(value, json!({"/unknown": 1}))]));
        }
        _ => {}
    }
    others.clone()
}

/// Asserts the same verdict on every variation of each part of `example`. Counts the valid and the invalid ones.
fn compare(example: &Value, ours: impl Fn(&mut Value) -> bool, theirs: &jsonschema::Validator) -> [usize; 2] {
    let mut counts = [0; 2];
    for pointer in pointers(example, String::new()) {
        for variation in variations(example.pointer(&pointer).unwrap()) {
            let mut changed = with(example, json!({&pointer: variation}));
            let is_valid = theirs.is_valid(&changed);
            assert_eq!(ours(&mut changed), is_valid, "{variation} at {pointer} of {example}");
            counts[usize::from(!is_valid)] += 1;
        }
    }
    counts
}

#[test]
fn the_checker_knows_every_request_and_agrees_with_a_json_schema_crate_on_the_published_spec() {
    let (schemas, spec) = schemas_and_spec();
    for (name, examples) in requests(&spec) {
        let shapes = schema::compile(&schemas, name).unwrap_or_else(|cause| panic!("{cause}"));
        if examples.is_empty() {
            continue;
        }
        let root = json!({"$ref": format!("{}{name}", document::SCHEMAS), "components": spec["components"]});
        let theirs = jsonschema::draft202012::new(&root).unwrap();
        for example in examples {
            let counts = compare(example, |value| schema::check(value, &shapes).is_ok(), &theirs);
            assert!(counts.iter().all(|&count| count > 0), "{name}: {counts:?}");
        }
    }
}

#[test]
fn maps_lengths_and_double_bounds_agree_with_a_json_schema_crate() {
    let root = json!({"type": "object", "minProperties": 2, "maxProperties": 2,
        "propertyNames": {"type": "string", "minLength": 1, "maxLength": 3},
        "additionalProperties": {"oneOf": [
            {"type": "number", "minimum": 0, "exclusiveMinimum": -1, "maximum": 3, "exclusiveMaximum": 3},
            {"type": "array", "items": {"type": ["string", "null"], "minLength": 1}}]}});
    let shapes = schema::compile(&Map::from_iter([("Root".into(), root.clone())]), "Root").unwrap();
    let theirs = jsonschema::draft202012::new(&root).unwrap();
    for (example, can_be_valid) in [(json!({"a": 1, "b": ["x"]}), true), (json!({"": 1, "long": 1}), false)] {
        assert_eq!(compare(&example, |value| schema::check(value, &shapes).is_ok(), &theirs)[0] > 0, can_be_valid);
    }
}

#[test]
fn a_schema_that_the_checker_would_not_enforce_is_an_error() {
    for (field, words) in [
        (json!({"type": "string", "pattern": "a+"}), "field: the checker does not know the keyword pattern"),
        (json!({"type": "number", "maxItems": 3}), "keyword maxItems"),
        (json!({"type": "integer", "enum": [1, 2]}), "keyword enum"),
        (json!({"$ref": "#/components/schemas/Root", "maximum": 1}), "keyword maximum"),
        (json!({"$ref": "#/components/schemas/Other"}), "no such schema"),
        (json!({"type": "decimal"}), "type \"decimal\""),
        (json!({"allOf": []}), "needs a type"),
        (json!({"oneOf": [{"type": "integer"}, {"type": "number"}]}), "must differ"),
        (json!({"oneOf": [{"type": "object"}, {"type": "object"}]}), "must differ"),
    ] {
        let schemas = Map::from_iter([("Root".into(), json!({"type": "object", "properties": {"field": field}}))]);
        let cause = schema::compile(&schemas, "Root").err().unwrap_or_default();
        assert!(cause.contains(words), "{field}: {cause}");
    }
}

#[test]
fn damaged_json_is_read_as_serde_json_reads_it_and_checked_without_a_panic() {
    let (schemas, spec) = schemas_and_spec();
    let seeds: Vec<_> = requests(&spec)
        .map(|(name, examples)| (schema::compile(&schemas, name).unwrap(), examples))
        .filter(|(_, examples)| !examples.is_empty())
        .collect();
    let tokens = [
        "[",
        "]",
        "{",
        "}",
        ",",
        "\"",
        "\\",
        "\\ud800",
        "\\u0000",
        "e999",
        "e-999",
        "-",
        "0",
        "99999999999999999999",
        "null",
        "é",
    ];
    let insertion = prop_oneof![
        4 => proptest::sample::select(tokens.map(|token| token.as_bytes().to_vec()).to_vec()),
        1 => proptest::collection::vec(any::<u8>(), 0..4),
    ];
    // Each edit replaces a few bytes with the insertion, and may repeat a stretch of the text there.
    let edits = proptest::collection::vec(
        (any::<Index>(), 0..4usize, insertion, proptest::option::weighted(0.3, (any::<Index>(), 0..40usize))),
        1..4,
    );
    proptest!(ProptestConfig { failure_persistence: None, ..Default::default() }, |(request: Index, example: Index, edits in edits)| {
        let (shapes, examples) = request.get(&seeds);
        let mut bytes = example.get(examples).to_string().into_bytes();
        for (place, removed, mut inserted, repeated) in edits {
            if let Some((from, length)) = repeated {
                inserted = bytes.iter().skip(from.index(bytes.len())).take(length).copied().collect();
            }
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + removed), inserted);
        }
        match (schema::parse(&bytes), serde_json::from_slice::<Value>(&bytes)) {
            (Ok(mut ours), theirs) => {
                prop_assert_eq!(Some(&ours), theirs.as_ref().ok());
                prop_assert!(schema::check(&mut ours, shapes).err().is_none_or(|faults| (1..=20).contains(&faults.len())));
            }
            (Err(refusal), theirs) => prop_assert!(theirs.is_err() || refusal.detail == "is given twice"),
        }
    });
}

fn list_of(item: &str, bytes: usize) -> String {
    format!("[{}{item}]", format!("{item},").repeat(bytes / (item.len() + 1) - 2))
}

#[cfg(target_os = "linux")]
#[test]
fn json_that_swells_is_refused_in_little_memory() {
    let scale = json!({"first_age": 0, "first_year": 2000, "rates": vec![vec![0; 100]; 100]});
    let improve = |base, _| json!({"type": "improved", "base": base, "scale": scale, "base_year": 2000});
    let nested = json!({"life": {"age": 60, "mortality": (0..100).fold(json!("illustrative"), improve)}, "terms": [1]});
    let (lists, objects) = (list_of("[0]", 2 << 20), list_of(r#"{"a":{"b":0}}"#, 8 << 20));
    let fields = form(&[("name=models", lists.as_str()); 12]);
    for (route, body, pointer, words) in [
        ("hedges", list_of("[0]", 8 << 20), "", "2000000 values"),
        ("portfolios", list_of("0", 8 << 20), "", "2000000 values"),
        ("hedges", objects, "", "200000 objects"),
        ("mortality/survival", nested.to_string(), "", "deeply nested"),
        ("mortality/comparisons", fields, "/models", "2000000 values"),
        ("mortality/comparisons", form(&[("name=models", &",".repeat(30 << 20))]), "/models", "2000000 values"),
    ] {
        let (service, media_type) = (Service::start(), if body.starts_with("--") { FORM } else { "application/json" });
        let request = service.request("POST", &format!("/v1/{route}")).header("content-type", media_type);
        assert_problem(request.body(body).send().unwrap(), 422, pointer, words);
        let status = std::fs::read_to_string(format!("/proc/{}/status", service.process.id())).unwrap();
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<u32>().ok());
        assert!(peak.unwrap() < 300_000_000 / 1024, "{route}, {words}: {peak:?} kB");
    }
}

#[test]
fn large_json_of_a_real_shape_is_read() {
    let paths = json!({"assumptions": {"market": {"paths": vec![vec![[1.5]; 500]; 1000]}}});
    assert!(schema::parse(paths.to_string().as_bytes()).is_ok());
    let assumptions = json!({"market": one_fund(), "mortality": "illustrative"});
    let policies = list_of(r#"{"id":1,"age":60,"term":1,"investment":1,"guarantee":1}"#, (8 << 20) - 1000);
    let service = Service::start();
    let request = service.request("POST", "/v1/portfolios").header("content-type", "application/json");
    let answer = request.body(format!(r#"{{"assumptions":{assumptions},"policies":{policies}}}"#)).send().unwrap();
    assert_eq!(answer.headers()["lifehedge-policies"], policies.matches('{').count().to_string());
}
