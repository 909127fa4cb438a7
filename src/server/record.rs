//! One log line and one count for each request, however it ends. They name the route, never what was sent.

use std::sync::Arc;
use std::time::Instant;

use axum::body::HttpBody;
use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderName, HeaderValue};
use axum::middleware::Next;
use axum::response::Response;
use tracing::{Instrument, Span};

use super::observed::{Ending, observed};
use super::probes::Status;
use crate::api::trail::Trail;

/// The status that nginx made usual for a client that left before its answer was complete.
const CLIENT_LEFT: u16 = 499;

/// Writes itself when it is dropped, which also happens when the client leaves.
struct Record {
    state: Arc<Status>,
    span: Span,
    route: String,
    trail: Arc<Trail>,
    start: Instant,
    status: u16,
    outcome: &'static str,
}

pub async fn record(State(state): State<Arc<Status>>, mut request: Request, next: Next) -> Response {
    // Unlike the path, the route's pattern holds nothing of the client's.
    let route = request.extensions().get::<MatchedPath>().map_or("unknown", MatchedPath::as_str).to_owned();
    let id = request.headers().get("x-request-id").and_then(|id| id.to_str().ok()).unwrap_or("");
    let (id, method) = (id.get(..64).unwrap_or(id), request.method().as_str());
    let span = tracing::info_span!("request", id, method = method.get(..16).unwrap_or(method), route);
    let trail = Arc::new(Trail::default());
    request.extensions_mut().insert(trail.clone());
    let record = Record { state, span, route, trail, start: Instant::now(), status: CLIENT_LEFT, outcome: "abandoned" };
    let mut response = next.run(request).instrument(record.span.clone()).await;
    record.state.metrics.observe_start(&record.route, record.start.elapsed());
    record.sign(&mut response);
    let status = response.status().as_u16();
    if response.body().size_hint().exact().is_some() {
        record.end(Ending::Complete, status);
        return response;
    }
    response.map(|body| observed(body, move |ending| record.end(ending, status)))
}

impl Record {
    /// Says in the headers what made the answer. The body stays the same for the same request.
    fn sign(&self, response: &mut Response) {
        let facts = [
            ("lifehedge-version", Some(env!("CARGO_PKG_VERSION"))),
            ("lifehedge-commit", Some(self.state.origin.commit)),
            ("lifehedge-bases-digest", Some(&self.state.origin.bases_digest)),
            ("lifehedge-request-digest", self.trail.request_digest()),
        ];
        for (name, value) in facts {
            let value = value.and_then(|value| HeaderValue::from_str(value).ok());
            response.headers_mut().extend(value.map(|value| (HeaderName::from_static(name), value)));
        }
    }

    /// A stream that is cut short must not count as the success that its head announced.
    fn end(mut self, ending: Ending, status: u16) {
        match ending {
            Ending::Complete => (self.status, self.outcome) = (status, "answered"),
            Ending::Failed => (self.status, self.outcome) = (500, "aborted"),
            Ending::Dropped => {}
        }
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        self.state.metrics.count(&self.route, self.status);
        let _span = self.span.enter();
        tracing::info!(
            status = self.status,
            micros = self.start.elapsed().as_micros() as u64,
            key = self.trail.key_label(),
            request_digest = self.trail.request_digest(),
            bases_digest = self.state.origin.bases_digest,
            commit = self.state.origin.commit,
            "{}",
            self.outcome
        );
    }
}
