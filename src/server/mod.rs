//! The process around the API: connections, keys, probes, metrics and shutdown.

mod connections;
mod encoding;
mod keys;
pub mod logging;
mod metrics;
mod observed;
mod pages;
mod probes;
mod record;
mod socket;

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderName, HeaderValue, Method, Uri, header};
use axum::middleware::{from_fn, from_fn_with_state};
use axum::response::IntoResponse;
use tokio::net::TcpListener;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::cors::{AllowOrigin, Any, CorsLayer};
use tower_http::request_id::{MakeRequestUuid, PropagateRequestIdLayer, SetRequestIdLayer};
use tower_http::set_header::SetResponseHeaderLayer;

pub use connections::terminated;
pub use keys::Keys;

use crate::api::{self, Service};
use crate::requests::problem::Kind;
use crate::requests::warm_up::warm_up;
use probes::Status;

pub type Fallible<T> = Result<T, Box<dyn Error>>;

pub struct Options {
    pub listen: String,
    /// With none, anyone may call /v1.
    pub keys: Option<Keys>,
    pub cors_origins: Vec<HeaderValue>,
    /// How long to keep serving after SIGTERM.
    pub drain_delay: Duration,
    /// How long a connection stays open between requests.
    pub idle_timeout: Duration,
    pub most_connections: usize,
}

/// The OpenAPI document, as served and as committed.
pub fn spec() -> String {
    format!("{:#}\n", api::reshape::for_generators(spec_for_people()))
}

/// The same routes and values, in the form that Swagger UI shows best.
fn spec_for_people() -> serde_json::Value {
    api::spec::finished(api::router().into_openapi().merge_from(probes::router().into_openapi()))
}

/// Serves until SIGTERM or Ctrl-C, and then until the work in flight is done.
pub fn run(service: Service, options: Options) -> Fallible<()> {
    warm_up();
    let limits = connections::Limits {
        connections: options.most_connections,
        read_timeout: service.read_timeout,
        idle_timeout: options.idle_timeout,
    };
    let status = Arc::new(Status::new(Arc::new(service)));
    let app = app(options.keys, &options.cors_origins, &status);
    tokio::runtime::Runtime::new()?.block_on(async {
        let stop = connections::stop_signal(status, options.drain_delay)?;
        let listener = TcpListener::bind(&options.listen)
            .await
            .map_err(|error| format!("cannot listen on {}: {error}", options.listen))?;
        tracing::info!(
            "listening on http://{0}; the workbench is there, and Swagger UI at http://{0}/docs",
            listener.local_addr()?
        );
        connections::serve(listener, app, limits, stop).await;
        Ok(())
    })
}

fn app(keys: Option<Keys>, cors_origins: &[HeaderValue], status: &Arc<Status>) -> Router {
    let not_found = |uri: Uri| async move {
        Kind::NotFound.because(format!("there is no route {}; /docs lists the routes", uri.path()))
    };
    let wrong_method = |method: Method| async move {
        Kind::WrongMethod.because(format!("this route does not take {method}; the Allow header says what it takes"))
    };
    let mut app = Router::from(api::router())
        .layer(from_fn_with_state(status.service.clone(), api::body::hold_answer))
        .layer(SetResponseHeaderLayer::appending(header::VARY, HeaderValue::from_static("accept")))
        .with_state(status.service.clone())
        .merge(Router::from(probes::router()).with_state(status.clone()))
        .merge(pages::router(spec(), spec_for_people()))
        .fallback(not_found)
        .method_not_allowed_fallback(wrong_method);
    // Each layer wraps those before it.
    app = app.layer(from_fn(encoding::unpack));
    if let Some(keys) = keys {
        app = app.layer(from_fn_with_state(Arc::new(keys), keys::guard));
    }
    if !cors_origins.is_empty() {
        app = app.layer(cors(cors_origins));
    }
    encoding::compressing_answers(app.layer((
        SetRequestIdLayer::x_request_id(MakeRequestUuid),
        PropagateRequestIdLayer::x_request_id(),
        from_fn_with_state(status.clone(), record::record),
        CatchPanicLayer::custom(|_| Kind::Internal.because("the request failed; please report it").into_response()),
    )))
}

fn cors(origins: &[HeaderValue]) -> CorsLayer {
    let allowed = if origins.iter().any(|origin| origin == "*") {
        AllowOrigin::any()
    } else {
        AllowOrigin::list(origins.iter().cloned())
    };
    let headers = [
        header::ACCEPT,
        header::AUTHORIZATION,
        header::CONTENT_ENCODING,
        header::CONTENT_TYPE,
        keys::HEADER,
        HeaderName::from_static("x-request-id"),
    ];
    CorsLayer::new()
        .allow_origin(allowed)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers(headers)
        .expose_headers(Any)
}
