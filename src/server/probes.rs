//! Routes for orchestrators and monitoring. None touches the compute pool's threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::metrics::Metrics;
use crate::api::{Service, trail};
use crate::requests::problem::{Kind, Problem};

/// With the version, all that an answer depends on besides its request.
pub struct Origin {
    pub commit: &'static str,
    pub bases_digest: String,
}

pub struct Status {
    pub service: Arc<Service>,
    pub origin: Origin,
    pub metrics: Metrics,
    is_draining: AtomicBool,
}

impl Status {
    pub fn new(service: Arc<Service>) -> Self {
        let origin =
            Origin { commit: env!("LIFEHEDGE_COMMIT"), bases_digest: trail::digest(&service.bases.canonical_json()) };
        Self {
            service,
            metrics: Metrics::new(origin.commit, &origin.bases_digest),
            origin,
            is_draining: AtomicBool::new(false),
        }
    }

    pub fn start_draining(&self) {
        self.is_draining.store(true, Ordering::Relaxed);
    }
}

/// A sign of life.
#[derive(Serialize, ToSchema)]
struct Health {
    /// Always `ok`.
    status: &'static str,
    /// The engine's version, which every answer also has in its `Lifehedge-Version` header.
    version: &'static str,
}

const HEALTHY: Health = Health { status: "ok", version: env!("CARGO_PKG_VERSION") };

pub fn router() -> OpenApiRouter<Arc<Status>> {
    OpenApiRouter::new().routes(routes!(check_health)).routes(routes!(check_readiness)).routes(routes!(read_metrics))
}

/// Whether the process is alive
#[utoipa::path(get, path = "/healthz", tag = "Operations", responses((status = 200, description = "It is.", body = Health)))]
async fn check_health() -> Json<Health> {
    Json(HEALTHY)
}

/// Whether to send it work
#[utoipa::path(get, path = "/readyz", tag = "Operations", responses((status = 200, description = "It takes work.", body = Health),
    (status = 503, description = "It is shutting down.", body = Problem, content_type = "application/problem+json")))]
async fn check_readiness(State(status): State<Arc<Status>>) -> Result<Json<Health>, Problem> {
    if status.is_draining.load(Ordering::Relaxed) {
        Err(Kind::ShuttingDown.because("this replica is finishing its work; use another"))
    } else {
        Ok(Json(HEALTHY))
    }
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "Operations",
    responses((status = 200, description = "In the OpenMetrics text format.", body = String, content_type = "application/openmetrics-text")))]
async fn read_metrics(State(status): State<Arc<Status>>) -> impl IntoResponse {
    (
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        status.metrics.text(&status.service),
    )
}
