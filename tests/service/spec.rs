//! The OpenAPI document, and the examples in it.

use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

#[test]
fn the_committed_spec_is_the_served_and_the_printed_one() {
    let committed = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/openapi/openapi.json")).unwrap();
    assert!(
        Service::start().get("/openapi.json").text().unwrap() == committed,
        "stale: run `cargo run -- openapi > openapi/openapi.json`"
    );
    assert!(binary().arg("openapi").output().unwrap().stdout == committed.as_bytes());
}

#[test]
fn every_json_route_has_examples_and_they_all_run() {
    let service = Service::start();
    let spec: Value = service.get("/openapi.json").json().unwrap();
    for (route, methods) in spec["paths"].as_object().unwrap() {
        let Some(content) = methods.pointer("/post/requestBody/content/application~1json") else { continue };
        for example in content["examples"].as_object().unwrap_or_else(|| panic!("{route} has no example")).values() {
            let response = service.send(route, &example["value"]);
            assert_eq!(response.status(), 200, "{route}, {}: {}", example["summary"], response.text().unwrap());
        }
    }
}

#[test]
fn every_field_is_described_and_every_number_in_a_request_has_a_range() {
    let spec: Value = Service::start().get("/openapi.json").json().unwrap();
    for (name, schema) in spec["components"]["schemas"].as_object().unwrap() {
        for (field, property) in schema["properties"].as_object().into_iter().flatten() {
            let text = property.to_string();
            assert!(text.contains("\"description\""), "{name}.{field} has no description");
            let is_input_number = schema["additionalProperties"] == false
                && (text.contains("\"number\"") || text.contains("\"integer\""));
            assert!(!is_input_number || text.contains("inimum\""), "{name}.{field} has no range");
        }
    }
}

#[test]
fn a_fit_and_every_named_basis_paste_into_a_request() {
    let service = Service::start();
    let survival = |mortality: &Value| {
        service.post(
            "/v1/mortality/survival",
            &json!({"life": {"age": 65, "year": 2020, "mortality": mortality}, "terms": [10]}),
        )
    };
    for model in ["gompertz", "makeham", "lee_carter", "cbd"] {
        let fit = service.post(
            "/v1/mortality/fits",
            &with(&example("mortality/fits/01-lee-carter-on-invented-deaths"), json!({"/model": model})),
        );
        // The rates that made the deaths give 0.82 over all their years, and 0.87 when projected.
        assert!((0.8..0.89).contains(&number(&survival(&fit["mortality"]), "/survival_probabilities/0")), "{model}");
    }
    let listed: Value = service.get("/v1/mortality/bases").json().unwrap();
    assert_eq!(listed["bases"].as_array().unwrap().len(), 15);
    for entry in listed["bases"].as_array().unwrap() {
        let basis: Value =
            service.get(&format!("/v1/mortality/bases/{}", entry["name"].as_str().unwrap())).json().unwrap();
        assert_eq!(survival(&basis["mortality"]), survival(&entry["name"]));
    }
}

#[test]
fn a_group_of_fields_that_an_answer_may_lack_is_optional_and_not_null() {
    let spec: Value = Service::start().get("/openapi.json").json().unwrap();
    let schemas = spec["components"]["schemas"].as_object().unwrap();
    let parts: Vec<&Value> = schemas.values().filter_map(|schema| schema["allOf"].as_array()).flatten().collect();
    assert!(parts.iter().all(|part| part.get("oneOf").is_none()));
    assert!(
        parts.iter().any(|part| part["properties"].get("critical_age").is_some() && part.get("required").is_none())
    );
}

#[test]
fn no_schema_has_a_form_that_breaks_a_generated_client() {
    let spec: Value = serde_json::from_str(&lifehedge::server::spec()).unwrap();
    let named = |schema: &Value| spec.pointer(&schema["$ref"].as_str()?[1..]);
    for (name, schema) in spec["components"]["schemas"].as_object().unwrap() {
        assert!(!schema["additionalProperties"].is_object(), "{name} is a map with a name");
        for member in schema["oneOf"].as_array().into_iter().flatten() {
            assert!(named(member).unwrap_or(member).get("oneOf").is_none(), "{name} holds another union");
            assert!(member["type"] != "array" && member["type"] != "object", "a member of {name} has no name");
        }
    }
    for (route, methods) in spec["paths"].as_object().unwrap() {
        let form = named(&methods["post"]["requestBody"]["content"]["multipart/form-data"]["schema"]);
        for (name, field) in form.and_then(|form| form["properties"].as_object()).into_iter().flatten() {
            let part = field.get("items").unwrap_or(field);
            let part = part.pointer("/oneOf/0").unwrap_or(part);
            let plain = named(part).unwrap_or(part);
            assert!(plain.get("type").is_some_and(|kind| kind != "object"), "{route}: {name} is no text");
        }
    }
    let stream = &spec["paths"]["/v1/portfolios"]["post"]["responses"]["200"]["content"]["application/x-ndjson"];
    assert_eq!(stream["schema"]["format"], "binary");
    let line = json!({"$ref": stream["x-item-schema"]["$ref"], "components": spec["components"]});
    let line = jsonschema::draft202012::new(&line).unwrap();
    let service = Service::start();
    let book = service.send("/v1/portfolios", &example("portfolios/01-three-policies-with-hedges"));
    assert!(book.text().unwrap().lines().all(|text| line.is_valid(&serde_json::from_str(text).unwrap())));
    assert!(!line.is_valid(&json!({"id": "a line with no figures"})));
}

#[test]
fn a_form_takes_objects_as_generated_clients_send_them() {
    let service = Service::start();
    let file = |name: &str| [std::fs::read(format!("{}/examples/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()];
    let models = |given: &str| {
        let fields = format!("holdout_years=3&models={given}");
        let answer = service.upload("/v1/mortality/comparisons", &fields, &file("invented-deaths.csv"));
        answer.error_for_status().unwrap().text().unwrap()
    };
    let svd = r#"{"model": "lee_carter", "method": "svd"}"#;
    let as_json = models(&format!(r#"[{svd}, "gompertz"]"#));
    assert_eq!(models(&format!("{svd},gompertz")), as_json);
    assert_eq!(models(&format!("{svd}&models=gompertz")), as_json);

    for rate in [
        json!({"type": "curve", "times": [1.0, 10.0], "zero_rates": [0.02, 0.03]}),
        json!({"type": "hull_white", "curve": 0.03, "mean_reversion": 0.1, "volatility": 0.01}),
        json!({"type": "vasicek", "short_rate": 0.03, "mean_reversion": 0.1, "mean_level": 0.04, "volatility": 0.01}),
    ] {
        let fit = service.upload("/v1/markets/fits", &format!("rate={rate}"), &file("invented-prices.csv"));
        assert_eq!(fit.json::<Value>().unwrap()["market"]["rate"], rate);
    }
}
