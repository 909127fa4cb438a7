//! One log line for each request. It names the route, never what was sent.

use std::io::IsTerminal;
use std::time::Duration;

use axum::extract::{MatchedPath, Request};
use axum::response::Response;
use tower_http::classify::{ServerErrorsAsFailures, SharedClassifier};
use tower_http::trace::TraceLayer;
use tracing::Span;
use tracing::level_filters::LevelFilter;

type Layer = TraceLayer<
    SharedClassifier<ServerErrorsAsFailures>,
    fn(&Request) -> Span,
    (),
    fn(&Response, Duration, &Span),
    (),
    (),
    (),
>;

pub fn start(level: LevelFilter, as_json: bool) {
    let log = tracing_subscriber::fmt().with_max_level(level).with_target(false);
    if as_json {
        log.json().flatten_event(true).with_span_list(false).init();
    } else {
        log.with_ansi(std::io::stdout().is_terminal()).init();
    }
    // A panic's message could quote a policy, so only its place is logged.
    std::panic::set_hook(Box::new(|panic| {
        tracing::error!(place = panic.location().map(ToString::to_string), "panicked")
    }));
}

/// The route's pattern, which unlike the path holds nothing of the client's.
pub fn route(request: &Request) -> &str {
    request.extensions().get::<MatchedPath>().map_or("unknown", MatchedPath::as_str)
}

pub fn layer() -> Layer {
    let span: fn(&Request) -> Span = |request| {
        let id = request.headers().get("x-request-id").and_then(|id| id.to_str().ok()).unwrap_or("");
        tracing::info_span!(
            "request",
            id = id.get(..64).unwrap_or(id),
            method = request.method().as_str(),
            route = route(request)
        )
    };
    let answered: fn(&Response, Duration, &Span) = |response, latency, _| {
        tracing::info!(status = response.status().as_u16(), micros = latency.as_micros() as u64, "answered")
    };
    TraceLayer::new_for_http()
        .make_span_with(span)
        .on_request(())
        .on_response(answered)
        .on_body_chunk(())
        .on_eos(())
        .on_failure(())
}
