//! Counts for Prometheus.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::Registry;

use super::{Status, logging};
use crate::compute::Pool;

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct Route {
    route: String,
}

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct Answered {
    #[prometheus(flatten)]
    route: Route,
    status: u16,
}

pub struct Metrics {
    registry: Registry,
    requests: Family<Answered, Counter>,
    latency: Family<Route, Histogram, fn() -> Histogram>,
    overload_refusals: Counter,
    queue_depth: Gauge,
    running: Gauge,
}

impl Metrics {
    pub fn new() -> Self {
        // From 0.1 ms to a minute and a half.
        let histogram: fn() -> Histogram = || Histogram::new(exponential_buckets(1e-4, 2.5, 16));
        let mut metrics = Self {
            registry: Registry::with_prefix("lifehedge"),
            requests: Family::default(),
            latency: Family::new_with_constructor(histogram),
            overload_refusals: Counter::default(),
            queue_depth: Gauge::default(),
            running: Gauge::default(),
        };
        let registry = &mut metrics.registry;
        registry.register("requests", "Requests answered, by route and status", metrics.requests.clone());
        registry.register("request_duration_seconds", "Time until the answer starts", metrics.latency.clone());
        registry.register(
            "refusals",
            "Requests to /v1 refused with 503, for overload or a deadline",
            metrics.overload_refusals.clone(),
        );
        registry.register("queue_depth", "Requests waiting for a compute thread", metrics.queue_depth.clone());
        registry.register("running_jobs", "Requests on a compute thread", metrics.running.clone());
        registry.register("build", "The engine's version", Info::new([("version", env!("CARGO_PKG_VERSION"))]));
        metrics
    }

    pub fn text(&self, pool: &Pool) -> String {
        let jobs = pool.jobs();
        let running = jobs.min(pool.thread_count());
        self.running.set(running as i64);
        self.queue_depth.set((jobs - running) as i64);
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = prometheus_client::encoding::text::encode(&mut text, &self.registry);
        text
    }
}

pub async fn record(State(status): State<Arc<Status>>, request: Request, next: Next) -> Response {
    let (route, start) = (Route { route: logging::route(&request).to_owned() }, Instant::now());
    let response = next.run(request).await;
    let (metrics, status) = (&status.metrics, response.status().as_u16());
    metrics.latency.get_or_create(&route).observe(start.elapsed().as_secs_f64());
    if status == 503 && route.route.starts_with("/v1") {
        metrics.overload_refusals.inc();
    }
    metrics.requests.get_or_create(&Answered { route, status }).inc();
    response
}
