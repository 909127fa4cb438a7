//! The command that answers a JSON request from a file. It goes through the route itself, so the bytes are the same.

use std::path::PathBuf;
use std::process::ExitCode;

use axum::Router;
use axum::body::Body;
use axum::http::{Request, header};
use clap::{Args, ValueEnum};
use tower::ServiceExt;

use super::offline::{self, Resources};
use super::output::Destination;
use crate::api;
use crate::requests::schema::nearest;
use crate::server::Fallible;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Json,
    Csv,
    Svg,
}

#[derive(Args)]
pub struct Settings {
    /// Such as valuations, or /v1/mortality/fits.
    route: String,

    /// The request as JSON, or - for standard input.
    request: PathBuf,

    /// What to answer in, if the route can [default: as the output's name ends, or else json].
    #[arg(long, env = "LIFEHEDGE_FORMAT")]
    format: Option<Format>,

    #[command(flatten)]
    destination: Destination,
}

pub fn run(settings: Settings, resources: &Resources) -> Fallible<ExitCode> {
    let (routes, spec) = api::router().split_for_parts();
    let takes_json = |item: &utoipa::openapi::PathItem| {
        let operation = serde_json::to_value(&item.post).unwrap_or_default();
        operation.pointer("/requestBody/content/application~1json").is_some()
    };
    let known = || spec.paths.paths.iter().filter(|(_, item)| takes_json(item)).map(|(path, _)| &path["/v1/".len()..]);
    let name = settings.route.trim_matches('/').trim_start_matches("v1/");
    if !known().any(|route| route == name) {
        return Err(format!("no route {name:?} takes JSON. {}", nearest(name, known())).into());
    }
    let is_named = |extension: &str| settings.format.is_none() && settings.destination.has_extension(extension);
    let wanted = match settings.format {
        Some(Format::Csv) => Some("text/csv"),
        Some(Format::Svg) => Some("image/svg+xml"),
        _ => is_named("csv").then_some("text/csv").or(is_named("svg").then_some("image/svg+xml")),
    };
    let request = Request::post(format!("/v1/{name}"))
        .header(header::CONTENT_TYPE, "application/json")
        .header(header::ACCEPT, wanted.unwrap_or("*/*"))
        .body(Body::from(offline::read(&settings.request)?))?;
    resources.answer(&settings.destination, [&settings.request], async |service| {
        let response = Router::with_state(routes, service).oneshot(request).await?;
        let given = response.headers().get(header::CONTENT_TYPE).map_or(&[][..], |value| value.as_bytes());
        match wanted.filter(|wanted| response.status().is_success() && !given.starts_with(wanted.as_bytes())) {
            Some(wanted) => Err(format!("{name} has no answer in {wanted}").into()),
            None => Ok(response),
        }
    })
}
