//! What a browser opens: the workbench, the spec and Swagger UI. All of it is in the binary.

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{MethodRouter, get};
use serde_json::{Value, json};
use utoipa_swagger_ui::Config;

use crate::requests::problem::{Kind, Problem};

const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

/// Each file's address, media type and text.
const WORKBENCH: &[(&str, &str, &str)] = &[
    ("/", HTML, include_str!("workbench/index.html")),
    ("/products", HTML, include_str!("workbench/products.html")),
    ("/book", HTML, include_str!("workbench/book.html")),
    ("/workbench/style.css", "text/css; charset=utf-8", include_str!("workbench/style.css")),
    (
        "/workbench/book-assumptions.json",
        "application/json",
        include_str!("../../examples/files/book-assumptions.json"),
    ),
    ("/workbench/invented-book.csv", "text/csv; charset=utf-8", include_str!("../../examples/files/invented-book.csv")),
    ("/workbench/book.js", SCRIPT, include_str!("workbench/book.js")),
    ("/workbench/book-form.js", SCRIPT, include_str!("workbench/book-form.js")),
    ("/workbench/catalogue.js", SCRIPT, include_str!("workbench/catalogue.js")),
    ("/workbench/extract.js", SCRIPT, include_str!("workbench/extract.js")),
    ("/workbench/fields.js", SCRIPT, include_str!("workbench/fields.js")),
    ("/workbench/lines.js", SCRIPT, include_str!("workbench/lines.js")),
    ("/workbench/policy.js", SCRIPT, include_str!("workbench/policy.js")),
    ("/workbench/policy-form.js", SCRIPT, include_str!("workbench/policy-form.js")),
    ("/workbench/products.js", SCRIPT, include_str!("workbench/products.js")),
    ("/workbench/sections.js", SCRIPT, include_str!("workbench/sections.js")),
    ("/workbench/service.js", SCRIPT, include_str!("workbench/service.js")),
    ("/workbench/view.js", SCRIPT, include_str!("workbench/view.js")),
];

pub fn router(spec: String, mut for_swagger: Value) -> Router {
    // A spec with no servers means the host's root, so that of Swagger UI points to the service's own.
    for_swagger["servers"] = json!([{"url": ".."}]);
    // Addresses are relative, so that the pages also work under a proxy's path prefix.
    WORKBENCH
        .iter()
        .fold(Router::new(), |router, &(path, media_type, text)| router.route(path, page(media_type, text)))
        .route("/openapi.json", json(spec))
        .route("/docs/openapi.json", json(for_swagger.to_string()))
        .route("/docs", get(|| async { Redirect::temporary("docs/") }))
        .route("/docs/", get(|| async { swagger_file("") }))
        .route(
            "/docs/{file}",
            get(|file: Result<Path<String>, PathRejection>| async {
                swagger_file(&file.map_or("?".into(), |file| file.0))
            }),
        )
}

fn json(text: String) -> MethodRouter {
    let bytes = Bytes::from(text);
    get(|| async move { ([(header::CONTENT_TYPE, "application/json")], bytes) })
}

fn page(media_type: &'static str, text: &'static str) -> MethodRouter {
    let policy = "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'";
    get(move || async move {
        (
            [
                (header::CONTENT_TYPE, media_type),
                (header::CONTENT_SECURITY_POLICY, policy),
                (header::CACHE_CONTROL, "no-cache"),
            ],
            text,
        )
    })
}

fn swagger_file(name: &str) -> Result<Response, Problem> {
    let config = Config::new(["./openapi.json"]).validator_url("none").display_request_duration(true).use_base_layout();
    let file = utoipa_swagger_ui::serve(name, Arc::new(config))
        .ok()
        .flatten()
        .ok_or_else(|| Kind::NotFound.because("Swagger UI has no such file"))?;
    let mut response = ([(header::CONTENT_TYPE, file.content_type)], file.bytes).into_response();
    if file.gzpipped {
        response.headers_mut().insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    }
    Ok(response)
}
