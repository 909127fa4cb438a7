//! The process around the API: settings, connections, keys, probes, metrics and shutdown.

mod connections;
mod keys;
mod logging;
mod metrics;
mod pages;
mod probes;
mod settings;

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderName, HeaderValue, Method, Uri, header};
use axum::middleware::from_fn_with_state;
use axum::response::IntoResponse;
use tokio::net::TcpListener;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::cors::{AllowOrigin, Any, CorsLayer};
use tower_http::request_id::{MakeRequestUuid, PropagateRequestIdLayer, SetRequestIdLayer};
use tower_http::set_header::SetResponseHeaderLayer;

pub use settings::{Command, Invocation, Settings};

use crate::api::bases::Bases;
use crate::api::problem::Kind;
use crate::api::{self, Service};
use crate::compute::{Budget, Pool};
use probes::Status;

/// Of request bodies in memory at once. Past it, requests get a 503.
const BODY_MEMORY: usize = 256 << 20;

type Fallible<T> = Result<T, Box<dyn Error>>;

/// The OpenAPI document, as served and as committed.
pub fn spec() -> String {
    let derived = api::router().into_openapi().merge_from(probes::router().into_openapi());
    format!("{:#}\n", api::spec::finished(derived))
}

/// Serves until SIGTERM or Ctrl-C, and then until the work in flight is done.
pub fn run(settings: &Settings) -> Fallible<()> {
    logging::start(settings);
    let status = Arc::new(Status::new(Arc::new(service(settings)?)));
    let app = app(settings, &status)?;
    tokio::runtime::Runtime::new()?.block_on(async {
        let stop = connections::stop_signal(status, settings.drain_delay)?;
        let listener = TcpListener::bind(&settings.listen)
            .await
            .map_err(|error| format!("cannot listen on {}: {error}", settings.listen))?;
        tracing::info!(
            "listening on http://{0}; the workbench is there, and Swagger UI at http://{0}/docs",
            listener.local_addr()?
        );
        connections::serve(listener, app, settings.read_timeout, stop).await;
        Ok(())
    })
}

pub fn healthcheck(settings: &Settings) -> Fallible<()> {
    // A service on every interface is also on loopback.
    let address = settings.listen.replace("[::]:", "[::1]:");
    let address = address.strip_prefix("0.0.0.0:").map_or(address.clone(), |port| format!("127.0.0.1:{port}"));
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let client = reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(3)).build()?;
        client.get(format!("http://{address}/healthz")).send().await?.error_for_status()?;
        Ok(())
    })
}

fn service(settings: &Settings) -> Fallible<Service> {
    let threads = settings.threads.map_or_else(std::thread::available_parallelism, Ok)?.get();
    crate::parallel::allow_helpers(threads - 1);
    let mut bases = Bases::built_in()?;
    if let Some(folder) = &settings.bases {
        for warning in bases.load_folder(folder).map_err(|refusal| format!("--bases: {}", refusal.detail))? {
            tracing::warn!(code = warning.code, "{}", warning.detail);
        }
    }
    Ok(Service {
        pool: Pool::new(threads, settings.queue as usize, settings.deadline)?,
        bases,
        read_timeout: settings.read_timeout,
        body_memory: Budget::new(BODY_MEMORY),
        portfolios: Budget::new(settings.portfolios.into()),
        most_portfolio_bytes: (settings.portfolio_mib as usize).saturating_mul(1 << 20),
    })
}

fn app(settings: &Settings, status: &Arc<Status>) -> Fallible<Router> {
    let not_found = |uri: Uri| async move {
        Kind::NotFound.because(format!("there is no route {}; /docs lists the routes", uri.path()))
    };
    let wrong_method = |method: Method| async move {
        Kind::WrongMethod.because(format!("this route does not take {method}; the Allow header says what it takes"))
    };
    let mut app = Router::from(api::router())
        .with_state(status.service.clone())
        .merge(Router::from(probes::router()).with_state(status.clone()))
        .merge(pages::router(spec()))
        .fallback(not_found)
        .method_not_allowed_fallback(wrong_method);
    // Each layer wraps those before it.
    if let Some(keys) = keys::Keys::from_settings(settings)? {
        app = app.layer(from_fn_with_state(Arc::new(keys), keys::guard));
    }
    if !settings.cors_origins.is_empty() {
        app = app.layer(cors(&settings.cors_origins));
    }
    let version = HeaderValue::from_static(env!("CARGO_PKG_VERSION"));
    Ok(app.layer((
        SetRequestIdLayer::x_request_id(MakeRequestUuid),
        PropagateRequestIdLayer::x_request_id(),
        SetResponseHeaderLayer::overriding(HeaderName::from_static("lifehedge-version"), version),
        logging::layer(),
        from_fn_with_state(status.clone(), metrics::record),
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
