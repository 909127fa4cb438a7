//! Counts for Prometheus.

use std::time::Duration;

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::Registry;

use super::logging;
use crate::api::Service;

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
    portfolios: Gauge,
    dropped_log_lines: Counter,
}

impl Metrics {
    pub fn new(commit: &str, bases_digest: &str) -> Self {
        // From 0.1 ms to a minute and a half.
        let histogram: fn() -> Histogram = || Histogram::new(exponential_buckets(1e-4, 2.5, 16));
        let mut metrics = Self {
            registry: Registry::with_prefix("lifehedge"),
            requests: Family::default(),
            latency: Family::new_with_constructor(histogram),
            overload_refusals: Counter::default(),
            queue_depth: Gauge::default(),
            running: Gauge::default(),
            portfolios: Gauge::default(),
            dropped_log_lines: Counter::default(),
        };
        let registry = &mut metrics.registry;
        registry.register("requests", "Requests ended, by route and status", metrics.requests.clone());
        registry.register("request_duration_seconds", "Time until the answer starts", metrics.latency.clone());
        registry.register(
            "refusals",
            "Requests to /v1 refused with 503, for overload, a deadline or want of storage",
            metrics.overload_refusals.clone(),
        );
        registry.register("queue_depth", "Jobs waiting for a compute thread", metrics.queue_depth.clone());
        registry.register(
            "running_jobs",
            "Jobs on a thread: requests, and parts of portfolios",
            metrics.running.clone(),
        );
        registry.register("portfolios", "Portfolios being received or valued", metrics.portfolios.clone());
        registry.register(
            "dropped_log_lines",
            "Lines that standard output did not take",
            metrics.dropped_log_lines.clone(),
        );
        let origin = [("version", env!("CARGO_PKG_VERSION")), ("commit", commit), ("bases_digest", bases_digest)];
        registry.register(
            "build",
            "What makes the answers",
            Info::new(origin.map(|(name, value)| (name, value.to_owned()))),
        );
        metrics
    }

    pub fn observe_start(&self, route: &str, wait: Duration) {
        self.latency.get_or_create(&Route { route: route.into() }).observe(wait.as_secs_f64());
    }

    pub fn count(&self, route: &str, status: u16) {
        if status == 503 && route.starts_with("/v1") {
            self.overload_refusals.inc();
        }
        self.requests.get_or_create(&Answered { route: Route { route: route.into() }, status }).inc();
    }

    pub fn text(&self, service: &Service) -> String {
        self.running.set(service.pool.running_jobs() as i64);
        self.queue_depth.set(service.pool.waiting_jobs() as i64);
        self.portfolios.set(service.portfolios.used() as i64);
        self.dropped_log_lines.inner().fetch_max(logging::dropped_lines(), std::sync::atomic::Ordering::Relaxed);
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = prometheus_client::encoding::text::encode(&mut text, &self.registry);
        text
    }
}
