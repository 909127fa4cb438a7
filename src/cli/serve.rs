//! The command that serves, and its flags.

use std::num::NonZeroU16;
use std::path::PathBuf;
use std::time::Duration;

use axum::http::HeaderValue;
use clap::{Args, ValueEnum};

use super::offline::Resources;
use crate::api::Service;
use crate::compute::{Budget, Pool};
use crate::server::{self, Fallible, Keys, Options, logging};

/// The bytes of large requests and answers that may be in memory at once. Past it, such a request gets a 503.
const BODY_MEMORY: usize = 256 << 20;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Args)]
pub struct Settings {
    /// Where to serve. Port 0 picks a free one.
    #[arg(long, env = "LIFEHEDGE_LISTEN", value_name = "ADDRESS", default_value = "127.0.0.1:8080", global = true)]
    pub listen: String,

    /// Requests that may wait for a thread. Further ones that would have to wait get a 503.
    #[arg(long, env = "LIFEHEDGE_QUEUE", value_name = "COUNT", default_value_t = 128)]
    pub queue: u32,

    /// Portfolios that may be valued at once. Further ones get a 503.
    #[arg(long, env = "LIFEHEDGE_PORTFOLIOS", value_name = "COUNT", default_value_t = 4)]
    pub portfolios: u8,

    /// The largest portfolio upload. It is kept in the temporary folder (TMPDIR) while it is valued.
    #[arg(long, env = "LIFEHEDGE_PORTFOLIO_MIB", value_name = "MIB", default_value_t = 2048)]
    pub portfolio_mib: u32,

    /// How long a request may wait and compute before it is stopped.
    #[arg(long, env = "LIFEHEDGE_DEADLINE", value_name = "SECONDS", default_value = "60", value_parser = positive_seconds)]
    pub deadline: Duration,

    /// How long a client may take to send the headers, and then the body.
    #[arg(long, env = "LIFEHEDGE_READ_TIMEOUT", value_name = "SECONDS", default_value = "20", value_parser = positive_seconds)]
    pub read_timeout: Duration,

    /// How long a connection stays open between requests. Keep it above the idle timeout of any load balancer in front.
    #[arg(long, env = "LIFEHEDGE_IDLE_TIMEOUT", value_name = "SECONDS", default_value = "620", value_parser = positive_seconds)]
    pub idle_timeout: Duration,

    /// Connections that may be open. At this many, idle ones are closed to make room.
    #[arg(long, env = "LIFEHEDGE_CONNECTIONS", value_name = "COUNT", default_value = "2048")]
    pub connections: NonZeroU16,

    /// How long to keep serving after SIGTERM, with /readyz failing, so that balancers move away.
    #[arg(long, env = "LIFEHEDGE_DRAIN_DELAY", value_name = "SECONDS", default_value = "2", value_parser = seconds)]
    pub drain_delay: Duration,

    /// Keys that may call /v1, separated by commas, each as KEY or LABEL: KEY. Prefer the variable or a file: flags show in process lists.
    #[arg(long, env = "LIFEHEDGE_API_KEYS", value_name = "KEYS", hide_env_values = true)]
    pub api_keys: Option<String>,

    /// A file of keys that may call /v1, one on each line. Lines that start with # are comments.
    #[arg(long, env = "LIFEHEDGE_API_KEYS_FILE", value_name = "FILE")]
    pub api_keys_file: Option<PathBuf>,

    /// Origins whose pages may call the service, separated by commas, or * for all [default: none].
    #[arg(long, env = "LIFEHEDGE_CORS_ORIGINS", value_name = "ORIGINS", value_delimiter = ',', value_parser = origin)]
    pub cors_origins: Vec<HeaderValue>,

    /// How to write the log, which goes to standard output.
    #[arg(long, env = "LIFEHEDGE_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    pub log_format: LogFormat,

    /// The least severe messages to log: error, warn, info or debug. From info on, each request is logged.
    #[arg(long, env = "LIFEHEDGE_LOG_LEVEL", value_name = "LEVEL", default_value = "info")]
    pub log_level: tracing::level_filters::LevelFilter,
}

pub fn run(settings: Settings, resources: &Resources) -> Fallible<()> {
    let _log = logging::start(settings.log_level, settings.log_format == LogFormat::Json)?;
    let service = service(&settings, resources)?;
    let options = Options {
        keys: Keys::load(settings.api_keys.as_deref(), settings.api_keys_file.as_deref())?,
        listen: settings.listen,
        cors_origins: settings.cors_origins.into_iter().filter(|origin| !origin.is_empty()).collect(),
        idle_timeout: settings.idle_timeout,
        most_connections: settings.connections.get().into(),
        drain_delay: settings.drain_delay,
    };
    server::run(service, options)
}

fn service(settings: &Settings, resources: &Resources) -> Fallible<Service> {
    Ok(Service {
        pool: Pool::new(resources.claim_threads()?, settings.queue as usize, settings.deadline)?,
        bases: resources.load_bases(|warning| tracing::warn!(code = warning.code, "{}", warning.detail))?,
        read_timeout: settings.read_timeout,
        body_memory: Budget::new(BODY_MEMORY),
        portfolios: Budget::new(settings.portfolios.into()),
        most_portfolio_bytes: (settings.portfolio_mib as usize).saturating_mul(1 << 20),
    })
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| "must be a number of seconds from 0 to 86400".into())
}

fn positive_seconds(text: &str) -> Result<Duration, String> {
    Some(seconds(text)?).filter(|duration| !duration.is_zero()).ok_or_else(|| "must be above 0".into())
}

fn origin(text: &str) -> Result<HeaderValue, String> {
    let text = text.trim().trim_end_matches('/');
    let is_origin = ["", "*"].contains(&text)
        || text.split_once("://").is_some_and(|(_, host)| !host.is_empty() && !host.contains('/'));
    text.parse()
        .ok()
        .filter(|_| is_origin)
        .ok_or_else(|| "must be * or a scheme and host, such as https://quotes.example.com".into())
}
